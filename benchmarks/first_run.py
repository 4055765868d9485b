"""The first run after installing, which compiles its kernels, beside the second."""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.report import duration, figure, print_table


def cubic_graph(folder, nodes=20):
    """A ring with a random chord at each node."""
    random = np.random.default_rng(0)
    while True:
        chords = random.permutation(nodes).reshape(-1, 2)
        if all(1 < abs(a - b) < nodes - 1 for a, b in chords):
            break
    edges = [*((node, (node + 1) % nodes) for node in range(nodes)), *chords]
    path = folder / "cubic.gset"
    path.write_text(f"{nodes} {len(edges)}\n" + "".join(f"{a + 1} {b + 1} 1\n" for a, b in edges))
    return path


def deliveries(folder, count=15):
    random, rows = (
        np.random.default_rng(0),
        ["name,lat,lon,demand,open,close,service", "Depot,52.1,-1.5,0,8:00,18:00,0"],
    )
    for stop in range(count):
        (north, east), opens = random.uniform(-0.1, 0.1, 2), random.integers(8, 13)
        rows.append(
            f"Stop {stop},{52.1 + north:.3f},{east - 1.5:.3f},{random.integers(1, 4)},{opens}:00,{opens + 3}:00,10"
        )
    path = folder / "stops.csv"
    path.write_text("\n".join(rows) + "\n")
    return path


def jobs(folder, graph):
    fleet = ["-D", "vehicles=4", "-D", "capacity=12", "-D", "speed=30"]
    return {
        "tsp": ["tsp"],
        "van_loading": ["van_loading"],
        "cut": ["max_cut", "--data", graph or cubic_graph(folder), "--backend", "fake_fez"],
        "deliveries": ["deliveries", "--data", deliveries(folder), *fleet],
    }


def cpu_seconds(arguments, cache):
    """In one process, since a worker's time would go uncounted."""
    before, command = os.times(), [sys.executable, "-m", "qdsl", "solve", *arguments, "--workers", "1"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | {"NUMBA_CACHE_DIR": cache})
    return sum(os.times()[2:4]) - sum(before[2:4])


def row(name, arguments):
    with TemporaryDirectory() as cache:
        first, second = (cpu_seconds(arguments, cache) for _ in range(2))
        return name, len(list(Path(cache).rglob("*.nbc"))), duration(first), duration(second), figure(first / second)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="tsp, van_loading, cut, deliveries (the default), or any other model")
    parser.add_argument("--graph", help="for the cut on fake_fez, in place of a random cubic graph of 20 nodes")
    chosen = parser.parse_args()
    with TemporaryDirectory() as folder:
        known = jobs(Path(folder), chosen.graph)
        rows = (row(name, known.get(name, [name])) for name in chosen.names or known)
        print_table("The first run, in CPU time", ["Job", "Kernels compiled", "First", "Second", "Ratio"], rows)
