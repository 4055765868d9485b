"""One circuit beside its controls."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import qdsl
from qdsl.compiler.plan.uncoupling import uncoupled
from qdsl.options.checks import CHOICES
from qdsl.simulate.product_state import ProductState
from tests.support.compiling import compiled
from tests.support.random_models import random_model
from tests.support.states import largest_difference, on_aer, random_angles, simulated

SIX = """param dist = [[0 if i == j else (17 * i + 29 * j * j) % 41 + 1 for j in 0..5] for i in 0..5]
var trip: tour(keys(dist))
minimize length(trip, dist)"""
FIELDS = "var x[0..{}]: binary\nmaximize sum((i % 5 - 2.5) * x[i] for i in 0..{})"


def test_on_a_cut_both_controls_equal_guessing(models):
    result = qdsl.solve(qdsl.load(models / "max_cut.qmod"), controls=True)
    controls = result.to_dict()["controls"]
    assert controls["uniform"]["p_optimal"] == pytest.approx(result.exact.p_optimal_uniform)
    assert controls["uncoupled"]["p_optimal"] == pytest.approx(result.exact.p_optimal_uniform)
    assert result.exact.p_optimal_start == pytest.approx(result.exact.p_optimal_uniform)
    assert "neither does as well" in str(result)


def test_with_no_couplings_to_lose_the_control_is_the_circuit():
    result = qdsl.solve(qdsl.parse(FIELDS.format(5, 5)), controls=True)
    assert result.controls.uncoupled.p_optimal == pytest.approx(result.exact.p_optimal, rel=1e-3)
    assert "no merit of the couplings" in str(result)


@pytest.mark.filterwarnings("ignore")
def test_a_circuit_too_wide_to_simulate_has_trained_controls():
    result = qdsl.solve(qdsl.parse(FIELDS.format(39, 39)), controls=True, backend="aer_mps", depth=2, shots=64)
    uniform, control = result.controls.uniform, result.controls.uncoupled
    assert control.p_optimal is None and uniform.objective < control.objective <= 16
    assert control.objective > 12


def test_rounds_have_both_controls(models):
    result = qdsl.solve(qdsl.load(models / "max_cut.qmod"), rounds=2, shots=8, depth=1, controls=True)
    assert result.controls.uniform.objective == result.guessing.objective
    assert result.controls.uncoupled.objective <= result.exact.optimum


def test_the_start_counts_encodings_where_guessing_counts_answers():
    model = qdsl.parse("var n: integer(0..4)\nminimize (n - 2) * (n - 2)")
    program = compiled(model, strategy="penalty", depth=1)
    exact = program.evaluate(qdsl.Angles([0], [0]))
    strings = ["".join(bits) for bits in itertools.product("01", repeat=program.decoder.width)]
    assert exact.p_optimal_start == pytest.approx(program.decoder.decode(dict.fromkeys(strings, 1)).share_at(0))
    assert exact.p_optimal_start != pytest.approx(exact.p_optimal_uniform)


def test_a_truncated_cost_layer_says_so_also_from_its_decoder(cli, tmp_path):
    (tmp_path / "six.qmod").write_text(SIX)
    run = cli("solve", "six.qmod", "--backend", "fake_guadalupe", "--depth", 1, "--shots", 64, "--receipt", "r.json")
    assert "truncated" in run.out and "Uncoupled" in run.out
    fetched = cli("fetch", "r.json", "--json").json
    assert fetched["controls"]["uncoupled"]["p_optimal"] > fetched["exact"]["p_optimal_start"] > 0
    assert "p_optimal_start" not in json.loads((tmp_path / "r.json").read_text())["decoder"]["facts"]["exact"]


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), mixer=st.sampled_from(CHOICES["mixer"]), ansatz=st.sampled_from(CHOICES["ansatz"]))
def test_the_control_entangles_no_two_registers_and_its_simulators_are_its_circuit(seed, mixer, ansatz):
    case = random_model(seed)
    assume(case.feasible)
    program = compiled(qdsl.parse(case.text), mixer=mixer, ansatz=ansatz, depth=2)
    whole = program.ansatz
    program.ansatz = control = replace(whole, plan=uncoupled(whole.plan))
    assume(control.plan.width <= 10 and program.circuit_ir.width <= 14)
    if not control.multi_angle:
        assert dict(control.phase_terms).keys() == {
            term for term in whole.phase_terms if len(term) == 1 and term[0] < whole.plan.width
        }
    angles = random_angles(program, seed)
    exact = simulated(program, angles)
    assert largest_difference(exact, on_aer(program.bind(angles))) < 1e-9
    bits = ProductState(control).bits(control.to_matrix(angles), 20_000, np.random.default_rng(0))
    chances = program.simulator.engine.state_probabilities(control.to_matrix(angles))
    means = chances @ program.simulator.spectrum.space.bits(np.arange(control.plan.states))
    assert bits.mean(axis=1) == pytest.approx(means, abs=0.02)
