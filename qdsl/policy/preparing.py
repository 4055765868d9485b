"""Trying one circuit. What stops it, a limit or the clock, comes back as a value for `choose` to weigh."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

from qdsl._support import deadline
from qdsl._support.errors import LimitError
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.options.stages import DEFAULT_DEPTH
from qdsl.policy import thresholds
from qdsl.policy.circuit import compilation_for
from qdsl.policy.size import why_far_too_large
from qdsl.running.backends.choice import IDEAL
from qdsl.running.compilation import Compilation
from qdsl.running.one_circuit import refuse_infeasible
from qdsl.running.sampling import check_runnable, holds_state
from qdsl.train import stopping

TOO_LARGE = "one circuit is too large"
TOO_SLOW = "one circuit could not be planned and simulated within the time limit"


@dataclass(frozen=True)
class Attempt:
    circuit: Compilation | None = None  # None where it could not be planned
    sampling_seconds: float = 0.0
    obstacle: str | None = None
    limit: LimitError | None = None  # where that is the obstacle


def early_obstacle(model: Model, options: Options) -> str | None:
    """None where only planning can tell."""
    try:
        with _within_its_share(options):
            excess = why_far_too_large(model, options.sampling.backend)
    except deadline.OutOfTime:
        return TOO_SLOW
    return excess and f"{TOO_LARGE}: {excess}"


def attempt_circuit(model: Model, options: Options, may_give_up: bool) -> Attempt:
    circuit = None
    try:
        with _within_its_share(options) if may_give_up else nullcontext():
            circuit = _planned(model, options)
            seconds = _sampling_seconds(circuit, options)
        assert circuit.circuit_ir  # every result counts its qubits
        check_runnable(circuit)
    except deadline.OutOfTime:
        return Attempt(obstacle=TOO_SLOW)
    except LimitError as limit:
        if circuit and circuit.ansatz.plan.states <= thresholds.MOST_STATES_TO_TRY and circuit.simulates("auto"):
            refuse_infeasible(circuit)  # a proof is better than a search that finds nothing
        return Attempt(circuit, obstacle=f"{TOO_LARGE}: {limit.cause}", limit=limit)
    return Attempt(circuit, seconds)


def _within_its_share(options: Options) -> AbstractContextManager[None]:
    """It ends while a search still has time. Never on a device, where a search sends many more jobs."""
    backend = options.sampling.backend or "auto"
    is_ideal = isinstance(backend, str) and backend.lower() in IDEAL
    return deadline.attempt(thresholds.PREPARING_SHARE) if is_ideal else nullcontext()


def _planned(model: Model, options: Options) -> Compilation:
    """Choosing a plan for a device trains on trial, which the time limit may cut short."""
    if options.work.time_limit is None or options.chosen(["angles", "gamma"]):
        return compilation_for(model, options)
    with stopping.watching(None) as watch:
        circuit = compilation_for(model, options)
    if watch.stopped_by == stopping.INTERRUPT:
        raise KeyboardInterrupt
    return circuit


def _sampling_seconds(circuit: Compilation, options: Options) -> float:
    """To keep for the exact figures and the samples, to judge by how long the tables take here."""
    if options.work.time_limit is None or options.warm.is_asked:
        return 0.0
    if not (holds_state(circuit) and circuit.simulates("auto")):
        return 0.0
    deadline.check(thresholds.LEAST_SECONDS_A_STATE * circuit.ansatz.plan.states)
    began = deadline.clock()
    layers = circuit.simulator.ansatz.depth
    return (deadline.clock() - began) * layers / DEFAULT_DEPTH
