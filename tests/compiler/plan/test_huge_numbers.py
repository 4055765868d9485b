"""Huge costs and big-M rows, against brute force."""

import json
import math
import random
import sys
from fractions import Fraction
from itertools import cycle, pairwise, permutations, product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qdsl
from qdsl.options.checks import CHOICES
from tests.support.compiling import compiled
from tests.support.states import largest_difference, on_aer, random_angles, simulated

LEGS = json.loads((Path(__file__).parents[2] / "formats/files/big_legs.json").read_text())["dist"]
MARKS = [[99999], [2**63 - 1], [1e308], [sys.float_info.max], [99999, 100000, 999999], [1e308, 2**63 - 1, 99999]]
UNRELATED = [2**63 - 1, 13_700_000_000_000_000_001, 17_100_000_000_000_000_003]


def marked(marks):
    following = cycle(marks)
    return [[next(following) if leg == 99999 else leg for leg in row] for row in LEGS]


@pytest.mark.parametrize("marks", [*MARKS, UNRELATED], ids=str)
def test_closed_legs_leave_the_exact_figures_true(models, marks):
    dist = marked(marks)
    tours = [(0, *order, 0) for order in permutations(range(1, 6))]
    lengths = [sum(Fraction(str(dist[a][b])) for a, b in pairwise(tour)) for tour in tours]
    result = qdsl.solve(qdsl.load(models / "tsp.qmod", data={"dist": dist}), gamma=[0], beta=[0], seed=1)
    assert result.objective == result.exact.optimum == min(lengths) == 131
    assert result.exact.p_optimal == pytest.approx(1 / 120) == result.exact.p_optimal_uniform
    assert result.exact.worst_feasible == pytest.approx(float(min(max(lengths), sys.float_info.max)))
    assert "131" in str(result) and json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(("mark", "seed"), [(99999, 0), (2**63 - 1, 1), (1e308, 2)])
def test_closed_legs_do_not_flatten_training(models, mark, seed):
    program = compiled(qdsl.load(models / "tsp.qmod", data={"dist": marked([mark])}))
    exact = program.evaluate(program.train(program.options.updated(seed=seed)))
    assert exact.p_optimal > 8 * exact.p_optimal_uniform


@pytest.mark.parametrize("strategy", CHOICES["strategy"])
@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), reduce=st.booleans())
def test_huge_costs_and_rows_keep_the_optimum(strategy, seed, reduce):
    source = random.Random(seed)
    huge = source.choice([[99999], [99999, 100000], [2**63 - 1], [10**30, 99999], UNRELATED])
    a, b, c, d = (source.choice([-1, 1]) * source.choice([*huge, 1, 3, 7]) for _ in range(4))
    big, weight, offset = source.choice(huge), source.choice([2, *huge]), source.choice([0, 5, 10**20])
    text = f"""
        var x: binary
        var y: binary
        var n: integer(0..5)
        minimize {a} * x + {b} * y + {c} * x * y + {d} * n + n * x + {offset}
        constraint opened: n <= {big} * x
        constraint some: n + {big} * y >= 2
        prefer apart: x + y <= 1 weight {weight}
    """
    costs = [
        a * x + b * y + c * x * y + d * n + n * x + offset + weight * x * y
        for x, y, n in product((0, 1), (0, 1), range(6))
        if n <= big * x and n + big * y >= 2
    ]
    program = compiled(qdsl.parse(text), strategy=strategy, reduce=reduce, depth=1)
    exact = program.evaluate(qdsl.Angles([0], [0]))
    assert exact.optimum == min(costs)
    assert exact.p_optimal_uniform == pytest.approx(costs.count(min(costs)) / len(costs))
    assert exact.worst_feasible == pytest.approx(max(costs))


def test_the_circuit_with_shrunk_costs_is_the_simulators(models):
    dist = [row[:4] for row in marked([2**63 - 1])[:4]]
    program = compiled(qdsl.load(models / "tsp.qmod", data={"dist": dist}), depth=2)
    angles = random_angles(program, 0)
    assert largest_difference(simulated(program, angles), on_aer(program.bind(angles))) < 1e-9
    assert abs(program.hamiltonian.coeffs).max() < 10**6


def test_the_largest_float_can_be_drawn(models, tmp_path):
    model = qdsl.load(models / "tsp.qmod", data={"dist": marked([sys.float_info.max])})
    qdsl.solve(model, gamma=[0], beta=[0]).report(tmp_path / "report.html")
    assert "131" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_figures_that_rounding_may_spoil_come_with_a_warning(models, monkeypatch):
    monkeypatch.setattr("qdsl.simulate.precision.MOST_EXACT_STATES", 100)
    program = compiled(qdsl.load(models / "tsp.qmod", data={"dist": marked(UNRELATED)}), depth=1)
    with pytest.warns(qdsl.QdslWarning, match="differ too widely"):
        program.evaluate(qdsl.Angles([0], [0]))


@pytest.mark.filterwarnings("ignore:.*has no effect")
@pytest.mark.parametrize(("cost", "options"), [(5000, {}), (99999, {"reduce": False}), (99999, {"penalty_weight": 3})])
def test_other_costs_reach_the_circuit_as_written(cost, options):
    program = compiled(qdsl.parse(f"var x: binary\nvar y: binary\nminimize {cost} * x + y"), **options)
    assert sorted(program.hamiltonian.to_matrix().diagonal().real) == [0, 1, cost, cost + 1]


def test_ratios_hold_where_the_optimum_takes_a_huge_gain():
    model = qdsl.parse("var x: binary\nvar y: binary\nmaximize 1000000 * x + y")
    ratios = qdsl.solve(model, gamma=[0], beta=[0]).approximation_ratios
    assert ratios["expected"] == pytest.approx(0.5) == ratios["expected_feasible"]


def test_a_big_m_costs_no_more_qubits_than_a_tight_one():
    text = "var x[0..9]: binary\nvar y: binary\nmaximize sum(x[i] for i in 0..9) - 3 * y\n"
    text += "constraint opened: sum(x[i] for i in 0..9) <= {} * y"
    tight, big = (compiled(qdsl.parse(text.format(m)), strategy="penalty") for m in (10, 10**18))
    assert big.hamiltonian == tight.hamiltonian


def test_costs_that_no_angle_can_carry_are_refused():
    with pytest.raises(qdsl.QdslError, match="scale them down"):
        compiled(qdsl.parse(f"var x: binary\nvar y: binary\nminimize 1e308 * x + {math.sqrt(2)}e308 * y"))
