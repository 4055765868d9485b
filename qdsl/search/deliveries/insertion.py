"""A subproblem: a one-hot register for each of a few segments, over its few cheapest insertion positions.

A position's price is what the segment alone would add there, in cost and weighted violation.
"""

from typing import NamedTuple

import numpy as np

from qdsl._support.compiled import inlined, part
from qdsl.search.deliveries.prices import Shape, detour, driving_of, lateness, length_price, load_price
from qdsl.search.deliveries.ruin import MOST_SEGMENTS, Segment
from qdsl.search.deliveries.scoring import penalised, score
from qdsl.search.deliveries.state import RouteState, put_in, take_out, turn_round
from qdsl.search.deliveries.tables import BREACHES, LATENESS, NEVER, NONE, RouteTables
from qdsl.search.randomness import below
from qdsl.search.records import Index, Record
from qdsl.simulate.subproblems.layers import CHOICES

# Set by hand; the trials were not recorded.
CHEAP, DRAWN = 8, 8  # the positions that the tape prices, where the model has one: the cheapest so far, and any
NEAR_STOPS, ALL_TRIPS_UP_TO = 24, 12  # among more trips than that, only those of the nearest stops are looked at


class Choice(Record):
    price: float
    growth: float
    late: float
    delay: float  # of the next visit
    after: Index  # the visit that the segment follows, or NONE to leave it out
    trip: Index
    way: Index  # a row of `shapes`


class Reinsertion(NamedTuple):
    segments: np.ndarray  # all that are out
    members: np.ndarray  # the segment of each register
    sizes: np.ndarray  # of each register
    shapes: np.ndarray  # two for each register: forward, and turned round
    choices: np.ndarray  # a row for each register
    qubo: np.ndarray  # by `register * CHOICES + choice`: prices on the diagonal, couplings below
    leads: np.ndarray  # of two choices of one position, whether the first goes ahead
    pull: (
        np.ndarray
    )  # for each register and node, the segment's stops that must follow it, less those that must precede


def blank(tables: RouteTables, size: int) -> Reinsertion:
    qubits = size * CHOICES
    return Reinsertion(
        *(np.zeros(MOST_SEGMENTS, Segment), np.zeros(size, np.int64), np.zeros(size, np.int64)),
        *(np.zeros(2 * size, Shape.dtype), np.zeros((size, CHEAP + DRAWN + 1), Choice.dtype)),
        *(np.zeros((qubits, qubits)), np.zeros((qubits, qubits), bool), np.zeros((size, len(tables.nodes)), np.int32)),
    )


@part
def _measure(tables: RouteTables, state: RouteState, subproblem: Reinsertion, at: int, first: int, last: int) -> None:
    shape, node, stop = subproblem.shapes[at], tables.nodes[first], first
    shape.first, shape.last, shape.breaches, shape.sheet = first, last, 0, NONE
    shape.load, shape.length, shape.late = node.demand, 0.0, 0.0
    shape.duration, shape.earliest, shape.latest = node.service, node.open, node.close
    while stop != last:
        other = state.visits[stop].previous if at % 2 else state.visits[stop].next
        node = tables.nodes[other]
        shape.load += node.demand
        if tables.terms[0].has_metric:
            shape.length += tables.metrics[0, stop, other]
        if len(tables.closed):
            shape.breaches += tables.closed[stop, other]
        if len(tables.travel):
            reach = shape.duration - shape.late + tables.travel[stop, other]
            wait, late = max(0.0, node.open - reach - shape.latest), max(0.0, shape.earliest + reach - node.close)
            shape.duration += tables.travel[stop, other] + node.service + wait
            shape.earliest = max(node.open - reach, shape.earliest) - wait
            shape.latest, shape.late = min(node.close - reach, shape.latest) + late, shape.late + late
        stop = other


@inlined
def _copy(target: Choice, source: Choice) -> None:
    target.price, target.growth, target.late, target.delay = source.price, source.growth, source.late, source.delay
    target.after, target.trip, target.way = source.after, source.trip, source.way


