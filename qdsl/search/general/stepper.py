"""The way into the kernels of `steps.py`: a chain becomes their arrays, and their arrays the next chain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qdsl.search.chains import Advance, Chain, Stepper
from qdsl.search.general import steps
from qdsl.search.general.graph import FIRST_VARIABLE, Graph
from qdsl.search.general.moves import no_moves
from qdsl.search.general.state import GraphState, empty_state
from qdsl.search.general.steps import LEAST_WEIGHT, Progress, Statistics
from qdsl.search.general.tuning import TUNING, Tuning
from qdsl.search.qubos import BitJob, Subproblem
from qdsl.search.settings import shots_for
from qdsl.simulate.subproblems.bits import scratch_for
from qdsl.simulate.subproblems.layers import Simulation


@dataclass(frozen=True)
class MoveStepper(Stepper):
    job = BitJob
    graph: Graph
    tuning: Tuning = TUNING

    def started(self, variables: np.ndarray, weight: float) -> Chain:
        return self.annealed(Chain(variables, np.full(len(self.graph.rules), weight), variables), np.zeros(0), 0).chain

    def annealed(self, chain: Chain, acceptance: np.ndarray, seed: int) -> Advance:
        """Its work is the count of the edges walked."""
        state, progress = self._opened(chain, seed)
        simulation = Simulation(self.layers, scratch_for(self.size), np.zeros(self.shots, np.int64))
        steps.anneal(self.graph, state, progress, no_moves(self.graph, self.size), simulation, acceptance, self.tuning)
        return self._closed(state, progress)

    def drawn(self, chain: Chain, seed: int) -> Subproblem:
        moves = no_moves(self.graph, self.size)
        size, focus = steps.draw_subproblem(self.graph, *self._opened(chain, seed), moves, self.tuning)
        return Subproblem(moves.qubo[:size, :size], (2,) * size, (moves, focus))

    def merged(
        self, chain: Chain, sampled: Sequence[tuple[Subproblem, np.ndarray]], random: np.random.Generator
    ) -> Chain:
        """Each subproblem's samples are weighed on the chain as it is by then."""
        for (_, sizes, (moves, focus)), shots in sampled:
            used = len(shots) if len(sizes) == self.size else shots_for(2 ** len(sizes), len(shots))
            samples = random.permutation(shots)[:used]
            state, progress = self._opened(chain, int(random.integers(2**63)))
            steps.accept_samples(self.graph, state, progress, moves, focus, samples, self.tuning)
            chain = self._closed(state, progress).chain
        return chain

    def _opened(self, chain: Chain, seed: int) -> tuple[GraphState, Progress]:
        count = self.graph.variable_count
        statistics = np.array([(chain.temperature, 1, *chain.rank, count, 0)], Statistics.dtype)
        progress = Progress(statistics, chain.current, chain.best.copy(), np.arange(count), np.ones(count, bool))
        return empty_state(self.graph, chain.weights, seed), progress

    def _closed(self, state: GraphState, progress: Progress) -> Advance:
        temperature, pressure, violation, cost, _, subproblems = progress.statistics[0].tolist()
        variables = state.nodes["value"][FIRST_VARIABLE : FIRST_VARIABLE + self.graph.variable_count].copy()
        weights = np.maximum(state.weights * pressure, LEAST_WEIGHT)
        chain = Chain(variables, weights, progress.best, violation, cost, temperature)
        return Advance(chain, subproblems, int(state.counts[0]["work"]))
