"""What every kind of register provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from qdsl.compiler.ir.gates import Angle, Gates
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly


@dataclass(frozen=True)
class Register(ABC):
    """Qubits with their valid states. An `InitialState` and a `Mixer` say how a circuit starts and moves among those.

    A kind whose uniform superposition has gates gives `superpose`, and one that the XY mixer suits gives `moves`.
    """

    qubits: tuple[int, ...]

    default_mixer: ClassVar[str] = "grover"

    @property
    @abstractmethod
    def size(self) -> int:
        """How many valid states there are."""

    @property
    @abstractmethod
    def description(self) -> str: ...

    @abstractmethod
    def columns(self) -> np.ndarray:
        """Booleans with a row for each qubit and a column for each valid state."""

    @property
    def is_counted(self) -> bool:
        """Otherwise `size` is an estimate, and the states cannot be listed."""
        return True

    @property
    def table_bytes(self) -> int:
        """Of its states and its mixer's pairs, in the simulator."""
        return self.size * (len(self.qubits) + 4 * len(self.moves))

    def superpose(self, gates: Gates) -> None:
        """From X on the `initial_ones` to the uniform superposition."""
        raise NotImplementedError

    @property
    def initial_ones(self) -> Sequence[int]:
        return ()

    @property
    def grover_controls(self) -> Sequence[int]:
        return self.initial_ones or self.qubits

    @abstractmethod
    def linear_range(self, coefficients: Mapping[int, Number]) -> tuple[Number, Number]:
        """Bounds of a weighted sum of the qubits over the valid states."""

    @abstractmethod
    def violation(self) -> Poly:
        """0 on valid states, and at least 1 on all others."""

    @property
    def exclusive(self) -> Sequence[Sequence[int]]:
        """Groups of qubits in which at most one is 1."""
        return ()

    @property
    def rows(self) -> Sequence[tuple[int, ...]]:
        """Disjoint groups of qubits in which exactly one is 1."""
        return ()

    @property
    def moves(self) -> Sequence[Any]:
        """The exchanges of the `xy` mixer, in the order in which it applies them."""
        return ()

    def move_gates(self, gates: Gates, move: Any, beta: Angle) -> None:
        """exp(-i beta M), where M swaps the two states of each of the move's pairs."""
        raise NotImplementedError

    def move_pairs(self) -> list[np.ndarray]:
        """For each move, two rows of state numbers."""
        raise NotImplementedError


class RingMixed(Register):
    """A register of fixed weight, whose exchanges hand a 1 between neighbours around a ring."""

    @property
    def moves(self) -> Sequence[Any]:
        return ring(len(self.qubits))

    def move_gates(self, gates: Gates, move: Any, beta: Angle) -> None:
        gates.add("xy", self.qubits[move[0]], self.qubits[move[1]], angle=beta)


def ring(size: int) -> list[tuple[int, int]]:
    """Neighbours around a ring, in two or three layers of disjoint pairs."""
    closing = [(0, size - 1)] if size > 2 else []
    return [(left, left + 1) for start in (0, 1) for left in range(start, size - 1, 2)] + closing
