import networkx as nx
import numpy as np
import pytest

import qdsl
from benchmarks import estimate_quality as families
from benchmarks.workloads import model_text, random_deliveries, random_tour
from qdsl.options.stages import MOST_ESTIMATE_STATES, TrainingOptions
from qdsl.simulate.estimators import StateEstimator
from qdsl.simulate.loss_functions import LOSSES
from qdsl.simulate.submodels.estimator import SubModelEstimator, sampled_levels, sub_models
from qdsl.simulate.submodels.whole import Whole
from qdsl.train.on_estimate import exact_means
from qdsl.train.transfer import train_by_transfer, untrained_angles
from tests.support.compiling import compiled
from tests.support.random_models import random_model

MEAN = TrainingOptions(loss="mean")


def rng(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.filterwarnings("ignore:.*has no effect")
@pytest.mark.parametrize("seed", [seed for seed in range(45) if random_model(seed).feasible])
def test_any_plans_sub_models_give_the_gradient_of_their_loss(seed):
    options = [{}, {"strategy": "penalty"}, {"penalty_weight": 3}, {"mixer": "xy"}, {"mixer": "global"}][seed % 5]
    ansatz = compiled(qdsl.parse(random_model(seed).text), depth=2, **options).ansatz
    whole = Whole(ansatz.plan, rng(seed))
    stand_ins = [sampled_levels(whole, 64)] if ansatz.plan.is_global else sub_models(whole, 2, 8)
    estimator = SubModelEstimator(ansatz, whole, stand_ins, LOSSES[["mean", "auto", "cvar"][seed % 3]])
    angles = untrained_angles(ansatz)
    step = 1e-6 * angles * rng(seed).normal(size=angles.shape)
    change = (estimator.loss(angles + step) - estimator.loss(angles - step)) / 2
    assert (estimator.gradient(angles)[1] * step).sum() == pytest.approx(change, rel=1e-3, abs=1e-12)


@pytest.mark.parametrize("make", [families.knapsack, families.independent_set, families.portfolio])
def test_a_sub_model_that_frees_everything_has_the_plans_own_loss(make):
    compilation = compiled(make(rng(), 11), depth=2)
    ansatz, whole = compilation.ansatz, Whole(compilation.ansatz.plan, rng())
    estimator = SubModelEstimator(ansatz, whole, sub_models(whole, 1, 2**11), LOSSES["mean"])
    truth = StateEstimator(compilation.simulator, LOSSES["mean"])
    points = [untrained_angles(ansatz) * rng(seed).uniform(-1, 1, (2, ansatz.slots)) for seed in range(12)]
    assert (
        np.corrcoef(list(map(estimator.loss, points)), list(map(truth.loss, points)))[0, 1] > 0.99
    )  # its scales are sampled


@pytest.mark.parametrize(
    ("model", "options", "method"),
    [
        (lambda: families.independent_set(rng(), 18), {"strategy": "penalty"}, "sub-models"),
        (lambda: families.knapsack(rng(), 17), {}, "sub-models"),
        (lambda: random_deliveries(7, 0), {}, "sub-models"),
        (lambda: families.dense_cut(rng(), 17), {"mixer": "global"}, "sampled costs"),
    ],
)
def test_transferred_angles_beat_the_ramp_on_the_true_state(model, options, method):
    compilation = compiled(model(), depth=2, **options)
    ansatz, truth = compilation.ansatz, StateEstimator(compilation.simulator, LOSSES["mean"])
    angles = train_by_transfer(ansatz, MEAN, 0)
    assert truth.loss(ansatz.to_matrix(angles)) < min(0, 1.03 * truth.loss(untrained_angles(ansatz)))
    estimate = angles.training.estimate
    assert (estimate.method, estimate.mean_objective, estimate.exact) == (method, None, False)


def test_sub_models_of_a_wide_cubic_graph_come_near_the_known_fixed_angles():
    links = [(*edge, 1) for edge in nx.random_regular_graph(3, 100, seed=1).edges]
    ansatz = compiled(qdsl.parse(families.CUT, {"n": 100, "links": links}), depth=2).ansatz
    matrix = ansatz.to_matrix(train_by_transfer(ansatz, MEAN, 0))
    assert -exact_means(ansatz).values(matrix)[0] / 150 > 0.745  # they cut 0.756 of a graph with no short cycles


def test_the_default_loss_leaves_a_fair_share_feasible():
    compilation = compiled(families.independent_set(rng(), 19), strategy="penalty")
    untrained = compilation.evaluate(qdsl.Angles([0] * 3, [0] * 3))
    trained = compilation.evaluate(train_by_transfer(compilation.ansatz, TrainingOptions(), 0))
    assert trained.p_feasible > 0.1 > 10 * untrained.p_feasible
    assert trained.p_optimal > 100 * untrained.p_optimal


@pytest.mark.parametrize(
    "model",
    [
        lambda: random_tour(14, 0),
        lambda: families.portfolio(rng(), 40),
        lambda: families.assignment(rng(), 80),
        lambda: qdsl.parse("var n[0..3]: integer(0..999999)\nminimize n[0] * n[1] - 7 * n[2] * n[3]", {}),
    ],
)
def test_sub_models_of_large_registers_are_small_and_live(model):
    (stand_in,) = sub_models(Whole(compiled(model()).ansatz.plan, rng()), 1, MOST_ESTIMATE_STATES)
    assert MOST_ESTIMATE_STATES / 16 < stand_in.states <= MOST_ESTIMATE_STATES
    assert np.ptp(stand_in.outlook.costs[stand_in.outlook.feasible]) > 0


def test_a_tight_capacity_stays_live_in_every_sub_model():
    data = {"value": list(range(10, 34)), "weight": list(range(40, 16, -1)), "capacity": 170}
    whole = Whole(compiled(qdsl.parse(model_text("knapsack"), data)).ansatz.plan, rng())
    shares = [each.outlook.uniform @ each.outlook.feasible for each in sub_models(whole, 6, 2**10)]
    assert 0.01 < min(shares) <= max(shares) < 0.3


def test_a_small_plan_is_trained_whole_and_its_prediction_is_exact():
    compilation = compiled(families.knapsack(rng(), 5), depth=1)
    angles = train_by_transfer(compilation.ansatz, MEAN, 0)
    assert angles == compiled(compilation.model, depth=1, loss="mean", seed=0).train()
    assert angles.training.estimate.mean_objective == compilation.evaluate(angles).mean_feasible
    assert angles.training.estimate.exact


def test_a_long_oracle_in_a_large_plan_gets_the_ramp_and_a_warning():
    ansatz = compiled(families.knapsack(rng(), 60)).ansatz
    with pytest.warns(qdsl.QdslWarning, match="untrained linear ramp, whatever the loss"):
        angles = train_by_transfer(ansatz, MEAN, 0)
    assert angles.training.estimate.method == "linear ramp"
    assert ansatz.to_matrix(angles) == pytest.approx(untrained_angles(ansatz))


def test_multi_angle_gets_the_plain_circuits_angles_and_shots_are_counted():
    model, options = families.sparse_cut(rng(), 40), TrainingOptions(train_shots=80)
    plain, multi = (compiled(model, depth=1, ansatz=name).ansatz for name in ("qaoa", "multi-angle"))
    shared = train_by_transfer(plain, options, 0)
    with pytest.warns(qdsl.QdslWarning, match="one angle for all terms"):
        lifted = train_by_transfer(multi, options, 0)
    assert multi.to_matrix(lifted) == pytest.approx(multi.to_matrix(shared))
    assert shared.training.shots == 80 * len(shared.training.losses) > 0
