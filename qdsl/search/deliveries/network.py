"""A model of one route as flat arrays of floats, for compiled code.

Nodes are the route's own, then a dummy that an open path begins and ends at. Every plan is a trip for each vehicle,
from its first node to its last. A table that the model has no use for is empty.
"""

from typing import Any, NamedTuple

import numpy as np

NONE = -1
ZERO: Any = np.int64(0)  # for a literal 0, Numba would compile each function that takes it once more
SLACK = 1e-9  # of a bound, for rounding; the judge has the last word
NEVER = 1e150  # a bound that is none, and that sums leave finite

# The kinds of violation. Each has a weight of its own.
LOAD, LATENESS, BREACHES, LENGTH, OTHER = range(5)
KINDS_OF_VIOLATION = 5


def record(floats: str = "", integers: str = "", flags: str = "") -> np.dtype:
    groups = ((floats, np.float64), (integers, np.int32), (flags, np.bool_))
    return np.dtype([(name, kind) for names, kind in groups for name in names.split()], align=True)


# `links` to `links_end` are the stops that it must precede, and from there to `ties_end` those that it must follow.
NODE = record("open close service demand", "links links_end ties_end", "is_stop is_optional is_watched")
# Its legs cost `rate` times those of its `sheet`. Its `column` is of `serving` and `barred`.
VEHICLE = record("capacity rate most_length", "first last sheet column")
# The lengths here are under the first of the `gauges`. `lean` is a price on length that only guides the search.
# A route `is_led` if it has a fixed first stop, and `is_fixed` if it has a fixed first or last.
TERMS = record(
    "unit typical_load typical_time typical_length most_length longest lean trip_cost",
    "pairs",
    "is_named is_gauged is_led is_fixed",
)
STEP = record("", "operation first end a b vehicle gauge", "is_cost is_rule")


class Network(NamedTuple):
    terms: np.ndarray  # one record
    nodes: np.ndarray
    stops: np.ndarray  # the nodes that a plan places
    fleet: np.ndarray
    near: np.ndarray  # for each node, the nearest stops
    legs: np.ndarray  # sheets of costs
    gauges: np.ndarray  # the matrices whose lengths some rule reads
    travel: np.ndarray
    closed: np.ndarray
    serving: np.ndarray  # what it costs that a vehicle serves a node
    barred: np.ndarray
    links: np.ndarray
    steps: np.ndarray  # the program for all else that the model says: see `program.py`
    arguments: np.ndarray
    factors: np.ndarray
