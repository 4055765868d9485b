"""The baseline of guessing: as many random valid answers as there were shots, from the first source that can."""

import math
import random as standard_random
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qdsl._support import deadline, progress
from qdsl.baselines.batch import Batch, BulkModel
from qdsl.baselines.diagram import drawn_objectives
from qdsl.baselines.registers import register_draws
from qdsl.baselines.summary import MOST_VALUES, deviation, sampled, summarised
from qdsl.baselines.walk import Walk, walk_for
from qdsl.model.formula import relations
from qdsl.model.model import Model
from qdsl.model.numbers import Number, plain
from qdsl.options.stages import DEFAULT_SHOTS
from qdsl.results.guessing import Guesses, Guessing
from qdsl.results.result_data import ResultData

if TYPE_CHECKING:
    from qdsl.simulate.spectrum import CostSpectrum

# Work is counted in entries of arrays, and not in seconds, so that a seed gives the same baseline on any machine.
# The bounds keep the baseline to a second or so. How each number was found was not recorded.
MOST_REJECTED_WORK = 3 * 10**8
MOST_KEPT_WORK = 10**9
MOST_DECOMPOSED_WORK = 10**8
MOST_TRIES, MOST_JUDGED = 20_000, 1_000_000  # one by one: answers; and atoms, terms and constraints
MOST_JUDGED_BESIDE_A_SEARCH = 20_000  # stops and terms; an exact schedule is slow to work out
ROUTE_STEP_WORK = 30
RULE_TERM_WORK = 8  # a walk visits it in every sweep
QUANTITY_TERM_WORK = 50  # looking an entry up sorts the draws
LARGEST_BATCH_CELLS = 2**24
FIRST_BATCH = 4096
LAST_BATCH, LAST_JUDGED = 128, 1000  # once the time is up: draws in bulk, or stops and terms one by one
MOST_SHOTS_DRAWN_SINGLY = 2**16  # beyond, a spectrum gives their counts at once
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


@dataclass
class Request:
    """What a source of draws is asked for, and what the sources share."""

    model: Model
    shots: int
    random: np.random.Generator
    spectrum: "CostSpectrum | None"  # where the run listed its states
    is_search: bool
    fits_floats: bool = True  # until a source finds otherwise
    most_drawn: int = 0  # by any source so far

    @property
    def bulk(self) -> BulkModel | None:
        return self._bulk if self.fits_floats else None

    @cached_property
    def _bulk(self) -> BulkModel | None:
        return BulkModel(self.model, fills_trips=self.is_search) if BulkModel.takes(self.model) else None

    @cached_property
    def walk(self) -> Walk | None:
        return walk_for(self.model)


def with_guessing(result_data: ResultData, spectrum: "CostSpectrum | None" = None) -> ResultData:
    """The result with their baseline, unless that is settled, or they have no shots."""
    model, search = result_data.model, result_data.decomposition
    if result_data.guessing or result_data.why_no_guessing or model is None or not (result_data.shots or search):
        return result_data
    shots = (result_data.shots * search.subproblems or MOST_VALUES) if search else result_data.shots
    random = np.random.default_rng([result_data.seed or 0, _STREAM])
    try:
        progress.report("Drawing random answers to compare with")
        drawn = _guess(Request(model, shots, random, spectrum, is_search=bool(search)))
    except KeyboardInterrupt:  # the answer is worth more than its baseline
        return replace(result_data, why_no_guessing=DRAWS_INTERRUPTED)
    if drawn and search:  # a mean needs fewer draws than a best
        result_data = replace(result_data, decomposition=replace(search, random_objective=drawn[0].mean_objective))
    if drawn is None or drawn[0].draws < min(shots, FEWEST_DRAWS):
        return replace(result_data, why_no_guessing=TOO_LATE if deadline.has_passed() else TOO_RARE)
    guessing, guesses = drawn
    if guessing.draws < shots:
        fewer = f"{shots:,} would take too long"
        guessing = replace(guessing, caveat=f"{guessing.caveat}; {fewer}" if guessing.caveat else fewer)
    return replace(result_data, guessing=guessing, guesses=result_data.guesses or guesses)


def _guess(request: Request) -> Drawn | None:
    """From the first source that gives all the draws, or else from the one that gives most."""
    fewer = []
    for source in SOURCES:
        try:
            drawn = source(request)
        except ArithmeticError:
            request.fits_floats = False
            continue
        if drawn and drawn[0].draws == request.shots:
            return drawn
        fewer += [drawn] if drawn else []
        request.most_drawn = max(request.most_drawn, drawn[0].draws if drawn else 0)
    return max(fewer, key=lambda drawn: drawn[0].draws, default=None)


def _many_from_spectrum(request: Request) -> Drawn | None:
    return _from_spectrum(request) if request.shots > MOST_SHOTS_DRAWN_SINGLY else None


