"""A round's work as tasks for the sampler: a stretch of a chain in simulation, or small models for a backend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from qdsl.results.findings import Sample
from qdsl.running.compilation import Compilation
from qdsl.search.deliveries.chains import Chain, Stepper
from qdsl.search.deliveries.circuit import Circuit, compiled, state_of
from qdsl.search.deliveries.slots import SLOTS
from qdsl.search.packed import Parts
from qdsl.search.sampling import Tally
from qdsl.search.uncoupled import choice_chances, chosen


@dataclass(frozen=True)
class Stretch:
    """Each of its small models follows from the samples of the one before, so it is for simulation alone."""

    stepper: Stepper
    chain: Chain
    models: int
    uphill: float
    stream: tuple[int, ...]

    def simulate(self, random: np.random.Generator) -> tuple[Chain, Tally]:
        done = self.stepper.sampled(self.chain, self.models, self.uphill, int(random.integers(2**63)))
        return done.chain, Tally(done.models, done.models * self.stepper.shots)

    def compile(self, device: Any) -> Sequence[Compilation]:
        raise TypeError("a stretch has no circuits ahead of its samples")

    def read(self, samples: Sequence[Sequence[Sample]]) -> Chain:
        raise TypeError("a stretch has no circuits ahead of its samples")


@dataclass(frozen=True)
class OneCircuit:
    """For Aer, and its controls. It keeps the state of each valid shot."""

    qubo: np.ndarray
    sizes: tuple[int, ...]
    circuit: Circuit
    shots: int
    stream: tuple[int, ...]

    def simulate(self, random: np.random.Generator) -> tuple[np.ndarray, Tally]:
        job = Job([self.qubo], [self.sizes], self.circuit, len(self.sizes), self.stream)
        (states,), tally = job.take(job.guesses(self.shots, random))
        return states, tally

    def compile(self, device: Any) -> Sequence[Compilation]:
        return [compiled(self.qubo, self.sizes, self.circuit, device)]

    def read(self, samples: Sequence[Sequence[Sample]]) -> np.ndarray:
        states = [state_of(sample.values, self.sizes) for sample in samples[0]]
        return np.repeat(np.array(states, np.int64), [sample.count for sample in samples[0]])


@dataclass(frozen=True)
class Job:
    """For a device. Each model's registers stand in the chain that keeps its strongest couplings.

    A model of fewer registers leaves the last ones unread, so that one template serves all.
    """

    qubos: Sequence[np.ndarray]
    sizes: Sequence[tuple[int, ...]]
    circuit: Circuit
    registers: int
    stream: tuple[int, ...]

    @cached_property
    def _chained(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """In the chains' order: the QUBOs, the registers' sizes, and what a choice of each adds to a state's number."""
        count, shape = len(self.qubos), (len(self.qubos), self.registers)
        qubos = np.zeros((count, SLOTS * self.registers, SLOTS * self.registers))
        sizes, strides = np.full(shape, SLOTS), np.zeros(shape, int)
        for row, (qubo, own) in enumerate(zip(self.qubos, self.sizes, strict=True)):
            used = SLOTS * len(own)
            is_choice = (np.arange(SLOTS) < np.array(own)[:, None]).ravel()
            lower = np.where(is_choice & is_choice[:, None], np.tril(qubo[:used, :used]), 0)
            whole = lower + np.tril(lower, -1).T
            order = _strongest_chain(np.abs(whole).reshape(len(own), SLOTS, -1, SLOTS).sum(axis=(1, 3)).tolist())
            rows = (SLOTS * np.array(order)[:, None] + np.arange(SLOTS)).ravel()
            qubos[row, :used, :used] = whole[rows][:, rows]
            sizes[row, : len(own)] = [own[register] for register in order]
            strides[row, : len(own)] = [math.prod(own[:register]) for register in order]
        return qubos, sizes, strides

    def parts(self) -> Parts:
        from qdsl.compiler.circuits.templates import Registers

        template, (qubos, sizes, _) = Registers(self.registers, tuple(self.circuit.beta.tolist())), self._chained
        return Parts(template, template.angles(qubos, sizes, self.circuit.gamma.tolist()))

    def guesses(self, shots: int, random: np.random.Generator) -> np.ndarray:
        (qubos, sizes, _), gamma, beta = self._chained, self.circuit.gamma.tolist(), self.circuit.beta.tolist()
        if gamma:
            choices = chosen(choice_chances(qubos, sizes, gamma, beta), shots, random)
        else:
            choices = random.integers(sizes[:, None], size=(len(qubos), shots, self.registers))
        return np.asarray(choices @ SLOTS ** np.arange(self.registers))

    def take(self, outcomes: np.ndarray) -> tuple[list[np.ndarray], Tally]:
        """The state of each valid shot."""
        _, sizes, strides = self._chained
        choices = outcomes[:, :, None] // SLOTS ** np.arange(self.registers) % SLOTS
        states, are_valid = (choices * strides[:, None]).sum(axis=2), (choices < sizes[:, None]).all(axis=2)
        kept = [own[is_valid] for own, is_valid in zip(states, are_valid, strict=True)]
        return kept, Tally(len(kept), int(are_valid.sum()))


def _strongest_chain(strengths: list[list[float]]) -> list[int]:
    """The best of those that always go on along the strongest coupling."""

    def grown(first: int) -> list[int]:
        chain, left = [first], [register for register in range(len(strengths)) if register != first]
        while left:
            chain.append(max(left, key=strengths[chain[-1]].__getitem__))
            left.remove(chain[-1])
        return chain

    return max(map(grown, range(len(strengths))), key=lambda chain: sum(strengths[a][b] for a, b in pairwise(chain)))
