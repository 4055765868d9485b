"""Exactly one of n qubits: the W state."""

from collections.abc import Mapping, Sequence
from math import asin, sqrt

import numpy as np

from qdsl.compiler.ir.gates import Gates
from qdsl.compiler.ir.registers.register import RingMixed
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly, linear


class OneHot(RingMixed):
    @property
    def size(self) -> int:
        return len(self.qubits)

    @property
    def description(self) -> str:
        return f"one of {len(self.qubits)}"

    def columns(self) -> np.ndarray:
        return np.eye(len(self.qubits), dtype=bool)

    @property
    def initial_ones(self) -> Sequence[int]:
        return self.qubits[:1]

    def superpose(self, gates: Gates) -> None:
        w_state(gates, self.qubits)

    def linear_range(self, coefficients: Mapping[int, Number]) -> tuple[Number, Number]:
        values = [coefficients.get(qubit, 0) for qubit in self.qubits]
        return min(values), max(values)

    def violation(self) -> Poly:
        return miscount(self.qubits, 1)

    @property
    def exclusive(self) -> Sequence[Sequence[int]]:
        return (self.qubits,)

    @property
    def rows(self) -> Sequence[tuple[int, ...]]:
        return (self.qubits,)

    def move_pairs(self) -> list[np.ndarray]:
        return [np.array(move)[:, None] for move in self.moves]


def w_state(gates: Gates, qubits: Sequence[int]) -> None:
    """Share a 1 on the first qubit evenly among all, by a tree of rotations that keep the weight."""
    if len(qubits) > 1:
        half = (len(qubits) + 1) // 2
        gates.add("givens", qubits[0], qubits[half], angle=asin(sqrt(1 - half / len(qubits))))
        w_state(gates, qubits[:half])
        w_state(gates, qubits[half:])


def miscount(qubits: Sequence[int], count: int) -> Poly:
    excess = linear((qubit, 1) for qubit in qubits) - count
    return excess * excess
