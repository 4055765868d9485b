"""Several steps from one plan, taken together. A step is the links that its sample changed."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from qdsl.search.chains import Chain
from qdsl.search.deliveries.state import plan_of, trips_of
from qdsl.search.deliveries.steps import LEAST_WEIGHT, MOST_WEIGHT
from qdsl.search.deliveries.tables import NONE, RouteTables

MOST_REWEIGHING = 2.0  # in one round, whose steps all saw the same plan


def joined(tables: RouteTables, weighed: Callable[[Chain], Chain], chain: Chain, steps: Sequence[Chain]) -> Chain:
    """The best first. Each is weighed again on the plan as it is by then, and dropped if its links have changed."""
    finest = min([chain, *steps], key=lambda each: each.rank)
    later = weighed(replace(finest, current=chain.current, weights=chain.weights))
    before = present = _links(tables, chain.current)
    for step in sorted(steps, key=lambda step: step.penalised_cost):
        if np.array_equal(step.current, chain.current):
            continue
        after = _links(tables, step.current)
        changed = after != before
        if not changed.any() or (present[changed] != before[changed]).any():
            continue
        links = np.where(changed, after, present)
        if (trips := _whole_trips(tables, links)) is not None:
            trial = weighed(replace(later, current=plan_of(tables, trips)))
            if trial.penalised_cost <= later.penalised_cost:
                later, present = trial, links
            else:
                later = replace(trial, current=later.current, penalised_cost=later.penalised_cost)
    factors = np.prod([step.weights / chain.weights for step in steps], axis=0)
    weights = chain.weights * np.clip(factors, 1 / MOST_REWEIGHING, MOST_REWEIGHING)
    return replace(later, weights=weights.clip(*tables.terms[0]["unit"] * np.array([LEAST_WEIGHT, MOST_WEIGHT])))


def _links(tables: RouteTables, plan: np.ndarray) -> np.ndarray:
    """The plan, with no link from a stop that it leaves out."""
    links = np.full_like(plan, NONE)
    linked = [*range(len(tables.nodes), len(plan), 2), *(stop for trip in trips_of(tables, plan) for stop in trip)]
    links[linked] = plan[linked]
    return links


def _whole_trips(tables: RouteTables, links: np.ndarray) -> list[list[int]] | None:
    """None if a trip ends as another vehicle's, or some stops form a loop of their own."""
    following, nodes, trips = links.tolist(), len(tables.nodes), []
    for start in range(nodes, len(links), 2):
        trip, visit = [], following[start]
        while 0 <= visit < nodes:
            trip.append(visit)
            visit = following[visit]
        if visit != start + 1:
            return None
        trips.append(trip)
    return trips if sum(map(len, trips)) == np.count_nonzero(links[:nodes] != NONE) else None
