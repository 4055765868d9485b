"""Transpiling for all-to-all gates or for a device."""

from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.transpiler.exceptions import TranspilerError

from qdsl.errors import QdslError

ALL_TO_ALL_GATES = ["cx", "rz", "sx", "x"]
MOST_GATES_TO_OPTIMISE = 30_000


def fit(circuit: QuantumCircuit, device: Any, seed: int) -> QuantumCircuit:
    """Transpile for a BackendV2, or for all-to-all connections without one."""
    level = 3 if len(circuit) <= MOST_GATES_TO_OPTIMISE else 1
    if device is None:
        return transpile(circuit, basis_gates=ALL_TO_ALL_GATES, optimization_level=min(level, 2), seed_transpiler=seed)
    check_width(circuit.num_qubits, device)
    try:
        return transpile(circuit, device, optimization_level=level, seed_transpiler=seed)
    except TranspilerError as error:
        raise QdslError(f"the circuit does not fit {device.name}: {error.message}", "choose another backend") from None


def check_width(qubits: int, device: Any) -> None:
    if device.num_qubits is not None and qubits > device.num_qubits:
        raise QdslError(
            f"the circuit needs {qubits} qubits and {device.name} has {device.num_qubits}",
            "choose a larger device, or make the model smaller",
        )


def two_qubit_size(circuit: QuantumCircuit) -> tuple[int, int]:
    """How many two-qubit gates there are, and in how many rounds."""
    return circuit.num_nonlocal_gates(), circuit.depth(lambda gate: len(gate.qubits) == 2 and not gate.is_directive())
