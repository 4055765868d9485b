"""The decomposer that takes any model."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from random import Random
from typing import Any

import numpy as np

from qdsl._support import collector
from qdsl._support.errors import QdslError
from qdsl.model.kinds import Kind
from qdsl.model.model import Model
from qdsl.model.storage import dump_model
from qdsl.options.stages import DEFAULT_DEPTH
from qdsl.search.decomposer import Values
from qdsl.search.general import effort
from qdsl.search.general.chains import Chain, Stepper
from qdsl.search.general.circuit import circuit_for
from qdsl.search.general.lowering import Lowering
from qdsl.search.general.search import CIRCUITS_IN_A_JOB, Course, GeneralSearch
from qdsl.search.general.tuning import Tuning
from qdsl.search.sampling import Sampler
from qdsl.search.settings import DEFAULT_SHOTS, Settings, Sizes

RANDOM_ANSWERS = 20
TUNING = Tuning()


class GeneralDecomposer:
    def __init__(self, model: Model) -> None:
        model.check_demands()
        self._model = model
        with collector.paused():
            self._lowering = Lowering(model)

    @cached_property
    def _walking_work(self) -> float:
        stepper = Stepper(
            self._lowering.network, circuit_for(DEFAULT_DEPTH, TUNING), effort.SIZE, DEFAULT_SHOTS, TUNING
        )
        return effort.walking_work(stepper, self._chain(stepper, None, Random(0)))

    @property
    def sizes(self) -> Sizes:
        return effort.sizes(self._lowering.network, self._walking_work)

    def _chain(self, stepper: Stepper, given: Values | None, random: Random) -> Chain:
        values = given or [_first_value(decision.kind, random) for decision in self._model.decisions]
        return stepper.started(self._lowering.cells.spell(values), effort.first_weight(stepper.network))

    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(dump_model(self._model)).encode()).hexdigest()

    def start(self, sampler: Sampler, given: Values | None) -> GeneralSearch:
        course, random = self._course(sampler.settings), Random(sampler.settings.seed)
        chains = [self._chain(course.stepper, given, random) for _ in range(effort.chain_count(sampler.settings))]
        return GeneralSearch(course, tuple(chains), min(chains, key=lambda chain: chain.rank).best)

    def resume(self, sampler: Sampler, saved: Mapping[str, Any]) -> GeneralSearch:
        chains = tuple(map(Chain.load, saved["chains"]))
        course = replace(self._course(sampler.settings), steps_in_a_round=saved["steps_in_a_round"])
        return GeneralSearch(course, chains, np.array(saved["leader"], float))

    def _course(self, settings: Settings) -> Course:
        network = self._lowering.network
        circuit = circuit_for(settings.depth, TUNING, settings.baseline)
        stepper = Stepper(network, circuit, settings.max_size, settings.shots, TUNING)
        steps = math.ceil(settings.refine * len(network.free) / effort.chain_count(settings))
        in_a_round = CIRCUITS_IN_A_JOB
        if settings.is_simulated:
            in_a_round = effort.steps_in_a_round(network, self._walking_work, settings)
        elif settings.is_packed:
            in_a_round = settings.models_in_a_job(steps, CIRCUITS_IN_A_JOB, len(network.free))
        return Course(self._model, self._lowering, stepper, settings, steps, in_a_round)

    def random_answers(self, seed: int) -> Iterator[Values]:
        random = Random(seed)
        for _ in range(effort.judged_guesses(self._lowering.network, RANDOM_ANSWERS)):
            yield [decision.kind.random_value(random) for decision in self._model.decisions]

    def solve_classically(self, settings: Settings, deadline: float) -> tuple[Values, str | None]:
        cause = f"the {settings.baseline} baseline is for models of one route"
        raise QdslError(cause, "use --baseline uniform or uncoupled")


def _first_value(kind: Kind, random: Random) -> Any:
    """Bits and integers start as near to 0 as they may, and the rest at random."""
    if kind.is_yes_or_no or kind.bounds:
        low, high = kind.bounds or (0, 1)
        return max(low, min(0, high))
    return kind.random_value(random)
