"""What a segment adds to a trip, in driving, lateness, length and load, without putting it there."""

import numpy as np

from qdsl._support.compiled import inlined
from qdsl.search.deliveries.state import RouteState, Visit, excess
from qdsl.search.deliveries.tables import LENGTH, LOAD, RouteTables
from qdsl.search.records import Index, Record


class Shape(Record):
    """A segment, one way round."""

    load: float
    length: float
    duration: float  # if it starts from `earliest` to `latest`
    earliest: float
    latest: float
    late: float  # in itself
    driving: float
    first: Index
    last: Index
    breaches: Index
    sheet: Index


@inlined
def driving_of(legs: np.ndarray, state: RouteState, shape: Shape, is_turned: bool) -> float:
    total, stop = 0.0, shape.first
    while stop != shape.last:
        other = state.visits[stop].previous if is_turned else state.visits[stop].next
        total, stop = total + legs[stop, other], other
    return total


@inlined
def through(shape: Shape, arrival: float) -> tuple[float, float]:
    """When a vehicle leaves the segment, and how late it is in it."""
    start = min(max(arrival, shape.earliest), shape.latest)
    return start + shape.duration - shape.late, shape.late + max(0.0, arrival - shape.latest)


@inlined
def lateness(tables: RouteTables, shape: Shape, node: int, leave: float, following: Visit) -> tuple[float, float]:
    """From leaving a node, through the segment, to the trip's end. And the arrival at the following visit."""
    leave, late = through(shape, leave + tables.travel[node, shape.first])
    arrival = leave + tables.travel[shape.last, following.node]
    return late + max(0.0, arrival - following.latest) + following.late_after, arrival


@inlined
def detour(matrix: np.ndarray, before: int, shape: Shape, after: int) -> float:
    return float(matrix[before, shape.first]) + float(matrix[shape.last, after]) - float(matrix[before, after])


@inlined
def length_price(tables: RouteTables, state: RouteState, number: int, growth: float, elsewhere: float) -> float:
    """Of the bounds on length and of the longest trip, with one trip so much longer and the others so much."""
    terms, totals, length = tables.terms[0], state.counts[0], state.trips[number].length + growth
    over = excess(length, tables.fleet[number].most_length)
    over += excess(totals.length + growth + elsewhere, terms.most_length)
    return state.weights[LENGTH] * over / terms.typical_length + terms.longest * max(0.0, length - totals.longest)


@inlined
def load_price(tables: RouteTables, state: RouteState, number: int, load: float) -> float:
    over = excess(state.trips[number].load + load, tables.fleet[number].capacity)
    return state.weights[LOAD] * over / tables.terms[0].typical_load
