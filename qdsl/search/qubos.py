"""Subproblems that are QUBOs, on bits or on one-hot registers, as tasks for a backend and for its controls.

A QUBO is a matrix with the linear terms on its diagonal and the others below. An outcome is one number, with
register 0 as its lowest digit.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from qdsl.compiler.ir.warm_start import warm_started
from qdsl.model.kinds import Binary, OneHot
from qdsl.model.model import Decision, Model
from qdsl.model.numbers import exact
from qdsl.model.polynomial import without_zeros
from qdsl.options.bundle import Options
from qdsl.results.result_data import Sample
from qdsl.running.compilation import Compilation
from qdsl.search.packed import Parts
from qdsl.search.sampling import Tally
from qdsl.simulate.subproblems.layers import CHOICES, Layers
from qdsl.simulate.subproblems.uncoupled import bit_chances, choice_chances, chosen, tossed


class Subproblem(NamedTuple):
    qubo: np.ndarray
    sizes: tuple[int, ...]  # of its registers; a bit's is 2
    origin: Any = None  # what the neighbourhood that drew it needs to apply a sample


@dataclass(frozen=True)
class QuboJob(ABC):
    """A `PackedTask`. A subproblem of fewer registers than `width` leaves the last unread, so one template serves."""

    subproblems: Sequence[Subproblem]
    layers: Layers
    width: int
    stream: tuple[int, ...]

    @abstractmethod
    def parts(self) -> Parts: ...

    @abstractmethod
    def guesses(self, shots: int, random: np.random.Generator) -> np.ndarray: ...

    @abstractmethod
    def take(self, outcomes: np.ndarray) -> tuple[list[np.ndarray], Tally]:
        """For each subproblem, the outcome of each valid shot."""

    @abstractmethod
    def compiled(self, subproblem: Subproblem, device: Any) -> Compilation:
        """As a model of its own, through the planner."""

    @property
    def _angles(self) -> tuple[list[float], list[float]]:
        return self.layers.gamma.tolist(), self.layers.beta.tolist()

    def _options(self, device: Any, **more: Any) -> Options:
        gamma, beta = self._angles
        return Options().replaced(backend=device, reduce=False, gamma=gamma, beta=beta, **more)


@dataclass(frozen=True)
class OneCircuit:
    """A `CircuitTask` for a job of one subproblem: on Aer, or for its controls."""

    job: QuboJob
    shots: int

    @property
    def stream(self) -> tuple[int, ...]:
        return self.job.stream

    def simulate(self, random: np.random.Generator) -> tuple[np.ndarray, Tally]:
        (outcomes,), tally = self.job.take(self.job.guesses(self.shots, random))
        return outcomes, tally

    def compile(self, device: Any) -> Sequence[Compilation]:
        return [self.job.compiled(self.job.subproblems[0], device)]

    def read(self, samples: Sequence[Sequence[Sample]]) -> np.ndarray:
        strides = _strides(self.job.subproblems[0].sizes)
        outcomes = [np.dot(sample.values, strides) for sample in samples[0]]
        return np.repeat(np.array(outcomes, np.int64), [sample.count for sample in samples[0]])


@dataclass(frozen=True)
class BitJob(QuboJob):
    """Warm-started QAOA, with a qubit for each move."""

    is_chain: bool = False  # whether only neighbours are coupled

    def _padded(self) -> np.ndarray:
        padded = np.zeros((len(self.subproblems), self.width, self.width))
        for room, (qubo, _, _) in zip(padded, self.subproblems, strict=True):
            room[: len(qubo), : len(qubo)] = qubo
        return padded

    def parts(self) -> Parts:
        from qdsl.compiler.circuits.templates import Bits

        gamma, beta = self._angles
        template = Bits(self.width, self.is_chain, self.layers.warm_start, tuple(beta))
        return Parts(template, template.angles(self._padded(), gamma))

    def guesses(self, shots: int, random: np.random.Generator) -> np.ndarray:
        if not len(self.layers.gamma):
            return random.integers(2**self.width, size=(len(self.subproblems), shots))
        return tossed(bit_chances(self._padded(), self.layers.warm_start, *self._angles), shots, random)

    def take(self, outcomes: np.ndarray) -> tuple[list[np.ndarray], Tally]:
        kept = [shots % 2 ** len(each.sizes) for shots, each in zip(outcomes, self.subproblems, strict=True)]
        return kept, Tally(len(outcomes), outcomes.size)

    def compiled(self, subproblem: Subproblem, device: Any) -> Compilation:
        bits = range(len(subproblem.sizes))
        terms = {tuple(sorted({a, b})): exact(float(subproblem.qubo[a, b])) for a in bits for b in range(a + 1)}
        model = Model("moves", tuple(Decision("move", (bit,), Binary(), bit) for bit in bits), without_zeros(terms))
        compilation = Compilation(model, self._options(device))
        no_moves = (0,) * len(compilation.ansatz.plan.registers)
        compilation.ansatz = warm_started(compilation.ansatz, no_moves, self.layers.warm_start)
        return compilation


class OneHotJob(QuboJob):
    """QAOA with a Grover mixer on each register. On a device they stand in a chain of their strongest couplings."""

    @cached_property
    def _chained(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """In the chains' order: the QUBOs, the registers' sizes, and what a choice of each adds to an outcome."""
        count, shape = len(self.subproblems), (len(self.subproblems), self.width)
        qubos = np.zeros((count, CHOICES * self.width, CHOICES * self.width))
        sizes, strides = np.full(shape, CHOICES), np.zeros(shape, int)
        for row, (qubo, own, _) in enumerate(self.subproblems):
            used = CHOICES * len(own)
            is_choice = (np.arange(CHOICES) < np.array(own)[:, None]).ravel()
            lower = np.where(is_choice & is_choice[:, None], np.tril(qubo[:used, :used]), 0)
            whole = lower + np.tril(lower, -1).T
            order = _strongest_chain(np.abs(whole).reshape(len(own), CHOICES, -1, CHOICES).sum(axis=(1, 3)).tolist())
            rows = (CHOICES * np.array(order)[:, None] + np.arange(CHOICES)).ravel()
            qubos[row, :used, :used] = whole[rows][:, rows]
            sizes[row, : len(own)], strides[row, : len(own)] = np.array([own, _strides(own)])[:, order]
        return qubos, sizes, strides

    def parts(self) -> Parts:
        from qdsl.compiler.circuits.templates import Registers

        (qubos, sizes, _), (gamma, beta) = self._chained, self._angles
        template = Registers(self.width, tuple(beta))
        return Parts(template, template.angles(qubos, sizes, gamma))

    def guesses(self, shots: int, random: np.random.Generator) -> np.ndarray:
        qubos, sizes, _ = self._chained
        if len(self.layers.gamma):
            choices = chosen(choice_chances(qubos, sizes, *self._angles), shots, random)
        else:
            choices = random.integers(sizes[:, None], size=(len(qubos), shots, self.width))
        return np.asarray(choices @ CHOICES ** np.arange(self.width))

    def take(self, outcomes: np.ndarray) -> tuple[list[np.ndarray], Tally]:
        _, sizes, strides = self._chained
        choices = outcomes[:, :, None] // CHOICES ** np.arange(self.width) % CHOICES
        numbers, are_valid = (choices * strides[:, None]).sum(axis=2), (choices < sizes[:, None]).all(axis=2)
        kept = [own[is_valid] for own, is_valid in zip(numbers, are_valid, strict=True)]
        return kept, Tally(len(kept), int(are_valid.sum()))

    def compiled(self, subproblem: Subproblem, device: Any) -> Compilation:
        qubo, sizes, _ = subproblem
        rows = [register * CHOICES + choice for register, size in enumerate(sizes) for choice in range(size)]
        terms = {
            tuple(sorted({a, b})): exact(float(qubo[rows[a], rows[b]]))
            for a in range(len(rows))
            for b in range(a + 1)
            if a == b or rows[a] // CHOICES != rows[b] // CHOICES
        }
        decisions = tuple(
            Decision("position", (register,), OneHot(tuple(range(size))), sum(sizes[:register]))
            for register, size in enumerate(sizes)
        )
        return Compilation(Model("insertions", decisions, without_zeros(terms)), self._options(device, mixer="grover"))


def _strides(sizes: Sequence[int]) -> list[int]:
    return [math.prod(sizes[:register]) for register in range(len(sizes))]


def _strongest_chain(strengths: list[list[float]]) -> list[int]:
    """The best of the greedy paths, which always go on along the strongest coupling."""

    def grown(first: int) -> list[int]:
        chain, left = [first], [register for register in range(len(strengths)) if register != first]
        while left:
            chain.append(max(left, key=strengths[chain[-1]].__getitem__))
            left.remove(chain[-1])
        return chain

    return max(map(grown, range(len(strengths))), key=lambda chain: sum(strengths[a][b] for a, b in pairwise(chain)))
