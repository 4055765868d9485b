"""Bayesian optimisation in a trust region: a Gaussian process fits each batch, and the next surrounds its minimum."""

from collections.abc import Callable

import numpy as np

from qdsl._support import progress
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.train import stopping
from qdsl.train.estimator import BatchEstimator

# How these values were found was not recorded.
# Of the batches that search, as shares of the start's own angles. One more batch confirms their result.
RADII = (0.35, 0.3, 0.25, 0.2)
FEWEST_PROBES = 10
MOST_MODES = 3  # good schedules are smooth: their level, slope and bend over the layers are what moves
REPEATS = 5  # of the start and of its challenger, in the last batch
LONGEST_STEP = 1.5  # radii
LENGTH_SCALES = (0.3, 0.5, 0.8, 1.3, 2.0)

Fit = Callable[[np.ndarray], float]


def refine(estimator: BatchEstimator, start: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The start itself, unless other angles beat it by more than the noise."""
    directions = _directions(estimator.ansatz, start)
    origin = centre = best = np.zeros(len(directions))
    points: list[np.ndarray] = []

    def angles(point: np.ndarray) -> np.ndarray:
        return start + np.tensordot(point, directions, 1)

    def measure(batch: list[np.ndarray], job: int) -> tuple[np.ndarray, np.ndarray]:
        stopping.stop_if_due()
        progress.report(f"Training on samples, job {job + 1} of {len(RADII) + 1}", job / (len(RADII) + 1))
        estimator.measure([angles(point) for point in batch])
        points.extend(batch)
        losses, errors = estimator.losses()
        for number in range(len(points) - len(batch), len(points)):
            progress.announce(progress.Step("training", number + 1, loss=float(losses[number])))
        return losses, errors

    with stopping.until_stopped():
        for job, radius in enumerate(RADII):
            losses, errors = measure([centre, *(centre + radius * _probes(len(centre), random))], job)
            fit = _fitted(np.array(points), losses, errors)
            centre = _minimum(fit, centre, LONGEST_STEP * radius)
            # What a search that stops here keeps: no batch will confirm it, so the gain must be plain.
            best = centre if fit(centre) < fit(origin) - 2 * _typical(errors) else origin
        losses, errors = (each[-2 * REPEATS :] for each in measure([centre, origin] * REPEATS, len(RADII)))
        gain, error = np.mean(losses[1::2] - losses[::2]), _typical(errors) * np.sqrt(2 / REPEATS)
        best = centre if gain > error else origin
    return angles(best)


def batch_sizes(ansatz: Ansatz) -> list[int]:
    """The sets of angles in each batch of `refine`."""
    size = len(_directions(ansatz, np.ones((ansatz.depth, ansatz.slots))))
    return [1 + len(_probes(size, np.random.default_rng(0)))] * len(RADII) + [2 * REPEATS]


def _directions(ansatz: Ansatz, start: np.ndarray) -> np.ndarray:
    """The changes to the angles that are searched: few, however deep the circuit and however many its slots."""
    modes = np.polynomial.legendre.legvander(np.linspace(-1, 1, ansatz.depth), min(ansatz.depth, MOST_MODES) - 1)
    modes /= np.sqrt(np.mean(modes**2, axis=0))
    sizes = np.copysign(np.sqrt(np.mean(start**2, axis=0)), start.sum(axis=0))
    directions = []
    for columns in ansatz.columns.values():
        moved = np.zeros(ansatz.slots)
        moved[columns] = sizes[columns]
        directions += [np.outer(mode, moved) for mode in modes.T]
    return np.array(directions)


def _probes(size: int, random: np.random.Generator) -> np.ndarray:
    """Unit steps both ways along random perpendicular axes."""
    frames = [np.linalg.qr(random.normal(size=(size, size)))[0] for _ in range(-(-FEWEST_PROBES // (2 * size)))]
    axes = np.concatenate(frames)[: max(size, FEWEST_PROBES // 2)]
    return np.concatenate([axes, -axes])


def _typical(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _fitted(points: np.ndarray, losses: np.ndarray, errors: np.ndarray) -> Fit:
    """The mean of the likeliest of some Gaussian processes. Far from all points it expects the worst loss seen."""
    spread = float(np.std(losses)) or 1.0
    values, noise = (
        (losses - losses.max()) / spread,
        np.diag((errors**2 + _typical(errors) ** 2) / 2 / spread**2 + 1e-4),
    )

    def kernel(others: np.ndarray, length: float, height: float) -> np.ndarray:
        return height**2 * np.exp(-((others[:, None] - points) ** 2).sum(axis=2) / (2 * length**2))

    def surprise(shape: tuple[float, float]) -> float:
        covariance = kernel(points, *shape) + noise
        return float(values @ np.linalg.solve(covariance, values) + np.linalg.slogdet(covariance)[1])

    shape = min(((length, height) for length in LENGTH_SCALES for height in (1.0, 3.0, 10.0, 30.0)), key=surprise)
    weights = np.linalg.solve(kernel(points, *shape) + noise, values)
    return lambda point: spread * float(kernel(point[None], *shape)[0] @ weights)


def _minimum(fit: Fit, centre: np.ndarray, reach: float) -> np.ndarray:
    from scipy.optimize import minimize

    within = {"type": "ineq", "fun": lambda point: reach**2 - np.sum((point - centre) ** 2)}
    found = minimize(fit, centre, method="SLSQP", constraints=within).x
    return found if fit(found) < fit(centre) else centre
