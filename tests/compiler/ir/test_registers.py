"""Each register's gates against its own list of states."""

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qdsl.compiler.circuits.emit import append_gates
from qdsl.compiler.ir.gates import Gates
from qdsl.compiler.ir.mixers.grover import GroverMixer
from qdsl.compiler.ir.registers.at_most_one import AtMostOne
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.registers.injection import Injection
from qdsl.compiler.ir.registers.integer import Integer
from qdsl.compiler.ir.registers.k_hot import KHot
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.ir.registers.permutation import Permutation
from qdsl.compiler.ir.states.uniform import uniform
from tests.support.states import sparse_amplitudes


def qubits(count):
    return tuple(range(count))


REGISTERS = [
    Bit((0,)),
    *(OneHot(qubits(n)) for n in (2, 3, 6)),
    *(AtMostOne(qubits(n)) for n in (2, 3, 5)),
    *(KHot(qubits(n), k) for n, k in ((4, 2), (5, 2), (7, 3))),
    *(Integer(qubits(n.bit_length()), n) for n in (3, 5, 6, 7, 11, 12, 22)),
    *(Injection(qubits(k * n), k) for k, n in ((1, 3), (2, 3), (2, 5), (3, 4))),
    Injection(qubits(15), 3),
    *(Permutation(qubits(n * n)) for n in (2, 3, 4)),
]
every_register = pytest.mark.parametrize("register", REGISTERS, ids=lambda register: register.description)


def basis_states(register):
    return [sum(1 << int(qubit) for qubit in np.flatnonzero(state)) for state in register.columns().T]


def matrix_of(register, gates, starts):
    circuit = QuantumCircuit(gates.width)
    append_gates(circuit, gates.ops, [])
    images = [sparse_amplitudes(circuit, start) for start in starts]
    return np.array([[image.get(state, 0) for image in images] for state in basis_states(register)])


def assert_equal_up_to_phase(actual, expected):
    phase = np.vdot(expected, actual) / np.vdot(expected, expected)
    assert abs(phase) == pytest.approx(1)
    np.testing.assert_allclose(actual, phase * expected, atol=1e-10)


@every_register
def test_preparation_is_uniform(register):
    gates = Gates(len(register.qubits))
    register.superpose(gates)
    prepared = matrix_of(register, gates, [sum(1 << qubit for qubit in register.initial_ones)])
    assert_equal_up_to_phase(prepared, np.full((register.size, 1), register.size**-0.5))


@every_register
def test_grover_mixer(register):
    gates = Gates(len(register.qubits))
    GroverMixer().add_gates(gates, uniform([register]), 0.7)
    expected = np.eye(register.size) + (np.exp(-0.7j) - 1) / register.size
    assert_equal_up_to_phase(matrix_of(register, gates, basis_states(register)), expected)


@pytest.mark.parametrize("register", [r for r in REGISTERS if r.moves], ids=lambda register: register.description)
def test_exchanges(register, monkeypatch):
    monkeypatch.setattr("qdsl.compiler.ir.registers.permutation.FEWEST_STEPS_FOR_RUNS", 4)
    for move, (left, right) in zip(register.moves, register.move_pairs(), strict=True):
        gates = Gates(len(register.qubits))
        register.move_gates(gates, move, 0.4)
        expected = np.eye(register.size, dtype=complex)
        expected[left, left] = expected[right, right] = np.cos(0.4)
        expected[left, right] = expected[right, left] = -1j * np.sin(0.4)
        assert_equal_up_to_phase(matrix_of(register, gates, basis_states(register)), expected)


@pytest.mark.parametrize(
    "register", [r for r in REGISTERS if len(r.qubits) < 13], ids=lambda register: register.description
)
def test_violation_is_zero_on_the_valid_states_alone(register):
    violation, valid = register.violation(), set(basis_states(register))
    for state in range(2 ** len(register.qubits)):
        value = violation.evaluate({qubit: state >> qubit & 1 for qubit in register.qubits})
        assert value == 0 if state in valid else value >= 1


@every_register
def test_linear_range_holds_every_state(register):
    weights = np.random.default_rng(0).integers(-9, 9, len(register.qubits))
    low, high = register.linear_range(dict(enumerate(weights.tolist())))
    values = weights @ register.columns()
    assert low <= values.min() and values.max() <= high
