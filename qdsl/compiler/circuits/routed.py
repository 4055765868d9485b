"""What a router gives: a circuit whose two-qubit gates all lie on a device's couplers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from qiskit.transpiler import Target

from qdsl.compiler.circuits.circuit_ir import CircuitIR
from qdsl.compiler.ir.ansatz import Ansatz


@dataclass(frozen=True)
class Routed:
    """The plan's qubit k starts on wire k and ends on wire `circuit_ir.measured[k]`. The other wires end at 0."""

    circuit_ir: CircuitIR
    qubits: Sequence[int]  # the device's qubit for each wire


class Router(Protocol):
    def __call__(self, ansatz: Ansatz, target: Target, seed: int) -> Iterable[Routed]:
        """Nothing, for a plan that it does not serve. The target has no dead coupler."""


def on_wires(circuit_ir: CircuitIR, starts: Sequence[int], qubits: Sequence[int]) -> Routed:
    """From gates on sites, given the site where each of the plan's qubits starts, and each site's device qubit."""
    parts = (circuit_ir.initial_state, *circuit_ir.layers)
    others = {site for gates in parts for _, sites, _ in gates for site in sites}.difference(starts)
    wire = {site: number for number, site in enumerate([*starts, *sorted(others)])}
    initial_state, *layers = (
        [(name, tuple([wire[site] for site in sites]), angle) for name, sites, angle in gates] for gates in parts
    )
    ends = [wire[site] for site in circuit_ir.measured]
    return Routed(CircuitIR(len(wire), ends, initial_state, layers, []), [qubits[site] for site in wire])
