import io
import json
import logging
import pickle
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.api.exceptions import RequestsApiError

import qdsl
from qdsl._support.warning import QdslWarning
from qdsl.options.stages import SuppressionOptions
from qdsl.running.backends import ibm, preflight
from qdsl.running.backends.backend import Submission
from qdsl.running.backends.choice import resolve
from qdsl.running.backends.receipts import Receipt
from tests.support.compiling import compiled
from tests.support.ibm_service import TOKEN, program_of

MODEL = "param n = 3\nvar x[0..n-1]: binary\nmaximize 2*x[0] + x[1] + 3*x[2] - 4*x[0]*x[1] - 4*x[1]*x[2]"
BEST = {"x": {"0": 1, "1": 0, "2": 1}}
SOLVE = ["solve", "m.qmod", "--gamma", "0.3", "--beta", "2.7", "--shots", "200", "--receipt", "r.json", "--json"]
DROPPED = RequestsApiError(f"connection reset, with {TOKEN} and Authorization: Bearer short.lived")


@pytest.fixture
def solve(cli, cloud):
    Path("m.qmod").write_text(MODEL)
    return lambda *more, backend="ibm_small": cli(*SOLVE, "--backend", backend, *more)


def assert_fault(run, status, words):
    assert (run.status, len(run.json["errors"])) == (status, 1)
    assert words in run.err
    assert TOKEN not in run.out + run.err and "short.lived" not in run.out + run.err


def test_the_guard_notices_a_connection(offline):
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        with pytest.raises(AssertionError, match="network"):
            socket.create_connection(own.getsockname())
    assert offline.pop()


def test_one_job_and_a_receipt_that_outlives_it(solve, cli, cloud, monkeypatch):
    run = solve()
    assert (run.status, run.json["solution"], run.json["shots"], len(cloud.jobs)) == (0, BEST, 200, 1)
    assert run.json["job"] == {"id": "job-0", "receipt": "r.json"}
    assert "qdsl fetch r.json" in run.err
    assert TOKEN not in Path("r.json").read_text() + run.out + run.err
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    Path("m.qmod").unlink()
    assert cli("fetch", "r.json", "--json").json == run.json


def test_a_backend_object_takes_the_same_path(cloud):
    device = QiskitRuntimeService().backend("ibm_small")
    sent = [qdsl.solve(qdsl.parse(MODEL), backend=device, depth=1, wait=False) for _ in range(2)]
    assert [result.status for result in sent] == ["submitted"] * 2
    fetched = [qdsl.fetch(result.job.receipt) for result in sent]
    assert [(result.job.id, result.solution) for result in fetched] == [("job-0", BEST), ("job-1", BEST)]


@pytest.mark.parametrize(("size", "name"), [(3, "ibm_small"), (6, "ibm_large")])
def test_the_least_busy_device_that_is_large_enough(solve, size, name):
    Path("m.qmod").write_text(f"var x[1..{size}]: binary\nmaximize sum(i * x[i] for i in 1..{size})")
    assert solve("--no-wait", backend="ibm").json["backend"] == name


@pytest.mark.parametrize("backend", ["ibm_small", "ibm_rzz"])
@pytest.mark.parametrize(("decoupling", "twirling"), [("XpXm", "off"), ("XY4", "all"), ("off", "gates")])
def test_suppression_reaches_the_job_and_keeps_the_distribution(solve, cloud, backend, decoupling, twirling):
    run = solve("--decoupling", decoupling, "--twirling", twirling, "--shots", 1000, backend=backend)
    assert run.status == 0, run.err
    assert run.json["samples"][0]["count"] / run.json["shots"] == pytest.approx(
        run.json["exact"]["p_optimal"], abs=0.06
    )
    (item,) = program_of(cloud.jobs[0]).items
    gates = item.circuit.count_ops()
    assert ("delay" in gates, hasattr(item, "samplex")) == (decoupling != "off", twirling != "off")
    assert ("rzz" in gates) == (backend == "ibm_rzz")


def test_the_real_sampler_in_local_mode():
    program = compiled(qdsl.parse(MODEL), backend="fake_manila", depth=1)
    job = ibm.submit(
        Submission([program.bind(program.train())], 500, 0),
        program.backend.device,
        SuppressionOptions(),
        Receipt(None, "fake"),
    )
    assert program.decoder.decode(job.result()).solution == BEST


