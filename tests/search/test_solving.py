import json
from pathlib import Path

import numpy as np
import pytest

import qdsl
from qdsl.search.neighbourhood import NotDecomposable
from qdsl.search.routes import tasks
from qdsl.search.routes.neighbourhood import TourNeighbourhood
from tests.support import routes
from tests.support.routes import KINDS, arcs, distances, model, served, solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:.*baseline has no small models")
METHODS = [None, "uniform", "annealing", "ants"]


def checked(result, kind, dist):
    value = result.solution["v"]
    assert sorted(served(kind, value)) == list(range(kind == "routes", len(dist)))
    assert kind != "routes" or all(sum(1 + stop % 3 for stop in trip) <= 9 for trip in value)
    assert result.objective == pytest.approx(sum(dist[a][b] for a, b in arcs(kind, value) if a != b))
    return value


@pytest.mark.parametrize("baseline", METHODS)
@pytest.mark.parametrize("skew", [0, 400])
def test_close_to_the_optimum(baseline, skew):
    dist = distances(12) + np.random.default_rng(0).integers(skew + 1, size=(12, 12))
    result = solve(model(dist), baseline=baseline, refine=200)
    checked(result, "tour", dist)
    assert result.objective <= 1.08 * routes.shortest_tour(dist)
    assert (result.backend, result.subproblems > 0) == (None if baseline else "subspace", baseline in METHODS[:2])


def test_solve_turns_to_decomposition_and_says_so(cli, models):
    Path("d.json").write_text(json.dumps({"dist": distances(20).tolist()}))
    command = "solve", models / "tsp.qmod", "--data", "d.json", "--max-size", 5
    assert "Decomposed" in cli(*command, "--refine", 0).out
    clustered, refined = (cli(*command, "--refine", refine, "--workers", 1, "--json").json for refine in (0, 50))
    assert refined["exact"] is None and refined["subproblems"] == clustered["subproblems"] + 960
    assert refined["objective"] < clustered["objective"] < 0.7 * clustered["decomposition"]["random_objective"]
    assert cli(*command, "--decompose", "off").status == 2


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_but_samples_improves_the_route(kind, monkeypatch):
    problem = model(distances(30), kind)
    real = solve(problem)
    monkeypatch.setattr(tasks, "batch_probabilities", lambda _, costs, __: np.eye(len(costs))[:, [0] * costs.shape[1]])
    start, end = solve(problem, refine=0), solve(problem)
    assert end.subproblems > 1000 and end.solution == start.solution and real.objective < end.objective


@pytest.mark.parametrize("baseline", [None, "annealing"])
@pytest.mark.parametrize("kind", KINDS)
def test_rules_on_arcs_survive(kind, baseline):
    dist = distances(16)
    free = [arc for arc in arcs(kind, solve(model(dist, kind)).solution["v"]) if 0 not in arc]
    closed, (a, b) = [*free[:3], *(arc[::-1] for arc in free[:3])], free[-1]
    far = 1 + int(dist[5, 1:].argmax())
    rules = f"""constraint closed[(i, j) in {closed}]: arc(v, i, j) == 0
        constraint needed: arc(v, 5, {far})
        prefer quiet: not arc(v, {a}, {b}) and true weight 5000
        prefer scenic: arc(v, 0, 7) or false weight 5000"""
    result = solve(model(dist, kind, rules), baseline=baseline, refine=200)
    driven = arcs(kind, checked(result, kind, dist))
    assert {(5, far), (0, 7)} <= set(driven) and not {*closed, (a, b)} & set(driven)


@pytest.mark.parametrize("scale", [1, 0])
@pytest.mark.parametrize("kind", KINDS)
def test_rules_on_steps_survive(kind, scale):
    dist = distances(16) * scale
    free = served(kind, solve(model(dist, kind)).solution["v"])
    rules = f"""constraint late[t in 1..9]: v[t, {free[2]}] == 0
        constraint early[t in 6..{len(free) - 1}]: not v[t, {free[-1]}]
        constraint fixed: v[7, {free[4]}] == 1"""
    order = served(kind, checked(solve(model(dist, kind, rules), refine=200), kind, dist))
    assert order.index(free[2]) not in range(1, 10) and order.index(free[-1]) < 6 and order[7] == free[4]


def test_rules_that_no_route_keeps_give_no_answer():
    result = solve(model(distances(12), "tour", "constraint cut_off[i in keys(dist)]: arc(v, i, 3) == 0"), refine=5)
    assert (result.status, result.solution) == ("no_feasible_sample", None) and "--refine" in str(result)


