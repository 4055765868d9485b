"""The cost spectrum: every reachable state's costs and verdict. States that agree in all of them share a level.

Where many states have few costs in common, as with real coefficients, each is left as a level of its own.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.plan import Plan
from qdsl.model.numbers import common_unit
from qdsl.model.polynomial import product, variable
from qdsl.simulate.degeneracy import answers_by_level, is_degenerate
from qdsl.simulate.levels import Levels
from qdsl.simulate.memory import check_bytes, check_fits
from qdsl.simulate.precision import exact_ranks, needs_exact_sums, rounding_error, with_outliers
from qdsl.simulate.tables import StateSpace


@dataclass(frozen=True, eq=False)
class CostSpectrum:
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
    ranking: np.ndarray  # the objective with its outliers shrunk: in the same order, and safe to compute with
    answers: np.ndarray  # like `sizes` on feasible levels, but all the encodings of an answer count alike
    is_unsorted: bool = False  # each state is its own level, in the states' order

    @cached_property
    def optimal(self) -> np.ndarray:
        """For reports alone: training must never look at it."""
        return self.feasible & (self.ranking <= self.ranking.min(where=self.feasible, initial=np.inf) + self.rounding)

    @cached_property
    def uniform(self) -> np.ndarray:
        if self.is_unsorted:
            return np.broadcast_to(1 / len(self.level), len(self.level))
        return self.sizes / len(self.level)


def evolves_by_level(plan: Plan) -> bool:
    """Under one Grover mixer the states of a level keep equal amplitudes, so any sharing is worth finding."""
    is_one = plan.is_global or (len(plan.mixers) == 1 and plan.mixers[0].reflection_rate == 1)
    return is_one and (plan.is_warm_started or plan.starts_uniform)


def build_spectrum(ansatz: Ansatz) -> CostSpectrum:
    plan = ansatz.plan
    check_fits(plan)
    space = StateSpace(plan.registers, plan.sources)
    judged, preferences = plan.express(plan.model.objective * plan.model.sign), plan.judged_preferences()
    if plan.shrunk is not None:
        judged, preferences = plan.shrunk, []
    sizes = [*judged.values(), *(weight for _, weight in preferences)]
    start = np.arange(plan.states, dtype=np.uint32).reshape(space.shape) if ansatz.multi_angle else None
    levels = Levels(start, () if evolves_by_level(plan) else space.shape)
    levels.split(_all_hold(map(space.holds, plan.judged_constraints())), 1)
    levels.split(space.floats(plan.cost), common_unit(plan.cost.values()))
    levels.split(space.floats(plan.violation), common_unit(plan.violation.values()))
    rounding, distinct = rounding_error(sizes), None
    if needs_exact_sums(rounding, sizes, plan):
        distinct, ranks = exact_ranks(space, judged, preferences, common_unit(sizes))
        levels.split(ranks, 1)
    elif preferences or judged != plan.cost:
        charges = (float(weight) * ~space.holds(formula) for formula, weight in preferences)
        levels.split(sum(charges, space.floats(judged)), common_unit(sizes))
    for field in plan.fields or ():
        levels.split(space.floats(field), common_unit(field.values()))
    fields = [levels.values.pop() for _ in plan.fields or ()][::-1]
    feasible, cost, violation, *objective = levels.values
    levels.values.clear()
    level, feasible = space.flat(levels.level), feasible > 0
    if ansatz.multi_angle:
        phases = _signs(space, ansatz)
    elif fields:
        phases = np.array(fields)
    else:
        phases = np.array([cost, violation][: ansatz.phase_slots])
        cost, violation = (*phases, violation)[:2]  # so that each is held once
    ranking, counts = objective[0] if objective else cost, levels.sizes(level)
    if distinct is not None:
        ranking, rounding = distinct[ranking.astype(np.intp)], 0.0
    if is_degenerate(plan):
        answers = answers_by_level(plan, space, level, feasible)
    else:
        answers = feasible.view(np.int8) if levels.is_unsorted else counts * feasible
    return CostSpectrum(
        space,
        level,
        counts,
        phases,
        cost,
        violation,
        with_outliers(ranking, plan, space, level),
        feasible,
        rounding,
        ranking,
        answers,
        levels.is_unsorted,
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
