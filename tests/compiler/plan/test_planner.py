"""What the planner recognises, and what it refuses."""

import itertools
import math

import numpy as np
import pytest

import qdsl
from tests.support.compiling import compiled, explained


def plan_of(constraints, bits=5, **options):
    text = f"var x[0..{bits - 1}]: binary\nset S = 0..{bits - 1}\nminimize sum((i + 1) * x[i] for i in S)\n"
    lines = [f"constraint c{number}{'' if c[0] == '[' else ':'} {c}" for number, c in enumerate(constraints)]
    return explained(qdsl.parse(text + "\n".join(lines)), depth=1, **options)


def ways(plan):
    return {row.enforced_by for row in plan.constraints}


TOTAL = "sum(x[i] for i in S)"


@pytest.mark.parametrize("bits", [5, 14])
@pytest.mark.parametrize(
    ("constraints", "states"),
    [
        ([f"{TOTAL} == 1"], lambda n: n),
        ([f"0.3 - 0.3 * {TOTAL} == 0"], lambda n: n),
        (["x[0] == 1 - sum(x[i] for i in S if i > 0)"], lambda n: n),
        ([f"{TOTAL} <= 1", f"2 * {TOTAL} > 1"], lambda n: n),
        ([f"0.5 <= {TOTAL} < 2"], lambda n: n),
        (["sum(1 - x[i] for i in S) == 1"], lambda n: n),
        (["sum(x[i] if i % 2 else 1 - x[i] for i in S) == 1"], lambda n: n),
        ([f"({TOTAL} - 1) ** 2 == 0"], lambda n: n),
        (["(sum(x[i] if i % 2 else 1 - x[i] for i in S) - 2) ** 2 <= 0"], lambda n: math.comb(n, 2)),
        (["any(x[i] for i in S)", "[i in S, j in S if i < j]: not (x[i] and x[j])"], lambda n: n),
        (["any(x[i] for i in S)", f"{TOTAL} <= 1"], lambda n: n),
        ([f"{TOTAL} == 2"], lambda n: math.comb(n, 2)),
        ([f"{TOTAL} == len(S) - 2"], lambda n: math.comb(n, 2)),
        ([f"{TOTAL} <= 1"], lambda n: n + 1),
        (["sum((20 + i) * x[i] for i in S) <= 40"], lambda n: n + 1),
        (["[i in S, j in S if i < j]: x[i] * x[j] == 0"], lambda n: n + 1),
        (["sum(x[i] * x[j] for i in S for j in S if i < j) == 0"], lambda n: n + 1),
    ],
)
def test_groups_are_found_by_meaning(constraints, states, bits):
    plan = plan_of(constraints, bits)
    assert (ways(plan), plan.states) == ({"mixer"}, states(bits))


@pytest.mark.parametrize(
    ("cell", "rows", "columns"),
    [("x[4 * r + c]", "== 1", "== 1"), ("x[4 * r + c]", "== 1", "<= 1"), ("x[(5 * (4 * r + c)) % 16]", ">= 1", "<= 1"),
     ("(x[4 * r + c] if (r + c) % 3 else 1 - x[4 * r + c])", "== 1", "== 1")],
)  # fmt: skip
def test_permutations_are_found_by_meaning(cell, rows, columns):
    plan = plan_of(
        [f"[r in 0..3]: sum({cell} for c in 0..3) {rows}", f"[c in 0..3]: sum({cell} for r in 0..3) {columns}"], 16
    )
    assert (ways(plan), plan.states) == ({"mixer"}, 24)


@pytest.mark.parametrize("seed", range(6))
def test_overlapping_groups_leave_the_fewest_states(seed):
    rng = np.random.default_rng(seed)
    groups = {frozenset(rng.choice(14, rng.integers(3, 6), replace=False).tolist()) for _ in range(7)}
    fewest = min(
        math.prod(len(group) + 1 for group in chosen) * 2 ** (14 - sum(map(len, chosen)))
        for size in range(5)
        for chosen in itertools.combinations(groups, size)
        if len(frozenset().union(*chosen)) == sum(map(len, chosen))
    )
    assert (
        plan_of([f"sum(x[i] for i in {sorted(group)}) <= 1" for group in groups], 14, strategy="mixer").states == fewest
    )


