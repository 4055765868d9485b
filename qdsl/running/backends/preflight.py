"""What IBM would refuse after hours in the queue. The client's Sampler checks none of it."""

from collections import Counter
from typing import Any

from qiskit import QuantumCircuit
from qiskit_ibm_runtime.exceptions import IBMInputValueError
from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

from qdsl._support.errors import LimitError, QdslError
from qdsl.running.backends.backend import Submission

# IBM's documented limits; the client does not know them.
MOST_EXECUTIONS = 10_000_000
MOST_GATES = {"two-qubit": 5_000_000, "rz": 30_000_000, "sx": 20_000_000}
MOST_QPU_SECONDS = 3 * 3600


def check_shots(executions: int) -> None:
    if executions > MOST_EXECUTIONS:
        raise LimitError(f"the job has {executions:,} shots, and IBM allows {MOST_EXECUTIONS:,}", "lower --shots")


def check_job(submission: Submission, device: Any) -> None:
    circuits, shots = submission.circuits, submission.shots
    check_shots(sum(submission.runs) * shots)
    for circuit in circuits:
        _check_instructions(circuit, device, has_bindings=submission.bindings is not None)
        gates = Counter(circuit.count_ops()) + Counter({"two-qubit": circuit.num_nonlocal_gates()})
        for name, most in MOST_GATES.items():
            if gates[name] > most:
                cause = f"the circuit has {gates[name]:,} {name} gates, and IBM allows {most:,}"
                raise LimitError(cause, "lower --depth, or make the model smaller")
    pause = getattr(device.configuration(), "default_rep_delay", None) or 0
    durations = (pause + circuit.estimate_duration(device.target) for circuit in circuits)
    seconds = shots * sum(runs * duration for runs, duration in zip(submission.runs, durations, strict=True))
    if seconds > MOST_QPU_SECONDS:
        cause = f"the job needs about {seconds:,.0f} QPU seconds, and IBM allows {MOST_QPU_SECONDS:,}"
        raise LimitError(cause, "lower --shots")


def _check_instructions(circuit: QuantumCircuit, device: Any, has_bindings: bool) -> None:
    refusal = f"{device.name} cannot run the circuit, so nothing was submitted"
    if circuit.parameters and not has_bindings:
        raise QdslError(f"{refusal}: its angles have no values", "bind them first")
    try:
        validate_isa_circuits([circuit], device.target)  # which covers the range of bound rzz angles
    except IBMInputValueError as error:
        reason = error.message.partition(" Circuits that do not match")[0]
        raise QdslError(f"{refusal}: {reason}", "compile it for this device") from None
