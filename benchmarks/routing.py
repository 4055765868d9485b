"""Two-qubit gates, depth and compile time of max-cut circuits on `fake_fez`, beside two of Qiskit's routers."""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import combinations
from pathlib import Path
from time import process_time

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes.routing.commuting_2q_gate_routing import (
    Commuting2qGateRouter,
    FindCommutingPauliEvolutions,
    SwapStrategy,
)
from qiskit_ibm_runtime.fake_provider import FakeFez

import qdsl
from benchmarks.report import duration, figure, print_table, timed
from benchmarks.workloads import PUBLIC_DATA, model_text
from qdsl.compiler.circuits.calibration import expected_error
from qdsl.compiler.circuits.paths import best_line
from qdsl.compiler.circuits.targets import working_part
from qdsl.compiler.circuits.transpiling import two_qubit_size

Edges = list[tuple[int, int, float]]
GAMMA = Parameter("g")


def unweighted(pairs: Iterable[Sequence[int]]) -> Edges:
    return [(u, v, 1.0) for u, v in pairs]


def weighted(edges: Edges, seed: int) -> Edges:
    weights = np.random.default_rng(seed).uniform(0.1, 2, len(edges)).round(3).tolist()
    return [(u, v, weight) for (u, v, _), weight in zip(edges, weights, strict=True)]


def random_regular(nodes: int, degree: int, seed: int) -> Edges:
    """Pairs the nodes' stubs at random until no pair is a loop or a repeat."""
    random = np.random.default_rng(seed)
    while True:
        pairs = np.sort(random.permutation(np.repeat(np.arange(nodes), degree)).reshape(-1, 2)).tolist()
        if len(edges := {(u, v) for u, v in pairs if u != v}) == len(pairs):
            return unweighted(sorted(edges))


def random_graph(nodes: int, edges: int, seed: int) -> Edges:
    pairs = list(combinations(range(nodes), 2))
    return unweighted(pairs[k] for k in sorted(np.random.default_rng(seed).choice(len(pairs), edges, replace=False)))


def read_gset(path: Path) -> Edges:
    return [(u - 1, v - 1, weight) for u, v, weight in np.loadtxt(path, dtype=int, skiprows=1).tolist()]


def graphs(seed: int) -> Iterator[tuple[str, Edges, tuple[int, ...]]]:
    for size in (20, 40, 100):
        if (path := PUBLIC_DATA / "graphs" / f"cubic{size}.gset").exists():
            yield f"`cubic{size}`", read_gset(path), (1, 3)
    for size in (20, 40, 60):
        yield f"Complete, {size}", unweighted(combinations(range(size), 2)), (1,)
    for size in (10, 20, 40, 100):
        yield f"Random cubic, {size}", random_regular(size, 3, seed), (1,)
    for size, degree in ((60, 4), (30, 5)):
        yield f"Random of degree {degree}, {size}, weighted", weighted(random_regular(size, degree, seed), seed), (2,)
    for size, edges in ((80, 120), (40, 260)):
        yield f"Random, {size} with {edges} edges, weighted", weighted(random_graph(size, edges, seed), seed), (1,)


def by_qdsl(nodes: int, edges: Edges, depth: int, device: FakeFez) -> QuantumCircuit:
    """From the model's text."""
    model = qdsl.parse(model_text("max_cut"), {"n": nodes, "weighted_edges": edges})
    return qdsl.compile(model, backend=device, depth=depth).circuit


def textbook(cost: QuantumCircuit, depth: int, alternates: bool = False) -> QuantumCircuit:
    """From one cost layer in GAMMA. If it `alternates`, every second layer runs backwards."""
    circuit = QuantumCircuit(cost.num_qubits)
    circuit.h(circuit.qubits)
    gammas, betas = ParameterVector("gamma", depth), ParameterVector("beta", depth)
    for number in range(depth):
        layer = cost.reverse_ops() if alternates and number % 2 else cost
        circuit.compose(layer.assign_parameters({GAMMA: gammas[number]}), inplace=True)
        circuit.rx(2 * betas[number], circuit.qubits)
    circuit.measure_all()
    return circuit


def by_level_3(nodes: int, edges: Edges, depth: int, device: FakeFez) -> QuantumCircuit:
    cost = QuantumCircuit(nodes)
    for u, v, weight in edges:
        cost.rzz(2 * weight * GAMMA, u, v)
    return transpile(textbook(cost, depth), device, optimization_level=3, seed_transpiler=0)


def by_swap_strategy(nodes: int, edges: Edges, depth: int, device: FakeFez) -> QuantumCircuit | None:
    """On the line that qdsl would choose, with the nodes in their given order. None if no line is found."""
    if (line := best_line(working_part(device.target), nodes, 3 * nodes)) is None:
        return None
    cost = QuantumCircuit(nodes)
    operator = SparsePauliOp.from_sparse_list([("ZZ", (u, v), weight) for u, v, weight in edges], nodes)
    cost.append(PauliEvolutionGate(operator, GAMMA), cost.qubits)
    colours = {(wire, wire + 1): wire % 2 for wire in range(nodes - 1)}
    router = Commuting2qGateRouter(SwapStrategy.from_line(list(range(nodes))), colours)
    routed = PassManager([FindCommutingPauliEvolutions(), router]).run(cost).decompose("PauliEvolution")
    circuit = textbook(routed, depth, alternates=True)
    return transpile(
        circuit, device, initial_layout=line, routing_method="none", optimization_level=3, seed_transpiler=0
    )


def rows(seed: int, repeats: int, only: str) -> Iterator[list[object]]:
    device = FakeFez()
    for compiler in (by_qdsl, by_level_3):  # loads the plugins and the compiled search
        compiler(50, random_regular(50, 4, 0), 1, device)
    for name, edges, depths in graphs(seed):
        for depth in depths if only in name else ():
            given, cells, times = (1 + max(max(u, v) for u, v, _ in edges), edges, depth, device), [], []
            for compiler, runs in ((by_qdsl, repeats), (by_level_3, repeats), (by_swap_strategy, 1)):
                seconds, circuit = timed(partial(compiler, *given), runs, process_time)
                times.append(seconds)
                if circuit is None:
                    cells.append("no line")
                    continue
                gates, layers = two_qubit_size(circuit)
                errors = figure(expected_error(circuit, device.target))
                cells.append(f"{gates:,} / {layers:,} / {errors} / {duration(seconds)}")
            yield [name, depth, *cells, f"{times[0] / times[1]:.1f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000, help="of the random graphs")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", default="", help="the rows whose name holds this text")
    arguments = parser.parse_args()
    print_table(
        "Two-qubit gates / two-qubit depth / expected errors a shot / CPU time",
        ["Graph", "Layers", "qdsl", "Level 3", "Swap strategy", "Time over level 3"],
        rows(arguments.seed, arguments.repeats, arguments.only),
    )
