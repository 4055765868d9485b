"""Counts for a compilation's angles, from its backend or from the subspace simulator."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from qdsl._support import limits
from qdsl._support.errors import LimitError
from qdsl.compiler.circuits.circuit_ir import CircuitIR
from qdsl.compiler.ir.angles import Angles
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.options.bundle import Options
from qdsl.results.decoder import Decoder
from qdsl.running.backends.backend import Counts, Submission
from qdsl.running.backends.receipts import Receipt
from qdsl.running.budget import Metered
from qdsl.simulate import memory
from qdsl.simulate.simulator import Simulator

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

WAY_OUT = "run it on a device (--backend ibm_NAME), sample it approximately (--backend aer_mps)"


class Runnable(Protocol):
    """What sampling needs of a `Compilation`, which itself samples when it trains on a backend."""

    ansatz: Ansatz
    options: Options
    backend: Metered
    given_angles: Angles | None

    @property
    def shots(self) -> int: ...

    @property
    def sampler(self) -> str: ...

    @property
    def circuit_ir(self) -> CircuitIR: ...

    @property
    def logical_circuit(self) -> "QuantumCircuit": ...

    @property
    def longest_circuit(self) -> "QuantumCircuit": ...

    @property
    def simulator(self) -> Simulator: ...

    @property
    def decoder(self) -> Decoder: ...

    def bind(self, angles: Angles) -> "QuantumCircuit": ...


def backend_name(compilation: Runnable) -> str:
    """The name of what samples, with `auto` resolved."""
    return compilation.sampler


def holds_state(compilation: Runnable) -> bool:
    """Whether the samples come from the exact state, on this machine."""
    return compilation.backend.device is None and compilation.backend.name in ("auto", "aer", "subspace")


def check_runnable(compilation: Runnable, shots: int | None = None) -> None:
    """Refuse now what the backend would refuse after the wait for training."""
    backend, ansatz, shots = compilation.backend, compilation.ansatz, shots or compilation.shots
    if backend.device is not None:
        anywhere = ansatz.to_angles(np.full((ansatz.depth, ansatz.slots), 0.1))
        backend.check(compilation.bind(compilation.given_angles or anywhere), shots)
    elif backend_name(compilation) != "subspace":
        backend.check(compilation.logical_circuit, shots)
    else:
        check_state_fits(ansatz, WAY_OUT)


def job_price(compilation: Runnable, shots: int, circuits: int = 1) -> float:
    """The same at any angles, so that a run costs what was forecast before training."""
    if compilation.backend.device is None:
        return 0.0
    job = Submission([compilation.longest_circuit], shots, 0, bindings=[np.empty((circuits, 0))])
    return compilation.backend.price(job)


def check_state_fits(ansatz: Ansatz, way_out: str) -> None:
    plan = ansatz.plan
    try:
        memory.check_fits(plan)
    except LimitError as error:
        most = limits.current()["states"]
        holds = f", and the simulator holds the states of {most.bit_length() - 1}" if plan.states > most else ""
        cause = f"the circuit's state has {plan.width} qubits{holds}: {error.cause}"
        raise LimitError(cause, f"{way_out}, {error.repair}") from None


def sample(
    compilation: Runnable, angles: Angles, shots: int, seed: int, receipt: Receipt | None = None, wait: bool = True
) -> Counts:
    """Empty for a job that is left in a queue."""
    is_last = (compilation.options.warm.rounds or 1) == 1
    counts = sample_each(compilation, [angles], shots, seed, receipt, wait, is_last)
    return counts[0] if counts else {}


def sample_each(
    compilation: Runnable,
    batch: Sequence[Angles],
    shots: int,
    seed: int,
    receipt: Receipt | None = None,
    wait: bool = True,
    is_last: bool = False,
) -> list[Counts]:
    """One job, with a circuit for each set of angles."""
    backend = compilation.backend
    if backend.device is None and backend_name(compilation) == "subspace":
        matrices = map(compilation.ansatz.to_matrix, batch)
        counts = [compilation.simulator.sample(each, shots, seed + number) for number, each in enumerate(matrices)]
    else:
        job = Submission([compilation.bind(angles) for angles in batch], shots, seed, receipt, wait)
        counts = backend.run(job, at_least=job_price(compilation, shots, len(batch)), is_last=is_last)
    if receipt and not backend.is_hardware:  # with no queue to leave the job in, the receipt gets the counts at once
        receipt.counts = counts
        receipt.create()
    return counts
