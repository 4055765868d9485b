"""What training runs on, what it reports, and how it stops."""

import json
import signal
from pathlib import Path

import pytest
from qiskit import qpy

import qdsl
from qdsl.options.stages import TrainingOptions
from qdsl.policy.modes import AutoModes
from qdsl.running.backend_training import train_on_backend
from qdsl.simulate.estimators import StateEstimator
from qdsl.simulate.loss_functions import LOSSES
from qdsl.simulate.simulator import Simulator
from qdsl.train import gradient as search
from tests.support.compiling import compiled

RING = "param n = 8\nvar x[0..n-1]: binary\nmaximize cut: sum((x[i] - x[(i + 1) % n])**2 for i in 0..n-1)"


def ring(n=8):
    return qdsl.parse(RING, {"n": n})


@pytest.fixture
def run(cli):
    Path("ring.qmod").write_text(RING)
    return lambda command, *more: cli(command, "ring.qmod", "--depth", 1, *more)


@pytest.mark.parametrize(
    ("n", "options", "source"),
    [
        (22, {}, "state"),
        (23, {}, "estimate"),
        (23, {"train_shots": 10}, "state"),
        (23, {"optimizer": "spsa"}, "state"),
        (40, {"train_shots": 10}, "estimate"),
    ],
)
def test_auto_takes_the_state_where_it_is_quick_or_needed(n, options, source):
    assert AutoModes().trainer(compiled(ring(n)).ansatz.plan, TrainingOptions(**options)) == source


def test_the_estimate_is_reported_and_stored(run, cli):
    """One layer cuts three quarters of a ring: Farhi, Goldstone and Gutmann, arXiv:1411.4028."""
    written = run("compile", "-D", "n=60", "--train", "-o", "c.qpy", "--json").json
    assert written["estimate"]["mean_objective"] == pytest.approx(45, abs=0.01) and written["estimate"]["exact"]
    Path("counts.json").write_text(json.dumps({"01" * 30: 3}))
    decoded = cli("decode", "c.qdsl.json", "counts.json", "--json").json
    assert (decoded["estimate"], decoded["exact"], decoded["objective"]) == (written["estimate"], None, 60)
    assert "a mean objective of exactly 45" in cli("decode", "c.qdsl.json", "counts.json", "--report", "r.html").out
    assert "a mean objective of exactly 45" in Path("r.html").read_text()
    assert run("solve", "--json").json["estimate"] is None


def test_a_large_state_is_made_only_to_sample_from_it(tmp_path, monkeypatch):
    sizes, build = [], Simulator.__init__
    monkeypatch.setattr(Simulator, "__init__", lambda self, it: sizes.append(it.plan.states) or build(self, it))
    program = qdsl.compile(ring(17), depth=1)
    program.save(tmp_path / "c.qpy", program.train(train_on="estimate"))
    assert max(sizes, default=0) <= 2**16
    result = qdsl.solve(ring(17), depth=1, train_on="estimate", backend="subspace")
    assert result.exact.mean_feasible == pytest.approx(result.estimate.mean_objective)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "100 qubits, and the simulator holds the states of 26.*--backend ibm_NAME"),
        ({"backend": "aer"}, r"100 qubits.*\d+.*--backend ibm_NAME"),
        ({"backend": "fake_manila"}, "needs 100 qubits and fake_manila has 5.*larger device"),
        ({"backend": "subspace", "train_on": "backend"}, "100 qubits.*26"),
    ],
)
def test_a_circuit_too_wide_is_refused_before_training(options, words):
    with pytest.raises(qdsl.QdslError, match=f"(?s){words}"):
        qdsl.solve(ring(100), decompose="off", callback=lambda step: pytest.fail("trained"), **options)


def test_a_state_too_large_to_train_on_names_the_estimate():
    with pytest.raises(qdsl.QdslError, match="--train-on estimate"):
        qdsl.compile(ring(100)).train(train_on="state")


@pytest.mark.parametrize("backend", ["subspace", "aer", "fake_manila"])
def test_training_on_a_backend_counts_its_shots_and_keeps_the_quality(backend):
    steps, options = [], {"depth": 1, "loss": "mean", "backend": backend}
    result = qdsl.solve(ring(4), train_on="backend", train_shots=300, callback=steps.append, **options)
    training = result.to_dict()["training"]
    assert (training["jobs"], training["best_sampled"]) == (5, 4)
    assert training["shots"] == 300 * (len(steps) + 1) and len(steps) == training["evaluations"]
    assert result.exact.mean_feasible > 2.9  # of at most 3
    assert f"{training['shots']:,} shots in 5 jobs" in str(result)


