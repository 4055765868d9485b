import csv
import json
import math
import os
import signal
import statistics
import subprocess
import sys
from itertools import pairwise, product
from pathlib import Path
from xml.etree import ElementTree

import pytest

import qdsl
from qdsl.running.compilation import Compilation
from qdsl.studies import run
from tests.support.compiling import compiled

DIST = [[0, 2, 9], [4, 0, 3], [7, 5, 0]]
PATH = f"param dist = {DIST}\nvar order: permutation(keys(dist))\nminimize length(order, dist)\n"
PAPER = ("--strategy", "onehot", "--mixer", "grover", "--no-reduce", "--penalty-weight", 27)
QUICK = ("--optimizer", "spsa", "--workers", 1)


@pytest.fixture
def study(cli):
    Path("path.qmod").write_text(PATH)
    return lambda *flags: cli("study", "path.qmod", *flags)


def test_an_unturned_circuit_gives_the_figures_of_brute_force(study):
    def energy(ones):
        legs = sum(DIST[a][b] for step, following in pairwise(ones) for a in step for b in following)
        return legs + 27 * sum((sum(city in step for step in ones) - 1) ** 2 for city in range(3))

    energies = {steps: energy([[city] for city in steps]) for steps in product(range(3), repeat=3)}
    tours = [value for steps, value in energies.items() if len(set(steps)) == 3]
    mean, best = statistics.mean(energies.values()), min(tours)
    worst = energy([range(3)] * 3) + 27 * 3 * (3 - 1) ** 2  # all ones, where each step has three cities too
    (row,) = study(*PAPER, "--gamma", 0, "--beta", 0, "--shots", 4, "--seeds", 1, "--json").json["runs"]
    expected = {
        "energy": mean,
        "ratio": (worst - mean) / (worst - best),
        "ratio_uniform": (worst - statistics.mean(tours)) / (worst - best),
        "ratio_feasible": (max(tours) - statistics.mean(tours)) / (max(tours) - best),
        "ratio_feasible_uniform": row["ratio_feasible"],
        "p_optimal": 1 / 27,
        "found_uniform": 671 / 1296,
        "shots_for_mean": math.ceil(100 * statistics.pvariance(energies.values()) / mean**2),
        "shots_for_optimum": 123,  # (26/27)^122 = 0.01001
        "shots_for_optimum_uniform": 26,  # (5/6)^25 = 0.0105
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_a_run_is_what_solve_gives_and_a_row_is_their_spread(cli, models):
    flags = (models / "knapsack.qmod", "--depth", 1, "--shots", 30, "--optimizer", "spsa", "--json")
    done = cli("study", *flags, "--seed", 5, "--seeds", 2).json
    solved = [cli("solve", *flags, "--seed", seed, "--backend", "subspace").json for seed in (5, 6)]
    for row, result in zip(done["runs"], solved, strict=True):
        assert (row["objective"], row["angles"]) == (result["objective"], result["angles"])
        assert row["ratio"] == result["approximation_ratios"]["expected"]
        assert 0 < row["ratio_feasible_uniform"] < 1
    a, b = (result["exact"]["p_optimal"] for result in solved)
    spread = {"mean": (a + b) / 2, "sd": abs(a - b) / 2**0.5, "min": min(a, b), "max": max(a, b), "count": 2}
    assert done["rows"][0]["p_optimal"] == pytest.approx(spread)


@pytest.mark.parametrize(("step_shots", "expected"), [(7, [7, 7]), ("shots", [5, 20, 5, 20])])
def test_training_is_shared_unless_tied_to_the_shots(study, monkeypatch, step_shots, expected):
    trained, train = [], Compilation.train
    monkeypatch.setattr(
        Compilation, "train", lambda self: trained.append(self.options.training.train_shots) or train(self)
    )
    done = study(*QUICK, "--depth", "1..2", "--shots", "20,5", "--seeds", 1, "--train-shots", step_shots, "--json").json
    assert trained == expected
    assert [(row["depth"], row["shots"]) for row in done["rows"]] == [(1, 5), (1, 20), (2, 5), (2, 20)]
    assert done["runs"][0]["all_shots"] == done["runs"][0]["iterations"] * expected[0] + 5


def test_qpu_time_follows_the_devices_durations(study):
    from qiskit_ibm_runtime.fake_provider import FakeFez

    flags = ("--depth", 1, "--shots", 9, "--seeds", 1, "--train-shots", 50, "--device", "fake_fez", "--json")
    (row,) = study(*PAPER, *QUICK, *flags).json["runs"]
    options = {"strategy": "onehot", "mixer": "grover", "reduce": False, "penalty_weight": 27}
    device = FakeFez()
    circuit = compiled(qdsl.parse(PATH), backend="fake_fez", **options, **row["angles"]).transpiled
    clocks = {}
    for gate in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        length = 0 if gate.name == "barrier" else device.target[gate.name][qubits].duration
        clocks |= dict.fromkeys(qubits, max(clocks.get(qubit, 0) for qubit in qubits) + length)
    shot = max(clocks.values()) + device.configuration().default_rep_delay
    assert row["qpu_seconds"] == pytest.approx((row["iterations"] * 50 + row["shots_for_optimum"]) * shot)


def test_a_strategy_over_a_limit_is_marked_and_tried_again_on_resuming(study):
    flags = (*QUICK, "--strategy", "mixer,penalty", "--no-reduce", "--depth", 1, "--seeds", 1, "--checkpoint", "saved")
    limited = study(*flags, "--limit", "states=100")
    assert limited.status == 0
    assert "Skipped penalty" in limited.out
    assert "`states` limit" in limited.out
    assert not any(row["skipped"] for row in study(*flags, "--json").json["rows"])


def test_files_agree_and_hold_a_hostile_name_as_text(cli):
    name = "=$a^{$ & b.qmod"
    Path(name).write_text(PATH)
    files = ("-o", "t.csv", "-o", "t.json", "--plot", "p.svg", "--plot", "p.png", "--plot", "p.pdf")
    assert "Critical depth" in cli("study", name, *QUICK, "--depth", "1..3", "--seeds", 2, *files).out
    lines, done = list(csv.DictReader(Path("t.csv").read_text().splitlines())), json.loads(Path("t.json").read_text())
    assert {line["model"] for line in lines} == {"'" + name}
    assert [float(line["ratio_sd"]) for line in lines] == [row["ratio"]["sd"] for row in done["rows"]]
    assert ElementTree.parse("p.svg").getroot().tag.endswith("svg")  # noqa: S314
    assert (Path("p.png").read_bytes()[:4], Path("p.pdf").read_bytes()[:4]) == (b"\x89PNG", b"%PDF")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--depth 4..1", "rising ranges"),
        ("--depth 0,1", "from 1 up"),
        ("--depth 1..99999999999", "limit"),
        ("--shots 1,,2", "whole numbers"),
        ("--seeds 0", "from 1 up"),
        ("--strategy auto,onhot", "did you mean `onehot`"),
        ("--train-shots 1,2", "one number"),
        ("--gamma 1 --beta 1 --depth 2", "depth of 1"),
        ("--backend IBM_fez", "never submits"),
        ("--backend aerr", "did you mean `aer`"),
        ("--device aer", "names no device"),
        ("-o t.xlsx", ".csv, .json"),
        ("--plot p.gif", ".png, .svg"),
        ("-o nowhere/t.csv", "cannot write"),
        ("--checkpoint nowhere/saved", "cannot write"),
        ("-o same.json --checkpoint same.json", "another name"),
        ("-o same.json --data dist=same.json", "another name"),
        ("--checkpoint path.qmod", "damaged"),
    ],
)
def test_bad_input_is_refused_before_the_work(study, monkeypatch, flags, words):
    monkeypatch.setattr(run, "measure", None)
    refused = study(*flags.split())
    assert (refused.status, words in refused.err) == (2, True), refused.err
    assert os.listdir() == ["path.qmod"]


