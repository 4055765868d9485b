"""Where the chains stand between two rounds, and what the next round is."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qdsl.model.numbers import Number
from qdsl.search.decomposer import Proposal, Values
from qdsl.search.deliveries.chains import Chain, Stepper
from qdsl.search.deliveries.extraction import Extraction
from qdsl.search.deliveries.joining import joined
from qdsl.search.deliveries.tasks import Job, OneCircuit, Stretch
from qdsl.search.sampling import Sampler

CIRCUITS_IN_A_JOB = 4


@dataclass(frozen=True)
class Course:
    """What stays the same through a run."""

    extraction: Extraction
    stepper: Stepper
    sampler: Sampler
    models: int  # of each chain
    models_in_a_round: int
    first: np.ndarray | None  # the plan that it built to begin with

    @property
    def rounds(self) -> int:
        return self.sampler.settings.rounds_for(self.models, self.models_in_a_round)

    def uphill(self, round_number: int) -> float:
        """A run that the time limit will cut short cools by the clock."""
        along = max(round_number + 1, math.floor(self.sampler.share_of_time() * self.rounds)) / self.rounds
        tuning = self.stepper.tuning
        return float(tuning.first_uphill * (tuning.last_uphill / tuning.first_uphill) ** along)

    def judged(self, chain: Chain) -> tuple[bool, float, Number]:
        """Floats may have rounded, so the judge says what is feasible, and what it costs."""
        model = self.extraction.model
        verdict = model.judge(self.extraction.values(chain.best))
        return not verdict.feasible, 0.0 if verdict.feasible else chain.best_violation, verdict.objective * model.sign


@dataclass(frozen=True)
class DeliverySearch:
    course: Course
    chains: tuple[Chain, ...]
    leader: Chain  # as it was when it had the best plan

    @property
    def rounds(self) -> int:
        return self.course.rounds

    @cached_property
    def _values(self) -> Values:
        return self.course.extraction.values(self.leader.best)

    def best(self) -> Values:
        return self._values

    def first_plan(self) -> Values | None:
        return None if self.course.first is None else self.course.extraction.values(self.course.first)

    def dump(self) -> dict[str, Any]:
        return {
            "plans": [chain.dump() for chain in self.chains],
            "leader": self.leader.dump(),
            "first": None if self.course.first is None else self.course.first.tolist(),
            "models_in_a_round": self.course.models_in_a_round,
        }

    def propose(self, round_number: int) -> Proposal[Any]:
        course = self.course
        models = min(course.models_in_a_round, course.models - round_number * course.models_in_a_round)
        if not course.sampler.settings.is_simulated:
            return self._circuits(round_number, models)
        uphill = course.uphill(round_number)
        tasks = [
            Stretch(course.stepper, chain, models, uphill, (round_number, at)) for at, chain in enumerate(self.chains)
        ]
        return Proposal(tasks, self._with)

    def _circuits(self, round_number: int, models: int) -> Proposal[Any]:
        """Each circuit of a job is a step from the same plan, and all that still pay together are taken."""
        stepper, (chain,) = self.course.stepper, self.chains
        random = np.random.default_rng([self.course.sampler.settings.seed, round_number, CIRCUITS_IN_A_JOB])
        drawn = {seed: stepper.drawn(chain, seed) for seed in random.integers(2**63, size=models).tolist()}
        drawn = {seed: small for seed, small in drawn.items() if math.prod(small.sizes) > 1}

        def merge(outcomes: list[np.ndarray]) -> DeliverySearch:
            steps = [
                stepper.accepted(chain, seed, np.random.default_rng(seed).permutation(shots))
                for seed, shots in zip(drawn, outcomes, strict=True)
                if len(shots)
            ]
            return self._with([joined(stepper, chain, steps)])

        if self.course.sampler.settings.is_packed and drawn:
            qubos, sizes = zip(*((small.qubo, small.sizes) for small in drawn.values()), strict=True)
            job = Job(qubos, sizes, stepper.circuit, stepper.size, (round_number,))
            return Proposal([job], lambda kept: merge(kept[0]))
        tasks = [
            OneCircuit(small.qubo, small.sizes, stepper.circuit, stepper.shots, (round_number, at))
            for at, small in enumerate(drawn.values())
        ]
        return Proposal(tasks, merge)

    def _with(self, chains: list[Chain]) -> "DeliverySearch":
        known = {chain.rank for chain in self.chains}
        changed = [chain for chain in chains if chain.rank not in known]
        leader = min([self.leader, *changed], key=self.course.judged) if changed else self.leader
        return replace(self, chains=tuple(chains), leader=leader)
