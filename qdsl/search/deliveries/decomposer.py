"""The decomposer of one route under any rules."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from random import Random
from typing import Any

import numpy as np

from qdsl._support.errors import QdslError
from qdsl.model.model import Model
from qdsl.options.stages import DEFAULT_DEPTH
from qdsl.results.findings import STOPS
from qdsl.search.decomposer import Values
from qdsl.search.deliveries.chains import Chain, Stepper
from qdsl.search.deliveries.circuit import circuit_for
from qdsl.search.deliveries.extraction import Extraction
from qdsl.search.deliveries.search import CIRCUITS_IN_A_JOB, Course, DeliverySearch
from qdsl.search.deliveries.slots import SLOTS
from qdsl.search.deliveries.tuning import Tuning
from qdsl.search.sampling import Sampler
from qdsl.search.settings import DEFAULT_SHOTS, Effort, Settings, Sizes

RANDOM_ANSWERS = 20
TUNING = Tuning()
SIZE, SIZE_ON_CIRCUITS, CHAINS = 4, 3, 2
MODELS_ON_A_DEVICE = 20_000
# Work is counted, not timed, so no clock changes an answer. A unit is about a microsecond of one core.
WORK_OF_A_VISIT, WORK_OF_A_CIRCUIT = 0.006, 14.0
WORK_FOR_A_STOP, MOST_WORK, WORK_IN_A_ROUND = 0.2e6, 90e6, 0.25e6
FEWEST_ROUNDS, PILOT_MODELS = 30, 200


class DeliveryDecomposer:
    def __init__(self, model: Model) -> None:
        self._extraction = Extraction(model)
        self._network = self._extraction.network

    @cached_property
    def _first_plan(self) -> np.ndarray:
        return self._stepper(DEFAULT_DEPTH, SIZE, DEFAULT_SHOTS).first_plan()

    @cached_property
    def _work_of_a_model(self) -> float:
        """Rules make it vary a hundredfold, so a pilot chain counts it and is dropped."""
        stepper = self._stepper(DEFAULT_DEPTH, SIZE, DEFAULT_SHOTS)
        models = PILOT_MODELS if len(self._network.stops) else 0
        pilot = stepper.sampled(stepper.started(self._first_plan), models, TUNING.last_uphill, 0)
        return WORK_OF_A_CIRCUIT + WORK_OF_A_VISIT * pilot.work / max(1, pilot.models)

    @cached_property
    def sizes(self) -> Sizes:
        stops = max(1, len(self._network.stops))
        work = min(MOST_WORK, WORK_FOR_A_STOP * stops * min(1, stops / 20))
        refine = max(1, int(work / self._work_of_a_model / stops))
        plain = Sizes(range(1, 9), Effort(SIZE, refine), Effort(SIZE_ON_CIRCUITS, 2), lambda size: size * SLOTS, STOPS)
        effort = Effort(SIZE, max(1, min(4 * stops, MODELS_ON_A_DEVICE // stops)))
        return replace(plain, on_device=replace(plain, on_circuits=effort, qubits=lambda size: 2 * size))

    def fingerprint(self) -> str:
        """Single precision, because the last digits of a computed distance differ between machines."""
        digest = hashlib.sha256(self._extraction.title.encode())
        for table in self._network:
            for column in [table[name] for name in table.dtype.names] if table.dtype.names else [table]:
                digest.update(np.asarray(column, "<f8").clip(-1e38, 1e38).astype("<f4").tobytes())
        return digest.hexdigest()

    def start(self, sampler: Sampler, given: Values | None) -> DeliverySearch:
        plan = None if given is None else self._extraction.plan(given)
        course = self._course(sampler, self._first_plan if plan is None else None)
        chain = course.stepper.started(self._first_plan if plan is None else plan)
        return DeliverySearch(course, (chain,) * _chain_count(sampler.settings), chain)

    def resume(self, sampler: Sampler, saved: Mapping[str, Any]) -> DeliverySearch:
        first = None if saved["first"] is None else np.array(saved["first"], np.int32)
        course = replace(self._course(sampler, first), models_in_a_round=saved["models_in_a_round"])
        return DeliverySearch(course, tuple(map(Chain.load, saved["plans"])), Chain.load(saved["leader"]))

    def _stepper(self, depth: int, size: int, shots: int, baseline: str | None = None) -> Stepper:
        return Stepper(self._network, circuit_for(depth, TUNING, baseline), size, shots, TUNING)

    def _course(self, sampler: Sampler, first: np.ndarray | None) -> Course:
        settings = sampler.settings
        stepper = self._stepper(settings.depth, settings.max_size, settings.shots, settings.baseline)
        models = math.ceil(settings.refine * len(self._network.stops) / _chain_count(settings))
        in_a_round = CIRCUITS_IN_A_JOB
        if settings.is_simulated:
            sent = sum(table.nbytes for table in self._network) / 30  # each round sends the network
            each = self._work_of_a_model + WORK_OF_A_CIRCUIT * SLOTS ** (settings.max_size - SIZE)
            in_a_round = max(1, min(int(max(WORK_IN_A_ROUND, sent) / each), models // FEWEST_ROUNDS))
        elif settings.is_packed:
            in_a_round = settings.models_in_a_job(models, CIRCUITS_IN_A_JOB, len(self._network.stops))
        return Course(self._extraction, stepper, sampler, models, in_a_round, first)

    def random_answers(self, seed: int) -> Iterator[Values]:
        random = Random(seed)
        for _ in range(RANDOM_ANSWERS):
            yield [self._extraction.kind.random_value(random)]

    def solve_classically(self, settings: Settings, deadline: float) -> tuple[Values, str | None]:
        raise QdslError(
            f"the {settings.baseline} baseline is for a plain route, with rules on single arcs and steps",
            "use --baseline uniform or uncoupled",
        )


def _chain_count(settings: Settings) -> int:
    return CHAINS if settings.is_simulated else 1
