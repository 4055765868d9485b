"""Decomposition beside its baselines and PyVRP, and its growth from 100 to 1,000 cities."""

import argparse
import json
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

import numpy as np

import qdsl
from benchmarks.processes import solve_apart
from benchmarks.report import duration, figure, print_table
from benchmarks.workloads import PUBLIC_DATA
from qdsl._support.files import bundled

GROUPS = {
    "symmetric": lambda path, size: path.suffix == ".tsp" and 50 <= size <= 280,
    "pr1002": lambda path, size: path.stem == "pr1002",
    "asymmetric": lambda path, size: path.suffix == ".atsp",
    # The optima of the XSH files are for four vans, which a free fleet can beat.
    "cvrplib": lambda path, size: path.suffix == ".vrp" and size <= 101 and not path.stem.startswith("XSH"),
    "large-cvrplib": lambda path, size: path.suffix == ".vrp" and size > 101,
}
FLAGS = {
    "default": [],
    "clustering": ["--refine", "0"],
    "annealing": ["--baseline", "annealing"],
    "ants": ["--baseline", "ants"],
    "uniform": ["--baseline", "uniform"],
    "uniform-size-5": ["--baseline", "uniform", "--max-size", "5"],
    "uniform-size-6": ["--baseline", "uniform", "--max-size", "6"],
    "uniform-128": ["--baseline", "uniform", "--shots", "128"],
}
COLUMNS = [*FLAGS, "pyvrp"]


@dataclass(frozen=True)
class Run:
    objective: float
    seconds: float
    cpu_seconds: float
    shots: int = 0
    circuits: int = 0
    megabytes: float = 0


def run_qdsl(path, flags, seed, cores):
    model = bundled("models") / ("cvrp.qmod" if path.suffix == ".vrp" else "tsp.qmod")
    run = solve_apart(model, "--data", path, "--decompose", "on", "--seed", seed, *flags, "--workers", cores)
    result = run.result
    return Run(result["objective"], run.seconds, run.cpu_seconds, result["shots"], result["subproblems"], run.megabytes)


def run_pyvrp(path, cpu_seconds, seed, cores):
    """PyVRP has one thread, so each core runs a search of its own on a share of the time, and the best counts."""
    start = time.perf_counter()
    with ProcessPoolExecutor(cores) as pool:
        seeds = range(seed * cores, (seed + 1) * cores)
        costs, spent = zip(*pool.map(partial(search_pyvrp, path, cpu_seconds / cores), seeds), strict=True)
    return Run(min(costs), time.perf_counter() - start, sum(spent))


def search_pyvrp(path, cpu_seconds, seed):
    """The cost and the CPU seconds. Unlike qdsl, PyVRP is not charged for starting or for reading the file."""
    import pyvrp

    data = qdsl.read_data(path)
    dist, depot, demand = np.array(data["dist"], dtype=np.int64), data.get("depot", 0), data.get("demand")
    np.fill_diagonal(dist, 0)
    stops = [stop for stop in range(len(dist)) if stop != depot]
    problem = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in dist],
        clients=[pyvrp.Client(stop, delivery=[demand[stop]] if demand else []) for stop in stops],
        depots=[pyvrp.Depot(depot)],
        vehicle_types=[pyvrp.VehicleType(len(stops), [data["capacity"]]) if demand else pyvrp.VehicleType(1)],
        distance_matrices=[dist],
        duration_matrices=[np.zeros_like(dist)],
    )
    start = time.process_time()
    result = pyvrp.solve(problem, lambda _: time.process_time() - start >= cpu_seconds, seed=seed, display=False)
    return result.cost(), time.process_time() - start


