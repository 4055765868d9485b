"""Sweeps for a spectrum in which each state is its own level. Tiles and steps are as in `kernels.py`.

They read the tables in the states' order, and make each phase factor as it is needed.
"""

import math

import numpy as np

from qdsl._support.compiled import kernel, part
from qdsl.simulate.kernels import (
    PHASE,
    PREPARE,
    ROWS_AHEAD,
    WRITE_BACK,
    Array,
    copy_rows,
    locate,
    mix_back,
    mix_tile,
)
from qdsl.simulate.packs import WIDE, prefetch

_BLOCK = 256  # states whose phases are worked out at once, in the first-level cache
_COSINE, _SINE = (tuple((-1) ** term / math.factorial(2 * term + odd) for term in range(8)) for odd in (0, 1))

_REORDERED = {"contract", "reassoc"}  # a sum vectorises only if it may be reordered


@part
def _series(terms: tuple[float, ...], x: float) -> float:
    """Estrin's scheme, whose products need not wait for each other as Horner's do."""
    square = x * x
    low = terms[0] + terms[1] * x + (terms[2] + terms[3] * x) * square
    high = terms[4] + terms[5] * x + (terms[6] + terms[7] * x) * square
    return low + high * (square * square)


@part
def _quarter_phases(phases: Array, start: int, angles: Array, cosines: Array, sines: Array) -> None:
    """A fourth root of the phase factor, for as many states from `start` as `sines` has room for."""
    sines[:] = 0.0
    for slot in range(len(phases)):
        row, turns = phases[slot, start:], angles[slot] / (2 * np.pi)
        for index in range(len(sines)):
            sines[index] += turns * row[index]
        for index in range(0, len(sines), 8):
            prefetch(row, _BLOCK + index)
    for index in range(len(sines)):
        sines[index] = (np.rint(sines[index]) - sines[index]) * (np.pi / 2)
    for index in range(len(sines)):
        x = sines[index]
        cosines[index], sines[index] = _series(_COSINE, x * x), x * _series(_SINE, x * x)


@part
def _fourth_power(cosine: float, sine: float) -> complex:
    real, imaginary = cosine * cosine - sine * sine, 2 * cosine * sine
    return complex(real * real - imaginary * imaginary, 2 * real * imaginary)


@part(fastmath=_REORDERED)
def _phase_slope(row: Array, state: Array, adjoint: Array) -> float:
    total = 0.0
    for index in range(len(state)):
        total += row[index] * (adjoint[index].real * state[index].imag - adjoint[index].imag * state[index].real)
    return 2 * total


@part(fastmath=_REORDERED)
def _add_figures(
    amplitudes: Array, energies: Array, objective: Array, feasible: Array, optimal: Array, totals: Array
) -> None:
    energy = cost = on_feasible = on_optimal = 0.0
    for index in range(len(amplitudes)):
        chance = amplitudes[index].real ** 2 + amplitudes[index].imag ** 2
        if_feasible = chance if feasible[index] else 0.0
        energy += chance * energies[index]
        cost += if_feasible * objective[index]
        on_feasible += if_feasible
        on_optimal += chance if optimal[index] else 0.0
    totals[0] += energy
    totals[1] += cost
    totals[2] += on_feasible
    totals[3] += on_optimal


@kernel
def phase_sweep(
    first: int,
    end: int,
    shape: tuple[int, int, int],
    actions: int,
    state: Array,
    phases: Array,
    steps: Array,
    pairs: Array,
    angles: Array,
) -> None:
    """A layer's first sweep, which has stride 1."""
    rows, amplitude = shape[0], len(state) ** -0.5
    cosines, sines = np.empty(_BLOCK), np.empty(_BLOCK)
    for number in range(first, end):
        low, high = number * rows, (number + 1) * rows
        for start in range(low, high, _BLOCK):
            block = state[start : min(start + _BLOCK, high)]
            for index in range(0, _BLOCK, WIDE):
                prefetch(block, _BLOCK + index)
            _quarter_phases(phases, start, angles, cosines, sines[: len(block)])
            if actions & PREPARE:
                for index in range(len(block)):
                    factor = _fourth_power(cosines[index], sines[index])
                    block[index] = complex(amplitude * factor.real, amplitude * factor.imag)
            else:
                for index in range(len(block)):
                    block[index] *= _fourth_power(cosines[index], sines[index])
        mix_tile(state[low:high], steps, pairs, angles, 1)


