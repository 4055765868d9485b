"""One route under any rules: the kernel agrees with the judge and the circuit, and the search with brute force."""

import json
import math
from itertools import combinations, combinations_with_replacement, pairwise, permutations
from pathlib import Path
from random import Random

import numpy as np
import pytest

import qdsl
from benchmarks.delivery_data import random_data
from benchmarks.delivery_judge import judge
from qdsl._support.errors import InfeasibleError
from qdsl.running.backends import aer, trajectories
from qdsl.search import sampling
from qdsl.search.angles import INSERTION_ANGLES
from qdsl.search.chains import ChainSearch, Schedule
from qdsl.search.deliveries.extraction import Extraction
from qdsl.search.deliveries.neighbourhood import DeliveryNeighbourhood
from qdsl.search.deliveries.stepper import InsertionStepper
from qdsl.search.qubos import OneCircuit, OneHotJob, Subproblem
from qdsl.search.settings import Settings
from qdsl.simulate.subproblems.one_hot import probabilities

LOADS = "demand = demand, capacity"
KINDS = [
    "permutation(0..4{})",
    "permutation(0..4, start = 0, end = 4{})",
    "permutation(0..4, end = 0{})",
    "tour(0..4{})",
    f"routes(1..4, depot = 0, {LOADS} = 5{{}})",
    "routes(1..4, depot = 0, vehicles = 2{})",
    f'routes(1..4, vehicles = ["a", "b"], depot = {{{{"a": 0, "b": 5}}}}, {LOADS} = {{{{"a": 7, "b": 4}}}}{{}})',
]
COSTS = [
    *("longest(v, other)", "7 * trips(v)", "position(v, {a})", "-9 * visited(v, {a})", "5 * arc(v, {a}, {b})"),
    *("abs(length(v, other) - 20)", "3 * before(v, {a}, {b}) * position(v, {b})", "demand[position(v, {a})]"),
    *("4 * v[1, {a}]", "0.1 * length(v, other)", "-2 * arc(v, 0, {a})"),
]
RULES = [
    *("before(v, {a}, {b})", "not before(v, {a}, {b})", "arc(v, {a}, {b})", "not arc(v, {a}, {b})", "arc(v, 0, {a})"),
    *("length(v, other) <= 25", "longest(v, other) <= 22", "length(v, dist) > 18", "trips(v) <= 2", "trips(v) != 2"),
    *("position(v, {a}) == 1", "visited(v, {a})", "v[2, {a}] or before(v, {b}, {a})", "before(v, 0, {a})"),
    *("arc(v, {a}, {b}) xor v[1, {a}]", "not (position(v, {a}) < 2 and visited(v, {b}))", "before(v, {a}, 4)"),
    "arc(v, {a}, {b}) + arc(v, {b}, {a}) == 0",
]
TIMED = ["arrival(v, {a})"], ["arrival(v, {a}) <= 14", "arrival(v, {a}) >= arrival(v, {b}) + 3"]
NAMED = (
    ['2 * length(v, other, vehicle = "b")', '6 * visited(v, {a}, vehicle = "a")', 'arc(v, 5, {a}, vehicle = "b")'],
    ['visited(v, {a}, vehicle = "b")', 'length(v, other, vehicle = "a") <= 15', 'arc(v, {a}, {b}, vehicle = "a")'],
)


def random_model(seed):
    random, kind, extra = Random(seed), KINDS[seed % len(KINDS)], ""
    costs, rules = list(COSTS), [rule for rule in RULES if "routes" not in kind or "before(v, 0" not in rule]
    if random.random() < 0.5:
        extra += ", travel = dist, window = window, service = demand"
        costs, rules = costs + TIMED[0] * 3, rules + TIMED[1] * 2
    if '"a"' in kind:
        costs, rules = costs + NAMED[0] * 2, rules + NAMED[1] * 2
    extra += random.choice(["", "", ", optional = true", ", optional = [1, 3]"])

    def some(texts):
        a, b = random.sample([1, 2, 3], 2)
        return random.choice(texts).format(a=a, b=b)

    def matrix():
        return [[random.randint(1, 9) * (a != b) for b in range(6)] for a in range(6)]

    windows = [(0, 70), *((opening := random.randint(0, 15), opening + random.randint(8, 40)) for _ in range(4))]
    return qdsl.parse(f"""
        param dist = {matrix()}
        param other = {matrix()}
        param demand = {[0, *(random.randint(1, 3) for _ in range(4)), 0]}
        param window = {[*windows, (2, 50)]}
        var v: {kind.format(extra)}
        minimize {random.choice([0, 1, 1])} * length(v, dist) + {some(costs)} + {some(costs)}
        constraint one: {some(rules)}
        constraint two: {some(rules)}
        prefer wish: {some(rules)} weight 6
    """)


