"""An `all_different` in the mixer, against brute force."""

from itertools import permutations

import numpy as np
import pytest

import qdsl
from qdsl.compiler.ir.draws import Draws, means
from qdsl.compiler.plan.planner import make_plan
from qdsl.options.stages import PlanOptions

COST = np.random.default_rng(0).integers(1, 30, (12, 16))


def assignment(steps, values, kind="integer", more=""):
    text = f"""param cost  set D = 0..{steps - 1}  var s[D]: {kind}(0..{values - 1})
    minimize sum(cost[d, s[d]] for d in D)
    constraint apart: all_different(s[d] for d in D) {more}"""
    return qdsl.parse(text, {"cost": COST[:steps, :values]})


@pytest.mark.parametrize("kind", ["integer", "onehot"])
@pytest.mark.parametrize(("steps", "values"), [(2, 3), (3, 3), (3, 5), (2, 11)])
def test_every_shot_is_valid(kind, steps, values):
    model = assignment(steps, values, kind, "via mixer")
    costs = [COST[range(steps), order].sum() for order in permutations(range(values), steps)]
    assert make_plan(model, PlanOptions()).states == len(costs)
    exact = qdsl.solve(model, depth=1).exact
    assert (exact.p_feasible, exact.optimum) == pytest.approx((1, min(costs)))
    assert exact.p_optimal_uniform == pytest.approx(costs.count(min(costs)) / len(costs))


@pytest.mark.parametrize(
    ("rule", "holds", "register"),
    [
        ("s[0] != 2", lambda s: s[0] != 2, "3 different values of 5"),
        ("s[1] == 2", lambda s: s[1] == 2, "2 different values of 4"),
        ("s[0] >= 1", lambda s: s[0] >= 1, "one of 4"),
        (
            "all_different(s[d] + d for d in D)",
            lambda s: len({s[0], s[1] + 1, s[2] + 2}) == 3,
            "3 different values of 5",
        ),
    ],
)
def test_other_rules_still_hold(rule, holds, register):
    model = assignment(3, 5, more=f"constraint more: {rule}")
    costs = [COST[range(3), order].sum() for order in permutations(range(5), 3) if holds(order)]
    exact = qdsl.solve(model, depth=2).exact
    assert (exact.optimum, exact.p_optimal_uniform) == pytest.approx((min(costs), costs.count(min(costs)) / len(costs)))
    assert make_plan(model, PlanOptions()).registers[0].description == register


@pytest.mark.parametrize("mixer", ["xy", "grover"])
def test_the_circuit_keeps_the_values_apart(mixer):
    result = qdsl.solve(assignment(2, 5), backend="aer", mixer=mixer, depth=2, shots=4000, decompose="off")
    shares = {sample.objective: sample.count for sample in result.samples}
    assert result.feasible_share == 1
    assert shares[result.exact.optimum] / 4000 == pytest.approx(result.exact.p_optimal, abs=0.04)


def test_draws_and_their_moves_are_the_registers_own():
    plan = make_plan(assignment(3, 6), PlanOptions())
    (register,), draws = plan.registers, Draws(plan, np.random.default_rng(0))
    number = {state.tobytes(): place for place, state in enumerate(register.columns().T)}
    before = draws.initial(3000)
    walked = [[number[state.tobytes()] for state in bits.T] for bits in (before, draws.all_moved(before))]
    assert set(map(frozenset, zip(*walked, strict=True))) <= set(map(frozenset, np.hstack(register.move_pairs()).T))
    assert before.mean(axis=1) == pytest.approx(means(register), abs=0.03)


def test_a_register_too_large_to_list_trains_on_its_parts():
    angles = qdsl.compile(assignment(12, 16), depth=1).train()
    small = qdsl.compile(assignment(4, 6), depth=1)
    assert angles.training.estimate.method == "sub-models"
    assert small.evaluate(angles).mean_feasible < 0.8 * 4 * COST[:4, :6].mean()
