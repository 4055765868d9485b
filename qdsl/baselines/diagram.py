"""Exact decision diagrams of a model's rules: they draw valid answers however rare, or prove that there is none."""

from dataclasses import replace

import numpy as np

from qdsl._support.errors import InfeasibleError, QdslError
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.readout import read_values
from qdsl.compiler.ir.states.uniform import uniform_states
from qdsl.compiler.plan.encoding import least_qubits
from qdsl.compiler.plan.planner import make_plan
from qdsl.model.model import Model
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly
from qdsl.options.stages import PlanOptions

# Beyond these, planning alone takes seconds. A route's rules grow with the cube of its stops.
MOST_QUBITS, MOST_ROUTE_QUBITS = 1000, 200


def _rules_plan(model: Model) -> Plan | InfeasibleError | None:
    """Of the hard rules alone, however the user wants them enforced. None where a diagram is too wide."""
    has_route = any(decision.route for decision in model.decisions)
    if least_qubits(model) > (MOST_ROUTE_QUBITS if has_route else MOST_QUBITS):
        return None
    families = tuple(replace(family, via=None, weight=None) for family in model.constraints)
    rules = replace(model, constraints=families, objective=Poly(), preferences=())
    try:
        return make_plan(rules, PlanOptions("feasible", "grover", reduce=False))
    except InfeasibleError as proof:
        return proof
    except QdslError:
        return None


def refuse_if_empty(model: Model) -> None:
    if isinstance(proof := _rules_plan(model), InfeasibleError):
        raise proof


def drawn_objectives(model: Model, count: int, random: np.random.Generator) -> list[Number] | None:
    """Each encoding of a valid answer is as likely as any other. The judge prices them."""
    plan = _rules_plan(model)
    if not isinstance(plan, Plan) or not all(register.diagram_width for register in plan.feasible_registers):
        return None
    bits = np.vstack([uniform_states(register, count, random) for register in plan.registers])
    answers = (read_values(model, plan.readout, np.flatnonzero(column).tolist()) for column in bits.T)
    verdicts = (model.judge(values) for values in answers if values is not None)
    return [verdict.objective for verdict in verdicts if verdict.feasible]
