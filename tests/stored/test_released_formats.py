"""Files that earlier releases wrote must keep opening. Never regenerate them: add a folder for a new version."""

import itertools
import json
import math
import shutil
from pathlib import Path

import pytest

import qdsl
from qdsl._support import stored
from tests.support.ibm_service import Cloud, forbid_network

BEST = {
    "van": [[2, 1]],
    "trip": [0, 2, 1],
    "path": ["b", "a"],
    "colour": {"0": "blue", "1": "red"},
    "crew": -1,
    "late": 1,
}


@pytest.fixture(autouse=True)
def version1(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(Path(__file__).parent / "version1", tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize("command", [("decode", "decoder.json", "counts.json"), ("fetch", "receipt.json")])
def test_decoders_and_receipts(cli, command):
    result = cli(*command, "--json").json
    assert (result["objective"], result["solution"], result["feasible_share"]) == (9.5, BEST, 0.325)
    assert len(result["samples"]) == 7 and result["exact"]["p_optimal_uniform"] == 1 / 128


@pytest.mark.parametrize("command", ["decode arcs.decoder.json arcs.counts.json", "fetch arcs.receipt.json"])
def test_version_2_decoders_and_receipts_answer_in_the_written_variables(cli, command):
    shutil.copytree(Path(__file__).parent / "version2", ".", dirs_exist_ok=True)
    result = cli(*command.split(), "--json").json
    solution = result["solution"]
    assert (result["objective"], solution["rank"], solution["latest"]) == (11, {"1": 1, "2": 2, "3": 3}, 2)
    assert solution["drive"]["3"] == {"0": 1, "1": 0, "2": 0, "3": 0}


@pytest.mark.parametrize("command", ["decode vans.decoder.json vans.counts.json", "fetch vans.receipt.json"])
def test_version_3_decoders_and_receipts_keep_a_routes_rules(cli, command):
    shutil.copytree(Path(__file__).parent / "version3", ".", dirs_exist_ok=True)
    result = cli(*command.split(), "--json").json
    assert (result["objective"], result["solution"]) == (17.5, {"plan": {"van": [2], "bike": [3]}})
    assert result["feasible_share"] < 1


def test_a_checkpoint_resumes_under_the_options_that_it_holds(cli):
    result = cli("solve", "round.qmod", "--checkpoint", "checkpoint.json", "--time-limit", 1e-9, "--json").json
    assert (result["subproblems"], result["solution"]["trip"]) == (
        27521,
        [0, 11, 6, 12, 7, 9, 10, 13, 8, 5, 2, 4, 1, 3],
    )
    points = [(i * 37 % 101, i * i % 103) for i in [*result["solution"]["trip"], 0]]
    assert result["objective"] == pytest.approx(sum(itertools.starmap(math.dist, itertools.pairwise(points))))
    finished = cli("solve", "round.qmod", "--checkpoint", "checkpoint.json", "--workers", 1, "--json").json
    assert finished["subproblems"] >= 4000 * 13 and finished["objective"] <= result["objective"]


def copy_version(number):
    shutil.copytree(Path(__file__).parent / f"version{number}", ".", dirs_exist_ok=True)


@pytest.mark.parametrize(
    ("version", "name", "model_name", "held"),
    [
        (1, "vans", "vans", 415.3998478),
        (1, "marked", "marked", 617.2935065),
        (2, "vans", "vans", 399.8106365),
        (2, "priced", "vans", 368.6825140),
        (2, "picks", "picks", 75),
        (2, "timed", "timed", 774.8497171),
    ],
)
def test_a_searchs_checkpoint_opens_and_ends_no_worse_than_it_stood(version, name, model_name, held):
    """`held` is the objective of the best answer in the file. The path from there is no promise."""
    copy_version(version)
    model, checkpoint = qdsl.load(f"{model_name}.qmod"), Path(f"{name}.checkpoint.json")
    done = json.loads(checkpoint.read_text())["state"]["subproblems"]
    options = {"decompose": "on", "checkpoint": checkpoint, "workers": 1}
    opened = qdsl.solve(model, time_limit=1e-9, **options)  # which saves it again, in today's format
    assert (opened.subproblems, opened.objective) == (done, pytest.approx(held))
    finished = qdsl.solve(model, **options)
    assert finished.subproblems > done and model.sign * finished.objective <= model.sign * opened.objective


def test_a_version_1_checkpoint_of_a_device_goes_on_with_its_pieces(monkeypatch):
    monkeypatch.setattr("qdsl.compiler.circuits.transpiling.GATES_OVER_ALL_TRIES", 1)
    saved = json.loads(Path("device.checkpoint.json").read_text())["state"]
    model, options = qdsl.load("round.qmod"), {"backend": "fake_guadalupe", "checkpoint": "device.checkpoint.json"}
    before, after = qdsl.solve(model, time_limit=1e-9, **options), qdsl.solve(model, **options)
    assert before.solution == {"trip": saved["best"]} and after.objective <= before.objective
    assert (after.decomposition.unit, after.subproblems) == ("pieces", saved["subproblems"] + 14)


def test_a_study_resumes_without_running_anything(cli):
    before = Path("study.json").read_text()
    run = cli(
        "study",
        "every_kind.qmod",
        "--depth",
        1,
        "--shots",
        10,
        "--strategy",
        "auto",
        "--seeds",
        1,
        "--checkpoint",
        "study.json",
    )
    assert run.status == 0 and Path("study.json").read_text() == before


def test_rounds_resume_and_keep_their_samples():
    saved = json.loads(Path("rounds.checkpoint.json").read_text())["rounds"]
    options = {"shots": 4, "depth": 1, "backend": "subspace", "train_on": "estimate"}
    result = qdsl.solve(qdsl.load("rounds.qmod"), rounds=3, checkpoint="rounds.checkpoint.json", **options)
    assert [each.angles for each in result.rounds.history[:2]] == [each["angles"] for each in saved]
    assert result.shots == 12 and {bits for each in saved for bits in each["counts"]} <= set(result.counts)


def test_checkpoints_from_a_fake_resume_with_an_estimate_of_what_they_spent():
    copy_version(2)
    options = {"decompose": "on", "backend": "fake_manila", "checkpoint": "picks.fake.checkpoint.json"}
    result = qdsl.solve(qdsl.load("picks.qmod"), qpu_budget=6, **options)
    assert (result.decomposition.jobs, result.subproblems, result.decomposition.stopped_by) == (2, 16, "QPU budget")


def test_a_version_3_checkpoint_collects_its_job_from_the_receipt(tmp_path, monkeypatch):
    copy_version(3)
    shutil.copytree(Path(__file__).parent / "version4", "paid.receipts")
    forbid_network(monkeypatch)
    cloud = Cloud(tmp_path / "cloud", monkeypatch)
    result = qdsl.solve(qdsl.load("round.qmod"), backend="ibm_small", checkpoint="paid.checkpoint.json", qpu_budget=8)
    assert (result.decomposition.jobs, result.decomposition.qpu_seconds, result.subproblems) == (2, 6, 28)
    assert not cloud.jobs


def test_a_version_4_receipt_opens_without_an_account():
    copy_version(4)
    assert qdsl.fetch("charged.receipt.json").objective == 5


def test_version_2_of_rounds_and_of_a_study_keep_what_was_spent(tmp_path, monkeypatch):
    copy_version(2)
    forbid_network(monkeypatch)
    cloud, model = Cloud(tmp_path / "cloud", monkeypatch), qdsl.load("small.qmod")
    options = {"gamma": [0.3], "beta": [2.7], "shots": 10, "qpu_budget": 8}
    usage = qdsl.solve(model, backend="ibm_small", rounds=3, checkpoint="small.rounds.json", **options).usage
    assert (usage.jobs, usage.qpu_seconds, usage.failed_jobs, cloud.jobs) == (2, 6, 1, [])
    with pytest.warns(qdsl.QdslWarning, match="ends the study"):
        options |= {"qpu_budget": 3}
        assert (
            qdsl.study(model, backend="fake_manila", seeds=2, checkpoint="small.study.json", **options).usage.jobs == 1
        )


def test_every_current_format_has_a_fixture():
    headers = [json.loads(path.read_text()) for path in Path(__file__).parent.glob("version*/*.json")]
    kept = {(header.get("format"), header.get("version")) for header in headers}
    assert {(f"qdsl {kind}", version) for kind, version in stored.VERSIONS.items()} <= kept
