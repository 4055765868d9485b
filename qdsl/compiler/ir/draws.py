"""Random states of a plan's registers, and the mixers' moves from them, without listing any register's states."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.registers.at_most_one import AtMostOne
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.registers.injection import Injection
from qdsl.compiler.ir.registers.integer import Integer
from qdsl.compiler.ir.registers.k_hot import KHot
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.ir.registers.permutation import Permutation
from qdsl.compiler.ir.registers.register import Register


def extent(register: Register) -> int:
    """How many choices a register holds: a k-hot one has one for each qubit, and a permutation one for each step."""
    if isinstance(register, Permutation | Injection):
        return register.steps
    return len(register.qubits) if isinstance(register, KHot) else 1


class Draws:
    """Bits have a row for each qubit and a column for each state. Registers of one shape are drawn together."""

    def __init__(self, plan: Plan, random: np.random.Generator) -> None:
        self._random, self._width = random, plan.width
        alike = defaultdict(list)
        for register, mixer in zip(plan.registers, plan.mixers, strict=True):
            alike[replace(register, qubits=tuple(range(len(register.qubits)))), mixer].append(register.qubits)
        self._groups = [(shape, mixer, np.array(qubits).T) for (shape, mixer), qubits in alike.items()]
        self.owner = np.repeat(np.arange(len(plan.registers)), [len(each.qubits) for each in plan.registers])
        extents = np.array([extent(register) for register in plan.registers])
        self._chances = None if plan.is_global else extents / extents.sum()

    def initial(self, count: int) -> np.ndarray:
        """Samples of the registers' uniform superposition."""
        bits = np.empty((self._width, count), dtype=bool)
        for shape, _, qubits in self._groups:
            bits[qubits] = uniform_states(shape, qubits.shape[1] * count, self._random).reshape(*qubits.shape, count)
        return bits

    def all_moved(self, bits: np.ndarray) -> np.ndarray:
        """Every register after a random move of its mixer. A Grover mixer's move is a fresh draw."""
        moved = np.empty_like(bits)
        for shape, mixer, qubits in self._groups:
            before = bits[qubits].reshape(len(qubits), -1)
            if mixer in ("grover", "global"):
                after = uniform_states(shape, before.shape[1], self._random)
            else:
                after = _exchanged(shape, before, self._random)
            moved[qubits] = after.reshape(*qubits.shape, -1)
        return moved

    def one_moved(self, bits: np.ndarray) -> np.ndarray:
        """Each state after one move: of a register, each in its share of the states, or of the global mixer."""
        if self._chances is None:
            return self.all_moved(bits)
        count = bits.shape[1]
        chosen = np.searchsorted(np.cumsum(self._chances)[:-1], (np.arange(count) + self._random.random()) / count)
        return np.where(self.owner[:, None] == chosen, self.all_moved(bits), bits)


def means(register: Register) -> np.ndarray:
    """Each qubit's chance of being 1 in the uniform superposition."""
    width = len(register.qubits)
    match register:
        case KHot():
            return np.full(width, register.count / width)
        case Permutation():
            return np.full(width, 1 / register.steps)
        case Injection():
            return np.full(width, 1 / register.values)
        case OneHot() | AtMostOne():
            return np.full(width, 1 / register.size)
        case Integer(bound=bound):
            cycles = ((divmod(bound, 2 << place), 1 << place) for place in range(width))
            return np.array([(whole * half + max(0, rest - half)) / bound for (whole, rest), half in cycles])
    return np.asarray(register.columns().mean(axis=1))


def uniform_states(register: Register, count: int, random: np.random.Generator) -> np.ndarray:
    """A row for each qubit, and a column for each draw."""
    places = np.arange(len(register.qubits))[:, None]
    match register:
        case KHot():
            return random.permuted(np.tile(places < register.count, count), axis=0)
        case Permutation(steps=steps):
            orders = random.permuted(np.tile(places[:steps], count), axis=0)
            return (orders[:, None] == places[:steps]).reshape(-1, count)
        case Injection(steps=steps, values=values):
            orders = random.permuted(np.tile(places[:values], count), axis=0)[:steps]
            return (orders[:, None] == places[:values]).reshape(-1, count)
        case OneHot() | AtMostOne():
            return places == random.integers(register.size, size=count)
        case Integer():
            return np.floor(random.random(count) * float(register.bound) / 2.0**places) % 2 > 0
    return register.columns()[:, random.integers(register.size, size=count)]


def _exchanged(register: Register, bits: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """After one of the moves that change the state."""
    count = bits.shape[1]
    if isinstance(register, Bit):
        return ~bits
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
