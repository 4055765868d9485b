"""Integers that follow from others, against brute force."""

import itertools
import random

import pytest

import qdsl
from qdsl.compiler.reformulate.passes import reformulate

HEAD = "var x[0..2]: binary\nvar a: integer(0..3)\nvar b: integer(-1..2)\nvar t: integer(0..4)\n"


def answers(model):
    ranges = [decision.kind.bounds or (0, 1) for decision in model.decisions]
    for values in itertools.product(*(range(low, high + 1) for low, high in ranges)):
        if (verdict := model.judge(values)).feasible:
            yield list(values), verdict


def checked(text):
    """The names that are gone. Every answer restores, and every written one has its match or a better."""
    model = qdsl.parse(text)
    simpler = reformulate(model)
    if simpler is not model:
        for values, verdict in answers(simpler):
            restored = simpler.restore(values)
            assert model.judge(restored) == verdict
            assert all(each.kind.read([value]) == value for each, value in zip(model.decisions, restored, strict=True))
        for values, verdict in answers(model):
            match = simpler.judge(simpler.simplify(values))
            assert match.feasible
            assert model.sign * match.objective <= model.sign * verdict.objective
        if getattr(simpler, "leeways", ()) and (costs := [model.sign * each.objective for _, each in answers(model)]):
            exact = qdsl.compile(model, depth=1).evaluate(qdsl.Angles([0], [0]))
            assert exact.p_optimal_uniform == pytest.approx(costs.count(min(costs)) / len(costs)), text
    return {each.name for each in model.decisions} - {each.name for each in simpler.decisions}


@pytest.mark.parametrize(
    ("body", "gone"),
    [
        ("maximize t\nconstraint c: t == 2 * x[0] + 3 * x[1] - x[2]", {"t"}),
        ("maximize t * t - a\nconstraint c: 2 * t == x[0] + 3 * x[1] + 4 * x[2]", {"t"}),
        ("minimize a\nconstraint c: t == a * b + 1", {"t"}),
        ("minimize x[0]\nconstraint c: t == a + x[0]\nconstraint d: b == t - x[1] - 1\nprefer p: t > 2 weight 2", 2),
        ("minimize t\nconstraint c: t >= a + 2\nconstraint d: t > b + x[0]", {"t"}),
        ("maximize t\nconstraint c: t <= a + x[1]\nconstraint d: 2 * t <= 2 * b + 3", {"t"}),
        ("minimize t\nconstraint c: t >= a - 2\nconstraint d: t >= 2 - a", {"t"}),
        (
            "minimize t - b\nconstraint c: a + x[0] <= t and x[1] + 1 <= t\nconstraint d: b <= a and b <= x[1]",
            {"t", "b"},
        ),
        ("minimize a + t\nconstraint c: 3 * x[0] + 2 * x[1] - 3 == a - t", {"a", "t"}),
        ("minimize t\nconstraint c: t >= a + x[0]\nconstraint d: t <= b + 2", {"t"}),
        ("minimize t + a\nconstraint c: t >= a + x[0]\nconstraint d: a >= x[1] + x[2]", {"t", "a"}),
        ("minimize t - b\nconstraint c: t >= 1 - b + x[0]\nconstraint d: b <= x[1] + x[2]", {"t", "b"}),
        ("minimize a + t\nconstraint c: a >= x[0] + x[1]\nconstraint d: t >= x[2] + 1 and t >= 2 * x[0]", {"t", "a"}),
        ("minimize t\nconstraint c: t == max(a, b + 2) + x[0]", {"t"}),
        ("minimize abs(t - 2) - a\nconstraint c: t == a + b", {"t"}),
        ("minimize t\nconstraint c: t >= abs(a - b)\nconstraint d: t >= max(a, 2) + x[1]", {"t"}),
        ("param cost = [3, 1, 7, 2]\nmaximize t\nconstraint c: t == cost[a] - x[0]", {"t"}),
        ("maximize t\nconstraint c: t == min(a, b) + x[0]", {"t"}),
        ("maximize t * x[1]\nconstraint c: abs(a - 2 * b) == t", {"t"}),
        ("maximize b\nconstraint c: b == max(a, 2 * x[0], 1)\nconstraint d: b + t != 3", {"b"}),
        # Each of these needs its variable.
        ("minimize t + 3 * abs(t - 3)\nconstraint c: t >= a", set()),
        ("minimize t\nconstraint c: t == max(t, a) * x[0]", set()),
        ("param cost = [9, 8, 7, 1, 5]\nminimize t + cost[t]\nconstraint c: t >= a", set()),
        ("minimize t\nconstraint c: all_different(a, b, t)\nconstraint d: t == a + b", set()),
        ("maximize t\nconstraint c: t == a or t == b\nconstraint d: t >= a", set()),
        ("minimize t\nconstraint c: t >= a\nconstraint d: t != 2", set()),
        ("minimize t\nconstraint c: 2 * t >= a", set()),
        ("minimize t * t - 3 * t\nconstraint c: t >= a", set()),
        ("minimize t\nconstraint c: t >= a\nprefer p: t >= 3 weight 9", set()),
        ("maximize 2 * a + 3 * t\nconstraint c: a + 2 * t <= 6", set()),
        ("minimize a * t\nconstraint c: a + b + t == 4", set()),
        ("minimize t\nconstraint c: t >= a via penalty", set()),
    ],
)
def test_what_follows_from_others_goes(body, gone):
    found = checked(HEAD + body)
    assert (len(found) if isinstance(gone, int) else found) == gone


@pytest.mark.parametrize(("extrema", "fewest"), [([], 30), (["abs(a - t)", "max(b, x[1])"], 10)])
def test_random_models_keep_their_answers(extrema, fewest):
    source, changed = random.Random(3), 0
    names = ["x[0]", "x[1]", "a", "b", "t", "a * x[2]", *extrema]

    def expression(size):
        return " + ".join(f"{source.choice([1, 1, -1, -1, 2, -0.5])} * {name}" for name in source.sample(names, size))

    for _ in range(100):
        rules = (
            f"constraint c{number}: {expression(source.randint(2, 3))} "
            f"{source.choice(['==', '<=', '>=', '<', '>'])} {source.choice([0, 1, 2, 0.5])}\n"
            for number in range(source.randint(1, 3))
        )
        changed += bool(checked(f"{HEAD}{source.choice(['minimize', 'maximize'])} {expression(3)}\n{''.join(rules)}"))
    assert changed > fewest
