"""Rules in the initial state and mixer: chances beside the other strategies and Choco-Q, and time against size."""

import argparse
import json
import math
import time
import warnings
from functools import cache
from pathlib import Path

import networkx
import numpy as np

import qdsl
from benchmarks import rule_families
from benchmarks.compiling import compiled
from benchmarks.processes import import_seconds
from benchmarks.report import print_table
from benchmarks.rule_families import FAMILIES, instance
from benchmarks.workloads import MODELS
from qdsl.compiler.circuits.layers import build_circuit_ir
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.options.bundle import Options
from qdsl.options.stages import PlanOptions
from qdsl.policy.diagrams import lead
from qdsl.policy.plans import plain_plan
from qdsl.running.compilation import Compilation, Design

STRATEGIES = ("feasible", "mixer", "oracle", "auto")
MOST_LAYERS = 24  # at equal gates; it is the most that `auto` takes by itself
MOST_STATES = 2**14  # beyond, so many layers take minutes to train
PROTOTYPE_SIZES = {"Partition": 9, "Independent set": 18, "Knapsack": 16}


@cache
def _chance(plan, depth):
    circuit = Compilation(plan.model, Options(), Design(Ansatz(plan, depth, is_deepened=depth > 3)))
    return circuit.evaluate(circuit.train()).p_optimal


def _gates(plan, depth):
    return build_circuit_ir(Ansatz(plan, depth), parity_networks=True).cx_count


