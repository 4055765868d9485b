"""Large neighbourhood search by chains of simulated annealing, for the neighbourhoods that step in compiled code.

A step draws a subproblem around a chain's answer, samples its circuit, and accepts a sample or none. In simulation a
round is a stretch of such steps for each chain. On a backend it is one job, whose subproblems all see the same answer.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from qdsl.model.model import Model
from qdsl.search.neighbourhood import Proposal, Values
from qdsl.search.qubos import OneCircuit, QuboJob, Subproblem
from qdsl.search.sampling import Sampler, Tally
from qdsl.search.settings import Settings
from qdsl.simulate.subproblems.layers import Layers

SIMULATED_CHAINS = 2  # fixed, so that the count of workers changes no answer
_NO_RANK = float(np.finfo(float).max)


@dataclass(frozen=True)
class Chain:
    """One Markov chain: where it stands, and the best answer that it has seen."""

    current: np.ndarray
    weights: np.ndarray  # of the penalties
    best: np.ndarray
    best_violation: float = _NO_RANK
    best_cost: float = _NO_RANK
    temperature: float = 0.0  # until the first worse sample gives it a scale
    penalised_cost: float = _NO_RANK  # of the current answer, where the neighbourhood keeps it

    @property
    def rank(self) -> tuple[float, float]:
        return self.best_violation, self.best_cost

    def dump(self, keys: Mapping[str, str]) -> dict[str, Any]:
        """`keys` has a checkpoint's key for each field that it holds."""
        return {key: np.asarray(getattr(self, field)).tolist() for field, key in keys.items()}

    @staticmethod
    def load(saved: Mapping[str, Any], keys: Mapping[str, str], dtype: type) -> "Chain":
        arrays = {"current": dtype, "best": dtype, "weights": float}
        fields: dict[str, Any] = {field: saved[key] for field, key in keys.items()}
        fields.update({field: np.array(fields[field], kind) for field, kind in arrays.items()})
        return Chain(**fields)


class Advance(NamedTuple):
    chain: Chain
    subproblems: int
    work: float  # counted in the neighbourhood's own unit


@dataclass(frozen=True)
class Stepper(ABC):
    """Takes chains forward. It is sent to the workers."""

    job: ClassVar[type[QuboJob]]
    layers: Layers
    size: int  # the most registers of a subproblem
    shots: int

    @abstractmethod
    def annealed(self, chain: Chain, acceptance: np.ndarray, seed: int) -> Advance:
        """After a simulated subproblem for each target acceptance rate: the share of steps that are to get worse."""

    @abstractmethod
    def drawn(self, chain: Chain, seed: int) -> Subproblem: ...

    @abstractmethod
    def merged(
        self, chain: Chain, sampled: Sequence[tuple[Subproblem, np.ndarray]], random: np.random.Generator
    ) -> Chain:
        """After a backend's outcomes for subproblems that were all drawn from this chain."""


@dataclass(frozen=True)
class Stretch:
    """A `Task` in which each subproblem follows from the samples of the one before, so it has no circuits ahead."""

    stepper: Stepper
    chain: Chain
    acceptance: np.ndarray
    stream: tuple[int, ...]

    def simulate(self, random: np.random.Generator) -> tuple[Chain, Tally]:
        chain, subproblems, _ = self.stepper.annealed(self.chain, self.acceptance, int(random.integers(2**63)))
        return chain, Tally(subproblems, subproblems * self.stepper.shots)


@dataclass(frozen=True)
class Schedule:
    """How a run's steps fall into rounds."""

    sampler: Sampler
    steps: int  # of each chain
    steps_in_a_round: int

    @property
    def rounds(self) -> int:
        return self.sampler.settings.rounds_for(self.steps, self.steps_in_a_round)

    def steps_of(self, round_number: int) -> np.ndarray:
        first = round_number * self.steps_in_a_round
        return np.arange(first, min(first + self.steps_in_a_round, self.steps))


