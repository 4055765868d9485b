"""`choose`: one circuit, or a search with many small ones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qdsl._support.errors import LimitError, QdslError, SeveralErrors
from qdsl.compiler.reformulate.passes import reformulate
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.policy import modes, onward, size
from qdsl.policy.formulation import formulated
from qdsl.policy.preparing import TOO_SLOW, Attempt, attempt_circuit, early_obstacle
from qdsl.policy.run_plan import Choice, RunPlan, described
from qdsl.search.choice import METHODS, Method, can_decompose, method_for
from qdsl.search.settings import ONE_CIRCUIT_OPTIONS

_HOLDING_OPTIONS = (*ONE_CIRCUIT_OPTIONS, "reduce")


def choose(model: Model, options: Options) -> RunPlan:
    """What `solve` will do. Nothing is sampled, and no job is sent."""
    model, options = formulated(model, options)
    if options.decomposition.decompose == "on" or options.decomposition.baseline:
        return _search_as_asked(model, options)
    for obstacle, methods in _obstacles_before_planning(model, options):
        if isinstance(method := method_for(model, options.work.checkpoint, methods), Method):
            return _search(model, options, method, obstacle)
    attempt = attempt_circuit(model, options, may_give_up=not _holder(options))
    if attempt.obstacle is None:
        return _one_circuit(model, options, attempt)
    if _holder(options):
        raise _refusal(model, options, attempt)
    if isinstance(method := method_for(model, options.work.checkpoint), Method):
        return replace(_search(model, options, method, attempt.obstacle), circuit=attempt.circuit)
    if attempt.obstacle == TOO_SLOW:  # but there is no other way
        attempt = attempt_circuit(model, options, may_give_up=False)
    if attempt.limit:
        raise SeveralErrors([method, attempt.limit])
    return _one_circuit(model, options, attempt)


def _holder(options: Options) -> str | None:
    """An option that holds the run to one circuit."""
    held = ["decompose"] * (options.decomposition.decompose == "off") + options.chosen(_HOLDING_OPTIONS)
    return held[0] if held else None


def _obstacles_before_planning(model: Model, options: Options) -> Iterator[tuple[str, Sequence[Method]]]:
    """Reasons to pass one circuit over, each with the searches that are then better."""
    asked = options.decomposition
    if asked.decompose == "off":
        return
    # The rules of a long route may leave few valid states, which only the diagram can tell.
    is_pinned = options.chosen(["angles", "gamma"]) or options.plan.strategy == "feasible"
    if size.has_large_route(model, asked) and not is_pinned:
        if asked.max_size:
            yield "the route is longer than --max-size", METHODS
        else:
            yield "the route is longer than suits one circuit", [each for each in METHODS if each.suits_a_route(model)]
    if _holder(options):
        return
    if options.warm.start is not None and _needs_a_permutation(model):
        yield "one circuit of this route cannot lean toward a start", METHODS
    if obstacle := early_obstacle(model, options):
        yield obstacle, METHODS


def _needs_a_permutation(model: Model) -> bool:
    """Trips and times do, and that register cannot be warm-started."""
    return any(each.route and (each.route.has_trips or each.route.timing) for each in model.decisions)


def _search_as_asked(model: Model, options: Options) -> RunPlan:
    if options.decomposition.decompose == "off":
        raise QdslError("a baseline stands in for decomposition, which is off", "leave out one of the two options")
    if not options.plan.reduce and reformulate(model) is not model:
        options = options.replaced(reduce=True)  # it has had its effect, so no warning is due
    if not isinstance(method := method_for(model, options.work.checkpoint), Method):
        raise method
    return _search(model, options, method, None)


def _search(model: Model, options: Options, method: Method, obstacle: str | None) -> RunPlan:
    why = obstacle or ("--baseline asks for it" if options.decomposition.baseline else "--decompose on asks for it")
    run = described(
        Choice("search", f"{why}; its neighbourhood is that of {method.name}"),
        Choice("preset", "the small circuits share their angles, scaled to each one's costs"),
        modes.search_sampler(options),
        Choice("", "the search gives the answer"),
    )
    return RunPlan(model, options, run, search=method, obstacle=obstacle)


def _one_circuit(model: Model, options: Options, attempt: Attempt) -> RunPlan:
    circuit, holder = attempt.circuit, _holder(options)
    assert circuit
    method = Choice("circuit", f"the option `{holder}` holds the run to one" if holder else "the model fits one")
    if options.warm.is_asked:
        method = Choice("rounds", "--rounds asks for them" if options.warm.rounds else "--start asks for a warm start")
    trainer = modes.trainer(circuit.ansatz.plan, options.training, circuit.given_angles is not None)
    sampler = modes.sampler(circuit)
    run = described(method, trainer, sampler, onward.follow_up(circuit, holder))
    return RunPlan(model, options, run, circuit, attempt.sampling_seconds)


def _refusal(model: Model, options: Options, attempt: Attempt) -> LimitError:
    limit = attempt.limit
    assert limit
    if options.decomposition.decompose == "off" or not can_decompose(model):
        return limit
    way_out = f"without the option `{_holder(options)}`, the model is solved as many small circuits if need be"
    return LimitError(limit.cause, f"{limit.repair}; {way_out}", limit.where)
