"""The gates of a circuit: the uniform state, and one layer that every layer repeats."""

from collections.abc import Sequence
from dataclasses import dataclass

from qdsl import limits
from qdsl.circuits.parities import phase_if_all
from qdsl.circuits.phases import final_flag, phase_layer
from qdsl.gates import Angle, Gate, Gates, cx_count, inverse
from qdsl.plan.ansatz import Ansatz
from qdsl.registers.register import Register


@dataclass(frozen=True)
class Blueprint:
    width: int  # scratch included
    measured: int  # the qubits from 0 up that are read
    opening: Sequence[Gate]
    layer: Sequence[Gate]
    closing: Sequence[Gate]
    depth: int

    @property
    def size(self) -> int:
        return len(self.opening) + self.depth * len(self.layer) + len(self.closing)

    @property
    def cx_count(self) -> int:
        return cx_count(self.opening) + self.depth * cx_count(self.layer) + cx_count(self.closing)


def draw_up(ansatz: Ansatz) -> Blueprint:
    plan = ansatz.plan
    gates = Gates(plan.measured)
    with gates.recording() as opening:
        for register in plan.registers:
            for qubit in register.seed:
                gates.add("x", qubit)
            register.spread(gates)
    with gates.recording() as layer:
        phase_layer(gates, ansatz)
        _mixers(gates, ansatz)
    with gates.recording() as closing:
        final_flag(gates, plan)
    blueprint = Blueprint(gates.width, plan.measured, opening, layer, closing, ansatz.depth)
    limits.check("gates", blueprint.size, "the circuit has {} gates", "use fewer layers")
    return blueprint


def _mixers(gates: Gates, ansatz: Ansatz) -> None:
    plan = ansatz.plan
    if plan.is_global:
        _grover(gates, plan.registers, ((ansatz.mixer_slots[0], 1.0),))
        return
    for register, mixer, slot in zip(plan.registers, plan.mixers, ansatz.mixer_slots, strict=True):
        if mixer == "grover":
            _grover(gates, [register], ((slot, 1.0),))
        else:
            for move in register.moves:
                register.move_gates(gates, move, ((slot, 1.0),))


def _grover(gates: Gates, registers: Sequence[Register], beta: Angle) -> None:
    """exp(-i beta |F><F|), where F is the uniform state of the registers."""
    spreading = Gates(gates.width)
    for register in registers:
        for marker in register.markers:
            if marker not in register.seed:
                spreading.add("x", marker)
        register.spread(spreading)
    gates.ops += inverse(spreading.ops)
    phase_if_all(gates, [marker for register in registers for marker in register.markers], beta)
    gates.ops += spreading.ops
