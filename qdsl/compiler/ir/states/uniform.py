"""The uniform superposition of a register's valid states."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from qdsl.compiler.ir.gates import Gates
from qdsl.compiler.ir.registers.at_most_one import AtMostOne
from qdsl.compiler.ir.registers.feasible import Feasible
from qdsl.compiler.ir.registers.injection import Injection
from qdsl.compiler.ir.registers.integer import Integer
from qdsl.compiler.ir.registers.k_hot import KHot
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.ir.registers.permutation import Permutation
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.ir.states.diagram import DiagramState
from qdsl.compiler.ir.states.initial_state import InitialState
from qdsl.compiler.ir.states.sequential import SequentialState


@dataclass(frozen=True)
class UniformState(InitialState):
    register: Register = field()

    def prepare(self, gates: Gates) -> None:
        self.register.superpose(gates)

    @property
    def amplitudes(self) -> None:
        return None


def uniform(registers: Iterable[Register]) -> tuple[InitialState, ...]:
    """Each register's own start, which is uniform unless its diagram was too wide."""
    return tuple(map(_start, registers))


def _start(register: Register) -> InitialState:
    if not isinstance(register, Feasible):
        return UniformState(register)
    return DiagramState(register) if register.diagram_width else SequentialState(register)


def uniform_states(register: Register, count: int, random: np.random.Generator) -> np.ndarray:
    """Samples of it, with a row for each qubit and a column for each draw."""
    places = np.arange(len(register.qubits))[:, None]
    match register:
        case Feasible():  # as its initial state gives them, which a sequential one does not do uniformly
            return register.valid.assignments.draw(count, random)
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
