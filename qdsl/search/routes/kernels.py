"""Compiled loops for trips whose overload has a price."""

import numpy as np

from qdsl._support.compiled import kernel


@kernel
def priced_costs(
    sequences: np.ndarray,
    directions: int,
    leg: np.ndarray,
    entering: np.ndarray,
    leaving: np.ndarray,
    passing: np.ndarray,
    capacity: np.ndarray,
    price: np.ndarray,
    overload: np.ndarray,
) -> np.ndarray:
    """A row for each state. The last axis of the result and of all the data runs over the subproblems."""
    count = len(price)
    costs, load = np.zeros((len(sequences), count)), np.empty(count)
    for state, sequence in enumerate(sequences):
        cost, here = costs[state], 0
        for each in range(count):
            load[each] = leaving[0, each]
        for step in range(1, len(sequence) + 1):
            there = sequence[step % len(sequence)]
            legs, enters, leaves, passes = (
                leg[here, there],
                entering[there],
                leaving[there],
                passing[there // directions],
            )
            for each in range(count):
                excess = max(0.0, load[each] + enters[each] - capacity[each])
                cost[each] += legs[each] + price[each] * min(overload[each], excess)
                load[each] = max(load[each] + passes[each], leaves[each])
            here = there
    return costs


@kernel
def weigh(
    cycle: np.ndarray, location: np.ndarray, legs: np.ndarray, demands: np.ndarray, capacity: float
) -> tuple[float, float]:
    """The cycle's length, and the sum of its trips' overloads."""
    length, overload, load, here = 0.0, 0.0, 0.0, 0
    for visit in cycle[1:]:
        there = location[visit]
        length += legs[here, there]
        if not there:
            overload, load = overload + max(0.0, load - capacity), 0.0
        load, here = load + demands[visit], there
    return length + legs[here, 0], overload + max(0.0, load - capacity)


@kernel
def _relink(links: np.ndarray, visit: int, old: int, new: int) -> bool:
    side = int(links[visit, 1] == old)
    if links[visit, side] != old:
        return False
    links[visit, side] = new
    return True


@kernel
def rejoined(cycle: np.ndarray, ends: np.ndarray, joined: np.ndarray) -> np.ndarray:
    """The cycle with a sample's legs for the cut ones, or an empty array if they are gone or it would fall apart.

    `ends` has the visits on both sides of each cut, and `joined` the end that the sample leads each end to.
    """
    size = len(cycle)
    links = np.empty((size, 2), dtype=np.int64)
    for place in range(size):
        links[cycle[place], 0], links[cycle[place - 1], 1] = cycle[place - 1], cycle[place]
    for end, visit in enumerate(ends):
        if joined[end] != end ^ 1 and not _relink(links, visit, ends[end ^ 1], -1 - end):
            return cycle[:0]
    for end, visit in enumerate(ends):
        if joined[end] != end ^ 1:
            _relink(links, visit, -1 - end, ends[joined[end]])
    changed, last, here = np.zeros_like(cycle), 0, links[0, 1]
    for place in range(1, size):
        if not here:
            return cycle[:0]
        changed[place] = here
        last, here = here, links[here, 0] + links[here, 1] - last
    return changed


@kernel
def merge(
    cycle: np.ndarray,
    best: np.ndarray,
    ends: np.ndarray,
    joined: np.ndarray,
    thresholds: np.ndarray,
    price: float,
    location: np.ndarray,
    legs: np.ndarray,
    demands: np.ndarray,
    capacity: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The cycle after each sample that still pays, and the shortest one without an overload that was seen."""
    length, overload = weigh(cycle, location, legs, demands, capacity)
    shortest, overloaded = weigh(best, location, legs, demands, capacity)
    for row, threshold in enumerate(thresholds):
        changed = rejoined(cycle, ends[row], joined[row])
        if not len(changed):
            continue
        new_length, new_overload = weigh(changed, location, legs, demands, capacity)
        if (new_overload, new_length) < (overloaded, shortest):
            best, shortest, overloaded = changed, new_length, new_overload
        if new_length - length + price * (new_overload - overload) < threshold:
            cycle, length, overload = changed, new_length, new_overload
    return cycle, best