def _depth_within(plan, budget):
    layer = _gates(plan, 2) - _gates(plan, 1)
    return min(MOST_LAYERS, max(1, 1 + (budget - _gates(plan, 1)) // max(1, layer)))


def _both_ways(plan, budget):
    """The optimum's chance at three layers, and at as many as the budget of CX gates buys."""
    if plan.states > MOST_STATES:
        return math.nan, math.nan
    return _chance(plan, 3), _chance(plan, _depth_within(plan, budget))


def _shown(chances):
    return "too large" if np.isnan(chances).any() else f"{np.mean(chances):.1%}"


def family_rows(seeds, names):
    for name in names:
        table, controls, budgets, choices = [], [], [], []
        for seed in seeds:
            model = instance(*FAMILIES[name], seed)
            plans = [compiled(model, strategy=strategy, depth=3).ansatz.plan for strategy in STRATEGIES]
            choices.append(plans[-1].strategy == "feasible")
            plans[-1] = plans[0] if choices[-1] else plans[-1]
            budgets.append(_gates(plans[0], 3))
            table.append([_both_ways(plan, budgets[-1]) for plan in plans])
            found = qdsl.solve(model, strategy="feasible", controls=True, backend="subspace").controls
            controls.append([found.uniform.p_optimal, found.uncoupled.p_optimal or 0])
        cells = [" / ".join(map(_shown, each)) for each in np.transpose(table, (1, 2, 0))]
        taken = f"{sum(choices)} of {len(choices)}"
        yield name, f"{np.mean(budgets):,.0f}", *cells, taken, *map(_shown, np.transpose(controls))


def rule_rows(seeds, names):
    """What the rule of `auto` was fitted on."""
    for name, seed in ((name, seed) for name in names for seed in seeds):
        model = instance(*FAMILIES[name], seed)
        plain, rival = (plain_plan(model, PlanOptions(strategy)) for strategy in ("auto", "feasible"))
        depth = _depth_within(plain, _gates(rival, 3))
        figures = f"{plain.states / rival.states:.1f}", depth, f"{lead(plain, rival):.2f}"
        yield name, *figures, f"{_chance(rival, 3):.1%}", f"{_chance(plain, depth):.1%}"


def prototype_rows(seeds):
    for name, size in PROTOTYPE_SIZES.items():
        circuits = [compiled(instance(FAMILIES[name][0], size, seed), strategy="feasible") for seed in seeds]
        exact = [circuit.evaluate(circuit.train()) for circuit in circuits]
        gates = np.mean([circuit.circuit_ir.cx_count for circuit in circuits])
        yield (
            f"{name}, {size}",
            _shown([each.p_optimal for each in exact]),
            f"{np.mean([each.p_optimal_uniform for each in exact]):.3%}",
            f"{gates:,.0f}",
        )


def choco_rows(data):
    for group, entry in json.loads((data / "choco-q.json").read_text()).items():
        models = [qdsl.load(MODELS / f"{group.partition('_')[0]}.qmod", each) for each in entry["instances"]]
        programs = [qdsl.compile(model, strategy="feasible") for model in models]
        exact = [program.evaluate(program.train()) for program in programs]
        chances = np.array([(each.p_feasible, each.p_optimal, each.p_optimal_uniform) for each in exact])
        depth = np.mean([program.circuit.depth() for program in programs])
        published = f"{entry['published_p_optimal']:.1%}", entry["published_depth"]
        yield group, *map(_shown, chances.T), f"{depth:,.0f}", *published


def size_rows():
    unit = import_seconds()
    cubic = ((nodes, list(networkx.random_regular_graph(3, nodes, 0).edges)) for nodes in (100, 200, 500, 1000))
    models = {"Knapsack, 100 items": instance(rule_families.knapsack, 100, 0)}
    models |= {
        f"Cubic graph, {n:,} nodes": qdsl.load(MODELS / "independent_set.qmod", {"n": n, "edges": e}) for n, e in cubic
    }
    for name, model in models.items():
        began = time.process_time()
        plan = qdsl.compile(model, strategy="feasible").plan
        yield name, plan.qubits, f"{plan.two_qubit_gates:,}", f"{(time.process_time() - began) / unit:.1f}"


def path_rows(data):
    models = {f"{stops} stops": instance(rule_families.precedences, stops, 0) for stops in (9, 10, 11, 12)}
    models["ESC12"] = qdsl.load(MODELS / "ordered_path.qmod", qdsl.read_data(data / "sop" / "ESC12.sop"))
    for name, model in models.items():
        circuit = compiled(model, strategy="feasible")
        angles = circuit.ansatz.to_angles(np.full((3, circuit.ansatz.slots), 0.1))
        circuit.evaluate(angles)
        began = time.process_time()
        exact = circuit.evaluate(angles)
        yield name, f"{exact.states:,}", f"{1e3 * (time.process_time() - began):.3g}"


if __name__ == "__main__":
    tables = ("prototype", "families", "rule", "choco", "sizes", "paths")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=tables, default=("prototype", "families", "sizes"))
    parser.add_argument(
        "--seeds", nargs="+", type=int, default=(200, 201, 202), help="0 to 3, 100 and 101 were used in fitting"
    )
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--data", type=Path, help="the folder with choco-q.json and sop/ESC12.sop")
    asked = parser.parse_args()
    if not asked.data and {"choco", "paths"} & set(asked.tables):
        parser.error("the tables choco and paths need --data")
    warnings.simplefilter("ignore")
    if "prototype" in asked.tables:
        print_table("Three layers", ["Models", "`feasible`", "Guessing", "CX"], prototype_rows(asked.seeds))
    if "families" in asked.tables:
        header = ["Family", "CX", *(f"`{each}`" for each in STRATEGIES), "`auto` takes it", "`uniform`", "`uncoupled`"]
        print_table("At three layers / at equal gates", header, family_rows(asked.seeds, asked.families))
    if "rule" in asked.tables:
        header = ["Family", "States saved", "Plain layers", "Lead", "`feasible`", "Plain plan"]
        print_table("At equal gates", header, rule_rows(asked.seeds, asked.families))
    if "choco" in asked.tables:
        header = ["Group", "Valid", "Optimal", "Guessing", "Depth", "Choco-Q", "Its depth"]
        print_table("Three layers beside Choco-Q's one", header, choco_rows(asked.data))
    if "sizes" in asked.tables:
        print_table("Compiling three layers", ["Model", "Qubits", "CX", "Imports of Qiskit"], size_rows())
    if "paths" in asked.tables:
        print_table("One energy of three layers", ["Path", "Valid states", "CPU ms"], path_rows(asked.data))
