"""The ruin of ruin and recreate: taking segments out of a plan.

Chance and nearness choose them, never cost. Strings of neighbouring trips are as in Christiaens and Vanden Berghe,
"Slack induction by string removals for vehicle routing problems". The shares here were set by hand, in trials that
were not recorded.
"""

import numpy as np

from qdsl._support.compiled import inlined, part
from qdsl.search.deliveries.scoring import violation
from qdsl.search.deliveries.state import RouteState, excess, take_out
from qdsl.search.deliveries.tables import NONE, RouteTables
from qdsl.search.deliveries.tuning import Tuning
from qdsl.search.randomness import below, uniform
from qdsl.search.records import Index, Record

MOST_SEGMENTS = 48


class Segment(Record):
    key: float  # which orders the reinsertions
    first: Index
    last: Index
    shuns: Index  # the visit that it may not follow again, unless it is turned round
    is_placed: bool
    may_skip: bool


@part
def _take(state: RouteState, segments: np.ndarray, count: int, first: int, last: int, most: int) -> int:
    """Gives the count of segments."""
    if count >= most:
        return count
    for other in range(count):
        if segments[other].first == first:
            return count
    segment = segments[count]
    segment.first, segment.last, segment.shuns, segment.is_placed = first, last, NONE, False
    if state.visits[first].trip != NONE:
        segment.shuns = state.visits[first].previous
        take_out(state, first, last)
    return count + 1


@inlined
def _along(tables: RouteTables, state: RouteState, stop: int, steps: int) -> int:
    """The stop so many steps on, or back if negative, or the last one on the way."""
    for _ in range(abs(steps)):
        other = state.visits[stop].next if steps > 0 else state.visits[stop].previous
        if other >= len(tables.nodes):
            break
        stop = other
    return stop


@inlined
def _seed(tables: RouteTables, state: RouteState, tuning: Tuning) -> int:
    stop = tables.stops[below(state, len(tables.stops))]
    if violation(state) > 0 and uniform(state) < tuning.focus:
        for _ in range(30):
            number = state.visits[stop].trip
            if number != NONE:
                trip = state.trips[number]
                if trip.late or trip.breaches or excess(trip.load, tables.fleet[number].capacity):
                    break
            if tables.nodes[stop].is_watched and state.violations[-1]:
                break
            stop = tables.stops[below(state, len(tables.stops))]
    return stop


@inlined
def _strings(tables: RouteTables, state: RouteState, segments: np.ndarray, seed: int, most: int, tuning: Tuning) -> int:
    """Single stops, from strings that pass near the seed."""
    wanted = min(most, 2 + below(state, tuning.most_stops - 1))
    longest, count = 1 + below(state, tuning.longest_string), 0
    is_scattered = uniform(state) < 0.1
    for neighbour in tables.near[seed]:
        stop = tables.stops[below(state, len(tables.stops))] if is_scattered and count else neighbour
        number = state.visits[stop].trip
        if count >= wanted:
            break
        if number == NONE:
            count = _take(state, segments, count, stop, stop, most)
        elif not state.trips[number].is_touched or state.counts[0].in_use < 3 or uniform(state) < 0.2:
            size = 1 + below(state, min(longest, wanted - count))
            stop = _along(tables, state, stop, -below(state, size))
            for _ in range(size):
                following = state.visits[stop].next
                count, stop = _take(state, segments, count, stop, stop, most), following
                if stop >= len(tables.nodes):
                    break
    if len(tables.links) and len(tables.fleet) > 1 and uniform(state) < tuning.together:
        at = 0
        while at < count:
            node, at = tables.nodes[segments[at].first], at + 1
            for link in range(node.links, node.ties_end):
                count = _take(state, segments, count, tables.links[link], tables.links[link], most)
    for at in range(0 if uniform(state) >= tuning.restless else 1, count):
        segments[at].shuns = NONE
    return count


@inlined
def _stretches(tables: RouteTables, state: RouteState, segments: np.ndarray, seed: int, most: int) -> int:
    """Whole stretches: between two near stops of a trip, to the end of a trip, or of any length."""
    visits, count, everything = state.visits, 0, len(tables.nodes)
    near, kind = tables.near[seed], uniform(state)
    other = near[min(len(near) - 1, 1 + below(state, 1 + below(state, 12)))]
    if visits[seed].trip == NONE or visits[other].trip == NONE:
        return 0
    if kind < 0.7 and visits[seed].trip == visits[other].trip and seed != other:
        gap = visits[other].position - visits[seed].position
        if kind > 0.2 and gap > 1:  # which joins the two
            return _take(state, segments, count, visits[seed].next, visits[other].previous, most)
        if kind > 0.2 and gap < 0:  # which may then follow the seed
            return _take(state, segments, count, other, _along(tables, state, other, below(state, -gap)), most)
        if gap < 0:
            seed, other = other, seed
        if kind < 0.1:  # turned round, it joins the two
            return _take(state, segments, count, visits[seed].next, other, most)
        return _take(state, segments, count, seed, visits[other].previous, most)
    for turn in range(2 + below(state, 2)):
        stop = seed if turn == 0 else other if turn == 1 else near[below(state, min(len(near), 20))]
        if visits[stop].trip != NONE:
            steps = everything if kind < 0.5 else below(state, 1 + below(state, state.trips[visits[stop].trip].size))
            first = _along(tables, state, stop, -steps) if kind < 0.05 or uniform(state) < 0.5 else stop
            last = _along(tables, state, stop, steps) if kind < 0.05 or first == stop else stop
            count = _take(state, segments, count, first, last, most)
    for at in range(1, count):
        segments[at].shuns = NONE
    return count


@part
def ruin(tables: RouteTables, state: RouteState, segments: np.ndarray, most: int, tuning: Tuning) -> int:
    """Take out at most so many segments, and give their count."""
    seed, count = _seed(tables, state, tuning), 0
    if uniform(state) < tuning.whole:
        count = _stretches(tables, state, segments, seed, most)
    if count == 0:
        count = _strings(tables, state, segments, seed, most, tuning)
    order, insists = uniform(state), uniform(state) < tuning.insisting
    for at in range(count):
        segment, stop = segments[at], segments[at].first
        node, segment.key = tables.nodes[stop], 1 + uniform(state)
        if order < 0.3:
            segment.key *= 1 / (1e-9 + node.demand) if len(tables.travel) == 0 else node.close - node.open + 1e-9
        segment.may_skip = node.is_optional and not (insists and at < 4)
        while stop != segment.last:
            stop = state.visits[stop].next
            segment.may_skip &= tables.nodes[stop].is_optional
    return count
