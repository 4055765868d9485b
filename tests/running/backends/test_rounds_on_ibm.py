from pathlib import Path

import pytest
from qiskit_ibm_runtime.api.exceptions import RequestsApiError

from qdsl.compiler.circuits import transpiling

MODEL = "var x[0..3]: binary\nmaximize 2*x[0] + x[1] + 3*x[2] + x[3] - 4*x[0]*x[1] - 4*x[1]*x[2] - 2*x[2]*x[3]"
SOLVE = ["solve", "m.qmod", "--backend", "ibm_small", "--gamma", "0.3", "--beta", "2.7", "--shots", "20", "--json"]


@pytest.fixture
def solve(cli, cloud):
    Path("m.qmod").write_text(MODEL)
    return lambda rounds, *more: cli(*SOLVE, "--rounds", rounds, "--receipt", "r.json", "--checkpoint", "c.json", *more)


def test_each_round_has_a_receipt_and_one_transpilation_serves_all(solve, cli, cloud, monkeypatch):
    calls, transpile = [], transpiling.transpile_ansatz
    monkeypatch.setattr(transpiling, "transpile_ansatz", lambda *given: calls.append(1) or transpile(*given))
    result = solve(3).json
    assert (result["shots"], result["objective"], len(cloud.jobs), len(calls)) == (60, 5, 3, 1)
    for number, each in enumerate(result["rounds"]["history"]):
        assert (each["job"], each["receipt"]) == (f"job-{number}", f"r.round-{number + 1}.json")
        assert cli("fetch", each["receipt"], "--json").json["objective"] == each["objective"]
    assert solve(3).json == result and len(cloud.jobs) == 3


@pytest.mark.parametrize("request_", ["submit", "confirm", "results"])
@pytest.mark.parametrize("fault", [RequestsApiError("connection reset"), KeyboardInterrupt()])
def test_a_resumed_run_pays_for_no_round_twice(solve, cloud, request_, fault):
    assert solve(2).status == 0
    cloud.faults = {request_: fault}
    stopped = solve(3)
    if isinstance(fault, KeyboardInterrupt):
        assert (stopped.status, stopped.json["shots"], stopped.json["rounds"]["stopped_by"]) == (130, 40, "interrupt")
    else:
        assert stopped.status == 3
    cloud.faults = {}
    resumed = solve(3)
    assert (resumed.status, resumed.json["shots"], len(cloud.jobs)) == (0, 60, 3)
    assert ("sent again" in resumed.err) == (request_ == "submit")


def test_one_round_can_be_left_in_the_queue_and_several_cannot(solve, cli, cloud):
    assert "--no-wait" in solve(2, "--no-wait").err and not cloud.jobs
    assert solve(1, "--no-wait").json["status"] == "submitted"
    assert cli("fetch", "r.json", "--json").json["shots"] == solve(1).json["shots"] == 20
    assert len(cloud.jobs) == 1
