"""A free bit, under the X mixer."""

from collections.abc import Mapping

import numpy as np

from qdsl.compiler.ir.gates import Gates
from qdsl.compiler.ir.registers.register import Register
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly


class Bit(Register):
    default_mixer = "x"

    @property
    def size(self) -> int:
        return 2

    @property
    def description(self) -> str:
        return "free bit"

    def columns(self) -> np.ndarray:
        return np.array([[False, True]])

    def superpose(self, gates: Gates) -> None:
        gates.add("h", *self.qubits)

    def linear_range(self, coefficients: Mapping[int, Number]) -> tuple[Number, Number]:
        value = coefficients.get(self.qubits[0], 0)
        return min(0, value), max(0, value)

    def violation(self) -> Poly:
        return Poly()
