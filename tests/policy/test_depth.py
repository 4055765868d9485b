"""The planner beats guessing where valid states are rare, and says so where it does not."""

import json
import warnings

import pytest

import qdsl
from qdsl.api.program import Program
from qdsl.simulate.spectrum import CostSpectrum

SUBSET_SUM = """param size = [13, 7, 22, 9, 17, 4, 28, 11]  param cost = [3, 1, 4, 1, 5, 9, 2, 6]
var take[keys(size)]: binary
minimize sum(cost[i] * take[i] for i in keys(size))
constraint exactly: sum(size[i] * take[i] for i in keys(size)) == 48"""


@pytest.fixture
def job_shop(models, plain_plans):
    return qdsl.load(models / "job_shop.qmod")


def plan_of(program: Program):
    return program._compilation.ansatz.plan


def test_rare_valid_states_get_more_layers_and_double_guessing(job_shop, monkeypatch):
    for model in (job_shop, qdsl.parse(SUBSET_SUM)):
        program = qdsl.compile(model)
        assert program._compilation.simulator
        with monkeypatch.context() as patch:
            patch.setattr(CostSpectrum, "optimal", property(lambda _: pytest.fail("looked")))
            angles = program._compilation.train()  # without the warning, which is a report
        exact = program.evaluate(angles)
        assert len(angles.gamma) > 3 and exact.p_optimal > 2 * exact.p_optimal_uniform
        assert "valid states are rare" in repr(program.plan)


@pytest.mark.parametrize("options", [{}, {"depth": 4}, {"time_limit": 1e-6}], ids=str)
def test_the_angles_given_back_repeat_the_run(job_shop, options, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        first = qdsl.solve(job_shop, decompose="off", **options)
        (saved := tmp_path / "result.json").write_text(json.dumps(first.to_dict()))
        for given in (first.angles.to_dict(), {"angles": saved}):
            again = qdsl.solve(job_shop, decompose="off", **options, **given)
            assert again.exact.p_optimal == pytest.approx(first.exact.p_optimal) and again.counts == first.counts
    assert len(first.angles.gamma) == options.get("depth", 5)


def test_angles_trained_on_steep_penalties_keep_their_circuit(job_shop, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("qdsl.policy.depth.with_capped_penalties", lambda plan, options: plan)
        program = qdsl.compile(job_shop, depth=4)
    angles = program.train()
    assert qdsl.compile(job_shop, **angles.to_dict()).evaluate(angles) == program.evaluate(angles)


@pytest.mark.parametrize("options", [{}, {"depth": 5}], ids=str)
def test_angles_keep_their_circuit_on_a_device(job_shop, options):
    angles = qdsl.compile(job_shop, **options).train()
    assert plan_of(qdsl.compile(job_shop, backend="fake_guadalupe", **options, **angles.to_dict())).is_capped


def test_angles_of_three_layers_fit_a_deepened_program(job_shop):
    angles = qdsl.Angles([0.1, 0.2, 0.3], [0.6, 0.4, 0.2], [0.1, 0.1, 0.1])
    assert qdsl.compile(job_shop).evaluate(angles) == qdsl.compile(job_shop, depth=3).evaluate(angles)


@pytest.mark.parametrize("options", [{"depth": 3}, {"strategy": "mixer"}, {"penalty_weight": 9}], ids=str)
def test_what_the_user_names_is_kept(job_shop, options):
    program = qdsl.compile(job_shop, **options)
    assert program._compilation.ansatz.depth == 3 and not plan_of(program).is_capped


@pytest.mark.parametrize("options", [{"depth": 1}, {"strategy": "penalty", "depth": 1}], ids=str)
def test_a_loser_says_so(job_shop, options):
    with pytest.warns(qdsl.QdslWarning, match="loses to guessing.*--depth 6"):
        result = qdsl.solve(job_shop, decompose="off", **options)
    assert result.exact.p_optimal < result.exact.p_optimal_uniform
    assert any("loses to guessing" in warning for warning in result.to_dict()["warnings"])


def test_a_winner_and_a_model_with_no_contest_are_silent(job_shop):
    ties = qdsl.parse(SUBSET_SUM.replace("minimize", "# "))
    assert qdsl.solve(job_shop).warnings == qdsl.solve(ties, depth=1).warnings == ()


def test_training_alone_warns_of_a_loser(job_shop):
    with pytest.warns(qdsl.QdslWarning, match="loses to guessing"):
        qdsl.compile(job_shop, depth=1).train()


def test_angles_written_by_hand_run_the_plain_plan_with_a_warning(job_shop):
    ramp = {"gamma": [0.1, 0.2, 0.3, 0.4], "beta": [-0.6, -0.5, -0.3, -0.1], "mu": [0.1, 0.2, 0.3, 0.4]}
    with pytest.warns(qdsl.QdslWarning, match="plain plan.*--angles"):
        assert not plan_of(qdsl.compile(job_shop, **ramp)).is_capped


def test_angles_that_were_trained_without_diagrams_keep_their_circuit(models, monkeypatch):
    model = qdsl.load(models / "job_shop.qmod")
    with monkeypatch.context() as patch:
        patch.setattr("qdsl.policy.design.weigh_diagrams", lambda *_: "")
        before = qdsl.solve(model)
    assert qdsl.solve(model).exact.states < before.exact.states
    assert (
        qdsl.solve(model, **before.angles.to_dict()).exact
        == qdsl.solve(model, angles=before.angles).exact
        == before.exact
    )