@kernel
def phase_sweep_back(
    first: int,
    end: int,
    shape: tuple[int, int, int],
    actions: int,
    state: Array,
    adjoint: Array,
    phases: Array,
    steps: Array,
    pairs: Array,
    angles: Array,
    slopes: Array,
) -> None:
    """Undoes `phase_sweep` on the state and on its adjoint. `slopes` gains the derivative by each slot."""
    rows, cosines, sines = shape[0], np.empty(_BLOCK), np.empty(_BLOCK)
    for number in range(first, end):
        low, high = number * rows, (number + 1) * rows
        mix_back(state[low:high], adjoint[low:high], steps, pairs, angles, 1, slopes)
        for start in range(low, high, _BLOCK):
            ours, theirs = state[start : min(start + _BLOCK, high)], adjoint[start:]
            for slot in range(len(phases)):
                slopes[slot] += _phase_slope(phases[slot, start:], ours, theirs)
            if actions & PHASE:
                _quarter_phases(phases, start, angles, cosines, sines[: len(ours)])
                for index in range(len(ours)):
                    factor = _fourth_power(cosines[index], -sines[index])
                    ours[index] *= factor
                    theirs[index] *= factor


@kernel
def measuring_sweep(
    first: int,
    end: int,
    shape: tuple[int, int, int],
    actions: int,
    state: Array,
    probabilities: Array,
    steps: Array,
    pairs: Array,
    angles: Array,
) -> None:
    """A last sweep that sets each state's probability."""
    rows, stride, lanes = shape
    buffer = np.empty(rows * lanes, dtype=np.complex128)
    for number in range(first, end):
        start, width = locate(shape, number)
        tile = buffer[: rows * width]
        copy_rows(state, start, stride, tile, 0, width, rows, width)
        mix_tile(tile, steps, pairs, angles, width)
        for row in range(rows):
            chances, amplitudes = probabilities[start + row * stride :], tile[row * width :]
            for index in range(0, width, 8):
                prefetch(chances, ROWS_AHEAD * stride + index)
            for index in range(width):
                chances[index] = amplitudes[index].real ** 2 + amplitudes[index].imag ** 2
        if actions & WRITE_BACK:
            copy_rows(tile, 0, width, state, start, stride, rows, width)


@kernel
def summing_sweep(
    first: int,
    end: int,
    shape: tuple[int, int, int],
    actions: int,
    state: Array,
    energies: Array,
    objective: Array,
    feasible: Array,
    optimal: Array,
    steps: Array,
    pairs: Array,
    angles: Array,
    totals: Array,
) -> None:
    """A last sweep that stores nothing. `totals` gains the four sums of `SummingEngine.figures`."""
    rows, stride, lanes = shape
    buffer = np.empty(rows * lanes, dtype=np.complex128)
    for number in range(first, end):
        start, width = locate(shape, number)
        tile, sums = buffer[: rows * width], np.zeros(4)
        copy_rows(state, start, stride, tile, 0, width, rows, width)
        mix_tile(tile, steps, pairs, angles, width)
        for row in range(rows):
            at, ahead = start + row * stride, start + (row + ROWS_AHEAD) * stride
            for index in range(ahead, ahead + width, 8):
                prefetch(energies, index)
                prefetch(objective, index)
            for index in range(ahead, ahead + width + 63, 64):
                prefetch(feasible, index)
                prefetch(optimal, index)
            amplitudes = tile[row * width : (row + 1) * width]
            _add_figures(amplitudes, energies[at:], objective[at:], feasible[at:], optimal[at:], sums)
        for place in range(4):
            totals[place] += sums[place]
