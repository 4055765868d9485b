"""Multi-start L-BFGS-B on exact gradients: from one layer up by interpolation, then from ramps and random starts."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from qdsl._support import progress
from qdsl.compiler.ir.angles import Angles, Training
from qdsl.train import stopping
from qdsl.train.estimator import GradientEstimator
from qdsl.train.schedules import angle_units, ramps, stretched

# The budget counts work, not time, so that the angles do not depend on the machine's speed.
# Its size keeps a default solve within 25 imports of Qiskit: see `benchmarks.default_solves`.
WORK_BUDGET = 500_000_000
# How the other values were found was not recorded.
FEWEST_STEPS, MOST_STEPS = 36, 4000
FEWEST_STEPS_UNASKED = 10  # where nobody asked for the whole state; on the largest, these take about the budget
PATIENCE = 24  # descents in a row that gain next to nothing
SMALLEST_GAIN = 1e-3


class _Spent(Exception):
    pass


class Search:
    """Works on points: angles in units in which 1 is a sizeable rotation for the slot."""

    def __init__(
        self, estimator: GradientEstimator, effort: float = 1.0, earlier: int = 0, fewest: int = FEWEST_STEPS
    ) -> None:
        self.estimator, self.ansatz = estimator, estimator.ansatz
        self.units = angle_units(estimator)
        # In gradients at full depth.
        self.budget = float(max(fewest, effort * min(WORK_BUDGET / estimator.work, MOST_STEPS)))
        self.spent = 0.0
        self.best = np.inf, np.zeros((self.ansatz.depth, self.ansatz.slots))
        self.history: list[float] = []
        self.earlier = earlier  # evaluations of the searches that this one continues

    def value(self, point: np.ndarray) -> float:
        value = self.estimator.loss(point * self.units)
        self._note(value, point, 1 / 3)
        return value

    def descend(self, start: np.ndarray, steps: float, tolerance: float = 1e-5) -> np.ndarray:
        from scipy.optimize import minimize

        def value_and_slope(flat: np.ndarray) -> tuple[float, np.ndarray]:
            point = flat.reshape(start.shape)
            value, slopes = self.estimator.gradient(point * self.units)
            self._note(value, point, 1)
            return value, (slopes * self.units).ravel()

        options = {"ftol": tolerance, "maxfun": int(steps)}
        return minimize(value_and_slope, start.ravel(), jac=True, method="L-BFGS-B", options=options).x.reshape(
            start.shape
        )

    def _note(self, value: float, point: np.ndarray, cost: float) -> None:
        depth = self.ansatz.depth
        if value < self.best[0]:  # layers whose angles are 0 make a shallow point a full one
            self.best = value, np.pad(point, ((0, depth - len(point)), (0, 0)))
        self.history.append(self.best[0])
        self.spent += cost * len(point) / depth
        progress.report("Training", self.spent / self.budget)
        progress.announce(progress.Step("training", self.earlier + len(self.history), loss=float(value)))
        if self.spent >= self.budget:
            raise _Spent
        stopping.stop_if_due()


def train(
    estimator: GradientEstimator, seed: int, effort: float = 1.0, earlier: int = 0, fewest: int = FEWEST_STEPS
) -> Angles:
    search = Search(estimator, effort, earlier, fewest)
    with stopping.until_stopped(), suppress(_Spent):
        _deepen(search)
        _explore(search, np.random.default_rng(seed))
        search.descend(search.best[1], 200, 1e-9)
    return search.ansatz.to_angles(search.best[1] * search.units, Training(tuple(search.history)))


def train_smoothly(estimator: GradientEstimator, seed: int, effort: float = 1.0) -> Angles:
    """Keep the annealing schedule unless other angles clearly beat it.

    Whole costs give it many images that are just as good, but that carry over to no other instance.
    """
    search = Search(estimator, effort)
    with stopping.until_stopped(), suppress(_Spent):
        _deepen(search)
        search.descend(search.best[1], 200, 1e-9)
    smooth = search.best
    if search.spent < search.budget and not stopping.is_due():
        with stopping.until_stopped(), suppress(_Spent):
            _explore(search, np.random.default_rng(seed))
    _, point = search.best if search.best[0] < smooth[0] - SMALLEST_GAIN else smooth
    losses = np.maximum(search.history, smooth[0]).tolist() if point is smooth[1] else search.history
    return search.ansatz.to_angles(point * search.units, Training(tuple(losses)))


def polish(estimator: GradientEstimator, start: np.ndarray, effort: float = 1.0, earlier: int = 0) -> Angles:
    """One descent from angles that are already good, or from a ramp if that is better."""
    search = Search(estimator, effort, earlier)
    with stopping.until_stopped(), suppress(_Spent):
        search.descend(min([start / search.units, *ramps(estimator, len(start))], key=search.value), 300)
    return search.ansatz.to_angles(search.best[1] * search.units, Training(tuple(search.history)))


def _deepen(search: Search) -> None:
    """INTERP, of Zhou et al. (arXiv 1812.01041): good schedules are smooth, so each depth starts from the last."""
    depth = search.ansatz.depth
    depths = sorted({max(1, round(depth / 1.5**halving)) for halving in range(6)})
    point = min(ramps(search.estimator, 1), key=search.value)
    for layers in depths:
        steps = search.budget if layers == depth else search.budget / 2 / len(depths)
        point = search.descend(stretched(point, layers), min(steps, 300))


def _explore(search: Search, random: np.random.Generator) -> None:
    starts, stale = _starts(search, random), 0
    while stale < PATIENCE:
        before = search.best[0]
        search.descend(min((next(starts) for _ in range(9)), key=search.value), 300)
        stale = 0 if search.best[0] < before - SMALLEST_GAIN else stale + 1


def _period(search: Search) -> np.ndarray:
    """The change to a layer of a point that advances the phase of the least outlier by 2π."""
    step = min(tier.step for tier in search.ansatz.plan.outliers if tier.step)
    return 2 * np.pi / float(step) * search.ansatz.embedding[0] / search.units


def _starts(search: Search, random: np.random.Generator) -> Iterator[np.ndarray]:
    """In nines: the ramps, then alternately neighbours of the best point, distorted ramps and wide scatters."""
    ansatz = search.ansatz
    is_phase = np.arange(ansatz.slots) < ansatz.phase_slots
    yield from (plain := ramps(search.estimator, ansatz.depth))
    shape = plain[0].shape
    while True:
        if any(tier.step for tier in ansatz.plan.outliers):
            # Outliers set the unit of the phase. Whole periods more leave them alone, and tell the other costs apart.
            for _ in range(18):
                periods = random.integers(0, 4, (ansatz.depth, 1)) * _period(search)
                yield plain[random.integers(len(plain))] + periods
        for _ in range(9):
            yield search.best[1] + random.normal(0, 0.8, shape) * (random.random(shape) < 0.5)
        for _ in range(9):
            yield plain[0] * np.exp(random.normal(0.2, 0.7, ansatz.slots)) * (1 + 0.3 * random.normal(size=shape))
        for _ in range(18):
            yield random.uniform(-1, 1, shape) * np.where(is_phase, np.exp(random.uniform(0.5, 3)), np.pi)
