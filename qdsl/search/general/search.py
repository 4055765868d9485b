"""Where the chains stand between two rounds, and what the next round is."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qdsl.model.model import Model
from qdsl.model.numbers import Number
from qdsl.search.decomposer import Proposal, Values
from qdsl.search.general.chains import Chain, Stepper
from qdsl.search.general.lowering import Lowering
from qdsl.search.general.steps import shots_used
from qdsl.search.general.tasks import Job, OneCircuit, Stretch
from qdsl.search.settings import Settings

CIRCUITS_IN_A_JOB = 8


@dataclass(frozen=True)
class Course:
    """What stays the same through a run."""

    model: Model
    lowering: Lowering
    stepper: Stepper
    settings: Settings
    steps: int  # of each chain
    steps_in_a_round: int

    @property
    def rounds(self) -> int:
        return self.settings.rounds_for(self.steps, self.steps_in_a_round)

    def uphill(self, round_number: int) -> np.ndarray:
        """For each step of the round. A backend's steps are too few to climb, so they all take the last share."""
        first, tuning = round_number * self.steps_in_a_round, self.stepper.tuning
        steps = min(self.steps, self.rounds * self.steps_in_a_round)
        along = np.arange(first, min(first + self.steps_in_a_round, steps)) / steps
        along = along if self.settings.is_simulated else np.ones_like(along)
        return tuning.first_uphill * (tuning.last_uphill / tuning.first_uphill) ** along

    def judged(self, cells: np.ndarray) -> tuple[int, Number]:
        verdict = self.model.judge(self.lowering.cells.read(cells))
        return len(verdict.broken), verdict.objective * self.model.sign


@dataclass(frozen=True)
class GeneralSearch:
    course: Course
    chains: tuple[Chain, ...]
    leader: np.ndarray  # the cells of the best answer

    @property
    def rounds(self) -> int:
        return self.course.rounds

    @cached_property
    def _values(self) -> Values:
        return self.course.lowering.cells.read(self.leader)

    def best(self) -> Values:
        return self._values

    def dump(self) -> dict[str, Any]:
        chains = [chain.dump() for chain in self.chains]
        return {"chains": chains, "leader": self.leader.tolist(), "steps_in_a_round": self.course.steps_in_a_round}

    def propose(self, round_number: int) -> Proposal[Any]:
        course, uphill = self.course, self.course.uphill(round_number)
        if not course.settings.is_simulated:
            return self._circuits(round_number, uphill)
        tasks = [Stretch(course.stepper, chain, uphill, (round_number, at)) for at, chain in enumerate(self.chains)]
        return Proposal(tasks, self._with)

    def _circuits(self, round_number: int, uphill: np.ndarray) -> Proposal[Any]:
        stepper, (chain,), seed = self.course.stepper, self.chains, [self.course.settings.seed, round_number]
        random = np.random.default_rng([*seed, CIRCUITS_IN_A_JOB])
        smalls = [small for _ in uphill if len((small := stepper.drawn(chain, random)).qubo)]

        def merge(outcomes: list[np.ndarray]) -> GeneralSearch:
            later, random = chain, np.random.default_rng([*seed, CIRCUITS_IN_A_JOB + 1])
            for small, shots in zip(smalls, outcomes, strict=True):
                samples = random.permutation(shots)[: shots_used(len(shots), len(small.qubo), stepper.size)]
                later = stepper.accepted(later, small, samples, uphill[0], random)
            return self._with([later])

        if self.course.settings.is_packed and smalls:
            job = Job([small.qubo for small in smalls], stepper.circuit, stepper.size, (round_number,))
            return Proposal([job], lambda kept: merge(kept[0]))
        tasks = [
            OneCircuit(small.qubo, stepper.circuit, stepper.shots, (round_number, at))
            for at, small in enumerate(smalls)
        ]
        return Proposal(tasks, merge)

    def _with(self, chains: list[Chain]) -> "GeneralSearch":
        """Where floats may have rounded, the judge picks the leader."""
        if self.course.lowering.is_exact:
            leader = min(chains, key=lambda chain: chain.rank).best
        else:
            changed = [new.best for new, old in zip(chains, self.chains, strict=True) if new.rank != old.rank]
            leader = min([self.leader, *changed], key=self.course.judged) if changed else self.leader
        return replace(self, chains=tuple(chains), leader=leader)
