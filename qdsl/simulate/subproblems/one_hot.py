"""State-vector simulation of QAOA for a QUBO on a few one-hot registers, in their subspace and in single precision.

Each register starts in its W state and has a Grover mixer. In a state's number, register 0 is the lowest digit.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from qdsl._support.compiled import kernel, part
from qdsl.simulate.subproblems.layers import CHOICES, Layers


def scratch_for(size: int) -> np.ndarray:
    """Rows for the real and imaginary parts of the state and of its next copy, the energies and one choice's field."""
    return np.zeros((6, CHOICES**size + 16), np.float32)


def probabilities(qubo: np.ndarray, sizes: Sequence[int], layers: Layers) -> np.ndarray:
    scratch = scratch_for(len(sizes))
    _simulate(qubo, np.array(sizes), len(sizes), layers, scratch)
    return scratch[0, : math.prod(sizes)].astype(float)


@kernel
def _simulate(qubo: np.ndarray, sizes: np.ndarray, count: int, layers: Layers, scratch: np.ndarray) -> None:
    simulate(qubo, sizes, count, layers, scratch)


@part
def _energies(qubo: np.ndarray, sizes: np.ndarray, count: int, energies: np.ndarray, field: np.ndarray) -> int:
    energies[0], states = 0, 1
    for register in range(count):
        for choice in range(sizes[register] - 1, -1, -1):
            row, filled = qubo[register * CHOICES + choice], 1
            field[0] = row[register * CHOICES + choice]
            for earlier in range(register):
                for rival in range(sizes[earlier] - 1, -1, -1):
                    coupling = np.float32(row[earlier * CHOICES + rival])
                    for at in range(filled):
                        field[rival * filled + at] = field[at] + coupling
                filled *= sizes[earlier]
            for at in range(states):
                energies[choice * states + at] = energies[at] + field[at]
        states *= sizes[register]
    return states


@part
def _phase(real: np.ndarray, imaginary: np.ndarray, energies: np.ndarray, states: int, gamma: float) -> None:
    """The C library's sine does not vectorise, so this squares a series at half the angle."""
    turns, one = np.float32(gamma / math.tau), np.float32(1)
    for at in range(states):
        x = (np.rint(energies[at] * turns) - energies[at] * turns) * np.float32(math.pi)
        c = s = one
        for order in range(6, 0, -1):
            c = one - c * (x * x) * np.float32(1 / ((2 * order - 1) * 2 * order))
            s = one - s * (x * x) * np.float32(1 / (2 * order * (2 * order + 1)))
        s *= x
        c, s, a, b = c * c - s * s, c * s + c * s, real[at], imaginary[at]
        real[at], imaginary[at] = a * c - b * s, a * s + b * c


@part
def _mix(scratch: np.ndarray, source: int, states: int, size: int, cosine: float, sine: float) -> None:
    """Mix the lowest register, and make it the highest. So every register's loop is the same."""
    real, imaginary, rest = scratch[source], scratch[source + 1], states // size
    c, s = np.float32((cosine - 1) / size), np.float32(-sine / size)
    shift_real, shift_imaginary = scratch[5, :rest], scratch[5, rest:]
    if size == CHOICES:  # a constant stride vectorises
        for at in range(rest):
            x = real[4 * at] + real[4 * at + 1] + real[4 * at + 2] + real[4 * at + 3]
            y = imaginary[4 * at] + imaginary[4 * at + 1] + imaginary[4 * at + 2] + imaginary[4 * at + 3]
            shift_real[at], shift_imaginary[at] = x * c - y * s, x * s + y * c
    else:
        for at in range(rest):
            x = y = np.float32(0)
            for entry in range(size * at, size * at + size):
                x, y = x + real[entry], y + imaginary[entry]
            shift_real[at], shift_imaginary[at] = x * c - y * s, x * s + y * c
    for entry in range(size):
        new_real, new_imaginary = scratch[2 - source, entry * rest :], scratch[3 - source, entry * rest :]
        old_real, old_imaginary, stride = real[entry:], imaginary[entry:], np.uint64(size)
        for place in range(np.uint64(rest)):
            new_real[place] = old_real[stride * place] + shift_real[place]
            new_imaginary[place] = old_imaginary[stride * place] + shift_imaginary[place]


@part
def _simulate_uncoupled(qubo: np.ndarray, sizes: np.ndarray, count: int, layers: Layers, scratch: np.ndarray) -> None:
    """The product of `uncoupled.choice_chances`."""
    chances, real, imaginary, fields = scratch[0], scratch[2], scratch[3], scratch[4]
    chances[0], states = 1, 1
    for register in range(count):
        size = sizes[register]
        for choice in range(size):
            row = register * CHOICES + choice
            real[choice], imaginary[choice], fields[choice] = 1 / math.sqrt(size), 0, qubo[row, row]
            for other in range(count if len(layers.gamma) else 0):
                for column in range(other * CHOICES, other * CHOICES + sizes[other] * (other != register)):
                    fields[choice] += qubo[max(row, column), min(row, column)] / sizes[other]
        for layer in range(len(layers.gamma)):
            shift = 0j
            for choice in range(size):
                turn = cmath.rect(1.0, -layers.gamma[layer] * fields[choice])
                amplitude = complex(real[choice], imaginary[choice]) * turn
                real[choice], imaginary[choice], shift = amplitude.real, amplitude.imag, shift + amplitude
            shift *= (cmath.rect(1.0, -layers.beta[layer]) - 1) / size
            for choice in range(size):
                real[choice], imaginary[choice] = real[choice] + shift.real, imaginary[choice] + shift.imag
        for choice in range(size - 1, -1, -1):
            chance = real[choice] * real[choice] + imaginary[choice] * imaginary[choice]
            for at in range(states):
                chances[choice * states + at] = chances[at] * chance
        states *= size


@part
def simulate(qubo: np.ndarray, sizes: np.ndarray, count: int, layers: Layers, scratch: np.ndarray) -> None:
    """Leave the states' probabilities in the first row of `scratch`."""
    if not layers.is_coupled:
        _simulate_uncoupled(qubo, sizes, count, layers, scratch)
        return
    states, source = _energies(qubo, sizes, count, scratch[4], scratch[5]), 0
    scratch[0, :states], scratch[1, :states] = 1 / math.sqrt(states), 0
    for layer in range(len(layers.gamma)):
        _phase(scratch[source], scratch[source + 1], scratch[4], states, layers.gamma[layer])
        cosine, sine = math.cos(layers.beta[layer]), math.sin(layers.beta[layer])
        for register in range(count):
            if sizes[register] > 1:
                _mix(scratch, source, states, sizes[register], cosine, sine)
                source = 2 - source
    real, imaginary, chances = scratch[source], scratch[source + 1], scratch[0]
    for at in range(states):
        chances[at] = real[at] * real[at] + imaginary[at] * imaginary[at]
