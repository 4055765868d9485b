"""From the circuit IR to a Qiskit circuit."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from math import pi
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, ClassicalRegister, ParameterVector, QuantumCircuit, QuantumRegister

from qdsl._support import collector
from qdsl.compiler.circuits.circuit_ir import CircuitIR
from qdsl.compiler.circuits.qiskit_internals import fast_append, standard_gates
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.gates import Angle, Gate, scaled

CLASSICAL_REGISTER = "meas"  # never a user's name: some, such as `shape`, break the Sampler's result
_EXCHANGE_PHASES = {"xy": 0.0, "givens": pi / 2}


def parameter_matrix(ansatz: Ansatz) -> np.ndarray:
    """The circuit's parameters, in the layout of a matrix of angles."""
    matrix = np.empty((ansatz.depth, ansatz.slots), dtype=object)
    for name, columns in ansatz.columns.items():
        block = matrix[:, columns]
        for position, parameter in enumerate(ParameterVector(name, block.size)):
            block[divmod(position, block.shape[1])] = parameter
    return matrix


@collector.paused()
def emit(circuit_ir: CircuitIR, angles: np.ndarray) -> QuantumCircuit:
    """The measured circuit. `angles` holds parameters or numbers."""
    circuit = QuantumCircuit(
        QuantumRegister(circuit_ir.width, "q"),
        ClassicalRegister(len(circuit_ir.measured), CLASSICAL_REGISTER),
        name="qdsl",
    )
    append_gates(circuit, circuit_ir.initial_state, angles[0].tolist())  # a tilt that is left open has slots
    for layer, row in zip(circuit_ir.layers, angles.tolist(), strict=True):
        append_gates(circuit, layer, row)
    append_gates(circuit, circuit_ir.final_check, [])
    circuit.measure(list(circuit_ir.measured), circuit.clbits)
    return circuit


def append_gates(circuit: QuantumCircuit, gates: Iterable[Gate], slots: Sequence[Any]) -> None:
    append, build, wires = fast_append(circuit), CircuitInstruction.from_standard, circuit.qubits
    standard, value_of = standard_gates(), _evaluator(slots)
    for name, qubits, angle in gates:
        if angle is None:
            values = []
        elif name in _EXCHANGE_PHASES:
            name, values = "xx_plus_yy", [value_of(scaled(angle, 2)), _EXCHANGE_PHASES[name]]
        else:
            values = [value_of(angle)]
        append(build(standard[name], [wires[qubit] for qubit in qubits], values))


def _evaluator(slots: Sequence[Any]) -> Callable[[Angle], Any]:
    @cache  # many gates share a coefficient, and a parameter expression is slow to make
    def value_of(angle: Angle) -> Any:
        if not isinstance(angle, tuple):
            return angle
        first, *others = (slots[slot] * coefficient for slot, coefficient in angle)
        return sum(others, first)

    return value_of
