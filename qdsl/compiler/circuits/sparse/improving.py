"""Annealing a schedule: a site for each qubit, and a list of swaps under which every coupled pair meets.

A trial cuts off a swap with all that depend on it, drops one swap, or moves one qubit's start. Then it grows a new end.
A schedule serves as well backwards, so now and then it is turned round, to work on its other end.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from qdsl._support.compiled import kernel, part
from qdsl.compiler.circuits.annealing import accepts, below, uniform
from qdsl.compiler.circuits.sparse.chip import Chip
from qdsl.compiler.circuits.sparse.graph import Graph
from qdsl.compiler.circuits.sparse.growing import grow
from qdsl.compiler.circuits.sparse.placing import stroll
from qdsl.compiler.circuits.sparse.walk import STEPS, SWAPS, Walk, begin, price, swap

TRIALS_A_TURN = 20
SHARE_OF_MOVES, SHARE_OF_DROPS = 0.1, 0.3
HOT = 2.5


class Draft(NamedTuple):
    start: np.ndarray
    swaps: np.ndarray  # with room for more
    length: np.ndarray  # of swaps, as its one element


@kernel(fastmath=False, allocates=False)
def improve(
    chip: Chip, graph: Graph, walk: Walk, draft: Draft, best: Draft, start: np.ndarray, cut: np.ndarray, steps: int
) -> float:
    """From a draft that may be unfinished. Fills `best` and gives its price. `start` and `cut` are scratch space."""
    random, current, least, attempt = walk.random, inf, inf, 0
    walk.tally[STEPS] = 0
    while walk.tally[STEPS] < steps:
        turns = attempt % TRIALS_A_TURN == TRIALS_A_TURN - 1
        is_unchanged = turns or attempt % TRIALS_A_TURN == 0  # the price differs a little from one end to the other
        attempt += 1
        for qubit in range(len(start)):
            start[qubit] = draft.start[qubit]
        count, kind = draft.length[0], uniform(random)
        root = dropped = count
        if is_unchanged:
            pass
        elif kind < SHARE_OF_MOVES or count == 0:
            _move_one(chip, random, start)
        elif kind < SHARE_OF_MOVES + SHARE_OF_DROPS:
            dropped = below(random, count)
        else:
            root = int(count * (1 - uniform(random) ** 2))  # a late cut is cheap to grow again
        begin(chip, graph, walk, start)
        for here in range(len(cut)):
            cut[here] = False
        for number in range(count):
            a, b = draft.swaps[number, 0], draft.swaps[number, 1]
            if number == root or cut[a] or cut[b]:
                cut[a] = cut[b] = True
            elif number != dropped:
                swap(chip, graph, walk, a, b)
        grow(chip, graph, walk)
        trial = price(chip, graph, walk, start)
        if trial < least:
            least = trial
            _keep(walk, start, best, True)
        if is_unchanged or accepts(random, trial - current, HOT * (1 - walk.tally[STEPS] / steps)):
            current = trial
            _keep(walk, start, draft, turns)
    return least


@part(fastmath=False)
def _move_one(chip: Chip, random: np.ndarray, start: np.ndarray) -> None:
    qubit = below(random, len(start))
    to = stroll(chip, random, start[qubit], 2)
    for other in range(len(start)):
        if start[other] == to:
            start[other] = start[qubit]
    start[qubit] = to


@part(fastmath=False)
def _keep(walk: Walk, start: np.ndarray, draft: Draft, backwards: bool) -> None:
    count = draft.length[0] = walk.tally[SWAPS]
    for qubit in range(len(start)):
        draft.start[qubit] = walk.site[qubit] if backwards else start[qubit]
    for number in range(count):
        source = count - 1 - number if backwards else number
        draft.swaps[number, 0], draft.swaps[number, 1] = walk.swaps[source, 0], walk.swaps[source, 1]
