"""Cost spectra in which each state is its own level, beside NumPy and beside the same model sorted into levels."""

from dataclasses import asdict

import numpy as np
import pytest

import qdsl
from qdsl.options.checks import CHOICES
from qdsl.simulate import levels, losses, numpy_engine, steps
from qdsl.simulate.estimators import ShotEstimator, StateEstimator
from qdsl.simulate.loss_functions import LOSSES
from tests.support.compiling import compiled
from tests.support.states import largest_difference, on_aer, random_angles, simulated

MIXED = """
param w  var a: onehot(0..2)  var x[0..5]: binary  var k: integer(0..2)
minimize sum(w[i, j] * x[i] * x[j] for i in 0..5 for j in 0..5) + w[6, 0] * a[1] * x[0] + w[6, 1] * a[2] + w[6, 2] * k
constraint c: a[0] + x[3] + x[1] <= 2 via penalty
"""
ONE_REGISTER = """
param w  var x[0..9]: binary
maximize sum(w[i, j] * x[i] * x[j] for i in 0..9 for j in 0..9)
constraint half: sum(x[i] for i in 0..9) == 5
"""
FREE = """
param w  var x[0..15]: binary
minimize sum(w[i, j] * x[i] * x[j] for i in 0..15 for j in 0..15)
"""
REALS = np.random.default_rng(0).normal(size=(16, 16))


@pytest.fixture(autouse=True)
def _compiled_at_any_size(monkeypatch):
    monkeypatch.setattr(numpy_engine, "MOST_WORK", 0)


def simulator(text, weights=REALS, **options):
    return compiled(qdsl.parse(text, {"w": weights}), depth=2, **options).simulator


def leave_unsorted(monkeypatch):
    monkeypatch.setattr(levels, "FEWEST_UNSORTED", 1)
    monkeypatch.setattr(levels, "MOST_SHARING", np.inf)


def test_only_costs_that_seldom_repeat_are_left_unsorted():
    assert simulator(FREE).spectrum.is_unsorted
    assert not simulator(FREE, np.rint(10 * REALS)).spectrum.is_unsorted
    assert not simulator(FREE, REALS.round(1)).spectrum.is_unsorted
    assert not simulator(FREE, mixer="global").spectrum.is_unsorted


@pytest.mark.parametrize(("tile", "threads"), [(2**15, 1), (64, 3), (8, 2)])
@pytest.mark.parametrize(("text", "ansatz"), [(MIXED, "qaoa"), (MIXED, "multi-angle"), (ONE_REGISTER, "qaoa")])
def test_sweeps_match_numpy_however_the_state_is_tiled(monkeypatch, tile, threads, text, ansatz):
    leave_unsorted(monkeypatch)
    monkeypatch.setattr(steps, "TILE", tile)
    monkeypatch.setattr(steps, "FEWEST_LANES", 4)
    built, rng = simulator(text, ansatz=ansatz, mixer="xy"), np.random.default_rng(1)
    assert built.spectrum.is_unsorted
    built.engine.threads = threads
    angles, weights = rng.normal(size=(2, built.ansatz.slots)), rng.normal(size=len(built.spectrum.level))
    twin = numpy_engine.NumpyEngine(built.ansatz, built.spectrum)
    expected = twin.level_probabilities(angles)
    np.testing.assert_allclose(built.engine.level_probabilities(angles), expected, atol=1e-13)
    energies, objective, feasible, optimal = *rng.normal(size=(2, len(weights))), *(rng.random((2, len(weights))) < 0.5)
    sums = np.array([energies, objective * feasible, feasible, optimal]) @ expected
    np.testing.assert_allclose(built.engine.figures(angles, energies, objective, feasible, optimal), sums, atol=1e-13)
    ours, theirs = (
        each.gradient(angles, lambda chances: (chances @ weights, weights)) for each in (built.engine, twin)
    )
    np.testing.assert_allclose(ours[1], theirs[1], atol=1e-11)


@pytest.mark.parametrize("name", ["depots", "tsp_binary", "vertex_cover", "knapsack"])
def test_figures_samples_and_losses_do_not_depend_on_sorting(models, monkeypatch, name):
    def build():
        return compiled(qdsl.load(models / f"{name}.qmod"), depth=2, mixer="xy").simulator

    in_levels = build()
    leave_unsorted(monkeypatch)
    unsorted, angles = build(), np.random.default_rng(0).normal(size=(2, in_levels.ansatz.slots))
    assert unsorted.spectrum.is_unsorted and not in_levels.spectrum.is_unsorted
    assert asdict(unsorted.evaluate(angles)) == pytest.approx(asdict(in_levels.evaluate(angles)))
    assert unsorted.sample(angles, 200, 0) == in_levels.sample(angles, 200, 0)
    for loss in CHOICES["loss"]:
        ours, theirs = (StateEstimator(each, LOSSES[loss]).gradient(angles) for each in (unsorted, in_levels))
        assert ours[0] == pytest.approx(theirs[0], abs=1e-9)
        np.testing.assert_allclose(ours[1], theirs[1], atol=1e-8)
    sampled = ShotEstimator(unsorted, LOSSES["mean"], 10**6, np.random.default_rng(0)).loss(angles)
    assert sampled == pytest.approx(StateEstimator(in_levels, LOSSES["mean"]).loss(angles), abs=0.01)


@pytest.mark.parametrize("emphasis", [LOSSES[name].emphasis(0.01, 500) for name in ("cvar", "auto")])
@pytest.mark.parametrize("cliff", [0, 1e6])
def test_bins_barely_move_a_ranked_loss_even_beside_huge_penalties(emphasis, cliff):
    rng, states = np.random.default_rng(0), 2**18
    values = rng.normal(size=states) + cliff * (rng.random(states) < 0.7)
    chances = rng.random(states) * np.exp(-values.clip(max=3))
    chances /= chances.sum()
    exact, slopes = losses.RankedLoss(values, np.full(states, 1 / states), emphasis)(chances)
    binned, binned_slopes = losses.BinnedLoss(values, emphasis)(chances)
    assert binned == pytest.approx(exact, rel=1e-4)
    np.testing.assert_allclose(binned_slopes, slopes, atol=1e-3 * np.abs(slopes).max())


def test_a_state_large_enough_to_be_left_unsorted_is_the_circuit():
    program = compiled(qdsl.parse(FREE, {"w": REALS}), depth=2)
    angles = random_angles(program, 0)
    assert largest_difference(simulated(program, angles), on_aer(program.bind(angles))) < 1e-12


@pytest.mark.parametrize("is_unsorted", [False, True])
def test_samples_after_the_exact_figures_are_those_without_them(models, monkeypatch, is_unsorted):
    monkeypatch.setattr(steps, "TILE", 8)
    if is_unsorted:
        leave_unsorted(monkeypatch)
    built = compiled(qdsl.load(models / "max_cut.qmod"), depth=2, reduce=False).simulator
    angles, others = np.random.default_rng(0).normal(size=(2, 2, built.ansatz.slots))
    fresh = built.engine.state_probabilities(angles)
    for earlier in (angles, others):
        built.evaluate(earlier)
        assert built.engine._holds(angles) == (earlier is angles)
        for _ in range(2):
            assert built.engine.state_probabilities(angles) == pytest.approx(fresh, abs=1e-14)
