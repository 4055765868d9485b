"""Training without gradients, as on a device: from values of the loss alone."""

import numpy as np

from qdsl._support import progress
from qdsl.compiler.ir.angles import Angles, Training
from qdsl.train import stopping
from qdsl.train.estimator import Estimator
from qdsl.train.optimizers import Optimizer
from qdsl.train.schedules import angle_units, ramps

# How this value was found was not recorded.
MOST_EVALUATIONS = 200


def train_without_gradients(
    estimator: Estimator, optimizer: Optimizer, random: np.random.Generator, start: np.ndarray | None = None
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
        end = optimizer.minimize(estimate, first.ravel(), MOST_EVALUATIONS - len(losses), random)
    point = best[1] if end is None else end
    return ansatz.to_angles(point.reshape(ansatz.depth, -1) * units, Training(tuple(losses)))
