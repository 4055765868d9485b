"""The mixers' gates."""

from collections.abc import Sequence

from qdsl.compiler.circuits.parities import multi_controlled_phase
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.gates import Angle, Gates, inverse
from qdsl.compiler.ir.registers.register import Register


def mixer_layer(gates: Gates, ansatz: Ansatz) -> None:
    plan = ansatz.plan
    if plan.is_global:
        grover(gates, plan.registers, ((ansatz.mixer_slots[0], 1.0),))
        return
    for register, mixer, slot in zip(plan.registers, plan.mixers, ansatz.mixer_slots, strict=True):
        mix_register(gates, register, mixer, slot)


def mix_register(gates: Gates, register: Register, mixer: str, slot: int) -> None:
    if mixer == "grover":
        grover(gates, [register], ((slot, 1.0),))
        return
    for move in register.moves:
        register.move_gates(gates, move, ((slot, 1.0),))


def grover(gates: Gates, registers: Sequence[Register], beta: Angle) -> None:
    """exp(-i beta |F><F|), where F is the uniform state of the registers."""
    preparation = Gates(gates.width)
    for register in registers:
        for control in register.grover_controls:
            if control not in register.initial_ones:
                preparation.add("x", control)
        register.superpose(preparation)
    gates.ops += inverse(preparation.ops)
    multi_controlled_phase(gates, [control for register in registers for control in register.grover_controls], beta)
    gates.ops += preparation.ops
