"""Every mixer of the table, about every kind of initial state: its gates against its steps for the simulators."""

from dataclasses import dataclass

import numpy as np
import pytest

from qdsl.compiler.circuits.circuit_ir import initial_state_gates
from qdsl.compiler.ir.gates import Gates
from qdsl.compiler.ir.mixers.table import MIXERS
from qdsl.compiler.ir.registers.at_most_one import AtMostOne
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.registers.integer import Integer
from qdsl.compiler.ir.registers.k_hot import KHot
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.ir.registers.permutation import Permutation
from qdsl.compiler.ir.states.initial_state import amplitudes_of
from qdsl.compiler.ir.states.uniform import UniformState, uniform
from qdsl.compiler.ir.states.warm import WarmState
from qdsl.options.choices import CHOICES
from qdsl.simulate.means.mixers import MixerMatrix
from tests.compiler.ir.test_registers import assert_equal_up_to_phase, basis_states, matrix_of, qubits


@dataclass(frozen=True)
class Borrowing(UniformState):
    """It flips the sign of the register's second state, by way of a scratch qubit."""

    def prepare(self, gates):
        super().prepare(gates)
        scratch = gates.borrow()
        gates.add("cx", self.register.qubits[1], scratch)
        gates.add("rz", scratch, angle=np.pi)
        gates.add("cx", self.register.qubits[1], scratch)
        gates.release([scratch])

    @property
    def amplitudes(self):
        return np.array([1, -1, 1]) / 3**0.5


SMALL = Bit((0,)), OneHot(qubits(4)), AtMostOne(qubits(3))
STATES = [
    *uniform([*SMALL, KHot(qubits(4), 2), Integer(qubits(3), 5), Permutation(qubits(9))]),
    *(WarmState(register, 1, 0.2) for register in SMALL),
    Borrowing(OneHot(qubits(3))),
]
PAIRS = [(mixer, state) for mixer in MIXERS.values() for state in STATES if mixer.suits(state.register)]


def test_the_option_offers_every_mixer_but_the_default_of_bits():
    assert {*CHOICES["mixer"], "x"} == {*MIXERS, "auto"}


@pytest.mark.parametrize("state", STATES, ids=lambda state: state.description)
def test_an_initial_states_gates_give_its_amplitudes(state):
    gates = Gates(len(state.register.qubits))
    initial_state_gates(gates, [state])
    assert_equal_up_to_phase(matrix_of(state.register, gates, [0]), amplitudes_of(state)[:, None])


@pytest.mark.parametrize(("mixer", "state"), PAIRS, ids=lambda each: getattr(each, "description", str(each)))
def test_a_mixers_gates_are_its_steps(mixer, state):
    gates = Gates(len(state.register.qubits))
    mixer.add_gates(gates, [state], 0.7)
    actual = matrix_of(state.register, gates, basis_states(state.register))
    assert_equal_up_to_phase(actual, MixerMatrix(state, mixer).matrices(np.array([0.7]))[0][0])
    if mixer.is_reflection:
        start = amplitudes_of(state)
        turn = np.exp(-0.7j * mixer.reflection_rate) - 1
        assert_equal_up_to_phase(actual, np.eye(len(start)) + turn * np.outer(start, start))
