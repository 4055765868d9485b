"""Quantum trajectories (the Monte Carlo wave function method): a shot draws one Kraus operator for each gate."""

import math
from typing import NamedTuple

import numpy as np

from qdsl._support.compiled import kernel, part

NONE, MEASURE = -1, -2  # in place of a step's second qubit


class Component(NamedTuple):
    """Qubits that no gate joins to any others."""

    width: int  # of the state vector
    unmeasured: int  # the steps before the first measurement
    steps: np.ndarray  # a row of two qubits, the first and the end of its operators, and the number of its angle
    operators: np.ndarray  # the Kraus operators of each gate with its noise, the likeliest first
    floors: np.ndarray  # the chance that a step's first operator has at least, in any state
    flips: np.ndarray  # the error of each measurement
    columns: np.ndarray  # of the bindings, for each of its angles


@part(fastmath=True)
def _apply(state: np.ndarray, matrix: np.ndarray, qubit: int, other: int) -> None:
    first = 1 << qubit
    if other == NONE:
        a, b, c, d = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
        for rest in range(len(state) // 2):
            at = rest + (rest & -first)
            x, y = state[at], state[at + first]
            state[at], state[at + first] = a * x + b * y, c * x + d * y
        return
    second = 1 << other
    for rest in range(len(state) // 4):
        at = rest + (rest & -min(first, second))
        at += at & -max(first, second)
        places = at, at + first, at + second, at + first + second
        w, x, y, z = state[places[0]], state[places[1]], state[places[2]], state[places[3]]
        for row in range(4):
            state[places[row]] = matrix[row, 0] * w + matrix[row, 1] * x + matrix[row, 2] * y + matrix[row, 3] * z


@part(fastmath=True)
def _weight(state: np.ndarray) -> float:
    total = 0.0
    for amplitude in state:
        total += amplitude.real**2 + amplitude.imag**2
    return total


@part(fastmath=True)
def _copy(source: np.ndarray, target: np.ndarray, scale: float) -> None:
    for at in range(len(source)):
        target[at] = scale * source[at]


@kernel(fastmath=True)
def _jump(state: np.ndarray, operators: np.ndarray, qubit: int, other: int, draw: float) -> None:
    """Apply the operator that the draw picks, each by its chance in this state."""
    before, trial = state.copy(), state.copy()
    scale = 1 / math.sqrt(_weight(state))
    for operator in operators:
        _copy(before, trial, scale)
        _apply(trial, operator, qubit, other)
        weight = _weight(trial)
        if weight > 0:
            _copy(trial, state, 1.0)
        draw -= weight
        if draw < 0:
            return


@part(fastmath=True)
def _measure(state: np.ndarray, qubit: int, draw: float) -> int:
    """The qubit is left at 0, for the next that needs its place."""
    mask, clear, total = 1 << qubit, 0.0, 0.0
    for at in range(len(state)):
        weight = state[at].real ** 2 + state[at].imag ** 2
        clear, total = clear + (0.0 if at & mask else weight), total + weight
    bit = int(draw * total >= clear)
    scale = 1 / math.sqrt(total - clear if bit else clear)
    for rest in range(len(state) // 2):
        at = rest + (rest & -mask)
        state[at], state[at + mask] = scale * state[at + bit * mask], 0
    return bit


@kernel(fastmath=True)
def sample_shots(component: Component, rows: np.ndarray, shots: int, random: np.random.Generator) -> np.ndarray:
    """Most shots meet no error before the first measurement, and share their state up to there."""
    steps, floors, operators = component.steps, component.floors, component.operators
    bits, draws = np.zeros((len(rows), shots, len(component.flips)), np.uint8), np.zeros(len(steps))
    state, quiet = np.zeros(1 << component.width, np.complex128), np.zeros(1 << component.width, np.complex128)
    for row in range(len(rows)):
        phases, has_quiet = np.exp(1j * rows[row]), False
        for shot in range(shots):
            is_quiet, read = True, 0
            for step in range(len(draws)):
                draws[step] = random.random() if floors[step] < 1 else 0.0
                is_quiet &= step >= component.unmeasured or draws[step] < floors[step]
            start = component.unmeasured if is_quiet and has_quiet else 0
            for at in range(len(state)):
                state[at] = quiet[at] if start else at == 0
            for step in range(start, len(steps)):
                qubit, other, first, end, column = steps[step]
                if step == component.unmeasured and is_quiet and not has_quiet:
                    _copy(state, quiet, 1.0)
                    has_quiet = True
                if other == MEASURE:
                    bits[row, shot, read] = _measure(state, qubit, draws[step]) ^ (
                        random.random() < component.flips[read]
                    )
                    read += 1
                    continue
                if column != NONE:
                    for rest in range(len(state) // 2):
                        state[rest + (rest & -(1 << qubit)) + (1 << qubit)] *= phases[column]
                if draws[step] >= floors[step]:
                    _jump(state, operators[first:end], qubit, other, draws[step])
                elif column == NONE or end > first + 1:
                    _apply(state, operators[first], qubit, other)
    return bits
