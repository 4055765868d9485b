"""The engine for warm starts. Neighbouring registers share an axis, whose reflections are one small matrix."""

from collections.abc import Sequence
from functools import reduce
from math import prod

import numpy as np

from qdsl.compiler.ir.mixers.grover import GroverMixer
from qdsl.compiler.ir.mixers.table import mixer_for
from qdsl.compiler.ir.states.initial_state import InitialState, amplitudes_of
from qdsl.simulate.engines import LevelLoss

# How this value was found was not recorded.
LONGEST_AXIS = 32


class _Axis:
    def __init__(self, states: Sequence[InitialState]) -> None:
        """In the basis of `rotation`, a register's first state is its initial one, and the mixer is diagonal."""
        self.rotation = reduce(np.kron, [_reflection(amplitudes_of(state)) for state in states])
        registers = [state.register for state in states]
        rates = [mixer_for(each, GroverMixer()).reflection_rate * (np.arange(each.size) == 0) for each in registers]
        self.rates = reduce(np.add.outer, rates).ravel()
        self.generator = self.matrix(self.rates.astype(complex))

    def matrix(self, diagonal: np.ndarray) -> np.ndarray:
        return (self.rotation * diagonal) @ self.rotation.T

    def mixer(self, beta: float) -> np.ndarray:
        return self.matrix(np.exp(-1j * beta * self.rates))


def _reflection(state: np.ndarray) -> np.ndarray:
    """It exchanges the first basis state with this one."""
    normal = state - (np.arange(len(state)) == 0)
    return np.eye(len(state)) - 2 * np.outer(normal, normal) / (normal @ normal)


def _turned(state: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Apply a symmetric matrix to the first axis, which becomes the last. After all axes, the order is as before."""
    return (state.reshape(len(matrix), -1).T @ matrix).ravel()


class WarmEngine:
    """`level` numbers each state's level, and `phases` has a row for each generator and a column for each level."""

    def __init__(self, states: Sequence[InitialState], level: np.ndarray, phases: np.ndarray) -> None:
        runs: list[list[InitialState]] = [[]]
        for state in states:
            if runs[-1] and prod(each.register.size for each in (*runs[-1], state)) > LONGEST_AXIS:
                runs.append([])
            runs[-1].append(state)
        self._axes = [_Axis(run) for run in runs]
        self._level, self._phases = level, phases
        self.work = len(level) * (8 + sum(2 + len(axis.rates) // 4 for axis in self._axes))

    def level_probabilities(self, angles: np.ndarray) -> np.ndarray:
        return self._by_level(self.state_probabilities(angles))

    def state_probabilities(self, angles: np.ndarray) -> np.ndarray:
        return np.abs(self._evolve(angles)) ** 2

    def gradient(self, angles: np.ndarray, loss: LevelLoss) -> tuple[float, np.ndarray]:
        state = self._evolve(angles)
        value, weights = loss(self._by_level(np.abs(state) ** 2))
        adjoint, slopes = weights[self._level] * state, np.zeros_like(angles)
        for row, slope in zip(angles[::-1], slopes[::-1], strict=True):
            for axis in self._axes:
                size, back = len(axis.rates), axis.mixer(-row[-1])
                slope[-1] += 2 * np.vdot(adjoint, axis.generator @ state.reshape(size, -1)).imag
                state, adjoint = _turned(state, back), _turned(adjoint, back)
            slope[:-1] = self._phases @ self._by_level(2 * (adjoint.conjugate() * state).imag)
            factors = self._factors(-row)
            state *= factors
            adjoint *= factors
        return value, slopes

    def _evolve(self, angles: np.ndarray) -> np.ndarray:
        state = reduce(np.multiply.outer, [axis.rotation[:, 0] for axis in self._axes]).ravel().astype(complex)
        for row in angles:
            state *= self._factors(row)
            for axis in self._axes:
                state = _turned(state, axis.mixer(row[-1]))
        return state

    def _factors(self, row: np.ndarray) -> np.ndarray:
        return np.exp(-1j * (row[:-1] @ self._phases))[self._level]

    def _by_level(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._level, values, self._phases.shape[1])
