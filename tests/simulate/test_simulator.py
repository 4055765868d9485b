import numpy as np
import pytest

import qdsl
from qdsl.options.checks import CHOICES
from qdsl.policy.alternatives import explanation_of
from qdsl.simulate import tables
from qdsl.simulate.loss_functions import LOSSES
from qdsl.simulate.losses import make_loss
from tests.support.compiling import compiled


@pytest.mark.parametrize("mixer", CHOICES["mixer"])
@pytest.mark.parametrize("loss", CHOICES["loss"])
@pytest.mark.parametrize("name", ["depots", "tsp_binary", "vertex_cover"])
def test_the_gradient_matches_finite_differences(models, name, mixer, loss):
    program = compiled(qdsl.load(models / f"{name}.qmod"), mixer=mixer, depth=2)
    engine, measure = program.simulator.engine, make_loss(LOSSES[loss], program.ansatz, program.simulator.spectrum)
    rng = np.random.default_rng(0)
    angles, direction = rng.normal(size=(2, 2, program.ansatz.slots))
    ahead, behind = (measure(engine.level_probabilities(angles + step * direction))[0] for step in (1e-7, -1e-7))
    assert np.sum(engine.gradient(angles, measure)[1] * direction) == pytest.approx((ahead - behind) / 2e-7, abs=1e-5)


def test_tables_do_not_depend_on_the_blocks(models, monkeypatch):
    def energies():
        simulator = compiled(qdsl.load(models / "depots.qmod")).simulator
        return simulator.energies[simulator.spectrum.level]

    whole = energies()
    monkeypatch.setattr(tables, "BLOCK_STATES", 4)
    np.testing.assert_allclose(energies(), whole)


def test_constraints_stay_exact_past_the_precision_of_floats():
    text = "var x[0..11]: binary maximize sum(x[i] for i in 0..11) constraint c: sum((10**20 + i) * x[i] for i in 0..11) == 2 * 10**20 + 1"
    program = compiled(qdsl.parse(text), depth=1)
    assert program.evaluate(qdsl.Angles([0], [0])).p_optimal_uniform == 1


def test_costs_that_differ_by_rounding_are_ties():
    model = qdsl.parse(
        "var x[0..2]: binary maximize 0.1 * x[0] + 0.2 * x[1] + 0.3 * x[2] constraint c: x[0] + x[1] + 2 * x[2] == 2"
    )
    assert compiled(model, depth=1).evaluate(qdsl.Angles([0], [0])).p_optimal_uniform == 1


def test_a_model_too_large_to_simulate_is_refused_and_still_compiles():
    program = compiled(qdsl.parse("var x[0..59]: binary minimize sum(x[i] * x[i + 1] for i in 0..58)"), depth=1)
    assert explanation_of(program).two_qubit_gates == 2 * 59
    with pytest.raises(qdsl.QdslError, match="over the `states` limit"):
        program.train(program.options.updated(train_on="state"))


def test_a_state_past_the_memory_is_refused_under_any_limit():
    with pytest.raises(qdsl.QdslError, match="GB"):
        qdsl.solve(qdsl.parse("var x[0..44]: binary"), limits={"states": 2**50}, decompose="off")
