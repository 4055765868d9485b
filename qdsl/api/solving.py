"""`solve`: choose what to run, and execute that."""

from dataclasses import replace
from typing import Unpack

from qdsl._support import deadline, limits, progress
from qdsl._support.errors import InfeasibleError
from qdsl._support.warning import collecting
from qdsl.api.keywords import SolveOptions
from qdsl.api.program import checked_model
from qdsl.api.result import Result, as_result
from qdsl.baselines.diagram import refuse_if_empty
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.options.stages import DEFAULT_BOND_LIMIT
from qdsl.policy import onward
from qdsl.policy.choosing import choose
from qdsl.policy.run_plan import RunPlan
from qdsl.policy.thresholds import REPORTING_SHARE
from qdsl.results.restoring import restored
from qdsl.results.result_data import ResultData
from qdsl.running.backends.local import MatrixProduct
from qdsl.running.backends.receipts import check_unused
from qdsl.running.one_circuit import run_circuit
from qdsl.running.rounds import run_rounds
from qdsl.running.warm import WarmCompilation
from qdsl.search.choice import Method
from qdsl.search.neighbourhood import Values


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
            result = execute(choose(checked_model(model), chosen))
        except InfeasibleError as proof:
            result = infeasible(proof, chosen.seed)
        if result.backend == MatrixProduct.name:
            result = replace(result, bond_limit=chosen.sampling.bond_limit or DEFAULT_BOND_LIMIT)
        else:
            chosen.warn_unused(["bond_limit"], "it is for --backend aer_mps")
    return replace(result, warnings=(*model.warnings, *warnings))


def execute(plan: RunPlan) -> Result:
    """The whole path of a run: a search, or one circuit and the search that may follow it."""
    model, options, circuit = plan.model, plan.options, plan.circuit
    if plan.search:
        result = as_result(_searched(model, options, plan.search, plan.obstacle))
        return _finished(result, plan)
    assert circuit
    with deadline.sparing(plan.sampling_seconds, REPORTING_SHARE):
        result_data = run_rounds(circuit) if isinstance(circuit, WarmCompilation) else run_circuit(circuit, plan.run)
    result = as_result(result_data, circuit)
    if step := onward.next_search(plan, result):
        search = _searched(model, step.options, step.method, step.reason, step.start)
        result = replace(result, **onward.joined(result, search))
    else:
        steering = ["max_size", "refine", "workers", "scheduler"] + ["checkpoint"] * (not options.warm.is_asked)
        options.warn_unused(steering, "the model fits one circuit", "it steers --decompose on")
    return _finished(result, plan)


def _finished(result: Result, plan: RunPlan) -> Result:
    if result.status == "no_feasible_sample" and not (result.exact or result.guessing or deadline.has_passed()):
        refuse_if_empty(plan.model)
    return restored(replace(result, run=plan.run))


def infeasible(error: InfeasibleError, seed: int) -> Result:
    return Result(None, (), 0, seed=seed, proof=str(error))


def _searched(
    model: Model, options: Options, method: Method, reason: str | None, start: Values | None = None
) -> ResultData:
    from qdsl.search.run import solve_decomposed

    with progress.following(options.callback, "decomposition"), deadline.sparing(0.0, REPORTING_SHARE):
        time_left = options.work.time_limit and max(1e-9, deadline.seconds_left())
        return solve_decomposed(model, options.replaced(time_limit=time_left), reason, start, [method])
