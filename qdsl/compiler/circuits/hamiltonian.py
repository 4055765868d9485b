"""A plan as one operator."""

from fractions import Fraction

from qiskit.quantum_info import SparsePauliOp

from qdsl.compiler.ir.ansatz import z_terms
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.plan.penalties import slack_free
from qdsl.model.polynomial import Poly, total, variable


def energy_polynomial(plan: Plan) -> Poly | None:
    """Cost plus weighted violation, raised outside the registers so that its least value anywhere is optimal."""
    outside = total(register.violation() for register in plan.registers)
    for register in plan.feasible_registers:
        for rule in register.valid.rules:
            if register.valid.reads_flags or (penalty := slack_free(rule)) is None:
                return None
            outside.accumulate(
                penalty.poly.substitute(dict(enumerate(map(variable, register.qubits))).get), Fraction(1, penalty.least)
            )
    inside = (plan.whole_cost or plan.cost) + plan.violation * plan.weight
    least, most = inside.extremes()
    return inside + outside * (most - least + 1)


def hamiltonian(plan: Plan) -> SparsePauliOp | None:
    """None where the cost reads scratch, or a diagram keeps a rule whose penalty would need slack."""
    if plan.sources or (energy := energy_polynomial(plan)) is None:
        return None
    terms = [("Z" * len(qubits), qubits, value) for qubits, value in z_terms(energy).items()]
    return SparsePauliOp.from_sparse_list(terms, plan.width)
