"""The compiled state vector engine: one amplitude for each reachable state, with an axis for each register."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.simulate import kernels
from qdsl.simulate.engines import LevelLoss, layer_work
from qdsl.simulate.kernels import MEASURE, PHASE, PREPARE, WRITE_BACK
from qdsl.simulate.spectrum import CostSpectrum
from qdsl.simulate.steps import TILE, Sweep, in_sweeps, mixer_steps

FEWEST_STATES_FOR_THREADS = 2**18
NO_FACTORS = np.empty(0, dtype=complex)
_CACHE_LINE = 64


def thread_count() -> int:
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdigit():
            return max(1, int(os.environ[name]))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class TensorEngine:
    """It reuses its arrays, so one engine serves one caller at a time."""

    def __init__(self, ansatz: Ansatz, spectrum: CostSpectrum) -> None:
        self._level, self._phases = spectrum.level, spectrum.phases
        states, levels = len(spectrum.level), len(spectrum.sizes)
        steps, self._pairs = mixer_steps(ansatz)
        self._sweeps = in_sweeps(steps, states)
        self._held: np.ndarray | None = None  # the angles for which the state lacks only its last sweep
        # Each thread tallies the levels for itself, which must stay small beside the state.
        self.threads = min(thread_count(), 2 * states // levels) if states >= FEWEST_STATES_FOR_THREADS else 1
        self.work = layer_work(steps, spectrum)

    def level_probabilities(self, angles: np.ndarray) -> np.ndarray:
        probabilities = self._evolve(angles, MEASURE)
        self._hold(angles)
        return probabilities

    def state_probabilities(self, angles: np.ndarray) -> np.ndarray:
        if self._holds(angles):
            arrays, unused = (self._state, self._level, NO_FACTORS), np.empty((self.threads, 0))
            self._run(kernels.sweep, self._sweeps[-1], WRITE_BACK, arrays, np.ascontiguousarray(angles[-1]), unused)
        else:
            self._evolve(angles, WRITE_BACK)
        probabilities = np.empty(len(self._state))
        for start in range(0, len(probabilities), TILE):
            squares = np.square(self._state[start : start + TILE].view(float))
            np.add(squares[::2], squares[1::2], out=probabilities[start : start + TILE])
        return probabilities

    def gradient(self, angles: np.ndarray, loss: LevelLoss) -> tuple[float, np.ndarray]:
        """By the adjoint method, which undoes each layer and so stores no earlier state."""
        value, weights = loss(self._evolve(angles, MEASURE | WRITE_BACK))
        slopes, (phase_slots, levels) = np.empty_like(angles), self._phases.shape
        for layer, row in reversed(list(enumerate(np.ascontiguousarray(angles)))):
            factors, tallies = self._factors(row), np.zeros((self.threads, len(row) + levels))
            for sweep in reversed(self._sweeps):
                actions = self._actions(sweep, layer, len(angles), MEASURE)
                arrays = self._state, self._adjoint, self._level, factors, weights
                self._run(kernels.sweep_back, sweep, actions, arrays, row, tallies)
            total = tallies.sum(axis=0)
            slopes[layer] = total[: len(row)]
            slopes[layer, :phase_slots] = self._phases @ total[len(row) :]
        return value, slopes

    def _hold(self, angles: np.ndarray) -> None:
        """A sweep that only measures works on copies, so the samples that follow need repeat only that sweep."""
        self._held = angles.copy() if len(angles) and len(self._sweeps) > 1 else None

    def _holds(self, angles: np.ndarray) -> bool:
        return self._held is not None and np.array_equal(self._held, angles)

    def _evolve(self, angles: np.ndarray, last_actions: int) -> np.ndarray:
        tallies = np.zeros((self.threads, self._phases.shape[1]))
        for layer, row in enumerate(np.ascontiguousarray(angles)):
            factors = self._factors(row)
            if layer == 0:
                factors *= len(self._level) ** -0.5
            for sweep in self._sweeps:
                actions = self._actions(sweep, layer, len(angles), last_actions)
                self._run(kernels.sweep, sweep, actions, (self._state, self._level, factors), row, tallies)
        return tallies.sum(axis=0)

    def _actions(self, sweep: Sweep, layer: int, depth: int, last_actions: int) -> int:
        phase = (PHASE if layer else PREPARE) if sweep is self._sweeps[0] else 0
        return phase | (last_actions if sweep is self._sweeps[-1] and layer == depth - 1 else WRITE_BACK)

    def _factors(self, row: np.ndarray) -> np.ndarray:
        factors = np.empty(self._phases.shape[1], dtype=complex)
        kernels.unit_phases(row[: len(self._phases)] @ self._phases, factors)
        return factors

    def _run(
        self,
        kernel: Callable[..., None],
        sweep: Sweep,
        actions: int,
        arrays: Any,
        row: np.ndarray,
        *tallies: np.ndarray,
    ) -> None:
        self._held = None

        def run_share(share: int) -> None:
            first, end = sweep.tiles * share // self.threads, sweep.tiles * (share + 1) // self.threads
            own = (tally[share] for tally in tallies)
            kernel(first, end, sweep.shape, actions, *arrays, sweep.steps, self._pairs, row, *own)

        if self.threads == 1:
            run_share(0)
        else:
            with ThreadPoolExecutor(self.threads) as pool:
                list(pool.map(run_share, range(self.threads)))

    @cached_property
    def _state(self) -> np.ndarray:
        return _aligned(len(self._level), 0)

    @cached_property
    def _adjoint(self) -> np.ndarray:
        return _aligned(len(self._level), 21)  # out of step with the state in the cache's sets


def _aligned(size: int, lines: int) -> np.ndarray:
    """Amplitudes that start so many cache lines into a page, so that no pack straddles two lines."""
    raw = np.empty(16 * size + 2 * 4096, dtype=np.uint8)
    start = -raw.ctypes.data % 4096 + lines * _CACHE_LINE
    return raw[start : start + 16 * size].view(complex)