def test_presolve_fixes_and_drops():
    plan = plan_of(["x[0] == 1", "x[0] implies x[1]", "x[1] + x[2] <= 1", "x[3] + x[4] <= 7"])
    assert (ways(plan), plan.qubits) == ({"presolve"}, 2)


def test_a_forbidden_cell_stays_a_rule_in_a_permutation():
    plan = explained(qdsl.parse("var v: permutation(0..3) constraint shut: v[0, 0] == 0"), strategy="mixer")
    assert plan.states == 24
    assert [(row.name, row.enforced_by) for row in plan.constraints] == [("v", "mixer"), ("shut", "penalty")]


@pytest.mark.parametrize(
    "constraint",
    [f"{TOTAL} <= 1", f"1 <= {TOTAL} <= 2", "x[0] <= x[1]", "x[0] or x[1] or x[2]", "x[0] * x[1] + x[2] <= 1"],
)
def test_no_slack_where_a_form_without_it_exists(constraint):
    assert plan_of([constraint], 12, strategy="penalty").qubits == 12


@pytest.mark.parametrize(
    ("constraint", "holds"),
    [
        ("sum((i + 1) * x[i] for i in S) <= 16", lambda x: sum((i + 1) * b for i, b in enumerate(x)) <= 16),
        (f"{TOTAL} != 4", lambda x: sum(x) != 4),
        ("any(x[i] for i in S)", any),
        (" xor ".join(f"x[{i}]" for i in range(11)), lambda x: sum(x) % 2),
        (f"x[0] xor ({TOTAL} >= 6)", lambda x: x[0] != (sum(x) >= 6)),
    ],
)
def test_wide_penalties_are_exact(constraint, holds):
    model = qdsl.parse(f"set S = 0..10 var x[S]: binary constraint c: {constraint} via penalty")
    spectrum = compiled(model).simulator.spectrum
    least_over_slack = spectrum.violation[spectrum.level].reshape(2**11, -1).min(axis=1)
    assert list(least_over_slack < 0.5) == [bool(holds(x)) for x in itertools.product((0, 1), repeat=11)]


def test_an_equalitys_penalty_keeps_the_models_units():
    model = qdsl.parse("var x[0..2]: binary constraint c: 3 * x[0] + 3 * x[1] + 3 * x[2] == 3 via penalty")
    exact = compiled(model, depth=1, penalty_weight=2).evaluate(qdsl.Angles([0], [0]))
    assert exact.energy == pytest.approx(
        2 * np.mean([(3 * sum(x) - 3) ** 2 for x in itertools.product((0, 1), repeat=3)])
    )


def test_via_mixer_wins_an_overlap_and_any_strategy():
    plan = plan_of([f"{TOTAL} == 1", "x[0] + x[1] + x[2] == 1 via mixer"], strategy="penalty")
    assert [row.enforced_by for row in plan.constraints] == ["penalty", "mixer"]


def test_via_mixer_takes_a_rule_that_no_fixed_register_keeps():
    assert plan_of(["sum((i + 1) * x[i] for i in S) <= 6 via mixer"]).constraints[0].enforced_by == "mixer"


@pytest.mark.parametrize(
    "constraints", [[f"{TOTAL} >= 6"], ["x[0]", "x[0] implies x[1]", "not x[1]"], [f"{TOTAL} == 1", f"{TOTAL} == 2"]]
)
def test_contradictions_are_proved(constraints):
    with pytest.raises(qdsl.InfeasibleError, match="infeasible: `c"):
        plan_of(constraints)


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("var k: integer(0..9) constraint c: k <= 3", "it shortens an integer's range"),
        ("var k: integer(0..3) constraint c: k <= 3", "it always holds"),
        ("var v: onehot(0..3) constraint c: v[0] + v[1] <= 1", "it follows from the register of v"),
        ("var v: tour(0..3) constraint c: not v[1, 3]", "cannot leave out one of its cells"),
        ("var k: integer(0..999) prefer c: k <= 345 weight 1", "an oracle tells"),
    ],
)
def test_reasons_name_the_real_cause(text, why, plain_plans):
    assert why in explained(qdsl.parse(text), depth=1).constraints[-1].why
