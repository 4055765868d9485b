"""The circuits that the routers for commuting layers serve: a quadratic phase, and mixers with no scratch qubit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qdsl.compiler.circuits.circuit_ir import initial_state_gates
from qdsl.compiler.circuits.layers import mixer_layer
from qdsl.compiler.circuits.line import chained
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
    states, gates = [chained(state) for state in plan.initial_states], Gates(plan.width)
    preparation = initial_state_gates(gates, states)
    with gates.recording() as mixer:
        mixer_layer(gates, ansatz, states)
    if gates.width > plan.width or any(len(qubits) > 2 for _, qubits, _ in gates.ops):
        return None
    in_plus = frozenset(
        each.register.qubits[0] for each in states if type(each.register) is Bit and each.amplitudes is None
    )
    return Quadratic(preparation, in_plus, terms, tuple(term for term in terms if len(term) == 2), mixer)