@pytest.mark.parametrize("moment", ["confirm", "status"], ids=["before the id is known", "while waiting"])
def test_a_killed_process_leaves_its_job_collectable(solve, cli, cloud, moment):
    script = f"""
import sys, pytest
sys.path.insert(0, {str(Path(__file__).parents[3])!r})
from qdsl.cli import main
from qdsl._support.warning import QdslWarning
from tests.support.ibm_service import Cloud, forbid_network
forbid_network(patch := pytest.MonkeyPatch())
Cloud("cloud", patch).faults[{moment!r}] = "kill"
main()
"""
    killed = subprocess.run([sys.executable, "-c", script, *SOLVE, "--backend", "ibm_small"], timeout=120)
    assert killed.returncode == -signal.SIGKILL
    assert (json.loads(Path("r.json").read_text())["job_id"] is None) == (moment == "confirm")
    assert_fault(solve(), 2, "exists already")
    assert (cli("fetch", "r.json", "--json").json["solution"], len(cloud.jobs)) == (BEST, 1)


@pytest.mark.parametrize("moment", ["confirm", "status", "results"])
@pytest.mark.parametrize(("fault", "status"), [(DROPPED, 3), (KeyboardInterrupt(), 130)], ids=["dropped", "ctrl-c"])
def test_a_broken_run_leaves_its_job_collectable(solve, cli, cloud, moment, fault, status):
    cloud.faults[moment] = fault
    run = solve()
    assert run.status == status and "qdsl fetch r.json" in run.err.splitlines()[-1]
    assert TOKEN not in run.out + run.err
    cloud.faults.clear()
    assert (cli("fetch", "r.json", "--json").json["solution"], len(cloud.jobs)) == (BEST, 1)


def test_a_submission_that_never_arrived(solve, cli, cloud):
    cloud.faults["submit"] = DROPPED
    assert_fault(solve(), 3, "did not confirm")
    assert_fault(cli("fetch", "r.json", "--json"), 3, "did not arrive")
    assert not cloud.jobs


def test_a_queued_job(solve, cli, cloud, monkeypatch):
    cloud.state = {"status": "Queued"}
    sent = solve("--no-wait")
    assert (sent.status, sent.json["status"]) == (0, "submitted")
    assert_fault(early := cli("fetch", "r.json", "--json"), 3, "still queued")
    assert early.json["status"] == "pending"
    monkeypatch.setattr(cloud.clock, "sleep", lambda _: cloud.state.update(status="Completed"))
    assert cli("fetch", "r.json", "--wait", "--json").json["solution"] == BEST


def test_jobs_without_a_result(solve, cli, cloud):
    solve("--no-wait")
    cloud.keeps_results = False
    for state, words in [
        ({"status": "Failed", "reason": f"too warm for {TOKEN}"}, "too warm"),
        ({"status": "Cancelled"}, "was cancelled"),
        ({"status": "Cancelled", "reason": "ran too long", "reason_code": 1305}, "failed"),
        ({"status": "Completed"}, "has expired"),
    ]:
        cloud.state = state
        assert_fault(cli("fetch", "r.json", "--json"), 3, words)
    cloud.faults["results"] = RequestsApiError("not found", 404)
    assert_fault(cli("fetch", "r.json", "--json"), 3, "has expired")
    (cloud.folder / "job-0").unlink()
    assert_fault(cli("fetch", "r.json", "--json"), 3, "has expired, or was deleted")


def test_bad_receipts(solve, cli):
    solve("--no-wait")
    text = Path("r.json").read_text()
    for content, words in [
        (text[:99], "damaged"),
        (text.replace("job-0", "job-1"), "damaged"),
        (text.replace('"version":1', '"version":99'), "upgrade qdsl"),
        ("{}", "not a qdsl receipt"),
    ]:
        Path("r.json").write_text(content)
        assert_fault(cli("fetch", "r.json", "--json"), 2, words)


def test_a_receipt_that_appears_during_training_is_kept(cloud):
    Path("r.json").write_text("another run's")
    with pytest.raises(qdsl.QdslError, match="exists already"):
        resolve("ibm_small").run(Submission([flipped(0)], 1, 0, Receipt(Path("r.json"), "ibm_small")))
    assert (Path("r.json").read_text(), cloud.jobs) == ("another run's", [])


