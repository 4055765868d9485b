"""A plan as linked lists of visits, with the running sums that price a change at a glance.

A visit has its node's number. After the nodes come two visits for each vehicle, where its trip begins and ends.
Lateness is time warp: a late vehicle is charged, and goes on as if it had come at the close. See Vidal, Crainic,
Gendreau and Prins, "A hybrid genetic algorithm with adaptive diversity management for a large class of vehicle routing
problems with time-windows".
"""

from typing import NamedTuple

import numpy as np

from qdsl._support.compiled import inlined, part
from qdsl.search.deliveries.tables import (
    KINDS_OF_VIOLATION,
    NONE,
    SLACK,
    RouteTables,
)
from qdsl.search.records import Index, Record


class Visit(Record):
    start: float
    leave: float
    late: float  # summed up to this visit, as `waited` is
    waited: float
    latest: float  # the last start that makes the rest of the trip no later
    late_after: float
    node: Index
    next: Index
    previous: Index
    trip: Index
    position: Index


class Trip(Record):
    cost: float
    load: float
    late: float
    length: float
    size: Index
    offset: Index
    breaches: Index
    ordered: Index  # the precedences that it keeps
    is_stale: bool
    is_touched: bool
    is_near: bool


class Totals(Record):
    cost: float
    guide: float
    length: float
    longest: float
    shadow: float
    work: float  # in visits walked
    in_use: int  # the vehicles from here on are empty and alike
    random: np.uint64


class RouteState(NamedTuple):
    counts: np.ndarray  # one record of Totals
    visits: np.ndarray
    trips: np.ndarray
    lengths: np.ndarray  # of each trip under each metric
    values: np.ndarray  # of the tape's steps
    violations: np.ndarray
    weights: np.ndarray


def empty_plan(tables: RouteTables) -> np.ndarray:
    """A plan is the next visit of each. A stop that no trip reaches is left out."""
    return np.arange(1, len(tables.nodes) + 2 * len(tables.fleet) + 1, dtype=np.int32)


def plan_of(tables: RouteTables, trips: list[list[int]]) -> np.ndarray:
    plan = empty_plan(tables)
    for vehicle, trip in enumerate(trips):
        start = len(tables.nodes) + 2 * vehicle
        plan[[start, *trip]] = [*trip, start + 1]
    return plan


def trips_of(tables: RouteTables, plan: np.ndarray) -> list[list[int]]:
    following, trips = plan.tolist(), []
    for start in range(len(tables.nodes), len(plan), 2):
        trip, visit = [], following[start]
        while visit != start + 1:
            trip.append(visit)
            visit = following[visit]
        trips.append(trip)
    return trips


def state_for(tables: RouteTables, plan: np.ndarray, weights: np.ndarray, seed: int) -> RouteState:
    fleet, nodes = tables.fleet, len(tables.nodes)
    counts, visits, trips = (
        np.zeros(1, Totals.dtype),
        np.zeros(len(plan), Visit.dtype),
        np.zeros(len(fleet), Trip.dtype),
    )
    visits["node"] = np.concatenate([np.arange(nodes), np.column_stack([fleet["first"], fleet["last"]]).ravel()])
    visits["next"], visits["trip"], trips["is_stale"] = plan, NONE, True
    used = np.flatnonzero(plan[nodes::2] < nodes)
    counts["in_use"] = len(fleet) if tables.terms[0]["is_named"] else min(len(fleet), used.max(initial=-1) + 2)
    counts["random"] = seed
    lengths, values = np.zeros((len(fleet), len(tables.metrics))), np.zeros(len(tables.steps))
    return RouteState(counts, visits, trips, lengths, values, np.zeros(KINDS_OF_VIOLATION), weights.copy())


@inlined
def excess(value: float, bound: float) -> float:
    return value - bound if value - bound > SLACK * abs(bound) + 1e-12 else 0.0


@inlined
def _touch(state: RouteState, vehicle: int) -> None:
    state.trips[vehicle].is_stale = state.trips[vehicle].is_touched = True


