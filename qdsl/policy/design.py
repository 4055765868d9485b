"""The circuit that training gets: the plain plan, or a better one for the device or for rare valid states."""

from typing import Any

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.options.bundle import Options
from qdsl.policy.depth import for_rare_states
from qdsl.running.compilation import Design


def trained_design(plain: Ansatz, options: Options, device: Any) -> Design:
    if device is None:
        return Design(for_rare_states(plain, options.plan, is_depth_open=not options.layers.depth))
    from qdsl.compiler.circuits.calibration import has_noise  # these import Qiskit
    from qdsl.policy.device import adapt

    if not has_noise(device.target):
        return Design(plain)
    ansatz, trials = adapt(plain, options, device)
    return Design(ansatz, trials=tuple(trials), is_adapted=bool(trials))
