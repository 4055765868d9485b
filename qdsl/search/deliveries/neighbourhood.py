"""The neighbourhood of one route under any rules: ruin and recreate, with a circuit to choose the insertions."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from qdsl.model.model import Model
from qdsl.options.stages import DEFAULT_DEPTH
from qdsl.results.result_data import STOPS
from qdsl.search.angles import INSERTION_ANGLES
from qdsl.search.chains import Chain, ChainNeighbourhood, ChainSearch, Schedule, chain_count, cooled
from qdsl.search.deliveries.extraction import Extraction
from qdsl.search.deliveries.stepper import InsertionStepper
from qdsl.search.deliveries.tuning import TUNING
from qdsl.search.neighbourhood import Values
from qdsl.search.sampling import Sampler
from qdsl.search.settings import DEFAULT_SHOTS, Effort, Settings, Sizes
from qdsl.simulate.subproblems.layers import CHOICES

# The default effort. These are budgets, set by hand; no fit stands behind them.
SIZE, SIZE_ON_CIRCUITS, MODELS_ON_A_DEVICE = 4, 3, 20_000
WORK_FOR_A_STOP, MOST_WORK, WORK_IN_A_ROUND = 0.2e6, 90e6, 0.25e6
FEWEST_ROUNDS, PILOT_MODELS = 30, 200
# Work is counted, not timed, so no clock changes an answer. A unit is about a microsecond of one core; the runs that
# gave these two rates were not recorded.
WORK_OF_A_VISIT, WORK_OF_A_CIRCUIT = 0.006, 14.0

_KEYS = {"current": "plan", "penalised_cost": "present"} | {
    key: key for key in ("weights", "best", "temperature", "best_violation", "best_cost")
}


class DeliveryNeighbourhood(ChainNeighbourhood):
    circuits_in_a_job = 4

    def __init__(self, model: Model) -> None:
        self.model, self._extraction = model, Extraction(model)
        self._tables = self._extraction.tables
        self.parts = len(self._tables.stops)
        self._pilot = InsertionStepper(INSERTION_ANGLES.layers(DEFAULT_DEPTH), SIZE, DEFAULT_SHOTS, self._tables)

    @cached_property
    def _first_plan(self) -> np.ndarray:
        return self._pilot.first_plan()

    @cached_property
    def _work_of_a_model(self) -> float:
        """Rules make it vary a hundredfold, so a pilot chain counts it and is dropped."""
        acceptance = np.full(PILOT_MODELS if self.parts else 0, TUNING.last_acceptance)
        _, subproblems, work = self._pilot.annealed(self._pilot.started(self._first_plan), acceptance, 0)
        return WORK_OF_A_CIRCUIT + WORK_OF_A_VISIT * work / max(1, subproblems)

    @cached_property
    def sizes(self) -> Sizes:
        stops = max(1, self.parts)
        work = min(MOST_WORK, WORK_FOR_A_STOP * stops * min(1, stops / 20))
        simulated = Effort(SIZE, refine=max(1, int(work / self._work_of_a_model / stops)))
        plain = Sizes(range(1, 9), simulated, Effort(SIZE_ON_CIRCUITS, 2), lambda size: size * CHOICES, STOPS)
        effort = Effort(SIZE, max(1, min(4 * stops, MODELS_ON_A_DEVICE // stops)))
        return replace(plain, on_device=replace(plain, on_circuits=effort, qubits=lambda size: 2 * size))

    def fingerprint(self) -> str:
        """Single precision, because the last digits of a computed distance differ between machines."""
        digest = hashlib.sha256(self._extraction.title.encode())
        for table in self._tables:
            for column in [table[name] for name in table.dtype.names] if table.dtype.names else [table]:
                digest.update(np.asarray(column, "<f8").clip(-1e38, 1e38).astype("<f4").tobytes())
        return digest.hexdigest()

    def start(self, sampler: Sampler, given: Values | None) -> ChainSearch:
        plan = None if given is None else self._extraction.plan(given)
        chain = self.stepper(sampler.settings).started(self._first_plan if plan is None else plan)
        first = self._first_plan if plan is None else None
        return ChainSearch(self, self.schedule(sampler), (chain,) * chain_count(sampler.settings), chain, first)

    def dump(self, search: ChainSearch) -> dict[str, Any]:
        return {
            "plans": [chain.dump(_KEYS) for chain in search.chains],
            "leader": search.leader.dump(_KEYS),
            "first": None if search.first is None else search.first.tolist(),
            "models_in_a_round": search.schedule.steps_in_a_round,
        }

    def resume(self, sampler: Sampler, saved: Mapping[str, Any]) -> ChainSearch:
        leader, *chains = (Chain.load(each, _KEYS, np.int32) for each in [saved["leader"], *saved["plans"]])
        first = None if saved["first"] is None else np.array(saved["first"], np.int32)
        return ChainSearch(self, self.schedule(sampler, saved["models_in_a_round"]), tuple(chains), leader, first)

    def stepper(self, settings: Settings) -> InsertionStepper:
        layers = INSERTION_ANGLES.layers(settings.depth, settings.baseline)
        return InsertionStepper(layers, settings.max_size, settings.shots, self._tables)

    def simulated_round(self, settings: Settings, steps: int) -> int:
        sent = sum(table.nbytes for table in self._tables) / 30  # each round sends the tables
        each = self._work_of_a_model + WORK_OF_A_CIRCUIT * CHOICES ** (settings.max_size - SIZE)
        return max(1, min(int(max(WORK_IN_A_ROUND, sent) / each), steps // FEWEST_ROUNDS))

    def acceptance(self, schedule: Schedule, round_number: int) -> np.ndarray:
        """A run that the time limit will cut short cools by the clock."""
        done = max(round_number + 1, math.floor(schedule.sampler.share_of_time() * schedule.rounds))
        rate = cooled(TUNING.first_acceptance, TUNING.last_acceptance, done / schedule.rounds)
        return np.full(len(schedule.steps_of(round_number)), rate)

    def values(self, answer: np.ndarray) -> Values:
        return self._extraction.values(answer)

    def judged(self, chain: Chain) -> tuple[Any, ...]:
        verdict = self.model.judge(self.values(chain.best))
        violation = 0.0 if verdict.feasible else chain.best_violation
        return not verdict.feasible, violation, verdict.objective * self.model.sign
