"""Angles in natural units, and the annealing schedules that a search starts from."""

import numpy as np

from qdsl.train.estimator import Estimator
from qdsl.train.ramp import linear_ramp


def stretched(point: np.ndarray, depth: int) -> np.ndarray:
    old, new = np.linspace(0, 1, len(point)), np.linspace(0, 1, depth)
    return np.array([np.interp(new, old, column) for column in point.T]).T


def angle_units(estimator: Estimator) -> np.ndarray:
    ansatz = estimator.ansatz
    plain = _plain_units(estimator)
    if not ansatz.multi_angle:
        return plain
    return np.where(np.arange(ansatz.slots) < ansatz.phase_slots, ansatz.phase_slots**-0.25 / 2, plain[-1])


def _plain_units(estimator: Estimator) -> np.ndarray:
    plan = estimator.ansatz.plan
    widths = [mixer.spectral_width(register) for register, mixer in zip(plan.registers, plan.mixers, strict=True)]
    return 1 / np.array([*(each or 1 for each in estimator.standard_deviations), np.mean(widths)])


def ramps(estimator: Estimator, depth: int) -> list[np.ndarray]:
    """Annealing schedules of several sizes, as points: the phase rises as the mixer fades."""
    rising, fading = linear_ramp([[0.3], [-1.3]], [[1.3], [-0.3]], depth, midpoints=True).swapaxes(0, 1)
    plain = _plain_units(estimator)
    to_points = plain[:, None] * estimator.ansatz.embedding / angle_units(estimator)
    is_phase, sizes = np.arange(len(plain)) < len(plain) - 1, (1.0, 2.0, 0.5)
    return [np.where(is_phase, phase * rising, mixer * fading) @ to_points for phase in sizes for mixer in sizes]
