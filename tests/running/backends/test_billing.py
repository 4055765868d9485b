"""IBM's bill and its rate limit. The judge is the stand-in's own account and clock."""

import math
import pickle
from pathlib import Path

import pytest
import requests
from qiskit_ibm_runtime import Batch, QiskitRuntimeService, Session
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qdsl
from qdsl.running.backends import pacing
from tests.running.backends.test_decomposed_jobs import ROUTE
from tests.running.backends.test_rounds_on_ibm import MODEL
from tests.support.ibm_service import TOKEN

pytestmark = pytest.mark.filterwarnings("ignore::qdsl.QdslWarning")

ONE = {"gamma": [0.3], "beta": [2.7], "shots": 20}
RUNS = {
    "search": (ROUTE, {"max_size": 2, "refine": 9, "shots": 4}),
    "rounds": (MODEL, ONE | {"rounds": 8}),
    "training": (MODEL, {"train_on": "backend", "train_shots": 8, "shots": 20, "depth": 1, "strategy": "mixer"}),
    "one": (MODEL, ONE),
}


def solve(kind, backend="ibm_small", **more):
    text, options = RUNS[kind]
    return qdsl.solve(qdsl.parse(text), backend=backend, **options | more)


def in_units(seconds):
    return {"status": "complete", "value": round(seconds / 60.5, 4), "unit": "resource_units"}


@pytest.mark.parametrize(
    "record",
    [
        in_units,
        lambda seconds: in_units(2 * seconds) | {"details": [{"metric": {"id": "time", "value": seconds}}]},
        lambda seconds: {"quantum_seconds": seconds},
    ],
    ids=["resource units", "their metric", "an older field"],
)
def test_usage_is_read_from_any_field(cloud, record):
    cloud.usage, cloud.usage_record = 10, record
    result = solve("search", qpu_budget=35)
    assert (result.usage.jobs, result.usage.qpu_seconds, cloud.billed) == (3, 30, 30)
    assert any("resource units" in each for each in result.warnings) == (record is in_units)


@pytest.mark.parametrize(("kind", "usage"), [("search", 4), ("search", 10), ("rounds", 14), ("training", 4)])
@pytest.mark.parametrize("lag", [0, math.inf], ids=["absent", "pending for ever"])
def test_the_budget_holds_with_no_figure(cloud, kind, usage, lag):
    cloud.usage, cloud.usage_lag, cloud.usage_record = usage, lag, lambda _: {}
    result = solve(kind, qpu_budget=30)
    assert cloud.billed <= result.usage.qpu_seconds <= 30 and result.usage.estimated
    assert len(cloud.jobs) > 1 and cloud.jobs[1]["most_seconds"] == 5
    assert any("cap" in each for each in result.warnings)


@pytest.mark.parametrize("lag", [9, 45])
def test_a_pending_job_is_read_again(cloud, lag):
    cloud.usage, cloud.usage_lag = 10, lag
    assert solve("search", qpu_budget=35, checkpoint="c.json").usage.qpu_seconds > cloud.billed
    cloud.usage_lag = 0
    usage = solve("search", qpu_budget=35, checkpoint="c.json").usage
    assert (usage.jobs, usage.failed_jobs, usage.qpu_seconds, usage.estimated, cloud.billed) == (3, 0, 30, False, 30)


def test_an_only_job_may_take_the_whole_budget(cloud):
    cloud.usage = 50
    assert solve("one", qpu_budget=60).usage.qpu_seconds == 50


def test_a_job_is_forecast_in_whole_seconds(cloud):
    plans = [qdsl.compile(qdsl.parse(MODEL), backend="ibm_small", **ONE | {"shots": n}).plan for n in (1, 10_000)]
    assert [plan.qpu_seconds for plan in plans] == [3, 5]  # two for the job, and a quarter of a millisecond a shot


def test_submissions_keep_to_the_rate_limit(cloud):
    assert solve("search").usage.jobs == len(cloud.jobs) == 8
    assert not cloud.too_fast and cloud.submissions == [0] * 5 + [60] * 3


