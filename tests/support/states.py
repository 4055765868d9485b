"""Distributions from circuits, by means that share no code with the subspace simulator."""

from collections import defaultdict

import numpy as np
from qiskit_aer import AerSimulator

from qdsl import Angles


def random_angles(program, seed):
    """Angles of a size at which rounding in the costs stays below the tolerance of a comparison."""
    ansatz = program.ansatz
    matrix = np.random.default_rng(seed).uniform(-1, 1, (ansatz.depth, ansatz.slots))
    largest = np.abs(program.simulator.spectrum.phases).max(axis=1)
    matrix[:, : ansatz.phase_slots] /= np.maximum(1, largest / 100)
    angles = ansatz.to_angles(matrix)
    return Angles(angles.gamma, angles.beta, angles.mu)


def simulated(program, angles):
    """The simulator's probability of each outcome, as a number whose bit k is qubit k."""
    simulator = program.simulator
    probabilities = simulator.engine.state_probabilities(program.ansatz.to_matrix(angles))
    bits = simulator.outcomes(np.arange(len(probabilities)))
    return {sum(1 << int(k) for k in np.flatnonzero(row)): p for row, p in zip(bits, probabilities, strict=True)}


def on_aer(circuit):
    """Probabilities over all qubits: first the measured ones in the order of their bits, then the scratch."""
    measured = {circuit.find_bit(g.clbits[0]).index: g.qubits[0] for g in circuit.data if g.name == "measure"}
    order = [measured[bit] for bit in sorted(measured)]
    circuit = circuit.decompose(["xx_plus_yy", "rccx"])  # the gates here that Aer lacks
    bare = circuit.copy_empty_like()
    for gate in circuit.data:
        if gate.name not in ("measure", "barrier"):
            bare.append(gate)
    used = {qubit for gate in bare.data for qubit in gate.qubits}
    bare.save_probabilities(order + [qubit for qubit in circuit.qubits if qubit in used and qubit not in order])
    probabilities = AerSimulator(method="statevector").run(bare, shots=1).result().data()["probabilities"]
    return {int(outcome): probabilities[outcome] for outcome in np.flatnonzero(probabilities > 1e-16)}


def sparse_amplitudes(circuit, *starts):
    """Runs a wide circuit that stays on few basis states, from Qiskit's matrices of its gates."""
    state = dict.fromkeys(starts, 1.0)
    for gate in circuit.data:
        if gate.name == "measure":
            continue
        qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        matrix = gate.matrix
        spread = [sum((row >> k & 1) << qubit for k, qubit in enumerate(qubits)) for row in range(len(matrix))]
        columns = {
            spread[c]: [(spread[r], matrix[r, c]) for r in np.flatnonzero(matrix[:, c])] for c in range(len(matrix))
        }
        after = defaultdict(complex)
        for basis, amplitude in state.items():
            for bits, entry in columns[basis & spread[-1]]:
                after[basis & ~spread[-1] | bits] += entry * amplitude
        state = {basis: amplitude for basis, amplitude in after.items() if abs(amplitude) > 1e-13}
    return state


def largest_difference(first, second):
    return max(abs(first.get(outcome, 0) - second.get(outcome, 0)) for outcome in first.keys() | second.keys())
