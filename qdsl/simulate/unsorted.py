"""The engine for a spectrum in which each state is its own level. It keeps no table of phase factors."""

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.simulate import kernels
from qdsl.simulate.engines import LevelLoss
from qdsl.simulate.kernels import MEASURE, WRITE_BACK
from qdsl.simulate.spectrum import CostSpectrum
from qdsl.simulate.steps import idle_sweep
from qdsl.simulate.tensor import FEWEST_STATES_FOR_THREADS, NO_FACTORS, TensorEngine, thread_count
from qdsl.simulate.unsorted_kernels import measuring_sweep, phase_sweep, phase_sweep_back, summing_sweep


class UnsortedEngine(TensorEngine):
    def __init__(self, ansatz: Ansatz, spectrum: CostSpectrum) -> None:
        super().__init__(ansatz, spectrum)
        self.threads = thread_count() if len(self._level) >= FEWEST_STATES_FOR_THREADS else 1
        if len(self._sweeps) == 1:  # one kernel applies the phase, and another measures
            self._sweeps.append(idle_sweep(len(self._level)))

    def state_probabilities(self, angles: np.ndarray) -> np.ndarray:
        if self._holds(angles):
            return self._last_sweep(np.ascontiguousarray(angles[-1]), MEASURE)
        return self._evolve(angles, MEASURE)

    def gradient(self, angles: np.ndarray, loss: LevelLoss) -> tuple[float, np.ndarray]:
        value, weights = loss(self._evolve(angles, MEASURE | WRITE_BACK))
        slopes, both = np.zeros((len(angles), self.threads, angles.shape[1])), (self._state, self._adjoint)
        for layer, row in reversed(list(enumerate(np.ascontiguousarray(angles)))):
            for sweep in reversed(self._sweeps):
                actions = self._actions(sweep, layer, len(angles), MEASURE)
                if sweep is self._sweeps[0]:
                    self._run(phase_sweep_back, sweep, actions, (*both, self._phases), row, slopes[layer])
                elif len(sweep.steps) or actions & MEASURE:
                    arrays = *both, self._level, NO_FACTORS, weights
                    self._run(kernels.sweep_back, sweep, actions, arrays, row, slopes[layer])
        return value, slopes.sum(axis=1)

    def figures(self, angles: np.ndarray, *tables: np.ndarray) -> np.ndarray:
        totals = np.zeros((self.threads, 4))
        row = self._up_to_the_last_sweep(angles)
        self._run(summing_sweep, self._sweeps[-1], MEASURE, (self._state, *tables), row, totals)
        self._hold(angles)
        return totals.sum(axis=0)

    def _evolve(self, angles: np.ndarray, last_actions: int) -> np.ndarray:
        return self._last_sweep(self._up_to_the_last_sweep(angles), last_actions)

    def _last_sweep(self, row: np.ndarray, actions: int) -> np.ndarray:
        probabilities = np.empty(len(self._level))
        self._run(measuring_sweep, self._sweeps[-1], actions, (self._state, probabilities), row)
        return probabilities

    def _up_to_the_last_sweep(self, angles: np.ndarray) -> np.ndarray:
        """Gives the last layer's angles."""
        for layer, row in enumerate(np.ascontiguousarray(angles)):
            for sweep in self._sweeps:
                actions = self._actions(sweep, layer, len(angles), MEASURE)
                if sweep is self._sweeps[0]:
                    self._run(phase_sweep, sweep, actions, (self._state, self._phases), row)
                elif len(sweep.steps) and not actions & MEASURE:
                    arrays = self._state, self._level, NO_FACTORS
                    self._run(kernels.sweep, sweep, actions, arrays, row, np.empty((self.threads, 0)))
        return np.ascontiguousarray(angles[-1])
