"""Any rule in the initial state and mixer, against brute force and Qiskit's own gates."""

import itertools
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit

import qdsl
from qdsl._support.errors import InfeasibleError, LimitError
from qdsl.baselines.guessing import with_guessing
from qdsl.compiler.circuits.emit import append_gates, emit
from qdsl.compiler.ir.diagrams import connecting
from qdsl.compiler.ir.gates import Gates, cx_count
from qdsl.compiler.ir.logic.lookup import look_up
from qdsl.compiler.ir.states import diagram as diagram_state
from qdsl.results.result_data import ResultData
from qdsl.simulate.estimators import StateEstimator
from qdsl.simulate.loss_functions import LOSSES
from tests.support.compiling import compiled
from tests.support.random_routes import random_route_model
from tests.support.states import largest_difference, on_aer, random_angles, simulated, sparse_amplitudes

MODELS = Path(__file__).parents[3] / "models"
seeds = st.integers(0, 10**6)
KNAPSACK = """param w = [9, 4, 7, 12, 5, 3, 8]
var x[keys(w)]: binary
maximize sum((3 + i * i % 7) * x[i] for i in keys(w))
constraint fits: sum(w[i] * x[i] for i in keys(w)) <= 20 {}"""
FILL = KNAPSACK.replace("<= 20", "== 21")
NARROW = {"diagram_nodes": 3}


def overlapping(seed, monotone=False):
    """A model of bits whose rules overlap, and its valid answers by Python's own arithmetic."""
    random = np.random.default_rng(seed)
    size, rules = int(random.integers(5, 9)), []
    safe = random.integers(2, size=size) * monotone

    def bits(count):
        return [f"(1 - x[{i}])" if safe[i] else f"x[{i}]" for i in random.choice(size, min(size, count), replace=False)]

    def weighted(count, least):
        weights = random.integers(least, 9, min(size, count))
        return " + ".join(f"{w} * {bit}" for w, bit in zip(weights, bits(count), strict=True)), int(weights.sum()) // 2

    for kind in random.integers(2 if monotone else 8, size=random.integers(1, 4)):
        a, b, c, d = bits(4)
        rules.append(
            [
                "{} <= {}".format(*weighted(7, 1)),
                f"{a} + {b} <= 1",
                "{} == {}".format(*weighted(5, 1)),
                "-2 <= {} - {} <= 4".format(*weighted(8, -4)),
                f"{a} * {b} + 2 * {c} * {d} - {a} != 1",
                f"({a} == 1 and {b} == 0) or {c} + {d} == 1",
                f"{a} + {b} + {c} == 1",
                f"{a} <= {b}",
            ][kind]
        )
    text = f"var x[0..{size - 1}]: binary\nminimize {weighted(size, -8)[0]} + x[0] * x[1]\n"
    text += "".join(f"constraint c{number}: {rule}\n" for number, rule in enumerate(rules))
    answers = itertools.product((0, 1), repeat=size)
    return text, {x for x in answers if all(eval(rule, {"x": x}) for rule in rules)}  # noqa: S307


def reachable(circuit):
    outcomes = circuit.simulator.outcomes(np.arange(circuit.ansatz.plan.states))
    return {tuple(circuit.decoder.read(np.flatnonzero(row).tolist())) for row in outcomes}


def check_gates(circuit, seed):
    """Outcomes are over every qubit, so scratch that is left at 1 shows as a difference."""
    angles = random_angles(circuit, seed)
    assert largest_difference(simulated(circuit, angles), on_aer(circuit.bind(angles))) < 1e-9
    assert circuit.evaluate(angles).p_feasible == pytest.approx(1)


@pytest.mark.parametrize("mixer", ["auto", "grover", "guarded"])
@pytest.mark.filterwarnings("ignore:the option `mixer`")
@settings(max_examples=25)
@given(seed=seeds)
def test_the_circuit_reaches_exactly_the_valid_answers(mixer, seed):
    text, valid = overlapping(seed)
    if not valid:
        assert qdsl.solve(qdsl.parse(text), strategy="feasible").status == "infeasible"
        return
    circuit = compiled(qdsl.parse(text), strategy="feasible", mixer=mixer, depth=2)
    assert reachable(circuit) == valid
    assume(circuit.circuit_ir.width <= 15)
    check_gates(circuit, seed)


