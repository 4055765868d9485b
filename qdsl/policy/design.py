"""The circuit that training gets: the plain plan, or one that suits its rules or its device better."""

from dataclasses import replace
from typing import Any

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.options.bundle import Options
from qdsl.policy.depth import for_rare_states
from qdsl.policy.diagrams import noted, weigh_diagrams
from qdsl.running.compilation import Design


def trained_design(plain: Ansatz, options: Options, device: Any, tries_diagrams: bool = True) -> Design:
    weighed = weigh_diagrams(plain, options.plan) if tries_diagrams else ""
    note, rivals = (weighed, []) if isinstance(weighed, str) else ("", [("feasible", weighed)])
    if device is not None:
        from qdsl.compiler.circuits.calibration import has_noise  # these import Qiskit
        from qdsl.policy.device import adapt

        if has_noise(device.target):
            ansatz, trials = adapt(plain, options, device, rivals)
            return Design(ansatz, trials=tuple(trials), is_adapted=bool(trials))
    if not isinstance(weighed, str):
        return Design(replace(plain, plan=weighed))
    deepened = plain if device is not None else for_rare_states(plain, options.plan, not options.layers.depth)
    return Design(noted(deepened, note))
