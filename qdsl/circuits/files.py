"""A circuit as the bytes of a file."""

import io
from pathlib import Path

from qiskit import QuantumCircuit, qasm3, qpy


def serialise(circuit: QuantumCircuit, path: Path) -> bytes:
    if path.suffix.lower() == ".qasm":
        return qasm3.dumps(circuit).encode()
    buffer = io.BytesIO()
    qpy.dump(circuit, buffer, version=qpy.QPY_COMPATIBILITY_VERSION)  # the oldest, which most installations read
    return buffer.getvalue()
