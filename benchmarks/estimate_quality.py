"""Angles trained on an estimate, as a share of the gain of angles trained on the whole state.

The gain is how far three layers lower `--loss mean` from the initial state. Where no constraint has a penalty or an
oracle, that loss is the mean objective.
"""

import argparse
import json
from collections.abc import Iterator
from itertools import combinations, count
from pathlib import Path
from statistics import median
from time import process_time

import numpy as np

import qdsl
from benchmarks.report import duration, print_table, timed
from benchmarks.workloads import model_text, random_tour
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.plan.planner import make_plan
from qdsl.options.stages import PlanOptions, TrainingOptions
from qdsl.simulate.estimators import StateEstimator
from qdsl.simulate.loss_functions import LOSSES
from qdsl.simulate.simulator import Simulator
from qdsl.train.on_estimate import train_on_estimate
from qdsl.train.on_state import train_on_state

FIRST_SEED = 100  # the estimators were tuned on seeds below it
SIZES = (18, 19, 20, 18, 19, 22)
MEAN = TrainingOptions(loss="mean")

CUT = """
param n
param links
var side[0..n-1]: binary
maximize cut: sum(w * (side[u] + side[v] - 2 * side[u] * side[v]) for (u, v, w) in links)
"""
PORTFOLIO = """
param gain
param risk
param count
set Asset = keys(gain)
var hold[Asset]: binary
minimize loss: sum(risk[i, j] * hold[i] * hold[j] for i in Asset for j in Asset) - sum(gain[i] * hold[i] for i in Asset)
constraint size: sum(hold[i] for i in Asset) == count
"""
ASSIGNMENT = """
param price
param clashes
param tasks
param agents
var does[0..tasks-1]: onehot(0..agents-1)
minimize cost: sum(price[t, a] * does[t, a] for t in 0..tasks-1 for a in 0..agents-1)
constraint apart[(s, t) in clashes, a in 0..agents-1]: not (does[s, a] and does[t, a])
"""


def random_edges(random: np.random.Generator, nodes: int, edges: int) -> list[tuple[int, int]]:
    pairs = list(combinations(range(nodes), 2))
    return [pairs[index] for index in sorted(random.choice(len(pairs), edges, replace=False))]


