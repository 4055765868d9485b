"""A plan as linked lists of visits, with the running sums that price a change at a glance.

A visit has its node's number. After the nodes come two visits for each vehicle, where its trip begins and ends.
Lateness is time warp: a late vehicle is charged, and goes on as if it had come at the close. See Vidal, Crainic,
Gendreau and Prins, "A hybrid genetic algorithm with adaptive diversity management for a large class of vehicle routing
problems with time-windows".
"""

from typing import NamedTuple

import numpy as np

from qdsl.search.deliveries.network import (
    KINDS_OF_VIOLATION,
    NONE,
    SLACK,
    Network,
    record,
)
from qdsl.search.general.network import inlined, inner

# `latest` is the last start that makes the rest of the trip no later; `late` and `waited` are sums up to the visit.
VISIT = record("start leave late waited latest late_after", "node next previous trip position")
TRIP = record("cost load late length", "size offset breaches ordered", "is_stale is_touched is_near")
# Vehicles from `in_use` on are empty and alike. `work` counts visits walked.
TOTALS = np.dtype(
    [
        *((name, float) for name in ("cost", "guide", "length", "longest", "shadow", "work")),
        ("in_use", np.int64),
        ("random", np.uint64),
    ]
)


class Board(NamedTuple):
    counts: np.ndarray  # one record of TOTALS
    visits: np.ndarray
    trips: np.ndarray
    lengths: np.ndarray  # of each trip under each gauge
    values: np.ndarray  # of the program's steps
    violations: np.ndarray
    weights: np.ndarray


def empty_plan(network: Network) -> np.ndarray:
    """A plan is the next visit of each. A stop that no trip reaches is left out."""
    return np.arange(1, len(network.nodes) + 2 * len(network.fleet) + 1, dtype=np.int32)


def plan_of(network: Network, trips: list[list[int]]) -> np.ndarray:
    plan = empty_plan(network)
    for vehicle, trip in enumerate(trips):
        start = len(network.nodes) + 2 * vehicle
        plan[[start, *trip]] = [*trip, start + 1]
    return plan


def trips_of(network: Network, plan: np.ndarray) -> list[list[int]]:
    following, trips = plan.tolist(), []
    for start in range(len(network.nodes), len(plan), 2):
        trip, visit = [], following[start]
        while visit != start + 1:
            trip.append(visit)
            visit = following[visit]
        trips.append(trip)
    return trips


def board_for(network: Network, plan: np.ndarray, weights: np.ndarray, seed: int) -> Board:
    fleet, nodes = network.fleet, len(network.nodes)
    counts, visits, trips = np.zeros(1, TOTALS), np.zeros(len(plan), VISIT), np.zeros(len(fleet), TRIP)
    visits["node"] = np.concatenate([np.arange(nodes), np.column_stack([fleet["first"], fleet["last"]]).ravel()])
    visits["next"], visits["trip"], trips["is_stale"] = plan, NONE, True
    used = np.flatnonzero(plan[nodes::2] < nodes)
    counts["in_use"] = len(fleet) if network.terms[0]["is_named"] else min(len(fleet), used.max(initial=-1) + 2)
    counts["random"] = seed
    lengths, values = np.zeros((len(fleet), len(network.gauges))), np.zeros(len(network.steps))
    return Board(counts, visits, trips, lengths, values, np.zeros(KINDS_OF_VIOLATION), weights.copy())


@inlined
def excess(value: float, bound: float) -> float:
    return value - bound if value - bound > SLACK * abs(bound) + 1e-12 else 0.0


@inlined
def _touch(board: Board, vehicle: int) -> None:
    board.trips[vehicle].is_stale = board.trips[vehicle].is_touched = True


@inlined
def take_out(board: Board, first: int, last: int) -> None:
    """The piece keeps its own links."""
    visits = board.visits
    _touch(board, visits[first].trip)
    before, after = visits[first].previous, visits[last].next
    visits[before].next, visits[after].previous = after, before
    visit = first
    while visit != after:
        visits[visit].trip = NONE
        visit = visits[visit].next


@inlined
def put_in(board: Board, first: int, last: int, before: int, vehicle: int) -> None:
    visits, after = board.visits, board.visits[before].next
    visits[before].next, visits[first].previous = first, before
    visits[last].next, visits[after].previous = after, last
    visits[first].trip = vehicle
    _touch(board, vehicle)
    board.counts[0].in_use = min(len(board.trips), max(board.counts[0].in_use, vehicle + 2))


@inlined
def turn_round(board: Board, first: int, last: int) -> None:
    """Of a piece that is out."""
    at = first
    while True:
        visit = board.visits[at]
        visit.next, visit.previous = visit.previous, visit.next
        if at == last:
            return
        at = visit.previous


@inlined
def _time(network: Network, board: Board, start: int) -> float:
    """Fill in a trip's clock, forward and back. Gives its lateness."""
    visits, nodes, travel = board.visits, network.nodes, network.travel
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


@inner
def refresh(network: Network, board: Board, number: int) -> None:
    """Work a trip out again from its `next` links alone."""
    visits, trip, vehicle = board.visits, board.trips[number], network.fleet[number]
    start, legs, column = len(network.nodes) + 2 * number, network.legs[vehicle.sheet], vehicle.column
    driving, serving, load, size, breaches, at = 0.0, 0.0, 0.0, 0, 0, start
    visits[start].trip, visits[start].position = number, NONE
    while at != start + 1:
        here = visits[at]
        there = visits[here.next]
        there.previous, there.trip, there.position = at, number, size
        driving += legs[here.node, there.node]
        if len(network.closed):
            breaches += network.closed[here.node, there.node]
        at = here.next
        if at < start:
            size, load = size + 1, load + network.nodes[at].demand
            serving, breaches = serving + network.serving[at, column], breaches + network.barred[at, column]
    trip.cost = vehicle.rate * driving + serving + (network.terms[0].trip_cost if size else 0.0)
    trip.load, trip.size, trip.breaches, trip.ordered, trip.is_stale = load, size, breaches, 0, False
    if len(network.travel):
        late = _time(network, board, start)
        trip.late = late if size or vehicle.first != vehicle.last else 0.0  # an unused vehicle never leaves
    for gauge in range(len(network.gauges)):
        length, at = 0.0, start
        while at != start + 1:
            length += network.gauges[gauge, visits[at].node, visits[visits[at].next].node]
            at = visits[at].next
        board.lengths[number, gauge] = length
    trip.length = board.lengths[number, 0] if network.terms[0].is_gauged else 0.0
    at, work = visits[start].next, (size + 2) * (1 + len(network.gauges) / 2 + 2 * (len(network.travel) > 0))
    while len(network.links) and at != start + 1:
        node, position = network.nodes[at], visits[at].position
        for link in range(node.links, node.links_end):
            later = visits[network.links[link]]
            trip.ordered += (later.trip == number) & (later.position > position)
        at, work = visits[at].next, work + (node.links_end - node.links) / 3
    board.counts[0].work += work