def all_values(kind):
    required = set(kind.members) - set(kind.skippable)
    for size in range(len(required), len(kind.members) + 1):
        for order in map(list, permutations(kind.members, size)):
            if not required <= set(order):
                continue
            if not kind.has_trips:
                if all(order[-1 if step else 0] == stop for step, stop in kind.pinned.items()):
                    yield order
                continue
            cuts = [cut for count in range(size + 1) for cut in combinations(range(1, size), count)]
            for cut in combinations_with_replacement(range(size + 1), 1) if kind.vehicles else cuts or [()]:
                trips = [order[a:b] for a, b in pairwise([0, *cut, size])]
                yield kind.from_trips(trips if kind.vehicles else [trip for trip in trips if trip])


def stepper_for(extraction, size=4):
    return InsertionStepper(INSERTION_ANGLES.layers(3), size, 16, extraction.tables)


@pytest.mark.parametrize("seed", range(42))
def test_the_kernel_scores_as_the_judge_and_finds_what_brute_force_does(seed):
    model = random_model(seed)
    verdicts = [(value, model.judge([value])) for value in all_values(model.decisions[0].kind)]
    best = min((verdict.objective for _, verdict in verdicts if verdict.feasible), default=None)
    try:
        extraction = Extraction(model)
    except InfeasibleError:
        assert best is None
        return
    stepper, offsets = stepper_for(extraction), []
    for value, verdict in Random(seed).sample(verdicts, min(60, len(verdicts))):
        if (plan := extraction.plan([value])) is None:
            assert not verdict.feasible
            continue
        assert extraction.values(plan) == [value]
        violation, cost = stepper.started(plan).rank
        assert (violation == 0) == verdict.feasible, value
        if extraction.kind.admits(value):  # after a missed window, the kernel sets the clock back
            offsets.append(cost - float(verdict.objective))
    assert offsets == pytest.approx(offsets[:1] * len(offsets))
    result = qdsl.solve(model, decompose="on", refine=400, workers=1)
    assert result.objective == (None if best is None else pytest.approx(float(best)))


FIRST_PLAN_BREAKS_A_RULE = "time_windows", "mixed_fleet"


def bundled(name, stops, seed=1):
    data = random_data(name, stops, seed)
    return qdsl.load(Path(__file__).parents[2] / "models" / f"{name}.qmod", data=data), data


@pytest.mark.parametrize(
    "name", ["fleet", "time_windows", "mixed_fleet", "pickup_delivery", "prizes", "fair_shifts", "ordered_path"]
)
def test_auto_decomposes_a_large_model_and_samples_improve_its_first_plan(name):
    model, data = bundled(name, 30)
    result = qdsl.solve(model, refine=200, workers=1)
    summary, (plan,) = result.decomposition, result.solution.values()
    assert summary.unit == "stops" and summary.has_first_plan and summary.reason
    assert judge(name, data, plan) == pytest.approx(result.objective)
    unrefined = qdsl.solve(model, refine=0)
    assert unrefined.objective == summary.first_plan_objective
    assert result.status == "feasible" and bool(unrefined.broken_rules) == (name in FIRST_PLAN_BREAKS_A_RULE)
    if not unrefined.broken_rules:
        assert model.sign * result.objective < model.sign * unrefined.objective


@pytest.mark.parametrize("sizes", [(4, 4, 4), (2, 4, 3), (3, 1, 4, 2), (4,)])
def test_the_simulation_is_the_circuit(sizes):
    qubo = np.tril(np.random.default_rng(0).uniform(-1, 1, (16, 16)))
    task = OneCircuit(OneHotJob([Subproblem(qubo, sizes)], INSERTION_ANGLES.layers(3), len(sizes), ()), 16)
    (program,), shots = task.compile(None), 200_000
    states = task.read([program.decoder.decode(aer.run_ideal(program.circuit, shots, 0)).samples])
    chances = probabilities(qubo, sizes, task.job.layers)
    assert len(states) == shots and chances.max() > 1.5 / len(chances)
    errors = np.bincount(states, minlength=len(chances)) / shots - chances
    assert (np.abs(errors) <= 5 * np.sqrt(chances / shots) + 1e-5).all()


def test_the_circuit_favours_cheap_states_and_the_samples_decide_the_step():
    extraction = Extraction(bundled("time_windows", 30)[0])
    stepper, shares, outcomes = stepper_for(extraction), [], set()
    chain = stepper.started(stepper.first_plan())
    for seed in range(30):
        small = stepper.drawn(chain, seed)
        shares.append(probabilities(small.qubo, small.sizes, stepper.layers)[0] * math.prod(small.sizes))
        plans = {stepper.accepted(chain, seed, np.array([state])).rank for state in range(math.prod(small.sizes))}
        outcomes.add(len(plans))
    assert np.median(shares) > 4 and max(outcomes) > 1


