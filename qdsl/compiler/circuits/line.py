"""The whole circuit on a line of qubits, by a swap network that moves whole registers past each other.

Two CX both swap a pair of neighbours and add one onto the other. So when two one-hot registers
cross, the parity network of `couplings` comes with the move, at two CX a pair and no SWAP.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import asin, sqrt

from qiskit.transpiler import Target

from qdsl.compiler.circuits.circuit_ir import CircuitIR, initial_state_gates
from qdsl.compiler.circuits.couplings import Couplings
from qdsl.compiler.circuits.paths import best_line
from qdsl.compiler.circuits.routed import Routed
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.gates import Gates, scaled
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.ir.states.initial_state import InitialState
from qdsl.compiler.ir.states.uniform import UniformState


@dataclass(frozen=True)
class _Chain(UniformState):
    """The W state, by gates between neighbours only."""

    def prepare(self, gates: Gates) -> None:
        qubits = self.register.qubits
        for position in range(len(qubits) - 1):
            gates.add("givens", *qubits[position : position + 2], angle=asin(sqrt(1 - 1 / (len(qubits) - position))))


def chained(state: InitialState) -> InitialState:
    """The same state, with as many of its gates as can be between neighbours."""
    return _Chain(state.register) if type(state.register) is OneHot and state.amplitudes is None else state


def fits_a_line(ansatz: Ansatz) -> bool:
    plan = ansatz.plan
    reflects = not plan.is_global and all(mixer.is_reflection for mixer in plan.mixers)
    plain = reflects and all(type(register) in (Bit, OneHot) for register in plan.registers)
    has_flags = plan.sources or plan.final_check is not None
    return plain and not has_flags and not ansatz.multi_angle and all(len(term) < 3 for term in ansatz.phase_terms)


def route_on_a_line(ansatz: Ansatz, target: Target, seed: int) -> Iterator[Routed]:
    """Between single bits a crossing takes three CX here, and two in the parity network of `dense`."""
    if any(len(register.qubits) > 1 for register in ansatz.plan.registers) and fits_a_line(ansatz):
        line = swap_network(ansatz)
        if qubits := best_line(target, line.width, line.cx_count / line.width, seed):
            yield Routed(line, qubits)


def swap_network(ansatz: Ansatz) -> CircuitIR:
    line = _Line(ansatz)
    initial_state = initial_state_gates(line.gates, [line.placed(number) for number in line.order])
    layers = []
    for _ in range(ansatz.depth):
        with line.gates.recording() as layer:
            line.phase()
            for number in line.order:
                beta = ((ansatz.mixer_slots[number], 1.0),)
                ansatz.plan.mixers[number].add_gates(line.gates, [line.placed(number)], beta)
        layers.append(layer)
    width = ansatz.plan.width
    return CircuitIR(width, tuple(line.position[qubit] for qubit in range(width)), initial_state, layers, [])


class _Line:
    def __init__(self, ansatz: Ansatz) -> None:
        self.ansatz = ansatz
        self.registers = ansatz.plan.registers
        self.gates = Gates(ansatz.plan.width)
        self.order = list(range(len(self.registers)))
        self.position = list(range(ansatz.plan.width))

    def placed(self, number: int) -> InitialState:
        state = self.ansatz.plan.initial_states[number]
        return chained(state.on([self.position[qubit] for qubit in state.register.qubits]))

    def phase(self) -> None:
        """Odd-even transposition, until every two coupled registers have met."""
        couplings = Couplings(self.ansatz.phase_terms, [register.qubits for register in self.registers])
        waiting, order = set(couplings.between), self.order
        for sweep in count():
            if not waiting:
                break
            meetings = {place: tuple(sorted(order[place : place + 2])) for place in range(sweep % 2, len(order) - 1, 2)}
            is_last = waiting <= set(meetings.values())
            for place, pair in meetings.items():
                if pair in waiting or not is_last:
                    self._cross(self.registers[order[place]], self.registers[order[place + 1]], couplings)
                    order[place], order[place + 1] = order[place + 1], order[place]
            waiting -= set(meetings.values())
        for (qubit,), angle in couplings.terms.items():
            self.gates.add("rz", self.position[qubit], angle=scaled(angle, 2))

    def _cross(self, left: Register, right: Register, couplings: Couplings) -> None:
        sources, is_network = left.qubits[::-1], isinstance(left, OneHot) and isinstance(right, OneHot)
        rotations = couplings.take(sources, right.qubits) if is_network else {}
        for j, target in enumerate(right.qubits):
            for i, source in enumerate(sources):
                here, there = self.position[source], self.position[target]
                self.gates.add("cx", there, here)
                if angle := None if is_network else couplings.terms.pop(tuple(sorted((source, target))), None):
                    self.gates.add("rz", here, angle=scaled(angle, 2))
                self.gates.add("cx", here, there)
                if not is_network:
                    self.gates.add("cx", there, here)
                elif (i, j) in rotations:
                    self.gates.add("rz", here, angle=scaled(rotations[i, j], 2))
                self.position[source], self.position[target] = there, here
            if is_network:
                self.gates.add("x", self.position[target])
