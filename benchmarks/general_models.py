"""`solve` on models of any kind, beside uniform guesses and a classical solver, and its growth on sparse graphs."""

import argparse
import json
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path
from statistics import mean

import numpy as np

import qdsl
from benchmarks.classical_peers import CpSat, anneal
from benchmarks.report import duration, figure, print_table
from benchmarks.workloads import MODELS, PUBLIC_DATA

EXAMPLES = ("tsp_arcs", "job_shop", "portfolio", "fair_loads", "stock", "shifts", "max_cut")
SMALL_GRAPHS = (
    *("ibm32", "karate", "football", "chesapeake", "aves-sparrow-social"),
    *("sloane_1dc_64", "es60fst01", "C125-9", "sloane_1zc_128"),
)
# For each group, the example models (None where the file is one) with their published files.
GROUPS = {
    "small": [
        *(("independent_set", f"graphs/{name}.gph") for name in SMALL_GRAPHS),
        ("max_cut", "graphs/cubic100.gset"),
    ],
    "sets": [("independent_set", f"graphs/{name}.gph") for name in ("R_500_005_1", "C500-9")],
    "cuts": [("max_cut", f"graphs/{name}.txt") for name in ("G11", "G14", "G43")],
    "miplib": [(None, f"lp/{name}.mps") for name in ("p0033", "stein27")],
    "arcs": [("tsp_arcs", f"tsplib/{name}.tsp") for name in ("burma14", "bayg29")],
}
COLUMNS = ("default", "uniform", "peer")


@dataclass(frozen=True)
class Run:
    objective: float | None
    cpu_seconds: float
    result: qdsl.Result | None = None


def load(example, file):
    if example is None:
        return qdsl.load(PUBLIC_DATA / file)
    return qdsl.load(MODELS / f"{example}.qmod", data=file and qdsl.read_data(PUBLIC_DATA / file))


def run_qdsl(model, seed, **options):
    """In this process, so that its CPU time is all of the run's. The answer does not depend on the workers."""
    start = time.process_time()
    result = qdsl.solve(model, seed=seed, workers=1, **options)
    return Run(result.objective, time.process_time() - start, result)


def run_peer(model, seed, seconds):
    start = time.process_time()
    values = CpSat(model).solve(seed, seconds, cores=2) if model.constraints else anneal(model, seed)
    spent, verdict = time.process_time() - start, values and model.judge(values)
    if verdict and not verdict.feasible:
        raise SystemExit(f"the peer's answer to {model.name} breaks {verdict.broken[0]}")
    return Run(float(verdict.objective) if verdict else None, spent)


def cell(runs):
    """Each seed's objective, and the mean CPU time."""
    found = ", ".join("none" if run.objective is None else f"{run.objective:g}" for run in runs)
    return f"{found} ({duration(mean(run.cpu_seconds for run in runs))})"


def best_uniform(model, default, best_known, options):
    """Guesses with the circuits' shots and number of small models, at the size that gives the best mean."""
    parts = default[0].result.decomposition if default else None
    if default and not parts:
        return "one circuit"
    by_size = {}
    for size in options.uniform_sizes:
        try:
            by_size[size] = [run_qdsl(model, seed, baseline="uniform", max_size=size) for seed in options.seeds]
        except qdsl.QdslError as error:
            if "out of range" not in error.cause:  # routes take fewer sizes
                raise
            continue
        if all(run.objective == best_known for run in by_size[size]):
            break

    def cost(size):
        return mean(np.inf if run.objective is None else model.sign * run.objective for run in by_size[size])

    size = min(by_size, key=cost)
    return f"{cell(by_size[size])}, size {size}"


def quality_rows(cases, optima, options):
    for example, file in cases:
        name = Path(file).stem
        if options.instances and name not in options.instances:
            continue
        model, cells, default = load(example, file), [], []
        if "default" in options.columns:
            default = [run_qdsl(model, seed) for seed in options.seeds]
            found = [run.objective for run in default]
            cells += [cell(default), "none" if None in found else f"{mean(found) / optima[file]:.1%}"]
        if "uniform" in options.columns:
            cells.append(best_uniform(model, default, optima[file], options))
        if "peer" in options.columns:
            cells.append(cell([run_peer(model, seed, options.peer_seconds) for seed in options.seeds]))
        yield name, optima[file], *cells


