"""When a route outgrows one circuit."""

from qdsl.model.model import Model
from qdsl.options.stages import DecompositionOptions

MOST_STATES_IN_ONE_CIRCUIT = 2**20


def has_large_route(model: Model, options: DecompositionOptions) -> bool:
    return any(
        route.state_count > MOST_STATES_IN_ONE_CIRCUIT or (options.max_size and len(route.nodes) > options.max_size)
        for decision in model.decisions
        if (route := decision.route)
    )
