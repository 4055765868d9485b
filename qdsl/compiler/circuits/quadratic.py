"""The circuits that the routers for commuting layers serve: a quadratic phase, and mixers with no scratch qubit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qdsl.compiler.circuits.blueprint import initial_state_gates
from qdsl.compiler.circuits.line import chained
from qdsl.compiler.circuits.mixers import grover, mix_register
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.gates import Angle, Gate, Gates
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.model.polynomial import Monomial


@dataclass(frozen=True)
class Quadratic:
    """No gate acts on more than two qubits."""

    preparation: Sequence[Gate]
    in_plus: frozenset[int]  # the qubits that it leaves in |+>, where a CX onto them does nothing
    terms: Mapping[Monomial, Angle]
    couplings: tuple[Monomial, ...]
    mixer: Sequence[Gate]


def as_quadratic(ansatz: Ansatz) -> Quadratic | None:
    plan = ansatz.plan
    if plan.sources or plan.final_check is not None:
        return None
    terms = ansatz.phase_terms
    if any(len(term) > 2 for term in terms):
        return None
    registers, gates = [chained(register) for register in plan.registers], Gates(plan.width)
    preparation = initial_state_gates(gates, registers)
    with gates.recording() as mixer:
        if plan.is_global:
            grover(gates, registers, ((ansatz.mixer_slots[0], 1.0),))
        else:
            for register, name, slot in zip(registers, plan.mixers, ansatz.mixer_slots, strict=True):
                mix_register(gates, register, name, slot)
    if gates.width > plan.width or any(len(qubits) > 2 for _, qubits, _ in gates.ops):
        return None
    in_plus = frozenset(register.qubits[0] for register in registers if type(register) is Bit)
    return Quadratic(preparation, in_plus, terms, tuple(term for term in terms if len(term) == 2), mixer)
