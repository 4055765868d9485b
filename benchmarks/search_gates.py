"""What one small circuit of each decomposition costs as gates: the one that is simulated, and a device's."""

from dataclasses import replace

from qiskit import transpile

import qdsl
from benchmarks.report import print_table
from benchmarks.workloads import MODELS, PUBLIC_DATA
from qdsl._support.workers import Workers
from qdsl.decompose.routes.tasks import RouteTask
from qdsl.decompose.sampling import Sampler
from qdsl.decompose.setup import set_up
from qdsl.options.bundle import Options

INSTANCES = {
    "tsplib/eil51.tsp": "tsp",
    "tsplib/ftv70.atsp": "tsp",
    "cvrplib/A-n32-k5.vrp": "cvrp",
    "solomon/R101.txt": "time_windows",
    "graphs/G14.txt": "max_cut",
}


def first_round(model, **options):
    setup = set_up(model, Options().updated(decompose="on", **options), None, None, sends=False)
    search = setup.decomposer.start(Sampler(setup.settings, setup.backend, Workers(1)), None)
    return setup.settings, search.propose(0).tasks


def simulated_circuit(model):
    settings, (task, *_) = first_round(model)
    if isinstance(task, RouteTask):
        return replace(task, batch=task.batch[:1]).compile(None)[0].logical_circuit
    _, (task, *_) = first_round(model, backend="aer", max_size=settings.max_size)  # it builds the same circuits
    return task.compile(None)[0].logical_circuit


def size(circuit):
    plain = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
    return f"{plain.num_qubits} qubits, {plain.count_ops().get('cx', 0):,} CX"


def row(name, example):
    model = qdsl.load(MODELS / f"{example}.qmod", data=qdsl.read_data(PUBLIC_DATA / name))
    _, (job,) = first_round(model, backend="fake_fez")
    return (PUBLIC_DATA / name).stem, size(simulated_circuit(model)), size(job.parts().template.circuit())


if __name__ == "__main__":
    header = "Instance", "Simulated", "On a device"
    print_table("The first small circuit, by default", header, (row(*case) for case in INSTANCES.items()))
