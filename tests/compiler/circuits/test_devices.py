"""Circuits fitted to a device: smaller, native, and the same without noise."""

from math import pi

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit_ibm_runtime.fake_provider import FakeFractionalBackend

import qdsl
from benchmarks.workloads import random_tour
from qdsl.compiler.circuits.emit import emit
from qdsl.compiler.circuits.layers import build_circuit_ir
from qdsl.compiler.circuits.line import fits_a_line, swap_network
from qdsl.compiler.plan.compaction import compacted
from tests.support.compiling import compiled, explained
from tests.support.random_models import bit_array, onehot, permutation, random_model, textbook_permutation, tour
from tests.support.states import largest_difference, on_aer, random_angles, simulated

ONE_HOT_KINDS = [bit_array, onehot, onehot, permutation, tour, textbook_permutation]


def one_hot_program(seed, **options):
    case = random_model(seed, ONE_HOT_KINDS, ways=[""])
    assume(case.feasible)
    program = compiled(qdsl.parse(case.text), strategy="onehot", **options)
    assume(program.ansatz.plan.width <= 14)
    return program


def assert_native(circuit, device):
    for gate in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        assert gate.name == "barrier" or device.target.instruction_supported(gate.name, qubits)
        assert gate.name != "cz" or device.target["cz"][qubits].error < 0.5
        assert gate.name != "rzz" or 0 <= gate.params[0] <= pi / 2 + 1e-12


@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), depth=st.integers(1, 3), reduce=st.booleans())
def test_the_swap_network_is_the_circuit_and_stays_on_a_line(seed, depth, reduce):
    program = one_hot_program(seed, depth=depth, reduce=reduce)
    assume(fits_a_line(program.ansatz))
    angles, line = random_angles(program, seed), swap_network(program.ansatz)
    assert all(max(qubits) - min(qubits) <= 1 for gates in (line.initial_state, *line.layers) for _, qubits, _ in gates)
    assert largest_difference(simulated(program, angles), on_aer(emit(line, program.ansatz.to_matrix(angles)))) < 1e-9


@pytest.mark.parametrize("cities", [4, 5, 6, 7])
def test_the_binary_code_keeps_the_answers_and_is_its_circuit(cities):
    program = compiled(random_tour(cities, 0), strategy="onehot", depth=2)
    before = program.evaluate(qdsl.Angles([0, 0], [0, 0]))
    coded = compiled(random_tour(cities, 0), strategy="onehot", depth=2)
    coded.ansatz = type(program.ansatz)(compacted(program.ansatz.plan, 8, prefer_exchanges=True), 2)
    after = coded.evaluate(qdsl.Angles([0, 0], [0, 0]))
    assert coded.ansatz.plan.width < program.ansatz.plan.width and after.optimum == before.optimum
    assert (after.energy, after.p_feasible, after.p_optimal) == pytest.approx(
        (before.energy, before.p_feasible, before.p_optimal)
    )
    angles = random_angles(coded, 0)
    circuit = emit(build_circuit_ir(coded.ansatz), coded.ansatz.to_matrix(angles))
    assert largest_difference(simulated(coded, angles), on_aer(circuit)) < 1e-9


HUGE_LEG = "param d = [[0, 99999, 9, 4], [3, 0, 7, 12], [8, 2, 0, 6], [11, 7, 1, 0]] var t: tour(0..3) "


def test_the_binary_code_recodes_every_part_of_the_cost():
    model = qdsl.parse(HUGE_LEG + "minimize length(t, d) prefer p: not arc(t, 0, 2) weight 2")
    for options in ({}, {"penalty_weight": 50}):
        plan = compacted(compiled(model, strategy="onehot", **options).ansatz.plan, 8)
        assert plan.objective + plan.pinned_penalties == plan.cost and bool(plan.pinned_penalties) == bool(options)


@pytest.mark.parametrize(("sense", "optimum"), [("minimize", 10), ("maximize", 100_023)])
def test_a_huge_leg_on_a_noisy_device(sense, optimum):
    result = qdsl.solve(qdsl.parse(f"{HUGE_LEG} {sense} length(t, d)"), backend="fake_guadalupe", depth=1, shots=100)
    assert result.objective == result.exact.optimum == optimum


def with_tiny_costs(digits):
    return qdsl.parse(f"var x[0..2]: binary maximize 1e-{digits} * (x[0] - 3 * x[0] * x[1] + x[1] + 0.3 * x[1] * x[2])")


