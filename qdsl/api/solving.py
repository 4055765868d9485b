"""Train, run and decode in one call: as one circuit, or as many."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar, Unpack

from qdsl._support import deadline, limits, progress
from qdsl._support.deadline import OutOfTime
from qdsl._support.errors import InfeasibleError, LimitError, QdslError, SeveralErrors
from qdsl._support.warning import collecting
from qdsl.api.keywords import SolveOptions
from qdsl.api.program import checked_model
from qdsl.api.result import Result, as_result
from qdsl.baselines.guessing import DRAWS_INTERRUPTED
from qdsl.compiler.reformulate.passes import reformulate
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.options.stages import DEFAULT_BOND_LIMIT
from qdsl.policy.formulation import formulated
from qdsl.policy.onward import joined, onward_options, why_go_on
from qdsl.policy.size import why_far_too_large
from qdsl.results.findings import Findings
from qdsl.results.restoring import restored
from qdsl.running.backends.choice import IDEAL
from qdsl.running.backends.local import MatrixProduct
from qdsl.running.backends.receipts import check_unused
from qdsl.running.compilation import Compilation
from qdsl.running.one_circuit import run_circuit
from qdsl.running.pacing import REPORTING_SHARE, attempt_at_one_circuit, prepared
from qdsl.running.rounds import run_rounds
from qdsl.running.warm import WarmCompilation
from qdsl.search.choice import Method, can_decompose, needed_methods
from qdsl.search.decomposer import NotDecomposable, Values
from qdsl.search.settings import ONE_CIRCUIT_OPTIONS

TOO_LARGE = "one circuit is too large"
TOO_SLOW = "one circuit could not be planned and simulated within the time limit"
_HOLDING_OPTIONS = (*ONE_CIRCUIT_OPTIONS, "reduce")

Outcome = TypeVar("Outcome")


def solve(model: Model, **options: Unpack[SolveOptions]) -> Result:
    """Compile, train, run and decode. The options are those of `qdsl solve`, such as `shots=2048`.

    A model that is proved to have no answer gives the status "infeasible", and raises nothing.
    """
    chosen = Options().updated(**options)
    with limits.raised(chosen.limits), deadline.within(chosen.work.time_limit), collecting() as warnings:
        limits.check("shots", chosen.sampling.shots or 0, "{} shots were asked for")
        if chosen.sampling.receipt and not chosen.warm.is_asked:  # rounds name their own, and may resume
            check_unused(chosen.sampling.receipt)
        try:
            result = restored(_solve(*formulated(checked_model(model), chosen)))
        except InfeasibleError as error:
            result = infeasible(error, chosen.seed)
        if result.backend == MatrixProduct.name:
            result = replace(result, bond_limit=chosen.sampling.bond_limit or DEFAULT_BOND_LIMIT)
        else:
            chosen.warn_unused(["bond_limit"], "it is for --backend aer_mps")
    return replace(result, warnings=(*model.warnings, *warnings))


def infeasible(error: InfeasibleError, seed: int) -> Result:
    return Result(None, (), 0, seed=seed, proof=str(error))


def _solve(model: Model, options: Options) -> Result:
    if findings := at_once_in_parts(model, options, partial(_in_parts, model)):
        return as_result(findings)
    if options.decomposition.decompose == "off":
        return _left_at_one_circuit(_solve_whole(model, options)[0], options)
    if own := options.chosen(_HOLDING_OPTIONS):
        return _held_to_one_circuit(model, options, own[0])
    return _whole_or_in_parts(model, options)


def at_once_in_parts(model: Model, options: Options, in_parts: Callable[..., Outcome]) -> Outcome | None:
    """What `in_parts` gives for the options, a reason and `methods`. None where one circuit is tried first."""
    asked = options.decomposition
    if asked.baseline and asked.decompose == "off":
        raise QdslError("a baseline stands in for decomposition, which is off", "leave out one of the two options")
    if asked.decompose == "on" or asked.baseline:
        if not options.plan.reduce and reformulate(model) is not model:
            options = options.replaced(reduce=True)  # it has had its effect, so no warning is due
        return in_parts(options)
    if asked.decompose == "off":
        return None
    if (methods := needed_methods(model, asked)) and not options.chosen(["angles", "gamma"]):
        with suppress(NotDecomposable):
            reason = "the route is longer than " + ("--max-size" if asked.max_size else "suits one circuit")
            return in_parts(options, reason, methods=None if asked.max_size else methods)
    if is_held_to_one_circuit(options):
        return None
    if options.warm.start is not None and _cannot_lean(model):
        with suppress(NotDecomposable):
            return in_parts(options, "one circuit of this route cannot lean toward a start")
    try:
        with attempt_at_one_circuit(options):
            excess = why_far_too_large(model, options.sampling.backend)
        obstacle = excess and f"{TOO_LARGE}: {excess}"
    except OutOfTime:
        obstacle = TOO_SLOW
    if obstacle:
        with suppress(NotDecomposable):
            return in_parts(options, obstacle)
    return None


def is_held_to_one_circuit(options: Options) -> bool:
    return options.decomposition.decompose == "off" or bool(options.chosen(_HOLDING_OPTIONS))


def _cannot_lean(model: Model) -> bool:
    """Trips and times need a permutation register, which cannot be tilted."""
    return any(each.route and (each.route.has_trips or each.route.timing) for each in model.decisions)


def _held_to_one_circuit(model: Model, options: Options, option: str) -> Result:
    try:
        return _left_at_one_circuit(_solve_whole(model, options)[0], options)
    except LimitError as error:
        if not can_decompose(model):
            raise
        repair = f"{error.repair}; without the option `{option}`, the model is solved as many small circuits"
        raise LimitError(error.cause, repair, error.where) from None


def _whole_or_in_parts(model: Model, options: Options) -> Result:
    try:
        try:
            circuit, compilation = _solve_whole(model, options, may_give_up=True)
        except OutOfTime:
            with suppress(NotDecomposable):
                return as_result(_in_parts(model, options, TOO_SLOW))
            circuit, compilation = _solve_whole(model, options)
    except LimitError as limit:
        try:
            return as_result(_in_parts(model, options, f"{TOO_LARGE}: {limit.cause}"))
        except NotDecomposable as refusal:
            raise SeveralErrors([refusal, limit]) from None
    training = circuit.angles and circuit.angles.training
    is_stopped = (training and training.stopped_by) or deadline.has_passed()
    is_stopped = is_stopped or circuit.why_no_guessing == DRAWS_INTERRUPTED
    if circuit.backend in IDEAL and not (options.warm.is_asked or is_stopped) and (reason := why_go_on(circuit)):
        start = list(circuit.samples[0].values) if circuit.samples else compilation.decoder.best_attempt(circuit.counts)
        with suppress(NotDecomposable):
            search = _in_parts(model, onward_options(options), reason, start)
            return replace(circuit, **joined(circuit, search))
    return _left_at_one_circuit(circuit, options)


def _in_parts(
    model: Model,
    options: Options,
    reason: str | None = None,
    start: Values | None = None,
    methods: Sequence[Method] | None = None,
) -> Findings:
    from qdsl.search.run import solve_decomposed

    with progress.following(options.callback, "decomposition"), deadline.sparing(0.0, REPORTING_SHARE):
        return solve_decomposed(model, _with_time_left(options), reason, start, methods)


def _with_time_left(options: Options) -> Options:
    return options.replaced(time_limit=options.work.time_limit and max(1e-9, deadline.seconds_left()))


def _solve_whole(model: Model, options: Options, may_give_up: bool = False) -> tuple[Result, Compilation]:
    with attempt_at_one_circuit(options) if may_give_up else nullcontext():
        compilation, sampling_seconds = prepared(model, options)
    with deadline.sparing(sampling_seconds, REPORTING_SHARE):
        findings = run_rounds(compilation) if isinstance(compilation, WarmCompilation) else run_circuit(compilation)
    return as_result(findings, compilation), compilation


def _left_at_one_circuit(result: Result, options: Options) -> Result:
    steering = ["max_size", "refine", "workers", "scheduler"] + ["checkpoint"] * (not options.warm.is_asked)
    options.warn_unused(steering, "the model fits one circuit", "it steers --decompose on")
    return result
