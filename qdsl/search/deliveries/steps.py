"""One step of ruin and recreate: take segments out, insert them as samples of circuits say, and accept or not."""

import math
from typing import NamedTuple

import numpy as np

from qdsl._support.compiled import inlined, kernel, part
from qdsl.search.deliveries.couplings import couple, pull_between, squash
from qdsl.search.deliveries.insertion import Reinsertion, enter, leave, offer, seen_price
from qdsl.search.deliveries.ruin import MOST_SEGMENTS, ruin
from qdsl.search.deliveries.scoring import penalised, score, violation
from qdsl.search.deliveries.state import RouteState
from qdsl.search.deliveries.tables import KINDS_OF_VIOLATION, NEVER, NONE, RouteTables
from qdsl.search.deliveries.tuning import Tuning
from qdsl.search.randomness import measure, uniform
from qdsl.search.records import Record
from qdsl.simulate.subproblems.layers import CHOICES, Simulation
from qdsl.simulate.subproblems.one_hot import simulate

STATES_PER_SHOT = 8  # a smaller model gets fewer shots, so that sampling is no enumeration
LEAST_WEIGHT, MOST_WEIGHT = 1e-2, 1e9  # in units


class Statistics(Record):
    best_violation: float
    best_cost: float
    temperature: float
    penalised_cost: float  # of the accepted plan
    subproblems: int


class Progress(NamedTuple):
    """What a chain carries beside the route's state."""

    statistics: np.ndarray  # one record
    plan: np.ndarray  # the accepted one
    best: np.ndarray


@inlined
def _outcomes(subproblem: Reinsertion, count: int) -> int:
    outcomes = 1
    for register in range(count):
        outcomes *= subproblem.sizes[register]
    return outcomes


