"""Backends that answer at once: Aer, with or without a device's noise, and any other BackendV2."""

from copy import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qdsl._support.errors import BackendError
from qdsl.running.backends.backend import Counts, Submission, counts_of

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@dataclass(frozen=True)
class Ideal:
    """Aer's state vector. Under the names `subspace` and `auto`, a run may sample its plan and build no circuit."""

    name: str
    device = None
    is_hardware = False

    def check(self, circuit: "QuantumCircuit", shots: int) -> None:
        from qdsl.running.backends import aer

        aer.check_memory(circuit.num_qubits)

    def run(self, submission: Submission) -> list[Counts]:
        from qdsl.running.backends import aer

        return [aer.run_ideal(circuit, submission.shots, seed) for circuit, seed in _seeded(submission)]


@dataclass(frozen=True)
class MatrixProduct:
    """Aer's matrix product state, which warns where its bond limit made it approximate."""

    bond_limit: int
    name = "aer_mps"
    device = None
    is_hardware = False

    def check(self, circuit: "QuantumCircuit", shots: int) -> None:
        from qdsl.running.backends import mps

        mps.check(circuit, self.bond_limit)

    def run(self, submission: Submission) -> list[Counts]:
        from qdsl.running.backends import mps

        return [mps.run(circuit, self.bond_limit, submission.shots, seed) for circuit, seed in _seeded(submission)]


@dataclass(frozen=True)
class FakeDevice:
    """Aer, with the noise of a device's calibration. A job with bindings has the same noise, a part at a time."""

    name: str
    device: Any
    is_hardware = False

    def __reduce__(self) -> tuple[Any, ...]:
        """A fake that has run holds a simulator, which it makes again when it needs one."""
        device = copy(self.device)
        device.sim = None
        return FakeDevice, (self.name, device)

    def check(self, circuit: "QuantumCircuit", shots: int) -> None:
        from qdsl.running.backends import aer

        aer.check_noisy(aer.without_idle_qubits(circuit)[0], shots)

    def run(self, submission: Submission) -> list[Counts]:
        from qdsl.running.backends import aer

        target = self.device.target
        if submission.bindings is not None:
            from qdsl.running.backends import trajectories

            return trajectories.run(submission, target)
        return [aer.run_noisy(circuit, target, submission.shots, seed) for circuit, seed in _seeded(submission)]


@dataclass(frozen=True)
class OtherDevice:
    """Any BackendV2, through Qiskit's own Sampler."""

    name: str
    device: Any
    is_hardware = False

    def check(self, circuit: "QuantumCircuit", shots: int) -> None:
        """Qiskit has no way to ask a provider."""

    def run(self, submission: Submission) -> list[Counts]:
        from qiskit.primitives import BackendSamplerV2

        seeding = {"seed_simulator": submission.seed} if "seed_simulator" in self.device.options else {}
        try:
            sampler = BackendSamplerV2(backend=self.device, options=seeding)
            result = sampler.run(submission.pubs, shots=submission.shots).result()
        except Exception as error:  # a provider may raise anything
            raise BackendError(f"{self.name} failed: {error}") from error
        return counts_of(result)


def _seeded(submission: Submission) -> list[tuple["QuantumCircuit", int]]:
    """Aer seeds shot k with seed + k, so neighbouring seeds would share their noise."""
    bound = submission.circuits
    if submission.bindings is not None:
        bound = [circuit.assign_parameters(row) for circuit, rows in submission.pubs for row in rows]
    return [(each, submission.seed + number * submission.shots) for number, each in enumerate(bound)]
