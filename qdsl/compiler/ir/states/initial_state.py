"""What every initial state provides."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol, Self, cast

import numpy as np

from qdsl.compiler.ir.gates import Gates
from qdsl.compiler.ir.registers.register import Register


class InitialState(Protocol):
    """A superposition of one register's valid states, prepared by X on the `ones` and then `prepare`.

    Implement it as a frozen dataclass: equal states are simulated together. Write `register: Register = field()`,
    or the method `register`, which every protocol has, becomes the default.
    """

    register: Register

    def prepare(self, gates: Gates) -> None:
        """It may borrow scratch. A Grover mixer undoes it on any valid state, and there too scratch must end at 0."""

    @property
    def ones(self) -> Sequence[int]:
        return self.register.initial_ones

    @property
    def grover_controls(self) -> Sequence[int]:
        """The qubits that a Grover mixer about this state must test.

        With `prepare` undone on any valid state, they have their initial values only in the part that was this state.
        """
        return self.register.grover_controls

    @property
    def amplitudes(self) -> np.ndarray | None:
        """Real, and one for each of the register's states. None where the state is uniform, so that none is listed."""

    @property
    def is_uniform(self) -> bool:
        return self.amplitudes is None

    @property
    def description(self) -> str:
        return self.register.description

    def on(self, qubits: Sequence[int]) -> Self:
        """The same state on other qubits."""
        return cast(Self, replace(cast(Any, self), register=replace(self.register, qubits=tuple(qubits))))


def amplitudes_of(state: InitialState) -> np.ndarray:
    """Listed, whether it is uniform or not."""
    size, amplitudes = state.register.size, state.amplitudes
    return np.full(size, size**-0.5) if amplitudes is None else amplitudes
