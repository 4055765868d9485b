"""Counting answers where several bit strings encode the same one."""

import numpy as np

from qdsl.compiler.ir.plan import Plan
from qdsl.model.polynomial import Poly
from qdsl.simulate.levels import Levels
from qdsl.simulate.tables import StateSpace


def is_degenerate(plan: Plan) -> bool:
    """Whether a number or a route may have two bit strings for one value. Slack repeats all answers equally often."""
    if any(decision in plan.identities for decision in plan.model.decisions):
        return True

    def has_overlapping_weights(poly: Poly) -> bool:
        steps = sorted(max(value, -value) for monomial, value in poly.items() if monomial)
        return poly.degree > 1 or any(step <= sum(steps[:place]) for place, step in enumerate(steps))

    readouts = zip(plan.model.decisions, plan.readout, strict=True)
    return any(decision.kind.bounds and any(map(has_overlapping_weights, polys)) for decision, polys in readouts)


def answers_by_level(plan: Plan, space: StateSpace, level: np.ndarray, feasible: np.ndarray) -> np.ndarray:
    """Each answer counts once, on the level of one of its encodings."""
    states = np.flatnonzero(feasible[level])
    if not len(states):
        return np.zeros(len(feasible), dtype=np.int64)
    return np.bincount(level[distinct_answers(plan, space, states)], minlength=len(feasible))


def distinct_answers(plan: Plan, space: StateSpace, states: np.ndarray) -> np.ndarray:
    """One of the states for each answer that they encode."""
    answers = Levels()
    for decision, polys in zip(plan.model.decisions, plan.readout, strict=True):
        for poly in map(plan.express, plan.identities[decision]) if decision in plan.identities else polys:
            answers.split(space.flat(space.floats(poly))[states], 1)
            answers.values.clear()
    members = np.empty(answers.count, dtype=np.intp)
    members[answers.level] = states
    return members
