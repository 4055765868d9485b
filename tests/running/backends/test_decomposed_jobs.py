"""A decomposition's jobs: receipts, the forecast, the budget and faults. The stand-in's own list of jobs is the judge."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from qiskit_ibm_runtime.api.exceptions import RequestsApiError

from qdsl.policy import size
from qdsl.running.backends import ibm
from tests.running.backends.test_budget import FIXED, TRAINED, least
from tests.running.backends.test_rounds_on_ibm import MODEL
from tests.support.ibm_service import program_of

ROUTE = """
param dist = euclidean([(i * 37 % 101, i * i % 103) for i in 0..8])
var trip: tour(0..8)
minimize length(trip, dist)
"""
OPTIONS = ["route.qmod", "--max-size", "2", "--refine", "5", "--shots", "4", "--json"]
ROUNDS = 5


@pytest.fixture
def run(cli, cloud):
    Path("route.qmod").write_text(ROUTE)
    return lambda *more, command="solve", backend="ibm_small": cli(command, *OPTIONS, "--backend", backend, *more)


def receipts():
    return [json.loads(path.read_text()) for path in sorted(Path().glob("*.receipts/*"))]


def used_qubits(job):
    circuits = [item.circuit for item in program_of(job).items]
    return {each.find_bit(gate.qubits[0]).index for each in circuits for gate in each.data if gate.name == "measure"}


@pytest.mark.parametrize("moment", ["confirm", "status"], ids=["before the id is known", "while it is queued"])
def test_a_killed_run_collects_its_job_though_the_device_has_lost_a_qubit(run, cloud, moment):
    script = f"""
