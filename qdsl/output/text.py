"""Results as plain text: the answer first, then how it compares with guessing."""

import re
import shutil
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from rich.cells import cell_len

from qdsl._support.errors import printable
from qdsl._support.figures import number, percent
from qdsl._support.shell import quote
from qdsl.compiler.ir.angles import Estimate, Training
from qdsl.model.model import BrokenRoute, Decision, Model
from qdsl.model.values import label
from qdsl.output.controls_text import controls_rows
from qdsl.output.guessing_text import guessing_rows
from qdsl.output.rounds_text import rounds_rows
from qdsl.output.schedule_text import full_name, has_table, later_start, left_out, shift_facts, shift_table
from qdsl.results.result_data import (
    MOVES,
    STOPS,
    Decomposition,
    Repaired,
    ResultData,
    Sample,
    of_one_circuit,
    parts_alone,
)
from qdsl.results.schedules import Schedule, schedules

WIDEST = 100
MOST_NAMED_RULES = 8


def describe_result(result: ResultData) -> str:
    if result.proof:
        return result.proof
    if result.job and result.status == "submitted":
        job = f"job {result.job.id}" if result.job.id else "the job"
        command = f"qdsl fetch {quote(result.job.receipt)}"
        return printable(f"Submitted {job} to {result.backend}. Collect it with: {command}")
    lines = [advice(result)]
    if result.samples:
        lines = [*_timetables(result.samples[0]), *_wrapped(answer_rows(result.samples[0]))]
    lines += ["", *aligned(list(figures(result)))]
    if result.repaired:
        lines += ["", *repairs(result.repaired)]
    return "\n".join(lines)


def _timetables(best: Sample) -> Iterator[str]:
    """They come first, so that the objective and the figures are what stays on the screen."""
    for schedule in schedules(best.model, best.values):
        if schedule.route.is_plain or not has_table(schedule):
            continue
        tables = [shift_table(schedule, shift) for shift in schedule.used]
        width = max((_width(row[0]) for table in tables for row in table), default=0)
        for shift, table in zip(schedule.used, tables, strict=True):
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            rows = [[_padded(stop, width), *map(str.rjust, cells, widths[1:])] for stop, *cells in table]
            title = ", ".join([full_name(schedule, shift), *later_start(schedule, shift)])
            yield from [printable(title), *(f"  {line}" for line in aligned(rows)), ""]


def answer_cells(best: Sample) -> list[tuple[str, ...]]:
    """Each row's name and its value, which a trip's figures precede. The objective comes last."""
    return [*_answer(best.model, best.values), (best.model.objective_name, number(best.objective))]


def answer_rows(best: Sample) -> list[tuple[str, str]]:
    """The same, with the trips' figures set in columns of text."""
    rows: list[tuple[str, str]] = []
    for _, group in groupby(answer_cells(best), key=len):
        alike = list(group)
        rows += zip((row[0] for row in alike), aligned([row[1:] for row in alike]), strict=True)
    return rows


def advice(result: ResultData) -> str:
    """Where nothing feasible was found, which proves nothing."""
    if result.decomposition:
        found, repair = (
            "No answer that was found keeps every rule.",
            "a greater --refine or another --seed, or relax a rule",
        )
    else:
        found, repair = "No sample was feasible.", "more --shots, a greater --depth, or --strategy auto"
    if rules := result.broken_rules:
        rest = f" and {len(rules) - MOST_NAMED_RULES:,} more" * (len(rules) > MOST_NAMED_RULES)
        found += printable(f" The best attempt breaks {', '.join(rules[:MOST_NAMED_RULES])}{rest}.")
    lines = [f"{found} Try {repair}."]
    if faults := [f"{rule} {fault}" for rule in rules if isinstance(rule, BrokenRoute) for fault in rule.faults]:
        lines += ["In that attempt:", *(f"  {printable(fault)}" for fault in faults[:MOST_NAMED_RULES])]
        lines += [f"  and {len(faults) - MOST_NAMED_RULES:,} more"] * (len(faults) > MOST_NAMED_RULES)
    return "\n".join(lines)


