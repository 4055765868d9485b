"""The `uncoupled` control of a subproblem: its circuit without the terms that join two registers.

Each register then evolves alone, in the mean field of the others, so a shot is one biased draw for each of them.
"""

from collections.abc import Sequence

import numpy as np


def bit_chances(qubos: np.ndarray, warm_start: float, gamma: Sequence[float], beta: Sequence[float]) -> np.ndarray:
    """That each bit is 1, for a stack of QUBOs. A bit's field is its Z term, when the cost is written in Z and ZZ."""
    couplings = np.tril(qubos, -1)
    fields = np.diagonal(qubos, axis1=-2, axis2=-1) + (couplings.sum(axis=-1) + couplings.sum(axis=-2)) / 2
    costs = np.stack([np.zeros_like(fields), fields], axis=-1)
    return _evolved(np.array([1 - warm_start, warm_start]), costs, gamma, 2 * np.asarray(beta))[..., 1]


def tossed(chances: np.ndarray, shots: int, random: np.random.Generator) -> np.ndarray:
    """A row of shots for each row of `bit_chances`, as numbers."""
    models, bits = chances.shape
    return np.asarray((random.random((models, shots, bits)) < chances[:, None]) @ (1 << np.arange(bits)))


def choice_chances(qubos: np.ndarray, sizes: np.ndarray, gamma: Sequence[float], beta: Sequence[float]) -> np.ndarray:
    """Of each choice of each one-hot register, for a stack of symmetric QUBOs with a row of sizes for each."""
    models, registers = sizes.shape
    blocks = qubos.reshape(models, registers, -1, registers, qubos.shape[1] // registers)
    start = (np.arange(blocks.shape[2]) < sizes[:, :, None]) / sizes[:, :, None]
    fields = np.einsum("marbs,mbs,ab->mar", blocks, start, 1 - np.eye(registers))
    return _evolved(start, fields + np.einsum("marar->mar", blocks), gamma, np.asarray(beta))


def chosen(chances: np.ndarray, shots: int, random: np.random.Generator) -> np.ndarray:
    """For each model, shot and register, a choice by `choice_chances`."""
    below = np.cumsum(chances, axis=-1)[:, None]
    luck = random.random((len(chances), shots, chances.shape[1], 1)) * below[..., -1:]
    return np.asarray((below <= luck).sum(axis=-1))


def _evolved(start: np.ndarray, costs: np.ndarray, gamma: Sequence[float], turns: np.ndarray) -> np.ndarray:
    """QAOA on one register, along the last axis. Its mixer turns the phase of the initial state."""
    initial = np.sqrt(start)
    state = initial + 0j * costs
    for rate, turn in zip(gamma, turns, strict=True):
        state = state * np.exp(-1j * rate * costs)
        state += (np.exp(-1j * turn) - 1) * initial * (initial * state).sum(axis=-1, keepdims=True)
    return np.asarray(np.abs(state) ** 2)
