"""All that training may know of a problem."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz


class Estimator(Protocol):
    """Gives a loss for angles. The costs of single states stay behind it, so training cannot look the optimum up.

    Angles are a matrix with a row for each layer, and may have fewer layers than the ansatz.
    """

    @property
    def ansatz(self) -> Ansatz: ...

    @property
    def standard_deviations(self) -> Sequence[float]:
        """The standard deviation of each of the plan's generators in the initial state: the scale of its angle."""

    def loss(self, angles: np.ndarray) -> float: ...


class GradientEstimator(Estimator, Protocol):
    @property
    def work(self) -> int:
        """The amplitude updates that one layer takes."""

    def gradient(self, angles: np.ndarray) -> tuple[float, np.ndarray]:
        """The loss, and its slope along each angle."""


class BatchEstimator(Protocol):
    """Gives noisy losses, for many sets of angles at a time: a batch is a job in a device's queue."""

    @property
    def ansatz(self) -> Ansatz: ...

    def measure(self, batch: Sequence[np.ndarray]) -> None:
        """Take samples at each set of angles. The first is the best so far."""

    def losses(self) -> tuple[np.ndarray, np.ndarray]:
        """The loss at each set so far, and its standard error. New samples may change the scale of them all."""
