"""Random states of a plan's registers, and the mixers' moves from them, without listing any register's states."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.registers.at_most_one import AtMostOne
from qdsl.compiler.ir.registers.feasible import Feasible
from qdsl.compiler.ir.registers.injection import Injection
from qdsl.compiler.ir.registers.integer import Integer
from qdsl.compiler.ir.registers.k_hot import KHot
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.ir.registers.permutation import Permutation
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.ir.states.uniform import uniform_states


def extent(register: Register) -> int:
    """How many choices a register holds: a k-hot one has one for each qubit, and a permutation one for each step."""
    if isinstance(register, Permutation | Injection):
        return register.steps
    if isinstance(register, Feasible):
        return register.valid.block_of[-1] + 1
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
            moved[qubits] = mixer.moved(shape, before, self._random).reshape(*qubits.shape, -1)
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
