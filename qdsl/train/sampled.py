"""Training without gradients, as on a device: on samples, with COBYLA or SPSA."""

from collections.abc import Callable

import numpy as np

from qdsl._support import progress
from qdsl.compiler.ir.angles import Angles, Training
from qdsl.train import stopping
from qdsl.train.estimator import Estimator
from qdsl.train.schedules import angle_units, ramps

MOST_EVALUATIONS = 200

Estimate = Callable[[np.ndarray], float]


def train_without_gradients(
    estimator: Estimator, optimizer: str, random: np.random.Generator, start: np.ndarray | None = None
) -> Angles:
    """A `start` is in the model's units, and so is the search from it."""
    ansatz = estimator.ansatz
    units = angle_units(estimator) if start is None else np.ones(ansatz.slots)
    losses: list[float] = []
    best = np.inf, np.zeros(ansatz.depth * ansatz.slots)

    def estimate(point: np.ndarray) -> float:
        nonlocal best
        losses.append(estimator.loss(point.reshape(ansatz.depth, -1) * units))
        if losses[-1] < best[0]:
            best = losses[-1], point.copy()
        progress.report("Training", len(losses) / MOST_EVALUATIONS)
        progress.announce(progress.Step("training", len(losses), loss=float(losses[-1])))
        stopping.stop_if_due()
        return losses[-1]

    end = None
    with stopping.until_stopped():
        first = min(ramps(estimator, ansatz.depth), key=estimate) if start is None else start
        end = OPTIMIZERS[optimizer](estimate, first.ravel(), MOST_EVALUATIONS - len(losses), random)
    point = best[1] if end is None else end
    return ansatz.to_angles(point.reshape(ansatz.depth, -1) * units, Training(tuple(losses)))


def cobyla(estimate: Estimate, start: np.ndarray, evaluations: int, random: np.random.Generator) -> np.ndarray:
    from scipy.optimize import minimize

    return minimize(
        estimate, start, method="COBYLA", options={"maxiter": max(evaluations, len(start) + 2), "rhobeg": 0.5}
    ).x


def spsa(estimate: Estimate, start: np.ndarray, evaluations: int, random: np.random.Generator) -> np.ndarray:
    """Steps are scaled by the slopes seen so far, since losses differ widely in steepness."""
    point, squares = start.copy(), 0.0
    for step in range(1, evaluations // 2 + 1):
        direction, probe = random.choice([-1.0, 1.0], len(point)), 0.25 / step**0.101
        slope = (estimate(point + probe * direction) - estimate(point - probe * direction)) / (2 * probe)
        squares += slope**2
        if squares:
            point -= 0.25 / step**0.602 * slope / np.sqrt(squares / step) * direction
    return point


OPTIMIZERS = {"auto": spsa, "cobyla": cobyla, "spsa": spsa}
