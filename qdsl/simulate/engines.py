"""Evolving the state, and taking the whole gradient in one pass back."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from qdsl.plan.ansatz import Ansatz
from qdsl.simulate.landscape import Landscape
from qdsl.simulate.steps import mixer_steps

# From the levels' probabilities to a loss, and its derivative by each of them.
Loss = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Engine(Protocol):
    work: int  # amplitude updates in one layer

    def level_probabilities(self, angles: np.ndarray) -> np.ndarray: ...

    def state_probabilities(self, angles: np.ndarray) -> np.ndarray: ...

    def gradient(self, angles: np.ndarray, loss: Loss) -> tuple[float, np.ndarray]: ...


def make_engine(ansatz: Ansatz, landscape: Landscape) -> Engine:
    plan = ansatz.plan
    return (
        HistogramEngine(landscape) if plan.is_global or plan.mixers == ("grover",) else TensorEngine(ansatz, landscape)
    )


def _phase_factors(landscape: Landscape, angles: np.ndarray) -> np.ndarray:
    return np.exp(-1j * (angles[..., : len(landscape.phases)] @ landscape.phases))


class HistogramEngine:
    """Under one Grover mixer the states of a level keep equal amplitudes, so one number serves each level."""

    def __init__(self, landscape: Landscape) -> None:
        self._landscape = landscape
        self._uniform = np.sqrt(landscape.uniform).astype(complex)
        self.work = 12 * len(self._uniform) + landscape.phases.size // 4

    def level_probabilities(self, angles: np.ndarray) -> np.ndarray:
        return np.abs(self._evolve(angles, _phase_factors(self._landscape, angles))) ** 2

    def state_probabilities(self, angles: np.ndarray) -> np.ndarray:
        return (self.level_probabilities(angles) / self._landscape.sizes)[self._landscape.level]

    def gradient(self, angles: np.ndarray, loss: Loss) -> tuple[float, np.ndarray]:
        factors, uniform = _phase_factors(self._landscape, angles), self._uniform
        state = self._evolve(angles, factors)
        value, weights = loss(np.abs(state) ** 2)
        both, slopes = np.array([state, weights * state]), np.empty_like(angles)
        for layer in reversed(range(len(angles))):
            overlaps = both @ uniform
            slopes[layer, -1] = 2 * (overlaps[1].conjugate() * overlaps[0]).imag
            both += np.outer(overlaps * (np.exp(1j * angles[layer, -1]) - 1), uniform)
            slopes[layer, :-1] = self._landscape.phases @ (2 * (both[1].conjugate() * both[0]).imag)
            both *= factors[layer].conjugate()
        return value, slopes

    def _evolve(self, angles: np.ndarray, factors: np.ndarray) -> np.ndarray:
        state = self._uniform.copy()
        for pull, layer_factors in zip(np.exp(-1j * angles[:, -1]) - 1, factors, strict=True):
            state *= layer_factors
            state += pull * (self._uniform @ state) * self._uniform
        return state


class TensorEngine:
    """One amplitude for each reachable state, with an axis for each register."""

    def __init__(self, ansatz: Ansatz, landscape: Landscape) -> None:
        from qdsl.simulate import kernels

        self._kernels = kernels
        self._landscape = landscape
        self._steps, self._pairs = mixer_steps(ansatz)
        size, _, first, end, _ = self._steps.T
        mixing = len(landscape.level) * np.where(end > first, 2 * (end - first) / size, 1).sum()
        self.work = int(len(landscape.level) + mixing) + 12 * len(landscape.sizes) + landscape.phases.size // 4

    def level_probabilities(self, angles: np.ndarray) -> np.ndarray:
        return self._measure(self._evolve(angles))

    def state_probabilities(self, angles: np.ndarray) -> np.ndarray:
        return np.abs(self._evolve(angles)) ** 2

    def gradient(self, angles: np.ndarray, loss: Loss) -> tuple[float, np.ndarray]:
        landscape, state = self._landscape, self._evolve(angles)
        value, weights = loss(self._measure(state))
        adjoint, slopes = weights[landscape.level] * state, np.zeros_like(angles)
        for row, row_slopes in zip(angles[::-1], slopes[::-1], strict=True):
            self._kernels.mix_back(state, adjoint, self._steps, self._pairs, row, row_slopes)
            by_level = np.zeros(len(landscape.sizes))
            self._kernels.turn_back(state, adjoint, landscape.level, _phase_factors(landscape, row), by_level)
            row_slopes[: len(landscape.phases)] = landscape.phases @ by_level
        return value, slopes

    def _evolve(self, angles: np.ndarray) -> np.ndarray:
        level = self._landscape.level
        state = np.full(len(level), len(level) ** -0.5, dtype=complex)
        for row in angles:
            self._kernels.turn(state, level, _phase_factors(self._landscape, row))
            self._kernels.mix(state, self._steps, self._pairs, row)
        return state

    def _measure(self, state: np.ndarray) -> np.ndarray:
        probabilities = np.zeros(len(self._landscape.sizes))
        self._kernels.level_probabilities(state, self._landscape.level, probabilities)
        return probabilities
