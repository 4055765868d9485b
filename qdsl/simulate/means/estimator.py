"""A loss from the means of the cost and the violation."""

from typing import Protocol, Self

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.model.numbers import common_unit
from qdsl.simulate.loss_functions import Loss

# How these values were found was not recorded.
# The default loss is content if one of so many samples is feasible. A run's other shots then choose among those.
FEASIBLE_ONE_IN = 8
WORK_OF_A_CALL = 100_000
FIELD_TO_UNIT = 1.5  # the best phase angles are about half the inverse of the field on a register


class Means(Protocol):
    """The means of the plan's generators, as sums over parts that can be evaluated apart."""

    method: str
    fields: np.ndarray  # for each generator, the root mean square of the terms that touch a register, or else 1
    work: np.ndarray  # for each part, in multiplications
    sizes: np.ndarray  # for each part, how much it can add to the cost

    def values(self, angles: np.ndarray) -> np.ndarray: ...

    def values_and_slopes(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slopes have a matrix like the angles for each generator, over its field lest they overflow."""

    def weighted(self, weights: np.ndarray) -> Self:
        """With each part counted so many times. Those at 0 take no work."""


def sampled(means: Means, work: float, random: np.random.Generator) -> Means:
    """An unbiased sample of the parts that takes about this much work. Large and cheap parts are the likeliest."""
    merit = means.sizes / np.sqrt(means.work)
    chances = np.zeros(len(merit))
    while (unsure := (chances < 1) & (merit > 0)).any():
        spare = work - means.work[chances == 1].sum()
        chances[unsure] = np.minimum(1, merit[unsure] * spare / (merit @ (means.work * unsure)))
        if chances[unsure].max() < 1:
            break
    # Evenly spaced picks along the parts in order of size leave far less to luck than independent ones.
    order = np.lexsort((random.random(len(merit)), means.sizes))
    picked = order[np.diff(np.floor(random.random() + np.cumsum(chances[order])), prepend=0) > 0]
    weights = np.zeros(len(merit))
    weights[picked] = 1 / chances[picked]
    return means.weighted(weights)


class MeanEstimator:
    """The loss is the mean cost, unless the violation has an angle of its own.

    Then the mean at the safe weight would ignore the objective. So the loss follows the one on a whole state, which
    scores a feasible sample by its cost and any other by its violation. Where many rules each break rarely, a sample
    is feasible with a chance of about exp(-mean violation).
    """

    def __init__(self, ansatz: Ansatz, means: Means, loss: Loss) -> None:
        self.ansatz, self._means = ansatz, means
        self.standard_deviations = (FIELD_TO_UNIT * means.fields).tolist()
        self.work = WORK_OF_A_CALL + int(means.work.sum())
        self._draws = 1 if loss.is_linear else FEASIBLE_ONE_IN
        self._guessing = means.values(np.zeros((ansatz.depth, ansatz.slots)))[0]
        self._breach = float(common_unit(ansatz.plan.violation.values()) or 1)

    def loss(self, angles: np.ndarray) -> float:
        return self._score(self._means.values(self._padded(angles)))[0]

    def gradient(self, angles: np.ndarray) -> tuple[float, np.ndarray]:
        values, slopes = self._means.values_and_slopes(self._padded(angles))
        score, derivatives = self._score(values)
        return score, np.tensordot(derivatives * self._means.fields, slopes, 1)[: len(angles)]

    def _padded(self, angles: np.ndarray) -> np.ndarray:
        return np.vstack([angles, np.zeros((self.ansatz.depth - len(angles), self.ansatz.slots))])

    def _score(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        """The loss, and its derivative by each mean."""
        plan, unit = self.ansatz.plan, 2 * self._means.fields[0]
        if not plan.violation:
            unit *= len(plan.registers) / 4
            return float((values[0] - self._guessing) / unit), np.array([1 / unit])
        cost, broken = (values[0] - float(plan.ceiling)) / unit, values[1] / self._breach
        feasible = np.exp(-max(broken, 0))
        others_miss = (1 - feasible) ** (self._draws - 1)
        found = 1 - others_miss * (1 - feasible)
        score = found * cost + broken / self._draws
        by_broken = 1 / self._draws - cost * self._draws * others_miss * feasible
        # The violation falls from thousands to about 1. On a logarithmic scale one step size suits all the way.
        return float(np.arcsinh(score)), np.array([found / unit, by_broken / self._breach]) / np.hypot(1, score)
