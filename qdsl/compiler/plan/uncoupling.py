"""The plan of the uncoupled control: nothing in it entangles two registers."""

from dataclasses import replace
from fractions import Fraction

from qdsl.compiler.ir.flags import FIRST_FLAG
from qdsl.compiler.ir.mixers.grover import GroverMixer
from qdsl.compiler.ir.mixers.table import mixer_for
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.plan.planner import make_plan
from qdsl.model.polynomial import Poly
from qdsl.options.stages import PlanOptions


def without_diagrams(plan: Plan, options: PlanOptions) -> Plan:
    """A rule that a diagram kept entangles its variables, so in the control it is a penalty."""
    families = tuple(replace(each, via=None) if each.via == "mixer" else each for each in plan.model.constraints)
    strategy = "mixer" if options.strategy in ("auto", "feasible") else options.strategy
    return make_plan(replace(plan.model, constraints=families), replace(options, strategy=strategy))


def uncoupled(plan: Plan) -> Plan:
    """Its layers apply only the one-qubit terms, while its samples are scored on the whole cost."""
    mixers = plan.mixers
    if plan.is_global:
        mixers = tuple(mixer_for(register, GroverMixer()) for register in plan.registers)
    return replace(plan, mixers=mixers, fields=tuple(map(_fields, plan.generators)))


def _fields(poly: Poly) -> Poly:
    """The terms on a single Z, over bits. A flag is computed from many qubits, so its own term goes too."""
    fields = Poly()
    for monomial, coefficient in poly.items():
        share = Fraction(coefficient) * 2 / 2 ** len(monomial)
        fields.accumulate(Poly({(atom,): share for atom in monomial if atom < FIRST_FLAG}))
    return fields
