"""The warm start of Egger, Mareček and Woerner, "Warm-starting quantum optimization" (arXiv 2009.10095)."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from qdsl.compiler.ir.gates import Angle, Gates, scaled
from qdsl.compiler.ir.registers.at_most_one import AtMostOne
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.ir.states.initial_state import InitialState

WARM_STARTABLE = (Bit, OneHot, AtMostOne)


@dataclass(frozen=True)
class WarmState(InitialState):
    """One state is favoured, and the others share the rest evenly. The gates differ in their angles alone."""

    register: Register = field()
    favoured: int | None  # the number of a state; None favours none
    tilt: float  # the chance of any other state
    first_slot: int | None = None  # where the `turns` are left open: they take the slots from this one up

    @property
    def description(self) -> str:
        return f"{self.register.description}, tilted"

    @property
    def chances(self) -> np.ndarray:
        size = self.register.size
        if self.favoured is None:
            return np.full(size, 1 / size)
        return np.where(np.arange(size) == self.favoured, 1 - self.tilt, self.tilt / (size - 1))

    @property
    def amplitudes(self) -> np.ndarray:
        return np.sqrt(self.chances)

    @property
    def turns(self) -> list[float]:
        """An angle for each state but the last: it keeps that state's share, and hands on the rest."""
        chances = np.roll(self.chances, isinstance(self.register, AtMostOne))  # the gates reach "none" first
        later = np.cumsum(chances[::-1])[::-1][1:]
        return np.arctan2(np.sqrt(later), np.sqrt(chances[:-1])).tolist()

    def prepare(self, gates: Gates) -> None:
        qubits, first = self.register.qubits, self.first_slot
        angles: list[Angle] = [turn if first is None else ((first + n, 1.0),) for n, turn in enumerate(self.turns)]
        if not isinstance(self.register, OneHot):  # the first turn decides whether there is a 1 at all
            gates.add("ry", qubits[0], angle=scaled(angles.pop(0), 2))
            for qubit in qubits[2:]:  # as in `AtMostOne.superpose`
                gates.add("cx", qubit, qubits[1])
        for neighbours, angle in zip(pairwise(qubits), angles, strict=True):
            gates.add("givens", *neighbours, angle=angle)
