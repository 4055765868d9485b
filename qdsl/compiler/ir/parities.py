"""Phases on parities of qubits: exp(-i angle Z...Z) for a set of commuting terms."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations

from qdsl._support import limits
from qdsl.compiler.ir.gates import Angle, Gates, scaled
from qdsl.model.polynomial import Monomial, Poly

# How this value was found was not recorded.
MOST_CONTROLS_WITHOUT_SCRATCH = 6


def z_terms(poly: Poly) -> dict[Monomial, float]:
    """The polynomial in products of Pauli Z, by x = (1 - Z) / 2. The empty product is the constant."""
    degree = poly.degree
    least = sum(2 ** len(monomial) for monomial in poly) // 4
    advice = "split long rules and products, or try `via oracle` on a rule that is a penalty"
    limits.check("terms", least, "the phase layer has over {} terms", advice)
    sums: dict[Monomial, float] = defaultdict(int)
    for monomial, coefficient in poly.items():  # summed exactly, so that terms that cancel leave no gate
        share = coefficient * 2 ** (degree - len(monomial))
        if len(monomial) == 2:  # by far the most common
            sums[()] += share
            sums[monomial[:1]] += share
            sums[monomial[1:]] += share
            sums[monomial] += share
            continue
        for size in range(len(monomial) + 1):
            for part in combinations(monomial, size):
                sums[part] += share
    return {part: float(value) * (-1) ** len(part) / 2**degree for part, value in sums.items() if value}


def parity_phases(gates: Gates, terms: Mapping[Monomial, Angle]) -> None:
    by_target: dict[int, list[Monomial]] = {term[-1]: [] for term in terms if len(term) > 2}
    pairs: list[Monomial] = []
    for term, angle in terms.items():
        if len(term) == 1:
            gates.add("rz", *term, angle=scaled(angle, 2))
        elif term:
            by_target.get(term[-1], pairs).append(term)
    doubled = {angle: scaled(angle, 2) for angle in set(terms.values())}
    gates.ops += [("rzz", pair, doubled[terms[pair]]) for pair in by_edge_colour(pairs)]
    for target, ending_here in by_target.items():
        _gray_code_phases(gates, target, {term[:-1]: terms[term] for term in ending_here})


def by_edge_colour(pairs: Sequence[Monomial]) -> list[Monomial]:
    """The pairs in the order of a greedy edge colouring: those of one colour run in parallel."""
    busy: dict[int, int] = defaultdict(int)  # a bit for each colour
    by_colour = defaultdict(list)
    for pair in pairs:
        taken = busy[pair[0]] | busy[pair[1]]
        earliest = ~taken & (taken + 1)
        busy[pair[0]] |= earliest
        busy[pair[1]] |= earliest
        by_colour[earliest].append(pair)
    return [pair for key in sorted(by_colour) for pair in by_colour[key]]


def _gray_code_phases(gates: Gates, target: int, terms: Mapping[Monomial, Angle]) -> None:
    """Carry the target through each parity in Gray-code order, so that neighbours share their CX gates."""
    place = {qubit: position for position, qubit in enumerate(sorted({qubit for term in terms for qubit in term}))}

    def gray_rank(term: Monomial) -> int:
        rank = 0
        for qubit in term:
            rank ^= (2 << place[qubit]) - 1
        return rank

    held: set[int] = set()
    for term in [*sorted(terms, key=gray_rank), ()]:
        for qubit in sorted(held.symmetric_difference(term)):
            gates.add("cx", qubit, target)
        held = set(term)
        if term:
            gates.add("rz", target, angle=scaled(terms[term], 2))


def multi_controlled_phase(gates: Gates, qubits: Sequence[int], angle: Angle) -> None:
    """exp(-i angle) where every one of the qubits is 1."""
    controls, borrowed = list(qubits), []
    with gates.recording() as gathering:
        while len(qubits) > MOST_CONTROLS_WITHOUT_SCRATCH and len(controls) > 3:
            borrowed.append(gates.borrow())
            gates.add("rccx", controls.pop(0), controls.pop(0), borrowed[-1])
            controls.append(borrowed[-1])
    parity_phases(
        gates, {term: scaled(angle, share) for term, share in z_terms(Poly({tuple(sorted(controls)): 1})).items()}
    )
    gates.undo(gathering)
    gates.release(borrowed)
