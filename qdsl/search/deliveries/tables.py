"""A model of one route as flat arrays of floats, for compiled code.

Nodes are the route's own, then a dummy that an open path begins and ends at. Every plan is a trip for each vehicle,
from its first node to its last. A table that the model has no use for is empty.
"""

from typing import NamedTuple

import numpy as np

from qdsl.search.records import Index, Record

NONE = -1
SLACK = 1e-9  # of a bound, for rounding; the judge has the last word
NEVER = 1e150  # a bound that is none, and that sums leave finite

# The kinds of violation. Each has a weight of its own.
LOAD, LATENESS, BREACHES, LENGTH, OTHER = range(5)
KINDS_OF_VIOLATION = 5


class Stop(Record):
    open: float
    close: float
    service: float
    demand: float
    links: Index  # from here to `links_end` are the stops that it must precede,
    links_end: Index
    ties_end: Index  # and from there to here those that it must follow
    is_stop: bool
    is_optional: bool
    is_watched: bool  # by the tape


class Vehicle(Record):
    capacity: float
    rate: float  # its legs cost so many times those of its `sheet`
    most_length: float
    first: Index
    last: Index
    sheet: Index
    column: Index  # of `serving` and `barred`


class Terms(Record):
    """The lengths here are under the first of the `metrics`."""

    unit: float
    typical_load: float
    typical_time: float
    typical_length: float
    most_length: float
    longest: float
    length_bias: float  # a price on length that only guides the search
    trip_cost: float
    pairs: Index
    is_named: bool
    has_metric: bool
    is_led: bool  # whether the route has a fixed first stop
    is_fixed: bool  # or a fixed first or last


class TapeStep(Record):
    operation: Index
    first: Index
    end: Index
    a: Index
    b: Index
    vehicle: Index
    metric: Index
    is_cost: bool
    is_rule: bool


class RouteTables(NamedTuple):
    """A checkpoint's fingerprint follows the order of these fields, and of their records' fields."""

    terms: np.ndarray  # one record
    nodes: np.ndarray
    stops: np.ndarray  # the nodes that a plan places
    fleet: np.ndarray
    near: np.ndarray  # for each node, the nearest stops
    legs: np.ndarray  # sheets of costs
    metrics: np.ndarray  # the matrices whose lengths some rule reads
    travel: np.ndarray
    closed: np.ndarray
    serving: np.ndarray  # what it costs that a vehicle serves a node
    barred: np.ndarray
    links: np.ndarray
    steps: np.ndarray  # the tape for all else that the model says: see `tape.py`
    arguments: np.ndarray
    factors: np.ndarray
