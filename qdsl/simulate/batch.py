"""Many circuits that differ only in their costs, evolved side by side."""

import numpy as np

from qdsl.plan.ansatz import Ansatz
from qdsl.simulate.steps import mixer_steps


def batch_probabilities(ansatz: Ansatz, costs: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """`costs` has a row for each state and a column for each circuit; so has the result."""
    from qdsl.simulate import kernels

    steps, pairs = mixer_steps(ansatz, costs.shape[1])
    state = np.full(costs.shape, len(costs) ** -0.5, dtype=complex)
    for row in angles:
        state *= np.exp(-1j * row[0] * costs)
        kernels.mix(state.ravel(), steps, pairs, row)
    return np.abs(state) ** 2
