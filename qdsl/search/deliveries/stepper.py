"""The way into the kernels of `steps.py`: a chain becomes their arrays, and their arrays the next chain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qdsl.search.chains import Advance, Chain, Stepper
from qdsl.search.deliveries import steps
from qdsl.search.deliveries.insertion import Reinsertion, blank
from qdsl.search.deliveries.joining import joined
from qdsl.search.deliveries.state import RouteState, empty_plan, state_for
from qdsl.search.deliveries.steps import Progress, Statistics
from qdsl.search.deliveries.tables import KINDS_OF_VIOLATION, RouteTables
from qdsl.search.deliveries.tuning import TUNING, Tuning
from qdsl.search.qubos import OneHotJob, Subproblem
from qdsl.simulate.subproblems.layers import Simulation
from qdsl.simulate.subproblems.one_hot import scratch_for

FIRST_PLAN_WEIGHT = 1e4  # in units: it breaks a rule only where every position does


@dataclass(frozen=True)
class InsertionStepper(Stepper):
    job = OneHotJob
    tables: RouteTables
    tuning: Tuning = TUNING

    def first_plan(self) -> np.ndarray:
        """Cheapest insertion of each stop in turn: after those that it must follow, by closing time, largest first."""
        nodes = self.tables.nodes[self.tables.stops]
        keys = -nodes["demand"], nodes["close"], nodes["ties_end"] - nodes["links_end"], nodes["is_optional"]
        state, subproblem, _ = self._opened(self._chain(empty_plan(self.tables), FIRST_PLAN_WEIGHT), 0)
        steps.insert_cheapest(self.tables, state, subproblem, self.tables.stops[np.lexsort(keys)].astype(np.int64))
        return state.visits["next"].copy()

    def started(self, plan: np.ndarray) -> Chain:
        return self.weighed(self._chain(plan, self.tuning.first_weight))

    def weighed(self, chain: Chain) -> Chain:
        """With its plan's penalised cost, and with that plan as its best if it is."""
        return self.annealed(chain, np.zeros(0), 0).chain

    def annealed(self, chain: Chain, acceptance: np.ndarray, seed: int) -> Advance:
        """Its work is the count of the visits walked."""
        state, subproblem, progress = self._opened(chain, seed)
        simulation = Simulation(self.layers, scratch_for(self.size), np.zeros(self.shots, np.int64))
        steps.anneal(self.tables, state, subproblem, progress, simulation, acceptance, self.tuning)
        return _closed(state, progress)

    def drawn(self, chain: Chain, seed: int) -> Subproblem:
        state, subproblem, progress = self._opened(chain, seed)
        count = steps.draw_subproblem(self.tables, state, subproblem, progress, self.tuning)
        return Subproblem(subproblem.qubo, tuple(subproblem.sizes[:count].tolist()), seed)

    def accepted(self, chain: Chain, seed: int, samples: np.ndarray) -> Chain:
        """The seed draws its subproblem again, which then takes the best of these samples, unless that is worse."""
        arrays = self._opened(chain, seed)
        count = steps.draw_subproblem(self.tables, *arrays, self.tuning)
        steps.accept_samples(self.tables, *arrays, count, samples, self.tuning)
        return _closed(arrays[0], arrays[-1]).chain

    def merged(
        self, chain: Chain, sampled: Sequence[tuple[Subproblem, np.ndarray]], random: np.random.Generator
    ) -> Chain:
        """Each subproblem is a step from the same plan, and all that still pay together are taken."""
        later = [
            self.accepted(chain, seed, np.random.default_rng(seed).permutation(shots))
            for (_, _, seed), shots in sampled
            if len(shots)
        ]
        return joined(self.tables, self.weighed, chain, later)

    def _chain(self, plan: np.ndarray, weight: float) -> Chain:
        return Chain(plan, np.full(KINDS_OF_VIOLATION, weight * self.tables.terms[0]["unit"]), plan)

    def _opened(self, chain: Chain, seed: int) -> tuple[RouteState, Reinsertion, Progress]:
        statistics = np.array([(*chain.rank, chain.temperature, 0, 0)], Statistics.dtype)
        progress = Progress(statistics, chain.current.copy(), chain.best.copy())
        return state_for(self.tables, chain.current, chain.weights, seed), blank(self.tables, self.size), progress


def _closed(state: RouteState, progress: Progress) -> Advance:
    *figures, subproblems = progress.statistics[0].tolist()
    chain = Chain(progress.plan, state.weights, progress.best, *figures)
    return Advance(chain, subproblems, float(state.counts[0]["work"]))
