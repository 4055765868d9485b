"""Vehicle routing: circuit sizes and gaps beside the authors', and the mixers beside each other."""

import json

import numpy as np

import qdsl
from benchmarks.report import duration, print_table, timed
from benchmarks.workloads import PUBLIC_DATA, model_text, random_deliveries, trained

AUTHORS = {"P3": (19, 3563), "P2": (33, 7251)}  # qubits and CX of their one-layer circuit, at Qiskit's level 3


def load(instance):
    return qdsl.parse(model_text("cvrp"), {key: instance[key] for key in ("coords", "demand", "capacity")})


def size_rows(published):
    models = {name: load(published[name]) for name in AUTHORS if name in published} | {
        "10 customers": random_deliveries(10, 0)
    }
    for name, model in models.items():
        seconds, plan = timed(lambda model=model: qdsl.compile(model, depth=1, mixer="global").plan)
        yield name, plan.qubits, f"{plan.two_qubit_gates:,}", *AUTHORS.get(name, ("", "")), duration(seconds)


def gap_rows(published):
    instances = [instance for name, instance in published.items() if name.startswith("P3s")]
    yield (
        "The authors' angles",
        f"{np.mean([run['gap'] for i in instances for run in i['runs'] if len(run['beta']) == 3]):.2g}",
    )
    guessed = [qdsl.compile(load(instance), depth=1).evaluate(qdsl.Angles([0], [0])) for instance in instances]
    yield "A random valid plan", f"{np.mean([run.energy / run.optimum - 1 for run in guessed]):.2g}"
    for mixer in ("auto", "grover", "xy"):
        runs = [trained(load(instance), loss="mean", mixer=mixer, depth=3) for instance in instances]
        yield f"`--mixer {mixer}`", f"{np.mean([run.energy / run.optimum - 1 for run in runs]):.2g}"


def mixer_rows():
    for customers in (3, 4, 5, 6):
        models = [random_deliveries(customers, seed) for seed in range(10)]
        runs = [[trained(model, mixer=mixer) for model in models] for mixer in ("global", "grover", "xy")]
        medians = [np.median([run.p_optimal for run in column]) for column in runs]
        yield (
            customers,
            *(f"{share:.1%}" for share in (*medians, np.median([run.p_optimal_uniform for run in runs[0]]))),
        )


def main():
    path = PUBLIC_DATA / "cvrp-published.json"
    published = {instance["name"]: instance for instance in json.loads(path.read_text())} if path.exists() else {}
    print_table(
        "One layer", ["Instance", "Qubits", "CX", "Authors' qubits", "Authors' CX", "Compiled in"], size_rows(published)
    )
    if published:
        print_table("Mean gap at three layers", ["Angles", "Gap"], gap_rows(published))
    print_table(
        "Chance of the optimum", ["Customers", "`global`", "`grover`", "`xy`", "A random valid plan"], mixer_rows()
    )


if __name__ == "__main__":
    main()