def test_samples_mend_a_poor_start_and_put_feasibility_first(models):
    model = qdsl.load(models / "independent_set.qmod")
    compilation = compiled(model, depth=3, strategy="penalty", backend="subspace", loss="mean")
    good = compilation.train()
    poor = compilation.ansatz.to_angles(0.7 * compilation.ansatz.to_matrix(good))
    mended = train_on_backend(compilation, poor, compilation.options)
    loss = StateEstimator(compilation.simulator, LOSSES["mean"]).loss
    before, after, least = (loss(compilation.ansatz.to_matrix(angles)) for angles in (poor, mended, good))
    assert before - after > (before - least) / 2 > 0
    assert compilation.evaluate(mended).p_feasible > compilation.evaluate(poor).p_feasible


def test_a_study_trains_on_what_is_asked():
    runs = {
        source: qdsl.study(ring(), depth=1, shots=10, seeds=1, workers=1, train_on=source).runs[0]
        for source in ("estimate", "backend")
    }
    assert (runs["estimate"]["all_shots"], runs["backend"]["all_shots"]) == (10, 10 + 512 * 55)


SEARCHES = [{}, {"optimizer": "cobyla"}, {"train_shots": 50}, {"train_on": "estimate"}]


@pytest.mark.parametrize("options", SEARCHES)
def test_a_time_limit_ends_training_and_the_run_goes_on(options):
    steps = []
    result = qdsl.solve(ring(), depth=2, time_limit=1e-9, backend="subspace", callback=steps.append, **options)
    assert (result.status, result.angles.training.stopped_by, result.warnings) == ("feasible", "time limit", ())
    assert len(steps) < 10 and "by the time limit" in str(result)


@pytest.mark.parametrize("options", SEARCHES)
def test_ctrl_c_raises_with_the_best_angles(options):
    program = qdsl.compile(ring(), depth=2, loss="mean", **options)
    with pytest.raises(KeyboardInterrupt, match="--gamma=") as caught:
        program.train(callback=lambda step: step.number == 12 and signal.raise_signal(signal.SIGINT))
    assert len(caught.value.angles.training.losses) == 12
    assert program.evaluate(caught.value.angles).mean_feasible > 5  # guessing cuts 4
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_second_ctrl_c_does_not_wait():
    def twice(step):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        pytest.fail("went on")

    with pytest.raises(KeyboardInterrupt):
        qdsl.solve(ring(), callback=twice)


def test_the_commands_keep_their_angles_on_ctrl_c(run, monkeypatch):
    monkeypatch.setattr(search.Search, "descend", lambda *_: signal.raise_signal(signal.SIGINT) or _[0].value(_[1]))
    solved, written = run("solve", "--json"), run("compile", "--train", "-o", "c.qpy", "--json")
    assert (solved.status, solved.json["status"], written.status) == (130, "interrupted", 130)
    assert solved.json["angles"] == written.json["angles"]
    with open("c.qpy", "rb") as file:
        assert not qpy.load(file)[0].parameters
    flags = run("solve").out.split("so far: ")[1].split()
    assert run("solve", *flags, "--json").json["angles"] == solved.json["angles"]


def test_a_wide_circuit_with_no_choice_is_not_transpiled_on_trial():
    model = qdsl.parse("var x[0..39]: binary maximize sum((x[i] - x[j])**2 for i in 0..39 for j in 0..39 if i < j)")
    for asked, depth in ((None, 1), (2, 2)):
        compilation = compiled(model, backend="fake_fez", depth=asked)
        assert (compilation.ansatz.depth, compilation.trials) == (depth, ())


def test_ctrl_c_in_sampling_shows_the_trained_angles(run, monkeypatch):
    gamma = run("solve", "--json").json["angles"]["gamma"][0]
    monkeypatch.setattr(Simulator, "sample", lambda *_: signal.raise_signal(signal.SIGINT))
    stopped = run("solve", "--backend", "subspace")
    assert stopped.status == 130 and f"--gamma={gamma}" in stopped.err