@pytest.mark.parametrize("backend", [None, "fake_manila", FakeFractionalBackend()], ids=["none", "cx", "rzz"])
@pytest.mark.parametrize("digits", [13, 14, 21])
def test_tiny_costs_reach_the_bound_circuit(digits, backend):
    program = compiled(with_tiny_costs(digits), depth=2, backend=backend)
    angles = qdsl.Angles([0.7 * 10**digits, 2.1 * 10**digits], [0.4, 0.2])
    assert largest_difference(simulated(program, angles), on_aer(circuit := program.bind(angles))) < 1e-9
    assert all(0 <= gate.params[0] <= pi / 2 for gate in circuit.data if gate.name == "rzz")


def test_tiny_costs_are_solved_and_their_open_circuit_warns():
    assert qdsl.solve(with_tiny_costs(18)).solution == {"x": {"0": 0, "1": 1, "2": 1}}
    with pytest.warns(qdsl.QdslWarning, match="so small"):
        _ = qdsl.compile(with_tiny_costs(18)).circuit


@pytest.mark.parametrize("scale", [10**17, 10**40])
def test_the_tiny_angles_of_huge_costs_reach_the_circuit(scale):
    program = compiled(qdsl.parse(f"var x[0..1]: binary minimize {scale} * (x[0] - 3 * x[0] * x[1] + x[1])"), depth=1)
    angles = qdsl.Angles([0.7 / scale], [0.4])
    assert largest_difference(simulated(program, angles), on_aer(program.bind(angles))) < 1e-9


@pytest.mark.parametrize(
    ("cities", "all_to_all", "gates", "depth"), [(4, 28, 38, 35), (5, 95, 190, 100), (6, 240, 650, 200)]
)
def test_sizes(cities, all_to_all, gates, depth):
    model = random_tour(cities, 0, "tsp_binary")
    assert explained(model, strategy="onehot", depth=1).two_qubit_gates <= all_to_all
    plan = explained(model, strategy="onehot", depth=1, backend="fake_fez")
    assert plan.two_qubit_gates <= gates and plan.two_qubit_depth <= depth


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("tsp", {"backend": "fake_fez"}),
        ("tsp", {"backend": "fake_torino", "strategy": "onehot", "reduce": False, "depth": 2}),
        ("van_loading", {"backend": "fake_miami", "depth": 1}),
        ("tsp", {"backend": FakeFractionalBackend(), "depth": 2}),
    ],
)
def test_a_fitted_circuit_is_native_and_keeps_the_distribution(models, name, options):
    program = compiled(qdsl.load(models / f"{name}.qmod"), **options)
    angles = random_angles(program, 0)
    circuit = program.bind(angles)
    assert_native(circuit, program.backend.device)
    measured = {}
    for outcome, probability in on_aer(circuit).items():
        key = outcome % 2**circuit.num_clbits
        measured[key] = measured.get(key, 0) + probability
    logical = emit(program.circuit_ir, program.ansatz.to_matrix(angles))
    assert largest_difference(on_aer(logical), measured) < 1e-9
    assert ("rzz" in circuit.count_ops()) == ("rzz" in program.backend.device.target)


def test_a_small_tour_survives_the_noise(models):
    result = qdsl.solve(qdsl.load(models / "tsp.qmod"), backend="fake_fez")
    assert result.share_at(33) >= 0.35 and result.feasible_share < 1


def test_explain_warns_when_the_output_will_be_noise(cli, models):
    assert "the output will be noise" in cli("explain", models / "cvrp.qmod", "--backend", "fake_fez").out
    plan = cli("explain", models / "tsp.qmod", "--backend", "fake_fez", "--depth", 1, "--json").json
    assert plan["warning"] is None and 0.5 < plan["fidelity"] < 1 and plan["qpu_seconds"] > 0


@pytest.mark.parametrize(
    ("extra", "states"),
    [("", 6), ("constraint c[t in Step]: x[t, 0] + x[(t + 1) % n, 1] <= 1", 6), ("constraint c: x[0, 0] + x[1, 1] <= 1", 24),
     ("prefer p: x[0, 1] weight 3", 24)],
)  # fmt: skip
def test_the_start_is_fixed_only_where_rotation_changes_nothing(models, extra, states, plain_plans):
    model = qdsl.parse((models / "tsp_binary.qmod").read_text() + extra)
    reduced, whole = (
        compiled(model, depth=1, reduce=reduce).evaluate(qdsl.Angles([0], [0])) for reduce in (True, False)
    )
    assert (reduced.states, whole.states) == (states, 24)
    assert reduced.optimum == whole.optimum and np.isclose(reduced.p_optimal_uniform, whole.p_optimal_uniform)
