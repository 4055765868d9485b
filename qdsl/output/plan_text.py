"""What `explain` prints, as plain text."""

import textwrap

from qdsl._support.figures import number, percent
from qdsl._support.limits import describe
from qdsl.output.text import aligned
from qdsl.results.explanation import Alternative, Explanation
from qdsl.results.forecast import Forecast
from qdsl.results.run import Run

_WIDTH = 100


def describe_plan(explanation: Explanation) -> str:
    lines = []
    heads = aligned([(row.name, f"x{row.count}", row.enforced_by) for row in explanation.constraints])
    for head, row in zip(heads, explanation.constraints, strict=True):
        lines += [head, *textwrap.wrap(row.why, _WIDTH, initial_indent="    ", subsequent_indent="    ")]
        lines += aligned([("   ", *option_cells(option)) for option in row.options])
    facts = plan_facts(explanation)
    return "\n".join(
        [
            *lines,
            *[""] * bool(lines),
            *aligned(facts),
            *["", f"Warning: {explanation.warning}"] * bool(explanation.warning),
        ]
    )


def describe_forecast(forecast: Forecast) -> str:
    size = f"{forecast.max_size} {forecast.unit.removesuffix('s' * (forecast.max_size == 1))}"
    shots = f"{forecast.shots:,} shot{'s' * (forecast.shots != 1)}"
    facts = [("Decomposed", f"into small models of up to {size}, {shots} each")]
    if forecast.reason:
        facts.append(("Because", forecast.reason))
    cut = f"; {forecast.jobs_without_budget:,} without the budget" * (forecast.jobs < forecast.jobs_without_budget)
    facts.append(("Jobs", f"at most {forecast.jobs:,} on {forecast.backend}{cut}"))
    if forecast.qpu_seconds is not None:
        facts.append(("QPU time", f"about {forecast.qpu_seconds:,.1f} s"))
    return "\n".join(aligned(facts))


def describe_run(run: Run) -> str:
    choices = {"Run": "method", "Trainer": "trainer", "Sampler": "sampler", "Then": "follow_up"}
    return "\n".join(
        aligned([(head, getattr(run, key) or "nothing", run.reasons[key]) for head, key in choices.items()])
    )


def plan_facts(explanation: Explanation) -> list[tuple[str, str]]:
    facts = [
        *(("Register", "{count} x {kind}, {mixer} mixer".format(**register)) for register in explanation.registers),
        *(("Reduced", reduction) for reduction in explanation.reductions),
        ("Qubits", f"{explanation.qubits:,}"),
        ("States", f"{describe(explanation.states)} reachable" if explanation.states else "too many to count"),
        ("Layers", str(explanation.depth) + (f", since {why}" if (why := explanation.depth_reason) else "")),
        (
            "Two-qubit gates",
            f"{explanation.two_qubit_gates:,} at depth {explanation.two_qubit_depth:,} ({explanation.target})"
            + ', once transpiled; "as built" is before that' * any(row.options for row in explanation.constraints),
        ),
    ]
    if explanation.penalty_weight is not None:
        facts.append(("Safe weight", f"{number(explanation.penalty_weight)} keeps the optimum"))
    if explanation.fidelity is not None:
        facts.append(("Fidelity", f"about {percent(explanation.fidelity)} of the shots meet no error"))
    if explanation.qpu_seconds is not None:
        jobs = f"for {explanation.shots:,} shots in 1 job" if explanation.jobs == 1 else f"in {explanation.jobs:,} jobs"
        facts.append(("QPU time", f"about {explanation.qpu_seconds:.1f} s {jobs}"))
    for trial in explanation.trials if len(explanation.trials) > 1 else ():
        chance = "" if trial.good_answer is None else f", a good answer in {percent(trial.good_answer)}"
        outlook = f"{trial.plan}: depth {trial.depth}, fidelity {percent(trial.fidelity)}{chance}"
        facts.append(("Chosen" if trial.chosen else "Lost", outlook))
    return facts


def option_cells(option: Alternative) -> tuple[str, ...]:
    way = f"{'chosen' if option.chosen else 'lost'}: {option.enforced_by}"
    if option.refused:
        return way, option.refused, "", ""
    states = f"{describe(option.states)} states" if option.states else "uncounted states"
    diagram = f", from a diagram of width {option.diagram_width:,}" if option.diagram_width else ""
    return way, states, f"{option.qubits:,} qubits", f"{option.two_qubit_gates:,} CX as built{diagram}"
