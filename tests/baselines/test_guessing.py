"""The baseline of guessing, against brute force and known means."""

import itertools
import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import qdsl
from qdsl.baselines.batch import Batch, BulkModel
from qdsl.baselines.guessing import with_guessing
from qdsl.baselines.walk import walk_for
from qdsl.output.text import describe_result
from qdsl.results.guessing import Guessing
from qdsl.results.result_data import Decomposition, ResultData


def guessed(model, shots=2000, seed=0):
    return with_guessing(ResultData(model, (), shots, seed=seed))


def is_near(guessing, mean):
    return abs(guessing.mean_objective - mean) < 4 * guessing.deviation / math.sqrt(guessing.draws)


ARCS = "minimize length(t, d) + sum((i + 3 * j) * arc(t, i, j) for i in 0..3 for j in 0..3) + 7 * t[1, 2]"
MATRIX = "param d = [[0, 1.1, 2, 7], [3, 0, 5, 1], [4, 9, 0, 2.2], [8, 3, 6, 0]]"


@pytest.mark.parametrize(
    "text",
    [
        f"{MATRIX} var t: permutation(0..3) {ARCS} constraint c: length(t, d) <= 8.3",
        f"{MATRIX} var t: tour(0..3, start = 2) {ARCS}",
        f"{MATRIX} var t: routes(1..3, depot = 0, demand = [0, 2, 3, 4], capacity = 6) {ARCS}",
        "var k: integer(-3..4) var c: onehot(0..2) var x: binary maximize k * k * x - c[1] / 3 "
        "constraint a: k != 2 xor x prefer p: c[0] or k > 0 weight 2.5",
    ],
)
def test_a_batch_agrees_with_the_judge(text):
    model = qdsl.parse(text)
    batch = Batch(BulkModel(model), np.random.default_rng(0), 200)
    verdicts = [model.judge(batch.values(draw)) for draw in range(200)]
    assert batch.valid().tolist() == [verdict.feasible for verdict in verdicts]
    assert batch.objectives() == pytest.approx([float(verdict.objective) for verdict in verdicts])


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("var x[0..99]: binary maximize sum(i * x[i] for i in 0..99)", 2475),
        ("var x[0..99]: binary maximize sum(i * x[i] for i in 0..99) constraint k: sum(x[i] for i in 0..99) == 4", 198),
        (
            "var x[0..99]: binary maximize sum(i * x[i] for i in 0..99) "
            "constraint k: sum(x[i] for i in 0..99) == 96 via penalty",
            4752,
        ),
        (
            "var c[0..14]: onehot(0..14) minimize sum(i * j * c[i, j] for i in 0..14 for j in 0..14) "
            "constraint once[j in 0..14]: sum(c[i, j] for i in 0..14) == 1",
            735,
        ),
    ],
)
def test_wide_models_are_drawn_uniformly(text, mean):
    guessing = guessed(qdsl.parse(text)).guessing
    assert (guessing.draws, guessing.caveat) == (2000, "") and is_near(guessing, mean)


@pytest.mark.parametrize("name", ["independent_set", "vertex_cover", "knapsack"])
def test_a_walk_meets_all_valid_answers_equally_often(models, name):
    model = qdsl.load(models / f"{name}.qmod")
    valid = {bits for bits in itertools.product((0, 1), repeat=len(model.decisions)) if model.judge(bits).feasible}
    seen, counts = np.unique(walk_for(model).draw(np.random.default_rng(0), 8000).T, axis=0, return_counts=True)
    assert set(map(tuple, seen.astype(int).tolist())) == valid
    expected = 8000 / len(valid)
    assert ((counts - expected) ** 2 / expected).sum() < len(valid) + 5 * math.sqrt(2 * len(valid))


