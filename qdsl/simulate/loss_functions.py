"""What training may minimise, by name. Each is a statistic of samples: none knows where the optimum is."""

from collections.abc import Callable
from typing import ClassVar, Protocol

import numpy as np

# From the share of samples at least this good, to the weight that they get and its derivative.
Emphasis = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Loss(Protocol):
    """A mean of the samples' scores, weighted by their ranks: a spectral risk measure."""

    is_linear: ClassVar[bool] = False  # every rank has the same weight, so nothing need be sorted
    is_balanced: ClassVar[bool] = False  # cost and violation are freed from their units: see `losses.scores`
    needs_distribution: ClassVar[bool] = True  # the means of cost and violation cannot stand in for it

    def emphasis(self, tail: float, draws: float) -> Emphasis:
        """The estimator says how few samples it can afford to stress: as a share, and as one among so many."""


class Mean(Loss):
    """The expectation value."""

    is_linear = True
    needs_distribution = False

    def emphasis(self, tail: float, draws: float) -> Emphasis:
        return lambda shares: (shares, np.ones(len(shares)))


class CVaR(Loss):
    """Conditional value at risk, after Barkoutsos et al. (arXiv 1907.04769): the mean of the best `tail`."""

    def emphasis(self, tail: float, draws: float) -> Emphasis:
        return lambda shares: (np.minimum(shares / tail, 1), (shares < tail) / tail)


class ExpectedBest(Loss):
    """The expected best of `draws` samples: a blend of CVaRs that is smooth and never saturates."""

    is_balanced = True
    needs_distribution = False

    def emphasis(self, tail: float, draws: float) -> Emphasis:
        return best_of(draws)


def best_of(draws: float) -> Emphasis:
    def emphasis(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        missed = np.maximum(1 - shares, 0)
        others_miss = missed ** (draws - 1)
        return 1 - others_miss * missed, draws * others_miss

    return emphasis


LOSSES: dict[str, Loss] = {"auto": ExpectedBest(), "mean": Mean(), "cvar": CVaR()}
