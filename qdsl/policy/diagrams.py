"""Whether `auto` keeps a model's open rules in the initial state and mixer."""

import math
from dataclasses import replace

from qdsl._support import limits
from qdsl._support.errors import LimitError
from qdsl.compiler.circuits.layers import build_circuit_ir
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.plan.planner import make_plan
from qdsl.options.stages import DEFAULT_DEPTH, PlanOptions
from qdsl.policy import thresholds


def better_with_diagrams(plain: Ansatz, options: PlanOptions) -> Ansatz | None:
    """It compares counts of gates and of states, and never looks at the objective's values."""
    plan = plain.plan
    is_open = replace(options, reduce=True) == PlanOptions() and not plain.multi_angle
    if not (is_open and plan.violation) or plan.pinned_penalties or plan.states > thresholds.MOST_STATES_TO_ABSORB:
        return None
    rival = with_diagrams(plan, options)
    if rival is None or rival.states > thresholds.MOST_ABSORBED_STATES:
        return None
    return replace(plain, plan=rival) if lead(plan, rival) >= thresholds.LEAST_DIAGRAM_LEAD else None


def with_diagrams(plan: Plan, options: PlanOptions) -> Plan | None:
    """Each rule whose diagram fits goes into a register, and the others stay as they were. None if none does."""
    try:
        rival = make_plan(plan.model, options, tries_diagrams=True)
    except LimitError:
        return None
    return replace(rival, strategy="feasible") if rival.states < plan.states else None


def lead(plain: Plan, rival: Plan) -> float:
    """Amplitude amplification's layers to gather the shots on the rival's states, over those that its gates buy."""
    with limits.raised({"gates": limits.DEFAULTS["gates"]}):
        own, other = (build_circuit_ir(Ansatz(each, DEFAULT_DEPTH)).cx_count for each in (plain, rival))
    return math.sqrt(plain.states / rival.states) * own / max(1, other)