@pytest.mark.parametrize("mixer", ["auto", "grover", "global"])
@settings(max_examples=10)
@given(seed=seeds)
def test_a_sequential_state_reaches_them_too(mixer, seed):
    text, valid = overlapping(seed, monotone=True)
    circuit = compiled(qdsl.parse(text), strategy="feasible", mixer=mixer, depth=2, limits={"diagram_nodes": 1})
    assert reachable(circuit) == valid
    assume(circuit.circuit_ir.width <= 15)
    check_gates(circuit, seed)
    estimator = StateEstimator(circuit.simulator, LOSSES["mean"])
    angles, step = np.random.default_rng(seed).normal(size=(2, 2, circuit.ansatz.slots))
    slope = (estimator.loss(angles + 1e-6 * step) - estimator.loss(angles - 1e-6 * step)) / 2e-6
    assert np.sum(estimator.gradient(angles)[1] * step) == pytest.approx(slope, abs=1e-5)


@settings(max_examples=12)
@given(seed=seeds)
def test_a_routes_rules_give_no_invalid_shot(seed):
    """Its circuits are too wide for Aer, so the start and the mixer run on their few basis states."""
    case = random_route_model(seed, most=3)
    assume(case.feasible and " via " not in case.text)
    circuit = compiled(qdsl.parse(case.text), strategy="feasible", depth=1)
    plan = circuit.ansatz.plan
    assume(plan.feasible_registers and plan.states <= 60 and not plan.sources and circuit.circuit_ir.size < 1500)
    assert circuit.simulator.spectrum.feasible.all()
    angles = random_angles(circuit, seed)
    state = sparse_amplitudes(emit(circuit.circuit_ir, circuit.ansatz.to_matrix(angles)), 0)
    assert largest_difference(simulated(circuit, angles), {bits: abs(a) ** 2 for bits, a in state.items()}) < 1e-9


@pytest.mark.parametrize("name", ["time_windows", "fleet", "prizes", "limited_range", "pickup_delivery"])
def test_rules_on_loads_and_clocks_go_into_the_state(name):
    model = qdsl.load(MODELS / f"{name}.qmod")
    circuit, plain = (compiled(model, strategy=strategy, depth=1) for strategy in ("feasible", "mixer"))
    assert circuit.simulator.spectrum.feasible.all() and not circuit.ansatz.plan.violation
    figures = [each.evaluate(qdsl.Angles([0], [0])) for each in (circuit, plain)]
    assert len({(each.optimum, round(each.p_optimal_uniform, 12)) for each in figures}) == 1


def test_node_numbers_in_scratch_give_the_same_state(monkeypatch):
    monkeypatch.setattr(diagram_state, "ROWS_FOR_A_NODE", 1)
    monkeypatch.setattr(diagram_state, "FEW_ROWS", 0)
    text = "var x[0..5]: binary\nmaximize x[0] + 2 * x[4]\nconstraint c: sum(x[i] * x[(i + 1) % 6] for i in 0..5) + x[2] <= 2"
    circuit = compiled(qdsl.parse(text), strategy="feasible", mixer="grover", depth=1)
    assert max(qubit for _, qubits, _ in circuit.circuit_ir.initial_state for qubit in qubits) >= 6
    check_gates(circuit, 0)


@settings(max_examples=20)
@given(seed=seeds)
def test_a_lookup_pays_only_for_the_rows_that_occur(seed):
    random, gates = np.random.default_rng(seed), Gates(9)
    rows = np.unique(random.random((6, 8)) < 0.5, axis=0)
    angles = random.uniform(0, np.pi, len(rows))
    look_up(gates, 8, range(8), rows, angles)
    assert sum(name == "ry" for name, _, _ in gates.ops) <= len(rows) and cx_count(gates.ops) < 20
    append_gates(circuit := QuantumCircuit(9), gates.ops, [])
    for row, angle in zip(rows, angles, strict=True):
        start = int(row @ 2 ** np.arange(8))
        assert sparse_amplitudes(circuit, start)[start + 256] == pytest.approx(np.sin(angle / 2))


