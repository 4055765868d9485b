"""The circuit that some angles were made for, as results and files describe it."""

import hashlib
from dataclasses import dataclass

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.scales import cost_scales, mixer_scale
from qdsl.options.stages import PlanOptions


@dataclass(frozen=True)
class AnglesFor:
    """The circuit that some angles were made for. Results and decoder files hold it as `angles_for`."""

    ansatz: str
    depth: int
    options: PlanOptions  # as the user gave them
    adapted: bool  # whether the plan was then chosen for a device
    strategy: str  # of that plan
    mixers: list[str]  # each kind of register with its mixer
    cost_scales: list[float]  # for gamma, and for mu
    mixer_scale: float
    fingerprint: str  # of the plan, with its data
    warm: bool = False  # whether the circuit was tilted toward a start
    capped: bool = False  # whether its steep penalties were
    truncated: bool = False  # whether it was a tour in insertion code, with a part of its cost


def describe_circuit(ansatz: Ansatz, options: PlanOptions, adapted: bool) -> AnglesFor:
    plan, name = ansatz.plan, "multi-angle" if ansatz.multi_angle else "qaoa"
    scales = cost_scales(plan), mixer_scale(plan)
    described = plan.strategy, mixer_names(plan), *scales, fingerprint(plan)
    return AnglesFor(
        name, ansatz.depth, options, adapted, *described, capped=plan.is_capped, truncated=plan.is_truncated
    )


def mixer_names(plan: Plan) -> list[str]:
    pairs = zip(plan.registers, plan.mixers, strict=True)
    return sorted({f"{mixer} on {type(register).__name__}" for register, mixer in pairs})


def fingerprint(plan: Plan) -> str:
    digest = hashlib.sha256(repr((plan.registers, tuple(map(str, plan.mixers)), len(plan.oracles))).encode())
    for generator in plan.generators:
        digest.update(" ".join(f"{monomial}{value}" for monomial, value in sorted(generator.items())).encode())
    return digest.hexdigest()[:16]
