"""Following a schedule of swaps over a chip, and counting its cost. A coupling runs as soon as its pair meets."""

from math import inf
from typing import NamedTuple

import numpy as np

from qdsl._support.compiled import inlined, part
from qdsl.compiler.circuits.annealing import new_random
from qdsl.compiler.circuits.sparse.chip import Chip
from qdsl.compiler.circuits.sparse.graph import Graph

WAITING, APPLIED, MERGED = range(3)
SWAPS, LEFT, STEPS = range(3)
STEPS_A_SWAP = 8
DECAY_WEIGHT = 0.2  # `price` counts a qubit's time twice, and whether it waits or works
CX_TO_CLOSE_A_BOND = 4  # for each site between its qubits


class Walk(NamedTuple):
    """The state partway through a schedule."""

    site: np.ndarray  # of each qubit
    held: np.ndarray  # by each site: a qubit, or the number of qubits if it is empty
    state: np.ndarray  # of each link
    paid: np.ndarray  # for each coupling that did not merge with a swap, and last for all the swaps
    open: np.ndarray  # how many of each qubit's links are waiting
    clock: np.ndarray  # of each site, in CX
    swaps: np.ndarray
    tally: np.ndarray  # the swaps so far, the couplings left, and the effort spent
    random: np.ndarray


def new_walk(chip: Chip, graph: Graph, seed: int) -> Walk:
    qubits, sites, links = len(graph.between) - 1, len(chip.cx), len(graph.ends)
    return Walk(
        site=np.zeros(qubits, np.int64),
        held=np.zeros(sites, np.int64),
        state=np.zeros(links, np.int64),
        paid=np.zeros(links + 1),
        open=np.zeros(qubits + 1, np.int64),
        clock=np.zeros(sites),
        swaps=np.zeros(((links + 1) * sites, 2), np.int64),
        tally=np.zeros(3, np.int64),
        random=new_random(seed),
    )


@part(fastmath=False)
def begin(chip: Chip, graph: Graph, walk: Walk, start: np.ndarray) -> None:
    for here in range(len(walk.held)):
        walk.held[here], walk.clock[here] = len(start), 0.0
    for link in range(len(walk.state)):
        walk.state[link], walk.paid[link] = WAITING, 0.0
    for qubit in range(len(start)):
        walk.site[qubit], walk.held[start[qubit]] = start[qubit], qubit
        walk.open[qubit] = graph.first[qubit + 1] - graph.first[qubit]
    walk.paid[-1], walk.tally[SWAPS], walk.tally[LEFT] = 0.0, 0, graph.couplings
    walk.tally[STEPS] += len(walk.held) + 3 * len(start)
    for qubit in range(len(start)):
        _couple(chip, graph, walk, start[qubit])


@inlined(fastmath=False)
def _couple(chip: Chip, graph: Graph, walk: Walk, here: int) -> None:
    """Applies the waiting couplings between a site and its neighbours."""
    qubit, column = walk.held[here], 0
    while walk.open[qubit] and chip.near[here, column] >= 0:
        there = chip.near[here, column]
        column += 1
        link = graph.between[qubit, walk.held[there]]
        if link >= 0 and walk.state[link] == WAITING:
            walk.state[link], walk.paid[link] = APPLIED, chip.coupling * chip.cx[here, there]
            walk.open[qubit] -= 1
            walk.open[walk.held[there]] -= 1
            walk.clock[here] = walk.clock[there] = max(walk.clock[here], walk.clock[there]) + chip.coupling
            walk.tally[LEFT] -= 1


@part(fastmath=False)
def swap(chip: Chip, graph: Graph, walk: Walk, a: int, b: int) -> None:
    """Three CX, which take in the pair's coupling if it has one. Onto an empty site, two."""
    u, v, empty = walk.held[a], walk.held[b], len(walk.site)
    if u == v:
        return
    gates = 2.0 if u == empty or v == empty else 3.0
    walk.paid[-1] += gates * chip.cx[a, b]
    link = graph.between[u, v]
    if link >= 0 and walk.state[link] == APPLIED:
        walk.state[link], walk.paid[link] = MERGED, 0.0
        gates -= chip.coupling
    walk.clock[a] = walk.clock[b] = max(walk.clock[a], walk.clock[b]) + gates
    walk.held[a], walk.held[b] = v, u
    if u != empty:
        walk.site[u] = b
    if v != empty:
        walk.site[v] = a
    walk.swaps[walk.tally[SWAPS], 0], walk.swaps[walk.tally[SWAPS], 1] = a, b
    walk.tally[SWAPS] += 1
    walk.tally[STEPS] += STEPS_A_SWAP
    _couple(chip, graph, walk, a)
    _couple(chip, graph, walk, b)


@inlined(fastmath=False)
def shortening(chip: Chip, graph: Graph, walk: Walk, qubit: int, to: int) -> float:
    """By how much a qubit's waiting links shrink if it changes places with whatever is on another site."""
    gain, here = 0.0, walk.site[qubit]
    for entry in range(graph.first[qubit], graph.first[qubit + 1]):
        there = walk.site[graph.partner[entry]]
        if walk.state[graph.link[entry]] == WAITING and there != to:
            gain += chip.distance[here, there] - chip.distance[to, there]
    return gain


@part(fastmath=False)
def price(chip: Chip, graph: Graph, walk: Walk, start: np.ndarray) -> float:
    """The expected error of a finished walk, were it run from its end to its start."""
    if walk.tally[LEFT]:
        return inf
    total, depth, decay = 0.0, 0.0, 0.0
    for link in range(len(walk.paid)):
        total += walk.paid[link]
    for here in range(len(walk.held)):
        depth = max(depth, walk.clock[here])
        decay += walk.clock[here] * chip.decay[here]
        total += walk.clock[here] > 0 or walk.held[here] < len(start)  # fewer sites are easier to simulate
    for qubit in range(len(start)):
        total += (chip.readout[start[qubit]] + chip.readout[walk.site[qubit]]) / 2
        decay += depth * chip.decay[walk.site[qubit]]
    for bond in range(graph.couplings, len(graph.ends)):
        u, v = graph.ends[bond, 0], graph.ends[bond, 1]
        total += CX_TO_CLOSE_A_BOND * (chip.distance[start[u], start[v]] + chip.distance[walk.site[u], walk.site[v]])
    return total + DECAY_WEIGHT * decay
