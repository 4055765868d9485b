"""The XY mixer, and its like for permutations: a product of partial swaps, one for each of a register's moves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qdsl.compiler.ir.gates import Angle, Gates
from qdsl.compiler.ir.mixers.mixer import Mixer
from qdsl.compiler.ir.registers.at_most_one import AtMostOne
from qdsl.compiler.ir.registers.injection import Injection
from qdsl.compiler.ir.registers.k_hot import KHot
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.ir.registers.permutation import Permutation
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.ir.states.initial_state import InitialState


@dataclass(frozen=True)
class XYMixer(Mixer):
    name = "xy"

    def suits(self, register: Register) -> bool:
        return isinstance(register, OneHot | AtMostOne | KHot | Permutation | Injection)

    def add_gates(self, gates: Gates, states: Sequence[InitialState], beta: Angle) -> None:
        (state,) = states
        for move in state.register.moves:
            state.register.move_gates(gates, move, beta)

    def steps(self, state: InitialState) -> list[np.ndarray]:
        return state.register.move_pairs()

    def moved(self, register: Register, bits: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return _exchanged(register, bits, random)

    def angle_scale(self, register: Register) -> float:
        """1 for a ring. It grows with the root of the exchanges that meet at a step."""
        if isinstance(register, Injection):
            return max(1, len(register.moves) / register.values) ** 0.5
        return max(1, len(register.moves) / register.steps) ** 0.5 if isinstance(register, Permutation) else 1.0

    def spectral_width(self, register: Register) -> float:
        return 2 * max(1.0, len(register.moves) / len(register.qubits) ** 0.5) ** 0.5


def _exchanged(register: Register, bits: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """After one of the moves that change the state."""
    count = bits.shape[1]
    if not register.moves:
        return bits
    if isinstance(register, Permutation):
        steps = register.steps
        orders = np.tile(np.arange(steps), (len(register.moves), 1))
        for order, (a, b, length) in zip(orders, register.moves, strict=True):
            order[a : a + length], order[b : b + length] = range(b, b + length), range(a, a + length)
        chosen = orders[random.integers(len(orders), size=count)].T[:, None]
        return np.take_along_axis(bits.reshape(steps, steps, count), chosen, axis=0).reshape(-1, count)
    if isinstance(register, Injection):
        return _exchanged_values(register, bits, random)
    bits = np.vstack([bits, ~bits.any(axis=0)])  # the last row is "none"
    pairs = np.array(register.moves).T
    is_change = bits[pairs[0]] != bits[pairs[1]]
    move = (is_change * (1 + random.random(is_change.shape, dtype=np.float32))).argmax(axis=0)
    (a, b), states = pairs[:, move], np.arange(count)
    bits[a, states], bits[b, states] = bits[b, states], bits[a, states]
    return bits[:-1]


def _exchanged_values(register: Injection, bits: np.ndarray, random: np.random.Generator) -> np.ndarray:
    grid, states = bits.reshape(register.steps, register.values, -1), np.arange(bits.shape[1])
    orders, is_used = grid.argmax(axis=1), grid.max(axis=0)
    axis, a, b = np.array(register.moves).T
    is_change = (axis == 0)[:, None] | is_used[a] | is_used[b]
    move = (is_change * (1 + random.random(is_change.shape, dtype=np.float32))).argmax(axis=0)
    # Two steps trade places by trading their values.
    a, b = (np.where(axis[move], end[move], orders[end[move] % register.steps, states]) for end in (a, b))
    orders = np.where(orders == a, b, np.where(orders == b, a, orders))
    return (orders[:, None] == np.arange(register.values)[:, None]).reshape(bits.shape)
