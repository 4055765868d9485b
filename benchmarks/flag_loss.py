"""The experiment of Li, Han, Wang and Fei (arXiv:2603.05833),
"Variational Quantum Algorithm for Constrained Combinatorial Optimization Problems".

Each run is one L-BFGS descent of the mean loss from random angles, with an angle for each term.
"""

from itertools import combinations

import numpy as np

import qdsl
from benchmarks.compiling import compiled
from benchmarks.report import print_table
from benchmarks.workloads import model_text
from qdsl.simulate.estimators import StateEstimator
from qdsl.simulate.loss_functions import LOSSES
from qdsl.train.gradient import Search

WEIGHTS = (1.5, 3, 9)
GRAPHS, STARTS = 6, 4
METHODS = [{"strategy": "oracle"}, *({"strategy": "penalty", "penalty_weight": weight} for weight in WEIGHTS)]


def random_edges(nodes, seed):
    random = np.random.default_rng([nodes, seed])
    return [pair for pair in combinations(range(nodes), 2) if random.random() < 0.5] or [(0, 1)]


def chances(problem, nodes, depth, method):
    for seed in range(GRAPHS):
        model = qdsl.parse(model_text(problem), {"n": nodes, "edges": random_edges(nodes, seed)})
        simulator = compiled(model, depth=depth, ansatz="multi-angle", **method).simulator
        for start in np.random.default_rng(seed).uniform(0, 2 * np.pi, (STARTS, depth, simulator.ansatz.slots)):
            search = Search(StateEstimator(simulator, LOSSES["mean"]))
            exact = simulator.evaluate(search.descend(start / search.units, 1000, 1e-7) * search.units)
            yield exact.p_optimal, exact.p_optimal_uniform


def rows(problem):
    for nodes in range(3, 11):
        cells = []
        for method in METHODS:
            runs = [np.array(list(chances(problem, nodes, depth, method))) for depth in (1, 2, 3)]
            cells.append(", ".join(f"{run[:, 0].mean() * 100:.0f}±{run[:, 0].std() * 100:.0f}" for run in runs))
        yield nodes, *cells, f"{runs[0][:, 1].mean() * 100:.0f}"


if __name__ == "__main__":
    for problem in ("vertex_cover", "independent_set"):
        print_table(
            problem, ["Nodes", "Flag loss", *(f"Weight {weight}" for weight in WEIGHTS), "Guessing"], rows(problem)
        )
