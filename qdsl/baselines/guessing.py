"""As many random valid answers as there were shots, by the first way that can draw them in time."""

import math
import random as standard_random
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from qdsl._support import deadline, progress
from qdsl.baselines.batch import Batch, BulkModel
from qdsl.baselines.registers import register_draws
from qdsl.baselines.walk import Walk, walk_for
from qdsl.model.formula import relations
from qdsl.model.model import Model
from qdsl.model.numbers import Number, plain
from qdsl.options.stages import DEFAULT_SHOTS
from qdsl.results.findings import Findings
from qdsl.results.guessing import MOST_TRIES, MOST_VALUES, MOST_WORK, Guesses, Guessing

if TYPE_CHECKING:
    from qdsl.simulate.landscape import Landscape

# Work is counted in entries of arrays, and not in seconds, so that a seed gives the same baseline on any machine.
MOST_REJECTED_WORK = 3 * 10**8
MOST_KEPT_WORK = 10**9
MOST_DECOMPOSED_WORK = 10**8
MOST_JUDGED_BESIDE_A_SEARCH = 20_000  # stops and terms; an exact schedule is slow to work out
ROUTE_STEP_WORK = 30
RULE_TERM_WORK = 8  # a walk visits it in every sweep
QUANTITY_TERM_WORK = 50  # looking an entry up sorts the draws
LARGEST_BATCH_CELLS = 2**24
FIRST_BATCH = 4096
LAST_BATCH, LAST_JUDGED = 128, 1000  # once the time is up: draws in bulk, or stops and terms one by one
MOST_SHOTS_DRAWN_SINGLY = 2**16  # beyond, a landscape gives their counts at once
FEWEST_DRAWS = 10
MANY_RULES = 2000  # beyond, finding registers takes seconds, which a walk saves
_STREAM = 7919  # apart from the random numbers that sample the circuit

WALKED = "drawn by a random walk, so only nearly uniform"
SPLIT_AT_RANDOM = "random orders, with a return to the depot at random and whenever full"
SPLIT_WHEN_FULL = "random orders, with a return to the depot whenever full"
TOO_RARE = "valid answers are too rare to draw at random"
TOO_LATE = "the time limit passed before enough valid answers were drawn"
DRAWS_INTERRUPTED = "the drawing of random answers was interrupted"

Redraw = Callable[[Batch, np.random.Generator], np.ndarray]  # changes a batch, and says which draws still count
Drawn = tuple[Guessing, Guesses | None]


def with_guessing(findings: Findings, landscape: "Landscape | None" = None) -> Findings:
    """The findings with their baseline, unless that is settled, or they have no shots."""
    model, parts = findings.model, findings.decomposition
    if findings.guessing or findings.why_no_guessing or model is None or not (findings.shots or parts):
        return findings
    shots = (findings.shots * parts.subproblems or MOST_VALUES) if parts else findings.shots
    try:
        progress.report("Drawing random answers to compare with")
        drawn = _guess(model, shots, findings.seed or 0, landscape, is_decomposed=bool(parts))
    except KeyboardInterrupt:  # the answer is worth more than its baseline
        return replace(findings, why_no_guessing=DRAWS_INTERRUPTED)
    if drawn is None:
        return replace(findings, why_no_guessing=TOO_LATE if deadline.has_passed() else TOO_RARE)
    guessing, guesses = drawn
    if guessing.draws < shots:
        fewer = f"{shots:,} would take too long"
        guessing = replace(guessing, caveat=f"{guessing.caveat}; {fewer}" if guessing.caveat else fewer)
    return replace(findings, guessing=guessing, guesses=findings.guesses or guesses)


def _guess(model: Model, shots: int, seed: int, landscape: "Landscape | None", is_decomposed: bool) -> Drawn | None:
    random = np.random.default_rng([seed, _STREAM])
    fewer = []
    for drawn in _attempts(model, shots, random, landscape, is_decomposed):
        if drawn and drawn[0].draws == shots:
            return drawn
        fewer += [drawn] if drawn else []
        if deadline.has_passed():
            if landscape:  # which takes no time to speak of
                return _from_landscape(model, landscape, shots, random)
            break
    most = max(fewer, key=lambda drawn: drawn[0].draws, default=None)
    return most if most and most[0].draws >= FEWEST_DRAWS else None


def _attempts(
    model: Model, shots: int, random: np.random.Generator, landscape: "Landscape | None", is_decomposed: bool
) -> Iterator[Drawn | None]:
    if landscape and shots > MOST_SHOTS_DRAWN_SINGLY:
        yield _from_landscape(model, landscape, shots, random)
    bulk = None
    with suppress(ArithmeticError):
        if BulkModel.takes(model):
            bulk = BulkModel(model, fills_trips=is_decomposed)
            yield _in_batches(bulk, shots, random)
            if is_decomposed and len(bulk.rules) > MANY_RULES and (walk := walk_for(model)):
                yield _in_batches(bulk, shots, random, _walking(walk), WALKED)
                return
            if bulk.rules and (registers := register_draws(model)):
                yield _in_batches(bulk, shots, random, registers.redraw)
            if not landscape and (walk := walk_for(model)):
                yield _in_batches(bulk, shots, random, _walking(walk), WALKED)
            if not landscape:
                return
    if landscape:
        yield _from_landscape(model, landscape, shots, random)
    work = MOST_JUDGED_BESIDE_A_SEARCH if is_decomposed and model.has_route_rules else MOST_WORK
    yield _one_by_one(model, shots, int(random.integers(2**62)), work)


