"""Objectives whose coefficients span more than floats resolve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from qdsl._support.warning import warn
from qdsl.compiler.ir.outliers import ROUNDING_RATIO
from qdsl.compiler.ir.plan import Plan
from qdsl.model.formula import Formula
from qdsl.model.numbers import Number, common_unit, plain
from qdsl.model.polynomial import Poly
from qdsl.simulate.tables import StateSpace


@dataclass(frozen=True, eq=False)
class CostSpectrum:
    """All arrays but `level` have an entry for each level."""

    space: StateSpace


MOST_EXACT_STATES = 2**20  # Python's integers are slow
_RESOLUTION = 2**46  # values closer than this share of the largest differ by rounding alone


def rounding_error(coefficients: Sequence[Number]) -> float:
    """How far apart two sums of the coefficients can be by floating-point rounding alone."""
    largest, unit = sum(max(value, -value) for value in coefficients), common_unit(coefficients)
    return float(unit) / 2 if largest < unit * _RESOLUTION else float(largest) * 2**-48


def needs_exact_sums(rounding: float, coefficients: Sequence[Number], plan: Plan) -> bool:
    """Whether huge coefficients that were not shrunk hide others in rounding, and exact sums are affordable."""
    sizes = [max(value, -value) for value in coefficients]
    if max(sizes, default=0) < ROUNDING_RATIO or sum(sizes) < common_unit(sizes) * _RESOLUTION:
        return False
    if min(filter(None, sizes)) > 2**20 * rounding:
        return False
    if plan.states > MOST_EXACT_STATES:
        cause = "the costs differ too widely in size for floats, so the exact figures may count near-ties as optimal"
        warn(cause, "use one huge number throughout, or a constraint in its place")
    return plan.states <= MOST_EXACT_STATES


def exact_ranks(
    space: StateSpace, judged: Poly, preferences: Sequence[tuple[Formula, Number]], unit: Number
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct objectives, summed as whole numbers and kept apart as floats, and each state's rank among them."""
    table = space.exact(Poly({key: value // unit for key, value in judged.items()}))
    table = table if table.dtype == object else table.astype(np.int64).astype(object)
    for formula, weight in preferences:
        table = table + np.where(space.holds(formula), 0, 1).astype(object) * (weight // unit)
    distinct, ranks = np.unique(table, return_inverse=True)
    nearest = (float(plain(value * unit)) for value in distinct)
    apart = accumulate(nearest, lambda below, value: max(value, math.nextafter(below, math.inf)))
    return np.array(list(apart)), ranks.reshape(table.shape)


def with_outliers(ranking: np.ndarray, plan: Plan, space: StateSpace, level: np.ndarray) -> np.ndarray:
    """The objective as written. A sum that no float can hold reads as the largest that one can."""
    if not plan.outliers:
        return ranking
    members = np.empty(len(ranking), dtype=np.intp)
    members[level] = np.arange(len(level))
    objective, largest = ranking, int(np.finfo(float).max)
    for tier in plan.outliers:
        counts = space.flat(space.floats(tier.count))[members]
        with np.errstate(over="ignore"):
            objective = np.nan_to_num(objective + float(max(-largest, min(tier.excess, largest))) * counts)
    return objective
