"""When `auto` keeps one circuit, when it decomposes, and when it goes on from a circuit's best sample."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import qdsl
from qdsl.compiler.plan import planner

CUT = """param n = {}
var x[0..n-1]: binary
maximize cut: sum((1 + (i * i + k) % 7) * (x[i] - x[(i + k) % n]) ** 2 for i in 0..n-1 for k in [1, 3])
"""
APART = "param n = {}\nvar x[0..n-1]: binary\nmaximize sum(x[i] for i in 0..n-1)\n"
APART += "constraint apart[i in 0..n-1, k in [1, 3]]: x[i] + x[(i + k) % n] <= 1\n"
# The three sums count each bit twice, so their total cannot be odd. Presolve does not see that.
ODD = "var x[0..{}]: binary\nmaximize x[0]\nconstraint a: x[0] + x[1] + x[2] + x[3] == 2\n"
ODD += "constraint b: x[2] + x[3] + x[4] + x[5] == 2\nconstraint c: x[4] + x[5] + x[0] + x[1] == 1\n"
UNSURE = {"shots": 4, "depth": 1, "backend": "subspace"}


def cut(size):
    return qdsl.parse(CUT.format(size))


def best_cut(size):
    sides = np.array(list(itertools.product((0, 1), repeat=size)))
    edges = [(i, (i + k) % size, 1 + (i * i + k) % 7) for i in range(size) for k in (1, 3)]
    return sum(weight * (sides[:, u] != sides[:, v]) for u, v, weight in edges).max()


@pytest.mark.parametrize("size", [30, 60])
def test_a_model_beyond_the_simulator_is_decomposed_and_says_why(size):
    result = qdsl.solve(cut(size), refine=3, workers=1)
    assert (result.status, result.exact, result.warnings) == ("feasible", None, ())
    reason = result.to_dict()["decomposition"]["reason"]
    assert "too large" in reason and "`states` limit" in reason and reason in str(result)
    assert "route" not in str(result)


@pytest.mark.parametrize("size", [300, 5001])
def test_a_huge_model_is_never_planned(size, monkeypatch):
    plan = planner.Planner.plan

    def small_only(self):
        assert len(self.model.decisions) < size
        return plan(self)

    monkeypatch.setattr(planner.Planner, "plan", small_only)
    assert qdsl.solve(qdsl.parse(APART.format(size)), refine=0, workers=1).decomposition.reason


def test_many_variables_with_few_states_stay_one_circuit():
    result = qdsl.solve(qdsl.parse(APART.format(90) + "constraint off[i in 6..n-1]: x[i] == 0"))
    assert (result.decomposition, result.objective, result.exact.optimum) == (None, 3, 3)


@pytest.mark.filterwarnings("ignore:aer_mps truncated")
def test_the_backend_decides_what_is_too_large():
    wide = qdsl.solve(cut(40), backend="aer_mps", depth=1, shots=8, bond_limit=4)
    assert (wide.decomposition, wide.qubits) == (None, 40)
    assert "random valid answers" in str(wide) and "chance of a random" not in str(wide)
    narrow = qdsl.solve(cut(7), backend="fake_manila", refine=1)
    assert narrow.decomposition.max_size == 5
    assert "fake_manila has 5" in narrow.decomposition.reason and narrow.subproblems


@pytest.mark.parametrize(
    "options", [{"gamma": [0.1], "beta": [0.2]}, {"rounds": 2}, {"train_on": "estimate"}, {"strategy": "penalty"}]
)
def test_an_option_of_one_circuit_keeps_one_circuit(options):
    assert qdsl.solve(cut(12), **UNSURE | options).decomposition is None
    with pytest.raises(qdsl.QdslError, match=f"without the option `{next(iter(options))}`"):
        qdsl.solve(cut(30), **options)


def test_given_angles_mean_one_circuit_for_a_long_route_too(models):
    model = qdsl.load(models / "tsp.qmod")
    with pytest.warns(qdsl.QdslWarning, match="max_size"):
        assert qdsl.solve(model, gamma=[0.1], beta=[0.2], max_size=3).decomposition is None


def test_going_on_keeps_every_figure_of_the_circuit(tmp_path):
    alone, further = (qdsl.solve(cut(14), decompose=when, **UNSURE) for when in ("off", "auto"))
    assert alone.decomposition is None and alone.objective < further.objective == best_cut(14)
    assert (further.samples[0].count, further.samples[1:]) == (0, alone.samples)
    assert (further.counts, further.share_at(further.objective)) == (alone.counts, 0)
    before, after = alone.to_dict(), further.to_dict()
    changed = {key for key in after if before.get(key) != after[key]}
    assert changed == {"objective", "solution", "samples", "subproblems", "decomposition", "run"}
    assert (further.decomposition.after_circuit, further.decomposition.start_objective) == (True, alone.objective)
    assert all(line.split() in map(str.split, str(further).splitlines()) for line in str(alone).splitlines()[3:])
    further.report(tmp_path / "r.html")
    assert all(words in (tmp_path / "r.html").read_text() for words in ("Went on", "Training", "Plan"))


def test_a_circuit_that_is_sure_of_the_optimum_does_not_go_on():
    result = qdsl.solve(cut(12), backend="subspace")
    assert result.decomposition is None and (1 - result.exact.p_optimal) ** result.shots < 0.01


def test_a_start_too_large_for_one_circuit_is_never_made_worse():
    start = {"x": [i % 2 for i in range(60)]}  # every edge is cut
    result = qdsl.solve(cut(60), start=start, refine=2, workers=1)
    every_edge = sum(1 + (i * i + k) % 7 for i in range(60) for k in (1, 3))
    assert result.objective == result.decomposition.start_objective == every_edge


def test_a_search_that_finds_nothing_names_rules_and_claims_no_proof_but_a_diagrams(cli):
    Path("m.qmod").write_text(ODD.format(59))
    assert cli("solve", "m.qmod", "--refine", 20, "--workers", 1, "--json").json["status"] == "infeasible"
    command = "solve", "m.qmod", "--refine", 20, "--workers", 1, "--limit", "diagram_nodes=1"
    run = cli(*command, "--json")
    assert (run.status, run.json["status"]) == (1, "no_feasible_sample")
    (rule,) = run.json["broken_rules"]
    assert f"The best attempt breaks {rule}." in cli(*command).out


@pytest.mark.parametrize(
    ("counts", "broken"), [({"11100": 5, "01100": 1}, ["v"]), ({"11101": 9, "01101": 1, "00000": 3}, ["few"])]
)
def test_one_circuit_names_what_its_best_shot_broke(counts, broken):
    text = "var v: onehot([1, 2])\nvar x[0..2]: binary\nmaximize x[0]\n"
    text += "constraint few: x[0] + x[1] <= 1\nconstraint last: x[0] * x[2] == 0"
    program = qdsl.compile(qdsl.parse(text), strategy="penalty", reduce=False)
    result = program.decode(counts)
    assert result.to_dict()["broken_rules"] == broken
    assert f"breaks {broken[0]}." in str(result)
