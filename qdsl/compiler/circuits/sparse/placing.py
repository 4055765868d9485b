"""Annealing a placement: short links, on qubits that read well and decay slowly."""

import numpy as np

from qdsl._support.compiled import inlined, kernel
from qdsl.compiler.circuits.annealing import accepts, below, uniform
from qdsl.compiler.circuits.sparse.chip import Chip
from qdsl.compiler.circuits.sparse.graph import Graph
from qdsl.compiler.circuits.sparse.walk import WAITING, Walk, shortening

SHARE_OF_JUMPS = 0.1
HOT, COLD = 1.3, 0.7
TYPICAL_DEPTH = 20
SITE_WEIGHT = 0.3  # of a site's own errors, against the length of a link


@kernel(fastmath=False, allocates=False)
def place(chip: Chip, graph: Graph, walk: Walk, steps: int) -> None:
    """Leaves the placement in `walk.site`."""
    site, held, random = walk.site, walk.held, walk.random
    qubits, sites = len(site), len(held)
    for link in range(len(walk.state)):
        walk.state[link] = WAITING
    for here in range(sites):
        held[here] = min(here, qubits)
    for qubit in range(qubits):
        site[qubit] = qubit
    temperature = HOT * (1 + len(walk.state) / qubits)
    cooling = (COLD / temperature) ** (1 / steps)
    for _ in range(steps):
        temperature *= cooling
        qubit = below(random, qubits)
        here, degree = site[qubit], graph.first[qubit + 1] - graph.first[qubit]
        if degree == 0 or uniform(random) < SHARE_OF_JUMPS:
            to = below(random, sites)
        else:
            pick = below(random, degree + 1)
            anchor = here if pick == degree else site[graph.partner[graph.first[qubit] + pick]]
            to = stroll(chip, random, anchor, 3)
        other = held[to]
        gain = shortening(chip, graph, walk, qubit, to)
        if other < qubits:
            gain += shortening(chip, graph, walk, other, here)
        else:
            slower_decay = TYPICAL_DEPTH * (chip.decay[here] - chip.decay[to])
            gain += SITE_WEIGHT * (chip.readout[here] - chip.readout[to] + slower_decay)
        if accepts(random, -gain, temperature):
            held[here], held[to], site[qubit] = other, qubit, to
            if other < qubits:
                site[other] = here


@inlined(fastmath=False)
def stroll(chip: Chip, random: np.ndarray, here: int, longest: int) -> int:
    """Where a random walk of at least one step ends."""
    for _ in range(1 + int(uniform(random) * longest)):
        here = chip.near[here, below(random, chip.degree[here])]
    return here
