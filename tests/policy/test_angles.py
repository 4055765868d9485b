"""`--angles FILE`."""

import json
from pathlib import Path

import networkx as nx
import pytest

import qdsl

QUICK = {"backend": "subspace", "depth": 2}


def saved(folder, result):
    (folder / "a.json").write_text(json.dumps(result.to_dict()))
    return folder / "a.json"


@pytest.mark.parametrize("options", [{}, {"strategy": "penalty"}, {"mixer": "grover", "penalty_weight": 3}])
def test_the_same_instance_gets_the_same_run(tmp_path, models, options):
    model = qdsl.load(models / "vertex_cover.qmod")
    first = qdsl.solve(model, **QUICK, **options)
    again = qdsl.solve(
        model, backend="subspace", angles=saved(tmp_path, first), callback=lambda _: pytest.fail("trained")
    )
    assert (again.angles, again.counts, again.angles_for) == (first.angles, first.counts, first.angles_for)


def test_a_plan_that_a_device_chose_comes_back(cli, models):
    command = ["compile", models / "tsp.qmod", "--backend", "fake_guadalupe", "--json"]
    first = cli(*command, "--depth", 1, "--train", "-o", "a.qasm")
    Path("a.json").write_text(first.out)
    assert first.json["qubits"] < qdsl.compile(qdsl.load(models / "tsp.qmod")).plan.qubits
    for file in ("a.json", "a.qdsl.json"):
        assert cli(*command, "--angles", file, "-o", "b.qasm").json["angles"] == first.json["angles"]
        assert Path("b.qasm").read_text() == Path("a.qasm").read_text()


def test_another_instance_is_rescaled(tmp_path, models):
    def cut(nodes, weight, seed):
        edges = [(*edge, weight) for edge in nx.random_regular_graph(3, nodes, seed).edges]
        return qdsl.load(models / "max_cut.qmod", {"n": nodes, "weighted_edges": edges})

    first = qdsl.solve(cut(10, 1, 0), loss="mean", **QUICK)
    heavy = qdsl.solve(cut(10, 50, 0), angles=saved(tmp_path, first), **QUICK)
    assert heavy.exact.energy == pytest.approx(50 * first.exact.energy)
    carried, trained = (
        qdsl.solve(cut(14, 7, 1), **QUICK, **way) for way in ({"angles": tmp_path / "a.json"}, {"loss": "mean"})
    )
    assert carried.exact.mean_feasible > 0.98 * trained.exact.mean_feasible


def test_a_file_without_scales_is_used_as_it_is(tmp_path, models):
    (tmp_path / "a.json").write_text('{"status": "feasible", "angles": {"gamma": [0.2], "beta": [0.3]}}')
    model = qdsl.load(models / "max_cut.qmod")
    with pytest.warns(qdsl.QdslWarning, match="used as they are"):
        assert qdsl.solve(model, backend="subspace", angles=tmp_path / "a.json").angles == qdsl.Angles([0.2], [0.3])
    with pytest.raises(qdsl.QdslError, match=r"the angles in .* do not fit the ansatz qaoa at a depth of 2"):
        qdsl.solve(model, angles=tmp_path / "a.json", depth=2)


@pytest.mark.parametrize(
    ("options", "change", "cause"),
    [
        ({"depth": 2}, {}, "for a depth of 1, not 2"),
        ({"ansatz": "multi-angle"}, {}, "for the ansatz qaoa"),
        ({"mixer": "global"}, {}, "with mixer = auto, not global"),
        ({"gamma": 1, "beta": 1}, {}, "both fix the angles"),
        ({}, {"angles": None}, "holds no angles"),
        ({}, {"angles": {"gamma": ["x"], "beta": [1]}}, "cannot be read"),
        ({}, {"angles_for": {"depth": 1}}, "is damaged"),
    ],
)
def test_angles_that_do_not_fit(tmp_path, models, options, change, cause):
    model = qdsl.load(models / "max_cut.qmod")
    content = qdsl.solve(model, gamma=0.1, beta=0.2, backend="subspace").to_dict()
    (tmp_path / "a.json").write_text(json.dumps(content | change))
    with pytest.raises(qdsl.QdslError, match=cause):
        qdsl.compile(model, angles=tmp_path / "a.json", **options)


def test_multi_angle_ones_stay_with_their_instance(tmp_path, models):
    model, options = qdsl.load(models / "max_cut.qmod"), {"ansatz": "multi-angle", "backend": "subspace"}
    first = qdsl.solve(model, gamma=0.1, beta=0.2, **options)
    assert qdsl.solve(model, angles=saved(tmp_path, first), **options).counts == first.counts
    with pytest.raises(qdsl.QdslError, match="terms of another instance"):
        qdsl.solve(qdsl.load(models / "max_cut.qmod", nx.cycle_graph(6)), angles=tmp_path / "a.json", **options)


def test_a_study_takes_the_file(tmp_path, models):
    model = qdsl.load(models / "max_cut.qmod")
    first = qdsl.solve(model, **QUICK)
    study = qdsl.study(model, angles=saved(tmp_path, first), shots=10, seeds=1, workers=1)
    assert json.dumps(first.angles.to_dict()) in json.dumps(study.to_dict()["runs"])
