"""Every use of Qiskit that has no public way. tests/compiler/circuits/test_hand_off.py fails if one stops working."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import Layout, TranspileLayout


@cache
def standard_gates() -> dict[str, Any]:
    """What `CircuitInstruction.from_standard` takes, by name."""
    return {name: getattr(gate, "_standard_gate", None) for name, gate in get_standard_gate_name_mapping().items()}


def set_layout(circuit: QuantumCircuit, layout: TranspileLayout | None) -> None:
    circuit._layout = layout  # noqa: SLF001


def layout_of(circuit: QuantumCircuit, starts: Sequence[int], ends: Sequence[int]) -> TranspileLayout:
    """Says that the k-th logical qubit starts on the circuit's qubit `starts[k]`, and ends on `ends[k]`."""
    width = circuit.num_qubits
    registers = [QuantumRegister(len(starts), "q"), QuantumRegister(width - len(starts), "ancilla")]
    logical = [qubit for register in registers for qubit in register]
    starts, ends = ([*taken, *sorted(set(range(width)) - set(taken))] for taken in (starts, ends))
    initial = Layout(dict(zip(logical, starts, strict=True)))
    for register in filter(len, registers):
        initial.add_register(register)
    final = Layout({circuit.qubits[start]: end for start, end in zip(starts, ends, strict=True)})
    numbers = {qubit: number for number, qubit in enumerate(logical)}
    return TranspileLayout(initial, numbers, final, len(registers[0]), list(circuit.qubits))


def fast_append(circuit: QuantumCircuit) -> Any:
    """Qiskit's documented fast path: it skips the checks and broadcasting of `append`."""
    return circuit._append  # noqa: SLF001