def test_a_walk_says_what_it_is(models):
    result = guessed(qdsl.load(models / "independent_set.qmod", nx.cycle_graph(120)))
    assert is_near(result.guessing, 120 * (5 - math.sqrt(5)) / 10)  # the hard-core model on a ring
    assert "random walk" in describe_result(result)


def test_rare_answers_give_no_baseline_and_a_reason():
    text = "var x[0..59]: binary minimize x[0] constraint c[i in 0..57]: x[i] + 2 * x[i + 1] != 1 + x[i + 2] * 2"
    result = guessed(qdsl.parse(text + " constraint d[i in 0..29]: x[i] xor x[59 - i] xor x[(7 * i + 3) % 60]"))
    assert result.to_dict()["guessing"] is None and "too rare" in describe_result(result)


def test_the_seed_decides(models):
    model = qdsl.load(models / "max_cut.qmod", nx.cycle_graph(50))
    assert guessed(model).guessing == guessed(model).guessing != guessed(model, seed=1).guessing


def test_a_circuit_that_does_nothing_is_told_so(models):
    model = qdsl.load(models / "max_cut.qmod")
    idle = qdsl.solve(model, gamma=0, beta=0, backend="subspace", shots=10**6)
    assert idle.guessing.objective == idle.exact.optimum and is_near(idle.guessing, 9)
    assert "did no better than guessing" in str(idle)
    assert "no better" not in str(qdsl.solve(model, backend="subspace"))


def test_solve_decode_and_fetch_agree(cli, models):
    fixed = [models / "knapsack.qmod", "--gamma", 0.1, "--beta", 0.3]
    solved = cli("solve", *fixed, "--backend", "subspace", "--receipt", "r.json", "--json").json
    cli("compile", *fixed, "-o", "c.qpy")
    Path("counts.json").write_text(json.dumps(qdsl.fetch("r.json").counts))
    decoded = cli("decode", "c.qdsl.json", "counts.json", "--json").json
    assert solved["guessing"].keys() == {"objective", "mean_objective"}
    assert solved["guessing"] == decoded["guessing"] == cli("fetch", "r.json", "--json").json["guessing"]


def test_a_decomposed_run_has_a_baseline(models):
    dist = np.random.default_rng(0).integers(1, 99, (14, 14)) * (1 - np.eye(14, dtype=int))
    result = qdsl.solve(qdsl.load(models / "tsp.qmod", {"dist": dist}), decompose="on", refine=1, workers=1)
    assert result.guessing.draws == result.shots * result.subproblems
    assert is_near(result.guessing, dist.sum() / 13)


def test_numbers_beyond_a_floats_squares():
    guessing = guessed(qdsl.parse("var x: binary minimize 1e300 * x")).guessing
    assert guessing.deviation == pytest.approx(5e299, rel=0.01) and is_near(guessing, 5e299)


@pytest.mark.parametrize("name", ["urban_delivery", "depots", "courier", "cvrp", "tsp_binary", "van_loading"])
def test_draws_agree_with_the_list_of_all_answers(models, name):
    result = qdsl.solve(qdsl.load(models / f"{name}.qmod"), gamma=0.1, beta=0.1, backend="subspace", shots=8000)
    assert result.guessing.objective == result.exact.optimum and is_near(result.guessing, result.guesses.mean)


@pytest.mark.parametrize("draws", [3, 50])
def test_a_search_gets_the_mean_of_the_same_draws_even_where_they_are_too_few_for_a_best(draws, monkeypatch):
    def source(request):
        return Guessing(1, 2.5, draws), None

    monkeypatch.setattr("qdsl.baselines.guessing.SOURCES", (lambda request: None, source))
    search = Decomposition(
        subproblems=1, max_size=1, valid_share=1.0, random_objective=None, baseline=None, stopped_by=None
    )
    found = with_guessing(ResultData(qdsl.parse("var x: binary\nminimize x"), (), 100, decomposition=search))
    assert (found.decomposition.random_objective, bool(found.guessing)) == (2.5, draws == 50)
