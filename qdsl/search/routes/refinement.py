"""Annealed k-opt search of a cycle: each subproblem cuts it into a few segments, and a sample reorders them.

The constants here and in `cuts.py` were set by hand, in trials that were not recorded. `benchmarks.large_routes`
measures a change to them.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from qdsl.search.neighbourhood import Proposal, Values
from qdsl.search.routes.cuts import choose_cuts, nearest, rearranged, subproblems
from qdsl.search.routes.network import RoadNetwork
from qdsl.search.routes.submodels import Shape
from qdsl.search.routes.tasks import BestSamples, stacked, tasks_for, template_for
from qdsl.search.sampling import Sampler

# Each phase has a share of the rounds, and a first and last temperature in typical legs.
# The first phases are short, so that a run that is cut off has a good route.
COOLING_SCHEDULE = ((0.04, 1e-9, 1e-9), (0.16, 0.15, 0.02), (0.8, 0.25, 0.02))
FEWEST_ROUNDS_TO_ANNEAL = 100
TRIES_WITH_STEP_RULES = 4
EMPTY_TRIPS = 2  # kept at hand, since a sample can only fill a trip that the cycle has


def typical_leg(network: RoadNetwork, neighbours: np.ndarray) -> float:
    near = np.take_along_axis(network.legs, neighbours, axis=1)[1:]
    near = near[near < network.prohibitive]
    return float(np.median(near - min(0, network.legs.min()))) if near.size else 0.0


def missing_trips(network: RoadNetwork, cycle: np.ndarray) -> np.ndarray:
    """Copies of the depot to end the cycle with, where it has too few empty trips."""
    at_depot = network.is_anchor[cycle]
    if network.demands is None or np.count_nonzero(at_depot & np.roll(at_depot, 1)) >= EMPTY_TRIPS:
        return cycle[:0]
    return len(cycle) + np.arange(max(EMPTY_TRIPS, int(at_depot.sum()) // 8))


def refining_shape(network: RoadNetwork, max_size: int) -> Shape:
    directions = 2 if network.is_reversible else 1
    # Reversals multiply the states as two more segments do.
    return Shape(min(network.visits, max(3, max_size - directions)), directions, network.demands is not None)


class Refiner:
    """What all rounds share. It follows from the first cycle, however the cycle grows."""

    schedule: tuple[tuple[float, float, float], ...] = COOLING_SCHEDULE

    def __init__(self, network: RoadNetwork, sampler: Sampler) -> None:
        self.network, self.sampler, settings = network, sampler, sampler.settings
        visits = network.visits
        self.shape = refining_shape(network, settings.max_size)
        total = settings.refine * len(network.stops) if visits > 2 else 0
        # A round's samples get in each other's way, so it grows with the route. On a long run it must also
        # outweigh the talk between workers.
        self.per_round = int(np.clip(visits // 64 * 64, 128, 512) if total > 5000 else max(visits, 8))
        self.rounds = settings.rounds_for(total, self.per_round)
        self.neighbours = nearest(network)
        self.typical_leg = typical_leg(network, self.neighbours)

    def temperature(self, round_number: int) -> float:
        elapsed = round_number / self.rounds if self.rounds >= FEWEST_ROUNDS_TO_ANNEAL else 0.0
        for share, first, last in self.schedule:
            if elapsed < share:
                return first * (last / first) ** (elapsed / share) * self.typical_leg
            elapsed -= share
        return 0.0


@dataclass(frozen=True, eq=False)
class RouteSearch:
    refiner: Refiner
    network: RoadNetwork  # with as many visits as the cycle has
    cycle: np.ndarray
    best_cycle: np.ndarray
    # The cycle's first length, which sizes the rounds. Version 1 checkpoints have none, and their cycle never grows.
    first_visits: int | None

    @property
    def rounds(self) -> int:
        return self.refiner.rounds

    def best(self) -> Values:
        return [self.network.value(self.best_cycle)]

    def dump(self) -> dict[str, Any]:
        return {"cycle": self.cycle.tolist(), "best": self.best_cycle.tolist(), "first_visits": self.first_visits}

    def propose(self, round_number: int) -> Proposal[BestSamples]:
        search, refiner = self.with_empty_trips(), self.refiner
        network, shape = search.network, refiner.shape
        random = np.random.default_rng([refiner.sampler.settings.seed, 1, round_number])
        cuts = choose_cuts(network, refiner.neighbours, search.cycle, shape, refiner.per_round, random)
        batch = subproblems(network, search.cycle, cuts, shape)
        keep = TRIES_WITH_STEP_RULES if len(network.step_visits) else 1
        # Under rules on steps, a sample of the same length may still be a gain.
        tasks = tasks_for(refiner.sampler, shape, batch, (1, round_number), keep, wants_change=keep == 1)
        # The Metropolis rule: a sample is accepted if it raises the cost by less than its threshold.
        thresholds = random.exponential(refiner.temperature(round_number), len(cuts))
        return Proposal(tasks, lambda kept: search.merged(cuts, stacked(kept), thresholds))

    def with_empty_trips(self) -> Self:
        if self.first_visits is None or not len(copies := missing_trips(self.network, self.cycle)):
            return self
        cycle, best = np.append(self.cycle, copies), np.append(self.best_cycle, copies)
        return replace(self, network=self.network.with_visits(len(cycle)), cycle=cycle, best_cycle=best)

    def merged(self, cuts: np.ndarray, sampled: BestSamples, thresholds: np.ndarray) -> "RouteSearch":
        """The subproblems all saw the same cycle, so each sample is weighed again on the cycle as it is now."""
        network, shape, cycle, best = self.network, self.refiner.shape, self.cycle, self.best_cycle
        sequences = template_for(shape, self.refiner.sampler.settings).sequences
        cost, best_cost = network.cost(cycle), network.cost(best)
        tails, heads = cycle[cuts].tolist(), cycle[(cuts + 1) % len(cycle)].tolist()
        # Rules on steps are no part of a subproblem, so while one costs something, any sample may pay.
        step_excess = network.step_cost(cycle) - network.step_costs.min(axis=1, initial=np.inf).sum()
        promising = np.argwhere(sampled.changes < (thresholds + step_excess)[:, None])
        position = np.empty_like(cycle)
        position[cycle] = np.arange(len(cycle))
        for row, rank in promising[
            np.argsort(sampled.changes[tuple(promising.T)] - thresholds[promising[:, 0]], kind="stable")
        ].tolist():
            now = position[tails[row]].tolist()
            if now != sorted(now) or any(
                cycle[(cut + 1) % len(cycle)] != head for cut, head in zip(now, heads[row], strict=True)
            ):
                continue
            changed = rearranged(cycle, now, sequences[sampled.states[row, rank]].tolist(), shape.directions)
            if (changed_cost := network.cost(changed)) < cost + thresholds[row]:
                cycle, cost = changed, changed_cost
                position[cycle] = np.arange(len(cycle))
                if cost < best_cost:
                    best, best_cost = cycle, cost
        return replace(self, cycle=cycle, best_cycle=best)
