"""Decomposition of any model, against brute force, the judge and Qiskit."""

import itertools
import random
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import qdsl
from qdsl.running.backends import aer
from qdsl.search.angles import MOVE_ANGLES
from qdsl.search.chains import ChainSearch
from qdsl.search.general.graph import FIRST_VARIABLE
from qdsl.search.general.lowering import Lowering
from qdsl.search.general.stepper import MoveStepper
from qdsl.search.general.tuning import Tuning
from qdsl.search.qubos import BitJob, OneCircuit, Subproblem
from qdsl.simulate.subproblems.bits import probabilities
from tests.support.random_models import random_model

SETS = """param n
param edges
var pick[0..n-1]: binary
maximize sum(pick[v] for v in 0..n-1)
constraint apart[(u, v) in edges]: not (pick[u] and pick[v])"""


def ring(size):
    """Its largest independent set has half of the nodes."""
    return qdsl.parse(SETS, {"n": size, "edges": [(v, (v + 1) % size) for v in range(size)]})


def solve(model, **options):
    return qdsl.solve(model, **{"decompose": "on", "workers": 1, "refine": 30} | options)


@pytest.fixture
def general_only(monkeypatch):
    from qdsl.search import choice

    monkeypatch.setattr("qdsl.policy.choosing.method_for", partial(choice.method_for, methods=choice.METHODS[-1:]))


def parsed(seeds):
    for seed in seeds:
        case = random_model(seed)
        try:
            yield case, qdsl.parse(case.text)
        except qdsl.QdslError:
            assert not case.feasible, case.text


def test_answers_are_feasible_and_never_beat_brute_force(general_only):
    optimal = solvable = 0
    for case, model in parsed(range(80)):
        result = solve(model, max_size=4, shots=4, refine=200)
        if result.status != "feasible":
            assert result.proof or result.broken_rules, case.text
            assert not case.feasible, case.text
            continue
        objectives = [float(objective) for objective, _ in case.feasible]
        assert min(abs(result.objective - objective) for objective in objectives) < 1e-9, case.text
        assert model.sign * (result.objective - float(case.optimum)) > -1e-9, case.text
        solvable, optimal = solvable + 1, optimal + (result.objective == pytest.approx(float(case.optimum)))
    assert solvable > 50 and optimal >= 0.95 * solvable


def assert_the_graph_is_the_judge(model, words):
    """On random answers, and on those that a chain reaches a change at a time."""
    lowering, draws, costs = Lowering(model), random.Random(0), []
    stepper = MoveStepper(MOVE_ANGLES.layers(1, "uniform"), 3, 2, lowering.graph)
    for seed in range(6):
        chain = stepper.started(lowering.variables.spell([d.kind.random_value(draws) for d in model.decisions]), 1.0)
        for each in (chain, stepper.annealed(chain, np.full(10, 0.5), seed).chain):
            verdict = model.judge(lowering.variables.read(each.best))
            assert verdict.feasible == (each.best_violation == 0), words
            costs.append((float(model.sign * verdict.objective), each.best_cost))
    (low, least), (high, most) = min(costs), max(costs)
    assert (most > least) == (high > low) or abs(most - least) < 1e-9, words
    for objective, cost in costs:  # the cost is the objective, shifted and scaled
        assert (cost - least) * (high - low) == pytest.approx((objective - low) * (most - least), abs=1e-7), words


def test_the_graph_agrees_with_the_judge():
    for case, model in parsed(range(100, 220)):
        assert_the_graph_is_the_judge(model, case.text)


@pytest.mark.parametrize("name", ["fair_loads", "stock", "shifts", "knapsack"])
def test_extrema_and_tables_reach_the_optimum(name, models):
    model = qdsl.load(models / f"{name}.qmod")
    assert_the_graph_is_the_judge(model, name)
    kinds = [decision.kind for decision in model.decisions]
    domains = [range(k.bounds[0], k.bounds[1] + 1) if k.bounds else getattr(k, "members", (0, 1)) for k in kinds]
    verdicts = (model.judge(list(values)) for values in itertools.product(*domains))
    best = min(model.sign * verdict.objective for verdict in verdicts if verdict.feasible)
    assert model.sign * solve(model, max_size=5, shots=4, refine=200).objective == best


@pytest.mark.parametrize(("size", "depth"), [(1, 1), (3, 1), (5, 2), (7, 3)])
def test_the_compiled_loop_has_the_distribution_of_the_circuit(size, depth):
    qubo = np.tril(np.random.default_rng(size).normal(size=(size, size))).round(3)
    qubo[-1, 0] = 0 if size > 1 else 1
    angles = MOVE_ANGLES.layers(depth)
    task, shots = OneCircuit(BitJob([Subproblem(qubo, (2,) * size)], angles, size, (0,)), 16), 40_000
    (program,) = task.compile(None)
    outcomes = task.read([program.decoder.decode(aer.run_ideal(program.circuit, shots, 0)).samples])
    chances = probabilities(qubo, angles)
    deviations = np.sqrt(chances * (1 - chances) / shots)
    assert np.all(np.abs(np.bincount(outcomes, minlength=2**size) / shots - chances) < 4.5 * deviations + 1e-4)
    assert np.abs(chances - probabilities(0 * qubo, angles)).sum() > 0.1


