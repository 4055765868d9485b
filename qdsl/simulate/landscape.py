"""Every reachable state's costs and verdict. States that agree in all of them share a level."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qdsl.model.numbers import Number, common_unit
from qdsl.model.polynomial import product, variable
from qdsl.plan.ansatz import Ansatz
from qdsl.simulate.levels import Levels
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
    judged, preferences = plan.express(plan.model.objective * plan.model.sign), plan.judged_preferences()
    sizes = [*judged.values(), *(weight for _, weight in preferences)]
    levels = Levels(np.arange(plan.states).reshape(space.shape) if ansatz.multi_angle else None)
    levels.split(_all_hold(map(space.holds, plan.judged_constraints())), 1)
    levels.split(space.floats(plan.cost), common_unit(plan.cost.values()))
    levels.split(space.floats(plan.violation), common_unit(plan.violation.values()))
    if preferences or judged != plan.cost:
        charges = (float(weight) * ~space.holds(formula) for formula, weight in preferences)
        levels.split(sum(charges, space.floats(judged)), common_unit(sizes))
    feasible, cost, violation, *objective = levels.values
    level = space.flat(levels.level)
    return Landscape(
        space,
        level,
        levels.sizes(level),
        _signs(space, ansatz) if ansatz.multi_angle else np.array([cost, violation][: ansatz.phase_slots]),
        cost,
        violation,
        objective[0] if objective else cost,
        feasible > 0,
        _rounding(sizes),
    )


def _signs(space: StateSpace, ansatz: Ansatz) -> np.ndarray:
    """The value of each product of Z on each state."""
    check_bytes(8 * ansatz.phase_slots * ansatz.plan.states, f"{ansatz.phase_slots:,} angles a layer")
    signs = np.ones((ansatz.phase_slots, ansatz.plan.states))
    for row, term in zip(signs, ansatz.phase_terms, strict=False):
        row[:] = space.flat(space.floats(product(1 - variable(atom) * 2 for atom in term)))
    return signs


def _all_hold(verdicts: Iterable[np.ndarray]) -> np.ndarray:
    by_shape: dict[tuple[int, ...], np.ndarray] = {}
    for verdict in verdicts:
        by_shape[verdict.shape] = by_shape.get(verdict.shape, True) & verdict
    result = np.array(True)
    for verdict in sorted(by_shape.values(), key=np.size):
        result = result & verdict
    return result


def _rounding(coefficients: Sequence[Number]) -> float:
    """How far apart two sums of the coefficients can be by floating-point rounding alone."""
    largest, unit = sum(max(value, -value) for value in coefficients), common_unit(coefficients)
    return float(unit) / 2 if largest < unit * _RESOLUTION else float(largest) * 2**-48
