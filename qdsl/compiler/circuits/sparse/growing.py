"""Finishing a schedule greedily."""

from math import inf

from qdsl._support.compiled import part
from qdsl.compiler.circuits.annealing import uniform
from qdsl.compiler.circuits.sparse.chip import Chip
from qdsl.compiler.circuits.sparse.graph import Graph
from qdsl.compiler.circuits.sparse.walk import APPLIED, LEFT, STEPS, SWAPS, WAITING, Walk, shortening, swap

# What a swap scores, in CX: for each unit that it shortens, for each CX before it on its sites, and at random.
WORTH_OF_LENGTH, COST_OF_LATENESS, NOISE = 2.7, 0.08, 2.5


@part(fastmath=False)
def grow(chip: Chip, graph: Graph, walk: Walk) -> None:
    """Until no coupling waits, and no swap shortens the bonds."""
    has_bonds = len(walk.state) > graph.couplings
    while (walk.tally[LEFT] or has_bonds) and walk.tally[SWAPS] + len(walk.held) < len(walk.swaps):
        a, b = _best_swap(chip, graph, walk)
        if a >= 0:
            swap(chip, graph, walk, a, b)
        elif walk.tally[LEFT]:
            _join_nearest(chip, graph, walk)
        else:
            return


@part(fastmath=False)
def _best_swap(chip: Chip, graph: Graph, walk: Walk) -> tuple[int, int]:
    """The sites whose swap shortens the waiting links most for its price, or -1 if none shortens them."""
    best, best_a, best_b, empty = -inf, -1, -1, len(walk.site)
    steps = empty // 8
    for u in range(empty):
        if not walk.open[u]:
            continue
        a = walk.site[u]
        for column in range(chip.degree[a]):
            b = chip.near[a, column]
            v = walk.held[b]
            if v < u and walk.open[v]:  # seen from the other side
                continue
            steps += graph.first[u + 1] - graph.first[u]
            gain, gates = shortening(chip, graph, walk, u, b), 2.0
            if v != empty:
                gain += shortening(chip, graph, walk, v, a)
                shared = graph.between[u, v]
                gates = 3.0 - chip.coupling if shared >= 0 and walk.state[shared] == APPLIED else 3.0
            if gain > 1e-9:
                score = WORTH_OF_LENGTH * gain - gates * chip.cx[a, b] + NOISE * uniform(walk.random)
                score -= COST_OF_LATENESS * max(walk.clock[a], walk.clock[b])
                if score > best:
                    best, best_a, best_b = score, a, b
    walk.tally[STEPS] += steps
    return best_a, best_b


@part(fastmath=False)
def _join_nearest(chip: Chip, graph: Graph, walk: Walk) -> None:
    """Brings one waiting pair together, whatever that stretches."""
    chosen, least = 0, inf
    for link in range(graph.couplings):
        length = chip.distance[walk.site[graph.ends[link, 0]], walk.site[graph.ends[link, 1]]]
        if walk.state[link] == WAITING and length < least:
            chosen, least = link, length
    while walk.state[chosen] == WAITING:
        side = int(2 * uniform(walk.random))
        here, goal = walk.site[graph.ends[chosen, side]], walk.site[graph.ends[chosen, 1 - side]]
        swap(chip, graph, walk, here, chip.towards[goal, here])
