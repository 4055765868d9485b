"""The chance of the optimal tour after training, beside a uniformly random tour."""

from math import factorial

import numpy as np

from benchmarks.report import figure, print_table
from benchmarks.workloads import random_tour, trained

SEEDS = range(100, 110)  # none of these was used to tune the training


def rows():
    for cities, depth in ((6, 3), (7, 3), (7, 8), (8, 3)):
        cells = []
        for mixer in ("auto", "grover"):
            runs = [trained(random_tour(cities, seed), depth=depth, mixer=mixer) for seed in SEEDS]
            chances = [run.p_optimal for run in runs]
            lift = np.median([run.p_optimal / run.p_optimal_uniform for run in runs])
            cells.append(f"{np.median(chances):.1%} ({min(chances):.1%} to {max(chances):.1%}), {figure(lift)} times")
        yield cities, depth, *cells, f"{1 / factorial(cities - 1):.2%}"


if __name__ == "__main__":
    print_table(
        "Chance of the optimum", ["Cities", "Layers", "Default (exchanges)", "`grover`", "A random tour"], rows()
    )
