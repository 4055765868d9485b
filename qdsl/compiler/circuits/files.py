"""A circuit as the bytes of a file."""

import io
from pathlib import Path

from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import Parameter


def serialise(circuit: QuantumCircuit, path: Path) -> bytes:
    if path.suffix.lower() == ".qasm":
        return qasm3.dumps(_with_sortable_names(circuit)).encode()
    buffer = io.BytesIO()
    qpy.dump(circuit, buffer, version=qpy.QPY_COMPATIBILITY_VERSION)  # the oldest, which most installations read
    return buffer.getvalue()


def _with_sortable_names(circuit: QuantumCircuit) -> QuantumCircuit:
    """OpenQASM has no parameter vectors, and a reader sorts by name: without padding, 10 would come before 2."""
    names = {
        angle: Parameter(f"_{angle.vector.name}_{angle.index:0{len(str(len(angle.vector) - 1))}}_")
        for angle in circuit.parameters
        if len(getattr(angle, "vector", ())) > 10
    }
    return circuit.assign_parameters(names) if names else circuit
