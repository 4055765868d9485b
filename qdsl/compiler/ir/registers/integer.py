"""The numbers below some bound, in binary with the lowest bit first."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import asin, sqrt

import numpy as np

from qdsl.compiler.ir.gates import Gates
from qdsl.compiler.ir.registers.register import Register
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly


@dataclass(frozen=True)
class Integer(Register):
    """For a `bound` that is no power of two; free bits serve the others."""

    bound: int

    @property
    def size(self) -> int:
        return self.bound

    @property
    def description(self) -> str:
        return f"integer of {self.bound} values"

    def columns(self) -> np.ndarray:
        return np.array([np.arange(self.bound) >> place & 1 for place in range(len(self.qubits))], dtype=bool)

    def superpose(self, gates: Gates) -> None:
        # The numbers fall into a block for each 1 in the bound: those that first drop below it there.
        # First the qubits at those places form a run of 1s that names the block. Then every qubit
        # under the block's place is freed.
        places = self._places()
        remaining = self.bound
        for position, place in enumerate(places[:-1]):
            angle = 2 * asin(sqrt(1 - 2**place / remaining))
            if position:
                gates.controlled_rotation("ry", angle, self.qubits[places[position - 1]], self.qubits[place])
            else:
                gates.add("ry", self.qubits[place], angle=angle)
            remaining -= 2**place
        for qubit in self.qubits[: places[-1]]:
            gates.add("h", qubit)
        for lower, upper in pairwise(reversed(places)):
            gates.add("x", self.qubits[upper])
            for qubit in self.qubits[lower:upper]:
                gates.controlled_h(self.qubits[upper], qubit)
            gates.add("x", self.qubits[upper])

    def linear_range(self, coefficients: Mapping[int, Number]) -> tuple[Number, Number]:
        values = [coefficients.get(qubit, 0) for qubit in self.qubits]
        ends = [
            sum(values[higher] for higher in above) + sum(pick(0, value) for value in values[:place])
            for place, above in self._with_ones_above(self.bound, 1)
            for pick in (min, max)
        ]
        return min(ends), max(ends)

    def violation(self) -> Poly:
        return Poly(
            {
                tuple(sorted(self.qubits[bit] for bit in (place, *above))): 1
                for place, above in self._with_ones_above(self.bound - 1, 0)
            }
        )

    def _places(self) -> list[int]:
        return [place for place, _ in self._with_ones_above(self.bound, 1)]

    def _with_ones_above(self, number: int, digit: int) -> Iterator[tuple[int, tuple[int, ...]]]:
        """From the top, each place where the number has that digit, with the places of its 1s above."""
        above: tuple[int, ...] = ()
        for place in reversed(range(len(self.qubits))):
            if number >> place & 1 == digit:
                yield place, above
            above += (place,) * (number >> place & 1)
