"""`--qpu-budget` on runs of one circuit. On the stand-in, the account is checked against the server's own."""

import re
from pathlib import Path

import pytest

import qdsl
from tests.running.backends.test_rounds_on_ibm import MODEL

FIXED = ["--gamma", "0.3", "--beta", "2.7"]
TRAINED = ["--train-on", "backend", "--train-shots", 20, "--depth", 1, "--strategy", "mixer"]


@pytest.fixture
def run(cli, cloud):
    Path("m.qmod").write_text(MODEL)
    return lambda command, *more: cli(command, "m.qmod", "--shots", 20, "--json", *more)


def least(refusal):
    assert refusal.status == 2, refusal.err
    return float(re.search(r"least that would do is --qpu-budget ([\d.]+)", refusal.err)[1])


@pytest.mark.parametrize(
    ("backend", "more", "jobs"),
    [
        ("fake_manila", FIXED, 1),
        ("fake_manila", [*FIXED, "--rounds", 3], 1),
        ("ibm_rzz", FIXED, 1),
        ("ibm_rzz", TRAINED, 2),
    ],
)
def test_the_least_budget_that_a_refusal_names_is_the_least_that_works(run, cloud, backend, more, jobs):
    solve = ["solve", "--backend", backend, *more, "--qpu-budget"]
    budget = least(run(*solve, 0.5))
    assert least(run(*solve, budget - 0.01)) == budget
    assert not cloud.jobs and not list(Path().glob("*receipt*"))
    result = run(*solve, budget).json
    assert result["usage"]["jobs"] == jobs and result["usage"]["qpu_seconds"] <= budget
    assert len(cloud.jobs) == jobs * (backend == "ibm_rzz")
    assert ("QPU budget" in str(result)) == (more != FIXED)


def test_a_program_forecasts_its_training_and_its_run(cloud):
    model, options = qdsl.parse(MODEL), {"backend": "ibm_small", "depth": 1, "strategy": "mixer", "shots": 50}
    options |= {"train_on": "backend", "train_shots": 10, "qpu_budget": 10}
    plan, usage = qdsl.compile(model, **options).plan, qdsl.solve(model, **options).usage
    assert (plan.jobs, plan.qpu_seconds) == (usage.jobs, pytest.approx(usage.qpu_seconds)) and usage.jobs == 3


@pytest.mark.parametrize("value", [0, -1, "nan", "inf", "soon"])
def test_a_bad_budget(run, value):
    refusal = run("solve", "--backend", "fake_manila", "--qpu-budget", value)
    assert refusal.status == 2 and re.search("qpu.budget", refusal.err)


@pytest.mark.parametrize(
    "command",
    [
        ["solve"],
        ["solve", "--backend", "aer", "--rounds", 2],
        ["study", "--device", "fake_manila"],
        ["compile", "--backend", "fake_manila", "--train", "-o", "m.qpy"],
    ],
)
def test_a_budget_that_bounds_nothing_is_an_error(cli, run, command):
    refusal = cli(command[0], "m.qmod", *command[1:], "--qpu-budget", 10)
    assert refusal.status == 2 and "nothing to bound" in refusal.err


def test_a_job_that_outruns_its_estimate_is_cut_off_at_the_budget(run, cloud):
    cloud.usage = 50
    assert run("solve", "--backend", "ibm_small", *FIXED, "--qpu-budget", 7.5).status == 3
    assert list(map(cloud.usage_of, cloud.jobs)) == [7]


def test_rounds_are_charged_as_ibm_reports_and_across_a_resume(run, cloud):
    cloud.usage, cloud.failing = 4, {1}
    solve = ["solve", "--backend", "ibm_small", *FIXED, "--rounds", 9, "--checkpoint", "c.json", "--qpu-budget"]
    for budget, jobs in [(13, 3), (13, 3), (21, 5)]:
        result = run(*solve, budget).json
        assert result["usage"] == {"jobs": jobs, "qpu_seconds": 4 * jobs, "failed_jobs": 1, "estimated": False}
        assert (len(cloud.jobs), result["shots"], result["rounds"]["stopped_by"]) == (
            jobs,
            20 * (jobs - 1),
            "QPU budget",
        )


def test_rounds_end_with_their_best_sample_where_jobs_keep_failing(run, cloud):
    cloud.failing = set(range(1, 4))
    solve = ["solve", "--backend", "ibm_small", *FIXED, "--rounds", 6, "--checkpoint", "c.json"]
    ended = run(*solve)
    assert (ended.status, ended.json["status"], ended.json["rounds"]["stopped_by"]) == (3, "feasible", "failed jobs")
    resumed = run(*solve).json
    assert (resumed["shots"], resumed["usage"]["jobs"], resumed["usage"]["failed_jobs"]) == (120, len(cloud.jobs), 3)


def test_a_failed_job_of_training_counts_after_a_resume(run, cloud):
    cloud.usage, cloud.failing = 3, {1}
    solve = ["solve", "--backend", "ibm_small", *TRAINED, "--receipt", "r.json", "--qpu-budget", 13]
    assert run(*solve).status == 3
    result = run(*solve).json
    assert result["usage"] == {"jobs": 4, "qpu_seconds": 12, "failed_jobs": 1, "estimated": False}
    assert len(cloud.jobs) == 4 and result["training"]["jobs"] == 2


def test_one_budget_holds_for_all_the_runs_of_a_study_and_its_resumes(run):
    study = ["study", "--backend", "fake_manila", *FIXED, "--seeds", 3, "--checkpoint", "s.json", "--qpu-budget"]
    one = least(run(*study, 1))
    for budget, done in [(one, 1), (one, 1), (2.5 * one, 2), (100, 3)]:
        result = run(*study, budget).json
        assert result["usage"]["jobs"] == sum(not each["skipped"] for each in result["runs"]) == done
        assert result["usage"]["qpu_seconds"] <= budget