def _walking(walk: Walk) -> Redraw:
    def redraw(batch: Batch, random: np.random.Generator) -> np.ndarray:
        batch.columns |= enumerate(walk.draw(random, batch.size))
        return np.ones(batch.size, bool)

    return redraw


def _in_batches(
    bulk: BulkModel, shots: int, random: np.random.Generator, redraw: Redraw | None = None, caveat: str = ""
) -> Drawn | None:
    """By rejection. It stops short where the draws have taken too much work, or at the deadline."""
    model = bulk.model
    terms = sum(len(relation.poly) + 8 for rule in bulk.rules for relation in relations(rule))
    terms += QUANTITY_TERM_WORK * sum(1 + len(poly) for quantity in model.derived for poly in quantity.polys)
    width = bulk.width * (ROUTE_STEP_WORK if bulk.routes else 1)
    if bulk.fills_trips:  # the shots of thousands of small circuits would cost more than the run itself
        shots = min(shots, max(100, MOST_DECOMPOSED_WORK // max(width, RULE_TERM_WORK * terms, len(model.objective))))
    work = width + terms + len(model.objective) + 32
    shots = min(shots, max(DEFAULT_SHOTS, MOST_KEPT_WORK // work))
    most_rejected = shots + MOST_REJECTED_WORK // work
    largest, tried, drawn = max(64, min(2**16, LARGEST_BATCH_CELLS // width)), 0, 0
    kept: list[np.ndarray] = []
    best, least = None, math.inf
    while drawn < shots and tried - drawn < most_rejected:
        if deadline.has_passed():
            if tried:
                break
            largest = LAST_BATCH
        needed = (shots - drawn) * (tried + 1) // (drawn + 1)
        batch = Batch(bulk, random, min(largest, max(needed, FIRST_BATCH if tried else 1)))
        with np.errstate(over="raise", invalid="raise"):
            spelled = redraw(batch, random) if redraw else True
            valid = np.flatnonzero(batch.valid() & spelled)[: shots - drawn]
            objectives = batch.objectives()[valid] if len(valid) else np.empty(0)
        tried, drawn = tried + batch.size, drawn + len(valid)
        kept.append(objectives)
        if len(valid) and (costs := model.sign * objectives).min() < least:
            best, least = batch.values(valid[costs.argmin()]), costs.min()
        if not drawn and tried * FEWEST_DRAWS > 3 * most_rejected:  # the rest of the work would not find enough
            break
    if best is None:
        return None
    if not (verdict := model.judge(best)).feasible:
        raise ArithmeticError("rounding let an invalid answer pass")
    objectives = np.concatenate(kept)
    mean, shown = float(objectives.mean()), objectives[:MOST_VALUES].tolist()
    guessing = Guessing(plain(verdict.objective), mean, drawn, float(objectives.std()), caveat or _split(bulk))
    return guessing, Guesses(tuple(shown), (1,) * len(shown), mean, len(shown))


def _split(bulk: BulkModel) -> str:
    if not any(decision.route and decision.route.has_trips for decision in bulk.routes):
        return ""
    return SPLIT_WHEN_FULL if bulk.fills_trips else SPLIT_AT_RANDOM


def _from_landscape(model: Model, landscape: "Landscape", shots: int, random: np.random.Generator) -> Drawn | None:
    levels = np.flatnonzero(landscape.answers)
    if not len(levels):
        return None
    counts = random.multinomial(shots, landscape.answers[levels] / landscape.answers.sum())
    costs, shares = landscape.objective[levels[counts > 0]], counts[counts > 0] / shots
    with np.errstate(over="ignore", invalid="ignore"):
        mean = float(np.nan_to_num(shares @ costs))
    best = model.sign * float(np.nan_to_num(costs.min()))
    best = round(best) if abs(best) < 2**53 and best.is_integer() else best
    return Guessing(best, model.sign * mean, shots, _deviation(np.nan_to_num(costs), shares)), None


def _deviation(values: np.ndarray, shares: np.ndarray | None = None) -> float:
    unit = float(np.abs(values).max()) or 1.0  # taken out, lest the squares overflow
    offsets = values / unit - np.average(values / unit, weights=shares)
    return unit * float(np.sqrt(np.average(offsets**2, weights=shares)))


def _one_by_one(model: Model, shots: int, seed: int, work: int) -> Drawn | None:
    """For kinds that have no draws in bulk, and numbers that floats cannot hold."""
    size = len(model.decisions) + sum(len(each.route.members) for each in model.decisions if each.route)
    size += len(model.objective) + sum(4 * len(family.instances) for family in model.constraints)
    source = standard_random.Random(seed)  # noqa: S311
    found: list[Number] = []
    for tried in range(1, 1 + min(MOST_TRIES, max(work // size + 1, FEWEST_DRAWS * (work < MOST_WORK)))):
        verdict = model.judge([decision.kind.random_value(source) for decision in model.decisions])
        found += [verdict.objective] * verdict.feasible
        if len(found) == shots or (tried * size >= LAST_JUDGED and deadline.has_passed()):
            break
    if not found:
        return None
    mean = Fraction(sum(found), len(found))
    deviation = _deviation(np.array([float(plain(each)) for each in found]))
    best = plain(min(found, key=lambda objective: model.sign * objective))
    shown = tuple(float(plain(each)) for each in found[:MOST_VALUES])
    guesses = Guesses(shown, (1,) * len(shown), float(plain(mean)), len(shown))
    return Guessing(best, float(plain(mean)), len(found), deviation), guesses
