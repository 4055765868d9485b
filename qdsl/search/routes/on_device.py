"""Annealed search of a tour on a device: few rounds, each of many subproblems of windows.

Every change to the cycle is a sample.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from qdsl.results.result_data import MOVES
from qdsl.search.angles import WINDOW_ANGLES
from qdsl.search.neighbourhood import Proposal, Values
from qdsl.search.qubos import BitJob, Subproblem
from qdsl.search.routes.cuts import nearest
from qdsl.search.routes.kernels import rejoined
from qdsl.search.routes.network import RoadNetwork
from qdsl.search.routes.refinement import missing_trips, typical_leg
from qdsl.search.routes.windows import Windows, draw_windows
from qdsl.search.settings import Effort, Settings, Sizes

# The one-way temperatures were tuned on twelve random tours. The rest were set by hand, in unrecorded trials.
SIZE, MOST_MODELS, MOST_REFINE, REFINE_FOR_A_STOP = 8, 60_000, 600, 30
# Each window needs two visits. With four, one of them can span half of the cycle, as a reversal may have to.
VISITS_FOR_A_WINDOW, FEWEST_VISITS_FOR_A_WINDOW = 4, 3
FEWEST_MODELS_IN_A_ROUND, FEWEST_ROUNDS_TO_ANNEAL = 64, 20
# The first and the last, in typical legs. Where no segment may be turned round, each move changes three legs.
TEMPERATURES, ONE_WAY_TEMPERATURES = (0.15, 0.015), (3.0, 0.05)
MOST_CYCLES, ROUNDS_BETWEEN_CULLS = 16, 6

SOFTNESS = 0.45  # the change of cost, in typical legs, that a subproblem sees as one half


def window_sizes(network: RoadNetwork) -> Sizes:
    stops, visits = max(1, len(network.stops)), len(network.legs)
    # One window alone has no coupling, so its circuit is a coin: two wherever they fit.
    size = _windows_in_a_model(network, min(SIZE, max(2, visits // VISITS_FOR_A_WINDOW)))
    effort = Effort(size, refine=max(1, min(MOST_REFINE, REFINE_FOR_A_STOP * stops, MOST_MODELS // stops)))
    return Sizes(
        range(1, 33), effort, effort, partial(_windows_in_a_model, network), MOVES, mixer="auto", has_equal_rounds=True
    )


def _windows_in_a_model(network: RoadNetwork, max_size: int) -> int:
    return min(max_size, max(1, len(network.legs) // FEWEST_VISITS_FOR_A_WINDOW))


def squashed(qubos: np.ndarray, scale: float) -> np.ndarray:
    """With each move's cost between -1 and 1, and so each pair's: fixed angles suit all, and no phase wraps round."""

    def squash(change: np.ndarray) -> np.ndarray:
        return change / (np.abs(change) + scale)

    moves, found = np.arange(qubos.shape[1]), np.zeros_like(qubos)
    alone, couplings = qubos[:, moves, moves], qubos[:, moves[1:], moves[:-1]]
    both = alone[:, 1:] + alone[:, :-1]
    found[:, moves, moves], found[:, moves[1:], moves[:-1]] = squash(alone), squash(both + couplings) - squash(both)
    return found


class WindowSchedule:
    """What all rounds share. It follows from the first cycle, however the cycles grow."""

    def __init__(self, network: RoadNetwork, settings: Settings, first: np.ndarray | None, parts: int) -> None:
        self.parts = parts  # which bound the count of jobs
        self.settings, self.first_visits, self.first = settings, network.visits, first
        self.size = _windows_in_a_model(network, settings.max_size)
        total = settings.refine * len(network.stops) if len(network.stops) > 1 else 0
        in_a_job = settings.models_in_a_job(total, min(network.visits, FEWEST_MODELS_IN_A_ROUND), parts)
        self.rounds = settings.rounds_for(total, in_a_job)
        self.cycles = int(np.clip(in_a_job // network.visits, 1, MOST_CYCLES))
        self.models_of_a_cycle = in_a_job // self.cycles
        self.temperatures = TEMPERATURES if network.is_reversible else ONE_WAY_TEMPERATURES
        self.neighbours = nearest(network)
        self.typical_leg = typical_leg(network, self.neighbours) or float(np.ptp(network.legs)) or 1.0

    def temperature(self, round_number: int) -> float:
        if self.rounds < FEWEST_ROUNDS_TO_ANNEAL:
            return 1e-9 * self.typical_leg
        first, last = self.temperatures
        return float(first * (last / first) ** (round_number / (self.rounds - 1)) * self.typical_leg)


@dataclass(frozen=True, eq=False)
class WindowSearch:
    """Jobs are dearer than subproblems, so several cycles are refined in each, and the better ones go on."""

    schedule: WindowSchedule
    network: RoadNetwork  # with as many visits as each cycle has
    cycles: np.ndarray
    best_cycle: np.ndarray

    @property
    def rounds(self) -> int:
        return self.schedule.rounds

    def best(self) -> Values:
        return [self.network.value(self.best_cycle)]

    def first_plan(self) -> Values | None:
        return None if self.schedule.first is None else [self.network.value(self.schedule.first)]

    def dump(self) -> dict[str, Any]:
        schedule = self.schedule
        first = {
            "first_visits": schedule.first_visits,
            "parts": schedule.parts,
            "first_plan": None if schedule.first is None else schedule.first.tolist(),
        }
        return {"cycles": self.cycles.tolist(), "best": self.best_cycle.tolist(), **first}

    def propose(self, round_number: int) -> Proposal[list[np.ndarray]]:
        search, schedule = self._with_empty_trips(), self.schedule
        random, count = np.random.default_rng([schedule.settings.seed, 1, round_number]), schedule.models_of_a_cycle
        windows = [
            draw_windows(
                search.network, schedule.neighbours, cycle, (count, schedule.size), schedule.typical_leg, random
            )
            for cycle in search.cycles
        ]
        qubos = squashed(np.vstack([each.qubos for each in windows]), SOFTNESS * schedule.typical_leg)
        if np.allclose(qubos, 0):  # no move changes the cost, as on a two-way tour of three
            return Proposal([], lambda _: search)
        layers = WINDOW_ANGLES.layers(schedule.settings.depth, schedule.settings.baseline)
        subproblems = [Subproblem(qubo, (2,) * schedule.size) for qubo in qubos]
        task = BitJob(subproblems, layers, schedule.size, (2, round_number), is_chain=True)
        # The Metropolis rule: a sample is accepted if it raises the cost by less than its threshold.
        thresholds = random.exponential(schedule.temperature(round_number), (len(windows), count))
        return Proposal([task], partial(search.merged, round_number, windows, thresholds))

    def merged(
        self, round_number: int, windows: list[Windows], thresholds: np.ndarray, kept: list[list[np.ndarray]]
    ) -> "WindowSearch":
        samples = np.split(np.array(kept[0])[:, :, None] >> np.arange(self.schedule.size) & 1, len(windows))
        walks = [_walked(self.network, *each) for each in zip(self.cycles, windows, samples, thresholds, strict=True)]
        cycles = [last for last, _ in walks]
        if (round_number + 1) % ROUNDS_BETWEEN_CULLS == 0:
            ranked = sorted(cycles, key=self.network.cost)
            cycles = [ranked[at // 2] for at in range(len(ranked))]
        best = min(self.best_cycle, *(best for _, best in walks), key=self.network.cost)
        return replace(self, cycles=np.array(cycles), best_cycle=best)

    def _with_empty_trips(self) -> "WindowSearch":
        copies = max((missing_trips(self.network, cycle) for cycle in self.cycles), key=len)
        cycles = np.array([np.append(cycle, copies) for cycle in self.cycles])
        return WindowSearch(
            self.schedule, self.network.with_visits(cycles.shape[1]), cycles, np.append(self.best_cycle, copies)
        )


def _walked(
    network: RoadNetwork, cycle: np.ndarray, windows: Windows, samples: np.ndarray, thresholds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The last cycle and the best. A model's best sample is a set of legs to swap, weighed on the cycle as it is."""
    changes = np.where(samples.any(axis=2), windows.changes(samples), np.inf)
    margins = changes.min(axis=1) - thresholds
    best, best_cost = cycle, (cost := network.cost(cycle))
    for row in np.argsort(margins, kind="stable")[: np.count_nonzero(margins < 0)].tolist():
        changed = applied(cycle, windows, row, samples[row, changes[row].argmin()])
        if len(changed) and (changed_cost := network.cost(changed)) < cost + thresholds[row]:
            cycle, cost = changed, changed_cost
            if cost < best_cost:
                best, best_cost = cycle, cost
    return cycle, best


def applied(cycle: np.ndarray, windows: Windows, row: int, bits: np.ndarray) -> np.ndarray:
    """The cycle after a sample that makes a move; empty if its legs are gone, or the cycle would fall apart."""
    ends, joined = windows.ends[row], windows.joined(row, bits)
    changed = rejoined(cycle, ends, joined)
    if not len(changed):
        return changed
    end = 4 * int(bits.argmax())  # before the first move, where the route keeps its direction
    is_forwards = changed[(int((changed == ends[end]).argmax()) + 1) % len(changed)] == ends[joined[end]]
    return changed if is_forwards else np.roll(changed[::-1], 1)
