"""Reformulated models through every door: the answer is in the written variables, and is judged by the written rules."""

import itertools
import json
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import qdsl
from qdsl.output.pictures.plot import answer_drawing
from tests.support.arc_tours import LENGTH, distances, lp_text, shortest, with_ranks

QUICK = {"backend": "subspace", "depth": 1}
FILTERED = """
param dist
param n = len(dist)
set City = 0..n-1
var x[i in City, j in City if i != j]: binary
minimize sum(dist[i, j] * x[i, j] for i in City for j in City if i != j)
constraint leave[i in City]: sum(x[i, j] for j in City if j != i) == 1
constraint enter[j in City]: sum(x[i, j] for i in City if j != i) == 1
"""
RANKED = (
    FILTERED
    + """var u[1..n-1]: integer(1..n-1)
constraint order[i in 1..n-1, j in 1..n-1 if i != j]: u[i] - u[j] + n * x[i, j] <= n - 1
"""
)
CUT = (
    FILTERED
    + """param groups
constraint cut[g in keys(groups)]: sum(x[i, j] for i in groups[g] for j in groups[g] if i != j) <= len(groups[g]) - 1
"""
)


def walked(values, size):
    """The cities from the depot on, by the arcs in use."""
    order = [0]
    for _ in range(size):
        order += [city for city, is_used in values["x"][order[-1]].items() if is_used]
    assert sorted(order[1:]) == list(range(size)) and order[-1] == 0
    return order


def assert_is_ranked_tour(result, dist):
    order = walked(result.values, len(dist))
    assert result.objective == sum(dist[a][b] for a, b in itertools.pairwise(order))
    assert [result.values["u"][city] for city in order[1:-1]] == list(range(1, len(dist)))
    assert result.values.keys() == {"x", "u"}


def test_one_circuit_doubles_guessing(models):
    result = qdsl.solve(qdsl.load(models / "tsp_arcs.qmod"), backend="subspace")
    assert (result.objective, result.qubits, result.feasible_share) == (32, 16, 1)
    assert result.exact.p_optimal > 2 / 24


def test_a_long_tour_is_decomposed_as_one():
    dist = distances(12)
    model = qdsl.parse(RANKED, {"dist": dist})
    result = qdsl.solve(model, workers=1, refine=2)
    assert result.model is model and result.subproblems and result.feasible_share == 1
    assert_is_ranked_tour(result, dist)
    assert qdsl.solve(model, workers=1, refine=1, seed=1, start=result).objective <= result.objective


def test_cuts_at_ten_cities_take_the_qubits_of_a_tour():
    groups = [list(each) for size in range(2, 6) for each in itertools.combinations(range(10), size)]
    program = qdsl.compile(qdsl.parse(CUT, {"dist": distances(10), "groups": groups}), depth=1)
    assert len(program.qubit_labels) == 81 and all(label.startswith("tour[") for label in program.qubit_labels)


def test_explain_accounts_for_every_constraint(cli, models):
    plan = cli("explain", models / "tsp_arcs.qmod", "--json").json
    ways = {row["name"]: (row["count"], row["enforced_by"]) for row in plan["constraints"]}
    assert (ways["no_loop"], ways["leave"], ways["no_subtour"]) == ((5, "presolve"), (5, "mixer"), (12, "mixer"))
    assert "20 arcs are a tour of 5 cities" in plan["reductions"][0]


@pytest.mark.parametrize("options", [{"reduce": False}, {"strategy": "penalty"}, {"strategy": "oracle"}])
def test_baselines_keep_the_variables_as_written(models, options):
    labels = qdsl.compile(qdsl.load(models / "job_shop.qmod"), depth=1, **options).qubit_labels
    assert any(label.startswith("finish") for label in labels)
    labels = qdsl.compile(qdsl.parse(RANKED, {"dist": distances(4)}), depth=1, **options).qubit_labels
    assert {"x[0, 1]", "u[1] bit 0"} <= set(labels)


def test_no_reduce_is_not_called_unused_where_it_keeps_a_variable(models):
    result = qdsl.solve(qdsl.load(models / "job_shop.qmod"), reduce=False, decompose="on", workers=1, refine=1)
    assert result.samples and not result.warnings


