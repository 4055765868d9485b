"""Rotations that act only where a guard holds. Guards that read one long sum share it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from qdsl.compiler.ir.gates import Angle, Gates, scaled
from qdsl.compiler.ir.logic.oracles import OracleBuilder, as_clause
from qdsl.compiler.ir.logic.running_sum import RunningSum
from qdsl.compiler.ir.logic.toffoli import Parity, toggle, wire
from qdsl.compiler.ir.normal import Bound, bit_of
from qdsl.model.formula import Formula, conjuncts
from qdsl.model.polynomial import Poly

# From this many terms, reading a shared sum takes fewer CX than the ESOP of a weighted comparison.
FEWEST_SHARED_TERMS = 6
MOST_DIRECT_CONTROLS = 3  # they take 2^3 CX; each further one takes six, by a Toffoli and its undoing


class Condition(NamedTuple):
    rule: int  # the number of the rule behind it
    formula: Formula
    overshoot: int  # the most by which a valid state can miss a linear bound, which keeps its sum narrow


Guard = tuple[Condition, ...]  # all must hold
_Key = tuple[int, bool]  # a rule, and which of its two bounds


class _Comparison(NamedTuple):
    key: _Key
    excess: Poly  # the guard needs it below 0, or for a lower bound not below
    width: int


class GuardedRotations:
    """It is told every guard first, so that each sum is sized once, and released after its last reading."""

    def __init__(self, gates: Gates, guards: Sequence[Guard]) -> None:
        self._gates, self._parts = gates, [_split(guard) for guard in guards]
        self._sums: dict[_Key, RunningSum] = {}
        self._widths: dict[_Key, int] = {}
        self._last: dict[_Key, int] = {}
        for number, (_, _, comparisons) in enumerate(self._parts):
            for key, _, width in comparisons:
                self._widths[key], self._last[key] = max(width, self._widths.get(key, 0)), number

    def free(self, qubits: Collection[int]) -> None:
        """Take these out of every sum, before they change."""
        for total in self._sums.values():
            if any((qubit,) in total.held for qubit in qubits):
                total.hold(Poly({term: value for term, value in total.held.items() if not set(term) & set(qubits)}))

    def rotate(self, number: int, axis: str, target: int, angle: Angle, controls: Sequence[int] = ()) -> None:
        """About "x" or "y", where guard `number` and the literals `controls` hold."""
        gates, (literals, formulas, comparisons) = self._gates, self._parts[number]
        literals = [*literals, *controls]
        for key, excess, _ in comparisons:
            if key not in self._sums:
                self._sums[key] = RunningSum(gates, self._widths[key])
            self._sums[key].hold(excess)
            sign = self._sums[key].digits()[-1]
            literals.append(sign if key[1] else ~sign)
        garbage: list[int] = []
        with gates.recording() as computing:
            for formula in formulas:
                own: list[int] = []
                literals.append(OracleBuilder(gates, Poly.extremes).compute(formula, own))
                garbage += own
            if len(literals) > MOST_DIRECT_CONTROLS:
                gathered, literals = literals[:-2], literals[-2:]
                garbage.append(flag := gates.borrow())
                toggle(gates, flag, list(map(_parity, gathered)), garbage)
                literals.append(flag)
        _controlled_rotation(gates, axis, target, angle, literals)
        gates.undo(computing)
        gates.release(garbage)
        for key, _, _ in comparisons:
            if self._last[key] == number:
                self._sums.pop(key).release()


def is_plain(guard: Guard) -> bool:
    """Whether it only asks for some bits' values."""
    return not any(_split(guard)[1:])


def _parity(literal: int) -> Parity:
    return wire(literal) if literal >= 0 else ~wire(~literal)


def _split(guard: Guard) -> tuple[list[int], list[Formula], list[_Comparison]]:
    """Into plain controls, formulas for the oracle builder, and readings of shared sums."""
    literals: dict[int, None] = {}
    formulas: dict[Formula, None] = {}
    comparisons: dict[_Key, _Comparison] = {}
    for rule, whole, overshoot in guard:
        for part in (part for each in conjuncts(whole) for part in conjuncts(as_clause(each))):
            sides = _comparisons(rule, part, overshoot) if isinstance(part, Bound) else []
            if isinstance(part, Bound) and part.literal is not None:
                literals[part.literal] = None
            elif sides and not any(side.key in comparisons for side in sides):
                comparisons |= {side.key: side for side in sides}
            else:
                formulas[part] = None
    return list(literals), list(formulas), list(comparisons.values())


def _comparisons(rule: int, relation: Bound, overshoot: int) -> list[_Comparison]:
    if not relation.is_linear or len(relation.terms) < FEWEST_SHARED_TERMS or relation.low == relation.high:
        return []
    least, most = max(relation.reach[0], relation.low - overshoot), min(relation.reach[1], relation.high + overshoot)
    return [
        _Comparison(
            (rule, is_upper), relation.poly - limit, (max(limit - least, most - limit + 1) - 1).bit_length() + 1
        )
        for is_upper, limit in ((True, relation.high + 1), (False, relation.low))
        if least < limit <= most
    ]


def _controlled_rotation(gates: Gates, axis: str, target: int, angle: Angle, literals: Sequence[int]) -> None:
    """A rotation for each parity of the controls, in Gray-code order. A CX turns the sign of one about Y or Z."""
    if not literals:
        gates.add(f"r{axis}", target, angle=angle)
        return
    count, sign = 2 ** len(literals), 1
    if axis == "x":
        gates.add("h", target)
    for step in range(1, count + 1):
        gates.add("rz" if axis == "x" else "ry", target, angle=scaled(angle, sign / count))
        literal = literals[min((step & -step).bit_length(), len(literals)) - 1]
        gates.add("cx", bit_of(literal), target)
        sign *= -1 if literal >= 0 else 1
    if axis == "x":
        gates.add("h", target)
