"""Every reachable state's costs and verdict. States that agree in all of them share a level."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qdsl.model.numbers import common_unit
from qdsl.model.polynomial import Poly, product, variable
from qdsl.plan.ansatz import Ansatz
from qdsl.plan.normal import magnitude
from qdsl.simulate.memory import check_bytes, check_fits
from qdsl.simulate.tables import StateSpace

_RESOLUTION = 2**46  # values closer than this share of the largest differ by rounding alone


@dataclass(frozen=True, eq=False)
class Landscape:
    """All arrays but `level` have an entry for each level."""

    space: StateSpace
    level: np.ndarray
    sizes: np.ndarray
    phases: np.ndarray  # a row for each phase slot
    cost: np.ndarray
    violation: np.ndarray
    objective: np.ndarray  # the judge's, as a cost
    feasible: np.ndarray
    rounding: float

    @cached_property
    def optimal(self) -> np.ndarray:
        """For reports alone: training must never look at it."""
        return self.feasible & (
            self.objective <= self.objective.min(where=self.feasible, initial=np.inf) + self.rounding
        )

    @cached_property
    def uniform(self) -> np.ndarray:
        return self.sizes / len(self.level)


def survey(ansatz: Ansatz) -> Landscape:
    plan = ansatz.plan
    check_fits(plan)
    space = StateSpace(plan.registers, [*plan.returns, *plan.oracles])
    judged = plan.express(plan.model.objective * plan.model.sign)
    cost, violation = space.floats(plan.cost), space.floats(plan.violation)
    objective = cost if judged == plan.cost else space.floats(judged)
    for number, (formula, weight) in enumerate(plan.judged_preferences()):
        objective = objective + float(weight) * ~space.holds(formula)
        judged = judged + Poly({(-1 - number,): weight})  # for its size and unit alone
    feasible = _all_hold([space.holds(formula) for formula in plan.judged_constraints()])
    keys = [_steps(cost, plan.cost), _steps(violation, plan.violation), feasible.astype(np.int8)]
    if objective is not cost:
        keys.append(_steps(objective, judged))
    level, count = (
        (np.arange(plan.states, dtype=np.uint32), plan.states) if ansatz.multi_angle else _levels(space, keys)
    )
    example = np.empty(count, dtype=np.int64)
    example[level] = np.arange(len(level))
    place = np.unravel_index(example, space.shape)
    cost, violation, objective, feasible = (
        np.broadcast_to(table, space.shape)[place] for table in (cost, violation, objective, feasible)
    )
    return Landscape(
        space,
        level,
        np.bincount(level, minlength=count),
        _signs(space, ansatz) if ansatz.multi_angle else np.array([cost, violation][: ansatz.phase_slots]),
        cost,
        violation,
        objective,
        feasible,
        _rounding(judged),
    )


def _signs(space: StateSpace, ansatz: Ansatz) -> np.ndarray:
    """The value of each product of Z on each state."""
    check_bytes(8 * ansatz.phase_slots * ansatz.plan.states, f"{ansatz.phase_slots:,} angles a layer")
    signs = np.ones((ansatz.phase_slots, ansatz.plan.states))
    for row, term in zip(signs, ansatz.phase_terms, strict=False):
        row[:] = space.flat(space.floats(product(1 - variable(atom) * 2 for atom in term)))
    return signs


def _all_hold(verdicts: Sequence[np.ndarray]) -> np.ndarray:
    by_shape: dict[tuple[int, ...], np.ndarray] = {}
    for verdict in verdicts:
        by_shape[verdict.shape] = by_shape.get(verdict.shape, True) & verdict
    result = np.array(True)
    for verdict in sorted(by_shape.values(), key=np.size):
        result = result & verdict
    return result


def _rounding(poly: Poly) -> float:
    """How far apart two sums of the coefficients can be by floating-point rounding alone."""
    largest, unit = magnitude(poly), common_unit(poly.values())
    return float(unit) / 2 if largest < unit * _RESOLUTION else float(largest) * 2**-48


def _steps(table: np.ndarray, poly: Poly) -> np.ndarray:
    """The values as whole numbers from 0, equal where they differ by rounding alone."""
    least = table.min()
    step = max(float(common_unit(poly.values())), (table.max() - least) / _RESOLUTION / 64)
    return np.rint((table - least) / step).astype(np.int64)


def _levels(space: StateSpace, keys: Sequence[np.ndarray]) -> tuple[np.ndarray, int]:
    combined, count = np.array(0), 1
    for key in keys:
        ranks, distinct = _ranks(key)
        if distinct > 1:
            combined, count = (ranks, distinct) if count == 1 else _ranks(combined * np.int64(distinct) + ranks)
    return space.flat(combined.astype(np.uint32)), count


def _ranks(values: np.ndarray) -> tuple[np.ndarray, int]:
    top = int(values.max())
    if top > 2 * values.size:
        distinct, ranks = np.unique(values, return_inverse=True)
        return ranks.reshape(values.shape), len(distinct)
    present = np.zeros(top + 1, dtype=bool)
    present[values] = True
    return (np.cumsum(present, dtype=np.int32) - 1)[values], int(present.sum())