@pytest.mark.parametrize("request_", ["submit", "status", "usage", "results"])
def test_a_run_survives_a_429(cloud, request_):
    cloud.refusals, cloud.faults_from = {request_: [429, 429]}, 1
    result = solve("rounds", rounds=2)
    assert (result.usage.jobs, result.usage.qpu_seconds, len(cloud.jobs), result.warnings) == (2, 6, 2, ())
    assert cloud.clock.now == 45


def test_retry_after_is_obeyed(cloud):
    response = requests.Response()
    response.headers["Retry-After"] = "7"

    def request():
        if not cloud.clock.now:
            raise RequestsApiError("slow down", 429) from requests.HTTPError(response=response)
        return cloud.clock.now

    assert pacing.patiently(request) == 7


@pytest.mark.parametrize("statuses", [[400], [403], [404], [429] * 7])
def test_a_refusal_leaves_nothing_to_collect(cloud, statuses):
    cloud.refusals = {"submit": list(statuses)}
    with pytest.raises(qdsl.QdslError, match=rf"refused the job for ibm_small \(HTTP {statuses[0]}\)") as refusal:
        solve("one", receipt="r.json")
    assert TOKEN not in str(refusal.value) and not cloud.jobs and not Path("r.json").exists()
    assert solve("one", receipt="r.json").job.id == "job-0"


def test_a_search_resumes_after_a_refusal(cloud):
    cloud.refusals, cloud.faults_from = {"submit": [403]}, 1
    with pytest.raises(qdsl.QdslError, match="refused"):
        solve("search", refine=3)
    resumed = solve("search", refine=3)
    assert (resumed.usage.jobs, len(cloud.jobs), resumed.warnings) == (3, 3, ())


def test_a_job_that_arrived_before_its_repeat_was_refused_is_collected(cloud):
    cloud.refusals = {"confirm": [409]}
    assert solve("one").job.id == "job-0" and len(cloud.jobs) == 1


@pytest.fixture
def device(cloud):
    return QiskitRuntimeService().backend("ibm_small")


@pytest.mark.parametrize("kind", ["search", "rounds", "training"])
def test_a_session_queues_once_and_is_billed_by_the_clock(cloud, device, kind):
    cloud.queue_seconds = 100
    usage = solve(kind, Session(device), qpu_budget=50).usage
    assert {job["session_id"] for job in cloud.jobs} == {"session-0"} and usage.jobs == len(cloud.jobs) > 2
    assert usage.qpu_seconds == pytest.approx(cloud.session_seconds("session-0"), abs=1)
    assert cloud.billed < usage.qpu_seconds <= 50


def test_a_session_does_not_wait_out_a_429_beyond_the_budget(cloud, device):
    cloud.refusals, cloud.faults_from = {"submit": [429] * 6}, 1
    result = solve("rounds", Session(device), qpu_budget=50)
    assert result.rounds.stopped_by == "QPU budget" and cloud.session_seconds("session-0") <= 50


@pytest.mark.parametrize("name", [None, "ibm_rzz", "ibm"])
def test_a_session_that_is_open_around_the_run_counts_too(cloud, name):
    with Session(device := QiskitRuntimeService().backend("ibm_rzz")) as session:
        usage = solve("rounds", name or device, rounds=2).usage
        with pytest.raises(qdsl.QdslError, match="a session on ibm_rzz is open"):
            solve("one", "ibm_small")
    assert usage.qpu_seconds == 15  # twelve between the submissions, and the second job
    with pytest.raises(qdsl.QdslError, match="session on ibm_rzz is closed"):
        solve("one", session)


def test_a_batch_is_billed_by_the_job(cloud, device):
    assert solve("rounds", Batch(device), rounds=2).usage.qpu_seconds == cloud.billed == 6
    assert [job["session_id"] for job in cloud.jobs] == ["session-0"] * 2


def test_a_session_on_a_fake_is_that_fake():
    assert solve("one", Session(FakeManilaV2())).samples == solve("one", "fake_manila").samples


def test_a_program_in_a_session_is_pickled_without_the_token(cloud, device):
    pickled = pickle.dumps(qdsl.compile(qdsl.parse(MODEL), backend=Session(device), **ONE))
    assert TOKEN.encode() not in pickled
    assert pickle.loads(pickled).plan.qpu_seconds == 12  # noqa: S301
