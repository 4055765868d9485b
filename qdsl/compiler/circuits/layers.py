"""The gates of a circuit: the initial state, and one layer that every layer repeats."""

from collections.abc import Sequence

from qdsl._support import collector, limits
from qdsl.compiler.circuits.circuit_ir import CircuitIR, initial_state_gates
from qdsl.compiler.circuits.phases import final_flag, phase_layer
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.gates import Gates
from qdsl.compiler.ir.states.initial_state import InitialState


@collector.paused()
def build_circuit_ir(ansatz: Ansatz, parity_networks: bool = False) -> CircuitIR:
    """For all-to-all connections. `parity_networks` takes fewer CX than a ZZ gate for each coupling."""
    plan = ansatz.plan
    gates = Gates(plan.measured)
    initial_state = initial_state_gates(gates, plan.initial_states)
    with gates.recording() as layer:
        phase_layer(gates, ansatz, parity_networks)
        mixer_layer(gates, ansatz, plan.initial_states)
    with gates.recording() as final_check:
        final_flag(gates, plan)
    circuit_ir = CircuitIR(gates.width, range(plan.measured), initial_state, [layer] * ansatz.depth, final_check)
    limits.check("gates", circuit_ir.size, "the circuit has {} gates", "use fewer layers")
    return circuit_ir


def mixer_layer(gates: Gates, ansatz: Ansatz, states: Sequence[InitialState]) -> None:
    """`states` are the plan's initial states, perhaps in other gates."""
    groups = [states] if ansatz.plan.is_global else [[state] for state in states]
    for group, mixer, slot in zip(groups, ansatz.plan.mixers, ansatz.mixer_slots, strict=False):
        mixer.add_gates(gates, group, ((slot, 1.0),))
