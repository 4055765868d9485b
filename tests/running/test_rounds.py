import json
import pickle
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import qdsl
from qdsl._support.warning import QdslWarning
from qdsl.compiler.circuits.emit import emit
from qdsl.compiler.circuits.line import fits_a_line, swap_network
from qdsl.compiler.ir.warm_start import ones_of
from qdsl.running.incumbent import Incumbent
from qdsl.simulate.improvement import ImprovementEstimator
from qdsl.simulate.loss_functions import LOSSES
from qdsl.simulate.neighbourhood import parts, whole
from tests.support.compiling import compiled
from tests.support.states import largest_difference, on_aer, random_angles, simulated

CUT = """var x[0..{n}-1]: binary
maximize sum(((i * j + i + 2 * j) % 5 - 2) * (x[i] + x[j] - 2 * x[i] * x[j])
             for i in 0..{n}-1 for j in i+1..{n}-1 if j - i <= {reach})"""
ONE_HOT = """var c[0..1]: onehot(0..2)
var b: binary
minimize c[0, 0] * c[1, 1] - 2 * c[0, 2] * b + 3 * c[1, 0] * b + c[0, 1]"""
QUICK = {"backend": "subspace", "depth": 1, "shots": 8}


def cut(n, reach=99):
    return qdsl.parse(CUT.format(n=n, reach=reach))


def test_the_swap_network_is_the_warm_started_circuit():
    program = compiled(qdsl.parse(ONE_HOT), start={"c": [2, 1], "b": 0}, depth=2)
    angles = random_angles(program, 1)
    assert fits_a_line(program.ansatz)
    line = emit(swap_network(program.ansatz), program.ansatz.to_matrix(angles))
    assert largest_difference(simulated(program, angles), on_aer(line)) < 1e-9


def test_the_mixer_leaves_the_warm_started_state_alone():
    program = compiled(qdsl.parse("var x[0..1]: binary\nmaximize x[0] + x[1]"), start=[1, 0], depth=1)
    expected = {0b01: 0.75**2, 0b00: 0.75 * 0.25, 0b11: 0.75 * 0.25, 0b10: 0.25**2}
    assert largest_difference(expected, on_aer(program.bind(qdsl.Angles([0], [0.7])))) < 1e-12


@pytest.mark.parametrize(
    "rule",
    [
        "5*x[0] + 7*x[1] + 11*x[2] + 13*x[3] + sum(3 * x[i] for i in 4..13) <= 37",
        "sum((i + 2) * x[i] for i in 0..8) <= 17 or sum((i - 3) * x[i] for i in 5..13) >= 29 or x[0] + x[13] == 2",
        "(sum((i + 2) * x[i] for i in 0..8) <= 17) xor x[9] xor x[10] xor x[11] xor x[12]",
    ],
)
def test_slack_takes_the_starts_own_values(rule):
    model = qdsl.parse(f"var x[0..13]: binary\nconstraint c: {rule} via penalty\nmaximize x[0]")
    warm = compiled(model, rounds=2).warm_plan
    starts = [list(bits) for bits in product([0, 1], repeat=14)][::331]
    feasible = [start for start in starts if model.judge(start).feasible]
    assert warm.slack and len(feasible) > 5
    for start in feasible:
        assert warm.plan.violation.evaluate(dict.fromkeys(ones_of(warm.plan, warm.centre(start)), 1)) == 0


def test_parts_that_share_no_term_give_the_loss_of_the_whole_state():
    text = "var x[0..1, 0..6]: binary\nmaximize sum((i - 3) * x[0, i] * x[0, (i + 1) % 7] + x[1, i] for i in 0..6)"
    program = compiled(qdsl.parse(text), start=[[1, 0, 1, 1, 0, 0, 1], [0, 1, 1, 1, 0, 1, 1]], depth=2)
    split, angles = parts(program.ansatz.plan), np.array([[0.4, -0.6], [0.9, -0.3]])
    assert len(split) == 2

    def distribution(part):
        return np.bincount((part.changes + 20).astype(int), part.engine.level_probabilities(angles), 41)

    joined = np.convolve(*map(distribution, split))[20:61]
    assert joined == pytest.approx(distribution(whole(program.simulator)), abs=1e-12)


