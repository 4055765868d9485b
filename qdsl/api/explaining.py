"""What `solve` would do with a model, and on a device what that would cost. Nothing is sent."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from qdsl._support.errors import LimitError, QdslError
from qdsl.api.program import Program
from qdsl.api.solving import TOO_LARGE, at_once_in_parts, is_held_to_one_circuit
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.output.plan_text import describe_forecast, describe_plan
from qdsl.policy.formulation import formulated
from qdsl.policy.size import why_far_too_large
from qdsl.results.explanation import Explanation
from qdsl.results.forecast import Forecast
from qdsl.running.backends.choice import names_a_device
from qdsl.running.budget import OverBudget
from qdsl.running.forecast import require_a_run
from qdsl.running.sampling import check_runnable
from qdsl.running.warm import compilation_for
from qdsl.search.choice import Method
from qdsl.search.decomposer import NotDecomposable

_OF_PARTS = ("max_size", "refine")


@dataclass(frozen=True)
class Outlook:
    """The one circuit, where it can be built, and the decomposition, where `solve` would take that way."""

    circuit: Explanation | None
    parts: Forecast | None = None

    def to_dict(self) -> dict[str, Any]:
        content = self.circuit.to_dict() if self.circuit else {}
        if parts := self.parts:
            content |= {"jobs": parts.jobs, "qpu_seconds": parts.qpu_seconds, "decomposition": asdict(parts)}
        return content

    def __str__(self) -> str:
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
    if not names_a_device(options.sampling.backend):
        options.warn_unused(["train_on", "train_shots"], "without a device there are no jobs to count")
        return Outlook(Program(model, options).plan)
    model, options = formulated(model, options)
    in_parts = partial(_forecast, model)
    if parts := at_once_in_parts(model, options, in_parts):
        return Outlook(_circuit_beside(model, options), parts)
    circuit = None
    try:
        compilation = compilation_for(model, options)
        circuit = compilation.explanation
        check_runnable(compilation)
    except LimitError as limit:
        with suppress(NotDecomposable):
            if not is_held_to_one_circuit(options) and (parts := in_parts(options, f"{TOO_LARGE}: {limit.cause}")):
                return Outlook(circuit, parts)
        if circuit is None:
            raise
    require_a_run(compilation, options)
    options.warn_unused(_OF_PARTS, "the model fits one circuit", "it steers --decompose on")
    if not compilation.backend.is_hardware:
        options.warn_unused(["twirling"], f"it is for IBM's devices, and this run is on {compilation.backend.name}")
    return Outlook(circuit)


def _forecast(
    model: Model, options: Options, reason: str | None = None, methods: Sequence[Method] | None = None
) -> Forecast | None:
    """None where `solve` would refuse the options, which may still make a circuit for `compile`."""
    from qdsl.search.forecast import forecast_decomposed

    try:
        return forecast_decomposed(model, options, reason, methods)
    except QdslError as error:
        if isinstance(error, OverBudget | NotDecomposable) or _asks_for_parts(options):
            raise
        return None


def _asks_for_parts(options: Options) -> bool:
    return options.decomposition.decompose == "on" or bool(options.chosen(_OF_PARTS))


def _circuit_beside(model: Model, options: Options) -> Explanation | None:
    """`compile` writes it, though `solve` would not run it."""
    if _asks_for_parts(options):
        return None
    with suppress(LimitError):
        if not why_far_too_large(model, options.sampling.backend):
            return compilation_for(model, options).explanation
    return None
