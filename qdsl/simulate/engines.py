"""Evolving the state, and taking the whole gradient in one pass back: the adjoint method."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

import numpy as np

from qdsl.simulate.spectrum import CostSpectrum
from qdsl.simulate.steps import FEWEST_LANES, TILE

# From the levels' probabilities to a loss, and its derivative by each of them.
LevelLoss = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Engine(Protocol):
    work: int  # amplitude updates in one layer

    def level_probabilities(self, angles: np.ndarray) -> np.ndarray: ...

    def state_probabilities(self, angles: np.ndarray) -> np.ndarray: ...

    def gradient(self, angles: np.ndarray, loss: LevelLoss) -> tuple[float, np.ndarray]: ...


@runtime_checkable
class SummingEngine(Protocol):
    """An engine that can take an evaluation's sums without listing the probabilities."""

    def figures(self, angles: np.ndarray, *tables: np.ndarray) -> np.ndarray:
        """From (energies, objective, feasible, optimal), the means of the same with `objective * feasible` second."""


def layer_work(steps: np.ndarray, spectrum: CostSpectrum) -> int:
    """Amplitude updates, weighted by the kernels' times. Training's budget counts these."""
    size, inner, first, end, _ = steps.T
    is_packed = (inner >= 4) & (size * np.minimum(inner, FEWEST_LANES) <= TILE)  # SIMD pays only in the cache
    touched = np.where(end > first, 2 * (end - first) / size, 1) * np.where(is_packed, 0.4, 1)
    for_levels = (1 if spectrum.is_unsorted else 8) * len(spectrum.sizes) + spectrum.phases.size // 4
    return int(len(spectrum.level) * (2 + touched.sum())) + for_levels


def _phase_factors(spectrum: CostSpectrum, angles: np.ndarray) -> np.ndarray:
    return np.exp(-1j * (angles[..., : len(spectrum.phases)] @ spectrum.phases))


class HistogramEngine:
    """Under one Grover mixer the states of a level keep equal amplitudes, so one number serves each level."""

    def __init__(self, spectrum: CostSpectrum) -> None:
        self._spectrum = spectrum
        self._uniform = np.sqrt(spectrum.uniform).astype(complex)
        self.work = 12 * len(self._uniform) + spectrum.phases.size // 4

    def level_probabilities(self, angles: np.ndarray) -> np.ndarray:
        return np.abs(self._evolve(angles, _phase_factors(self._spectrum, angles))) ** 2

    def state_probabilities(self, angles: np.ndarray) -> np.ndarray:
        return (self.level_probabilities(angles) / self._spectrum.sizes)[self._spectrum.level]

    def gradient(self, angles: np.ndarray, loss: LevelLoss) -> tuple[float, np.ndarray]:
        factors, uniform = _phase_factors(self._spectrum, angles), self._uniform
        state = self._evolve(angles, factors)
        value, weights = loss(np.abs(state) ** 2)
        both, slopes = np.array([state, weights * state]), np.empty_like(angles)
        for layer in reversed(range(len(angles))):
            overlaps = both @ uniform
            slopes[layer, -1] = 2 * (overlaps[1].conjugate() * overlaps[0]).imag
            both += np.outer(overlaps * (np.exp(1j * angles[layer, -1]) - 1), uniform)
            slopes[layer, :-1] = self._spectrum.phases @ (2 * (both[1].conjugate() * both[0]).imag)
            both *= factors[layer].conjugate()
        return value, slopes

    def _evolve(self, angles: np.ndarray, factors: np.ndarray) -> np.ndarray:
        state = self._uniform.copy()
        for pull, layer_factors in zip(np.exp(-1j * angles[:, -1]) - 1, factors, strict=True):
            state *= layer_factors
            state += pull * (self._uniform @ state) * self._uniform
        return state
