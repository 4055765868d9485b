"""What a closed leg costs the search."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

LEAST_SHARE_TO_SLOPE = 0.25  # where fewer legs are closed, an open one is always at hand
ROADS_PER_STOP = 16


def slope_closed_legs(legs: np.ndarray, closed: np.ndarray, prohibitive: float) -> None:
    """Charge each closed leg, in place, for its detour by open ones too.

    At one flat cost, a route could leave a long closed leg only in a single move. A slope lets it shorten it first.
    """
    if closed.mean() < LEAST_SHARE_TO_SLOPE:
        return
    roads = _cheapest_open_legs(legs, closed)
    if not roads.nnz:
        return
    longest = roads.max()
    for origin in np.flatnonzero(closed.any(axis=1)):
        detours = dijkstra(roads, indices=origin) / longest
        detours = np.where(np.isfinite(detours), detours, detours[np.isfinite(detours)].max() + 1)
        legs[origin, closed[origin]] += prohibitive * detours[closed[origin]]


def _cheapest_open_legs(legs: np.ndarray, closed: np.ndarray) -> csr_array:
    floor, origins, destinations = legs.min(), list[int](), list[int]()
    for origin, row in enumerate(legs):
        others = np.setdiff1d(np.flatnonzero(~closed[origin]), origin, assume_unique=True)
        nearest = others[np.argsort(row[others], kind="stable")[:ROADS_PER_STOP]].tolist()
        origins += [origin] * len(nearest)
        destinations += nearest
    ends = np.array([origins, destinations], dtype=np.int32)
    lengths = legs[ends[0], ends[1]] - floor
    return csr_array((lengths + (1e-9 * lengths.max(initial=0) or 1), tuple(ends)), shape=legs.shape)
