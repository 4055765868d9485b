"""Which method a plan gets, how good its angles are, and what is claimed for them."""

import pytest

import qdsl
from qdsl.options.stages import TrainingOptions
from qdsl.simulate.estimators import StateEstimator
from qdsl.simulate.loss_functions import LOSSES
from qdsl.simulate.means.estimator import MeanEstimator
from qdsl.train import on_estimate as estimation
from qdsl.train import stopping
from qdsl.train.gradient import train
from qdsl.train.on_estimate import train_on_estimate
from tests.support.compiling import compiled
from tests.support.graphs import CUT, INDEPENDENT_SET, cubic, on_graph, scattered


def estimated(program, **options):
    angles = train_on_estimate(program.ansatz, TrainingOptions(**options), seed=0)
    return angles, angles.training.estimate


@pytest.mark.parametrize(
    ("depth", "method", "share"), [(1, "closed form", 0.69), (2, "light cones", 0.75), (3, "light cones", 0.785)]
)
def test_a_wide_cubic_graph_reaches_the_cut_of_the_published_fixed_angles(depth, method, share):
    angles, estimate = estimated(compiled(on_graph(CUT, cubic(200)), depth=depth))
    assert (estimate.method, estimate.exact) == (method, True)
    assert estimate.mean_objective / 300 > share
    assert all(0 < gamma < 1.1 for gamma in angles.gamma)  # and no periodic image of them
    assert all(-0.7 < beta < 0 for beta in angles.beta)


@pytest.mark.parametrize(
    ("sense", "options"),
    [("maximize cut: 7 +", {}), ("minimize cut: 7 - 1000 *", {}), ("maximize cut:", {"loss": "cvar"})],
    ids=["maximize", "minimize", "cvar"],
)
def test_the_estimate_is_the_mean_objective_in_the_models_own_sense(sense, options):
    program = compiled(on_graph(CUT.replace("maximize cut:", sense), cubic(18), weighted=True), depth=1)
    angles, estimate = estimated(program, **options)
    assert estimate.exact
    assert estimate.mean_objective == pytest.approx(program.evaluate(angles).mean_feasible, rel=1e-9)
    assert (estimate.method == "closed form") == ("loss" not in options)


@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize("unit", [1e-200, 1e250])
def test_the_unit_of_the_cost_does_not_matter(unit, depth):
    plain, scaled = (
        estimated(compiled(on_graph(text, cubic(30)), depth=depth))[1].mean_objective
        for text in (CUT, CUT.replace("cut:", f"cut: {unit} *"))
    )
    assert scaled / unit == pytest.approx(plain)


def test_a_ring_reaches_its_known_best_at_six_layers():
    """At p layers that is (2p + 1) / (2p + 2) of the edges."""
    ring = on_graph(CUT, [(u, (u + 1) % 60) for u in range(60)])
    assert estimated(compiled(ring, depth=6))[1].mean_objective == pytest.approx(60 * 13 / 14)


def test_the_optimizer_is_honoured():
    program = compiled(on_graph(CUT, cubic(18)), depth=1)
    assert len({estimated(program, optimizer=name)[0].gamma[0] for name in ("auto", "cobyla", "spsa")}) == 3


@pytest.mark.parametrize(("nodes", "budget"), [(200, 400_000), (18, 1)], ids=["sample", "polish"])
def test_over_budget_the_angles_are_nearly_as_good_and_still_judged_exactly(monkeypatch, nodes, budget):
    program = compiled(on_graph(CUT, cubic(nodes), weighted=True), depth=2)
    whole = estimated(program)[1]
    monkeypatch.setattr(estimation, "MOST_TO_SEARCH", budget)
    angles, estimate = estimated(program)
    truth = -estimation.exact_means(program.ansatz).values(program.ansatz.to_matrix(angles))[0]
    assert estimate.mean_objective == pytest.approx(truth)
    assert estimate.mean_objective == pytest.approx(whole.mean_objective, rel=0.005)
    assert estimate.mean_objective != whole.mean_objective


def test_an_independent_set_trains_as_well_as_on_the_state():
    program = compiled(on_graph(INDEPENDENT_SET, cubic(12)), depth=2)
    on_state = StateEstimator(program.simulator, LOSSES["mean"])
    angles = train(MeanEstimator(program.ansatz, estimation.exact_means(program.ansatz), LOSSES["mean"]), 0, 0.03)
    assert on_state.loss(program.ansatz.to_matrix(angles)) < 0.95 * train(on_state, 0, 0.05).training.losses[-1] < 0


def test_a_wide_independent_set_gets_feasible_samples_and_no_claim_of_exactness():
    program = compiled(on_graph(INDEPENDENT_SET, cubic(60)), depth=1, strategy="penalty")
    angles, estimate = estimated(program)
    cost, violation = estimation.exact_means(program.ansatz).values(program.ansatz.to_matrix(angles))
    assert violation < 4
    assert estimate.mean_objective == pytest.approx(-cost)
    assert estimate.mean_objective > 10
    assert not estimate.exact


def test_a_small_plan_is_trained_whole():
    assert estimated(compiled(on_graph(CUT, cubic(6)), depth=1))[1].method == "whole state"


def test_a_cost_with_penalties_in_it_is_not_passed_off_as_the_objective():
    estimate = estimated(compiled(on_graph(INDEPENDENT_SET, cubic(40)), depth=1, penalty_weight=2))[1]
    assert (estimate.mean_objective, estimate.exact) == (None, False)


def test_a_circuit_that_will_sample_nothing_feasible_is_warned_of():
    text = CUT + "constraint some[(u, v, w) in links]: side[u] or side[v] or side[(v + 7) % n]\n"
    text += "constraint few[(u, v, w) in links]: not (side[u] and side[v] and side[(u + 11) % n])"
    with pytest.warns(qdsl.QdslWarning, match="few or none will be feasible"):
        estimate = estimated(compiled(on_graph(text, cubic(70)), depth=1, strategy="penalty"))[1]
    assert estimate.mean_objective is None


def test_a_time_limit_ends_the_search_and_the_figure_stays_true():
    program = compiled(on_graph(CUT, cubic(18)), depth=2)
    with stopping.watching(1e-9):
        angles, estimate = estimated(program)
    assert len(angles.training.losses) == 1
    assert estimate.mean_objective == pytest.approx(program.evaluate(angles).mean_feasible)


def test_a_dense_model_at_two_layers_claims_nothing_exact():
    with stopping.watching(0.2):
        assert not estimated(compiled(on_graph(CUT, scattered(30, 300)), depth=2))[1].exact


def test_an_angle_for_each_term_is_filled_from_the_shared_ones():
    plain, many = (compiled(on_graph(CUT, cubic(18)), depth=2, ansatz=name) for name in ("qaoa", "multi-angle"))
    with pytest.warns(qdsl.QdslWarning, match="one angle for all terms"):
        angles = estimated(many)[0]
    assert len(angles.gamma) == 2 * 27
    assert many.ansatz.to_matrix(angles) == pytest.approx(many.ansatz.to_matrix(estimated(plain)[0]))


@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize(("objective", "best"), [("sum(x[i] for i in 0..39)", 40), ("5", 5)])
def test_a_cost_with_no_coupling_is_solved(objective, best, depth):
    program = compiled(qdsl.parse(f"var x[0..39]: binary\nmaximize {objective}"), depth=depth, reduce=False)
    assert estimated(program)[1].mean_objective == pytest.approx(best, rel=1e-4)
