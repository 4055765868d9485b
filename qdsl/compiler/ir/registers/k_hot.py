"""Exactly k of n qubits: the Dicke state, after "Deterministic Preparation of Dicke States"."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, combinations
from math import acos, comb, sqrt

import numpy as np

from qdsl.compiler.ir.gates import Gates
from qdsl.compiler.ir.registers.one_hot import miscount
from qdsl.compiler.ir.registers.register import RingMixed
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly


@dataclass(frozen=True)
class KHot(RingMixed):
    count: int

    default_mixer = "xy"

    @property
    def size(self) -> int:
        return comb(len(self.qubits), self.count)

    @property
    def description(self) -> str:
        return f"exactly {self.count} of {len(self.qubits)}"

    def columns(self) -> np.ndarray:
        subsets = chain.from_iterable(combinations(range(len(self.qubits)), self.count))
        chosen = np.fromiter(subsets, np.int16, self.size * self.count).reshape(self.size, self.count)
        columns = np.zeros((len(self.qubits), self.size), dtype=bool)
        columns[chosen, np.arange(self.size)[:, None]] = True
        return columns

    @property
    def initial_ones(self) -> Sequence[int]:
        return self.qubits[: self.count]

    def superpose(self, gates: Gates) -> None:
        # Each round settles one qubit. Of a leading run of `ones`, it keeps its 1 with the chance
        # ones / len(rest), and otherwise hands it to the end of the run.
        for settled in range(len(self.qubits) - 1):
            rest = self.qubits[settled:]
            for ones in range(max(1, self.count - settled), min(self.count, len(rest) - 1) + 1):
                angle = acos(sqrt(ones / len(rest)))
                if ones == 1:
                    gates.add("givens", rest[0], rest[1], angle=angle)
                else:
                    _controlled_givens(gates, rest[ones - 1], rest[0], rest[ones], angle)

    def linear_range(self, coefficients: Mapping[int, Number]) -> tuple[Number, Number]:
        values = sorted(coefficients.get(qubit, 0) for qubit in self.qubits)
        return sum(values[: self.count]), sum(values[-self.count :])

    def violation(self) -> Poly:
        return miscount(self.qubits, self.count)

    def move_pairs(self) -> list[np.ndarray]:
        # Handing a 1 from one qubit to another keeps the states' lexicographic order.
        columns = self.columns()
        return [
            np.array([np.flatnonzero(columns[a] & ~columns[b]), np.flatnonzero(columns[b] & ~columns[a])])
            for a, b in self.moves
        ]


def _controlled_givens(gates: Gates, control: int, source: int, destination: int, angle: float) -> None:
    gates.add("cx", destination, source)
    for sign, toggle in ((1, control), (-1, source), (1, control), (-1, source)):
        gates.add("ry", destination, angle=sign * angle / 2)
        gates.add("cx", toggle, destination)
    gates.add("cx", destination, source)
