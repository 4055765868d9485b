"""The whole plan's loss, guessed from one sub-model as if the plan were so many independent copies of it."""

from dataclasses import dataclass

import numpy as np

from qdsl.simulate.loss_functions import Emphasis, Loss
from qdsl.simulate.losses import VIOLATION_SHARE, standard_deviation

LEAST_CHANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Outlook:
    """The arrays have an entry for each level of the sub-model."""

    uniform: np.ndarray
    feasible: np.ndarray
    costs: np.ndarray  # with a mean of 0 in the initial state
    violation: np.ndarray  # the whole plan's, were all copies on this level
    copies: float  # for the cost, whose mean grows with them, and whose spread with their root
    rule_copies: float  # for feasibility: the chances multiply
    headroom: float  # from the whole plan's mean cost in the initial state up to its ceiling


class ExtrapolatedLoss:
    """It follows `make_loss`, in multiples of `unit`. All infeasible samples count alike, at their mean violation."""

    def __init__(self, outlook: Outlook, loss: Loss, emphasis: Emphasis, unit: float) -> None:
        self._unit = unit
        self._outlook, self._emphasis, self._is_mean = outlook, emphasis, loss.is_linear
        levels = np.flatnonzero(outlook.feasible)
        self._order = levels if self._is_mean else levels[np.argsort(outlook.costs[levels], kind="stable")]
        self._costs = costs = outlook.costs[self._order]
        spread = outlook.copies**0.5
        self._drift, self._rises = outlook.copies - spread, spread * np.diff(costs, append=costs[-1])
        self._last, self._failure, self._violation = spread * costs[-1] - outlook.headroom, 0.0, outlook.violation
        if loss.is_balanced:
            weights = outlook.uniform[self._order]
            self._last = -self._drift * costs[-1]
            self._failure = VIOLATION_SHARE * (spread * standard_deviation(costs, weights / weights.sum()) or 1)
            self._violation = self._failure * outlook.violation / (outlook.uniform @ outlook.violation or 1)
        self._guessing = 0.0
        self._guessing = self(outlook.uniform)[0]

    def __call__(self, probabilities: np.ndarray) -> tuple[float, np.ndarray]:
        own, others = probabilities[self._order], self._outlook.rule_copies - 1
        feasible = min(1.0, max(LEAST_CHANCE, float(own.sum())))
        mean_cost, others_hold = own @ self._costs / feasible, feasible**others
        shares = others_hold * np.cumsum(own)
        weights, slopes = self._emphasis(shares)
        last, failure = self._last + self._drift * mean_cost, self._failure + probabilities @ self._violation
        failing = 1.0 if self._is_mean else 1 - weights[-1]
        value = weights[-1] * last - weights @ self._rises + failing * failure
        by_share = -slopes * self._rises
        by_share[-1] += slopes[-1] * (last if self._is_mean else last - failure)
        derivative = failing * self._violation
        derivative[self._order] += (
            others_hold * np.cumsum(by_share[::-1])[::-1]
            + (others * (by_share @ shares) + weights[-1] * self._drift * (self._costs - mean_cost)) / feasible
        )
        return float(value) / self._unit - self._guessing, derivative / self._unit
