"""Rules that are short to write and vast as polynomials."""

import itertools

import numpy as np
import pytest

import qdsl
from tests.support.compiling import compiled
from tests.support.states import largest_difference, on_aer, random_angles, simulated


def rows(program):
    return {row.name: row for row in program.ansatz.plan.enforcements}


def fleet(customers, statement):
    dist = [[abs(i - j) + 3 * (i > 0 and j > 0 and i != j) for j in range(customers + 1)] for i in range(customers + 1)]
    return qdsl.parse(
        f"""param dist set Stop = 1..{customers}
        var vans: routes(Stop, depot = 0, demand = [i for i in 0..{customers}], capacity = {2 * customers})
        minimize length(vans, dist) """
        + statement.format("sum(arc(vans, 0, j) for j in Stop) <= 3"),
        data={"dist": dist},
    )


@pytest.mark.parametrize("statement", ["constraint few: {}", "prefer few: {} weight 5"])
def test_a_limit_on_trips_compiles(statement):
    program = compiled(fleet(7, statement), depth=1)
    assert len(program.ansatz.plan.oracles) == 1
    assert program.circuit_ir.cx_count < 20_000


def test_a_limit_on_trips_marks_the_states_with_too_many():
    program = compiled(fleet(5, "constraint few: {}"), depth=1)
    assert rows(program)["few"].enforced_by == "oracle"
    result = qdsl.solve(program.model, gamma=[0], beta=[0], backend="subspace")
    spectrum = program.simulator.spectrum
    assert list(spectrum.violation < 1e-9) == list(spectrum.feasible)
    assert 0 < result.feasible_share < 1
    assert max(len(sample.solution["vans"]) for sample in result.samples) == 3


@pytest.mark.parametrize(
    "statement", ["constraint c: {} == 0", "constraint c: {} < 1 via oracle", "maximize 40 * {} - x[0]"]
)
def test_a_long_product_costs_few_gates(statement):
    model = qdsl.parse("var x[0..29]: binary " + statement.format("prod(x[i] for i in 0..29)"))
    assert compiled(model, depth=1).circuit_ir.cx_count < 1_000


def test_a_long_product_keeps_its_value():
    model = qdsl.parse("var x[0..10]: binary maximize 13 * prod(x[i] for i in 0..10) - sum(x[i] for i in 0..10)")
    program = compiled(model, depth=1)
    assert program.ansatz.plan.oracles
    assert program.evaluate(qdsl.Angles([0], [0])).energy == pytest.approx(5.5 - 13 / 2**11)
    angles = random_angles(program, 0)
    assert largest_difference(simulated(program, angles), on_aer(program.bind(angles))) < 1e-9


@pytest.mark.parametrize(
    ("constraint", "holds"),
    [
        ("prod(x[i] for i in 0..13) == 0", lambda x: not all(x)),
        (
            "any(sum(x[i] for i in k..k + 4) == 2 for k in [0, 5, 9])",
            lambda x: any(sum(x[k : k + 5]) == 2 for k in [0, 5, 9]),
        ),
    ],
)
def test_their_penalties_are_exact(constraint, holds):
    model = qdsl.parse(f"var x[0..13]: binary constraint c: {constraint} via penalty")
    spectrum = compiled(model).simulator.spectrum
    least_over_slack = spectrum.violation[spectrum.level].reshape(2**14, -1).min(axis=1)
    assert np.array_equal(least_over_slack < 0.5, [holds(x) for x in itertools.product((0, 1), repeat=14)])


def test_a_wide_or_has_a_small_penalty():
    model = qdsl.parse("var x[0..39]: binary constraint c: any(x[2 * i] and x[2 * i + 1] for i in 0..19)")
    assert compiled(model, depth=1, strategy="penalty").circuit_ir.cx_count < 1_000
