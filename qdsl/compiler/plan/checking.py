"""Finding the errors that only planning shows, without building a circuit."""

from qdsl._support import limits
from qdsl.model.model import Model


def check_plannable(model: Model) -> None:
    """Raise for an impossible `via` or a contradiction. A model too large to plan is checked no further."""
    model.check_demands()
    if not model.constraints:
        return
    from qdsl.compiler.plan.encoding import least_qubits
    from qdsl.compiler.plan.planner import Planner
    from qdsl.options.stages import PlanOptions

    if least_qubits(model) <= limits.current()["qubits"]:
        Planner(model, PlanOptions()).open_rules()
