"""The circuit IR: plain gates, before they meet Qiskit."""

from collections.abc import Sequence
from dataclasses import dataclass

from qdsl.compiler.ir.gates import Gate, Gates, cx_count, scaled
from qdsl.compiler.ir.states.initial_state import InitialState


@dataclass(frozen=True)
class CircuitIR:
    width: int  # scratch included
    measured: Sequence[int]  # the qubit that each bit is read from
    initial_state: Sequence[Gate]
    layers: Sequence[Sequence[Gate]]
    final_check: Sequence[Gate]

    @property
    def size(self) -> int:
        return sum(map(len, (self.initial_state, *self.layers, self.final_check)))

    @property
    def cx_count(self) -> int:
        return sum(map(cx_count, (self.initial_state, *self.layers, self.final_check)))


def initial_state_gates(gates: Gates, states: Sequence[InitialState]) -> list[Gate]:
    """With constant propagation: while a qubit is known to be 0 or 1, gates on it are cheaper or do nothing."""
    with gates.drafting() as preparation:
        for state in states:
            state.prepare(gates)
    ones, unknown = {qubit for state in states for qubit in state.ones}, set[int]()
    with gates.recording() as initial_state:
        for qubit in sorted(ones):
            gates.add("x", qubit)
        for name, qubits, angle in preparation:
            zeros = [qubit not in unknown and qubit not in ones for qubit in qubits]
            if name in ("cx", "rccx") and zeros[0]:
                continue
            if name == "givens" and zeros[1] and qubits[0] in ones - unknown:
                gates.add("ry", qubits[1], angle=scaled(angle or 0, 2))
                gates.add("cx", *qubits[::-1])
            else:
                gates.add(name, *qubits, angle=angle)
            unknown.update(qubits)
    return initial_state