def test_via_mixer_takes_a_capacity_and_leaves_other_rules_apart():
    text = (
        KNAPSACK.format("via mixer")
        + "\nvar y: onehot(0..2)\nvar z[0..1]: binary\nconstraint c: z[0] <= z[1] via penalty"
    )
    plan = qdsl.compile(qdsl.parse(text), strategy="mixer").plan
    assert {row.name: row.enforced_by for row in plan.constraints} == {"y": "mixer", "fits": "mixer", "c": "penalty"}
    assert [each["mixer"] for each in plan.registers] == ["guarded", "grover", "x"]
    assert plan.constraints[1].options[0].diagram_width > 1


def test_moves_that_do_not_connect_give_way_to_a_grover_mixer(monkeypatch):
    text = "var x[0..5]: binary\nmaximize x[0]\nconstraint c: 5 * x[0] + x[1] + x[2] + x[3] + x[4] + x[5] == 5"
    assert qdsl.compile(qdsl.parse(text), strategy="feasible").plan.registers[0]["mixer"] == "grover"
    monkeypatch.setattr(connecting, "MOST_LISTED", 0)
    assert qdsl.compile(qdsl.parse(text), strategy="feasible").plan.registers[0]["mixer"] == "grover"
    assert (
        qdsl.compile(qdsl.load(MODELS / "partition.qmod"), strategy="feasible").plan.registers[0]["mixer"] == "guarded"
    )


def test_a_start_that_is_not_uniform_is_named_and_shown():
    result = qdsl.solve(
        model := qdsl.parse(KNAPSACK.format("")), strategy="feasible", limits=NARROW, backend="subspace"
    )
    assert "not uniform" in repr(qdsl.compile(model, strategy="feasible", limits=NARROW).plan)
    assert result.exact.p_optimal_start != pytest.approx(result.exact.p_optimal_uniform)
    assert result.exact.p_optimal_uniform == pytest.approx(qdsl.solve(model, strategy="mixer").exact.p_optimal_uniform)


def test_a_diagram_that_is_too_wide_is_refused_by_name_or_stays_a_penalty():
    for text, strategy in ((FILL.format(""), "feasible"), (FILL.format("via mixer"), "auto")):
        with pytest.raises(LimitError, match="(?s)`fits`.*diagram_nodes.*via penalty"):
            qdsl.compile(qdsl.parse(text), strategy=strategy, limits=NARROW)
    (row,) = qdsl.compile(qdsl.parse(FILL.format("")), limits=NARROW).plan.constraints
    assert row.enforced_by == "penalty" and "diagram is too wide" in row.why


def test_a_rule_of_a_var_line_is_not_told_to_take_a_via():
    with pytest.raises(LimitError, match="--strategy auto") as refusal:
        qdsl.compile(qdsl.load(MODELS / "time_windows.qmod"), strategy="feasible", limits=NARROW)
    assert "via" not in refusal.value.repair


def test_the_xy_mixer_is_not_dropped_in_silence():
    with pytest.warns(qdsl.QdslWarning, match="no xy mixer"):
        qdsl.compile(qdsl.parse(FILL.format("")), strategy="feasible", mixer="xy")


@pytest.mark.parametrize("size", [5, 9])
def test_a_proof_counts_every_rule_of_an_odd_ring(size):
    text = f"var x[0..{size - 1}]: binary\nconstraint c[i in 0..{size - 1}]: x[i] != x[(i + 1) % {size}]"
    with pytest.raises(InfeasibleError) as proof:
        qdsl.compile(qdsl.parse(text), strategy="feasible")
    assert proof.value.cause.count("`c[") == min(size, 6) and ("and 3 more" in proof.value.cause) == (size == 9)


