"""A model's plan with `auto` resolved, whatever the device and the depth."""

from dataclasses import replace

from qdsl.compiler.ir.mixers.table import mixers_for
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.plan.planner import make_plan
from qdsl.model.model import Model
from qdsl.options.stages import PlanOptions
from qdsl.policy import thresholds


def plain_plan(model: Model, options: PlanOptions, caps_penalties: bool = False, tries_diagrams: bool = False) -> Plan:
    plan = make_plan(model, options, caps_penalties, tries_diagrams)
    if options.mixer == "auto" and plan.states <= _most_states_for_global(plan):
        return replace(plan, mixers=mixers_for(plan.registers, "global"))
    return plan


def _most_states_for_global(plan: Plan) -> int:
    if any(decision.route and decision.route.skippable for decision in plan.model.decisions):
        return thresholds.MOST_OPTIONAL_STATES_FOR_GLOBAL
    return thresholds.MOST_TRIP_STATES_FOR_GLOBAL if plan.returns else 0
