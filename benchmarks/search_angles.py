"""Fit the fixed angles of `qdsl/search/angles.py`, and set the fit beside them on subproblems that it did not see.

The subproblems come from uniform searches of generated models. The loss is the expected cost of the best of 16
noiseless shots, from 0 at a subproblem's optimum to 1 at its mean. Nelder-Mead lowers it from several random starts.
"""

import argparse
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import minimize

import qdsl
from benchmarks.delivery_data import random_data
from benchmarks.report import print_table
from benchmarks.workloads import model_text, random_tour
from qdsl.options.stages import DEFAULT_DEPTH
from qdsl.search.angles import INSERTION_ANGLES, MOVE_ANGLES, WINDOW_ANGLES
from qdsl.search.deliveries.neighbourhood import DeliveryNeighbourhood
from qdsl.search.general.neighbourhood import GeneralNeighbourhood
from qdsl.search.qubos import BitJob
from qdsl.search.routes.neighbourhood import TourNeighbourhood
from qdsl.search.sampling import Sampler
from qdsl.search.settings import DEFAULT_SHOTS, UNIFORM, Settings
from qdsl.simulate.subproblems import bits, one_hot
from qdsl.simulate.subproblems.layers import CHOICES

GRAPH_MODELS = (
    "maximize sum(x[u] + x[v] - 2 * x[u] * x[v] for (u, v) in edges)",
    "maximize sum(x[v] for v in 0..99)\nconstraint apart[(u, v) in edges]: x[u] + x[v] <= 1",
)


def graphs(seed):
    edges = np.argwhere(np.triu(np.random.default_rng(seed).random((100, 100)) < 0.06, 1)).tolist()
    texts = (f"param edges\nvar x[0..99]: binary\n{text}" for text in GRAPH_MODELS)
    return [GeneralNeighbourhood(qdsl.parse(text, {"edges": edges})) for text in texts]


def deliveries(seed):
    names = "time_windows", "mixed_fleet", "pickup_delivery"
    return [DeliveryNeighbourhood(qdsl.parse(model_text(name), random_data(name, 40, seed))) for name in names]


def tours(seed):
    return [TourNeighbourhood(random_tour(cities, seed)) for cities in (50, 100)]


KINDS = {
    "moves": (MOVE_ANGLES, graphs, 10),
    "insertions": (INSERTION_ANGLES, deliveries, 4),
    "windows": (WINDOW_ANGLES, tours, 8),
}


class Case:
    """A subproblem, with the cost of each outcome."""

    def __init__(self, job, subproblem):
        self.qubo, self.sizes = np.ascontiguousarray(subproblem.qubo), subproblem.sizes
        self.is_bits = isinstance(job, BitJob)
        outcomes = np.array([*product(*map(range, self.sizes[::-1]))])[:, ::-1]
        if not self.is_bits:
            outcomes = np.eye(len(self.qubo))[outcomes + CHOICES * np.arange(len(self.sizes))].sum(axis=1)
        costs = (outcomes @ np.tril(self.qubo) * outcomes).sum(axis=1)
        self.order = np.argsort(costs)
        self.rises = np.diff(costs[self.order]) / (costs.mean() - costs.min() or 1)

    def loss(self, layers):
        if self.is_bits:
            chances = bits.probabilities(self.qubo, layers)
        else:
            chances = one_hot.probabilities(self.qubo, self.sizes, layers)
        return self.rises @ (1 - np.cumsum(chances[self.order])[:-1]).clip(0) ** DEFAULT_SHOTS


def collected(neighbourhoods, size, count):
    sampler = Sampler(Settings("device", size, 5, DEFAULT_SHOTS, 1, "xy", 0, UNIFORM, is_packed=True), None, None)
    found = []
    for neighbourhood in neighbourhoods:
        search = neighbourhood.start(sampler, None)
        for number in range(search.rounds):
            proposal = search.propose(number)
            found += [(job, subproblem) for job in proposal.tasks for subproblem in job.subproblems]
            search = proposal.merge(sampler.run(proposal.tasks))
    return [Case(*found[at]) for at in np.random.default_rng(0).permutation(len(found))[:count]]


def mean_loss(cases, layers):
    return np.mean([case.loss(layers) for case in cases])


def fitted(kept, cases, depth, starts):
    def angles(numbers):
        return replace(kept, first=tuple(numbers[:2]), last=tuple(numbers[-2:]), one_layer=None).layers(depth)

    def loss(numbers):
        return mean_loss(cases, angles(numbers))

    guesses = np.random.default_rng(0).uniform((0, -1.5), (2, 0), (starts, min(depth, 2), 2)).reshape(starts, -1)
    fits = [minimize(loss, guess, method="Nelder-Mead", options={"xatol": 0.02, "fatol": 1e-4}) for guess in guesses]
    return angles(min(fits, key=lambda fit: fit.fun).x)


def described(layers, cases):
    ends = dict.fromkeys(f"({layers.gamma[at]:.2f}, {layers.beta[at]:.2f})" for at in (0, -1))
    return " to ".join(ends), f"{mean_loss(cases, layers):.3f}"


def rows(names, count, starts):
    for name in names:
        kept, neighbourhoods, size = KINDS[name]
        seen, unseen = (collected(neighbourhoods(seed), size, count) for seed in (0, 1))
        uniform = mean_loss(unseen, replace(kept, warm_start=0.5).layers(1, UNIFORM))
        for depth in (1, DEFAULT_DEPTH):
            fit = fitted(kept, seen, depth, starts)
            yield name, depth, *described(kept.layers(depth), unseen), *described(fit, unseen), f"{uniform:.3f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--subproblems", type=int, default=100)
    parser.add_argument("--starts", type=int, default=3)
    options = parser.parse_args()
    header = "Subproblems", "Layers", "In use (gamma, beta)", "Loss", "Fitted", "Loss", "Uniform"
    print_table("Fixed angles", header, rows(options.kinds, options.subproblems, options.starts))