@pytest.mark.parametrize("loss", ["auto", "mean"])
def test_the_gradient_is_the_slope_of_the_loss(loss):
    program = compiled(cut(300, reach=2), start=[i % 2 for i in range(300)], depth=2)
    split = parts(program.ansatz.plan)
    assert sum(part.copies for part in split) > len(split) and max(part.changes.size for part in split) <= 2**16
    estimator, angles = (
        ImprovementEstimator(program.ansatz, split, LOSSES[loss], 16),
        np.array([[0.2, -0.5], [0.4, -0.2]]),
    )
    step = np.random.default_rng(0).normal(size=(2, 2)) * 1e-6
    rise = (estimator.loss(angles + step) - estimator.loss(angles - step)) / 2
    assert (estimator.gradient(angles)[1] * step).sum() == pytest.approx(rise, rel=1e-4)
    assert estimator.loss(0 * angles) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("train_on", ["state", "estimate"])
def test_training_raises_the_chance_of_improving_on_the_start(train_on):
    model = cut(12)
    start = qdsl.solve(model, gamma=[0], beta=[0], backend="subspace", shots=30)
    program = compiled(model, start=start, depth=1, train_on=train_on)
    better = program.simulator.spectrum.objective < -start.objective
    chance = [
        program.simulator.engine.level_probabilities(program.ansatz.to_matrix(angles)) @ better
        for angles in (qdsl.Angles([0], [0]), program.train())
    ]
    assert chance[1] > 2 * chance[0] > 0


def test_rounds_pool_their_samples_and_guess_as_often():
    result = qdsl.solve(cut(10), rounds=4, **QUICK)
    history = result.rounds.history
    assert result.shots == sum(result.counts.values()) == result.guessing.draws == 32 and len(history) == 4
    assert result.objective == max(each.objective for each in history)
    assert "no layers" in str(result) and json.loads(json.dumps(result.to_dict()))["rounds"]["planned"] == 4
    assert pickle.loads(pickle.dumps(result)).rounds == result.rounds  # noqa: S301


def test_the_answer_is_a_sample_even_where_the_start_is_better():
    model = qdsl.parse("var x[0..11]: binary\nmaximize sum(x[i] for i in 0..11)")
    result = qdsl.solve(model, start=[1] * 12, gamma=[3], beta=[1.5], shots=2, backend="subspace")
    assert result.objective < result.rounds.start_objective == 12
    assert "no sample was as good" in str(result)


@pytest.mark.parametrize("train_on", ["state", "estimate"])
def test_the_least_violation_leads_until_a_sample_is_feasible(train_on):
    text = "var x[0..7]: binary\nconstraint few: sum(x[i] for i in 0..7) == 1 via penalty\nmaximize x[3]"
    first = compiled(qdsl.parse(text), rounds=3, depth=1, train_on=train_on)
    incumbent = Incumbent().after(first, first.decoder.decode({"11111000": 5, "00000111": 1}))
    assert incumbent.centre == (1, 1, 1, 0, 0, 0, 0, 0)
    assert incumbent.after(first, first.decoder.decode({"11110000": 1})) == incumbent
    assert incumbent.after(first, first.decoder.decode({"00000011": 9, "10000000": 1})).centre == (0,) * 7 + (1,)
    second = first.around(incumbent.centre)
    assert second.evaluate(second.train()).p_feasible > 2 * second.evaluate(qdsl.Angles([0], [0])).p_feasible


