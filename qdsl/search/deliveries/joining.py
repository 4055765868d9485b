"""Several steps from one plan, taken together. A step is the links that its sample changed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qdsl.search.deliveries.board import plan_of, trips_of
from qdsl.search.deliveries.chains import Chain, Stepper
from qdsl.search.deliveries.network import NONE, Network
from qdsl.search.deliveries.steps import LEAST_WEIGHT, MOST_WEIGHT

MOST_REWEIGHING = 2.0  # in one round, whose steps all saw the same plan


def joined(stepper: Stepper, chain: Chain, steps: Sequence[Chain]) -> Chain:
    """The best first. Each is weighed again on the plan as it is by then, and dropped if its links have changed."""
    network, finest = stepper.network, min([chain, *steps], key=lambda each: each.rank)
    later = stepper.weighed(replace(finest, plan=chain.plan, weights=chain.weights))
    before = present = _links(network, chain.plan)
    for step in sorted(steps, key=lambda step: step.present):
        if np.array_equal(step.plan, chain.plan):
            continue
        after = _links(network, step.plan)
        changed = after != before
        if not changed.any() or (present[changed] != before[changed]).any():
            continue
        links = np.where(changed, after, present)
        if (trips := _whole_trips(network, links)) is not None:
            trial = stepper.weighed(replace(later, plan=plan_of(network, trips)))
            if trial.present <= later.present:
                later, present = trial, links
            else:
                later = replace(trial, plan=later.plan, present=later.present)
    factors = np.prod([step.weights / chain.weights for step in steps], axis=0)
    weights = chain.weights * np.clip(factors, 1 / MOST_REWEIGHING, MOST_REWEIGHING)
    return replace(later, weights=weights.clip(*network.terms[0]["unit"] * np.array([LEAST_WEIGHT, MOST_WEIGHT])))


def _links(network: Network, plan: np.ndarray) -> np.ndarray:
    """The plan, with no link from a stop that it leaves out."""
    links = np.full_like(plan, NONE)
    linked = [*range(len(network.nodes), len(plan), 2), *(stop for trip in trips_of(network, plan) for stop in trip)]
    links[linked] = plan[linked]
    return links


def _whole_trips(network: Network, links: np.ndarray) -> list[list[int]] | None:
    """None if a trip ends as another vehicle's, or some stops form a loop of their own."""
    following, nodes, trips = links.tolist(), len(network.nodes), []
    for start in range(nodes, len(links), 2):
        trip, visit = [], following[start]
        while 0 <= visit < nodes:
            trip.append(visit)
            visit = following[visit]
        if visit != start + 1:
            return None
        trips.append(trip)
    return trips if sum(map(len, trips)) == np.count_nonzero(links[:nodes] != NONE) else None