@inlined
def take_out(state: RouteState, first: int, last: int) -> None:
    """The segment keeps its own links."""
    visits = state.visits
    _touch(state, visits[first].trip)
    before, after = visits[first].previous, visits[last].next
    visits[before].next, visits[after].previous = after, before
    visit = first
    while visit != after:
        visits[visit].trip = NONE
        visit = visits[visit].next


@inlined
def put_in(state: RouteState, first: int, last: int, before: int, vehicle: int) -> None:
    visits, after = state.visits, state.visits[before].next
    visits[before].next, visits[first].previous = first, before
    visits[last].next, visits[after].previous = after, last
    visits[first].trip = vehicle
    _touch(state, vehicle)
    state.counts[0].in_use = min(len(state.trips), max(state.counts[0].in_use, vehicle + 2))


@inlined
def turn_round(state: RouteState, first: int, last: int) -> None:
    """Of a segment that is out."""
    at = first
    while True:
        visit = state.visits[at]
        visit.next, visit.previous = visit.previous, visit.next
        if at == last:
            return
        at = visit.previous


@inlined
def _time(tables: RouteTables, state: RouteState, start: int) -> float:
    """Fill in a trip's clock, forward and back. Gives its lateness."""
    visits, nodes, travel = state.visits, tables.nodes, tables.travel
    here, home = visits[start], nodes[visits[start].node]
    here.start, here.leave, here.late, here.waited = home.open, home.open + home.service, 0.0, 0.0
    at = start
    while at != start + 1:
        at = here.next
        there = visits[at]
        node, arrival = nodes[there.node], here.leave + travel[here.node, there.node]
        there.start = max(arrival, node.open)
        there.late, there.waited = here.late + excess(arrival, node.close), here.waited + there.start - arrival
        there.leave = min(there.start, node.close) + node.service
        here = there
    here.latest, here.late_after = nodes[here.node].close, 0.0
    while here.previous != start:
        there = visits[here.previous]
        node = nodes[there.node]
        latest = here.latest - travel[there.node, here.node] - node.service
        there.latest = max(node.open, min(node.close, latest))
        there.late_after = here.late_after + excess(node.open, latest)
        here = there
    return visits[start + 1].late


@part
def refresh(tables: RouteTables, state: RouteState, number: int) -> None:
    """Work a trip out again from its `next` links alone."""
    visits, trip, vehicle = state.visits, state.trips[number], tables.fleet[number]
    start, legs, column = len(tables.nodes) + 2 * number, tables.legs[vehicle.sheet], vehicle.column
    driving, serving, load, size, breaches, at = 0.0, 0.0, 0.0, 0, 0, start
    visits[start].trip, visits[start].position = number, NONE
    while at != start + 1:
        here = visits[at]
        there = visits[here.next]
        there.previous, there.trip, there.position = at, number, size
        driving += legs[here.node, there.node]
        if len(tables.closed):
            breaches += tables.closed[here.node, there.node]
        at = here.next
        if at < start:
            size, load = size + 1, load + tables.nodes[at].demand
            serving, breaches = serving + tables.serving[at, column], breaches + tables.barred[at, column]
    trip.cost = vehicle.rate * driving + serving + (tables.terms[0].trip_cost if size else 0.0)
    trip.load, trip.size, trip.breaches, trip.ordered, trip.is_stale = load, size, breaches, 0, False
    if len(tables.travel):
        late = _time(tables, state, start)
        trip.late = late if size or vehicle.first != vehicle.last else 0.0  # an unused vehicle never leaves
    for metric in range(len(tables.metrics)):
        length, at = 0.0, start
        while at != start + 1:
            length += tables.metrics[metric, visits[at].node, visits[visits[at].next].node]
            at = visits[at].next
        state.lengths[number, metric] = length
    trip.length = state.lengths[number, 0] if tables.terms[0].has_metric else 0.0
    at, work = visits[start].next, (size + 2) * (1 + len(tables.metrics) / 2 + 2 * (len(tables.travel) > 0))
    while len(tables.links) and at != start + 1:
        node, position = tables.nodes[at], visits[at].position
        for link in range(node.links, node.links_end):
            later = visits[tables.links[link]]
            trip.ordered += (later.trip == number) & (later.position > position)
        at, work = visits[at].next, work + (node.links_end - node.links) / 3
    state.counts[0].work += work