def quality_rows(optima, options):
    """A cell is the mean gap and the mean CPU time. The circuits are those of the first column."""
    gaps = {column: [] for column in options.columns}
    for path, optimum in optima.items():
        runs = {}
        for column in options.columns:
            runs[column] = [
                run_pyvrp(path, options.pyvrp_seconds or runs["default"][index].cpu_seconds, seed, options.cores)
                if column == "pyvrp"
                else run_qdsl(path, FLAGS[column], seed, options.cores)
                for index, seed in enumerate(options.seeds)
            ]
        cells = []
        for column, each in runs.items():
            gaps[column].append(mean(run.objective for run in each) / optimum - 1)
            cells.append(f"{gaps[column][-1]:.1%}, {duration(mean(run.cpu_seconds for run in each))}")
        first = runs[options.columns[0]]
        yield path.stem, *cells, f"{mean(run.circuits for run in first):,.0f} × {first[0].shots}"
    yield "Mean", *(f"{mean(each):.1%}" for each in gaps.values()), ""


def growth_rows(sizes, seed, cores):
    runs = []
    for size in sizes:
        points = np.random.default_rng(seed).integers(100_000, size=(size, 2))
        rows = "".join(f"{number} {x} {y}\n" for number, (x, y) in enumerate(points, 1))
        with TemporaryDirectory() as folder:
            path = Path(folder, "random.tsp")
            path.write_text(f"TYPE: TSP\nDIMENSION: {size}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{rows}EOF\n")
            runs.append(run := run_qdsl(path, [], seed, cores))
        yield f"{size:,}", f"{size**2:,}", f"{run.circuits:,}", duration(run.seconds), f"{run.megabytes:,.0f} MB"
    ratios = [getattr(runs[-1], name) / getattr(runs[0], name) for name in ("circuits", "seconds", "megabytes")]
    yield "Ratio", *map(figure, [(sizes[-1] / sizes[0]) ** 2, *ratios])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", nargs="+", choices=[*GROUPS, "growth"], default=[*GROUPS, "growth"])
    parser.add_argument("--instances", nargs="+", metavar="NAME", help="only these of the groups, such as eil51")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--columns", nargs="+", choices=COLUMNS, default=COLUMNS)
    parser.add_argument("--pyvrp-seconds", type=float, help="CPU seconds in all; by default, those that qdsl took")
    parser.add_argument("--cores", type=int, default=2, help="for qdsl and for PyVRP")
    parser.add_argument("--sizes", nargs=2, type=int, default=[100, 1000], help="cities in the growth table")
    options = parser.parse_args()
    options.columns = [column for column in COLUMNS if column in options.columns]
    if "pyvrp" in options.columns and "default" not in options.columns and not options.pyvrp_seconds:
        parser.error("PyVRP gets the time that qdsl took: add default to --columns, or give --pyvrp-seconds")
    if "pyvrp" in options.columns and not find_spec("pyvrp"):
        parser.error("PyVRP is absent: install it, or leave it out of --columns")
    for group in options.groups:
        if group == "growth":
            header = "Cities", "Matrix entries", "Circuits", "Time", "Peak memory"
            print_table("Growth", header, growth_rows(options.sizes, options.seeds[0], options.cores))
        elif optima := instances(group, options.instances):
            names = ["PyVRP" if c == "pyvrp" else c.title() for c in options.columns]
            title = (
                f"{group}: gap and CPU time on {options.cores} cores, over seeds {', '.join(map(str, options.seeds))}"
            )
            print_table(title, ["Instance", *names, "Circuits × shots"], quality_rows(optima, options))


def instances(group, names):
    """The group's files with their optima, smallest first."""
    if not (PUBLIC_DATA / "optima.json").exists():
        print(f"\n{group} is left out: there is no {PUBLIC_DATA / 'optima.json'}. See docs/measurements.md#data")
        return {}
    optima = {PUBLIC_DATA / name: best for name, best in json.loads((PUBLIC_DATA / "optima.json").read_text()).items()}
    routes = [p for p in optima if p.suffix in (".tsp", ".atsp", ".vrp") and (not names or p.stem in names)]
    sizes = {}
    for path in routes:
        with suppress(qdsl.QdslError):  # eil7.vrp is mislabelled, and so refused
            sizes[path] = qdsl.read_data(path)["n"]
    return {path: optima[path] for path in sorted(sizes, key=sizes.get) if GROUPS[group](path, sizes[path])}


if __name__ == "__main__":
    main()
