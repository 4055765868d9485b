"""The estimator of a warm start: how much the best of some samples improves on the centre.

The mean cost would not do: around a good centre it is least for the circuit that returns the centre every time.
Parts count as independent, so the whole change in cost is distributed as the convolution of theirs.
"""

from collections.abc import Sequence
from math import hypot

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.simulate.loss_functions import Loss
from qdsl.simulate.losses import RankedLoss, standard_deviation
from qdsl.simulate.neighbourhood import Part

# How these values were found was not recorded.
SOFTNESS = 0.5  # of the median change; a near miss earns a little, or a local optimum would leave nothing to learn
REACH = 12  # in softnesses: a sample that is worse than the centre by more earns nothing
MOST_BINS = 2048
MOST_DRAWS = 128
CVAR_TAIL = 0.1
CALL_WORK = 100_000  # what NumPy's calls on a small part cost, in amplitude updates

_Sum = tuple[int, np.ndarray, np.ndarray]


class ImprovementEstimator:
    """The loss is 0 with no layers. A sample that is infeasible, or as good as the centre and no better, earns 0."""

    def __init__(self, ansatz: Ansatz, parts: Sequence[Part], loss: Loss, shots: int) -> None:
        self.ansatz, self._parts = ansatz, parts
        self.work = sum(part.engine.work + CALL_WORK for part in parts)
        initial = [part.engine.level_probabilities(np.zeros((0, ansatz.slots))) for part in parts]
        # Phases must tell one move from another, so their scale is that of a move, however many there are.
        self.standard_deviations = [
            hypot(*(standard_deviation(part.phases[row], each) for part, each in zip(parts, initial, strict=True)))
            / sum(part.moves for part in parts) ** 0.5
            for row in range(ansatz.phase_slots)
        ]
        softness = SOFTNESS * _median_change(parts, initial)
        span = REACH * softness - sum(part.changes.min() * part.copies for part in parts)
        step = max(softness / 4, span / MOST_BINS)
        floors = [np.rint(part.changes.min() / step) for part in parts]
        zero = -int(sum(floor * part.copies for floor, part in zip(floors, parts, strict=True)))
        self._count = zero + int(REACH * softness / step) + 2
        self._bins = [
            np.minimum(np.rint(part.changes / step) - floor, self._count).astype(np.intp)
            for part, floor in zip(parts, floors, strict=True)
        ]
        self._lengths = [bins[bins < self._count].max() + 1 for bins in self._bins]
        gains = np.logaddexp(0, (zero - np.arange(self._count + 1)) * (step / softness))
        gains[[zero, -1]] = 0  # the last bin takes all that is infeasible or out of reach
        emphasis = loss.emphasis(CVAR_TAIL, min(shots, MOST_DRAWS))
        self._loss = RankedLoss(-gains, self._shares(self._sums(initial)[-1][2]), emphasis)

    def loss(self, angles: np.ndarray) -> float:
        return self._loss(self._shares(self._sums_at(angles)[-1][2]))[0]

    def sampled_loss(self, angles: np.ndarray, shots: int, random: np.random.Generator) -> float:
        shares = self._shares(self._sums_at(angles)[-1][2])
        return self._loss(random.multinomial(shots, shares / shares.sum()) / shots)[0]

    def gradient(self, angles: np.ndarray) -> tuple[float, np.ndarray]:
        sums = self._sums_at(angles)
        value, derivative = self._loss(self._shares(sums[-1][2]))
        derivative, weights = derivative[:-1] - derivative[-1], np.zeros((len(self._parts), self._count + 1))
        for (_, _, before), (number, own, _) in zip(sums[-2::-1], sums[:0:-1], strict=True):
            padded = np.pad(derivative, (0, len(own) - 1))
            weights[number, : len(own)] += np.correlate(padded, before)
            derivative = np.correlate(padded, own)
        slopes = np.zeros_like(angles)
        for part, by_level in zip(self._parts, map(np.take, weights, self._bins), strict=True):
            slopes += part.engine.gradient(angles, lambda _, fixed=by_level: (0.0, fixed))[1]  # type: ignore[misc]
        return value, slopes

    def _sums_at(self, angles: np.ndarray) -> list[_Sum]:
        return self._sums([part.engine.level_probabilities(angles) for part in self._parts])

    def _sums(self, probabilities: Sequence[np.ndarray]) -> list[_Sum]:
        """After an empty sum, for each part in turn: its number, its distribution, and that of the sum so far."""
        sums: list[_Sum] = [(-1, np.ones(1), 1.0 * (np.arange(self._count) == 0))]
        for number, part in enumerate(self._parts):
            own = np.bincount(self._bins[number], probabilities[number])[: self._lengths[number]]
            for _ in range(part.copies):
                sums.append((number, own, np.convolve(sums[-1][2], own)[: self._count]))
        return sums

    @staticmethod
    def _shares(total: np.ndarray) -> np.ndarray:
        return np.append(total, max(0.0, 1 - total.sum()))


def _median_change(parts: Sequence[Part], initial: Sequence[np.ndarray]) -> float:
    sizes, chances = np.abs(np.concatenate([part.changes for part in parts])), np.concatenate(initial)
    counts = np.isfinite(sizes) & (sizes > 0)
    if not counts.any():
        return 1.0
    order = np.argsort(sizes := sizes[counts])
    below = np.cumsum(chances[counts][order])
    return float(sizes[order[np.searchsorted(below, below[-1] / 2)]])


class SampledImprovement:
    """The same loss on fresh samples at each evaluation."""

    def __init__(self, exact: ImprovementEstimator, shots: int, random: np.random.Generator) -> None:
        self.ansatz, self.standard_deviations = exact.ansatz, exact.standard_deviations
        self._exact, self._shots, self._random = exact, shots, random

    def loss(self, angles: np.ndarray) -> float:
        return self._exact.sampled_loss(angles, self._shots, self._random)
