"""State-vector simulation of warm-started QAOA for a QUBO of up to 16 bits, in single precision.

The QUBO is a matrix with the linear terms on its diagonal and the others below.
"""

import cmath
import math

import numpy as np

from qdsl._support.compiled import kernel, part
from qdsl.simulate.subproblems.layers import Layers


def scratch_for(size: int) -> np.ndarray:
    """Rows for the real and imaginary parts of the state, its next copy, the phases and one qubit's field."""
    return np.zeros((8, 2**size + 16), np.float32)  # the padding keeps the rows in different sets of the cache


def probabilities(qubo: np.ndarray, layers: Layers) -> np.ndarray:
    """Of each outcome, whose bit b says whether bit b is 1."""
    scratch = scratch_for(len(qubo))
    _simulate(qubo, len(qubo), layers, scratch)
    return scratch[0, : 2 ** len(qubo)].astype(float)


@kernel
def _simulate(qubo: np.ndarray, size: int, layers: Layers, scratch: np.ndarray) -> None:
    simulate(qubo, size, layers, scratch)


@part
def _doubled(real: np.ndarray, imaginary: np.ndarray, count: int, factor: complex) -> None:
    """The second `count` entries become the first, times the factor."""
    c, s = np.float32(factor.real), np.float32(factor.imag)
    upper_real, upper_imaginary = real[count:], imaginary[count:]
    for at in range(count):
        x, y = real[at], imaginary[at]
        upper_real[at], upper_imaginary[at] = x * c - y * s, x * s + y * c


@part
def _multiply(scratch: np.ndarray, left: int, right: int, target: int, shift: int, count: int) -> None:
    a, b, c, d = scratch[left], scratch[left + 1], scratch[right], scratch[right + 1]
    real, imaginary = scratch[target, shift:], scratch[target + 1, shift:]
    for at in range(count):
        w, x, y, z = a[at], b[at], c[at], d[at]
        real[at], imaginary[at] = w * y - x * z, w * z + x * y


@part
def _turn(source: np.ndarray, target: np.ndarray, half: int, c: np.float32, s: np.float32) -> None:
    """Turn the lowest qubit about Y, and make it the highest. So every qubit's loop is the same, and vectorises."""
    upper = target[half:]
    for at in range(half):
        x, y = source[2 * at], source[2 * at + 1]
        target[at], upper[at] = c * x - s * y, s * x + c * y


@part
def _simulate_uncoupled(qubo: np.ndarray, size: int, layers: Layers, chances: np.ndarray) -> None:
    """The product of `uncoupled.bit_chances`."""
    stay, move, chances[0] = math.sqrt(1 - layers.warm_start), math.sqrt(layers.warm_start), 1
    for qubit in range(size):
        field = 0.0
        for other in range(size):
            field += qubo[max(qubit, other), min(qubit, other)] * (1.0 if other == qubit else 0.5)
        zero, one = complex(stay), complex(move)
        for layer in range(len(layers.gamma)):
            one *= cmath.rect(1.0, -layers.gamma[layer] * field)
            shift = (cmath.rect(1.0, -2 * layers.beta[layer]) - 1) * (stay * zero + move * one)
            zero, one = zero + stay * shift, one + move * shift
        chance, upper = np.float32(one.real**2 + one.imag**2), chances[1 << qubit :]
        for at in range(1 << qubit):
            upper[at] = chances[at] * chance
            chances[at] -= upper[at]


@part
def simulate(qubo: np.ndarray, size: int, layers: Layers, scratch: np.ndarray) -> None:
    """Leave the outcomes' probabilities in the first row of `scratch`.

    A mixer is a real rotation between two turns about Z, and those go into the phases beside it.
    """
    if not layers.is_coupled:
        _simulate_uncoupled(qubo, size, layers, scratch[0])
        return
    states, chance = 1 << size, layers.warm_start
    state, spare, phases, field = 0, 2, 4, 6
    scratch[state, 0], scratch[state + 1, 0] = (1 - chance) ** (size / 2), 0
    for qubit in range(size):
        _doubled(scratch[state], scratch[state + 1], 1 << qubit, complex(math.sqrt(chance / (1 - chance))))
    owed = 0.0
    for layer in range(len(layers.gamma)):
        gamma, beta = layers.gamma[layer], layers.beta[layer]
        stay = complex(math.cos(beta), -math.sin(beta) * (1 - 2 * chance))
        cross, twist = 2 * math.sin(beta) * math.sqrt(chance * (1 - chance)), -cmath.phase(stay)
        before, owed = owed + twist + math.pi / 2, twist - math.pi / 2
        scratch[phases, 0], scratch[phases + 1, 0] = 1, 0
        for qubit in range(size):
            angle = before - gamma * qubo[qubit, qubit]
            scratch[field, 0], scratch[field + 1, 0] = math.cos(angle), math.sin(angle)
            for other in range(qubit):
                angle = -gamma * qubo[qubit, other]
                factor = complex(math.cos(angle), math.sin(angle)) if angle else 1 + 0j
                _doubled(scratch[field], scratch[field + 1], 1 << other, factor)
            _multiply(scratch, phases, field, phases, 1 << qubit, 1 << qubit)
        _multiply(scratch, state, phases, spare, 0, states)
        state, spare = spare, state
        for _ in range(size):
            for half in range(2):
                _turn(
                    scratch[state + half], scratch[spare + half], states // 2, np.float32(abs(stay)), np.float32(cross)
                )
            state, spare = spare, state
    real, imaginary, chances = scratch[state], scratch[state + 1], scratch[0]
    for at in range(states):
        chances[at] = real[at] * real[at] + imaginary[at] * imaginary[at]
