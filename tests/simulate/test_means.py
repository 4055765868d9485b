"""The closed form and the light cones, against the state vector."""

import numpy as np
import pytest

import qdsl
from qdsl.simulate.loss_functions import LOSSES
from qdsl.simulate.means.estimator import MeanEstimator, sampled
from qdsl.simulate.means.light_cones import light_cones
from qdsl.train.on_estimate import exact_means
from tests.support.compiling import compiled
from tests.support.graphs import CUT, INDEPENDENT_SET, cubic, on_graph, scattered
from tests.support.random_models import random_model
from tests.support.states import random_angles

CHAIN = """var x[0..11]: binary
minimize sum((i - 4.5) * x[i] * x[i + 1] * x[i + 2] - x[i] * x[i + 2] for i in 0..9)
"""
LADDER = """var x[0..5, 0..2]: binary
minimize sum((1 + a + 2 * b + i) % 4 * x[i, a] * x[(i + 1) % 6, b] for i in 0..5 for a in 0..2 for b in 0..2)
constraint one[i in 0..5]: sum(x[i, a] for a in 0..2) == 1
"""


def assert_agrees_with_the_state(program, means):
    angles, simulator = program.ansatz.to_matrix(random_angles(program, 1)), program.simulator
    values, slopes = means.values_and_slopes(angles)
    assert means.values(angles) == pytest.approx(values)
    assert len(values) == len(program.ansatz.plan.generators)
    for row, value, slope in zip(simulator.spectrum.phases, values, slopes * means.fields[:, None, None], strict=True):
        expected, its_slope = simulator.engine.gradient(angles, lambda chances, row=row: (chances @ row, row))
        scale = max(1, np.abs(row).max())
        assert value == pytest.approx(expected, abs=1e-9 * scale)
        assert slope == pytest.approx(its_slope, abs=1e-9 * scale * max(1, np.abs(simulator.spectrum.phases).max()))


@pytest.mark.parametrize("text", [CUT, INDEPENDENT_SET], ids=["cut", "independent set"])
@pytest.mark.parametrize("edges", [9, 30, 66])
def test_the_closed_form_is_exact_at_any_density(text, edges):
    program = compiled(on_graph(text, scattered(12, edges), weighted=True), depth=1, strategy="penalty")
    means = exact_means(program.ansatz)
    assert means.method == "closed form"
    assert_agrees_with_the_state(program, means)


@pytest.mark.parametrize("depth", [1, 2, 3])
@pytest.mark.parametrize(("text", "weighted"), [(CUT, False), (CUT, True), (INDEPENDENT_SET, False)], ids=range(3))
def test_light_cones_are_exact_on_graphs_with_cycles(text, weighted, depth):
    program = compiled(on_graph(text, scattered(16, 17), weighted), depth=depth)
    assert_agrees_with_the_state(program, light_cones(program.ansatz, 1e9))


@pytest.mark.parametrize(("text", "mixer"), [(CHAIN, "auto"), (LADDER, "grover"), (LADDER, "xy")], ids=range(3))
@pytest.mark.parametrize("depth", [1, 2])
def test_light_cones_take_longer_terms_and_larger_registers(text, mixer, depth):
    program = compiled(qdsl.parse(text), depth=depth, mixer=mixer)
    assert_agrees_with_the_state(program, exact_means(program.ansatz))


def test_every_random_model_that_is_taken_is_exact():
    taken = 0
    for seed in range(60):
        if (case := random_model(seed)).feasible:
            program = compiled(qdsl.parse(case.text), depth=1 + seed % 2, mixer=("auto", "xy", "auto")[seed % 3])
            if program.ansatz.plan.states <= 2**14 and (means := exact_means(program.ansatz)):
                assert_agrees_with_the_state(program, means)
                taken += 1
    assert taken >= 15


def test_equal_cones_are_shared_however_the_nodes_are_numbered():
    names = np.random.default_rng(0).permutation(40).tolist()
    ladder = [(u, (u + 1) % 40) for u in range(40)] + [(u, u + 20) for u in range(20)]
    program = compiled(on_graph(CUT, [(names[u], names[v]) for u, v in ladder]), depth=2, reduce=False)
    assert len(exact_means(program.ansatz).work) <= 4  # of 60 edges, each a rung or a rail


def test_published_angles_give_the_published_cut_on_a_graph_without_short_cycles():
    """Wurtz and Lykov, arXiv 2107.00677. The Heawood graph has no cycle shorter than 6."""
    heawood = [(u, (u + 1) % 14) for u in range(14)] + [(u, (u + 5) % 14) for u in range(0, 14, 2)]
    means = exact_means(compiled(on_graph(CUT, heawood), depth=2, reduce=False).ansatz)
    assert -means.values(np.array([[0.488, -0.555], [0.898, -0.293]]))[0] / 21 == pytest.approx(0.7559, abs=1e-4)


@pytest.mark.parametrize(("nodes", "edges"), [(30, 300), (120, 3000)])
def test_a_dense_model_gets_no_light_cone(nodes, edges):
    assert exact_means(compiled(on_graph(CUT, scattered(nodes, edges)), depth=2).ansatz) is None


@pytest.mark.parametrize("depth", [1, 2])
def test_a_sample_of_the_parts_is_cheaper_and_unbiased(depth):
    means = exact_means(compiled(on_graph(CUT, cubic(100), weighted=True), depth=depth).ansatz)
    angles, random = np.tile([0.5, -0.4], (depth, 1)), np.random.default_rng(0)
    samples = [sampled(means, means.work.sum() / 4, random) for _ in range(40)]
    assert max(sample.work.sum() for sample in samples) < means.work.sum() / 2
    gain = means.values(angles) - means.values(0 * angles)
    assert np.mean([each.values(angles) - each.values(0 * angles) for each in samples]) == pytest.approx(gain[0], 0.02)


@pytest.mark.parametrize("loss", ["auto", "mean"])
@pytest.mark.parametrize("text", [CUT, INDEPENDENT_SET], ids=["cut", "independent set"])
def test_the_gradient_is_that_of_the_loss(text, loss):
    ansatz = compiled(on_graph(text, cubic(10)), depth=2).ansatz
    estimator = MeanEstimator(ansatz, exact_means(ansatz), LOSSES[loss])
    angles = np.random.default_rng(0).uniform(-1, 1, (1, ansatz.slots))
    steps = 1e-6 * np.eye(ansatz.slots)
    differences = [(estimator.loss(angles + step) - estimator.loss(angles - step)) / 2e-6 for step in steps]
    assert estimator.gradient(angles)[1][0] == pytest.approx(differences, abs=1e-6)


def test_a_warm_start_is_declined():
    assert exact_means(compiled(on_graph(CUT, cubic(6)), depth=1, start=[0, 1] * 3).ansatz) is None
