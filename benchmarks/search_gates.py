"""What one small circuit of each decomposition costs as gates: the one that is simulated, and a device's."""

from dataclasses import replace

from qiskit import transpile

import qdsl
from benchmarks.report import print_table
from benchmarks.workloads import MODELS, PUBLIC_DATA
from qdsl._support.workers import Workers
from qdsl.options.bundle import Options
from qdsl.search.routes.tasks import RouteTask
from qdsl.search.sampling import Sampler
from qdsl.search.setup import set_up

INSTANCES = {
    "tsplib/eil51.tsp": "tsp",
    "tsplib/ftv70.atsp": "tsp",
    "solomon/R101.txt": "time_windows",
    "graphs/G14.txt": "max_cut",
    "cvrplib/A-n32-k5.vrp": "cvrp",
}
COUNTED = 4
SHORT_RUN = 2  # as on Aer: a long run prices overloads, and that circuit takes minutes to build


def first_round(model, **options):
    setup = set_up(model, Options().updated(decompose="on", **options), None, None, sends=False)
    search = setup.neighbourhood.start(Sampler(setup.settings, setup.backend, Workers(1)), None)
    return setup.settings, search.propose(0).tasks


def simulated_circuits(model):
    settings, (task, *_) = first_round(model, refine=SHORT_RUN)
    if isinstance(task, RouteTask):
        return [each.logical_circuit for each in replace(task, batch=task.batch[:COUNTED]).compile(None)]
    _, tasks = first_round(model, backend="aer", max_size=settings.max_size)  # it builds the same circuits
    return [task.compile(None)[0].logical_circuit for task in tasks[:COUNTED]]


def size(circuits):
    plain = [transpile(circuit, basis_gates=["u", "cx"], optimization_level=0) for circuit in circuits]
    return (
        f"{span(each.num_qubits for each in plain)} qubits, {span(each.count_ops().get('cx', 0) for each in plain)} CX"
    )


def span(values):
    least, *_, most = sorted(2 * list(values))
    return f"{least:,}" + f" to {most:,}" * (most > least)


def row(name, example):
    model = qdsl.load(MODELS / f"{example}.qmod", data=qdsl.read_data(PUBLIC_DATA / name))
    _, (job,) = first_round(model, backend="fake_fez")
    return (PUBLIC_DATA / name).stem, size(simulated_circuits(model)), size([job.parts().template.circuit()])


if __name__ == "__main__":
    header = "Instance", "Simulated", "On a device"
    print_table(
        f"The first {COUNTED} small circuits, at the default size", header, (row(*case) for case in INSTANCES.items())
    )
