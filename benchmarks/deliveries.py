"""Fleets, windows, pickups and optional stops: qdsl beside its first plan, uniform guesses and a classical peer.

Every final plan, the peers' too, is weighed by `delivery_judge`, on data that qdsl did not read.
"""

import argparse
import json
import math
import time
import warnings
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

import qdsl
from benchmarks.delivery_data import MODEL_NAMES, own_data, random_data, read_solomon, read_sop, read_vrp
from benchmarks.delivery_judge import MAXIMISED, brute_force, gap, judge
from benchmarks.delivery_peers import peer_of, peer_plans
from benchmarks.processes import solve_apart
from benchmarks.report import print_table
from benchmarks.workloads import MODELS, PUBLIC_DATA, model_text

# A group's files in the public data, their model, their reader, and the params that they do not state.
PUBLISHED = {
    "solomon": ("solomon/", "time_windows", read_solomon, {}),
    "sop": ("sop/", "ordered_path", read_sop, {}),
    "full-vans": ("cvrplib/XSH-n20-k4", "fleet", read_vrp, {"vehicles": 4}),
}
RANDOM_MODELS = ("pickup_delivery", "mixed_fleet", "prizes", "fair_shifts")
GROUPS = ["small", *PUBLISHED, "random"]
FLAGS = {"qdsl": [], "uniform": ["--baseline", "uniform"]}
COLUMNS = {"qdsl": "qdsl", "first": "First plan", "uniform": "Uniform", "peer": "Peer"}
HARD = 0.25  # guessing's chance, under which the circuit should double it


@dataclass(frozen=True)
class Instance:
    name: str
    model: str
    data: dict
    arguments: tuple = ()  # that give qdsl the published file
    optimum: float | None = None


def published(group):
    prefix, model, read, stated = PUBLISHED[group]
    if not (PUBLIC_DATA / "optima.json").exists():
        print(f"\n{group} is left out: there is no {PUBLIC_DATA / 'optima.json'}. See docs/measurements.md#data")
        return
    defines = [f"-D{name}={value}" for name, value in stated.items()]
    for name, optimum in json.loads((PUBLIC_DATA / "optima.json").read_text()).items():
        if name.startswith(prefix):
            path = PUBLIC_DATA / name
            yield Instance(path.stem, model, read(path) | stated, ("--data", path, *defines), optimum)


def judged(model, data, solution, claimed):
    """The second judge's objective. A plan that breaks a rule, or is misreported, ends the benchmark."""
    if not solution:
        return None
    (plan,) = solution.values()
    if not math.isclose(objective := float(judge(model, data, plan)), claimed):
        raise SystemExit(f"{model}: qdsl reports {claimed}, and its plan has {objective}")
    return objective


def run_qdsl(instance, flags, seed, cores):
    with TemporaryDirectory() as folder:
        if not (source := instance.arguments):
            source = ("--data", Path(folder, "data.json"))
            source[1].write_text(json.dumps(instance.data))
        workers = ["--workers", cores] if cores else []
        run = solve_apart(
            MODELS / f"{instance.model}.qmod", *source, "--decompose", "on", "--seed", seed, *flags, *workers
        )
    objective = judged(instance.model, instance.data, run.result["solution"], run.result["objective"])
    first = run.result["decomposition"].get("first_plan_objective")
    return {"objective": objective, "first": first, "seconds": run.seconds, "cpu_seconds": run.cpu_seconds}


def run_peer(instance, cpu_seconds, seed, cores):
    plans = peer_plans(instance.model, instance.data, cpu_seconds, seed, cores)
    objectives = [float(judge(instance.model, instance.data, plan)) for plan in plans]
    best = (max if instance.model in MAXIMISED else min)(objectives, default=None)
    return {"objective": best, "cpu_seconds": cpu_seconds}


class Runs:
    """Each run is made once. With `--record`, it is kept in a file, from which a later command takes it."""

    def __init__(self, options):
        self.options, record = options, options.record
        lines = record.read_text().splitlines() if record and record.exists() else []
        self.done = {tuple(run["key"]): run for run in map(json.loads, lines)}

    def __call__(self, instance, column, seed):
        if column == "first":
            return (run := self(instance, "qdsl", seed)) | {"objective": run["first"]}
        if (key := (instance.name, column, seed)) not in self.done:
            self.done[key] = {"key": key} | self._run(instance, column, seed)
            if self.options.record:
                with self.options.record.open("a") as record:
                    print(json.dumps(self.done[key]), file=record)
        return self.done[key]

    def _run(self, instance, column, seed):
        if column != "peer":
            return run_qdsl(instance, FLAGS[column], seed, self.options.cores)
        seconds = self.options.peer_seconds or self(instance, "qdsl", seed)["cpu_seconds"]
        return run_peer(instance, seconds, seed, self.options.cores or 2)


