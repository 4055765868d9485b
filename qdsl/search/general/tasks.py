"""A round's work as tasks for the sampler: a stretch of a chain in simulation, or small models for a backend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qdsl.results.findings import Sample
from qdsl.running.compilation import Compilation
from qdsl.search.general.chains import Chain, Stepper
from qdsl.search.general.circuit import Circuit, compiled
from qdsl.search.packed import Parts
from qdsl.search.sampling import Tally
from qdsl.search.uncoupled import bit_chances, tossed


@dataclass(frozen=True)
class Stretch:
    """Each of its small models follows from the samples of the one before, so it is for simulation alone."""

    stepper: Stepper
    chain: Chain
    uphill: np.ndarray
    stream: tuple[int, ...]

    def simulate(self, random: np.random.Generator) -> tuple[Chain, Tally]:
        chain, models = self.stepper.sampled(self.chain, self.uphill, random)
        return chain, Tally(models, models * self.stepper.shots)

    def compile(self, device: Any) -> Sequence[Compilation]:
        raise TypeError("a stretch has no circuits ahead of its samples")

    def read(self, samples: Sequence[Sequence[Sample]]) -> Chain:
        raise TypeError("a stretch has no circuits ahead of its samples")


@dataclass(frozen=True)
class OneCircuit:
    """For Aer, and its controls. It keeps the outcome of each shot."""

    qubo: np.ndarray
    circuit: Circuit
    shots: int
    stream: tuple[int, ...]

    def simulate(self, random: np.random.Generator) -> tuple[np.ndarray, Tally]:
        return _control_shots(self.qubo[None], self.circuit, self.shots, random)[0], Tally(1, self.shots)

    def compile(self, device: Any) -> Sequence[Compilation]:
        return [compiled(self.qubo, self.circuit, device)]

    def read(self, samples: Sequence[Sequence[Sample]]) -> np.ndarray:
        outcomes = [sum(bit << move for move, bit in enumerate(sample.values)) for sample in samples[0]]
        return np.repeat(np.array(outcomes, np.int64), [sample.count for sample in samples[0]])


@dataclass(frozen=True)
class Job:
    """For a device. A model of fewer moves leaves qubits uncoupled and unread, so that one template serves all."""

    qubos: Sequence[np.ndarray]
    circuit: Circuit
    size: int
    stream: tuple[int, ...]

    def parts(self) -> Parts:
        from qdsl.compiler.circuits.templates import Bits

        template = Bits(self.size, is_chain=False, tilt=self.circuit.tilt, beta=tuple(self.circuit.beta.tolist()))
        return Parts(template, template.angles(self._padded(), self.circuit.gamma.tolist()))

    def _padded(self) -> np.ndarray:
        padded = np.zeros((len(self.qubos), self.size, self.size))
        for room, qubo in zip(padded, self.qubos, strict=True):
            room[: len(qubo), : len(qubo)] = qubo
        return padded

    def guesses(self, shots: int, random: np.random.Generator) -> np.ndarray:
        return _control_shots(self._padded(), self.circuit, shots, random)

    def take(self, outcomes: np.ndarray) -> tuple[list[np.ndarray], Tally]:
        kept = [shots % 2 ** len(qubo) for shots, qubo in zip(outcomes, self.qubos, strict=True)]
        return kept, Tally(len(outcomes), outcomes.size)


def _control_shots(qubos: np.ndarray, circuit: Circuit, shots: int, random: np.random.Generator) -> np.ndarray:
    if not len(circuit.gamma):
        return random.integers(2 ** qubos.shape[1], size=(len(qubos), shots))
    return tossed(bit_chances(qubos, circuit.tilt, circuit.gamma.tolist(), circuit.beta.tolist()), shots, random)
