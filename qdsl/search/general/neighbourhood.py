"""The neighbourhood of any model: a subproblem chooses among a few compound moves, with a qubit for each."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from random import Random
from typing import Any

import numpy as np

from qdsl._support import collector
from qdsl.model.kinds import Kind
from qdsl.model.model import Model
from qdsl.model.storage import dump_model
from qdsl.options.stages import DEFAULT_DEPTH
from qdsl.search.angles import MOVE_ANGLES
from qdsl.search.chains import Chain, ChainNeighbourhood, ChainSearch, Schedule, chain_count, cooled
from qdsl.search.general import effort
from qdsl.search.general.lowering import Lowering
from qdsl.search.general.stepper import MoveStepper
from qdsl.search.general.tuning import TUNING
from qdsl.search.neighbourhood import Values
from qdsl.search.sampling import Sampler
from qdsl.search.settings import DEFAULT_SHOTS, Settings, Sizes

_KEYS = {"current": "cells"} | {key: key for key in ("weights", "best", "best_violation", "best_cost", "temperature")}


class GeneralNeighbourhood(ChainNeighbourhood):
    circuits_in_a_job = 8

    def __init__(self, model: Model) -> None:
        model.check_demands()
        with collector.paused():
            self._lowering = Lowering(model)
        self.model, self._graph = model, self._lowering.graph
        self.parts = len(self._graph.free)

    @cached_property
    def _walking_work(self) -> float:
        stepper = MoveStepper(MOVE_ANGLES.layers(DEFAULT_DEPTH), effort.SIZE, DEFAULT_SHOTS, self._graph)
        return effort.walking_work(stepper, self._chain(stepper, None, Random(0)))

    @property
    def sizes(self) -> Sizes:
        return effort.sizes(self._graph, self._walking_work)

    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(dump_model(self.model)).encode()).hexdigest()

    def start(self, sampler: Sampler, given: Values | None) -> ChainSearch:
        stepper, random = self.stepper(sampler.settings), Random(sampler.settings.seed)
        chains = tuple(self._chain(stepper, given, random) for _ in range(chain_count(sampler.settings)))
        return ChainSearch(self, self.schedule(sampler), chains, min(chains, key=lambda chain: chain.rank))

    def _chain(self, stepper: MoveStepper, given: Values | None, random: Random) -> Chain:
        values = given or [_first_value(decision.kind, random) for decision in self.model.decisions]
        return stepper.started(self._lowering.variables.spell(values), effort.first_weight(self._graph))

    def dump(self, search: ChainSearch) -> dict[str, Any]:
        return {
            "chains": [chain.dump(_KEYS) for chain in search.chains],
            "leader": search.leader.best.tolist(),
            "steps_in_a_round": search.schedule.steps_in_a_round,
        }

    def resume(self, sampler: Sampler, saved: Mapping[str, Any]) -> ChainSearch:
        chains = tuple(Chain.load(each, _KEYS, float) for each in saved["chains"])
        leader = replace(min(chains, key=lambda chain: chain.rank), best=np.array(saved["leader"], float))
        return ChainSearch(self, self.schedule(sampler, saved["steps_in_a_round"]), chains, leader)

    def stepper(self, settings: Settings) -> MoveStepper:
        layers = MOVE_ANGLES.layers(settings.depth, settings.baseline)
        return MoveStepper(layers, settings.max_size, settings.shots, self._graph)

    def simulated_round(self, settings: Settings, steps: int) -> int:
        return effort.steps_in_a_round(self._graph, self._walking_work, settings)

    def acceptance(self, schedule: Schedule, round_number: int) -> np.ndarray:
        share_done = schedule.steps_of(round_number) / min(schedule.steps, schedule.rounds * schedule.steps_in_a_round)
        return cooled(TUNING.first_acceptance, TUNING.last_acceptance, share_done)

    def values(self, answer: np.ndarray) -> Values:
        return self._lowering.variables.read(answer)

    def judged(self, chain: Chain) -> tuple[Any, ...]:
        if self._lowering.is_exact:
            return chain.rank
        verdict = self.model.judge(self.values(chain.best))
        return len(verdict.broken), verdict.objective * self.model.sign


def _first_value(kind: Kind, random: Random) -> Any:
    """Bits and integers start as near to 0 as they may, and the rest at random."""
    if kind.is_yes_or_no or kind.bounds:
        low, high = kind.bounds or (0, 1)
        return max(low, min(0, high))
    return kind.random_value(random)
