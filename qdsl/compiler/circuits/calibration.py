"""Reading a device's calibration: which couplers work, and a circuit's fidelity and time."""

import math
from collections.abc import Sequence
from statistics import median
from typing import Any

from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import Target

DEAD_ERROR = 0.5
DEFAULT_REPETITION_DELAY = 250e-6
JOB_OVERHEAD_SECONDS = 2.0


def error_of(properties: Any) -> float | None:
    return getattr(properties, "error", None)


def has_noise(target: Target) -> bool:
    """Whether it gives the error of any gate."""
    return any(error_of(each) for placements in target.values() for each in placements.values())


def _error(properties: Any, otherwise: float = 0.0) -> float:
    error = error_of(properties)
    return otherwise if error is None else error


def _error_cost(error: float) -> float:
    """Minus the log of the fidelity, so that the costs of a circuit's gates add up."""
    return -math.log1p(-min(error, 1 - 1e-9))


def assumed_errors(target: Target) -> dict[str, float]:
    """For a gate with no calibration, by name: the median where it works, or else that of the gates like it."""
    known = {
        name: [error for error in map(error_of, placements.values()) if error is not None and error < DEAD_ERROR]
        for name, placements in target.items()
    }
    couplers = [name for name, placements in target.items() if any(len(qubits or ()) == 2 for qubits in placements)]
    alike = dict.fromkeys(couplers, [error for name in couplers for error in known[name]]) | {"rx": known.get("sx", [])}
    return {name: median(errors or alike.get(name) or [0.0]) for name, errors in known.items()}


def placement_cost(properties: Any, assumed: float = 0.0) -> float:
    """What one use of a gate or readout adds to a circuit's expected errors."""
    return _error_cost(_error(properties, assumed))


def log_fidelity(circuit: QuantumCircuit, target: Target) -> float:
    """The log of the chance that no gate and no readout errs. Decay on idle qubits is left out."""
    index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    placements, assumed = dict(target.items()), assumed_errors(target)
    errors = (
        _error(
            placements.get(gate.name, {}).get(tuple(index[qubit] for qubit in gate.qubits)),
            assumed.get(gate.name, 0.0),
        )
        for gate in circuit.data
    )
    return -sum(map(_error_cost, errors))


def decay_rate(target: Target, qubit: int) -> float:
    """Errors a second on an idle qubit: the chance of X, Y or Z that its T1 and T2 amount to."""
    properties = target.qubit_properties[qubit] if target.qubit_properties else None
    t1, t2 = (getattr(properties, name, None) or math.inf for name in ("t1", "t2"))
    return 1 / (4 * t1) + 1 / (2 * min(t2, 2 * t1))


def expected_error(circuit: QuantumCircuit, target: Target) -> float:
    """How many errors a shot can expect: from gates, from readout, and from the decay of qubits that wait.

    Gates run as late as they can, as on IBM's devices, and a qubit does not decay before its first gate.
    """
    index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    placements, assumed = dict(target.items()), assumed_errors(target)
    known: dict[tuple[str, Any], tuple[list[int], float, float]] = {}
    before_end: dict[int, float] = {}  # when each qubit's earliest gate so far starts
    waits, total = [0.0] * circuit.num_qubits, 0.0
    for gate in reversed(circuit.data):
        if (key := (gate.name, gate.qubits)) not in known:
            qubits = [index[qubit] for qubit in gate.qubits]
            properties = placements.get(gate.name, {}).get(tuple(qubits))
            cost = _error_cost(_error(properties, assumed.get(gate.name, 0.0)))
            known[key] = qubits, cost, 0.0 if gate.name == "measure" else getattr(properties, "duration", None) or 0.0
        qubits, cost, duration = known[key]
        total += cost
        end = max([before_end.get(qubit, 0.0) for qubit in qubits], default=0.0)
        for qubit in qubits:
            waits[qubit] += end - before_end.get(qubit, end)
            before_end[qubit] = end + duration
    return total + sum(wait * decay_rate(target, qubit) for qubit, wait in enumerate(waits) if wait)


def qpu_seconds(circuit: QuantumCircuit, device: Any, shots: int) -> float | None:
    return job_seconds([circuit], [shots], device)


def job_seconds(circuits: Sequence[QuantumCircuit], shots: Sequence[int], device: Any) -> float | None:
    """Each shot takes its circuit's duration and the pause after it. None if the device gives no durations."""
    try:
        durations = [circuit.estimate_duration(device.target) for circuit in circuits]
    except QiskitError:
        return None
    configuration = device.configuration() if hasattr(device, "configuration") else None
    pause = getattr(configuration, "default_rep_delay", None) or DEFAULT_REPETITION_DELAY
    return JOB_OVERHEAD_SECONDS + sum(count * (each + pause) for count, each in zip(shots, durations, strict=True))
