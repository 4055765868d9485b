"""Subproblems for a device: windows that follow each other on the cycle, and a qubit for each.

A window has two segments, and its qubit says whether they change places, perhaps turned round. So every bit string is a
route. Only the leg between two windows depends on both, so the cost is a QUBO on a chain, and needs no swap gate.
"""

from typing import NamedTuple

import numpy as np

from qdsl._support.compiled import kernel
from qdsl.search.routes.network import RoadNetwork

FIRST_TURNED, SECOND_TURNED = 1, 2  # the bits of a window's kind; both make a plain reversal
OVERLOAD = 20.0  # what a move pays for adding any, in typical legs
_TRIES, _SHORT = 6, 3


class Windows(NamedTuple):
    """A row for each subproblem."""

    ends: np.ndarray  # the visits before and after each cut. Window w lies from cut 2w to cut 2w + 2
    kinds: np.ndarray
    qubos: np.ndarray  # the change of cost, with the linear terms on the diagonal and the couplings below

    def changes(self, bits: np.ndarray) -> np.ndarray:
        """For rows of bit strings of each model."""
        return np.asarray(((bits @ self.qubos) * bits).sum(axis=-1))

    def joined(self, row: int, bits: np.ndarray) -> np.ndarray:
        """The end that each end is led to."""
        joined, last = np.arange(self.ends.shape[1]) ^ 1, 0
        for window, (kind, bit) in enumerate(zip(self.kinds[row].tolist(), bits.tolist(), strict=True)):
            first, second = [4 * window + 1, 4 * window + 2], [4 * window + 3, 4 * window + 4]
            if bit:
                first, second = second[:: -1 if kind & SECOND_TURNED else 1], first[:: -1 if kind & FIRST_TURNED else 1]
            for start, end in (first, second):
                joined[last], joined[start], last = start, last, end
        joined[last], joined[-1] = len(joined) - 1, last
        return joined


def draw_windows(
    network: RoadNetwork,
    neighbours: np.ndarray,
    cycle: np.ndarray,
    shape: tuple[int, int],
    typical_leg: float,
    random: np.random.Generator,
) -> Windows:
    """`shape` counts the models, and the windows of each. They are chosen by nearness and chance, never by gain."""
    count, size = shape
    near = neighbours[network.location]
    near = np.where(near == 0, random.choice(np.flatnonzero(network.is_anchor), near.shape), near)
    cuts, kinds = np.empty((count, 2 * size + 1), np.int64), np.zeros(shape, np.int64)
    _draw(cycle, np.argsort(cycle), near, network.is_reversible, cuts, kinds, random)
    demands = np.zeros(len(cycle)) if network.demands is None else network.demands.astype(float)
    tables = network.location, network.legs, demands, float(network.capacity)
    steps = network.step_visits.astype(np.int64), np.ascontiguousarray(network.step_costs, float)
    qubos = _qubos(cycle, cuts, kinds, OVERLOAD * typical_leg, *tables, *steps)
    return Windows(cycle[(cuts.repeat(2, axis=1) + np.arange(2 * cuts.shape[1]) % 2) % len(cycle)], kinds, qubos)


@kernel
def _beside(near: np.ndarray, position: np.ndarray, low: int, high: int, random: np.random.Generator) -> int:
    """The place of one of the near visits from `low` to `high`, which count on past the cycle's end; or a low one."""
    for _ in range(_TRIES):
        place = low + (position[near[int(random.random() ** 2 * len(near))]] - low) % len(position)
        if place <= high:
            return int(place)
    return min(high, low + int(random.random() * _SHORT))