def _wrapped(rows: Sequence[tuple[str, str]]) -> list[str]:
    """Long routes and lists break between their entries, and go on under the value's start."""
    width = min(shutil.get_terminal_size((WIDEST, 0)).columns, WIDEST)
    indent = max(_width(name) for name, _ in rows) + 2
    lines = []
    for name, value in rows:
        first, *entries = re.split("(?<= → )" if " → " in value else "(?<=, )", printable(value))
        lines.append(_padded(printable(name), indent) + first)
        for entry in entries:
            if _width(lines[-1]) + _width(entry.rstrip()) > width:
                lines.append(" " * indent)
            lines[-1] += entry
    return [line.rstrip() for line in lines]


def repairs(repaired: Repaired) -> list[str]:
    if not repaired.invalid_shots:
        return ["No shot needed repair."]
    lines = [
        f"Repaired {repaired.shots:,} of the {repaired.invalid_shots:,} invalid shots; no figure above counts them."
    ]
    for best in repaired.samples[:1]:
        lines += _wrapped([(f"{name} (repaired)", value) for name, value in answer_rows(best)])
    return lines


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    return [printable("  ".join(map(_padded, row, widths))).rstrip() for row in rows]


def _width(text: str) -> int:
    """In a terminal, a Chinese letter takes two columns and a combining accent none."""
    return len(text) if text.isascii() else cell_len(printable(text))


def _padded(text: str, width: int) -> str:
    return text + " " * (width - _width(text))


def _answer(model: Model, values: Sequence[Any]) -> Iterator[tuple[str, ...]]:
    routes = {schedule.decision: schedule for schedule in schedules(model, values)}
    routes_first = sorted(zip(model.decisions, values, strict=True), key=lambda pair: not pair[0].route)
    for name, group in groupby(routes_first, key=lambda pair: pair[0].name):
        chosen = list(group)
        if chosen[0][0].kind.is_yes_or_no and chosen[0][0].index:
            yield name, ", ".join(_index(decision) for decision, value in chosen if value) or "(none)"
            continue
        for decision, value in chosen:
            if decision.route:
                yield from _trips(routes[decision])
            else:
                yield str(decision), label(value)


def _trips(schedule: Schedule) -> Iterator[tuple[str, ...]]:
    for shift in schedule.used:
        facts = shift_facts(schedule, shift) if schedule.route.has_trips else []
        walk = schedule.route.walk(shift.stops, shift.number - 1)
        yield full_name(schedule, shift), *facts, " → ".join(map(label, walk))
    if not schedule.used:
        yield str(schedule.decision), "(no stop is visited)"
    yield from ((f"{schedule.decision}, {how}", names) for how, names in left_out(schedule))


def _index(decision: Decision) -> str:
    return label(decision.index if len(decision.index) > 1 else decision.index[0])


def _sampler(result: ResultData) -> str:
    return f"{result.backend}" + (f" with a bond limit of {result.bond_limit:,}" if result.bond_limit else "")


def _search_figures(result: ResultData, summary: Decomposition) -> Iterator[tuple[str, str]]:
    if summary.subproblems:
        source = f"{summary.baseline} guesses" if summary.baseline else "shots"
        size = f"up to {summary.max_size} {summary.unit}"
        shots = "at most " * (summary.unit == STOPS) + str(summary.shots)  # a model of few states gets fewer
        yield "Decomposed", f"{summary.subproblems:,} small models of {size}, {shots} {source} each"
    if summary.reason:
        yield "Because", summary.reason
    origin = "the circuit's best sample" if summary.after_circuit else "the given start"
    if summary.start_objective is not None:
        outcome = (
            "nothing better was found" if result.objective == summary.start_objective else "the search improved it"
        )
        yield "Began at", f"{number(summary.start_objective)}, {origin}; {outcome}"
    elif summary.has_first_plan:
        first = summary.first_plan_objective
        rule = "cheapest insertion" if summary.unit == STOPS else "driving on to the nearest stop"
        yield "First plan", ("broke a rule" if first is None else number(first)) + f", by {rule}"
    elif summary.after_circuit:
        yield "Began at", "no valid answer: none of the circuit's shots was feasible"
    if summary.baseline:
        yield "Baseline", f"{summary.baseline}: no circuit was run"
    elif summary.subproblems and result.backend == "subspace" and not summary.after_circuit:
        yield "Circuits", "simulated without being built; a device runs different, smaller ones"
    if summary.stopped_by:
        yield from _stop_figures(summary)


def _credit_rows(result: ResultData) -> Iterator[tuple[str, str]]:
    summary = result.decomposition
    if summary and not (summary.baseline or result.controls):
        yield "Credit", "the classical search does most of the work; --controls shows what the circuits add"
    yield from controls_rows(result)


