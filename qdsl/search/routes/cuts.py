"""Cutting a cycle at a few nearby legs, and the subproblem that the segments make.

A cut is the position of the visit before the leg. Segment 0 wraps around the anchor.
"""

import numpy as np

from qdsl.search.routes.network import RoadNetwork
from qdsl.search.routes.submodels import Batch, Shape

NEIGHBOURS = 10
SHORT_SEGMENT_SHARE = 0.3


def nearest(network: RoadNetwork) -> np.ndarray:
    """For the anchor and each stop, the cheapest ones to drive to."""
    found = np.empty((len(network.legs), min(NEIGHBOURS, len(network.stops))), dtype=int)
    for visit, row in enumerate(network.legs):
        row = row.copy()
        row[visit] = np.inf
        near = np.flatnonzero(row <= np.partition(row, found.shape[1] - 1)[found.shape[1] - 1])
        found[visit] = near[np.argsort(row[near], kind="stable")][: found.shape[1]]
    return found


def choose_cuts(
    network: RoadNetwork,
    neighbours: np.ndarray,
    cycle: np.ndarray,
    shape: Shape,
    count: int,
    random: np.random.Generator,
) -> np.ndarray:
    """Each cut frees a visit, and the next cut is beside a visit that the freed one could go to instead."""
    size, anchors = len(cycle), np.flatnonzero(network.is_anchor)
    position = np.argsort(cycle)
    cuts = np.empty((count, shape.segments), dtype=int)
    cut = random.integers(size, size=count)
    freed = cycle[(cut + random.integers(shape.directions, size=count)) % size]
    for column in range(shape.segments):
        for _ in range(column):
            cut = (cut + (cuts[:, :column] == cut[:, None]).any(axis=1)) % size
        cuts[:, column] = cut
        near = neighbours[network.location[freed], (random.random(count) ** 2 * neighbours.shape[1]).astype(int)]
        near = np.where(near == 0, random.choice(anchors, count), near)
        after = random.integers(shape.directions, size=count)
        is_short = random.random(count) < SHORT_SEGMENT_SHARE
        cut = (
            np.where(is_short, cut + random.choice([-3, -2, -1, -1, 1, 1, 2, 3], count), position[near] - 1 + after)
            % size
        )
        freed = cycle[(cut + after) % size]
    return np.sort(cuts, axis=1)


def subproblems(network: RoadNetwork, cycle: np.ndarray, cuts: np.ndarray, shape: Shape, price: float = 0.0) -> Batch:
    """`price` is that of a unit of overload, for a priced shape."""
    starts, ends = np.roll(cuts, 1, axis=1) + 1, cuts  # segment 0 may start at len(cycle), which is the anchor
    closed = np.append(cycle, cycle[0])
    entries, exits = (
        _by_direction(closed[starts], closed[ends], shape),
        _by_direction(closed[ends], closed[starts], shape),
    )
    leg = network.leg(exits[:, :, None], entries[:, None, :])
    if shape.directions > 1:
        backwards = np.append(0, np.cumsum(network.leg(closed[1:], closed[:-1]) - network.leg(closed[:-1], closed[1:])))
        leg[:, :, 3::2] += (backwards[ends] - backwards[starts])[:, None, 1:]
    # A leg dearer than all the cut ones together can never help, and would drown the others in the phase.
    leg -= leg.min(axis=(1, 2), keepdims=True)
    rows = np.arange(shape.segments) * shape.directions
    present = leg[:, rows, np.roll(rows, -1)].sum(axis=1)
    present += price * network.overload(cycle) if shape.is_priced else 0
    present = np.where(present > 0, present, 1)
    leg = np.minimum(leg, 1.5 * present[:, None, None])
    if network.demands is None:
        return Batch(leg)
    entering, leaving, passing = _loads(network, closed, starts, ends, shape)
    capacity = np.full(len(cuts), network.capacity)
    if not shape.is_priced:
        return Batch(leg, entering, leaving, passing, capacity, present)
    # No stretch is too heavy that starts or ends away from the depot, or that passes it.
    has_depot, void = passing < 0, -(entering.max(axis=1) + leaving.max(axis=1) + passing.clip(0).sum(axis=1))[:, None]
    entering, leaving = (np.where(has_depot.repeat(shape.directions, 1), each, void) for each in (entering, leaving))
    passing = np.where(has_depot, void, passing)
    return Batch(leg, entering, leaving, passing, capacity, np.ceil(present / price), np.full(len(cuts), price))


def _by_direction(forwards: np.ndarray, backwards: np.ndarray, shape: Shape) -> np.ndarray:
    return np.stack([forwards, backwards][: shape.directions], axis=2).reshape(len(forwards), -1)


def _loads(
    network: RoadNetwork, closed: np.ndarray, starts: np.ndarray, ends: np.ndarray, shape: Shape
) -> tuple[np.ndarray, ...]:
    assert network.demands is not None
    before = np.append(0, np.cumsum(network.demands[closed]))
    depots = np.flatnonzero(network.is_anchor[closed])
    first, last = depots[np.searchsorted(depots, starts)], depots[np.searchsorted(depots, ends, side="right") - 1]
    has_depot = (first <= ends) | (starts > ends)
    whole = before[ends + 1] - before[starts]
    head = np.where(has_depot, before[first] - before[starts], whole)
    tail = np.where(has_depot, before[ends + 1] - before[last], whole)
    passing = np.where(has_depot, -(shape.segments + 1) * network.capacity, whole)
    return _by_direction(head, tail, shape), _by_direction(tail, head, shape), passing


def rearranged(cycle: np.ndarray, cuts: list[int], sequence: list[int], directions: int) -> np.ndarray:
    segments = [
        cycle[cuts[row // directions - 1] + 1 : cuts[row // directions] + 1][:: -1 if row % directions else 1]
        for row in sequence[1:]
    ]
    return np.concatenate([cycle[: cuts[0] + 1], *segments, cycle[cuts[-1] + 1 :]])