def test_a_tour_gets_one_hot_registers_and_another_rotation_is_kept(models):
    model = qdsl.load(models / "tsp.qmod")
    start = qdsl.solve(model, gamma=[0], beta=[0], shots=1, backend="subspace")
    assert qdsl.solve(model, start=start, rounds=3, backend="subspace", depth=1).objective == 33
    grid = """var x[0..2, 0..2]: binary
    constraint step[t in 0..2]: sum(x[t, c] for c in 0..2) == 1
    constraint city[c in 0..2]: sum(x[t, c] for t in 0..2) == 1
    minimize sum((a + 2 * b) * (a + 1) * x[t, a] * x[(t + 1) % 3, b] for t in 0..2 for a in 0..2 for b in 0..2 if a != b)"""
    turned = {"x": {"0": {"0": 0, "1": 1, "2": 0}, "1": {"0": 1, "1": 0, "2": 0}, "2": {"0": 0, "1": 0, "2": 1}}}
    result = qdsl.solve(qdsl.parse(grid), start=turned, gamma=[0], beta=[0])
    assert max(result.samples, key=lambda sample: sample.count).solution == turned


def test_a_checkpoint_resumes_to_the_same_result_and_the_time_limit_keeps_a_round(tmp_path):
    model, options = cut(8), QUICK | {"rounds": 3, "gamma": [0.3], "beta": [-0.4]}
    stopped = qdsl.solve(model, checkpoint=tmp_path / "c.json", time_limit=1e-9, **options)
    assert (stopped.shots, stopped.rounds.stopped_by, stopped.guessing.draws) == (8, "time limit", 8)
    resumed = qdsl.solve(model, checkpoint=tmp_path / "c.json", **options)
    assert resumed.to_dict() == qdsl.solve(model, **options).to_dict()
    for other, words in (({"shots": 9}, "shots = 8"), ({"start": [0] * 8}, "start = none")):
        with pytest.raises(qdsl.QdslError, match=words):
            qdsl.solve(model, checkpoint=tmp_path / "c.json", **options | other)


def test_a_wide_circuit_compiles_with_a_start(cli):
    Path("m.qmod").write_text(CUT.format(n=100, reach=2))
    Path("s.sol").write_text("".join(f"x_{i} {i % 2}\n" for i in range(100)))
    run = cli("compile", "m.qmod", "--start", "s.sol", "--train", "--depth", 1, "-o", "c.qasm", "--json")
    assert (run.status, run.json["qubits"], run.json["estimate"]["exact"]) == (0, 100, False)
    assert "overwrite" in cli("solve", "m.qmod", "--start", "s.json", "-o", "s.json").err


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("tsp", {"strategy": "mixer"}, "permutation of"),
        ("tsp", {"ansatz": "multi-angle"}, "multi-angle"),
        ("tsp", {"train_on": "backend"}, "train-on backend"),
        ("tsp", {"decompose": "on"}, "for one circuit"),
        ("tsp", {"start": 7}, "a start maps"),
        ("tsp", {"rounds": 0}, "from 1 up"),
        ("cvrp", {}, "cannot be tilted"),
    ],
)
def test_what_cannot_be_warm_started_is_refused(models, name, options, words):
    with pytest.raises(qdsl.QdslError, match=words):
        qdsl.solve(qdsl.load(models / f"{name}.qmod"), **{"rounds": 2} | options)


def test_options_with_no_effect_are_named():
    with pytest.warns(QdslWarning, match="`mixer`"):
        qdsl.compile(cut(4), start=[0] * 4, mixer="global")
    with pytest.warns(QdslWarning, match="`rounds`"):
        qdsl.compile(cut(4), rounds=2)
    with pytest.raises(qdsl.QdslError, match="a study runs plain"):
        qdsl.study(cut(4), rounds=2)


def test_warm_angles_serve_another_start_and_no_cold_circuit(tmp_path):
    model, file = cut(6), tmp_path / "warm.json"
    (first := qdsl.solve(model, start=[0] * 6, **QUICK)).save(file)
    assert qdsl.solve(model, start=file, angles=file, **QUICK).angles == first.angles
    with pytest.raises(qdsl.QdslError, match="with a warm start"):
        qdsl.solve(model, angles=file)
