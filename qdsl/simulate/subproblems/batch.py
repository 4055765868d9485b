"""Many circuits that differ only in their costs, evolved side by side."""

from functools import lru_cache

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.simulate.steps import mixer_steps

_shared_steps = lru_cache(maxsize=16)(mixer_steps)


def batch_probabilities(ansatz: Ansatz, costs: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """`costs` has a row for each state and a column for each circuit; so has the result."""
    from qdsl.simulate import kernels

    state, factors = np.full(costs.size, len(costs) ** -0.5, dtype=complex), np.empty(costs.size, dtype=complex)
    for row in np.ascontiguousarray(angles):
        kernels.unit_phases(row[0] * costs.ravel(), factors)
        state *= factors
        kernels.mix(state, *_shared_steps(ansatz), row, costs.shape[1])
    return (state.real**2 + state.imag**2).reshape(costs.shape)
