"""Windows, `arrival` and `longest` in one circuit: the invariants on random routes, and what presolve saves."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st

import qdsl
from qdsl.compiler.circuits.phases import phase_layer
from qdsl.compiler.ir.gates import Gates
from qdsl.options.checks import CHOICES
from tests.support.compiling import compiled
from tests.support.reversible import TooBlurred, run_on_basis_states
from tests.support.states import largest_difference, on_aer, random_angles, simulated
from tests.support.timed_routes import SHAPES, random_timed_route
from tests.test_invariants import check_lowering, compiled_case, seeds


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=40)
@given(seed=seeds, strategy=st.sampled_from(["auto", "auto", *CHOICES["strategy"]]))
def test_lowering_keeps_the_meaning(shape, seed, strategy):
    check_lowering(random_timed_route(seed, shape), seed, strategy=strategy)


def check_phase_layer(program, seed, most_blurred=None):
    """Too wide for Aer, but diagonal: each reachable state must get the simulator's phase, and leave no scratch."""
    plan, spectrum = program.ansatz.plan, program.simulator.spectrum
    random = np.random.default_rng(seed)
    angles = random.uniform(-1, 1, len(plan.generators)) / np.maximum(1, np.abs(spectrum.phases).max(axis=1) / 100)
    gates = Gates(plan.measured)
    phase_layer(gates, program.ansatz, parity_networks=False)
    ops = [
        (name, qubits, sum(angles[slot] * share for slot, share in angle) if isinstance(angle, tuple) else angle)
        for name, qubits, angle in gates.ops
    ]
    states = random.permutation(plan.states)[:200]
    starts = spectrum.space.bits(states)
    ends, amplitudes = run_on_basis_states(ops, gates.width, starts, most_blurred)
    assert (ends[:, : plan.width] == starts).all() and not ends[:, plan.width :].any()
    ratios = amplitudes / np.exp(-1j * angles @ spectrum.phases[:, spectrum.level[states]])
    assert np.abs(ratios - ratios[0]).max() < 1e-9


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=4)
@given(seed=seeds)
def test_the_phase_layer_is_the_simulators(shape, seed):
    program = compiled_case(random_timed_route(seed, shape, most_stops=3), depth=1)
    assume(program and program.ansatz.plan.clocks and max(clock.width for clock in program.ansatz.plan.clocks) < 8)
    try:
        check_phase_layer(program, seed, most_blurred=14)
    except TooBlurred:
        reject()


@pytest.mark.parametrize("name", ["time_windows", "fair_shifts", "prizes"])
def test_the_bundled_models_phase_layers(models, name):
    program = compiled(qdsl.load(models / f"{name}.qmod"), depth=1)
    assert program.ansatz.plan.clocks
    check_phase_layer(program, 0)


@pytest.mark.parametrize("strategy", ["auto", "oracle"])
@pytest.mark.parametrize(
    "text",
    [
        "var v: routes([0, 1], depot = 2, travel = t, window = [(0, 1), (0, 3), (0, 3)]) minimize length(v, t)",
        "var v: routes([0, 1], depot = 2) minimize longest(v, t)",
        "var v: permutation([0, 1], travel = t, window = [(1, 3), (0, 3), (0, 3)]) minimize arrival(v, 1)",
    ],
)
def test_a_whole_circuit_on_aer(text, strategy):
    program = compiled(qdsl.parse(f"param t = [[0, 1, 1], [1, 0, 0], [2, 0, 0]] {text}"), depth=2, strategy=strategy)
    assert program.ansatz.plan.clocks and program.circuit_ir.width <= 20
    angles = random_angles(program, 0)
    assert largest_difference(simulated(program, angles), on_aer(program.bind(angles))) < 1e-9


def planned(windows, travel=None, kind="routes(1..3, depot = 0,"):
    travel = travel or [[2 * (a != b) for b in range(4)] for a in range(4)]
    text = f"param t = {travel} var v: {kind} travel = t, window = {windows}) minimize length(v, t)"
    plan = compiled(qdsl.parse(text), depth=1).ansatz.plan
    return plan, {row.name: row for row in plan.enforcements}


def test_windows_that_cannot_be_missed_cost_nothing():
    plan, rows = planned([(0, 99), (5, 50), (0, 50), (0, 50)])
    assert not plan.clocks and not plan.violation
    assert (rows["v (windows)"].enforced_by, rows["v (windows)"].why) == ("presolve", "no route can miss one")


