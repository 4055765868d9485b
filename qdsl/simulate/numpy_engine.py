"""The engine for small states, which needs no compiling. The kernels are tested against it.

A layer is a few stages, each diagonal in its own basis: first the cost, then every register's first mixer step, then
every register's second, and so on. Between stages the basis changes by a Kronecker product of small matrices.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise, zip_longest
from math import prod

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.simulate.engines import LevelLoss, layer_work
from qdsl.simulate.spectrum import CostSpectrum
from qdsl.simulate.steps import mixer_steps

LONGEST_MERGED_AXIS = 16  # merging saves calls and costs arithmetic; from 8 to 64 the times hardly differ
# Multiplications in a layer. Up to here, a default training loses about as much time as loading Numba would take.
# Found by timing both engines' gradients on the bundled models, and on 8 to 13 free bits.
MOST_WORK = 2**18


def is_small(ansatz: Ansatz) -> bool:
    """By size alone, never by what is cached: the two engines round differently, and a seed must give one run."""
    states = ansatz.plan.states
    if states > MOST_WORK:
        return False
    steps = mixer_steps(ansatz)[0]
    stages = 1 + max(Counter(map(tuple, steps[:, :2].tolist())).values())
    sizes = [size for size, _ in _axes(steps, states)]
    return states * stages * sum(prod(sizes[run]) for run in _runs(sizes)) <= MOST_WORK


class NumpyEngine:
    """`start` has an amplitude for each state, and is the uniform superposition by default."""

    def __init__(self, ansatz: Ansatz, spectrum: CostSpectrum, start: np.ndarray | None = None) -> None:
        steps, pairs = mixer_steps(ansatz)
        states, self._level, self._levels = len(spectrum.level), spectrum.level, len(spectrum.sizes)
        self._start = np.full(states, states**-0.5, complex) if start is None else np.asarray(start, complex)
        self.work = layer_work(steps, spectrum)
        stages = list(_mixer_stages(steps, pairs, states, ansatz.slots))
        cost = np.zeros((ansatz.slots, states))
        cost[: len(spectrum.phases)] = spectrum.phases[:, spectrum.level]
        # Each slot's eigenvalue, by stage and state. Few columns differ, so few exponentials are needed.
        self._rates = np.hstack([cost, *(rates for _, rates in stages)])
        self._distinct, columns = np.unique(self._rates, axis=1, return_inverse=True)
        self._columns = columns.reshape(-1, states)
        standard = [np.eye(size) for size, _ in _axes(steps, states)]
        bases = [standard, *(basis for basis, _ in stages), standard]
        self._changes = [_merged([a.T @ b for a, b in zip(*both, strict=True)]) for both in pairwise(bases)]
        self._changes_back = [[matrix.T.copy() for matrix in change] for change in self._changes]

    def amplitudes(self, angles: np.ndarray) -> np.ndarray:
        return self._evolve(self._factors(angles))[0]

    def state_probabilities(self, angles: np.ndarray) -> np.ndarray:
        return np.abs(self.amplitudes(angles)) ** 2

    def level_probabilities(self, angles: np.ndarray) -> np.ndarray:
        return np.bincount(self._level, self.state_probabilities(angles), self._levels)

    def gradient(self, angles: np.ndarray, loss: LevelLoss) -> tuple[float, np.ndarray]:
        """By the adjoint method: the loss's bra goes back through the stages, and meets the state at each."""
        factors = self._factors(angles)
        state, met = self._evolve(factors)
        value, weights = loss(np.bincount(self._level, np.abs(state) ** 2, self._levels))
        bra = weights[self._level] * state.conjugate()
        for stage in reversed(range(len(factors))):
            bra = _changed(bra, self._changes_back[stage % len(self._changes)])
            met[stage] *= bra
            bra = bra * factors[stage]
        return value, 2 * met.imag.reshape(len(angles), self._rates.shape[1]) @ self._rates.T

    def _factors(self, angles: np.ndarray) -> np.ndarray:
        """A row of phase factors for each stage of each layer."""
        return np.exp(-1j * (angles @ self._distinct)).take(self._columns, axis=1).reshape(-1, len(self._start))

    def _evolve(self, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The last state, and the state after each stage in that stage's basis."""
        state, passed = self._start, np.empty_like(factors)
        for stage, row in enumerate(passed):
            state = _changed(np.multiply(state, factors[stage], out=row), self._changes[stage % len(self._changes)])
        return state, passed


def _axes(steps: np.ndarray, states: int) -> list[tuple[int, int]]:
    """The size of each, and the amplitudes between its entries, outermost first."""
    strides = sorted({1, states, *steps[:, 1].tolist(), *(steps[:, 0] * steps[:, 1]).tolist()}, reverse=True)
    return [(outer // inner, inner) for outer, inner in pairwise(strides)]


def _mixer_stages(
    steps: np.ndarray, pairs: np.ndarray, states: int, slots: int
) -> Iterator[tuple[list[np.ndarray], np.ndarray]]:
    """For each stage, the eigenvectors on each axis, and each slot's eigenvalue for each state."""
    axes, by_axis = _axes(steps, states), defaultdict(list)
    for size, inner, first, end, slot in steps.tolist():
        by_axis[size, inner].append((pairs[first:end], slot))
    for stage in zip_longest(*(by_axis[axis] for axis in axes)):
        basis, rates = [np.eye(size) for size, _ in axes], np.zeros((slots, states))
        for number, ((size, inner), step) in enumerate(zip(axes, stage, strict=True)):
            if step:
                values, basis[number] = np.linalg.eigh(_generator(size, step[0]))
                rates[step[1]].reshape(-1, size, inner)[:] += np.rint(values)[:, None]  # they are -1, 0 or 1
        yield basis, rates


def _generator(size: int, pairs: np.ndarray) -> np.ndarray:
    """It exchanges the pairs or, as a Grover mixer's does, projects on the uniform state."""
    if not len(pairs):
        return np.full((size, size), 1 / size)
    matrix = np.zeros((size, size))
    matrix[pairs, pairs[:, ::-1]] = 1
    return matrix


def _runs(sizes: list[int]) -> Iterator[slice]:
    """Neighbouring axes that are short enough to share one matrix."""
    first = 0
    for end in range(1, len(sizes) + 1):
        if end == len(sizes) or prod(sizes[first : end + 1]) > LONGEST_MERGED_AXIS:
            yield slice(first, end)
            first = end


def _merged(matrices: list[np.ndarray]) -> list[np.ndarray]:
    return [reduce(np.kron, matrices[run]).astype(complex) for run in _runs(list(map(len, matrices)))]


def _changed(state: np.ndarray, matrices: list[np.ndarray]) -> np.ndarray:
    """Each matrix acts on the first axis, which then becomes the last. After all of them the order is as before."""
    for matrix in matrices:
        state = state.reshape(len(matrix), -1).T.dot(matrix)
    return state.ravel()