@inlined
def _list(row: np.ndarray, count: int, most: int) -> int:
    """Put the row's last entry among its first `count`, which are the cheapest in order. Gives their new count."""
    at, price = min(count, most - 1), row[-1].price
    while at > 0 and row[at - 1].price > price:
        _copy(row[at], row[at - 1])
        at -= 1
    _copy(row[at], row[-1])
    return min(count + 1, most)


@part
def _pull(tables: RouteTables, state: RouteState, subproblem: Reinsertion, register: int) -> int:
    """Fill in its row of `pull`, and mark tied stops' trips as near. Gives the precedences that turning breaks."""
    segment, pull, inside = subproblem.segments[subproblem.members[register]], subproblem.pull[register], 0
    pull[:] = 0
    stop = segment.first
    while True:
        node = tables.nodes[stop]
        inside += pull[stop]
        for link in range(node.links, node.ties_end):
            other = tables.links[link]
            pull[other] += -1 if link < node.links_end else 1
            if state.visits[other].trip != NONE:
                state.trips[state.visits[other].trip].is_near = True
        state.counts[0].work += (node.ties_end - node.links) / 2
        if stop == segment.last:
            return -inside
        stop = state.visits[stop].next


@inlined
def _trip_price(tables: RouteTables, state: RouteState, subproblem: Reinsertion, register: int, number: int) -> float:
    """What the segment adds wherever it goes in the trip. Precedences count as at its start."""
    shape, column = subproblem.shapes[2 * register], tables.fleet[number].column
    price = load_price(tables, state, number, shape.load) - load_price(tables, state, number, 0.0)
    price += 0.0 if state.trips[number].size else tables.terms[0].trip_cost
    stop, breaches = shape.first, 0
    while True:
        price, breaches = price + tables.serving[stop, column], breaches + tables.barred[stop, column]
        node = tables.nodes[stop]
        for link in range(node.links, node.links_end):
            breaches -= state.visits[tables.links[link]].trip == number
        if stop == shape.last:
            return price + state.weights[BREACHES] * breaches
        stop = state.visits[stop].next