@pytest.mark.parametrize(
    ("rules", "needs_others"),
    [
        (["a == 1", "a * 2 + b <= 1"], False),
        (["a == 1", "a <= b", "b <= c", "a + c <= 1"], True),
        (["a == 1", "a + b + c + d >= 3", "b + c + d <= 1"], True),
        (["a == 1", "b + c + a != 2", "c + d + a != 2", "b + d == 1"], True),
    ],
)
def test_a_proof_says_when_it_rests_on_rules_that_it_does_not_name(rules, needs_others):
    text = "".join(f"var {name}: binary\n" for name in "abcd")
    text += "".join(f"constraint r{number}: {rule}\n" for number, rule in enumerate(rules))
    with pytest.raises(InfeasibleError) as proof:
        qdsl.compile(qdsl.parse(text), strategy="feasible")
    assert ("other rules" in proof.value.cause) == needs_others


def test_a_wide_sequential_state_compiles_with_its_states_uncounted():
    edges = [(i, (i * k + 1) % 90) for i in range(90) for k in (7, 31) if i != (i * k + 1) % 90]
    program = qdsl.compile(
        qdsl.load(MODELS / "independent_set.qmod", {"n": 90, "edges": edges}), strategy="feasible", limits=NARROW
    )
    assert program.plan.states is None
    with pytest.warns(qdsl.QdslWarning, match="untrained"):
        assert len(program.train().gamma) == 3


def test_auto_takes_a_diagram_where_it_wins_and_angles_keep_their_circuit(tmp_path):
    model = qdsl.parse(FILL.format(""))
    program = qdsl.compile(model)
    angles = program.train()
    assert program.plan.strategy == "feasible" and program.evaluate(angles).p_feasible == pytest.approx(1)
    (saved := tmp_path / "result.json").write_text(json.dumps(qdsl.solve(model).to_dict()))
    for given_back in ({"angles": angles}, {"angles": saved}, angles.to_dict()):
        assert qdsl.solve(model, **given_back).exact == program.evaluate(angles)
    assert program.evaluate(qdsl.Angles(**angles.to_dict())) == pickle.loads(pickle.dumps(program)).evaluate(angles)  # noqa: S301
    by_hand = {"gamma": [0.1, 0.2, 0.3], "beta": [0.5, 0.3, 0.1]}
    with pytest.warns(qdsl.QdslWarning, match="plain plan"):
        assert qdsl.solve(model, **by_hand).exact == program.evaluate(qdsl.Angles(**by_hand))
        assert program.evaluate(qdsl.Angles(**by_hand)).states == 2**7


def test_auto_says_why_a_diagram_lost():
    plan = qdsl.compile(qdsl.load(MODELS / "facility.qmod")).plan
    assert plan.constraints[-1].enforced_by == "penalty" and "further layers" in plan.constraints[-1].why
    assert any(option.diagram_width for option in plan.constraints[-1].options)


def test_the_hamiltonian_and_the_control_count_a_diagrams_rules_as_penalties():
    model = qdsl.parse(FILL.format(""))
    program, result = qdsl.compile(model, strategy="feasible"), qdsl.solve(model, strategy="feasible", controls=True)
    ground = program.hamiltonian.to_matrix(sparse=True).diagonal().real.argmin()
    assert program.decode({format(ground, f"0{program.hamiltonian.num_qubits}b"): 1}).objective == result.exact.optimum
    assert result.controls.uniform.p_optimal == pytest.approx(result.exact.p_optimal_uniform)
    penalised = qdsl.solve(model, strategy="mixer", controls=True).controls.uncoupled
    assert result.controls.uncoupled.p_optimal == pytest.approx(penalised.p_optimal)


def test_a_diagram_draws_answers_that_chance_never_finds():
    text = "var x[0..59]: binary\nminimize sum(x[i] for i in 0..59)\n"
    text += "constraint chain[i in 0..58]: x[i] <= x[i + 1]\nconstraint odd: x[3] * x[4] + x[58] != 2"
    guessing = with_guessing(ResultData(qdsl.parse(text), (), 1000)).guessing
    assert guessing.draws == 1000 and guessing.objective == 0
    assert guessing.mean_objective == pytest.approx(28, abs=2)  # from 0 to 56 ones, each in one way
