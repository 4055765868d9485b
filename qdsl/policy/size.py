"""Telling, without a plan, that one circuit is too large. A plan for a large model can take minutes."""

import math
from typing import Any

from qdsl._support import limits
from qdsl.compiler.plan.encoding import least_qubits
from qdsl.compiler.plan.layout import Layout
from qdsl.compiler.plan.packing import pack_greedily
from qdsl.compiler.plan.structure import find_structure
from qdsl.model.model import Model
from qdsl.options.stages import DecompositionOptions
from qdsl.policy.thresholds import (
    MOST_QUBITS_PLANNED_AT_ONCE,
    MOST_ROUTE_STATES,
    MOST_TABLE_BITS_A_STATE,
    PACKING_MARGIN,
)
from qdsl.running.backends.choice import IDEAL, resolve


def has_large_route(model: Model, options: DecompositionOptions) -> bool:
    return any(
        route.state_count > MOST_ROUTE_STATES or (options.max_size and len(route.nodes) > options.max_size)
        for decision in model.decisions
        if (route := decision.route)
    )


def why_far_too_large(model: Model, backend_option: Any) -> str | None:
    """None where only planning can tell."""
    written, most = least_qubits(model), limits.current()
    if written > most["qubits"]:
        return f"it has {written:,} qubits or more, over the `qubits` limit of {most['qubits']:,}"
    if written <= MOST_QUBITS_PLANNED_AT_ONCE or (isinstance(backend_option, str) and backend_option.lower() == "ibm"):
        return None  # which device `ibm` means depends on the plan's width
    backend = resolve(backend_option)
    room = backend.device.num_qubits if backend.device is not None else None
    may_be_over = written > room if room else backend.name in IDEAL
    if not may_be_over:
        return None
    layout = Layout(find_structure(model, "auto", reduce=True, packing=pack_greedily))
    if room:  # packing saves few qubits, and a better one may drop a route's last step
        is_over = layout.width > PACKING_MARGIN * room
        return f"it has about {layout.width:,} qubits, and {backend.name} has {room:,}" if is_over else None
    bits = sum(math.log2(register.size) for register in layout.registers)
    if bits > PACKING_MARGIN * math.log2(most["states"]):
        return f"it has about 2^{bits:.0f} states, over the `states` limit of {most['states']:,}"
    for register in layout.registers:
        if register.size * len(register.qubits) > most["states"] * MOST_TABLE_BITS_A_STATE:
            return f"its {register.description} has {register.size:,} states, which take long to list"
    return None