def example_rows(options):
    """The optimum and the chances are those of one circuit. The peer finds the optimum on its own."""
    for name in EXAMPLES:
        if not options.instances or name in options.instances:
            model = load(name, None)
            runs = [run_qdsl(model, seed) for seed in options.seeds]
            exact = [run.result.exact for run in runs]
            chances = [
                f"{100 * min(each.p_optimal for each in exact):.3g}%",
                f"{100 * exact[0].p_optimal_uniform:.3g}%",
            ]
            has_peer = "peer" in options.columns
            peer = cell([run_peer(model, seed, options.peer_seconds) for seed in options.seeds]) if has_peer else ""
            yield name, exact[0].optimum, cell(runs), *chances, peer


def sparse_run(example, nodes, seed, refine):
    """Edges, small models, CPU seconds with loading, and peak megabytes, on a random graph of mean degree 3."""
    warnings.simplefilter("ignore", qdsl.QdslWarning)
    pairs = np.sort(np.random.default_rng(seed).integers(nodes, size=(3 * nodes // 2, 2)), axis=1)
    edges = sorted({(u, v) for u, v in pairs.tolist() if u != v})
    data = {"edges": edges} if example == "independent_set" else {"weighted_edges": [(*edge, 1) for edge in edges]}
    start = time.process_time()
    run = run_qdsl(qdsl.load(MODELS / f"{example}.qmod", data={"n": nodes, **data}), seed, refine=refine)
    seconds, megabytes = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return len(edges), run.result.subproblems, seconds, megabytes


def growth_rows(options):
    for example in ("max_cut", "independent_set"):
        if options.instances and example not in options.instances:
            continue
        runs = []
        for nodes in options.nodes:
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # a process's peak never falls
                runs.append(fresh.submit(sparse_run, example, nodes, options.seeds[0], options.growth_refine).result())
            edges, models, seconds, megabytes = runs[-1]
            yield example, f"{nodes:,}", f"{edges:,}", f"{models:,}", duration(seconds), f"{megabytes:,.0f} MB"
        yield example, "Ratio", *(figure(last / first) for first, last in zip(*runs, strict=True))


def main():
    groups = ["examples", *GROUPS, "growth"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", nargs="+", choices=groups, default=groups)
    parser.add_argument("--instances", nargs="+", metavar="NAME", help="only these of the groups, such as G14")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--columns", nargs="+", choices=COLUMNS, default=COLUMNS)
    parser.add_argument("--uniform-sizes", nargs="+", type=int, default=[3, 4, 6, 8, 10], help="the best one counts")
    parser.add_argument("--peer-seconds", type=float, default=30, help="CP-SAT's limit, on two cores")
    parser.add_argument("--nodes", nargs=2, type=int, default=[1000, 10_000], help="in the growth table")
    parser.add_argument("--growth-refine", type=int, metavar="N", help="the same work for each node, in that table")
    options = parser.parse_args()
    if "peer" in options.columns and not (find_spec("ortools") and find_spec("dwave")):
        parser.error("a peer is absent: install ortools and dwave-samplers, or leave peer out of --columns")
    warnings.simplefilter("ignore", qdsl.QdslWarning)  # one circuit has no use for `workers`
    seeds = f"objectives on seeds {', '.join(map(str, options.seeds))}, and mean CPU time"
    titles = {"default": ["Circuits", "Of the best"], "uniform": ["Uniform guesses"], "peer": ["Classical"]}
    run_qdsl(load("max_cut", None), 0, decompose="on", refine=1)  # so that no row pays for Numba's compiling
    for group in options.groups:
        if group == "examples":
            header = "Model", "Optimum", "qdsl", "Its chance in a shot", "In a guess", "Classical"
            print_table(f"examples: {seeds}", header, example_rows(options))
        elif group == "growth":
            header = "Model", "Nodes", "Edges", "Small models", "CPU time", "Peak memory"
            print_table("Growth", header, growth_rows(options))
        elif (path := PUBLIC_DATA / "optima.json").exists():
            header = ["Instance", "Best known", *(each for c in COLUMNS if c in options.columns for each in titles[c])]
            print_table(f"{group}: {seeds}", header, quality_rows(GROUPS[group], json.loads(path.read_text()), options))
        else:
            print(f"\n{group} is left out: there is no {path}. See docs/measurements.md#data")


if __name__ == "__main__":
    main()
