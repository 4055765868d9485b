"""Refinement of `routes` that may pass through overloaded plans, at a price.

Where vans are nearly full, few changes fit, and good plans lie far apart. The best plan kept is never overloaded.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qdsl.search.neighbourhood import Proposal
from qdsl.search.routes.cuts import choose_cuts, subproblems
from qdsl.search.routes.network import RoadNetwork
from qdsl.search.routes.refinement import FEWEST_ROUNDS_TO_ANNEAL, Refiner, RouteSearch
from qdsl.search.routes.tasks import BestSamples, stacked, tasks_for, template_for
from qdsl.search.sampling import Sampler

# A price is in typical legs for an overload of one mean demand. All were set by hand, in unrecorded trials.
FIRST_PRICE, LOWEST_PRICE, HIGHEST_PRICE = 5.0, 0.1, 1e4
FITTING_SHARE = 0.7  # of the rounds, which the price steers to end with no overload
PRICE_STEP = 0.2


def can_price(network: RoadNetwork, refine: int) -> bool:
    """A short run has no time to come back from an overload, and rules on steps need the order of the trips."""
    is_long = refine >= 2 * FEWEST_ROUNDS_TO_ANNEAL and len(network.stops) > 2
    return is_long and network.demands is not None and bool(network.demands.any()) and not len(network.step_visits)


class PricedRefiner(Refiner):
    schedule = ((0.02, 1e-9, 1e-9), (0.08, 0.15, 0.02), (0.9, 0.6, 0.03))

    def __init__(self, network: RoadNetwork, sampler: Sampler) -> None:
        super().__init__(network, sampler)
        assert network.demands is not None
        stops = len(network.stops)
        self.shape = replace(self.shape, is_priced=True)
        self.per_round = int(np.clip(stops // 32 * 32, min(2 * stops, 64), 512))
        self.rounds = sampler.settings.rounds_for(sampler.settings.refine * stops, self.per_round)
        self.price_unit = (self.typical_leg or 1.0) * stops / float(network.demands.sum())


@dataclass(frozen=True, eq=False)
class PricedSearch(RouteSearch):
    refiner: PricedRefiner
    price: float

    def dump(self) -> dict[str, Any]:
        return super().dump() | {"price": self.price}

    def propose(self, round_number: int) -> Proposal[BestSamples]:
        search, refiner = self.with_empty_trips(), self.refiner
        random = np.random.default_rng([refiner.sampler.settings.seed, 1, round_number])
        cuts = choose_cuts(search.network, refiner.neighbours, search.cycle, refiner.shape, refiner.per_round, random)
        batch = subproblems(search.network, search.cycle, cuts, refiner.shape, self.price * refiner.price_unit)
        tasks = tasks_for(refiner.sampler, refiner.shape, batch, (1, round_number), wants_change=True)
        thresholds = random.exponential(refiner.temperature(round_number), len(cuts))
        return Proposal(tasks, lambda kept: search.merged(cuts, stacked(kept), thresholds))

    def merged(self, cuts: np.ndarray, sampled: BestSamples, thresholds: np.ndarray) -> "PricedSearch":
        """A sample is a set of legs to swap, so it outlasts an earlier one that reversed or moved its segments."""
        from qdsl.search.routes.kernels import merge

        network, refiner, margins = self.network, self.refiner, sampled.changes[:, 0] - thresholds
        rows = np.argsort(margins, kind="stable")[: np.count_nonzero(margins < 0)]
        ends = self.cycle[(cuts[rows].repeat(2, axis=1) + np.arange(2 * cuts.shape[1]) % 2) % len(self.cycle)]
        joined = template_for(refiner.shape, refiner.sampler.settings).joined[sampled.states[rows, 0]]
        tables = network.location, network.legs, network.demands, network.capacity
        cycle, best = merge(
            self.cycle, self.best_cycle, ends, joined, thresholds[rows], self.price * refiner.price_unit, *tables
        )
        price = self.price * (1 + PRICE_STEP * (FITTING_SHARE - (not network.overload(cycle))))
        return replace(self, cycle=cycle, best_cycle=best, price=min(max(price, LOWEST_PRICE), HIGHEST_PRICE))