def test_a_makespan_takes_no_qubits(models):
    model = qdsl.load(models / "job_shop.qmod")
    assert not any("finish" in label for label in qdsl.compile(model, depth=1).qubit_labels)
    result = qdsl.solve(model, repair=True, **QUICK)
    assert result.objective == 4
    for sample in (*result.samples, *result.repaired.samples):
        starts = sample.solution["start"]
        assert sample.objective == sample.solution["finish"] == max(starts["0"]["1"] + 1, starts["1"]["1"] + 2)


@pytest.mark.parametrize("name", ["tsp_arcs.qmod", "job_shop.qmod", "ranks.lp", "inside.lp"])
def test_decoders_receipts_angles_and_starts_agree_with_solve(cli, models, name):
    if name.endswith(".lp"):
        Path(name).write_text(lp_text(distances(5), Path(name).stem))
    else:
        shutil.copy(models / name, name)
    result = qdsl.solve(qdsl.load(name), receipt="receipt.json", shots=200, **QUICK)
    result.save("answer.json")
    Path("counts.json").write_text(json.dumps(result.counts))
    assert cli("compile", name, "-o", "c.qpy", "--angles", "answer.json").status == 0
    for command in (("decode", "c.qdsl.json", "counts.json"), ("fetch", "receipt.json")):
        assert cli(*command, "--json").json["samples"] == result.to_dict()["samples"]
    again = qdsl.solve(qdsl.load(name), angles="answer.json", backend="subspace")
    assert again.exact.p_optimal == pytest.approx(result.exact.p_optimal)
    assert qdsl.solve(qdsl.load(name), start="answer.json", **QUICK).rounds.start_objective == result.objective


def test_angles_that_were_saved_for_the_written_variables_get_their_circuit(models, tmp_path):
    """These are from a release that gave `drivers` qubits, and saved no scales."""
    angles = {"gamma": [0.15058, 0.05073, 0.20582], "beta": [-1.03486, -0.80512, -0.59272]}
    angles["mu"] = [0.55441, 1.48178, 1.96364]
    (path := tmp_path / "old.json").write_text(json.dumps({"qubits": 14, "angles": angles}))
    result = qdsl.solve(qdsl.load(models / "depots.qmod"), angles=path, backend="subspace")
    assert (result.qubits, result.exact.p_optimal) == (14, pytest.approx(0.10627, abs=1e-4))


def test_a_start_is_judged_as_written():
    model = qdsl.parse(RANKED, {"dist": distances(4)})
    start = qdsl.solve(model, **QUICK).values | {"u": {1: 1, 2: 1, 3: 1}}
    with pytest.raises(qdsl.QdslError, match=r"breaks `order\["):
        qdsl.solve(model, start=start, **QUICK)


def test_arcs_give_a_map_and_a_tour_file(tmp_path):
    dist, coords = distances(5), [[0, 0], [1, 3], [4, 4], [5, 1], [2, -1]]
    model = qdsl.parse(RANKED + "param coords", {"dist": dist, "coords": coords})
    result = qdsl.solve(model, **QUICK)
    order = walked(result.values, 5)
    answer_drawing(result)(figure := Figure())
    assert figure.axes[0].lines[0].get_xydata().tolist() == [coords[city] for city in order]
    result.save(path := tmp_path / "best.tour")
    assert path.read_text().split("TOUR_SECTION")[1].split()[:5] == [str(city + 1) for city in order[:-1]]
    assert qdsl.solve(model, start=path, **QUICK).rounds.start_objective == result.objective


def test_a_study_measures_the_tour(cli, models):
    run = cli("study", models / "tsp_arcs.qmod", "--depth", 1, "--strategy", "auto", "--seeds", 1, "--json")
    assert {row["qubits"] for row in run.json["rows"]} == {16}


def test_a_rule_on_ranks_is_kept_in_the_answer():
    dist = distances(5)
    plain = qdsl.solve(qdsl.parse(with_ranks("plain"), {"dist": dist}), **QUICK)
    assert plain.objective == shortest(dist)
    last, first = walked(plain.values, 5)[-2], walked(plain.values, 5)[1]
    text = with_ranks("plain", f"constraint before: u[{last}] < u[{first}]", LENGTH)
    result = qdsl.solve(qdsl.parse(text, {"dist": dist}), **QUICK)
    assert_is_ranked_tour(result, dist)
    tours = ((0, *order, 0) for order in itertools.permutations(range(1, 5)) if order.index(last) < order.index(first))
    assert result.objective == min(sum(dist[a][b] for a, b in itertools.pairwise(tour)) for tour in tours)