@kernel
def _draw(
    cycle: np.ndarray,
    position: np.ndarray,
    near: np.ndarray,
    can_turn: bool,
    cuts: np.ndarray,
    kinds: np.ndarray,
    random: np.random.Generator,
) -> None:
    visits, size = len(cycle), kinds.shape[1]
    for row in range(len(cuts)):
        start = cuts[row, 0] = int(random.random() * visits)
        moved_exit = cycle[start]
        for window in range(size):
            low, limit = cuts[row, 2 * window] + 1, start + visits - 1 - 2 * (size - 1 - window)
            kind = min(3, int(random.random() * 5)) if can_turn else 0
            # Half of the moves suit the window before as it is, and half suit it once it has moved.
            before = cycle[(low - 1) % visits] if random.random() < 0.5 else moved_exit
            entry = _beside(near[before], position, low + 1, limit, random)
            is_short, extra = random.random() < 0.5, int(random.random() ** 2 * _SHORT)
            if kind == FIRST_TURNED | SECOND_TURNED:
                middle, high = low, entry
            elif kind == SECOND_TURNED:
                inner = (
                    entry - extra if is_short else _beside(near[cycle[low % visits]], position, low + 1, entry, random)
                )
                middle, high = max(low, inner - 1), entry
            else:
                middle = entry - 1
                tail = cycle[(low if kind else middle) % visits]
                after = entry + 1 + extra if is_short else _beside(near[tail], position, entry + 1, limit + 1, random)
                high = min(limit, after - 1)
            moved_exit = cycle[(low if kind & FIRST_TURNED else middle) % visits]
            cuts[row, 2 * window + 1], cuts[row, 2 * window + 2], kinds[row, window] = middle, high, kind


@kernel
def _weighed(
    cycle: np.ndarray,
    location: np.ndarray,
    legs: np.ndarray,
    demands: np.ndarray,
    capacity: float,
    ruled: np.ndarray,
    step_costs: np.ndarray,
) -> tuple[float, float]:
    """The cost and the overload of a cycle that may begin anywhere. `ruled` has each visit's row of step costs."""
    place = 0
    while cycle[place]:
        place += 1
    cost, overload, load, here, step = 0.0, 0.0, 0.0, 0, 0
    for _ in range(len(cycle)):
        place = place + 1 if place + 1 < len(cycle) else 0
        visit = cycle[place]
        there = location[visit]
        cost += legs[here, there]
        if not there:
            overload, load = overload + max(0.0, load - capacity), 0.0
        elif ruled[visit] >= 0:
            cost += step_costs[ruled[visit], step]
        load, here, step = load + demands[visit], there, step + (there > 0)
    return cost, overload


@kernel
def _qubos(
    cycle: np.ndarray,
    cuts: np.ndarray,
    kinds: np.ndarray,
    charge: float,
    location: np.ndarray,
    legs: np.ndarray,
    demands: np.ndarray,
    capacity: float,
    step_visits: np.ndarray,
    step_costs: np.ndarray,
) -> np.ndarray:
    """Loads and steps count for each move alone, so with those a sample's cost is an estimate."""
    visits, size = len(cycle), kinds.shape[1]
    qubos, changed, ruled = np.zeros((len(cuts), size, size)), cycle.copy(), np.full(visits, -1)
    for row, visit in enumerate(step_visits):
        ruled[visit] = row
    cost, overload = _weighed(cycle, location, legs, demands, capacity, ruled, step_costs)
    for row in range(len(cuts)):
        moved_exit = 0
        for window in range(size):
            low, middle, high = cuts[row, 2 * window] + 1, cuts[row, 2 * window + 1], cuts[row, 2 * window + 2]
            kind, length = kinds[row, window], high - middle
            for at in range(length):
                changed[(low + at) % visits] = cycle[(high - at if kind & SECOND_TURNED else middle + 1 + at) % visits]
            for at in range(middle + 1 - low):
                changed[(low + length + at) % visits] = cycle[
                    (middle - at if kind & FIRST_TURNED else low + at) % visits
                ]
            new_cost, new_overload = _weighed(changed, location, legs, demands, capacity, ruled, step_costs)
            qubos[row, window, window] = new_cost - cost + charge * np.sign(new_overload - overload)
            if window:
                exit_, entry = location[cycle[(low - 1) % visits]], location[cycle[low % visits]]
                moved_entry = location[changed[low % visits]]
                apart = legs[moved_exit, entry] + legs[exit_, moved_entry]
                qubos[row, window, window - 1] = legs[moved_exit, moved_entry] + legs[exit_, entry] - apart
            moved_exit = location[changed[high % visits]]
            for at in range(low, high + 1):
                changed[at % visits] = cycle[at % visits]
    return qubos
