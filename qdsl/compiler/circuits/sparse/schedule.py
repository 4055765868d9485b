"""Multi-start simulated annealing: several placements, of which the most promising gets most of the effort."""

from math import inf
from typing import NamedTuple

import numpy as np

from qdsl.compiler.circuits.sparse.chip import Chip
from qdsl.compiler.circuits.sparse.graph import Graph
from qdsl.compiler.circuits.sparse.improving import Draft, improve
from qdsl.compiler.circuits.sparse.placing import place
from qdsl.compiler.circuits.sparse.walk import new_walk

PLACEMENTS = 4
PLACING_STEPS_A_QUBIT = 2_000
STEPS_A_LINK = 200_000


class Schedule(NamedTuple):
    price: float  # infinite if some pair never meets
    start: np.ndarray  # each qubit's site
    swaps: np.ndarray


def find_schedule(chip: Chip, graph: Graph, seed: int) -> Schedule:
    walk = new_walk(chip, graph, seed)
    steps = STEPS_A_LINK * len(graph.ends)

    def placed() -> Schedule:
        place(chip, graph, walk, PLACING_STEPS_A_QUBIT * len(walk.site))
        return Schedule(inf, walk.site.copy(), walk.swaps[:0])

    def improved(schedule: Schedule, steps: int) -> Schedule:
        draft, best = (Draft(schedule.start.copy(), np.empty_like(walk.swaps), np.zeros(1, np.int64)) for _ in range(2))
        draft.swaps[: len(schedule.swaps)], draft.length[0] = schedule.swaps, len(schedule.swaps)
        scratch = np.empty_like(walk.site), np.zeros(len(chip.cx), bool)
        price = improve(chip, graph, walk, draft, best, *scratch, steps)
        return Schedule(price, best.start, best.swaps[: best.length[0]].copy())

    first = min((improved(placed(), steps // (3 * PLACEMENTS)) for _ in range(PLACEMENTS)), key=lambda each: each.price)
    return min(first, improved(first, 2 * steps // 3), key=lambda each: each.price)