def _from_kinds(request: Request) -> Drawn | None:
    """Rejection sampling, with each decision drawn uniformly from its kind."""
    return _in_batches(request) if request.bulk else None


def _from_registers(request: Request) -> Drawn | None:
    """Rejection sampling from the registers that a plan would use."""
    bulk = request.bulk
    if not (bulk and bulk.rules) or deadline.has_passed():
        return None
    if request.is_search and len(bulk.rules) > MANY_RULES and request.walk:
        return None
    registers = register_draws(request.model)
    return _in_batches(request, registers.redraw) if registers else None


def _by_walk(request: Request) -> Drawn | None:
    """A Markov chain, where no spectrum can give exact draws."""
    if request.spectrum or not request.bulk or deadline.has_passed() or not (walk := request.walk):
        return None

    def redraw(batch: Batch, random: np.random.Generator) -> np.ndarray:
        batch.columns |= enumerate(walk.draw(random, batch.size))
        return np.ones(batch.size, bool)

    return _in_batches(request, redraw, WALKED)


def _in_batches(request: Request, redraw: Redraw | None = None, caveat: str = "") -> Drawn | None:
    """By rejection. It stops short where the draws have taken too much work, or at the deadline."""
    model, bulk, shots, random = request.model, request.bulk, request.shots, request.random
    assert bulk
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
    mean = float(objectives.mean())
    guessing = Guessing(plain(verdict.objective), mean, drawn, float(objectives.std()), caveat or _split(bulk))
    return guessing, sampled(objectives[:MOST_VALUES].tolist(), mean)


def _split(bulk: BulkModel) -> str:
    if not any(decision.route and decision.route.has_trips for decision in bulk.routes):
        return ""
    return SPLIT_WHEN_FULL if bulk.fills_trips else SPLIT_AT_RANDOM


def _from_spectrum(request: Request) -> Drawn | None:
    """One multinomial draw over the listed objectives. It takes no time to speak of, so no deadline stops it."""
    model, spectrum, shots, random = request.model, request.spectrum, request.shots, request.random
    if not spectrum or not len(levels := np.flatnonzero(spectrum.answers)):
        return None
    counts = random.multinomial(shots, spectrum.answers[levels] / spectrum.answers.sum())
    costs, shares = spectrum.objective[levels[counts > 0]], counts[counts > 0] / shots
    with np.errstate(over="ignore", invalid="ignore"):
        mean = float(np.nan_to_num(shares @ costs))
    best = model.sign * float(np.nan_to_num(costs.min()))
    best = round(best) if abs(best) < 2**53 and best.is_integer() else best
    return Guessing(best, model.sign * mean, shots, deviation(np.nan_to_num(costs), shares)), None


def _one_by_one(request: Request) -> Drawn | None:
    """Rejection sampling by the judge, for kinds that have no draws in bulk, and numbers that floats cannot hold."""
    if request.bulk:
        return None
    model, shots = request.model, request.shots
    work = MOST_JUDGED_BESIDE_A_SEARCH if request.is_search and model.has_route_rules else MOST_JUDGED
    size = len(model.decisions) + sum(len(each.route.members) for each in model.decisions if each.route)
    size += len(model.objective) + sum(4 * len(family.instances) for family in model.constraints)
    source = standard_random.Random(int(request.random.integers(2**62)))  # noqa: S311
    found: list[Number] = []
    for tried in range(1, 1 + min(MOST_TRIES, max(work // size + 1, FEWEST_DRAWS * (work < MOST_JUDGED)))):
        verdict = model.judge([decision.kind.random_value(source) for decision in model.decisions])
        found += [verdict.objective] * verdict.feasible
        if len(found) == shots or (tried * size >= LAST_JUDGED and deadline.has_passed()):
            break
    if not found:
        return None
    guessing = summarised(found, [1] * len(found), model.sign)
    return guessing, sampled([float(plain(each)) for each in found], guessing.mean_objective)


def _from_diagram(request: Request) -> Drawn | None:
    """Where chance has hardly found a valid answer. The judge prices each draw, so they are few."""
    enough = FEWEST_DRAWS if request.is_search else DEFAULT_SHOTS // 2  # beside a search, they are few on purpose
    if request.most_drawn >= min(request.shots, enough) or deadline.has_passed():
        return None
    if not (found := drawn_objectives(request.model, min(request.shots, DEFAULT_SHOTS), request.random)):
        return None
    guessing = summarised(found, [1] * len(found), request.model.sign)
    return guessing, sampled([float(plain(each)) for each in found], guessing.mean_objective)


# In the order in which they are tried. Each gives None where it does not apply or finds nothing, and raises
# ArithmeticError where floats would misjudge the model.
SOURCES: tuple[Callable[[Request], Drawn | None], ...] = (
    _many_from_spectrum,
    _from_kinds,
    _from_registers,
    _by_walk,
    _from_spectrum,
    _one_by_one,
    _from_diagram,
)
