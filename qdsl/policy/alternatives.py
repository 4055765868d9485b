"""The alternatives that `explain` lists: the circuit's cost with one family of constraints enforced another way."""

from collections.abc import Iterator
from dataclasses import replace

from qdsl._support import limits
from qdsl._support.errors import QdslError
from qdsl.compiler.circuits.circuit_ir import CircuitIR
from qdsl.compiler.circuits.layers import build_circuit_ir
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.plan import Plan
from qdsl.model.grounding import WAYS
from qdsl.model.model import Family
from qdsl.options.stages import PlanOptions
from qdsl.policy.diagrams import most_unasked_nodes
from qdsl.policy.plans import plain_plan
from qdsl.results.explanation import Alternative, Explanation
from qdsl.running.compilation import Compilation

MOST_GATES_TO_COMPARE = 200_000  # over all the circuits that a comparison builds


def explanation_of(circuit: Compilation) -> Explanation:
    """What `explain` says of one circuit."""
    with limits.raised(circuit.options.limits):
        return circuit.explained(compare_ways(circuit.ansatz, circuit.circuit_ir, circuit.options.plan))


def compare_ways(ansatz: Ansatz, circuit_ir: CircuitIR, options: PlanOptions) -> dict[str, list[Alternative]]:
    """By family. Empty for a model so large that the comparison would hold `explain` up."""
    plan = ansatz.plan
    taken: dict[str, list[str]] = {}
    for row in plan.enforcements:
        if row.enforced_by in WAYS:
            taken.setdefault(row.name, []).append(row.enforced_by)
    families = [family for family in plan.model.constraints if family.name in taken]
    allowance = MOST_GATES_TO_COMPARE // (len(WAYS) * len(families) or 1)
    if circuit_ir.size > allowance:
        return {}
    with limits.raised({"gates": 4 * allowance, "terms": 4 * allowance, "diagram_nodes": most_unasked_nodes()}):
        return {
            family.name: [
                _sized(" and ".join(taken[family.name]), True, plan, circuit_ir),
                *_others(ansatz, options, family, taken[family.name]),
            ]
            for family in families
        }


def _others(ansatz: Ansatz, options: PlanOptions, family: Family, taken: list[str]) -> Iterator[Alternative]:
    model = ansatz.plan.model
    for way in WAYS:
        if taken == [way]:
            continue
        constraints = tuple(
            replace(each, via=way, weight=None) if each is family else each for each in model.constraints
        )
        try:
            plan = plain_plan(replace(model, constraints=constraints), options)
            circuit_ir = build_circuit_ir(replace(ansatz, plan=plan))
        except QdslError as error:
            too_wide = f"its diagram has over {limits.current()['diagram_nodes']:,} nodes"
            yield Alternative(way, refused=too_wide if "diagram_nodes" in error.cause else "far larger")
        else:
            yield _sized(way, False, plan, circuit_ir)


def _sized(way: str, chosen: bool, plan: Plan, gates: CircuitIR) -> Alternative:
    width = max((register.diagram_width or 0 for register in plan.feasible_registers), default=0)
    states = plan.states if plan.is_counted else None
    return Alternative(way, chosen, states, gates.width, gates.cx_count, diagram_width=width or None)