def _stop_figures(summary: Decomposition) -> Iterator[tuple[str, str]]:
    if summary.subproblems or summary.baseline not in (None, "uniform", "uncoupled"):  # the others have no small models
        yield "Stopped", f"by the {summary.stopped_by}; this is the best answer so far"
        return
    yield "Stopped", f"by the {summary.stopped_by} before the first small model, so the search has improved nothing"
    if summary.stopped_by == "time limit":
        yield "", "preparing took all of it, and the first run after installing also compiles; raise --time-limit"


def _decomposed_figures(result: ResultData, summary: Decomposition) -> Iterator[tuple[str, str]]:
    yield from _search_figures(result, summary)
    guess = result.guessing.mean_objective if result.guessing else summary.random_objective
    yield (
        "Optimum",
        "unknown; "
        + ("no random answer was valid" if guess is None else f"a random valid answer gives about {guess:.4g}"),
    )
    yield from guessing_rows(result)
    if result.backend:
        valid = f", {percent(summary.valid_share)} valid shots" * (summary.unit != MOVES and summary.subproblems > 0)
        yield "Run", f"{_sampler(result)}{valid}, seed {result.seed}"
    if result.usage:
        yield "QPU time", str(result.usage)


def figures(result: ResultData) -> Iterator[tuple[str, str]]:
    if parts := parts_alone(result):
        yield from _decomposed_figures(result, parts)
        yield from _credit_rows(result)
        return
    yield from _circuit_figures(of_one_circuit(result))
    if result.decomposition:
        yield "Went on", "the figures above are of one circuit, and --decompose off stops there"
        yield from _search_figures(result, result.decomposition)
    yield from _credit_rows(result)


def _circuit_figures(result: ResultData) -> Iterator[tuple[str, str]]:
    yield from rounds_rows(result)
    yield "Feasible", f"{percent(result.feasible_share)} of {result.shots:,} shots"
    exact = result.exact
    if exact and exact.optimum is not None:
        seen = result.share_at(exact.optimum)
        where = f"in {percent(seen)} of the shots" if seen else "not sampled"
        if seen and result.invalid_shots:
            where += f", and {percent(seen / result.feasible_share)} of the feasible ones"
        yield "Optimum", f"{number(exact.optimum)}, {where}"
        chance = f"{percent(exact.p_optimal)} without noise"
        chance += " in the last round" * bool(result.rounds and result.rounds.history[1:])
        if 0 < exact.p_feasible < 1 - 1e-9:  # guessing is credited with valid answers alone, so compare like with like
            chance += f", or {percent(min(1, exact.p_optimal / exact.p_feasible))} among the feasible shots"
        yield "Its chance", f"{chance}; {percent(exact.p_optimal_uniform)} for a random valid answer"
        ratios = result.approximation_ratios
        if ratios and result.samples and exact.p_feasible < 1 - 1e-9:
            shown = [f"{ratio or 0:.3f}" for ratio in ratios.values()]
            yield "Ratios", "{} mean, {} best; among feasible answers {} mean, {} best".format(*shown)
    elif result.samples:
        yield "Best answer", f"in {percent(result.share_at(result.samples[0].objective))} of the shots"
        yield "Optimum", "unknown: the circuit's whole state was not simulated"
    yield from guessing_rows(result)
    yield from training_figures(result.estimate, result.angles.training if result.angles else None)
    if result.backend:
        yield "Run", f"{_sampler(result)}, {result.qubits} qubits, seed {result.seed}"
    if result.usage:
        yield "QPU time", str(result.usage)
    if result.job:
        yield "Receipt", result.job.receipt + (f", job {result.job.id}" if result.job.id else "")


def training_figures(estimate: Estimate | None, training: Training | None) -> Iterator[tuple[str, str]]:
    if estimate and estimate.mean_objective is None:
        yield "Estimate", f"{estimate.method}; the mean objective is not predicted"
    elif estimate:
        how = "exactly" if estimate.exact else "roughly"
        yield "Estimate", f"{estimate.method}; a mean objective of {how} {estimate.mean_objective:.6g} without noise"
    if training and training.jobs:
        yield "Training", f"{training.shots:,} shots in {training.jobs} job{'s' * (training.jobs > 1)}"
    if training and training.stopped_by:
        yield "Stopped", f"by the {training.stopped_by}; these are the best angles so far"