@part
def offer(tables: RouteTables, state: RouteState, subproblem: Reinsertion, register: int, is_whole_fleet: bool) -> None:
    """Fill a register with the segment's cheapest positions, cheapest first."""
    segment, row, visits = subproblem.segments[subproblem.members[register]], subproblem.choices[register], state.visits
    terms, totals, weights, trial = tables.terms[0], state.counts[0], state.weights, subproblem.choices[register, -1]
    ways, has_links, has_tape = 1 + (segment.first != segment.last), len(tables.links) > 0, len(tables.steps) > 0
    for way in range(ways):
        first, last = (segment.last, segment.first) if way else (segment.first, segment.last)
        _measure(tables, state, subproblem, 2 * register + way, first, last)
    for number in range(totals.in_use):
        state.trips[number].is_near = is_whole_fleet or totals.in_use <= ALL_TRIPS_UP_TO
    if totals.in_use > ALL_TRIPS_UP_TO:
        for at in range(min(NEAR_STOPS, tables.near.shape[1])):
            number = visits[tables.near[segment.last if at % 2 and ways > 1 else segment.first, at]].trip
            state.trips[max(number, 0)].is_near = True
    if has_links:
        subproblem.shapes[2 * register + 1].breaches += _pull(tables, state, subproblem, register)
    most, count, seen, has_empty, worst = CHEAP if has_tape else CHOICES, 0, 0, False, NEVER
    if segment.may_skip:
        trial.price, trial.after, trial.trip, trial.way = 0.0, NONE, NONE, 2 * register
        count = _list(row, count, most)
    for number in range(totals.in_use):
        trip, vehicle = state.trips[number], tables.fleet[number]
        if (has_empty and not terms.is_named) if trip.size == 0 else not trip.is_near:
            continue
        has_empty |= trip.size == 0
        legs, base = tables.legs[vehicle.sheet], _trip_price(tables, state, subproblem, register, number)
        if terms.has_metric:
            base -= length_price(tables, state, number, 0.0, 0.0)
        totals.work += ways * (trip.size + 4)
        for way in range(ways):
            shape, following = subproblem.shapes[2 * register + way], len(tables.nodes) + 2 * number
            if shape.sheet != vehicle.sheet:
                shape.sheet, shape.driving = vehicle.sheet, driving_of(legs, state, shape, way == 1)
            fixed = base + vehicle.rate * shape.driving + weights[BREACHES] * shape.breaches
            for _ in range(trip.size + 1):
                after, here = following, visits[following]
                following = here.next
                there = visits[following]
                if has_links:
                    fixed -= weights[BREACHES] * subproblem.pull[register, here.node]
                price, growth = fixed + vehicle.rate * detour(legs, here.node, shape, there.node), 0.0
                if len(tables.closed):
                    price += weights[BREACHES] * detour(tables.closed, here.node, shape, there.node)
                if terms.has_metric:
                    growth = shape.length + detour(tables.metrics[0], here.node, shape, there.node)
                    price += (terms.length_bias + totals.shadow) * growth + length_price(
                        tables, state, number, growth, 0.0
                    )
                if (price >= worst and not has_tape) or (after == segment.shuns and way == 0 and trip.size):
                    continue
                if len(tables.travel):
                    late, arrival = lateness(tables, shape, here.node, here.leave, there)
                    trial.late, trial.delay = late, max(0.0, arrival - there.start)
                    price += weights[LATENESS] * (here.late + late - trip.late) / terms.typical_time
                trial.price, trial.growth = price, growth
                trial.after, trial.trip, trial.way = after, number, 2 * register + way
                if has_tape:  # a reservoir
                    place, seen = seen if seen < DRAWN else below(state, seen + 1), seen + 1
                    if place < DRAWN:
                        _copy(row[CHEAP + place], trial)
                if price < worst or count < most:
                    count = _list(row, count, most)
                    worst = row[most - 1].price if count == most else NEVER
    subproblem.sizes[register] = (
        _repriced(tables, state, subproblem, register, count, min(seen, DRAWN)) if has_tape else count
    )


@part
def _repriced(
    tables: RouteTables, state: RouteState, subproblem: Reinsertion, register: int, cheap: int, drawn: int
) -> int:
    """The tables know nothing of the tape, so each listed position is tried, and the whole plan scored."""
    row, count, kept = subproblem.choices[register], cheap, 0
    for at in range(CHEAP, CHEAP + drawn):
        is_new = True
        for other in range(cheap):
            is_new &= row[other].after != row[at].after or row[other].way != row[at].way
        if is_new:
            _copy(row[count], row[at])
            count += 1
    for at in range(count):
        _copy(row[-1], row[at])
        enter(state, subproblem, row[-1], row[-1].after)
        row[-1].price = seen_price(tables, state)
        leave(state, subproblem, row[-1])
        if kept < CHOICES or row[-1].price < row[kept - 1].price:
            kept = _list(row, kept, CHOICES)
    score(tables, state)
    return kept


@inlined
def seen_price(tables: RouteTables, state: RouteState) -> float:
    score(tables, state)
    return penalised(state) + state.counts[0].shadow * state.counts[0].length


@inlined
def enter(state: RouteState, subproblem: Reinsertion, choice: Choice, after: int) -> None:
    shape = subproblem.shapes[choice.way]
    if choice.after != NONE:
        if choice.way % 2:
            turn_round(state, shape.last, shape.first)
        put_in(state, shape.first, shape.last, after, choice.trip)


@inlined
def leave(state: RouteState, subproblem: Reinsertion, choice: Choice) -> None:
    shape = subproblem.shapes[choice.way]
    if choice.after != NONE:
        take_out(state, shape.first, shape.last)
        if choice.way % 2:
            turn_round(state, shape.first, shape.last)