@pytest.mark.parametrize("backend", ["aer", "fake_guadalupe"])
def test_a_backend_runs_the_circuits(backend, monkeypatch):
    ran, (module, name) = [], (aer, "run_ideal") if backend == "aer" else (trajectories, "run")
    run = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: ran.append(given) or run(*given))
    model, data = bundled("fair_shifts", 8)
    poor = {"plan": [[1, 2, 3, 4], [5, 6, 7, 8]]}
    result = qdsl.solve(model, decompose="on", backend=backend, refine=1, max_size=2, workers=1, start=poor)
    assert ran and result.subproblems >= 4
    assert judge("fair_shifts", data, result.solution["plan"]) == result.objective
    assert result.objective < judge("fair_shifts", data, poor["plan"])


def test_without_a_valid_shot_nothing_improves(monkeypatch):
    monkeypatch.setattr(OneCircuit, "read", lambda self, samples: np.zeros(0, np.int64))
    result = qdsl.solve(bundled("fair_shifts", 12)[0], backend="aer", refine=1, max_size=2, workers=1)
    assert result.subproblems and result.objective == result.decomposition.first_plan_objective


def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path, monkeypatch):
    model, options = bundled("time_windows", 30)[0], {"refine": 20, "workers": 1}
    whole, propose = qdsl.solve(model, **options), ChainSearch.propose

    def interrupted(search, round_number):
        if round_number == 7:
            raise KeyboardInterrupt
        return propose(search, round_number)

    with monkeypatch.context() as patch:
        patch.setattr(ChainSearch, "propose", interrupted)
        assert qdsl.solve(model, checkpoint=tmp_path / "c.json", **options).decomposition.stopped_by == "interrupt"
    resumed = qdsl.solve(model, checkpoint=tmp_path / "c.json", **options)
    assert (resumed.solution, resumed.decomposition) == (whole.solution, whole.decomposition)
    with pytest.raises(qdsl.QdslError, match="model"):
        qdsl.solve(bundled("time_windows", 30, seed=2)[0], checkpoint=tmp_path / "c.json", **options)


def test_any_number_of_workers_gives_the_same_run():
    model = bundled("time_windows", 30)[0]
    alone, shared = (qdsl.solve(model, refine=20, workers=workers) for workers in (1, 2))
    assert (alone.solution, alone.decomposition) == (shared.solution, shared.decomposition)
    assert alone.solution != qdsl.solve(model, refine=20, workers=1, seed=1).solution


def test_a_time_limit_that_leaves_only_the_first_plan_says_so():
    result = qdsl.solve(bundled("fair_shifts", 20)[0], time_limit=1e-9, workers=1)
    assert result.objective == result.decomposition.first_plan_objective
    assert "before the first small model" in str(result) and "raise --time-limit" in str(result)
    assert "valid shots" not in str(result)


def test_a_start_takes_the_place_of_the_first_plan(tmp_path):
    model = bundled("mixed_fleet", 20)[0]
    good = qdsl.solve(model, refine=100, workers=1)
    (tmp_path / "good.json").write_text(json.dumps(good.to_dict()))
    again = qdsl.solve(model, refine=1, workers=1, start=tmp_path / "good.json")
    assert again.objective <= good.objective == again.decomposition.start_objective
    assert not again.decomposition.has_first_plan


def test_a_run_that_is_short_of_time_cools_by_the_clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(sampling, "clock", lambda: now[0])
    rates = DeliveryNeighbourhood(bundled("prizes", 12)[0]).acceptance
    settings = Settings("subspace", 4, 1, 16, 3, "grover", 0, None)
    hurried, calm = (Schedule(sampling.Sampler(settings, None, None, end), 1000, 10) for end in (10, math.inf))
    assert rates(hurried, 0)[0] == rates(calm, 0)[0]
    now[0] = 9.0
    assert rates(hurried, 1)[0] == rates(calm, 89)[0] < rates(calm, 1)[0]


def test_a_plan_that_breaks_a_rule_is_no_answer():
    model = qdsl.parse("""
        param dist = [[abs(a - b) for b in 0..14] for a in 0..14]
        var v: routes(1..14, depot = 0, vehicles = 2)
        minimize length(v, dist)
        constraint short: longest(v, dist) <= 27
    """)
    result = qdsl.solve(model, refine=20, workers=1)
    assert result.solution is None and result.broken_rules == ("short",)
    assert result.decomposition.first_plan_objective is None


def test_a_rule_that_can_never_hold_is_found_before_any_search():
    result = qdsl.solve(
        qdsl.parse("var v: routes(1..30, 0, vehicles = 2) constraint out: not visited(v, 7)"), workers=1
    )
    assert result.status == "infeasible" and "`out` can never hold" in str(result)
