"""The gates of a circuit: the uniform state, and one layer that every layer repeats."""

from qdsl._support import collector, limits
from qdsl.compiler.circuits.blueprint import Blueprint, initial_state_gates
from qdsl.compiler.circuits.mixers import mixer_layer
from qdsl.compiler.circuits.phases import final_flag, phase_layer
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.gates import Gates


@collector.paused()
def build_blueprint(ansatz: Ansatz, parity_networks: bool = False) -> Blueprint:
    """For all-to-all connections. `parity_networks` takes fewer CX than a ZZ gate for each coupling."""
    plan = ansatz.plan
    gates = Gates(plan.measured)
    initial_state = initial_state_gates(gates, plan.registers)
    with gates.recording() as layer:
        phase_layer(gates, ansatz, parity_networks)
        mixer_layer(gates, ansatz)
    with gates.recording() as final_check:
        final_flag(gates, plan)
    blueprint = Blueprint(gates.width, range(plan.measured), initial_state, [layer] * ansatz.depth, final_check)
    limits.check("gates", blueprint.size, "the circuit has {} gates", "use fewer layers")
    return blueprint
