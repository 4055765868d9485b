"""Running on Aer, without noise or with a device's."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

from qdsl._support import limits, progress
from qdsl._support.errors import BackendError, LimitError
from qdsl._support.memory import available_bytes

_BYTES_PER_AMPLITUDE = 16
_BATCHES = 16  # of the shots, so that progress can be shown
# A density matrix serves all shots at once, but has 4^n entries. How this crossover was found was not recorded.
MOST_DENSITY_MATRIX_QUBITS = 10


def run_ideal(circuit: QuantumCircuit, shots: int, seed: int) -> dict[str, int]:
    check_memory(circuit.num_qubits)
    return _counts(AerSimulator(method="statevector"), circuit, shots, seed)


def run_noisy(circuit: QuantumCircuit, target: Target, shots: int, seed: int) -> dict[str, int]:
    compact, used = without_idle_qubits(circuit)
    check_noisy(compact, shots)
    noise = noise_model(target, used)
    if len(used) <= MOST_DENSITY_MATRIX_QUBITS:
        return _counts(AerSimulator(noise_model=noise, method="density_matrix"), compact, shots, seed)
    # Each shot is a run of its own here, which is slow enough to need a progress bar.
    simulator, counts = AerSimulator(noise_model=noise, method="statevector"), dict[str, int]()
    for batch in range(_BATCHES):
        progress.report(f"Simulating noise on {len(used)} qubits", batch / _BATCHES)
        if size := len(range(batch, shots, _BATCHES)):
            for key, count in _counts(simulator, compact, size, (seed * _BATCHES + batch) * shots).items():
                counts[key] = counts.get(key, 0) + count
    return counts


def check_noisy(compact: QuantumCircuit, shots: int) -> None:
    qubits = compact.num_qubits
    check_memory(qubits)
    if qubits > MOST_DENSITY_MATRIX_QUBITS:
        advice = "use fewer --shots, a smaller model, or --backend subspace"
        work = shots * len(compact) * 2**qubits
        limits.check("noisy_work", work, f"noise on {qubits} qubits takes {{}} amplitude updates", advice)


def without_idle_qubits(circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[int]]:
    """The circuit on just the qubits that it uses, and their numbers on the device."""
    gates = [gate for gate in circuit.data if gate.name != "barrier"]
    used = sorted({circuit.find_bit(qubit).index for gate in gates for qubit in gate.qubits})
    compact = QuantumCircuit(len(used))
    compact.add_register(*circuit.cregs)
    moved = {circuit.qubits[number]: qubit for number, qubit in zip(used, compact.qubits, strict=True)}
    for gate in gates:
        compact.append(gate.replace(qubits=[moved[qubit] for qubit in gate.qubits]), copy=False)
    return compact, used


def noise_model(target: Target, used: list[int]) -> NoiseModel:
    """The device's gate, relaxation and readout errors on the used qubits alone: the whole takes seconds."""
    position = {qubit: number for number, qubit in enumerate(used)}
    properties = target.qubit_properties and [target.qubit_properties[qubit] for qubit in used]
    part = Target(num_qubits=len(used), dt=target.dt, qubit_properties=properties)
    for name, placements in target.items():
        kept = {
            tuple(position[qubit] for qubit in qubits): calibration
            for qubits, calibration in placements.items()
            if qubits and set(qubits) <= set(position)
        }
        if kept:
            part.add_instruction(target.operation_from_name(name), kept, name=name)
    noise = NoiseModel(basis_gates=list(part.operation_names))
    for qubits, error in basic_device_readout_errors(target=part):
        noise.add_readout_error(error, qubits)
    for name, qubits, error in basic_device_gate_errors(target=part):
        noise.add_quantum_error(error, name, qubits)
    return noise


def check_memory(qubits: int) -> None:
    if qubits > (most := int(min(available_bytes() // (2 * _BYTES_PER_AMPLITUDE), 2**60)).bit_length() - 1):
        raise LimitError(
            f"Aer cannot hold {qubits} qubits in this machine's memory, which has room for {most}",
            "run it on a device (--backend ibm_NAME), sample it approximately (--backend aer_mps), "
            "use --backend subspace, which holds only the reachable states, or make the model smaller",
        )


def _counts(simulator: Any, circuit: QuantumCircuit, shots: int, seed: int) -> dict[str, int]:
    try:
        return dict(simulator.run(circuit, shots=shots, seed_simulator=seed % 2**62).result().get_counts())
    except QiskitError as error:
        raise BackendError(f"Aer failed: {error.message}", "try --backend subspace") from None
