"""A whole circuit with a quadratic cost on a line. Every second layer runs its crossings backwards."""

from collections.abc import Iterator

from qiskit.transpiler import Target

from qdsl.compiler.circuits.circuit_ir import CircuitIR
from qdsl.compiler.circuits.dense.crossings import plan_crossings
from qdsl.compiler.circuits.dense.network import line_phases
from qdsl.compiler.circuits.dense.shuttling import shuttle
from qdsl.compiler.circuits.paths import best_line
from qdsl.compiler.circuits.quadratic import as_quadratic
from qdsl.compiler.circuits.routed import Routed, on_wires
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.gates import Gates

MOST_QUBITS_AT_ANY_DENSITY = 16
LEAST_COUPLINGS_A_QUBIT = 1.75  # with fewer, swaps over the whole device beat a line


def route_by_parities(ansatz: Ansatz, target: Target, seed: int) -> Iterator[Routed]:
    width, couplings = ansatz.plan.width, sum(len(term) == 2 for term in ansatz.phase_terms)
    has_only_bits = len(ansatz.plan.registers) == width  # a wider register keeps together best on a line
    is_sparse = has_only_bits and width > MOST_QUBITS_AT_ANY_DENSITY and couplings < LEAST_COUPLINGS_A_QUBIT * width
    if not couplings or is_sparse:
        return
    if network := parity_network(ansatz, seed):
        circuit_ir, start = network
        if line := best_line(target, width, circuit_ir.cx_count / (width - 1), seed):
            yield on_wires(circuit_ir, [start.index(qubit) for qubit in range(width)], line)


def parity_network(ansatz: Ansatz, seed: int = 0) -> tuple[CircuitIR, tuple[int, ...]] | None:
    """A circuit on the places of a line, and the qubit that starts at each. None unless the circuit is `Quadratic`."""
    if (circuit := as_quadratic(ansatz)) is None:
        return None
    plan = ansatz.plan
    crossings = plan_crossings([register.qubits for register in plan.registers], circuit.couplings, seed)
    start, gates, layers = crossings.start, Gates(plan.width), []
    with gates.recording() as initial_state:
        order = shuttle(gates, circuit.preparation, start)
    for number in range(ansatz.depth):
        with gates.recording() as layer:
            line_phases(gates, crossings, circuit.terms, () if number else circuit.in_plus)
            crossings = crossings.backwards()
            order = shuttle(gates, circuit.mixer, crossings.start, restore=number < ansatz.depth - 1)
        layers.append(layer)
    return CircuitIR(plan.width, [order.index(qubit) for qubit in range(plan.width)], initial_state, layers, []), start
