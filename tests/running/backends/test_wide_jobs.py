"""Wide circuits, and training on a device, against the stand-in for IBM's servers."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from qiskit import qpy
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

import qdsl
from qdsl.running.backends.choice import resolve
from tests.support.ibm_service import WIDE_DEVICE, program_of

KILLED_WHILE_WAITING = f"""
import sys, pytest
sys.path.insert(0, {str(Path(__file__).parents[3])!r})
from qdsl.cli import main
from tests.support.ibm_service import WIDE_DEVICE, Cloud, forbid_network
forbid_network(patch := pytest.MonkeyPatch())
cloud = Cloud("cloud", patch)
cloud.devices, cloud.faults["status"] = WIDE_DEVICE, "kill"
patch.setattr("qdsl.compiler.circuits.transpiling.MOST_GATES_TO_OPTIMISE", 0)
main()
"""
SMALL = "var x[0..2]: binary\nmaximize 2*x[0] + x[1] + 3*x[2] - 4*x[0]*x[1] - 4*x[1]*x[2]"
TRAIN = ["solve", "m.qmod", "--backend", "ibm_small", "--depth", 1, "--train-on", "backend", "--train-shots", 50]
TRAIN += ["--receipt", "r.json", "--json"]


@pytest.fixture
def quick_routing(monkeypatch):
    monkeypatch.setattr("qdsl.compiler.circuits.transpiling.MOST_GATES_TO_OPTIMISE", 0)


@pytest.mark.parametrize(
    ("model", "data", "qubits"),
    [
        ("max_cut", "graphs/cubic100.gset", 100),
        ("independent_set", "graphs/sloane_1zc_128.gph", 128),
        ("tsp", None, 81),
    ],
)
def test_a_trained_circuit_that_the_device_takes(cli, models, request, quick_routing, model, data, qubits):
    Path("ten.json").write_text(json.dumps({"dist": np.random.default_rng(0).integers(1, 99, (10, 10)).tolist()}))
    path = request.getfixturevalue("shared") / data if data else "ten.json"
    flags = ["--train", "--time-limit", 1, "--backend", "fake_fez", "-o", "c.qpy", "--json"]
    run = cli("compile", models / f"{model}.qmod", "--data", path, *flags)
    assert run.status == 0, run.err
    with open("c.qpy", "rb") as file:
        (circuit,) = qpy.load(file)
    assert not circuit.parameters and circuit.num_clbits == qubits and all(run.json["angles"]["gamma"])
    validate_isa_circuits([circuit], resolve("fake_fez").device.target)


@pytest.mark.parametrize("killed", [False, True])
def test_a_hundred_qubits_from_file_to_answer(cli, cloud, models, killed, quick_routing):
    cloud.devices = WIDE_DEVICE
    graph = nx.random_regular_graph(3, 100, seed=7)
    Path("g.gset").write_text("100 150\n" + "".join(f"{u + 1} {v + 1} 1\n" for u, v in graph.edges))
    solve = ["solve", str(models / "max_cut.qmod"), "--data", "g.gset", "--backend", "ibm_wide", "--shots", "20"]
    solve += ["--receipt", "r.json", "--json"]
    if killed:
        assert subprocess.run([sys.executable, "-c", KILLED_WHILE_WAITING, *solve]).returncode == -signal.SIGKILL
    run = cli("fetch", "r.json", "--json") if killed else cli(*solve)
    assert run.status == 0, run.err
    (job,), (sides,) = cloud.jobs, run.json["solution"].values()
    assert [item.circuit.num_clbits for item in program_of(job).items] == [100]
    assert run.json["objective"] == nx.cut_size(graph, [node for node, side in enumerate(sides.values()) if side])
    assert (run.json["qubits"], run.json["exact"], run.json["estimate"]["exact"]) == (100, None, True)
    assert run.json["estimate"]["mean_objective"] > 0.68 * 150


def test_training_resumes_from_its_receipts_and_pays_once(cli, cloud):
    Path("m.qmod").write_text(SMALL)
    cloud.faults["status"] = KeyboardInterrupt()
    stopped = cli(*TRAIN)
    assert (stopped.status, len(cloud.jobs), len(stopped.json["angles"]["gamma"])) == (130, 1, 1)
    assert "--receipt r.json resumes" in stopped.err
    cloud.faults["status"] = RequestsApiError("connection reset")
    assert (cli(*TRAIN).status, len(cloud.jobs)) == (3, 1)
    cloud.faults.clear()
    other = cli(*TRAIN, "--train-shots", 60)
    assert (other.status, len(cloud.jobs)) == (2, 1) and "another model, device or options" in other.err
    done = cli(*TRAIN).json
    assert (done["objective"], done["training"]["jobs"], len(cloud.jobs)) == (5, 5, 6)
    paid = [cli("fetch", f"r.train-{job}.json", "--json").json["shots"] for job in range(1, 6)]
    assert sum(paid) == done["training"]["shots"]


@pytest.mark.parametrize("train_on", ["auto", "estimate"])
def test_ctrl_c_in_training_sends_no_job(cloud, train_on):
    def interrupt(step):
        if step.number == 3:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt, match="best angles"):
        qdsl.solve(qdsl.parse(SMALL), backend="ibm_small", depth=1, train_on=train_on, callback=interrupt)
    assert not cloud.jobs and not list(Path().glob("*.json"))
