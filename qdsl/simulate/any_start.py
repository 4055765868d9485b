"""The engine for a start that is not uniform. It applies a mixer's steps one by one, in NumPy."""

from functools import reduce

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.states.initial_state import amplitudes_of
from qdsl.simulate.engines import LevelLoss
from qdsl.simulate.spectrum import CostSpectrum

CALL_WORK = 20_000  # what NumPy's calls for one step cost, in amplitude updates


class _Step:
    """exp(-i beta M) on one axis, where M exchanges the pairs or, without any, projects on the start."""

    def __init__(self, start: np.ndarray, inner: int, slot: int, pairs: np.ndarray | None) -> None:
        self._start, self._shape, self.slot, self._pairs = start, (-1, len(start), inner), slot, pairs
        self.share = 1.0 if pairs is None else pairs.size / len(start)

    def apply(self, state: np.ndarray, beta: float) -> None:
        view = state.reshape(self._shape)
        if self._pairs is None:
            view += (np.exp(-1j * beta) - 1) * self._start[:, None] * (self._start @ view)[:, None]
        else:
            ends = view[:, self._pairs]
            view[:, self._pairs] = np.cos(beta) * ends - 1j * np.sin(beta) * ends[:, ::-1]

    def slope(self, bra: np.ndarray, ket: np.ndarray) -> float:
        bra, ket = bra.reshape(self._shape), ket.reshape(self._shape)
        if self._pairs is None:
            return 2 * np.vdot(self._start @ bra, self._start @ ket).imag
        return 2 * np.vdot(bra[:, self._pairs], ket[:, self._pairs[::-1]]).imag


class AnyStartEngine:
    def __init__(self, ansatz: Ansatz, spectrum: CostSpectrum) -> None:
        plan, self._level, self._phases = ansatz.plan, spectrum.level, spectrum.phases
        starts = list(map(amplitudes_of, plan.initial_states))
        self._start, inner = reduce(np.multiply.outer, starts).ravel(), plan.states
        self._steps = [_Step(self._start, 1, ansatz.mixer_slots[0], None)] if plan.is_global else []
        for state, start, mixer, slot in zip(plan.initial_states, starts, plan.mixers, ansatz.mixer_slots, strict=True):
            inner //= len(start)
            if not plan.is_global:
                pairs = mixer.steps(state)
                self._steps += [_Step(start, inner, slot, each) for each in ([None] if pairs is None else pairs)]
        self.work = int(sum(8 * step.share * plan.states + CALL_WORK for step in self._steps))

    def state_probabilities(self, angles: np.ndarray) -> np.ndarray:
        return np.abs(self._evolve(angles)) ** 2

    def level_probabilities(self, angles: np.ndarray) -> np.ndarray:
        return self._by_level(self.state_probabilities(angles))

    def gradient(self, angles: np.ndarray, loss: LevelLoss) -> tuple[float, np.ndarray]:
        """By the adjoint method."""
        state = self._evolve(angles)
        value, weights = loss(self._by_level(np.abs(state) ** 2))
        both, slopes = np.array([weights[self._level] * state, state]), np.zeros_like(angles)
        for row, slope in zip(angles[::-1], slopes[::-1], strict=True):
            for step in reversed(self._steps):
                slope[step.slot] += step.slope(*both)
                step.apply(both, -row[step.slot])
            slope[: len(self._phases)] = self._phases @ self._by_level(2 * (both[0].conjugate() * both[1]).imag)
            both *= self._factors(-row)
        return value, slopes

    def _evolve(self, angles: np.ndarray) -> np.ndarray:
        state = self._start.astype(complex)
        for row in angles:
            state *= self._factors(row)
            for step in self._steps:
                step.apply(state, row[step.slot])
        return state

    def _factors(self, row: np.ndarray) -> np.ndarray:
        return np.exp(-1j * (row[: len(self._phases)] @ self._phases))[self._level]

    def _by_level(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._level, values, self._phases.shape[1])
