"""A model as flat arrays, for compiled code: a graph of nodes, each computed from earlier ones.

Node ONE is the constant, node COST the objective as a cost, and then come the *cells*, which hold an answer.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qdsl.simulate.kernels import helper

ONE, COST, FIRST_CELL = 0, 1, 2
NONE = -1

# Cells. A CHOICE is the position of a member, and has an INDICATOR for each member that the model mentions.
NUMBER, CHOICE, INDICATOR = 0, 1, 2
SUM = 3  # `constant`, plus each input's weight times its source times its partner
# The others are computed afresh when an input changes.
PRODUCT, LEAST, GREATEST = 4, 5, 6
EXCESS = 7  # how far its input is above 0, times `constant`
IS_POSITIVE = 8
PARITY = 9  # `constant`, plus the count of its inputs at 0, modulo 2
LOOKUP = 10  # the entry of `Network.table` that is as far after `offset` as its input says
SEARCH = 11  # from `offset`, the table has a count and so many sorted rows: a key for each input, then the value

_INDEX = np.int32
NODE = np.dtype(
    [
        *((name, _INDEX) for name in ("op", "rule", "route", "offset")),  # a CHOICE's offset is into `indicators`
        *((name, _INDEX) for name in ("outputs", "cost_outputs_end", "outputs_end", "inputs", "inputs_end")),
        ("owner", _INDEX),  # an INDICATOR's cell; its `constant` is the member
        *((name, float) for name in ("constant", "low", "high")),
    ],
    align=True,
)
# A product of two nodes is two edges, one from each. A plain edge has the partner ONE.
EDGE = np.dtype([("end", _INDEX), ("partner", _INDEX), ("weight", float)], align=True)
RULE = np.dtype([("node", _INDEX), ("low", float), ("high", float), ("scale", float)], align=True)
# A route's cells are five runs of `size`, from `first`.
ROUTE = np.dtype(
    [
        *((name, _INDEX) for name in ("first", "size", "fixed_steps", "is_closed", "has_trips", "demands", "matrix")),
        ("capacity", float),
    ],
    align=True,
)
MEMBER_AT_STEP, STEP_OF_MEMBER, SUCCESSOR, CHOOSES_NEW_TRIP, BEGINS_TRIP = range(5)


class Network(NamedTuple):
    nodes: np.ndarray
    outputs: np.ndarray  # edges by their source, those into COST first
    inputs: np.ndarray  # and by their target
    rules: np.ndarray  # each holds while its node is within its bounds
    routes: np.ndarray
    indicators: np.ndarray
    table: np.ndarray  # matrices and demands
    free: np.ndarray  # the cells that a move may start from
    cell_count: int


def inner(function: Callable[..., Any]) -> Any:
    """Called from compiled code alone. Wrappers for arguments this wide would double the time to compile."""
    return helper(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def inlined(function: Callable[..., Any]) -> Any:
    return helper(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)
