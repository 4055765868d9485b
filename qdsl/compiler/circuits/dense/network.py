"""A quadratic phase on a line, at two CX for each crossing.

Each wire holds the parity of two neighbouring qubits, so their coupling is one RZ. When two neighbours trade places,
the wire between them keeps its parity and is added onto the wire at either side. This is the odd-even form of the
chains in Dreier et al., "Connectivity-aware Synthesis of Quantum Algorithms" (arXiv 2501.14020).
"""

from collections.abc import Collection, Mapping

from qdsl.compiler.circuits.dense.crossings import Crossings
from qdsl.compiler.ir.gates import Angle, Gates, scaled
from qdsl.model.polynomial import Monomial


def line_phases(
    gates: Gates, crossings: Crossings, terms: Mapping[Monomial, Angle], in_plus: Collection[int] = ()
) -> None:
    """Gates on places, which leave the qubits as `crossings` does. The qubits `in_plus` are known to be in |+>."""
    meetings = crossings.meetings([term for term in terms if len(term) == 2])
    joined = {place for places in (*crossings.rounds, *meetings) for place in places}  # the others hold one qubit
    is_entangled = False
    for place in sorted(joined, reverse=True):
        is_entangled = (is_entangled and place + 1 in joined) or crossings.start[place] not in in_plus
        if is_entangled:  # a CX onto |+> does nothing
            gates.add("cx", place - 1, place)
    for places, met in zip([(), *crossings.rounds], meetings, strict=True):
        for place in places:
            gates.add("cx", place, place - 1)
        for place in places:
            if place + 1 in joined:
                gates.add("cx", place, place + 1)
        for place, pair in met.items():
            gates.add("rz", place, angle=scaled(terms[pair], 2))
    for place in sorted(joined):
        gates.add("cx", place - 1, place)
    for place, qubit in enumerate(crossings.backwards().start):
        if (qubit,) in terms:
            gates.add("rz", place, angle=scaled(terms[qubit,], 2))
