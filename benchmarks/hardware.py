"""Circuit sizes on a device beside the standard route, and the optimum's share under a device's noise."""

import argparse
from math import factorial

import numpy as np
from qiskit import transpile
from qiskit.circuit.library import qaoa_ansatz
from qiskit_ibm_runtime.fake_provider import FakeFez

import qdsl
from benchmarks.report import duration, print_table, timed
from benchmarks.tour_controls import CONTROLS, control_shares
from benchmarks.workloads import MODELS, random_distances, random_tour
from qdsl.compiler.circuits.transpiling import ALL_TO_ALL_GATES, two_qubit_size
from qdsl.compiler.plan.insertion import STOPS

SHOTS = 4096
TABLES = ("sizes", "noise", "code")
FIXED_START = """
param dist
param n = len(dist)
var x[1..n-1, 1..n-1]: binary
minimize sum(dist[0, i] * x[1, i] + dist[i, 0] * x[n - 1, i] for i in 1..n-1) + sum(
    dist[i, j] * x[t, i] * x[t + 1, j] for t in 1..n-2 for i in 1..n-1 for j in 1..n-1 if i != j)
constraint one_city[t in 1..n-1]: sum(x[t, i] for i in 1..n-1) == 1
constraint one_visit[i in 1..n-1]: sum(x[t, i] for t in 1..n-1) == 1
"""


def with_start_fixed(cities, seed):
    """The textbook model of `random_tour` with city 0 first, on (n - 1)² bits."""
    return qdsl.parse(FIXED_START, {"dist": random_distances(cities, seed)})


def standard_route(model, **where):
    """The textbook QUBO, then Qiskit's `qaoa_ansatz`, then `transpile` at level 3."""
    circuit = qaoa_ansatz(qdsl.compile(model, strategy="penalty", reduce=False).hamiltonian.simplify()[1:])
    circuit.measure_all()
    return two_qubit_size(transpile(circuit, optimization_level=3, seed_transpiler=0, **where))


def size_rows():
    for cities in (4, 5, 6):
        model = random_tour(cities, 0, "tsp_binary")
        plans = [
            qdsl.compile(model, strategy="onehot", depth=1, backend=backend).plan for backend in (None, "fake_fez")
        ]
        sizes = [(plan.two_qubit_gates, plan.two_qubit_depth) for plan in plans]
        sizes += [standard_route(model, basis_gates=ALL_TO_ALL_GATES), standard_route(model, backend=FakeFez())]
        sizes.append(standard_route(with_start_fixed(cities, 0), backend=FakeFez()))
        yield cities, *(f"{gates:,} / {depth}" for gates, depth in sizes)


def noisy_row(name, models, backend, cities):
    runs = [timed(lambda model=model: qdsl.solve(model, backend=backend, shots=SHOTS)) for model in models]
    shares = [result.share_at(result.exact.optimum) for _, result in runs]
    spread = f" ({min(shares):.0%} to {max(shares):.0%})" * (len(shares) > 1)
    ideal, seconds = np.median([(result.exact.p_optimal, seconds) for seconds, result in runs], axis=0)
    return (
        name,
        backend,
        f"{np.median(shares):.1%}{spread}",
        f"{ideal:.1%}",
        f"{1 / factorial(cities - 1):.1%}",
        duration(seconds),
    )


def noisy_rows(instances):
    yield noisy_row("`tsp.qmod`", [qdsl.load(MODELS / "tsp.qmod")], "fake_fez", 4)
    for cities, backend in ((4, "fake_fez"), (5, "fake_boston")):
        yield noisy_row(
            f"{cities} random cities", [random_tour(cities, 100 + seed) for seed in range(instances)], backend, cities
        )


def code_rows(sizes, seeds, shots):
    """A row for each circuit, and a column for each size."""
    runs = [[control_shares(random_tour(cities, seed), "fake_boston", shots) for seed in seeds] for cities in sizes]
    columns = [np.array([shares for shares, _ in each]) for each in runs]
    for row, name in enumerate(CONTROLS):
        spreads = (np.quantile(shares[:, row], [0.5, 0, 1]) for shares in columns)
        yield name, *("{:.2%} ({:.1%} to {:.1%})".format(*spread) for spread in spreads)
    yield "A random tour", *(f"{1 / factorial(cities - 1):.2%}" for cities in sizes)
    yield "Tours on which the first row beats the second", *(f"{sum(each[:, 0] > each[:, 1])}" for each in columns)
    yield "Two-qubit gates", *(f"{np.median([gates for _, gates in each]):.0f}" for each in runs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=10)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--cities", nargs="+", type=int, choices=STOPS, default=STOPS, help="for the table `code`")
    parser.add_argument("--first-seed", type=int, default=1000, help="for the table `code`")
    parser.add_argument("--shots", type=int, default=SHOTS, help="for the table `code`")
    arguments = parser.parse_args()
    if "sizes" in arguments.tables:
        header = ["Cities", "qdsl, all-to-all", "qdsl, `fake_fez`", "Standard, all-to-all", "Standard, `fake_fez`"]
        header.append("Standard, start fixed, `fake_fez`")
        print_table("Two-qubit gates / depth, one layer", header, size_rows())
    if "noise" in arguments.tables:
        header = ["Tours", "Device", "Optimal shots", "Without noise", "A random tour", "Time"]
        print_table("Under noise", header, noisy_rows(arguments.instances))
    if "code" in arguments.tables:
        header = ["Optimal shots", *(f"{cities} cities" for cities in arguments.cities)]
        seeds = range(arguments.first_seed, arguments.first_seed + arguments.instances)
        print_table("The insertion code on `fake_boston`", header, code_rows(arguments.cities, seeds, arguments.shots))
