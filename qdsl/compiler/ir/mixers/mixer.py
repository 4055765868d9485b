"""What every mixer provides."""

from collections.abc import Sequence
from typing import ClassVar, Protocol

import numpy as np

from qdsl.compiler.ir.gates import Angle, Gates
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.ir.states.initial_state import InitialState


class Mixer(Protocol):
    """It keeps a register among its valid states. Each method gets the register, or the initial state that holds it.

    Implement it as a frozen dataclass: a plan may be copied to a worker, and mixers are compared.
    """

    name: ClassVar[str]
    is_global: ClassVar[bool] = False  # one mixer, with one angle, acts on all registers together
    # If not 0, the mixer is exp(-i rate beta |F><F|), where F is the initial state.
    reflection_rate: ClassVar[int] = 0

    @property
    def is_reflection(self) -> bool:
        return self.reflection_rate != 0

    def suits(self, register: Register) -> bool:
        """A register that it does not suit keeps its default mixer."""

    def add_gates(self, gates: Gates, states: Sequence[InitialState], beta: Angle) -> None:
        """A whole layer, so moves may share scratch. There is one state, unless the mixer is global."""

    def steps(self, state: InitialState) -> list[np.ndarray] | None:
        """The same layer for the simulators. None stands for the reflection.

        A step is two rows of state numbers, not empty, and applies exp(-i beta X) to the two states of each column.
        """

    def moved(self, register: Register, bits: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Each state, a column of `bits`, after one random move. The costs' change under it scales gamma."""

    def angle_scale(self, register: Register) -> float:
        """Beta times this carries over between instances and sizes. It is 1 for the X mixer."""
        return 1.0

    def spectral_width(self, register: Register) -> float:
        """Roughly, of its generator. Training measures beta in the inverse. It is 2 for the X mixer."""
        return 2.0

    def __str__(self) -> str:
        return self.name
