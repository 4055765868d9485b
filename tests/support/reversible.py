"""Runs a gate list on many basis states at once, at any width, from Qiskit's matrices of its gates."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZGate, RZZGate
from qiskit.quantum_info import Operator

from qdsl.compiler.circuits.emit import append_gates


class TooBlurred(Exception):
    """Each further qubit in superposition doubles the time."""


def run_on_basis_states(ops, width, starts, most_blurred=None):
    """For gates that take each basis state to one other: the bits at the end, a row for each state, and the phases.

    Only a few qubits are in superposition at any time. Their amplitudes are kept until they are definite again.
    """
    bits = np.zeros((len(starts), width), dtype=bool)
    bits[:, : starts.shape[1]] = starts
    blurred, amplitudes, everyone = [], np.ones(len(starts), dtype=complex), np.arange(len(starts))
    for name, qubits, angle in ops:
        for qubit in qubits:
            if qubit not in blurred:
                if len(blurred) == most_blurred:
                    raise TooBlurred
                blurred.append(qubit)
                is_one = bits[:, qubit].reshape(-1, *[1] * (amplitudes.ndim - 1))
                amplitudes = np.stack([amplitudes * ~is_one, amplitudes * is_one], axis=-1)
        axes, last = [1 + blurred.index(qubit) for qubit in reversed(qubits)], range(-len(qubits), 0)
        moved = np.moveaxis(amplitudes, axes, last)
        turned = moved.reshape(-1, 2 ** len(qubits)) @ _matrix(name, len(qubits), angle).T
        amplitudes = np.moveaxis(turned.reshape(moved.shape), last, axes)
        for qubit in list(blurred):
            halves = np.moveaxis(amplitudes, 1 + blurred.index(qubit), 1)
            chance = (np.abs(halves[:, 1]) ** 2).reshape(len(starts), -1).sum(axis=1)
            if np.minimum(chance, 1 - chance).max() < 1e-9:
                bits[:, qubit] = chance > 0.5
                amplitudes = halves[everyone, bits[:, qubit].astype(int)]
                blurred.remove(qubit)
    assert not blurred
    return bits, amplitudes


_matrices = {}


def _matrix(name, size, angle):
    if name in ("rz", "rzz"):  # their angles seldom repeat
        return {"rz": RZGate, "rzz": RZZGate}[name](angle).to_matrix()
    if (name, angle) not in _matrices:
        circuit = QuantumCircuit(size)
        append_gates(circuit, [(name, tuple(range(size)), angle)], [])
        _matrices[name, angle] = Operator(circuit).data
    return _matrices[name, angle]
