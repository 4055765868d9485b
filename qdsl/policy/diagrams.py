"""Whether `auto` keeps a model's open rules in the initial state and mixer."""

import math
from dataclasses import replace

from qdsl._support import limits
from qdsl._support.errors import LimitError
from qdsl.compiler.circuits.layers import build_circuit_ir
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.plan import Plan
from qdsl.options.stages import DEFAULT_DEPTH, PlanOptions
from qdsl.policy import thresholds
from qdsl.policy.plans import plain_plan


def weigh_diagrams(plain: Ansatz, options: PlanOptions) -> Plan | str:
    """The plan with diagrams where it wins for the same gates; else why not, or nothing where the user has chosen.

    It compares counts of gates and of states, and never looks at the objective's values.
    """
    plan = plain.plan
    is_open = replace(options, reduce=True) == PlanOptions() and not plain.multi_angle
    if not (is_open and plan.violation) or plan.pinned_penalties:
        return ""
    if plan.states > thresholds.MOST_STATES_TO_ABSORB:
        return "on so many states `auto` tries no diagram, as --strategy feasible would"
    if all(row.enforced_by not in ("penalty", "oracle") or row.name in _chosen(plan) for row in plan.enforcements):
        return ""
    rival = with_diagrams(plan, options)
    if rival is None or (rival.states == plan.states and rival.violation):
        return f"its decision diagram is too wide for {most_unasked_nodes():,} nodes"
    if rival.states > thresholds.MOST_ABSORBED_STATES:
        return "a diagram would hold too many valid states to train quickly"
    if lead(plan, rival) < thresholds.LEAST_DIAGRAM_LEAD:
        return "a diagram would keep it, but its gates buy more as further layers"
    return replace(rival, strategy="feasible")


def most_unasked_nodes() -> int:
    """For a diagram that is only compared."""
    return min(limits.current()["diagram_nodes"], thresholds.MOST_UNASKED_NODES)


def with_diagrams(plan: Plan, options: PlanOptions) -> Plan | None:
    """Each rule whose diagram fits goes into a register, and the others stay as they were."""
    try:
        with limits.raised({"diagram_nodes": most_unasked_nodes()}):
            return plain_plan(plan.model, options, tries_diagrams=True)
    except LimitError:
        return None


def lead(plain: Plan, rival: Plan) -> float:
    """Amplitude amplification's layers to gather the shots on the rival's states, over those that its gates buy."""
    try:
        own, other = (build_circuit_ir(Ansatz(each, DEFAULT_DEPTH)).cx_count for each in (plain, rival))
    except LimitError:
        return 0.0
    return math.sqrt(plain.states / rival.states) * own / max(1, other)


def noted(plain: Ansatz, note: str) -> Ansatz:
    """With the note on each row that `auto` left out of the mixer."""
    if not note:
        return plain
    chosen = _chosen(plain.plan)
    rows = tuple(
        replace(row, why=f"{row.why}; {note}")
        if row.enforced_by in ("penalty", "oracle") and row.name not in chosen
        else row
        for row in plain.plan.enforcements
    )
    return replace(plain, plan=replace(plain.plan, enforcements=rows))


def _chosen(plan: Plan) -> set[str]:
    """The rules whose way the model settles."""
    return {each.name for each in plan.model.constraints if each.via} | {each.name for each in plan.model.preferences}
