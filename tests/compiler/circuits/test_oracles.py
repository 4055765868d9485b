"""Oracles against the judge, on every input."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit

import qdsl
from qdsl.compiler.circuits.emit import append_gates
from qdsl.compiler.ir.gates import Gates
from qdsl.compiler.ir.logic import esop, oracles
from qdsl.compiler.ir.normal import normalise
from qdsl.model.polynomial import Poly
from tests.support.compiling import compiled, explained
from tests.support.random_models import bit_array, relation
from tests.support.states import largest_difference, on_aer, random_angles, simulated, sparse_amplitudes

BITS = 5


@settings(max_examples=200)
@given(st.integers(1, 6).flatmap(lambda width: st.tuples(st.just(width), st.integers(0, 2**2**width - 1))))
def test_an_esop_is_its_function(case):
    width, table = case
    for row in range(2**width):
        covering = [
            all(entry >> (row >> k & 1) & 1 for k, entry in enumerate(cube)) for cube in esop.esop(table, width)
        ]
        assert sum(covering) % 2 == table >> row & 1


@pytest.mark.parametrize("by_table", [True, False])
@pytest.mark.parametrize("most_garbage", [0, 16])
@settings(max_examples=25)
@given(seed=st.integers(0, 10**6))
def test_the_flag_is_the_judge_and_the_scratch_returns_to_zero(by_table, most_garbage, seed):
    rng = random.Random(seed)
    variable = bit_array(rng, "x", BITS)
    example = {"x": rng.choice(variable.values)}
    parts = [relation(rng, variable.bits, variable.bits, example).text for _ in range(rng.randint(1, 2))]
    model = qdsl.parse(f"{variable.declaration} constraint c: ({') and ('.join(parts)})")
    gates = Gates(BITS + 1)
    with pytest.MonkeyPatch.context() as patch, gates.recording() as computing:
        patch.setattr(oracles, "MOST_GARBAGE", most_garbage)
        if not by_table:  # as for a wide formula
            patch.setattr(oracles, "truth_table", lambda formula: None)
        formula = normalise(model.constraints[0].instances[0][1])
        held = oracles.OracleBuilder(gates, Poly.extremes).compute(formula, [])
    gates.add("cx", held, BITS)
    gates.undo(computing)
    circuit = QuantumCircuit(gates.width)
    append_gates(circuit, gates.ops, [])
    ends = sparse_amplitudes(circuit, *range(2**BITS))
    expected = [row + (model.judge([row >> k & 1 for k in range(BITS)]).feasible << BITS) for row in range(2**BITS)]
    assert ends == pytest.approx(dict.fromkeys(expected, 1), abs=1e-9)


@pytest.mark.parametrize(
    "constraint",
    [
        "var x[0..10]: binary constraint c: sum((i % 3 - 0.5) * x[i] for i in 0..10) <= 2.5",
        "var x[0..10]: binary constraint c: sum(x[i] for i in 0..10) == 4 or x[0] and x[1]",
        "var v: tour(0..3) constraint c: 6 <= length(v, [[0, 1, 2, 3], [2, 0, 1, 2], [1, 3, 0, 1], [1, 2, 3, 0]]) <= 8",
    ],
)
def test_wide_oracles_on_aer(constraint):
    objective = "x[0] - 2 * x[5] + 3 * x[9]" if "var x" in constraint else "v[1, 2] - 2 * v[2, 3]"
    program = compiled(qdsl.parse(f"{constraint} via oracle minimize {objective}"), depth=1)
    angles = random_angles(program, 0)
    assert program.ansatz.plan.oracles and program.hamiltonian is None and program.circuit_ir.width <= 21
    assert largest_difference(simulated(program, angles), on_aer(program.bind(angles))) < 1e-9


def test_van_loading(models):
    exact = qdsl.solve(qdsl.load(models / "van_loading.qmod"), depth=3, backend="subspace").exact
    assert exact.states <= 64 and exact.p_optimal >= 0.13


def test_a_large_graphs_flag_is_small(models, shared):
    model = qdsl.load(models / "independent_set.qmod", qdsl.read_data(shared / "graphs" / "karate.gph"))
    plan = explained(model, strategy="oracle", depth=1)
    assert plan.two_qubit_gates <= 1500 and plan.qubits <= 80


@pytest.mark.parametrize("options", [{}, {"strategy": "oracle"}])
def test_an_xor_is_linear(options):
    text = "var x[0..7]: binary constraint odd: " + " xor ".join(f"x[{i}]" for i in range(8)) + " via oracle"
    assert explained(qdsl.parse(text), depth=1, **options).two_qubit_gates < 40


def test_a_wide_knapsack_takes_no_slack(models):
    data = {"value": list(range(1, 31)), "weight": [1.5 + 7 * i % 23 for i in range(30)], "capacity": 150}
    plan = explained(qdsl.load(models / "knapsack.qmod", data), depth=1)
    assert (plan.states, plan.constraints[0].enforced_by) == (2**30, "oracle") and plan.qubits < 45


def test_explain_shows_the_options_that_lost(cli, models):
    (row,) = cli("explain", models / "knapsack.qmod", "--json").json["constraints"]
    oracle, mixer, penalty = row["options"]
    assert (
        oracle["chosen"] and mixer["diagram_width"] and penalty["states"] > oracle["states"] == 2**10 > mixer["states"]
    )


def test_a_huge_oracle_is_refused_by_name():
    text = "set S = 0..119 var x[S]: binary constraint vast: sum((i * j + 1) * x[i] * x[j] for i in S for j in S) <= 10**6 via oracle"
    with pytest.raises(qdsl.QdslError, match=r"(?s)`vast` needs an oracle of about.*split it into shorter rules"):
        compiled(qdsl.parse(text))


def test_oracles_that_are_always_or_never_true():
    text = "var x[0..2]: binary constraint c: x[0] + 0.1 * x[1] + 0.2 * x[2] {} 1.3 via oracle"
    assert explained(qdsl.parse(text.format("<="))).constraints[0].enforced_by == "presolve"
    assert qdsl.solve(qdsl.parse(text.format(">"))).status == "infeasible"


@pytest.mark.parametrize(("graph", "largest"), [("farm.gph", 10), ("myciel3.col", 5)])
def test_graph_models_reach_the_optimum(models, shared, graph, largest):
    data = qdsl.read_data(shared / "graphs" / graph)
    found = [
        qdsl.solve(qdsl.load(models / f"{name}.qmod", data)).objective for name in ("independent_set", "vertex_cover")
    ]
    assert found == [largest, data["n"] - largest]


def test_more_angles_do_at_least_as_well(models):
    model = qdsl.load(models / "vertex_cover.qmod")
    plain, multi = (compiled(model, strategy="oracle", depth=1, ansatz=name) for name in ("qaoa", "multi-angle"))
    angles = plain.train()
    assert multi.evaluate(angles).energy == pytest.approx(plain.evaluate(angles).energy)
    assert multi.evaluate(multi.train()).p_optimal > plain.evaluate(angles).p_optimal