def sparse_cut(random: np.random.Generator, bits: int) -> qdsl.Model:
    """A mean degree of 3 to 5, with weights of 1 or from 1 to 9."""
    edges, heaviest = random_edges(random, bits, bits * random.integers(3, 6) // 2), random.choice([1, 9])
    return qdsl.parse(CUT, {"n": bits, "links": [(*edge, int(random.integers(heaviest)) + 1) for edge in edges]})


def dense_cut(random: np.random.Generator, bits: int) -> qdsl.Model:
    """All pairs with weights of ±1, or half of them with weights from 1 to 9."""
    weights, share = (([-1, 1], 2), (range(1, 10), 4))[random.integers(2)]
    edges = random_edges(random, bits, bits * (bits - 1) // share)
    return qdsl.parse(CUT, {"n": bits, "links": [(*edge, int(random.choice(weights))) for edge in edges]})


def independent_set(random: np.random.Generator, bits: int) -> qdsl.Model:
    """A mean degree of 3 to 7."""
    edges = random_edges(random, bits, bits * random.integers(3, 8) // 2)
    return qdsl.parse(model_text("independent_set"), {"n": bits, "edges": edges})


def knapsack(random: np.random.Generator, bits: int) -> qdsl.Model:
    """Room for 30% to 60% of the weight."""
    value, weight = random.integers(1, 30, (2, bits))
    capacity = int(weight.sum() * random.uniform(0.3, 0.6))
    return qdsl.parse(model_text("knapsack"), {"value": value, "weight": weight, "capacity": capacity})


def portfolio(random: np.random.Generator, assets: int) -> qdsl.Model:
    """Nearly half of the assets, whose risks come from three factors."""
    loadings = random.normal(0.5, 1, (assets, 3))
    risk = np.rint(3 * loadings @ loadings.T).astype(int)
    return qdsl.parse(PORTFOLIO, {"gain": random.integers(1, 40, assets), "risk": risk, "count": assets // 2 - 2})


def assignment(random: np.random.Generator, bits: int) -> qdsl.Model:
    """Tasks to 3 or 4 agents, in about 2^bits ways. Clashing tasks need different agents."""
    agents = int(random.integers(3, 5))
    tasks = round(bits / np.log2(agents))
    data = {"price": random.integers(1, 20, (tasks, agents)), "clashes": random_edges(random, tasks, tasks)}
    return qdsl.parse(ASSIGNMENT, data | {"tasks": tasks, "agents": agents})


def tour(random: np.random.Generator, bits: int) -> qdsl.Model:
    return random_tour(10, int(random.integers(2**31)))


FAMILIES = {
    "Sparse cuts": (sparse_cut, PlanOptions()),
    "Dense cuts": (dense_cut, PlanOptions()),
    "Independent sets": (independent_set, PlanOptions()),
    "Independent sets at weight 2": (independent_set, PlanOptions(strategy="penalty", penalty_weight=2)),
    "Knapsacks": (knapsack, PlanOptions()),
    "Portfolios": (portfolio, PlanOptions()),
    "Assignments": (assignment, PlanOptions()),
    "Tours of 10 cities": (tour, PlanOptions()),
}


def instance(family: str, seed: int, bits: int) -> Ansatz:
    """Registers leave fewer states than bits do, so a model grows until it has over 2^(bits - 1) of them."""
    make, options = FAMILIES[family]
    plans = (make_plan(make(np.random.default_rng([seed, len(family)]), size), options) for size in count(bits))
    return Ansatz(next(plan for plan in plans if plan.states > 2 ** (bits - 1) or make is tour), 3)


def reference(simulator: Simulator, saved: Path | None) -> tuple[float, float]:
    """The seconds and the loss of training on the state."""
    if saved and saved.exists():
        return tuple(json.loads(saved.read_text()))
    seconds, angles = timed(lambda: train_on_state(simulator, MEAN, 0), clock=process_time)
    found = seconds, StateEstimator(simulator, LOSSES["mean"]).loss(simulator.ansatz.to_matrix(angles))
    if saved:
        saved.write_text(json.dumps(found))
    return found


def measured(family: str, seed: int, bits: int, cache: Path | None) -> tuple[float, float, float]:
    """The share, and the seconds on the estimate and on the state."""
    ansatz = instance(family, seed, bits)
    seconds, angles = timed(lambda: train_on_estimate(ansatz, MEAN, 0), clock=process_time)
    simulator = Simulator(ansatz)
    state_seconds, best = reference(simulator, cache and cache / f"{family} {seed} {bits}.json")
    return StateEstimator(simulator, LOSSES["mean"]).loss(ansatz.to_matrix(angles)) / best, seconds, state_seconds


def rows(first_seed: int, sizes: list[int], cache: Path | None) -> Iterator[list[object]]:
    def row(name: str, runs: list[tuple[float, float, float]]) -> list[object]:
        shares, *times = zip(*runs, strict=True)
        return [name, len(runs), f"{median(shares):.1%}", f"{min(shares):.1%}", *(duration(median(t)) for t in times)]

    every = []
    for family in FAMILIES:
        own = sizes[:3] if FAMILIES[family][0] is tour else sizes
        runs = [measured(family, seed, bits, cache) for seed, bits in enumerate(own, first_seed)]
        every += runs
        yield row(family, runs)
    yield row("All", every)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES, help="the bits of each family's models")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the results of training on the state")
    asked = parser.parse_args()
    header = ["Family", "Models", "Median share", "Worst share", "Time on the estimate", "On the state"]
    print_table("Share of the gain", header, rows(asked.first_seed, asked.sizes, asked.cache))
