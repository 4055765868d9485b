"""Running a transpiled circuit on a BackendV2."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2

from qdsl.backends.aer import run_noisy
from qdsl.errors import BackendError


def run_on_device(circuit: QuantumCircuit, device: Any, shots: int, seed: int) -> dict[str, int]:
    if type(device).__module__.startswith("qiskit_ibm_runtime.fake_provider"):
        return run_noisy(circuit, device.target, shots, seed)
    options = {"seed_simulator": seed} if "seed_simulator" in device.options else {}
    try:
        result = BackendSamplerV2(backend=device, options=options).run([circuit], shots=shots).result()
    except Exception as error:  # a provider may raise anything
        raise BackendError(f"{device.name} failed: {error}") from error
    return result[0].join_data().get_counts()
