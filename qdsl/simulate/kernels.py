"""Compiled loops over the state.

A mixer step is a row (size, inner, first pair, end pair, slot). It acts on the axis of that size,
with `inner` amplitudes between its entries. A step with no pairs is a Grover mixer.
"""

import numpy as np
from numba import njit

kernel = njit(cache=True, fastmath=True, nogil=True)


@kernel
def turn(state: np.ndarray, level: np.ndarray, factors: np.ndarray) -> None:
    for index in range(len(state)):
        state[index] *= factors[level[index]]


@kernel
def level_probabilities(state: np.ndarray, level: np.ndarray, probabilities: np.ndarray) -> None:
    for index in range(len(state)):
        probabilities[level[index]] += state[index].real ** 2 + state[index].imag ** 2


@kernel
def turn_back(
    state: np.ndarray, adjoint: np.ndarray, level: np.ndarray, factors: np.ndarray, slopes: np.ndarray
) -> None:
    for index in range(len(state)):
        slopes[level[index]] += 2 * (adjoint[index].conjugate() * state[index]).imag
        factor = factors[level[index]].conjugate()
        state[index] *= factor
        adjoint[index] *= factor


@kernel
def mix(state: np.ndarray, steps: np.ndarray, pairs: np.ndarray, angles: np.ndarray) -> None:
    for size, inner, first, end, slot in steps:
        cosine, sine = np.cos(angles[slot]), np.sin(angles[slot])
        pull = complex(cosine - 1, -sine) / size
        for base in range(0, len(state), size * inner):
            if first == end:
                for start in range(base, base + inner):
                    shift = 0j
                    for entry in range(size):
                        shift += state[start + entry * inner]
                    shift *= pull
                    for entry in range(size):
                        state[start + entry * inner] += shift
            for pair in range(first, end):
                left, right = base + pairs[0, pair] * inner, base + pairs[1, pair] * inner
                for lane in range(inner):
                    a, b = state[left + lane], state[right + lane]
                    state[left + lane] = complex(cosine * a.real + sine * b.imag, cosine * a.imag - sine * b.real)
                    state[right + lane] = complex(cosine * b.real + sine * a.imag, cosine * b.imag - sine * a.real)


@kernel
def mix_back(
    state: np.ndarray, adjoint: np.ndarray, steps: np.ndarray, pairs: np.ndarray, angles: np.ndarray, slopes: np.ndarray
) -> None:
    for number in range(len(steps) - 1, -1, -1):
        size, inner, first, end, slot = steps[number]
        overlap = 0j
        for base in range(0, len(state), size * inner):
            if first == end:
                for start in range(base, base + inner):
                    ours, theirs = 0j, 0j
                    for entry in range(size):
                        ours += state[start + entry * inner]
                        theirs += adjoint[start + entry * inner]
                    overlap += theirs.conjugate() * ours / size
            for pair in range(first, end):
                left, right = base + pairs[0, pair] * inner, base + pairs[1, pair] * inner
                for lane in range(inner):
                    overlap += adjoint[left + lane].conjugate() * state[right + lane]
                    overlap += adjoint[right + lane].conjugate() * state[left + lane]
        slopes[slot] += 2 * overlap.imag
        mix(state, steps[number : number + 1], pairs, -angles)
        mix(adjoint, steps[number : number + 1], pairs, -angles)
