"""A plan as one operator."""

from qiskit.quantum_info import SparsePauliOp

from qdsl.compiler.ir.ansatz import z_terms
from qdsl.compiler.ir.plan import Plan
from qdsl.model.polynomial import Poly, total


def energy_polynomial(plan: Plan) -> Poly:
    """Cost plus weighted violation, raised outside the registers so that its least value anywhere is optimal."""
    inside = (plan.whole_cost or plan.cost) + plan.violation * plan.weight
    least, most = inside.extremes()
    return inside + total(register.violation() for register in plan.registers) * (most - least + 1)


def hamiltonian(plan: Plan) -> SparsePauliOp:
    terms = [("Z" * len(qubits), qubits, value) for qubits, value in z_terms(energy_polynomial(plan)).items()]
    return SparsePauliOp.from_sparse_list(terms, plan.width)