def test_faults_before_submission(solve, cloud, monkeypatch):
    assert_fault(solve(backend="ibm_smal"), 2, "did you mean `ibm_small`")
    assert_fault(solve("--receipt", "absent/r.json"), 2, "no folder")
    assert_fault(solve("--shots", 10**7 + 1, "--limit", "shots=1e8"), 2, "IBM allows")
    for request in ("sign_in", "list_backends", "configuration", "properties"):
        cloud.faults = {request: DROPPED}
        assert_fault(solve(), 3, "check the connection")
    cloud.faults, cloud.online = {}, False
    assert_fault(solve(backend="ibm"), 3, "online")
    Path("m.qmod").write_text("var x[1..17]: binary\nmaximize sum(i * x[i] for i in 1..17)")
    assert_fault(solve(), 2, "ibm_small has 5")
    assert_fault(solve(backend="ibm"), 2, "largest IBM device has 16")
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    assert_fault(solve(), 2, "no IBM Quantum account")
    QiskitRuntimeService.save_account(token=TOKEN)
    cloud.faults = {"sign_in": DROPPED}
    assert_fault(solve(), 3, "cannot sign in")
    assert not cloud.jobs and not Path("r.json").exists()


@pytest.mark.parametrize("request_", ["list_backends", "configuration"])
def test_no_token_shows_where_the_clients_log_is_closed(solve, cloud, monkeypatch, request_):
    """The client keeps the standard error of its first import, which may be gone by now."""
    (stream := io.StringIO()).close()
    monkeypatch.setattr(logging.getLogger("qiskit_ibm_runtime"), "handlers", [logging.StreamHandler(stream)])
    cloud.faults = {request_: DROPPED}
    assert_fault(solve(), 3, "check the connection")


def flipped(qubit):
    circuit = QuantumCircuit(3)
    circuit.x(qubit)
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize(
    ("add", "words"),
    [
        (lambda circuit: circuit.h(0), "instruction h"),
        (lambda circuit: circuit.rzz(2.5, 0, 1), "pi/2"),
        (lambda circuit: circuit.rz(Parameter("a"), 0), "no values"),
        (lambda circuit: circuit.sx([0, 1, 2]), "3 sx gates"),
        (lambda circuit: circuit.delay(20, 0, unit="s"), "QPU seconds"),
    ],
)
def test_what_ibm_would_refuse_is_not_sent(cloud, monkeypatch, add, words):
    monkeypatch.setitem(preflight.MOST_GATES, "sx", 2)
    add(circuit := flipped(0))
    with pytest.raises(qdsl.QdslError, match=words):
        resolve("ibm_rzz").run(Submission([circuit], 1000, 0))
    assert not cloud.jobs


@pytest.mark.parametrize("backend", ["ibm_small", "fake_manila", GenericBackendV2(3, seed=0)])
def test_several_circuits_are_one_job(cloud, backend):
    device = resolve(backend).device
    counts = resolve(device).run(Submission(transpile([flipped(qubit) for qubit in range(3)], device), 100, 0))
    assert [max(each, key=each.get) for each in counts] == ["001", "010", "100"]
    assert len(cloud.jobs) == (backend == "ibm_small")


def test_a_duplicate_from_a_retried_submission_is_reported(cloud):
    cloud.arrivals = 2
    with pytest.warns(QdslWarning, match="job job-1 has a duplicate that is also charged: job-0"):
        assert qdsl.solve(qdsl.parse(MODEL), backend="ibm_small", depth=1).solution == BEST


def test_fetch_reports_the_duplicates_of_a_submission_that_was_never_confirmed(solve, cloud):
    cloud.arrivals, cloud.faults["confirm"] = 3, DROPPED
    assert solve().status == 3
    with pytest.warns(QdslWarning, match="also charged: job-1, job-2"):
        assert qdsl.fetch("r.json").solution == BEST


def test_decoupling_leaves_unused_qubits_alone(solve, cloud):
    assert solve("--no-wait", backend="ibm_large").status == 0
    circuit = program_of(cloud.jobs[0]).items[0].circuit
    pulsed = {qubit for gate in circuit.data if gate.name not in ("delay", "barrier") for qubit in gate.qubits}
    assert "delay" in circuit.count_ops() and len(pulsed) == 3


@pytest.mark.parametrize("name", ["ibm_rzz", "ibm", "an object", "fake_manila"])
def test_a_program_for_a_device_is_pickled_without_the_token(cloud, name):
    backend = QiskitRuntimeService().backend("ibm_small") if name == "an object" else name
    program = qdsl.compile(qdsl.parse(MODEL), backend=backend, gamma=[0.3], beta=[2.7])
    circuit, pickled = program.circuit, pickle.dumps(program)
    assert TOKEN.encode() not in pickled
    assert pickle.loads(pickled).bind(program.train()) == circuit  # noqa: S301
