"""Going on from one circuit's best sample, where its shots may well have missed the optimum."""

from dataclasses import replace
from typing import Any, NamedTuple

from qdsl._support import deadline
from qdsl.baselines.guessing import DRAWS_INTERRUPTED
from qdsl.options.bundle import Options
from qdsl.policy.run_plan import Choice, RunPlan
from qdsl.policy.thresholds import FEWEST_STATES_TO_GO_ON, SURE_SIGHTINGS
from qdsl.results.controls import Control, Controls
from qdsl.results.result_data import ResultData
from qdsl.running.compilation import Compilation
from qdsl.running.sampling import holds_state
from qdsl.search.choice import Method, method_for
from qdsl.search.neighbourhood import Values


class NextSearch(NamedTuple):
    method: Method
    options: Options
    reason: str
    start: Values | None


def follow_up(circuit: Compilation, holder: str | None) -> Choice:
    """`holder` is an option that holds the run to one circuit."""
    if holder:
        return Choice("", f"the option `{holder}` holds the run to one circuit")
    if circuit.options.warm.is_asked:
        return Choice("", "a warm start is itself the way to go on")
    if not holds_state(circuit):
        return Choice("", f"on {circuit.backend.name}, the answer is that of its own shots")
    if circuit.ansatz.plan.states <= FEWEST_STATES_TO_GO_ON:
        return Choice("", "on so few states, a search would only enumerate them")
    return Choice("search", f"only if fewer than {SURE_SIGHTINGS} shots give the circuit's best answer")


def next_search(plan: RunPlan, found: ResultData) -> NextSearch | None:
    """It reads the samples alone. A best answer that was seldom seen suggests a better one that never was."""
    training = found.angles and found.angles.training
    is_stopped = (training and training.stopped_by) or found.why_no_guessing == DRAWS_INTERRUPTED
    if plan.circuit is None or plan.run.follow_up is None or is_stopped or deadline.has_passed():
        return None
    seen = 0 if found.objective is None else round(found.share_at(found.objective) * found.shots)
    if seen >= SURE_SIGHTINGS or not isinstance(method := method_for(plan.model, plan.options.work.checkpoint), Method):
        return None
    options = plan.options.replaced(shots=None, depth=None, mixer="auto")  # those were for the one circuit
    if not seen:
        reason = f"none of one circuit's {found.shots:,} shots was feasible"
        return NextSearch(method, options, reason, plan.circuit.decoder.best_attempt(found.counts))
    reason = f"only {seen} of one circuit's {found.shots:,} shots gave its best answer, so a better may be unseen"
    return NextSearch(method, options, reason, list(found.samples[0].values))


def joined(circuit: ResultData, search: ResultData) -> dict[str, Any]:
    """The fields that the search changes. An answer that no shot gave has a count of 0, so every share stands."""
    assert search.decomposition and circuit.model
    samples, sign = circuit.samples, circuit.model.sign
    if search.samples and (not samples or sign * search.samples[0].objective < sign * samples[0].objective):
        samples = (replace(search.samples[0], count=0), *samples)
    guess = circuit.guessing.mean_objective if circuit.guessing else None
    summary = replace(search.decomposition, after_circuit=True, random_objective=guess)
    fields = {"samples": samples, "decomposition": summary, "broken_rules": () if samples else search.broken_rules}
    if not (circuit.controls and search.controls):  # those of the circuit alone would flatter the whole
        return fields | {"controls": None}
    uniform = _better(circuit.controls.uniform, search.controls.uniform, sign)
    uncoupled = _better(circuit.controls.uncoupled, search.controls.uncoupled, sign)
    return fields | {"controls": Controls(uniform, uncoupled)}


def _better(circuit: Control, search: Control, sign: int) -> Control:
    """A control has both parts too. Its search makes its own start, since no sample of the circuit may help it."""
    found = [each.objective for each in (circuit, search) if each.objective is not None]
    return replace(circuit, objective=min(found, key=lambda objective: sign * objective, default=None))
