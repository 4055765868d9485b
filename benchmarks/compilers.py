"""Each tool's way from a distance matrix to a one-layer circuit for the textbook travelling salesman."""

from collections.abc import Callable
from functools import partial
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import qaoa_ansatz
from qiskit.quantum_info import SparsePauliOp

from benchmarks.workloads import model_text


class Compiler(NamedTuple):
    package: str
    build: Callable[[np.ndarray], QuantumCircuit]


def with_qdsl(dist: np.ndarray, **options: Any) -> QuantumCircuit:
    import qdsl

    return qdsl.compile(qdsl.parse(model_text("tsp_binary"), {"dist": dist}), depth=1, **options).logical_circuit


def with_qiskit_optimization(dist: np.ndarray) -> QuantumCircuit:
    return _one_layer(qiskit_optimization_qubo(dist).to_ising()[0])


def with_fast_ising(dist: np.ndarray) -> QuantumCircuit:
    return _one_layer(fast_ising(qiskit_optimization_qubo(dist)))


def with_opt_mapper(dist: np.ndarray) -> QuantumCircuit:
    from qiskit_addon_opt_mapper import OptimizationProblem
    from qiskit_addon_opt_mapper.converters import OptimizationProblemToQubo

    return _one_layer(OptimizationProblemToQubo().convert(_with_tour(OptimizationProblem(), dist)).to_ising()[0])


def with_qamomile(dist: np.ndarray) -> QuantumCircuit:
    import jijmodeling as jm
    from qamomile.optimization.qaoa import QAOAConverter
    from qamomile.qiskit import QiskitTranspiler

    n = len(dist)
    problem = jm.Problem("tsp")
    d = problem.Float("d", shape=(n, n))
    x = problem.BinaryVar("x", shape=(n, n))
    # The diagonal of d is zero, so the terms with i == j vanish.
    problem += jm.sum(jm.product(n, n, n), lambda t, i, j: d[i, j] * x[t, i] * x[(t + 1) % n, j])
    problem += problem.Constraint("one_city", lambda t: x[t, :].sum() == 1, domain=n)
    problem += problem.Constraint("one_visit", lambda i: x[:, i].sum() == 1, domain=n)
    instance = problem.eval({"d": dist.astype(float)})
    return QAOAConverter(instance).transpile(QiskitTranspiler(), p=1).quantum_circuit


def qiskit_optimization_qubo(dist: np.ndarray) -> Any:
    from qiskit_optimization import QuadraticProgram
    from qiskit_optimization.converters import QuadraticProgramToQubo

    return QuadraticProgramToQubo().convert(_with_tour(QuadraticProgram(), dist))


def fast_ising(qubo: Any) -> SparsePauliOp:
    """The operator of `to_ising`, which spends its time adding Pauli terms one by one."""
    fields = -qubo.objective.linear.to_array() / 2
    terms = []
    for (i, j), value in qubo.objective.quadratic.to_dict().items():
        fields[i] -= value / 4
        fields[j] -= value / 4
        if i != j:
            terms.append(("ZZ", [i, j], value / 4))
    terms += [("Z", [i], value) for i, value in enumerate(fields) if value]
    return SparsePauliOp.from_sparse_list(terms, len(fields))


def _with_tour(problem: Any, dist: np.ndarray) -> Any:
    """qiskit-optimization and opt-mapper share this interface. Their own `Tsp` assumes two-way distances."""
    n, lengths = len(dist), dist.tolist()
    problem.binary_var_list(n * n)
    legs = list(permutations(range(n), 2))
    problem.minimize(quadratic={(t * n + i, (t + 1) % n * n + j): lengths[i][j] for t in range(n) for i, j in legs})
    for k in range(n):
        problem.linear_constraint({k * n + i: 1 for i in range(n)}, "==", 1)
        problem.linear_constraint({t * n + k: 1 for t in range(n)}, "==", 1)
    return problem


def _one_layer(operator: SparsePauliOp) -> QuantumCircuit:
    circuit = qaoa_ansatz(operator, reps=1)
    circuit.measure_all()
    return circuit


COMPILERS = {
    "qdsl": Compiler("qdsl", with_qdsl),
    "qdsl, penalty": Compiler("qdsl", partial(with_qdsl, strategy="penalty", reduce=False)),
    "qiskit-optimization, fast to_ising": Compiler("qiskit_optimization", with_fast_ising),
    "qamomile": Compiler("qamomile", with_qamomile),
    "qiskit-optimization": Compiler("qiskit_optimization", with_qiskit_optimization),
    "opt-mapper": Compiler("qiskit_addon_opt_mapper", with_opt_mapper),
}
