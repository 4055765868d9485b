"""A small model's circuit, twice: as a Model for the planner and a backend, and simulated in compiled code.

The model is a QUBO on the moves, held as a matrix with the linear terms on its diagonal and the others below. The
circuit is a warm start that leans toward making no move.
"""

import cmath
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qdsl.compiler.ir.registers.tilted import TiltedBit
from qdsl.model.kinds import Binary
from qdsl.model.model import Decision, Model
from qdsl.model.numbers import exact
from qdsl.model.polynomial import without_zeros
from qdsl.options.bundle import Options
from qdsl.running.compilation import Compilation
from qdsl.search.general.network import inner
from qdsl.search.general.tuning import Tuning
from qdsl.search.settings import UNIFORM
from qdsl.simulate.kernels import kernel


class Circuit(NamedTuple):
    """With no layers and a tilt of one half, it guesses uniformly."""

    tilt: float
    gamma: np.ndarray
    beta: np.ndarray
    is_coupled: bool = True  # False for the `uncoupled` control


def circuit_for(depth: int, tuning: Tuning, baseline: str | None = None) -> Circuit:
    if baseline == UNIFORM:
        return guessing()
    along = np.linspace(0, 1, depth) if depth > 1 else np.array([0.5])
    gamma = tuning.first_gamma + along * (tuning.last_gamma - tuning.first_gamma)
    beta = tuning.first_beta + along * (tuning.last_beta - tuning.first_beta)
    return Circuit(tuning.tilt, gamma, beta, baseline is None)


def guessing() -> Circuit:
    return Circuit(0.5, np.zeros(0), np.zeros(0))


def compiled(qubo: np.ndarray, circuit: Circuit, device: Any) -> Compilation:
    bits = range(len(qubo))
    terms = {tuple(sorted({a, b})): exact(float(qubo[a, b])) for a in bits for b in range(a + 1)}
    model = Model("moves", tuple(Decision("move", (bit,), Binary(), bit) for bit in bits), without_zeros(terms))
    angles = {"gamma": circuit.gamma.tolist(), "beta": circuit.beta.tolist()}
    compilation = Compilation(model, Options().replaced(backend=device, reduce=False, **angles))
    plan = compilation.ansatz.plan
    registers = tuple(TiltedBit(register.qubits, 0, circuit.tilt) for register in plan.registers)
    compilation.ansatz = replace(compilation.ansatz, plan=replace(plan, registers=registers))
    return compilation


def scratch_for(size: int) -> np.ndarray:
    """Rows for the real and imaginary parts of the state, its next copy, the phases and one qubit's field."""
    return np.zeros((8, 2**size + 16), np.float32)  # the padding keeps the rows in different sets of the cache


def probabilities(qubo: np.ndarray, circuit: Circuit) -> np.ndarray:
    """Of each outcome, whose bit b says whether move b is made."""
    scratch = scratch_for(len(qubo))
    _simulate(qubo, len(qubo), circuit, scratch)
    return scratch[0, : 2 ** len(qubo)].astype(float)


@kernel
def _simulate(qubo: np.ndarray, size: int, circuit: Circuit, scratch: np.ndarray) -> None:
    simulate(qubo, size, circuit, scratch)


@inner
def _doubled(real: np.ndarray, imaginary: np.ndarray, count: int, factor: complex) -> None:
    """The second `count` entries become the first, times the factor."""
    c, s = np.float32(factor.real), np.float32(factor.imag)
    upper_real, upper_imaginary = real[count:], imaginary[count:]
    for at in range(count):
        x, y = real[at], imaginary[at]
        upper_real[at], upper_imaginary[at] = x * c - y * s, x * s + y * c


@inner
def _multiply(scratch: np.ndarray, left: int, right: int, target: int, shift: int, count: int) -> None:
    a, b, c, d = scratch[left], scratch[left + 1], scratch[right], scratch[right + 1]
    real, imaginary = scratch[target, shift:], scratch[target + 1, shift:]
    for at in range(count):
        w, x, y, z = a[at], b[at], c[at], d[at]
        real[at], imaginary[at] = w * y - x * z, w * z + x * y


@inner
def _turn(source: np.ndarray, target: np.ndarray, half: int, c: float, s: float) -> None:
    """Turn the lowest qubit about Y, and make it the highest. So every qubit's loop is the same, and vectorises."""
    upper = target[half:]
    for at in range(half):
        x, y = source[2 * at], source[2 * at + 1]
        target[at], upper[at] = c * x - s * y, s * x + c * y


@inner
def _simulate_uncoupled(qubo: np.ndarray, size: int, circuit: Circuit, chances: np.ndarray) -> None:
    """The product of `uncoupled.bit_chances`."""
    stay, move, chances[0] = math.sqrt(1 - circuit.tilt), math.sqrt(circuit.tilt), 1
    for qubit in range(size):
        field = 0.0
        for other in range(size):
            field += qubo[max(qubit, other), min(qubit, other)] * (1.0 if other == qubit else 0.5)
        zero, one = complex(stay), complex(move)
        for layer in range(len(circuit.gamma)):
            one *= cmath.rect(1.0, -circuit.gamma[layer] * field)
            shift = (cmath.rect(1.0, -2 * circuit.beta[layer]) - 1) * (stay * zero + move * one)
            zero, one = zero + stay * shift, one + move * shift
        chance, upper = np.float32(one.real**2 + one.imag**2), chances[1 << qubit :]
        for at in range(1 << qubit):
            upper[at] = chances[at] * chance
            chances[at] -= upper[at]


@inner
def simulate(qubo: np.ndarray, size: int, circuit: Circuit, scratch: np.ndarray) -> None:
    """Leave the outcomes' probabilities in the first row of `scratch`.

    A mixer is a real rotation between two turns about Z, and those go into the phases beside it.
    """
    if not circuit.is_coupled:
        _simulate_uncoupled(qubo, size, circuit, scratch[0])
        return
    states, tilt = 1 << size, circuit.tilt
    state, spare, phases, field = np.int64(0), np.int64(2), np.int64(4), np.int64(6)
    scratch[state, 0], scratch[state + 1, 0] = (1 - tilt) ** (size / 2), 0
    for qubit in range(size):
        _doubled(scratch[state], scratch[state + 1], 1 << qubit, complex(math.sqrt(tilt / (1 - tilt))))
    owed = 0.0
    for layer in range(len(circuit.gamma)):
        gamma, beta = circuit.gamma[layer], circuit.beta[layer]
        stay = complex(math.cos(beta), -math.sin(beta) * (1 - 2 * tilt))
        cross, twist = 2 * math.sin(beta) * math.sqrt(tilt * (1 - tilt)), -cmath.phase(stay)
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
        _multiply(scratch, state, phases, spare, np.int64(0), states)
        state, spare = spare, state
        for _ in range(size):
            for part in range(2):
                _turn(
                    scratch[state + part], scratch[spare + part], states // 2, np.float32(abs(stay)), np.float32(cross)
                )
            state, spare = spare, state
    real, imaginary, chances = scratch[state], scratch[state + 1], scratch[0]
    for at in range(states):
        chances[at] = real[at] * real[at] + imaginary[at] * imaginary[at]
