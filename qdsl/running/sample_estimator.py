"""The loss of a backend's own samples. They are judged as answers are, so it works at any size and under any noise."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qdsl.compiler.ir.angles import Angles
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.model.numbers import plain
from qdsl.results.counts import ones, tally
from qdsl.results.decoder import Decoder
from qdsl.running.backends.backend import Counts
from qdsl.simulate.loss_functions import Loss
from qdsl.simulate.losses import VIOLATION_SHARE, RankedLoss, standard_deviation

# The best samples that a loss stresses must be enough to average over.
CVAR_TAIL = 0.2
MOST_DRAWS = 10
SHOTS_FOR_A_DRAW = 25


class _Grade(NamedTuple):
    faults: float  # the constraints broken; infinite for bits that spell no answer
    cost: float  # of a feasible answer


class SampleEstimator:
    """A `BatchEstimator`. Every feasible sample ranks above every other, and the untrained circuit's loss is 0."""

    def __init__(
        self, ansatz: Ansatz, decoder: Decoder, loss: Loss, run: Callable[[list[Angles]], list[Counts]]
    ) -> None:
        self.ansatz, self._decoder, self._loss, self._run = ansatz, decoder, loss, run
        self._levels: dict[_Grade, int] = {}
        self._tallies: list[Counter[int]] = []  # by level: the untrained circuit's shots, then each set's

    def measure(self, batch: Sequence[np.ndarray]) -> None:
        untrained = [] if self._tallies else [np.zeros_like(batch[0])]
        results = self._run([self.ansatz.to_angles(angles) for angles in (*batch, *untrained)])
        outcomes = [tally(counts, self._decoder.width) for counts in results]
        level = {
            outcome: self._levels.setdefault(self._grade(outcome), len(self._levels))
            for outcome in sorted(set().union(*outcomes))
        }
        tallies = [Counter[int]() for _ in outcomes]
        for shots, counts in zip(tallies, outcomes, strict=True):
            for outcome, count in counts.items():
                shots[level[outcome]] += count
        self._tallies += tallies[len(batch) :] + tallies[: len(batch)]

    def losses(self) -> tuple[np.ndarray, np.ndarray]:
        if not self._tallies:
            return np.zeros(0), np.zeros(0)
        draws = min(MOST_DRAWS, max(1, self._tallies[0].total() // SHOTS_FOR_A_DRAW))
        emphasis = self._loss.emphasis(CVAR_TAIL, draws)
        loss = RankedLoss(self._scores(), self._shares(self._tallies[0]), emphasis)
        losses, errors = [], []
        for shots in self._tallies[1:]:
            value, influence = loss(shares := self._shares(shots))
            losses.append(value)
            errors.append(standard_deviation(influence, shares) / np.sqrt(shots.total()))
        return np.array(losses), np.array(errors)

    @property
    def shots(self) -> int:
        return sum(shots.total() for shots in self._tallies)

    @property
    def best_sampled(self) -> float | None:
        """The best feasible objective among the samples so far."""
        costs = [grade.cost for grade in self._levels if not grade.faults]
        return min(costs) * self._decoder.model.sign if costs else None

    def _grade(self, outcome: int) -> _Grade:
        model = self._decoder.model
        if (values := self._decoder.read(ones(outcome))) is None:
            return _Grade(np.inf, 0)
        verdict = model.judge(values)
        return _Grade(len(verdict.broken), plain(verdict.objective) * model.sign if verdict.feasible else 0)

    def _shares(self, shots: Counter[int]) -> np.ndarray:
        return np.bincount(list(shots), list(shots.values()), len(self._levels)) / shots.total()

    def _scores(self) -> np.ndarray:
        """As `qdsl.simulate.losses.scores`, with the samples so far standing in for all states."""
        faults, costs = np.array(list(self._levels), dtype=float).T
        faults = np.minimum(faults, 1 + faults[np.isfinite(faults)].max(initial=0))
        pooled, feasible = sum(map(self._shares, self._tallies)) / len(self._tallies), faults == 0
        if not self._loss.is_balanced:
            ceiling = costs[feasible].max(initial=float(self.ansatz.plan.ceiling))
            return np.where(feasible, costs - ceiling, faults)
        scores = VIOLATION_SHARE * (1 + faults / (np.dot(pooled, faults) or 1))
        if feasible.any():
            weights = np.asarray(pooled)[feasible]
            spread = standard_deviation(costs[feasible], weights / weights.sum())
            scores[feasible] = (costs[feasible] - costs[feasible].max()) / (spread or 1)
        return scores