def test_closed_legs_may_leave_nothing_to_compare():
    plan, rows = planned([(0, 99), (10, 10), (20, 20), (30, 30)])
    assert not plan.clocks and rows["v (windows)"].enforced_by == "presolve"
    assert "close 3 of the legs" in rows["v (closed legs)"].why


def test_windows_that_order_a_tour_fix_every_step():
    plan, rows = planned([(0, 99), (20, 20), (10, 10), (30, 30)], kind="tour(0..3,")
    assert not plan.cost.degree and rows["v (closed steps)"].enforced_by == "presolve"


def test_only_the_steps_that_can_be_late_are_compared(plain_plans):
    plan, rows = planned([(0, 99), (0, 5), (0, 5), (0, 5)])
    assert len(plan.clocks[0].flags) == 1 and "at 1 of the 3 steps" in rows["v (windows)"].why


def test_neither_the_hour_nor_the_unit_nor_a_huge_leg_widens_the_clock():
    def width(dawn, unit, huge):
        travel = [[unit * (huge if (a, b) == (1, 2) else 2 * (a != b)) for b in range(4)] for a in range(4)]
        return planned([(dawn, dawn + unit * late) for late in (99, 5, 5, 5)], travel)[0].clocks[0].width

    assert width(0, 1, 2) == width(540, 0.25, 2) == width(0, 1, 10**12) == 3


@pytest.mark.parametrize(("closing", "answers"), [("0.6", 2), ("0.59999999999999999999", 0)])
def test_a_deadline_is_exact(closing, answers):
    """In floats 0.1 + 0.2 + 0.3 is over 0.6."""
    text = f"""param t = [[0, 0.1, 0.3], [0.1, 0, 0.2], [0.3, 0.2, 0]]
        var v: routes([1, 2], depot = 0, vehicles = 1, travel = t, window = [(0, {closing}), (0, 1), (0, 1)])
        minimize length(v, t)"""
    try:
        spectrum = compiled(qdsl.parse(text), depth=1).simulator.spectrum
        assert spectrum.sizes[spectrum.feasible].sum() == answers
    except qdsl.InfeasibleError:
        assert not answers


def test_real_distances_are_not_rounded():
    points = [(0, 0), (3, 1), (1, 4), (5, 2)]
    text = f"""param d = euclidean({points})
        var v: routes(1..3, depot = 0, vehicles = 2, travel = d, window = [(0, 14.5), (0, 9), (0, 9), (0, 9)])
        minimize longest(v, d) + arrival(v, 2)"""
    result = qdsl.solve(qdsl.parse(text), depth=2)
    trip = [points[stop] for stop in (0, 1, 3, 0)]
    longest = sum(itertools.starmap(math.dist, itertools.pairwise(trip)))
    assert result.objective == pytest.approx(longest + math.dist(points[0], points[2]), abs=1e-12)
    assert result.exact.optimum == pytest.approx(result.objective, abs=1e-12)


def test_a_bound_that_always_holds_leaves_no_clock_in_the_circuit(models):
    program = compiled(qdsl.load(models / "prizes.qmod", {"range": 10**6}), depth=1)
    assert program.ansatz.plan.clocks and program.circuit_ir.width == program.ansatz.plan.width


def test_a_warm_start_is_refused_with_its_cause():
    text = """param t = [[0, 2, 2, 2], [2, 0, 2, 2], [2, 2, 0, 2], [2, 2, 2, 0]]
        var v: tour(0..3, travel = t) minimize arrival(v, 2)"""
    with pytest.raises(qdsl.QdslError, match="times are summed along a whole permutation"):
        qdsl.solve(qdsl.parse(text), rounds=2)


@pytest.mark.parametrize("objective", ["longest(v, t)", "arrival(v, 2)"])
def test_a_leg_of_more_units_than_a_float_holds(objective):
    text = f"""param t = [[0, 1e-12, 0.3], [0.1, 0, 1e300], [0.3, 0.2, 0]]
        var v: routes([1, 2], depot = 0, travel = t) minimize {objective}"""
    assert compiled(qdsl.parse(text), depth=1).ansatz.plan.clocks[0].width > 1024
