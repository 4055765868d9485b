"""Compiled loops for trips whose overload has a price."""

import numpy as np

from qdsl.simulate.kernels import Array, kernel


@kernel
def priced_costs(
    sequences: Array,
    directions: int,
    leg: Array,
    entering: Array,
    leaving: Array,
    passing: Array,
    capacity: Array,
    price: Array,
    overload: Array,
) -> Array:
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
def weigh(cycle: Array, location: Array, legs: Array, demands: Array, capacity: float) -> tuple[float, float]:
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
def _relink(links: Array, visit: int, old: int, new: int) -> bool:
    side = int(links[visit, 1] == old)
    if links[visit, side] != old:
        return False
    links[visit, side] = new
    return True


@kernel
def rejoined(cycle: Array, ends: Array, joined: Array) -> Array:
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
    cycle: Array,
    best: Array,
    ends: Array,
    joined: Array,
    thresholds: Array,
    price: float,
    location: Array,
    legs: Array,
    demands: Array,
    capacity: float,
) -> tuple[Array, Array]:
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