@pytest.mark.parametrize("baseline", METHODS)
def test_maximize(baseline):
    dist = distances(10)
    result = solve(model(dist, goal="maximize"), baseline=baseline, refine=200)
    checked(result, "tour", dist)
    assert result.objective >= -0.97 * routes.shortest_tour(-dist)


def test_labels_and_a_chosen_start():
    dist = distances(10)
    named = {f"s{a}": {f"s{b}": int(dist[a, b]) for b in reversed(range(10))} for a in range(10)}
    result = solve(qdsl.parse('param d\nvar v: tour(keys(d), start = "s4")\nminimize length(v, d)', {"d": named}))
    assert result.solution["v"][0] == "s4" and sorted(result.solution["v"]) == sorted(named)
    assert result.objective <= 1.05 * routes.shortest_tour(dist)


@pytest.mark.parametrize("baseline", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_tiny_zero_and_duplicate(kind, baseline):
    for stops in (1, 2, 3):
        problem = model(dist := distances(stops + (kind == "routes")) + np.tri(stops + (kind == "routes"), k=-1), kind)
        result = solve(problem, baseline=baseline)
        checked(result, kind, dist)
        assert result.objective == qdsl.solve(problem, backend="subspace", depth=1).exact.optimum
    for dist in (np.zeros((15, 15)), np.kron(np.ones((5, 5)), distances(3))):
        result = solve(model(dist, kind), baseline=baseline)
        checked(result, kind, dist)
        assert kind == "routes" or result.objective <= routes.shortest_tour(dist[:3, :3])


@pytest.mark.parametrize("baseline", METHODS)
@pytest.mark.parametrize("huge", [1e9, 1e20, 1e200])
def test_huge_placeholders(huge, baseline):
    dist = np.where(np.random.default_rng(2).random((12, 12)) < 0.2, huge, distances(12))
    np.fill_diagonal(dist, huge)
    result = solve(model(dist), baseline=baseline, refine=200)
    checked(result, "tour", dist)
    assert result.objective <= (1.5 if baseline else 1.1) * routes.shortest_tour(dist)


@pytest.mark.parametrize(
    ("rules", "options", "words"),
    [
        ("", {"max_size": 12}, "from 3 to 9"),
        ("", {"strategy": "penalty"}, "`strategy` does not apply"),
        ("", {"baseline": "ants", "decompose": "off"}, "which is off"),
        ("", {"baseline": "ants", "checkpoint": "c.json"}, "cannot resume"),
        ("", {"scheduler": 8786}, "must be an address"),
        ("", {"checkpoint": "no/such/folder.json"}, "cannot write"),
    ],
)
def test_refusals_give_the_reason(rules, options, words):
    with pytest.raises(qdsl.QdslError, match=words):
        solve(model(distances(14), "tour", rules), **options)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ("var extra: binary", "`extra` stands beside"),
        ("constraint pair: arc(v, 1, 2) + arc(v, 3, 4) <= 1", "`pair` ties several"),
        ("constraint short: length(v, dist) <= 4000", "`short` ties several"),
        ("prefer both: arc(v, 1, 2) and arc(v, 3, 4) weight 3", "`both` weighs several"),
    ],
)
def test_the_neighbourhood_of_tours_leaves_more_than_a_route_to_the_next(rules, words):
    with pytest.raises(NotDecomposable, match=words):
        TourNeighbourhood(model(distances(14), "tour", rules), None)


def test_the_neighbourhood_of_tours_leaves_a_model_without_a_route_to_the_next(models):
    with pytest.raises(NotDecomposable, match="no tour"):
        TourNeighbourhood(qdsl.load(models / "knapsack.qmod"), None)


@pytest.mark.parametrize("baseline", METHODS)
def test_the_time_limit_leaves_a_route(baseline):
    result = solve(model(dist := distances(15)), time_limit=1e-9, baseline=baseline)
    checked(result, "tour", dist)
    assert result.decomposition.stopped_by == "time limit"


def test_check_and_explain_at_a_thousand_stops(cli, models):
    rows = "".join(f"{n + 1} {n * 37 % 1009} {n * n % 997}\n" for n in range(1000))
    Path("big.tsp").write_text(f"TYPE: TSP\nDIMENSION: 1000\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{rows}EOF\n")
    assert cli("check", models / "tsp.qmod", "--data", "big.tsp").status == 0
    run = cli("explain", models / "tsp.qmod", "--data", "big.tsp")
    assert run.status == 2 and "`qdsl solve` takes this model" in run.err
