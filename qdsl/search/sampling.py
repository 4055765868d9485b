"""Running subproblems on the chosen backend. The only thing that comes back is what was sampled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np

from qdsl._support.deadline import clock
from qdsl._support.workers import Workers
from qdsl.results.result_data import Sample
from qdsl.running.backends.backend import Backend, Counts, Submission
from qdsl.running.backends.choice import IDEAL, is_fake
from qdsl.running.backends.local import MatrixProduct
from qdsl.running.compilation import Compilation
from qdsl.search import packed
from qdsl.search.packed import Parts
from qdsl.search.settings import Settings

Kept = TypeVar("Kept", covariant=True)


@dataclass(frozen=True)
class Tally:
    subproblems: int = 0
    valid_shots: float = 0.0  # out of the shots asked for

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.subproblems + other.subproblems, self.valid_shots + other.valid_shots)


class Task(Protocol[Kept]):
    """Any number of subproblems that one worker samples from one random stream. It is pickled on the way."""

    @property
    def stream(self) -> tuple[int, ...]:
        """Tells its random stream from all others of the run."""

    def simulate(self, random: np.random.Generator) -> tuple[Kept, Tally]:
        """With no circuit built: on `subspace`, or for a control.

        Here each subproblem may follow from the samples of the one before, in a loop of compiled code.
        """


class CircuitTask(Task[Kept], Protocol[Kept]):
    """A task whose subproblems are known before any is sampled, so that a backend can run them."""

    def compile(self, device: Any) -> Sequence[Compilation]:
        """Each subproblem with its angles, for the BackendV2 or for all-to-all gates."""

    def read(self, samples: Sequence[Sequence[Sample]]) -> Kept:
        """From the feasible samples of each compiled model."""


@runtime_checkable
class OwnShots(Protocol):
    """A task that may take fewer shots than the settings give. The tasks of one job agree on them."""

    @property
    def shots(self) -> int: ...


class PackedTask(Protocol[Kept]):
    """All subproblems of a round on a device, where the settings say `is_packed`. It is one job."""

    @property
    def stream(self) -> tuple[int, ...]: ...

    def parts(self) -> Parts: ...

    def guesses(self, shots: int, random: np.random.Generator) -> np.ndarray:
        """A control's shots, in place of the outcomes. All are valid."""

    def take(self, outcomes: np.ndarray) -> tuple[Kept, Tally]:
        """From a row of shots for each subproblem."""


class Sampler:
    def __init__(self, settings: Settings, backend: Backend, workers: Workers, deadline: float = math.inf) -> None:
        self._deadline, self._began = deadline, math.inf
        self.settings, self._backend, self._workers = settings, backend, workers
        self.angles: dict[str, list[list[float]]] = {}  # for each shape of subproblem; a checkpoint keeps them
        self.tally = Tally()

    @property
    def is_on_device(self) -> bool:
        """Also for a control that stands in for one."""
        return self.settings.backend not in (*IDEAL, MatrixProduct.name) or self._backend.device is not None

    def is_out_of_time(self) -> bool:
        """Never in a run with a checkpoint, which must resume to the answer of an unbroken one."""
        return clock() > self._deadline

    def share_of_time(self) -> float:
        """Of that from the first call to the deadline, for a search that is to cool before it is cut off."""
        now = clock()
        self._began = min(self._began, now)
        return min(1.0, (now - self._began) / max(self._deadline - self._began, 1e-9))

    def run(self, tasks: Sequence[Any]) -> list[Any]:
        """What each task keeps. They are all of the kind that the settings ask for."""
        if not tasks:
            return []
        if self.settings.is_packed:
            results = [self._sampled(task) for task in tasks]
        elif self.settings.is_simulated or self.settings.baseline:
            results = self._workers.map(partial(_simulated, self.settings), tasks)
        elif self._backend.device is None:
            results = self._workers.map(partial(_on_ideal_backend, self.settings, self._backend), tasks)
        else:
            results = _in_one_job(self.settings, self._backend, tasks)
        self.tally += sum((tally for _, tally in results), Tally())
        return [kept for kept, _ in results]

    def _sampled(self, task: PackedTask[Kept]) -> tuple[Kept, Tally]:
        settings, random = self.settings, _random(self.settings, task)
        if settings.baseline:
            return task.take(task.guesses(settings.shots, random))
        # Another provider's device may be a simulator, which could not hold a circuit of many parts.
        parts, side_by_side = task.parts(), self._backend.is_hardware or is_fake(self._backend.device)
        job = packed.submission(parts, self._backend.device, side_by_side, settings.shots, int(random.integers(2**31)))
        return task.take(packed.outcomes(parts, self._backend.run(job), settings.shots, random))


def _random(settings: Settings, task: Task[Any] | PackedTask[Any]) -> np.random.Generator:
    return np.random.default_rng([settings.seed, *task.stream])


def _simulated(settings: Settings, task: Task[Kept]) -> tuple[Kept, Tally]:
    return task.simulate(_random(settings, task))


def _on_ideal_backend(settings: Settings, backend: Backend, task: CircuitTask[Kept]) -> tuple[Kept, Tally]:
    return _in_one_job(settings, backend, [task])[0]


def _in_one_job(settings: Settings, backend: Backend, tasks: Sequence[CircuitTask[Kept]]) -> list[tuple[Kept, Tally]]:
    compiled = [task.compile(backend.device) for task in tasks]
    circuits = [compilation.circuit for compilations in compiled for compilation in compilations]
    seed = int(_random(settings, tasks[0]).integers(2**31))
    shots = tasks[0].shots if isinstance(tasks[0], OwnShots) else settings.shots
    counts = iter(backend.run(Submission(circuits, shots, seed)))
    return [
        _decoded(settings, task, [(compilation, next(counts)) for compilation in compilations])
        for task, compilations in zip(tasks, compiled, strict=True)
    ]


def _decoded(
    settings: Settings, task: CircuitTask[Kept], runs: Sequence[tuple[Compilation, Counts]]
) -> tuple[Kept, Tally]:
    samples, valid_shots = [], 0.0
    for compilation, counts in runs:
        samples.append(compilation.decoder.decode(counts).samples)
        valid, returned = sum(sample.count for sample in samples[-1]), sum(counts.values())
        valid_shots += valid * settings.shots / returned  # twirling can round the shots up
    return task.read(samples), Tally(len(runs), valid_shots)