def gap_cell(gaps):
    found = [each for each in gaps if each is not None]
    if not found:
        return "none valid"
    return f"{mean(found):.1%}" + f" ({len(found)} of {len(gaps)} valid)" * (len(found) < len(gaps))


def large_rows(instances, runs, columns, seeds):
    """Where no optimum is published, a gap is to the peer's plan for the same seed."""
    everything = {column: [] for column in columns}
    for instance in instances:
        bests = [instance.optimum or runs(instance, "peer", seed)["objective"] for seed in seeds]
        if None in bests:
            raise SystemExit(f"{instance.name}: the peer found no plan to compare with; raise --peer-seconds")
        for column, gaps in everything.items():
            objectives = [runs(instance, column, seed)["objective"] for seed in seeds]
            gaps += [
                None if found is None else gap(instance.model, found, best)
                for found, best in zip(objectives, bests, strict=True)
            ]
        first = [runs(instance, columns[0], seed) for seed in seeds]
        cells = [gap_cell(gaps[-len(seeds) :]) for gaps in everything.values()]
        cpu_seconds = f"{mean(run['cpu_seconds'] for run in first):.0f} s"
        yield instance.name, f"{mean(bests):g}", *cells, cpu_seconds, peer_of(instance.model)[0]
    yield "Mean", "", *map(gap_cell, everything.values()), "", ""


def small_run(model, data, seed):
    """Whether the answer is the optimum, its chance for the circuit and for guessing, and the CPU seconds."""
    began = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = qdsl.solve(qdsl.parse(model_text(model), data), seed=seed)
    seconds, exact = time.process_time() - began, result.exact
    data = own_data(model_text(model)) | data
    is_optimal = judged(model, data, result.solution, result.objective) == brute_force(model, data)
    return is_optimal, (exact.p_optimal, exact.p_optimal_uniform) if exact else None, seconds


def small_rows(models, options):
    for model in models:
        runs = [
            small_run(model, data, seed)
            for seed in options.seeds
            for data in [{}, *(random_data(model, stops, seed) for stops in options.small_stops)]
        ]
        optimal, chances, seconds = zip(*runs, strict=True)
        ratios = [circuit / guessing for circuit, guessing in filter(None, chances) if guessing < HARD]
        doubled = f"{sum(ratio >= 2 for ratio in ratios)} of {len(ratios)}"
        least = f"{min(ratios):.1f}" if ratios else ""
        yield model, f"{sum(optimal)} of {len(runs)}", doubled, least, chances.count(None), f"{max(seconds):.1f} s"


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=GROUPS)
    parser.add_argument("--instances", nargs="+", metavar="NAME", help="only these files or models, such as R101")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2], help="of the runs, and of the small data")
    parser.add_argument("--data-seeds", nargs="+", type=int, default=[0], help="of the large random data")
    parser.add_argument("--stops", type=int, default=40, help="of the large random data")
    parser.add_argument("--small-stops", nargs="*", type=int, choices=[4, 5, 6], default=[4, 5, 6])
    parser.add_argument("--columns", nargs="+", choices=COLUMNS, default=list(COLUMNS), help="the first is timed")
    parser.add_argument("--peer-seconds", type=float, help="CPU seconds in all; by default, those that qdsl took")
    parser.add_argument("--cores", type=int, help="for qdsl and the peer; by default qdsl chooses, and the peer has 2")
    parser.add_argument("--record", type=Path, metavar="FILE", help="keeps large runs by instance, column and seed")
    return parser.parse_args()


def main():
    options = parse_options()
    runs, seeds = Runs(options), ", ".join(map(str, options.seeds))

    def is_chosen(*names):
        return not options.instances or bool(set(names) & set(options.instances))

    for group in options.groups:
        if group == "small":
            header = "Model", "Optimal", "Doubles guessing", "Least ratio", "Chance unknown", "Most CPU time"
            print_table(f"One circuit, over seeds {seeds}", header, small_rows(filter(is_chosen, MODEL_NAMES), options))
            continue
        drawn = (
            Instance(f"{model}-{options.stops}-{seed}", model, random_data(model, options.stops, seed))
            for model in RANDOM_MODELS
            for seed in options.data_seeds
        )
        instances = [
            each for each in (drawn if group == "random" else published(group)) if is_chosen(each.name, each.model)
        ]
        if not instances:
            continue
        package = peer_of(instances[0].model)[1]
        if (group == "random" or "peer" in options.columns) and not find_spec(package):
            print(f"\n{group} is left out: its peer, {package}, is not installed")
            continue
        header = "Instance", "Against", *map(COLUMNS.get, options.columns), "CPU time", "Peer is"
        print_table(
            f"{group}: gap over seeds {seeds}", header, large_rows(instances, runs, options.columns, options.seeds)
        )


if __name__ == "__main__":
    main()