@inlined
def _shots_used(shots: int, outcomes: int) -> int:
    return max(1, min(shots, outcomes // STATES_PER_SHOT))


@inlined
def _fill(
    tables: RouteTables, state: RouteState, subproblem: Reinsertion, segments: int, keeps_ties_apart: bool
) -> int:
    """Give the next segments a register each. One that is tied to another waits to see which trip that one joins."""
    count, waiting = 0, 0
    for at in range(segments):
        waiting += not subproblem.segments[at].is_placed
    models = -(-waiting // len(subproblem.members))
    while count * models < waiting:
        chosen = NONE
        for at in range(segments):
            segment = subproblem.segments[at]
            if segment.is_placed or (chosen != NONE and segment.key >= subproblem.segments[chosen].key):
                continue
            is_free = True
            for register in range(count if keeps_ties_apart else 0):
                is_free &= pull_between(state, subproblem, register, segment.first, segment.last) == 0
            chosen = at if is_free else chosen
        if chosen == NONE:
            break
        subproblem.members[count], subproblem.segments[chosen].is_placed = chosen, True
        offer(tables, state, subproblem, count, False)
        count += 1
    return count


@part
def _place(state: RouteState, subproblem: Reinsertion, count: int, outcome: int, is_undone: bool) -> None:
    rest = outcome
    for register in range(count):
        at, rest = rest % subproblem.sizes[register], rest // subproblem.sizes[register]
        choice = subproblem.choices[register, at]
        if is_undone:
            leave(state, subproblem, choice)
            continue
        after, has_passed = choice.after, choice.after != NONE
        while has_passed:  # the segments in this position that go ahead of it
            has_passed, digits = False, outcome
            for earlier in range(register):
                rival, digits = digits % subproblem.sizes[earlier], digits // subproblem.sizes[earlier]
                shape = subproblem.shapes[subproblem.choices[earlier, rival].way]
                if (
                    state.visits[after].next == shape.first
                    and subproblem.leads[earlier * CHOICES + rival, register * CHOICES + at]
                ):
                    after, has_passed = shape.last, True
        enter(state, subproblem, choice, after)


@inlined
def _place_best(
    tables: RouteTables, state: RouteState, subproblem: Reinsertion, count: int, samples: np.ndarray
) -> None:
    """Each distinct sample is tried on the plan, since the subproblem is exact for two segments at the most."""
    best, lowest = samples[0], math.inf
    for shot in range(len(samples) if len(samples) > 1 else 0):
        is_new = True
        for earlier in range(shot):
            is_new &= samples[earlier] != samples[shot]
        if is_new:
            _place(state, subproblem, count, samples[shot], False)
            price = seen_price(tables, state)
            _place(state, subproblem, count, samples[shot], True)
            best, lowest = (samples[shot], price) if price < lowest else (best, lowest)
    _place(state, subproblem, count, best, False)
    score(tables, state)


@part
def _note_best(state: RouteState, progress: Progress) -> None:
    statistics, best = progress.statistics[0], progress.best
    present = violation(state), state.counts[0].cost
    if present < (statistics.best_violation, statistics.best_cost):
        statistics.best_violation, statistics.best_cost = present
        for at in range(len(best)):
            best[at] = state.visits[at].next


@inlined
def _accepts(state: RouteState, statistics: Statistics, acceptance: float, adaptation_rate: float) -> bool:
    """The Metropolis rule, at a temperature that follows the share of worse plans that is to be accepted."""
    before = statistics.penalised_cost
    rise = penalised(state) - before
    if rise <= 1e-12 * abs(before):
        return True
    if statistics.temperature == 0:
        statistics.temperature = rise * acceptance
    chance = math.exp(-rise / statistics.temperature) if acceptance else 0.0
    statistics.temperature *= (
        math.exp(adaptation_rate * (acceptance - chance) / math.sqrt(acceptance)) if acceptance else 1.0
    )
    return uniform(state) < chance


@inlined
def _settle(tables: RouteTables, state: RouteState, plan: np.ndarray, is_kept: bool) -> None:
    """Make the plan follow the state, or the state the plan."""
    for at in range(len(plan)):
        if is_kept:
            plan[at] = state.visits[at].next
        else:
            visit = state.visits[at]
            visit.next = plan[at]
            if visit.trip != NONE and state.trips[visit.trip].is_touched:
                visit.trip = NONE
    for number in range(state.counts[0].in_use):
        trip = state.trips[number]
        trip.is_stale |= trip.is_touched and not is_kept
        trip.is_touched = False
    state.counts[0].work += len(plan) / 4
    score(tables, state)


@inlined
def _begin(tables: RouteTables, state: RouteState, subproblem: Reinsertion, most: int, tuning: Tuning) -> int:
    """Take out at most so many segments, and give their count."""
    terms, segments = tables.terms[0], ruin(tables, state, subproblem.segments, most, tuning)
    if terms.most_length < NEVER or tables.fleet[0].most_length < NEVER:
        state.counts[0].shadow = tuning.shadow * uniform(state) ** 2 * terms.unit / terms.typical_length
    score(tables, state)
    return segments


@inlined
def _finish(tables: RouteTables, state: RouteState, progress: Progress, acceptance: float, tuning: Tuning) -> None:
    """Accept the plan or go back. Then each kind of violation that is left weighs more, and the others less."""
    statistics, unit = progress.statistics[0], tables.terms[0].unit
    _note_best(state, progress)
    _settle(tables, state, progress.plan, _accepts(state, statistics, acceptance, tuning.adaptation_rate))
    for kind in range(KINDS_OF_VIOLATION):
        weight = state.weights[kind] * (1 + tuning.raising if state.violations[kind] else 1 - tuning.easing)
        state.weights[kind] = min(max(weight, LEAST_WEIGHT * unit), MOST_WEIGHT * unit)
    statistics.penalised_cost = penalised(state)


@kernel(allocates=False)
def insert_cheapest(tables: RouteTables, state: RouteState, subproblem: Reinsertion, order: np.ndarray) -> None:
    """Put each of these stops in turn at its cheapest position."""
    segment = subproblem.segments[0]
    score(tables, state)
    for stop in order:
        segment.first, segment.last, segment.shuns, segment.may_skip = stop, stop, NONE, tables.nodes[stop].is_optional
        offer(tables, state, subproblem, 0, True)
        enter(state, subproblem, subproblem.choices[0, 0], subproblem.choices[0, 0].after)
        score(tables, state)


@kernel(allocates=False)
def anneal(
    tables: RouteTables,
    state: RouteState,
    subproblem: Reinsertion,
    progress: Progress,
    simulation: Simulation,
    acceptance: np.ndarray,
    tuning: Tuning,
) -> None:
    """Take simulated steps, until as many subproblems are sampled as there are target acceptance rates."""
    statistics, keeps_ties_apart = progress.statistics[0], len(tables.links) > 0 and len(tables.fleet) > 1
    score(tables, state)
    _note_best(state, progress)
    statistics.penalised_cost = penalised(state)
    for rate in acceptance:
        if statistics.subproblems >= len(acceptance):
            break
        segments = _begin(tables, state, subproblem, MOST_SEGMENTS, tuning)
        for _ in range(segments):
            count = _fill(tables, state, subproblem, segments, keeps_ties_apart)
            if not count:
                break
            couple(tables, state, subproblem, count)
            squash(subproblem.qubo, subproblem.sizes, count, tuning.softness)
            outcomes = _outcomes(subproblem, count)
            samples = simulation.samples[: _shots_used(len(simulation.samples), outcomes)]
            simulate(subproblem.qubo, subproblem.sizes, count, simulation.layers, simulation.scratch)
            measure(state, simulation.scratch[0], outcomes, samples)
            statistics.subproblems += outcomes > 1
            _place_best(tables, state, subproblem, count, samples)
        _finish(tables, state, progress, rate, tuning)


@kernel(allocates=False)
def draw_subproblem(
    tables: RouteTables, state: RouteState, subproblem: Reinsertion, progress: Progress, tuning: Tuning
) -> int:
    """A step of one subproblem, up to its circuit, for a backend. Gives the count of its registers."""
    score(tables, state)
    progress.statistics[0].penalised_cost = penalised(state)
    count = _fill(tables, state, subproblem, _begin(tables, state, subproblem, len(subproblem.members), tuning), False)
    couple(tables, state, subproblem, count)
    squash(subproblem.qubo, subproblem.sizes, count, tuning.softness)
    return count


@kernel(allocates=False)
def accept_samples(
    tables: RouteTables,
    state: RouteState,
    subproblem: Reinsertion,
    progress: Progress,
    count: int,
    samples: np.ndarray,
    tuning: Tuning,
) -> None:
    """The rest of that step. It accepts no worse plan."""
    shots = _shots_used(len(samples), _outcomes(subproblem, count))
    _place_best(tables, state, subproblem, count, samples[:shots])
    _finish(tables, state, progress, 0.0, tuning)