import sys, pytest
sys.path.insert(0, {str(Path(__file__).parents[3])!r})
from qdsl.cli import main
from tests.support.ibm_service import Cloud, forbid_network
forbid_network(patch := pytest.MonkeyPatch())
cloud = Cloud("cloud", patch)
cloud.faults, cloud.faults_from = {{{moment!r}: "kill"}}, 2
main()
"""
    killed = subprocess.run([sys.executable, "-c", script, "solve", *OPTIONS, "--backend", "ibm"], timeout=300)
    assert killed.returncode == -signal.SIGKILL and len(cloud.jobs) == 2
    assert [(bool(each["job_id"]), bool(each["counts"])) for each in receipts()] == [
        (True, True),
        (moment == "status", False),
    ]
    cloud.dead_qubits = {1}
    cloud.devices["ibm_rzz"] = ("fractional", 5, 0)  # now the least busy
    resumed = run(backend="ibm").json
    assert resumed["decomposition"]["jobs"] == len(cloud.jobs) == ROUNDS and not resumed["warnings"]
    assert [each["job_id"] for each in receipts() if each["counts"]] == [job["id"] for job in cloud.jobs]
    assert [1 in used_qubits(job) for job in cloud.jobs] == [True, True, False, False, False]
    assert resumed["subproblems"] == 45 and not list(Path().glob("*.checkpoint.json"))


@pytest.mark.parametrize(
    ("request_", "fault"), [("submit", RequestsApiError("reset")), ("results", KeyboardInterrupt())]
)
def test_a_broken_run_resumes_to_the_end_of_an_unbroken_one(run, cloud, request_, fault):
    unbroken = run("--qpu-budget", 10).json
    cloud.faults, cloud.faults_from = {request_: fault}, 5
    assert run("--qpu-budget", 10, "--checkpoint", "c.json").status in (3, 130)
    cloud.faults = {}
    assert run("--qpu-budget", 10, "--checkpoint", "c.json").json | {"warnings": []} == unbroken
    assert len(cloud.jobs) == 2 * unbroken["decomposition"]["jobs"] == 6


def test_a_qubit_that_dies_between_rounds_is_left_out(run, cli, cloud, monkeypatch):
    collect = ibm.collect
    monkeypatch.setattr(ibm, "collect", lambda *given, **more: cloud.dead_qubits.add(1) or collect(*given, **more))
    assert run("--refine", 2).status == 0
    cloud.dead_qubits.clear()
    Path("m.qmod").write_text("var x[0..1]: binary\nmaximize x[0] + 2*x[1] - 4*x[0]*x[1]")
    cloud.devices["ibm_small"] = ("lima", 5, 1)
    assert cli("solve", "m.qmod", "--backend", "ibm_small", *FIXED, "--shots", 5, "--rounds", 2).status == 0
    assert [1 in used_qubits(job) for job in cloud.jobs] == [True, False, True, False]


@pytest.mark.parametrize("backend", ["fake_manila", "ibm_small"])
def test_the_forecast_and_the_least_budget_hold(run, cloud, backend):
    budget = least(run("--qpu-budget", 1, backend=backend))
    assert least(run("--qpu-budget", budget - 0.01, command="explain", backend=backend)) == budget
    assert not cloud.jobs and sorted(path.name for path in Path().iterdir()) == ["cloud", "route.qmod"]
    for more, jobs in [([], ROUNDS), (["--qpu-budget", budget], 1)]:
        forecast, spent = run(*more, command="explain", backend=backend).json, run(*more, backend=backend).json
        spent = spent["decomposition"]
        assert (forecast["jobs"], spent["jobs"], spent["stopped_by"]) == (jobs, jobs, "QPU budget" if more else None)
        assert forecast["qpu_seconds"] == pytest.approx(spent["qpu_seconds"])


@pytest.mark.parametrize("more", [[*FIXED, "--rounds", 3], TRAINED, ["--decompose", "on", "--refine", 6]])
def test_explain_bounds_every_kind_of_run(cli, cloud, more):
    Path("m.qmod").write_text(MODEL)
    options = ["m.qmod", "--backend", "ibm_small", "--shots", 8, "--json", *more]
    forecast, usage = cli("explain", *options).json, cli("solve", *options).json["usage"]
    assert forecast["jobs"] == usage["jobs"] == len(cloud.jobs) > 1
    assert usage["qpu_seconds"] - 1e-9 <= forecast["qpu_seconds"] < 1.05 * usage["qpu_seconds"]


def test_explain_still_shows_a_circuit_that_solve_would_not_take(cli, cloud, monkeypatch):
    monkeypatch.setattr(size, "MOST_ROUTE_STATES", 1)
    Path("route.qmod").write_text(ROUTE.replace("8", "3"))
    command = ["explain", "route.qmod", "--backend", "ibm_large", "--depth", 1, "--json"]
    both, alone = cli(*command).json, cli(*command, "--strategy", "onehot").json
    assert both["qubits"] and both["jobs"] == both["decomposition"]["jobs"] > 1 == alone["jobs"]
    assert "`strategy` does not apply" in cli(*command, "--strategy", "onehot", "--decompose", "on").err


def test_a_failed_job_costs_its_round_and_the_budget_holds_across_resumes(run, cloud):
    cloud.usage, cloud.failing = 4, {1}
    for budget, jobs in [(13, 3), (13, 3), (17, 4), (100, ROUNDS)]:
        result = run("--checkpoint", "c.json", "--qpu-budget", budget).json
        assert result["usage"] == {"jobs": jobs, "qpu_seconds": 4 * jobs, "failed_jobs": 1, "estimated": False}
        assert len(cloud.jobs) == jobs and result["decomposition"]["stopped_by"] == ("QPU budget" if jobs < 5 else None)
    assert result["subproblems"] == 45 - 9


def test_a_job_that_the_budget_cut_off_is_not_sent_again_with_as_little(run, cloud):
    cloud.usage = 5
    cut = run("--qpu-budget", 4)
    assert (cut.status, cut.json["errors"][0]["repair"]) == (3, "raise --qpu-budget")
    assert least(run("--qpu-budget", 8)) == 9 and len(cloud.jobs) == 1
    assert run("--qpu-budget", 9).json["usage"] == {"jobs": 2, "qpu_seconds": 9, "failed_jobs": 1, "estimated": False}


def test_jobs_that_keep_failing_end_the_run_with_its_best_answer(run, cloud):
    cloud.failing = {0, 1, 2, 4, 5, 6}
    assert "every job failed" in run().err
    ended = run()
    assert (ended.status, ended.json["status"], ended.json["decomposition"]["stopped_by"]) == (
        3,
        "feasible",
        "failed jobs",
    )
    assert run().json["decomposition"]["jobs"] == len(cloud.jobs) == ROUNDS + 6


def test_named_receipts_keep_a_script_from_paying_twice(run, cli):
    assert run("--receipt", "r.json", backend="fake_manila").status == 0
    assert len(list(Path().glob("r.round-*.json"))) == ROUNDS
    assert "exists already" in run("--receipt", "r.json", backend="fake_manila").err
    assert "round 2 of a decomposition" in cli("fetch", "r.round-2.json").err


@pytest.mark.parametrize(("backend", "more"), [("subspace", []), ("fake_manila", ["--baseline", "uniform"])])
def test_a_decomposition_that_sends_nothing_takes_no_budget(run, backend, more):
    assert "nothing to bound" in run("--max-size", 3, "--qpu-budget", 9, *more, backend=backend).err


@pytest.mark.parametrize(("back", "jobs", "best"), [(4, 0, 12), (1, 1, 9)], ids=["two-way", "one-way"])
def test_a_tour_of_three_takes_a_job_only_where_its_direction_matters(cli, cloud, back, jobs, best):
    Path("m.qmod").write_text(
        f"param d = [[0, 3, 4], [3, 0, 5], [{back}, 5, 0]]\nvar t: tour(0..2)\nminimize length(t, d)"
    )
    options = ["m.qmod", "--backend", "ibm_small", "--decompose", "on", "--json"]
    assert cli("explain", *options).json["jobs"] == jobs
    assert (cli("solve", *options).json["objective"], len(cloud.jobs)) == (best, jobs)


def test_a_short_route_takes_few_jobs_of_coupled_moves(cli, models):
    options = [models / "urban_delivery.qmod", "--backend", "fake_manila", "--decompose", "on", "--json"]
    result = cli("solve", *options).json
    assert (result["objective"], result["decomposition"]["jobs"], result["decomposition"]["max_size"]) == (16, 15, 2)
