"""Each decomposition beside its `uniform` and `uncoupled` controls and a classical solver, at equal CPU time."""

import argparse
import json
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

import numpy as np

import qdsl
from benchmarks.classical_peers import anneal
from benchmarks.delivery_data import read_solomon
from benchmarks.delivery_judge import judge
from benchmarks.delivery_peers import peer_plans
from benchmarks.large_routes import search_pyvrp
from benchmarks.report import duration, print_table, timed
from benchmarks.workloads import MODELS, PUBLIC_DATA
from qdsl.options.bundle import Options
from qdsl.search.run import solve_decomposed
from qdsl.search.setup import set_up

# Each instance's model, and the smaller size that suits guesses on the simulator and on a device.
INSTANCES = {
    "tsplib/eil51.tsp": ("tsp", 6, 4),
    "tsplib/kroA100.tsp": ("tsp", 6, 4),
    "tsplib/ftv70.atsp": ("tsp", 6, 4),
    "tsplib/pr1002.tsp": ("tsp", 6, 4),
    "cvrplib/A-n32-k5.vrp": ("cvrp", 6, 4),
    "cvrplib/X-n101-k25.vrp": ("cvrp", 6, 4),
    "solomon/R101.txt": ("time_windows", 3, 3),
    "graphs/G14.txt": ("max_cut", 4, 4),
}
HEADER = "Instance", "Best known", "Circuits", "Uncoupled", "Uniform", "Uniform, smaller", "Classical"
SAME_RUN_HEADER = "Instance", "Best known", "Circuits", "Uncoupled", "Uniform", "Small models", "Jobs", "QPU s"


@dataclass(frozen=True)
class Case:
    path: Path
    model: qdsl.Model
    best_known: float
    backend: str
    refine: int | None

    def options(self, **chosen):
        return Options().updated(decompose="on", backend=self.backend, workers=1, **{"refine": self.refine} | chosen)

    def search(self, **chosen):
        """CPU seconds and result data, of the search alone: no loading, and no random answers to print beside it."""
        return timed(lambda: solve_decomposed(self.model, self.options(**chosen)), clock=time.process_time)

    def gap(self, objectives):
        if None in objectives:
            return f"{objectives.count(None)} found nothing valid"
        return f"{mean(abs(objective / self.best_known - 1) for objective in objectives):.2%}"

    def cell(self, runs):
        """From the CPU seconds and the objective of each seed."""
        seconds, objectives = zip(*runs, strict=True)
        print(f"<!-- {', '.join(map(str, objectives))} -->", flush=True)
        return f"{self.gap(objectives)} ({duration(mean(seconds))})"


def control_runs(case, seconds, seeds, settings, **chosen):
    """With the circuits' shots, and the `refine` that takes their time by a line through two short runs."""
    chosen["shots"], trial = settings.shots, max(2, settings.refine // 3)
    fixed, longer = (case.search(refine=refine, **chosen)[0] for refine in (1, trial))
    refine = max(1, round((trial - 1) * (seconds - fixed) / max(longer - fixed, longer / 10)))
    for seed in seeds:
        spent, result_data = case.search(refine=refine, seed=seed, **chosen)
        yield spent, result_data.objective
        refine = max(1, round(refine * seconds / spent))


def peer_run(case, seconds, seed):
    """LKH by elkai (one run) and the annealer stop by themselves. PyVRP gets the circuits' time."""
    if case.path.suffix == ".vrp":
        return search_pyvrp(case.path, seconds, seed)[::-1]
    if case.path.parent.name == "solomon":
        data = read_solomon(case.path)
        return seconds, float(judge("time_windows", data, peer_plans("time_windows", data, seconds, seed, 1)[0]))
    if case.path.parent.name == "graphs":
        spent, values = timed(lambda: anneal(case.model, seed), clock=time.process_time)
        return spent, float(case.model.judge(values).objective)
    import elkai

    dist = np.array(qdsl.read_data(case.path)["dist"], dtype=int)
    np.fill_diagonal(dist, 0)
    spent, tour = timed(lambda: elkai.DistanceMatrix(dist.tolist()).solve_tsp(runs=1), clock=time.process_time)
    return spent, int(dist[tour[:-1], tour[1:]].sum())


def equal_time_cells(case, seeds, smaller):
    settings = set_up(case.model, case.options(), None, None, sends=False).settings
    runs = [(spent, result_data.objective) for spent, result_data in (case.search(seed=seed) for seed in seeds)]
    seconds = mean(spent for spent, _ in runs)
    yield case.cell(runs)
    for chosen in {"baseline": "uncoupled"}, {"baseline": "uniform"}, {"baseline": "uniform", "max_size": smaller}:
        yield case.cell(control_runs(case, seconds, seeds, settings, **chosen))
    yield case.cell(peer_run(case, seconds, seed) for seed in seeds)


def same_run_cells(case, seeds):
    runs = [case.search(seed=seed, controls=True)[1] for seed in seeds]
    for found in runs, [run.controls.uncoupled for run in runs], [run.controls.uniform for run in runs]:
        print(f"<!-- {', '.join(str(each.objective) for each in found)} -->", flush=True)
        yield case.gap([each.objective for each in found])
    summary = runs[0].decomposition
    yield from (f"{summary.subproblems:,}", summary.jobs or "", f"{summary.qpu_seconds:.0f}" if summary.jobs else "")


def rows(options):
    optima = json.loads((PUBLIC_DATA / "optima.json").read_text())
    for name, (example, *smaller) in INSTANCES.items():
        if (path := PUBLIC_DATA / name).stem not in options.instances:
            continue
        model = qdsl.load(MODELS / f"{example}.qmod", data=qdsl.read_data(path))
        case = Case(path, model, optima[name], options.backend, options.refine)
        case.search(refine=1)  # so that no cell pays for imports or for Numba's compiling
        if options.same_run:
            yield path.stem, optima[name], *same_run_cells(case, options.seeds)
        else:
            yield path.stem, optima[name], *equal_time_cells(case, options.seeds, smaller[case.backend != "subspace"])


def main():
    names = [Path(name).stem for name in INSTANCES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", nargs="+", choices=names, default=names)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--backend", default="subspace", help="or a fake, such as fake_fez")
    parser.add_argument("--refine", type=int, help="of the circuits, for a shorter run than the default")
    parser.add_argument("--same-run", action="store_true", help="as many small models, as --controls has, in less time")
    options = parser.parse_args()
    if not (PUBLIC_DATA / "optima.json").exists():
        parser.error(f"there is no {PUBLIC_DATA / 'optima.json'}. See docs/measurements.md#data")
    warnings.simplefilter("ignore", qdsl.QdslWarning)
    title = f"{options.backend}: mean gap and CPU time over seeds {', '.join(map(str, options.seeds))}"
    print_table(title, SAME_RUN_HEADER if options.same_run else HEADER, rows(options))


if __name__ == "__main__":
    main()
