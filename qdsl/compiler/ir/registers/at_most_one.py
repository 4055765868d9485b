"""At most one of n qubits. "None" is the all-zero state, so it takes no qubit."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from math import asin, sqrt
from typing import Any

import numpy as np

from qdsl.compiler.ir.gates import Angle, Gates, scaled
from qdsl.compiler.ir.registers.one_hot import w_state
from qdsl.compiler.ir.registers.register import Register, ring
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly


class AtMostOne(Register):
    default_mixer = "xy"

    @property
    def size(self) -> int:
        return len(self.qubits) + 1

    @property
    def description(self) -> str:
        return f"at most one of {len(self.qubits)}"

    def columns(self) -> np.ndarray:
        return np.eye(len(self.qubits), self.size, dtype=bool)

    @property
    def grover_controls(self) -> Sequence[int]:
        return self.qubits[:2]

    def superpose(self, gates: Gates) -> None:
        gates.add("ry", self.qubits[0], angle=2 * asin(sqrt(1 - 1 / self.size)))
        for qubit in self.qubits[2:]:  # idle in preparing; undone, it shows any stray 1 on the second Grover control
            gates.add("cx", qubit, self.qubits[1])
        w_state(gates, self.qubits)

    def linear_range(self, coefficients: Mapping[int, Number]) -> tuple[Number, Number]:
        values = [0, *(coefficients.get(qubit, 0) for qubit in self.qubits)]
        return min(values), max(values)

    def violation(self) -> Poly:
        return Poly(dict.fromkeys(combinations(sorted(self.qubits), 2), 1))

    @property
    def exclusive(self) -> Sequence[Sequence[int]]:
        return (self.qubits,)

    @property
    def moves(self) -> Sequence[Any]:
        """A ring of the qubits, and one exchange between the first qubit and "none", the last state."""
        return [(0, len(self.qubits)), *ring(len(self.qubits))]

    def move_gates(self, gates: Gates, move: Any, beta: Angle) -> None:
        if move[1] < len(self.qubits):
            gates.add("xy", self.qubits[move[0]], self.qubits[move[1]], angle=beta)
            return
        first, others = self.qubits[0], self.qubits[1:]
        with gates.recording() as others_are_empty:
            gates.fold_parity(others)
            gates.add("x", others[0])
            gates.add("h", first)
        gates.controlled_rotation("rz", scaled(beta, 2), others[0], first)
        gates.undo(others_are_empty)

    def move_pairs(self) -> list[np.ndarray]:
        return [np.array(move)[:, None] for move in self.moves]
