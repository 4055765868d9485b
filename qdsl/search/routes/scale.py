"""The unit of gamma: how far a subproblem's cost spreads, worked out from its terms without listing its states."""

from functools import cache
from itertools import product

import numpy as np

from qdsl.search.routes.submodels import Batch, Shape


def spreads(shape: Shape, batch: Batch) -> np.ndarray:
    """The standard deviation of each cost over random orders. It is exact for legs, and an estimate with loads."""
    exits, entries, factor = _leg_covariance(shape.segments, shape.directions)
    terms = batch.leg[:, exits, entries].astype(float)
    if shape.has_capacity:
        terms += _charges(shape, batch, exits, entries)
    spread = np.linalg.norm(terms @ factor, axis=1)
    return np.where(spread > 1e-12 * np.abs(terms).max(axis=1), spread, 1)


def _charges(shape: Shape, batch: Batch, exits: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """What each leg's overload would cost, if its trip also took in half of the loads that pass no depot."""
    assert batch.leaving is not None and batch.entering is not None and batch.passing is not None
    assert batch.capacity is not None and batch.overload is not None
    passing = batch.passing.clip(0)
    own = np.where(passing.repeat(shape.directions, axis=1) > 0, np.nan, 1)
    leaving, entering = (_or_mean(own * loads) for loads in (batch.leaving, batch.entering))
    room = batch.capacity - passing.sum(axis=1) / 2
    excess = (leaving[:, exits] + entering[:, entries] - room[:, None]).clip(0)
    if batch.price is None:
        return np.asarray(batch.overload[:, None] * (excess > 0) / 2)
    return np.asarray(batch.price[:, None] * np.minimum(batch.overload[:, None], excess))


def _or_mean(loads: np.ndarray) -> np.ndarray:
    is_known = ~np.isnan(loads)
    mean = np.nansum(loads, axis=1) / np.maximum(1, is_known.sum(axis=1))
    return np.where(is_known, loads, mean[:, None])


@cache
def _leg_covariance(segments: int, directions: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows that each leg joins, and F such that F Fᵀ is the covariance of the legs' use in a random order."""
    rows = [(0, 0), *product(range(1, segments), range(directions))]
    legs = [(one, other) for one, other in product(rows, rows) if one[0] != other[0]]

    def chance(*used: tuple[tuple[int, int], tuple[int, int]]) -> float:
        distinct, ends = set(used), {end for leg in used for end in leg}
        tails, heads = ({leg[side][0] for leg in distinct} for side in (0, 1))
        is_path = len(tails) == len(heads) == len(distinct) and tails != heads
        if not is_path or len(ends) > len(tails | heads):  # or a segment would run both ways
            return 0.0
        return 1 / float(np.prod(segments - 1 - np.arange(len(distinct))) * directions ** len((tails | heads) - {0}))

    alone = np.array([chance(leg) for leg in legs])
    values, vectors = np.linalg.eigh([[chance(one, other) for other in legs] for one in legs] - np.outer(alone, alone))
    exits, entries = np.array([[directions * segment + way for segment, way in leg] for leg in legs]).T
    return exits, entries, vectors[:, values > 1e-12] * np.sqrt(values[values > 1e-12])