@pytest.mark.parametrize(
    ("change", "words"), [(("--loss", "mean"), "loss = auto"), (("-D", "dist=[[0,1,2],[1,0,1],[5,1,0]]"), "other data")]
)
def test_another_studys_checkpoint_is_left_alone(study, change, words):
    flags = (*QUICK, "--depth", 1, "--seeds", 1, "--checkpoint", "saved")
    study(*flags)
    before = Path("saved").read_bytes()
    assert words in study(*flags, *change).err
    assert Path("saved").read_bytes() == before


def test_ctrl_c_prints_what_is_done_and_replaces_no_file(study, monkeypatch):
    measure = run.measure
    monkeypatch.setattr(
        run,
        "measure",
        lambda task: measure(task) if task[1].options["depth"] == 1 else signal.raise_signal(signal.SIGINT),
    )
    Path("t.csv").write_text("earlier")
    stopped = study(*QUICK, "--depth", "1,2", "--seeds", 1, "-o", "t.csv")
    assert (stopped.status, Path("t.csv").read_text()) == (130, "earlier")
    assert "Optimal" in stopped.out
    assert "after 3 of 6 runs" in stopped.out


# The command line, saving after every cell, in a process that dies with no clean-up as its sixth cell begins.
DYING = """
import itertools, math, os, runpy
from qdsl._support import checkpoint
from qdsl.studies import run

checkpoint.SAVING_SHARE, measure, cells = math.inf, run.measure, itertools.count()
run.measure = lambda task: measure(task) if next(cells) < 5 else os._exit(9)
runpy.run_module("qdsl", run_name="__main__")
"""


def test_a_killed_study_resumes_on_more_workers_with_the_same_results(study, models):
    flags = [*map(str, PAPER), "--optimizer", "spsa", "--depth", "1..4", "--seeds", "3", "--json"]
    command = [sys.executable, "-c", DYING, "study", "path.qmod", *flags, "--workers", "1", "--checkpoint", "saved"]
    environment = os.environ | {"PYTHONPATH": str(models.parent)}
    assert subprocess.run(command, stdout=subprocess.DEVNULL, env=environment, check=False).returncode == 9  # noqa: S603
    resumed = study(*flags, "--workers", 2, "--checkpoint", "saved")
    assert "5 of 12 cells" in resumed.err
    assert resumed.json == study(*flags, "--workers", 1).json
