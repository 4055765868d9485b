"""Reversible logic with relative-phase Toffolis, at half the CX gates of exact ones.

Their stray phases depend on the basis state alone. So they cancel when the same gates are undone
around a phase, and they cannot change a measurement that follows at once.
"""

from collections.abc import Iterable, Sequence
from math import pi
from typing import NamedTuple

from qdsl.compiler.ir.gates import Gates


class Parity(NamedTuple):
    """The xor of some qubits and a constant. Such a value needs no qubit of its own."""

    qubits: frozenset[int] = frozenset()
    flipped: bool = False

    def __xor__(self, other: "Parity") -> "Parity":
        return Parity(self.qubits ^ other.qubits, self.flipped != other.flipped)

    def __invert__(self) -> "Parity":
        return Parity(self.qubits, not self.flipped)


FALSE = Parity()
TRUE = ~FALSE


def wire(qubit: int) -> Parity:
    return Parity(frozenset([qubit]))


def among(row: Sequence[int], chosen: Iterable[int]) -> Parity:
    """Whether the 1 of a one-hot row is on one of the chosen qubits."""
    inside = frozenset(chosen)
    return Parity(inside) if 2 * len(inside) <= len(row) else Parity(frozenset(row) - inside, True)


def toggle(gates: Gates, target: int, factors: Sequence[Parity], garbage: list[int] | None = None) -> None:
    """Flip the target where all the factors are 1.

    Scratch is cleaned at once, unless the caller takes it as `garbage` and will undo everything.
    """
    if len(factors) == 1:
        for qubit in sorted(factors[0].qubits):
            gates.add("cx", qubit, target)
        if factors[0].flipped:
            gates.add("x", target)
        return
    gathering = Gates(0)
    controls = _onto_qubits(gathering, list(factors))
    if controls is not None:
        gates.ops += gathering.ops
        _controlled_x(gates, controls, target, garbage)
        gates.undo(gathering.ops)


def _onto_qubits(gates: Gates, factors: list[Parity]) -> list[int] | None:
    """Bring each factor onto one of its own qubits, by elimination. None if they cannot all be 1."""
    controls = []
    while factors:
        factor = factors.pop(0)
        if factor == FALSE:
            return None
        if factor.qubits:
            pivot = min(factor.qubits)
            toggle(gates, pivot, [factor ^ wire(pivot)])
            controls.append(pivot)
            factors = [other ^ ~factor if pivot in other.qubits else other for other in factors]
    return controls


def _controlled_x(gates: Gates, controls: list[int], target: int, garbage: list[int] | None) -> None:
    borrowed = []
    with gates.recording() as narrowing:
        while len(controls) > 3:
            taken = min(3, len(controls) - 2)
            borrowed.append(gates.borrow())
            _narrow_controlled_x(gates, controls[:taken], borrowed[-1])
            controls = [*controls[taken:], borrowed[-1]]
    _narrow_controlled_x(gates, controls, target)
    if garbage is None:
        gates.undo(narrowing)
        gates.release(borrowed)
    else:
        garbage += borrowed


def _narrow_controlled_x(gates: Gates, controls: list[int], target: int) -> None:
    if len(controls) < 3:
        gates.add(("x", "cx", "rccx")[len(controls)], *controls, target)
        return
    # Six CX, after Maslov, "On the advantages of using relative phase Toffolis", arXiv:1508.03273.
    first, second, third = controls
    with gates.recording() as frame:
        gates.add("h", target)
        gates.add("rz", target, angle=pi / 4)
        gates.add("cx", third, target)
        gates.add("rz", target, angle=-pi / 4)
        gates.add("h", target)
    for control, sign in ((first, 1), (second, -1)) * 2:
        gates.add("cx", control, target)
        gates.add("rz", target, angle=sign * pi / 4)
    gates.undo(frame)
