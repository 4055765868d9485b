"""A model as an expression graph in flat arrays, for compiled code. Each node is computed from earlier ones.

Node ONE is the constant, node COST the objective as a cost, and then come the variables, which hold an answer.
"""

from typing import NamedTuple

import numpy as np

from qdsl.search.records import Index, Record

ONE, COST, FIRST_VARIABLE = 0, 1, 2
NONE = -1

# Variables. A CHOICE is the position of a member, and has an INDICATOR for each member that the model mentions.
NUMBER, CHOICE, INDICATOR = 0, 1, 2
SUM = 3  # `constant`, plus each input's weight times its source times its partner
# The others are computed afresh when an input changes.
PRODUCT, LEAST, GREATEST = 4, 5, 6
EXCESS = 7  # how far its input is above 0, times `constant`
IS_POSITIVE = 8
PARITY = 9  # `constant`, plus the count of its inputs at 0, modulo 2
LOOKUP = 10  # the entry of `Graph.table` that is as far after `offset` as its input says
SEARCH = 11  # from `offset`, the table has a count and so many sorted rows: a key for each input, then the value

# A route's variables are these five runs.
MEMBER_AT_STEP, STEP_OF_MEMBER, SUCCESSOR, CHOOSES_NEW_TRIP, BEGINS_TRIP = range(5)


class Node(Record):
    op: Index
    rule: Index
    route: Index
    offset: Index  # a CHOICE's is into `indicators`
    outputs: Index
    cost_outputs_end: Index
    outputs_end: Index
    inputs: Index
    inputs_end: Index
    owner: Index  # an INDICATOR's variable; its `constant` is the member
    constant: float
    low: float
    high: float


class Edge(Record):
    """A product of two nodes is two edges, one from each. A plain edge has the partner ONE."""

    end: Index
    partner: Index
    weight: float


class Rule(Record):
    node: Index
    low: float
    high: float
    scale: float


class Route(Record):
    first: Index  # of its variables, whose runs are each `size` long
    size: Index
    fixed_steps: Index
    is_closed: Index
    has_trips: Index
    demands: Index  # where they begin in the table, as for the matrix
    matrix: Index
    capacity: float


class Graph(NamedTuple):
    nodes: np.ndarray
    outputs: np.ndarray  # edges by their source, those into COST first
    inputs: np.ndarray  # and by their target
    rules: np.ndarray  # each holds while its node is within its bounds
    routes: np.ndarray
    indicators: np.ndarray
    table: np.ndarray  # matrices and demands
    free: np.ndarray  # the variables that a move may start from
    variable_count: int
