"""Default solves up to the size that decomposes, as multiples of the CPU time of importing Qiskit.

python -m benchmarks.default_solves [--kinds tour knapsack] [--every-size]
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.processes import import_seconds, solve_apart
from benchmarks.report import duration, figure, print_table

KNAPSACK = """
var take[0..{n}-1]: binary
param value = {values}
param size = {sizes}
maximize sum(value[i] * take[i] for i in 0..{n}-1)
constraint fits: sum(size[i] * take[i] for i in 0..{n}-1) <= 3 * {n}
"""
COLOURING = """
var colour[0..{n}-1]: onehot(0..2)
param price = {prices}
minimize sum(price[i] * colour[i, 2] for i in 0..{n}-1)
constraint apart[(i, j) in {edges}]: colour[i] != colour[j]
"""
ASSIGNMENT = """
set S = 0..{n}-1
var x[S, S]: binary
param cost = {costs}
minimize sum(cost[i, j] * x[i, j] for i in S for j in S)
constraint worker[i in S]: sum(x[i, j] for j in S) == 1
constraint task[j in S]: sum(x[i, j] for i in S) == 1
"""


def _written(path, text):
    path.write_text(text)
    return path


def _stops(n, random, folder):
    """A depot and n - 1 customers within about 10 km, each with a window of three hours."""
    rows = ["name,lat,lon,demand,open,close,service", "Depot,52,-1.5,0,8:00,18:00,0"]
    for stop in range(1, n):
        lat, lon, opens = random.uniform(51.9, 52.1), random.uniform(-1.65, -1.35), random.integers(8, 14)
        rows.append(f"S{stop},{lat:.4f},{lon:.4f},{random.integers(1, 5)},{opens}:00,{opens + 3}:00,10")
    return _written(folder / "stops.csv", "\n".join(rows))


def tour(n, random, folder):
    return ["tsp", "--data", _stops(n, random, folder)]


def deliveries(n, random, folder):
    return [
        "deliveries",
        "--data",
        _stops(n, random, folder),
        "-D",
        "speed=30",
        "-D",
        "capacity=12",
        "-D",
        "vehicles=2",
    ]


def knapsack(n, random, folder):
    values, sizes = random.integers(5, 28, n).tolist(), random.integers(2, 13, n).tolist()
    return [_written(folder / "knapsack.qmod", KNAPSACK.format(n=n, values=values, sizes=sizes))]


def colouring(n, random, folder):
    """Each node meets at most two earlier ones, so three colours suffice."""
    edges = [(j - back, j) for j in range(n) for back in (1, int(random.choice([4, 6]))) if back <= j]
    prices = random.integers(1, 4, n).tolist()
    return [_written(folder / "colouring.qmod", COLOURING.format(n=n, prices=prices, edges=edges))]


def assignment(n, random, folder):
    return [_written(folder / "assignment.qmod", ASSIGNMENT.format(n=n, costs=random.integers(1, 50, (n, n)).tolist()))]


# A small size, then those around each change of trainer, up to the first that decomposes.
SIZES = {
    tour: (5, 10, 11),
    deliveries: (5, 8, 9, 10),
    knapsack: (10, 22, 26, 27),
    colouring: (6, 13, 16, 17),
    assignment: (4, 10, 11, 12),
}


def rows(kinds, sizes_of, seed, unit):
    for kind in kinds:
        for n in sizes_of(kind):
            with TemporaryDirectory() as folder:
                solved = solve_apart(*kind(n, np.random.default_rng([seed, n]), Path(folder)))
            exact, is_searched = solved.result.get("exact"), solved.result.get("decomposition")
            run = "decomposed" if not exact else "one circuit, then the search" if is_searched else "one circuit"
            states, chance = (f"{exact['states']:,}", f"{figure(100 * exact['p_optimal'])}%") if exact else ("", "")
            yield kind.__name__, n, run, states, chance, duration(solved.cpu_seconds), figure(solved.cpu_seconds / unit)


def main():
    by_name = {kind.__name__: kind for kind in SIZES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=by_name, default=list(by_name))
    parser.add_argument("--sizes", nargs="+", type=int)
    parser.add_argument("--every-size", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()

    def sizes_of(kind):
        return asked.sizes or (range(SIZES[kind][0], SIZES[kind][-1] + 1) if asked.every_size else SIZES[kind])

    unit = import_seconds()
    print(f"Importing Qiskit takes {duration(unit)}. Run this twice: a first run compiles kernels.", file=sys.stderr)
    header = ["Model", "Size", "Run", "States", "Optimum's chance", "CPU time", "Imports"]
    print_table("Default solves", header, rows(map(by_name.get, asked.kinds), sizes_of, asked.seed, unit))


if __name__ == "__main__":
    main()
