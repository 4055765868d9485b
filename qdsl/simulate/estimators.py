"""Estimators that evolve the whole state."""

from functools import cached_property

import numpy as np

from qdsl.simulate.loss_functions import Loss
from qdsl.simulate.losses import make_loss, standard_deviation
from qdsl.simulate.simulator import Simulator


class _OnState:
    def __init__(self, simulator: Simulator, loss: Loss, draws: int | None = None) -> None:
        self.ansatz = simulator.ansatz
        self._engine, self._spectrum = simulator.engine, simulator.spectrum
        self._loss = make_loss(loss, self.ansatz, self._spectrum, draws)

    @cached_property
    def standard_deviations(self) -> list[float]:
        rows = (self._spectrum.cost, self._spectrum.violation)[: len(self.ansatz.plan.generators)]
        if self.ansatz.plan.fields and not self.ansatz.multi_angle:
            rows = tuple(self._spectrum.phases)
        return [standard_deviation(row, self._spectrum.uniform) for row in rows]


class StateEstimator(_OnState):
    """The exact loss, and its gradient."""

    @property
    def work(self) -> int:
        return self._engine.work

    def loss(self, angles: np.ndarray) -> float:
        return self._loss(self._engine.level_probabilities(angles))[0]

    def gradient(self, angles: np.ndarray) -> tuple[float, np.ndarray]:
        return self._engine.gradient(angles, self._loss)


class ShotEstimator(_OnState):
    """The loss of fresh samples at each evaluation, as a device without noise would give it."""

    def __init__(self, simulator: Simulator, loss: Loss, shots: int, random: np.random.Generator) -> None:
        super().__init__(simulator, loss, max(1, shots // 10))
        self._shots, self._random = shots, random
        self._seen = np.zeros(len(self._spectrum.sizes), dtype=bool)

    def loss(self, angles: np.ndarray) -> float:
        chances = self._engine.level_probabilities(angles)
        shares = self._random.multinomial(self._shots, chances / chances.sum()) / self._shots
        self._seen[shares > 0] = True
        return self._loss(shares)[0]

    @property
    def best_sampled(self) -> float | None:
        """The best feasible objective among the samples so far."""
        found = self._spectrum.objective[self._seen & self._spectrum.feasible]
        return float(found.min()) * self.ansatz.plan.model.sign if len(found) else None