def test_a_small_model_is_the_change_in_the_objective():
    draws = np.random.default_rng(0)
    weights = {"w": draws.integers(4, 7, (12, 12)) * draws.choice([-1, 1], (12, 12))}
    text = "param w\nvar x[keys(w)]: binary\nminimize sum(w[i, j] * x[i] * x[j] for i in keys(w) for j in keys(w))"
    model = qdsl.parse(text, weights)
    lowering, start = Lowering(model), draws.integers(2, size=12).tolist()
    stepper = MoveStepper(MOVE_ANGLES.layers(1), 5, 4, lowering.graph, Tuning(clip=1e9))
    small = stepper.drawn(stepper.started(lowering.variables.spell(start), 1.0), 0)
    energies, changes = [], []
    for bits in map(np.array, itertools.product((0, 1), repeat=5)):
        flipped = small.origin[0].variables[bits == 1, 0] - FIRST_VARIABLE
        energies.append(bits @ small.qubo @ bits)
        changes.append(model.judge([bit ^ (at in flipped) for at, bit in enumerate(start)]).objective)
    assert np.corrcoef(energies, np.array(changes, float))[0, 1] == pytest.approx(1)


def test_without_samples_that_move_nothing_improves():
    lowering = Lowering(ring(40))
    still = MOVE_ANGLES.layers(2)._replace(warm_start=0.0)
    stepper, rates = MoveStepper(still, 8, 16, lowering.graph), np.full(300, 0.01)
    start = stepper.started(np.zeros(40), 1.0)
    later, models, _ = stepper.annealed(start, rates, 0)
    assert models == 300 and not later.current.any() and later.rank == start.rank
    moving = replace(stepper, layers=MOVE_ANGLES.layers(2))
    assert moving.annealed(start, rates, 0)[0].best.sum() >= 18


def test_a_model_too_large_for_a_circuit_is_solved_and_says_so():
    result = qdsl.solve(ring(80), workers=1, refine=60)
    assert result.objective == 40 and "too large" in result.decomposition.reason
    assert result.decomposition.shots * 32 <= 2**result.decomposition.max_size


def test_an_assignment_in_bits_is_reached_from_an_infeasible_start():
    from scipy.optimize import linear_sum_assignment

    cost = np.random.default_rng(1).integers(1, 50, (7, 7))
    text = """param c
set N = keys(c)
var x[N, N]: binary
minimize sum(c[i, j] * x[i, j] for i in N for j in N)
constraint row[i in N]: sum(x[i, j] for j in N) == 1
constraint column[j in N]: sum(x[i, j] for i in N) == 1"""
    assert solve(qdsl.parse(text, {"c": cost})).objective == cost[linear_sum_assignment(cost)].sum()


def test_a_search_that_finds_nothing_names_the_broken_rules():
    text = "var x[0..4]: binary\nminimize x[0]\nconstraint odd[i in 0..4]: x[i] != x[(i + 1) % 5]"
    assert "odd" in solve(qdsl.parse(text)).proof
    result = solve(qdsl.parse(text), limits={"diagram_nodes": 1})
    assert (result.status, result.proof) == ("no_feasible_sample", None)
    assert len(result.broken_rules) == 1 and "odd" in result.broken_rules[0]


def test_on_aer_every_small_model_is_a_circuit(monkeypatch):
    ran, run = [], aer.run_ideal
    monkeypatch.setattr(aer, "run_ideal", lambda *given: ran.append(given) or run(*given))
    result = solve(ring(8), backend="aer", max_size=4, shots=4, refine=1)
    assert result.subproblems == len(ran) == 8 and result.objective >= 2


def test_guesses_get_the_same_shots_at_any_size():
    circuits, guesses = solve(ring(30)), solve(ring(30), baseline="uniform", max_size=4)
    assert (guesses.subproblems, guesses.shots) == (circuits.subproblems, circuits.shots)
    assert guesses.decomposition.max_size == 4 and guesses.objective == 15


def test_a_start_is_never_lost():
    assert solve(ring(60), start={"pick": {v: v % 2 for v in range(60)}}, refine=1).objective == 30


def test_an_interrupted_run_resumes_to_the_same_answer(monkeypatch, tmp_path):
    monkeypatch.setattr("qdsl.search.general.effort.steps_in_a_round", lambda *_: 20)
    model, path, propose = ring(101), tmp_path / "run.json", ChainSearch.propose
    whole = solve(model, refine=2)

    def interrupted(self, number):
        if number == 2:
            raise KeyboardInterrupt
        return propose(self, number)

    with monkeypatch.context() as patch:
        patch.setattr(ChainSearch, "propose", interrupted)
        assert solve(model, refine=2, checkpoint=path).subproblems == 80

    for options in ({"checkpoint": path}, {"workers": 2}):
        result = solve(model, refine=2, **options)
        assert (result.solution, result.subproblems) == (whole.solution, whole.subproblems)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"baseline": "ants"}, "one route"), ({"max_size": 30}, "out of range")],
)
def test_options_that_do_not_apply_are_refused(options, words):
    with pytest.raises(qdsl.QdslError, match=words):
        solve(ring(20), **options)


def test_the_guesses_beside_the_answer_are_fewer_where_rules_are_many(monkeypatch):
    monkeypatch.setattr("qdsl.baselines.guessing.MOST_DECOMPOSED_WORK", 10**6)
    guessing = solve(ring(60)).guessing
    assert guessing.draws < 500 and "too long" in guessing.caveat


def test_guesses_among_many_rules_need_no_registers(monkeypatch):
    monkeypatch.setattr("qdsl.baselines.guessing.MANY_RULES", 50)
    monkeypatch.setattr("qdsl.baselines.guessing.register_draws", None)
    assert "random walk" in solve(ring(120), refine=1).guessing.caveat
