"""What `solve` would do with a model, and on a device what that would cost. Nothing is sent."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

from qdsl._support.errors import InfeasibleError, LimitError, QdslError, SeveralErrors
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.output.plan_text import describe_forecast, describe_plan, describe_run
from qdsl.policy.alternatives import explanation_of
from qdsl.policy.choosing import choose
from qdsl.policy.circuit import compilation_for
from qdsl.policy.formulation import formulated
from qdsl.policy.run_plan import RunPlan
from qdsl.policy.size import why_far_too_large
from qdsl.results.explanation import Explanation
from qdsl.results.forecast import Forecast
from qdsl.results.run import Run
from qdsl.running.backends.choice import names_a_device
from qdsl.running.budget import OverBudget
from qdsl.running.forecast import require_a_run

_REFUSED = "`compile` writes this circuit. With these options `solve` would not run it, and says why."
_OF_PARTS = ("max_size", "refine")


@dataclass(frozen=True)
class Outlook:
    """The one circuit, where it can be built, and the decomposition, where `solve` would take that way."""

    run: Run | None  # None where `solve` would refuse what `compile` takes
    circuit: Explanation | None
    parts: Forecast | None = None

    def to_dict(self) -> dict[str, Any]:
        content = (self.circuit.to_dict() if self.circuit else {}) | {"run": self.run and self.run.to_dict()}
        if parts := self.parts:
            content |= {"jobs": parts.jobs, "qpu_seconds": parts.qpu_seconds, "decomposition": asdict(parts)}
        return content

    def __str__(self) -> str:
        return "\n\n".join([self._described(), describe_run(self.run) if self.run else _REFUSED])

    def _described(self) -> str:
        if self.parts is None:
            assert self.circuit
            return describe_plan(self.circuit)
        if self.circuit is None:
            return describe_forecast(self.parts)
        link = "That is the one circuit of `compile`, or of --decompose off. `solve` takes the model in parts:"
        return "\n\n".join(
            [describe_plan(replace(self.circuit, qpu_seconds=None)), link, describe_forecast(self.parts)]
        )


def explain(model: Model, options: Options) -> Outlook:
    try:
        plan = choose(model, options)
    except (LimitError, SeveralErrors, InfeasibleError):  # `compile` may still write a circuit that cannot run here
        return Outlook(None, explanation_of(compilation_for(*formulated(model, options))))
    on_device = names_a_device(options.sampling.backend)
    if plan.search is None:
        assert plan.circuit
        require_a_run(plan.circuit, options)
        options.warn_unused(_OF_PARTS, "the model fits one circuit", "it steers --decompose on")
        if not plan.circuit.backend.is_hardware:
            options.warn_unused(["twirling"], f"it is for IBM's devices, and this run is on {plan.run.sampler}")
        return Outlook(plan.run, explanation_of(plan.circuit))
    if on_device and (parts := _forecast(plan)):
        return Outlook(plan.run, _circuit_beside(plan), parts)
    return Outlook(plan.run, explanation_of(plan.circuit or compilation_for(plan.model, plan.options)))


def _forecast(plan: RunPlan) -> Forecast | None:
    """None where `solve` would refuse the options, which may still make a circuit for `compile`."""
    from qdsl.search.forecast import forecast_decomposed

    assert plan.search
    try:
        return forecast_decomposed(plan.model, plan.options, plan.obstacle, [plan.search])
    except QdslError as error:
        if isinstance(error, OverBudget) or _asks_for_parts(plan.options):
            raise
        return None


def _asks_for_parts(options: Options) -> bool:
    return options.decomposition.decompose == "on" or bool(options.chosen(_OF_PARTS))


def _circuit_beside(plan: RunPlan) -> Explanation | None:
    """`compile` writes it, though `solve` would not run it."""
    with suppress(LimitError):
        if plan.circuit:
            return explanation_of(plan.circuit)
        if not (_asks_for_parts(plan.options) or why_far_too_large(plan.model, plan.options.sampling.backend)):
            return explanation_of(compilation_for(plan.model, plan.options))
    return None
