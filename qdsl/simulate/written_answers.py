"""Counting the feasible answers of the model as written, where a simpler one was planned."""

from collections.abc import Mapping, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np

from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.reformulate.reformulated import Leeway, Reformulated
from qdsl.model.derived import Extremum
from qdsl.model.polynomial import Poly, variable
from qdsl.simulate.degeneracy import distinct_answers, is_degenerate
from qdsl.simulate.spectrum import CostSpectrum

MOST_CASES = 4096  # of values of integers that bound one another; past it, the simpler model's answers are counted


def feasible_answers(plan: Plan, spectrum: CostSpectrum) -> float:
    """A makespan that is later than it need be is no optimum, but it is one more answer that a guess may give."""
    model, count = plan.model, float(spectrum.answers.sum())
    if not count or not isinstance(model, Reformulated) or not model.leeways:
        return count
    space, states = spectrum.space, np.flatnonzero(spectrum.feasible[spectrum.level])
    at = np.unravel_index(distinct_answers(plan, space, states) if is_degenerate(plan) else states, space.shape)
    derived = {quantity.atom: quantity for quantity in model.derived}

    @cache
    def column(atom: int) -> Any:
        if (quantity := derived.get(atom)) is None:
            return np.broadcast_to(space.floats(plan.express(variable(atom))), space.shape)[at]
        arguments = np.broadcast_arrays(*(values(poly, {}) for poly in quantity.polys))
        if isinstance(quantity, Extremum):
            return np.max(arguments, axis=0)
        return np.array([float(quantity.of(row)) for row in np.column_stack(arguments).tolist()])

    def values(poly: Poly, chosen: Mapping[int, Any]) -> Any:
        terms = (
            reduce(np.multiply, (chosen[atom] if atom in chosen else column(atom) for atom in monomial), float(factor))
            for monomial, factor in poly.items()
        )
        return sum(terms, np.zeros(len(at[0])))

    def ways(leeways: Sequence[Leeway], chosen: Mapping[int, Any], cases: int) -> Any:
        if not leeways:
            return 1.0
        *earlier, last = leeways
        least = values(last.least, chosen)
        room = np.maximum(0, np.min([values(poly, chosen) for poly in last.ceilings], axis=0) - least + 1)
        if not any(last.atom in poly.atoms for each in earlier for poly in (each.least, *each.ceilings)):
            return room * ways(earlier, chosen, cases)
        if (cases := cases * int(room.max())) > MOST_CASES:
            raise OverflowError
        return sum(
            (step < room) * ways(earlier, {**chosen, last.atom: last.direction * (least + step)}, cases)
            for step in range(int(room.max()))
        )

    try:
        return float(np.sum(ways(model.leeways, {}, 1)))
    except OverflowError:
        return count
