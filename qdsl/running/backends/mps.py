"""Aer's matrix product states: wide circuits on this machine, exact only while the bond limit holds their state."""

import re
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager, passes
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveMatrixProductState
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qdsl._support import limits, progress
from qdsl._support.errors import BackendError, LimitError
from qdsl._support.memory import available_bytes
from qdsl._support.warning import warn

MOST_LOG_BYTES = 10**8
NEGLIGIBLE_WEIGHT = 1e-9
_BYTES_PER_SITE_ENTRY = 2 * 16 * 3  # two complex matrices, in the state and in the copies that sampling makes


class _Log:
    """Only Aer's log tells what it discarded. There is one for the whole process, and it is never cleared."""

    length = 0

    @classmethod
    def discarded_weight(cls, text: str) -> float:
        new, cls.length = text[cls.length :], len(text.rstrip("} "))
        return sum(map(float, re.findall(r"discarded_value=([-+.\de]+)", new)))


def check(circuit: QuantumCircuit, bond_limit: int) -> None:
    qubits = circuit.num_qubits
    if qubits * _BYTES_PER_SITE_ENTRY * _largest_bond(qubits, bond_limit) ** 2 > available_bytes():
        cause = f"{qubits} qubits at a bond limit of {bond_limit:,} may not fit in this machine's memory"
        raise LimitError(cause, "lower --bond-limit")


def run(circuit: QuantumCircuit, bond_limit: int, shots: int, seed: int) -> dict[str, int]:
    width = circuit.num_qubits
    check(circuit, bond_limit)
    may_truncate = bond_limit < 2 ** (width // 2)
    gates, measurements, steps = _on_a_line(circuit)
    bond = _largest_bond(width, bond_limit)
    advice = "lower --bond-limit or --depth"
    limits.check("mps_work", steps * bond**3, "the matrix product state may take {} operations", advice)
    logs = may_truncate and _Log.length + 3 * width * steps < MOST_LOG_BYTES
    if may_truncate and not logs:
        gates.append(SaveMatrixProductState(width, label="state"), gates.qubits)
    progress.report(f"Running on aer_mps, with a bond limit of {bond_limit:,}")
    simulator = AerSimulator(
        method="matrix_product_state",
        matrix_product_state_max_bond_dimension=bond,
        mps_log_data=logs,
        max_memory_mb=-1,  # Aer's own estimate ignores the bond limit, so `check` stands in for it
    )
    try:
        result = simulator.run(gates.compose(measurements), shots=shots, seed_simulator=seed % 2**62).result()
        counts = dict(result.get_counts())
    except QiskitError as error:
        raise BackendError(f"Aer failed: {error.message}", "try a lower --bond-limit") from None
    if may_truncate and (event := _truncation(result, bond_limit, logs)):
        warn(
            f"aer_mps {event} its bond limit of {bond_limit:,}, so the samples only approximate the circuit's",
            "raise --bond-limit, and see whether the figures move",
        )
    return counts


def _largest_bond(qubits: int, bond_limit: int) -> int:
    return min(bond_limit, 2 ** (qubits // 2))


def _truncation(result: Any, bond_limit: int, has_log: bool) -> str | None:
    if has_log:
        discarded = _Log.discarded_weight(result.results[0].metadata["MPS_log_data"])
        return "truncated the state at" if discarded > NEGLIGIBLE_WEIGHT else None
    _, spectra = result.data()["state"]
    return "most likely truncated the state, which reached" if max(map(len, spectra)) >= bond_limit else None


def _on_a_line(circuit: QuantumCircuit) -> tuple[QuantumCircuit, QuantumCircuit, int]:
    """The gates and the measurements, with partners close together, and about how many neighbour gates they take.

    Each swap that brings two qubits together may truncate, and so may each half of a split rotation.
    """
    merged = PassManager([passes.ConsolidateBlocks(force_consolidate=True)]).run(circuit)
    places = [[merged.find_bit(qubit).index for qubit in gate.qubits] for gate in merged.data]
    pairs = np.array([qubits for qubits in places if len(qubits) == 2], dtype=np.int32).reshape(-1, 2)
    width = circuit.num_qubits
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(width, width)).tocsr()
    orders = np.arange(width), np.argsort(reverse_cuthill_mckee(graph))
    spans = [int(np.abs(np.diff(order[pairs])).sum()) for order in orders]
    site = orders[int(np.argmin(spans))].tolist()
    gates, measurements = (QuantumCircuit(width) for _ in range(2))
    for part in (gates, measurements):
        part.add_register(*circuit.cregs)
    for gate, qubits in zip(merged.data, places, strict=True):
        if gate.name != "barrier":
            part = measurements if gate.name == "measure" else gates
            part.append(gate.operation, [site[qubit] for qubit in qubits], gate.clbits, copy=False)
    return gates, measurements, min(spans)
