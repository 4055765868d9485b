"""A loss and its derivative, from the probabilities of a state's levels."""

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.options.stages import DEFAULT_SHOTS
from qdsl.simulate.engines import LevelLoss
from qdsl.simulate.levels import CHUNK
from qdsl.simulate.loss_functions import Emphasis, Loss, best_of
from qdsl.simulate.spectrum import CostSpectrum

# How these values were found was not recorded.
VIOLATION_SHARE = 0.15
TRUNCATED_DRAWS = 32  # with fewer, training may put all shots on the truncated cost's optimum, and miss the true one
BINS = 2**14  # by score, and as many again by rank; together they are numbered in 16 bits


def scores(ansatz: Ansatz, spectrum: CostSpectrum, balanced: bool) -> np.ndarray:
    """What a sample from each level scores; less is better.

    With a pinned weight that is the cost. Otherwise every feasible answer ranks below every
    infeasible one, with no weight to choose. `balanced` frees the two from their units, and closes
    the gap between them, which would otherwise buy feasibility at the optimum's expense.
    """
    if ansatz.plan.pinned:
        return spectrum.cost
    violation = spectrum.violation.clip(0)
    if not balanced or not spectrum.feasible.any():
        return np.where(spectrum.feasible, spectrum.ranking - float(ansatz.plan.ceiling), violation)
    costs, weights = spectrum.ranking[spectrum.feasible], spectrum.uniform[spectrum.feasible]
    gain = (spectrum.ranking - costs.max()) / (standard_deviation(costs, weights / weights.sum()) or 1)
    return np.where(spectrum.feasible, gain, VIOLATION_SHARE * (1 + violation / (spectrum.uniform @ violation or 1)))


def standard_deviation(values: np.ndarray, probabilities: np.ndarray) -> float:
    centred = values - values[0]
    scale = 2.0**600 if np.abs(centred).max() > 2.0**500 else 1.0  # lest the squares overflow
    return scale * float(np.sqrt(probabilities @ ((centred - probabilities @ centred) / scale) ** 2))


class RankedLoss:
    """A mean of the scores that stresses the best samples. It is 0 for guessing, in standard deviations."""

    def __init__(self, values: np.ndarray, uniform: np.ndarray, emphasis: Emphasis) -> None:
        self._order = np.argsort(values, kind="stable")
        self._emphasis = emphasis
        self._rises = np.diff(values[self._order], append=values.max()) / (standard_deviation(values, uniform) or 1)
        self._guessing = 0.0
        self._guessing = self(uniform)[0]

    def __call__(self, probabilities: np.ndarray) -> tuple[float, np.ndarray]:
        weight, slope = self._emphasis(np.cumsum(probabilities[self._order]))
        derivative = np.empty(len(probabilities))
        derivative[self._order] = -np.cumsum((slope * self._rises)[::-1])[::-1]
        return -float(weight @ self._rises) - self._guessing, derivative


class MeanLoss:
    """`RankedLoss` of a linear loss, which needs no ranks."""

    def __init__(self, values: np.ndarray, uniform: np.ndarray) -> None:
        self._weights = values - values[0]
        self._weights -= uniform @ self._weights
        self._weights /= standard_deviation(values, uniform) or 1

    def __call__(self, probabilities: np.ndarray) -> tuple[float, np.ndarray]:
        return float(probabilities @ self._weights), self._weights


class BinnedLoss:
    """`RankedLoss` over single states, each scoring the mean of its bin, so that no evaluation reorders them.

    A bin spans at most 1 / `BINS` of the scores' range. It also spans only about 0.1% of its own rank, so the
    best thousand states keep their own scores, however far off the worst are.
    """

    def __init__(self, values: np.ndarray, emphasis: Emphasis) -> None:
        order = np.argsort(values)
        ranked = values[order]
        by_score = np.searchsorted(ranked, np.linspace(ranked[0], ranked[-1], BINS + 1))
        by_rank = np.geomspace(1, len(values), BINS).astype(np.intp) - 1
        starts = np.unique(np.searchsorted(ranked, ranked[np.append(by_score, by_rank)]))  # ties share a bin
        sizes = np.diff(starts, append=len(values))
        self._count, self._bin = len(starts), np.empty(len(values), dtype=np.uint16)
        self._bin[order] = np.repeat(np.arange(self._count, dtype=np.uint16), sizes)
        ranked /= np.repeat(sizes, sizes)
        self._loss = RankedLoss(np.add.reduceat(ranked, starts), sizes / len(values), emphasis)

    def __call__(self, probabilities: np.ndarray) -> tuple[float, np.ndarray]:
        parts = [slice(start, start + CHUNK) for start in range(0, len(probabilities), CHUNK)]
        shares, derivative = np.zeros(self._count), np.empty(len(probabilities))
        for part in parts:
            shares += np.bincount(self._bin[part], probabilities[part], self._count)
        value, by_bin = self._loss(shares)
        for part in parts:
            by_bin.take(self._bin[part], out=derivative[part], mode="clip")  # the default mode buffers
        return value, derivative


def make_emphasis(loss: Loss, depth: int, states: int, shots: int | None = None) -> Emphasis:
    # A tail that the circuit can fill with its best answers leaves nothing to learn, so the tail follows what these
    # layers can do for one state among so many: Grover's gain of (2p + 1)².
    # How the factors were found was not recorded.
    reach = min(0.7, max(1e-3, 4 * (2 * depth + 1) ** 2 / states))
    return loss.emphasis(reach, min(5 / reach, shots or DEFAULT_SHOTS))


def make_loss(loss: Loss, ansatz: Ansatz, spectrum: CostSpectrum, shots: int | None = None) -> LevelLoss:
    emphasis = make_emphasis(loss, ansatz.depth, len(spectrum.level), shots)
    if loss.is_balanced and ansatz.plan.is_truncated:
        emphasis = best_of(min(TRUNCATED_DRAWS, shots or DEFAULT_SHOTS))
    values = scores(ansatz, spectrum, loss.is_balanced)
    if not spectrum.is_unsorted:
        return RankedLoss(values, spectrum.uniform, emphasis)
    return MeanLoss(values, spectrum.uniform) if loss.is_linear else BinnedLoss(values, emphasis)
