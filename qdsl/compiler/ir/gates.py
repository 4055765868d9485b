"""A plain list of gates: cheap to build, count and invert, and free of Qiskit."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import pi
from typing import TypeVar

from qdsl._support import limits

# A number, or a sum of (slot, coefficient) pairs in which a slot stands for one of a layer's angles.
Angle = float | tuple[tuple[int, float], ...]
Gate = tuple[str, tuple[int, ...], Angle | None]

CX_COST = {"cx": 1, "cz": 1, "rzz": 2, "givens": 2, "xy": 2, "rccx": 3}
CX_PER_QUBIT = 3  # what one more scratch qubit is worth; how it was found was not recorded

_Value = TypeVar("_Value")


def scaled(angle: Angle, factor: float) -> Angle:
    if isinstance(angle, tuple):
        return tuple([(slot, coefficient * factor) for slot, coefficient in angle])
    return angle * factor


class Gates:
    """Gates under Qiskit's names, up to a global phase, with a pool of scratch qubits.

    Two names are our own. `givens(t)` on (a, b) takes |10> to cos t |10> + sin t |01>, and `xy(t)`
    takes it to cos t |10> - i sin t |01>.
    """

    def __init__(self, first_scratch: int) -> None:
        self.ops: list[Gate] = []
        self.width = first_scratch
        self._idle: list[int] = []

    def add(self, name: str, *qubits: int, angle: Angle | None = None) -> None:
        self.ops.append((name, qubits, angle))

    def borrow(self) -> int:
        """A scratch qubit at 0. It has to be back at 0 when it is released."""
        if self._idle:
            return self._idle.pop()
        self.width += 1
        return self.width - 1

    def release(self, qubits: Sequence[int]) -> None:
        self._idle = sorted([*self._idle, *qubits], reverse=True)

    @contextmanager
    def recording(self) -> Iterator[list[Gate]]:
        """Collects the gates that the block adds, so that they can be undone later."""
        start = len(self.ops)
        recorded: list[Gate] = []
        yield recorded
        recorded.extend(self.ops[start:])
        limits.check("gates", len(self.ops), "the circuit has at least {} gates")

    @contextmanager
    def drafting(self) -> Iterator[list[Gate]]:
        """Collects the gates that the block would add, and adds none. The block may borrow scratch."""
        kept, self.ops = self.ops, []
        yield self.ops
        self.ops = kept

    def cheapest(self, ways: Sequence[Callable[["Gates", list[int]], _Value]], garbage: list[int]) -> _Value:
        """Try each way to compute something, and keep the gates and the garbage of the cheapest."""
        start, width, idle = len(self.ops), self.width, self._idle
        attempts = []
        for way in ways:
            self.width, self._idle = width, list(idle)
            left: list[int] = []
            value = way(self, left)
            ops, self.ops[start:] = self.ops[start:], []
            attempts.append((cx_count(ops) + CX_PER_QUBIT * len(left), ops, left, self.width, self._idle, value))
        _, ops, left, self.width, self._idle, value = min(attempts, key=lambda attempt: attempt[0])
        self.ops += ops
        garbage += left
        return value

    def place(self, own: "Gates", qubits: Sequence[int]) -> None:
        """Add gates that were made for qubits from 0 up. Those after `qubits` are scratch, which they leave at 0."""
        scratch = [self.borrow() for _ in range(own.width - len(qubits))]
        wires = [*qubits, *scratch]
        self.ops += [(name, tuple([wires[qubit] for qubit in on]), angle) for name, on, angle in own.ops]
        self.release(scratch)

    def undo(self, ops: Sequence[Gate]) -> None:
        self.ops.extend(inverse(ops))

    def controlled_rotation(self, axis: str, angle: Angle, control: int, target: int) -> None:
        """`ry` or `rz` where the control is 1."""
        for sign in (1, -1):
            self.add(axis, target, angle=scaled(angle, sign / 2))
            self.add("cx", control, target)

    def controlled_h(self, control: int, target: int) -> None:
        self.add("ry", target, angle=pi / 4)
        self.add("cx", control, target)
        self.add("ry", target, angle=-pi / 4)

    def fold_parity(self, qubits: Sequence[int]) -> None:
        """Leave the parity of the qubits on the first of them, in logarithmic depth."""
        while len(qubits) > 1:
            for target, source in zip(qubits[::2], qubits[1::2], strict=False):
                self.add("cx", source, target)
            qubits = qubits[::2]


def inverse(ops: Sequence[Gate]) -> list[Gate]:
    """Every gate without an angle is its own inverse."""
    return [op if op[2] is None else (op[0], op[1], scaled(op[2], -1)) for op in reversed(ops)]


def cx_count(ops: Sequence[Gate]) -> int:
    return sum(CX_COST.get(name, 0) for name, _, _ in ops)
