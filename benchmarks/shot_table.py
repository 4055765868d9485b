"""The shot table of Picariello et al., "Quantum Approaches to Urban Logistics" (arXiv:2512.10813), beside guessing."""

from math import factorial, pi

import numpy as np

import qdsl
from benchmarks.compiling import compiled
from benchmarks.report import duration, print_table, timed
from benchmarks.workloads import random_distances
from qdsl.simulate.loss_functions import Mean
from qdsl.train.on_state import train_sampled
from qdsl.train.optimizers import Cobyla
from qdsl.train.trainer import Trainer

OPEN_PATH = "param dist  var order: permutation(keys(dist))  minimize length(order, dist)"
PAPERS_SHOTS = {3: 10, 4: 100, 5: 500, 6: 2000}
SEEDS = range(20)


def run(cities, shots, seed):
    dist = random_distances(cities, seed)
    options = {"strategy": "onehot", "mixer": "grover", "reduce": False, "penalty_weight": cities * dist.max()}
    program = compiled(qdsl.parse(OPEN_PATH, {"dist": dist}), depth=1, **options)
    start = np.random.default_rng(seed).uniform(0, 2 * pi, (1, 2))
    angles = train_sampled(program.simulator, Trainer(Mean(), Cobyla(), shots), seed, start)
    exact, spent = program.evaluate(angles), angles.training.shots
    return (
        angles.training.best_sampled == exact.optimum,
        spent,
        1 - (1 - exact.p_optimal_uniform) ** spent,
        exact.p_optimal,
    )


def rows():
    for cities, shots in PAPERS_SHOTS.items():
        seconds, runs = timed(lambda cities=cities, shots=shots: np.array([run(cities, shots, seed) for seed in SEEDS]))
        found, spent, guessing, chance = runs.T
        cells = f"{np.median(spent):,.0f}", f"{found.mean():.0%}", f"{guessing.mean():.0%}", f"{np.median(chance):.3%}"
        yield cities, shots, *cells, f"{1 / factorial(cities):.3%}", duration(seconds / len(SEEDS))


if __name__ == "__main__":
    header = ["Cities", "Shots a step", "Shots in all", "Optimum seen", "As many random tours see it"]
    print_table("One layer, COBYLA", [*header, "Chance a shot", "A random tour", "Time a run"], rows())