class ChainNeighbourhood(ABC):
    """What the neighbourhoods of chains share. A subclass adds the rest of `Neighbourhood`, and these methods."""

    circuits_in_a_job: ClassVar[int]  # at the least
    model: Model
    parts: int  # the stops or variables, which `refine` multiplies

    @abstractmethod
    def stepper(self, settings: Settings) -> Stepper: ...

    @abstractmethod
    def simulated_round(self, settings: Settings, steps: int) -> int:
        """How many of a chain's steps make a round."""

    @abstractmethod
    def acceptance(self, schedule: Schedule, round_number: int) -> np.ndarray:
        """The cooling schedule: a target acceptance rate for each simulated step of the round."""

    @abstractmethod
    def values(self, answer: np.ndarray) -> Values: ...

    @abstractmethod
    def judged(self, chain: Chain) -> tuple[Any, ...]:
        """A key that orders chains by their best answers as the judge would, though floats may have rounded."""

    @abstractmethod
    def dump(self, search: "ChainSearch") -> dict[str, Any]: ...

    def schedule(self, sampler: Sampler, steps_in_a_round: int | None = None) -> Schedule:
        """A resumed run gives the size of its rounds."""
        settings = sampler.settings
        steps = math.ceil(settings.refine * self.parts / chain_count(settings))
        if steps_in_a_round is None and settings.is_simulated:
            steps_in_a_round = self.simulated_round(settings, steps)
        elif steps_in_a_round is None and settings.is_packed:
            steps_in_a_round = settings.models_in_a_job(steps, self.circuits_in_a_job, self.parts)
        return Schedule(sampler, steps, steps_in_a_round or self.circuits_in_a_job)


def chain_count(settings: Settings) -> int:
    return SIMULATED_CHAINS if settings.is_simulated else 1


def cooled(first: float, last: float, share_done: Any) -> Any:
    """Geometric cooling."""
    return first * (last / first) ** share_done


@dataclass(frozen=True)
class ChainSearch:
    """A `Search`."""

    neighbourhood: ChainNeighbourhood
    schedule: Schedule
    chains: tuple[Chain, ...]
    leader: Chain  # as it was when it had the best answer
    first: np.ndarray | None = None  # the answer that a construction heuristic began with

    @property
    def rounds(self) -> int:
        return self.schedule.rounds

    @cached_property
    def _values(self) -> Values:
        return self.neighbourhood.values(self.leader.best)

    def best(self) -> Values:
        return self._values

    def first_plan(self) -> Values | None:
        return None if self.first is None else self.neighbourhood.values(self.first)

    def dump(self) -> dict[str, Any]:
        return self.neighbourhood.dump(self)

    def propose(self, round_number: int) -> Proposal[Any]:
        settings = self.schedule.sampler.settings
        stepper = self.neighbourhood.stepper(settings)
        if not settings.is_simulated:
            return self._circuits(stepper, settings, round_number)
        acceptance = self.neighbourhood.acceptance(self.schedule, round_number)
        tasks = [Stretch(stepper, chain, acceptance, (round_number, at)) for at, chain in enumerate(self.chains)]
        return Proposal(tasks, self._with)

    def _circuits(self, stepper: Stepper, settings: Settings, round_number: int) -> Proposal[Any]:
        (chain,), stream = self.chains, self.neighbourhood.circuits_in_a_job
        random = np.random.default_rng([settings.seed, round_number, stream])
        seeds = random.integers(2**63, size=len(self.schedule.steps_of(round_number))).tolist()
        drawn = [each for seed in seeds if math.prod((each := stepper.drawn(chain, seed)).sizes) > 1]

        def merge(outcomes: list[np.ndarray]) -> ChainSearch:
            random = np.random.default_rng([settings.seed, round_number, stream + 1])
            return self._with([stepper.merged(chain, list(zip(drawn, outcomes, strict=True)), random)])

        if settings.is_packed and drawn:
            job = stepper.job(drawn, stepper.layers, stepper.size, (round_number,))
            return Proposal([job], lambda kept: merge(kept[0]))
        jobs = [
            stepper.job([each], stepper.layers, len(each.sizes), (round_number, at)) for at, each in enumerate(drawn)
        ]
        return Proposal([OneCircuit(job, stepper.shots) for job in jobs], merge)

    def _with(self, chains: list[Chain]) -> "ChainSearch":
        changed = [new for new, old in zip(chains, self.chains, strict=True) if new.rank != old.rank]
        leader = min([self.leader, *changed], key=self.neighbourhood.judged) if changed else self.leader
        return replace(self, chains=tuple(chains), leader=leader)
