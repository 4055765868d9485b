"""Registers that lean toward one of their states, for warm starts.

After Egger, Mareček and Woerner, "Warm-starting quantum optimization" (arXiv 2009.10095): the mixer turns about the
tilted state, which it therefore leaves alone.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np

from qdsl.compiler.ir.gates import Angle, Gates, scaled
from qdsl.compiler.ir.registers.at_most_one import AtMostOne
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.ir.registers.register import Register


@dataclass(frozen=True)
class Tilted(Register):
    """Its mixer is exp(-i `rate` beta |T><T|), where T is the tilted state. The gates differ in their angles alone."""

    favoured: int | None  # the number of a state; None leans toward none
    tilt: float  # the chance of any other state
    first_slot: int | None = None  # where the `turns` are left open: they take the slots from this one up

    rate: ClassVar[int] = 1
    mixers = ("grover",)

    @property
    def description(self) -> str:
        return f"{super().description}, tilted"  # type: ignore[safe-super]

    @property
    def chances(self) -> np.ndarray:
        if self.favoured is None:
            return np.full(self.size, 1 / self.size)
        return np.where(np.arange(self.size) == self.favoured, 1 - self.tilt, self.tilt / (self.size - 1))

    @property
    def turns(self) -> list[float]:
        """An angle for each state but the last: it keeps that state's share, and hands on the rest."""
        chances = self._in_order(self.chances)
        later = np.cumsum(chances[::-1])[::-1][1:]
        return np.arctan2(np.sqrt(later), np.sqrt(chances[:-1])).tolist()

    def _in_order(self, chances: np.ndarray) -> np.ndarray:
        """As the gates reach the states."""
        return chances

    def _angles(self) -> list[Angle]:
        if self.first_slot is None:
            return list(self.turns)
        return [((self.first_slot + turn, 1.0),) for turn in range(self.size - 1)]

    def _hand_on(self, gates: Gates, angles: list[Angle]) -> None:
        for neighbours, angle in zip(pairwise(self.qubits), angles, strict=True):
            gates.add("givens", *neighbours, angle=angle)


class TiltedBit(Tilted, Bit):
    rate = 2  # with no tilt this is the X mixer
    mixers = ("x",)

    def superpose(self, gates: Gates) -> None:
        gates.add("ry", *self.qubits, angle=scaled(self._angles()[0], 2))

    def move_gates(self, gates: Gates, move: object, beta: Angle) -> None:
        (turn,) = self._angles()
        for axis, angle in (("ry", scaled(turn, -2)), ("rz", scaled(beta, 2)), ("ry", scaled(turn, 2))):
            gates.add(axis, *self.qubits, angle=angle)


class TiltedOneHot(Tilted, OneHot):
    def superpose(self, gates: Gates) -> None:
        self._hand_on(gates, self._angles())


class TiltedAtMostOne(Tilted, AtMostOne):
    mixers = ("grover",)  # type: ignore[assignment]

    def _in_order(self, chances: np.ndarray) -> np.ndarray:
        return np.roll(chances, 1)

    def superpose(self, gates: Gates) -> None:
        any_one, *angles = self._angles()
        gates.add("ry", self.qubits[0], angle=scaled(any_one, 2))
        for qubit in self.qubits[2:]:  # as in AtMostOne
            gates.add("cx", qubit, self.qubits[1])
        self._hand_on(gates, angles)


TILTED: dict[type[Register], type[Tilted]] = {Bit: TiltedBit, OneHot: TiltedOneHot, AtMostOne: TiltedAtMostOne}
