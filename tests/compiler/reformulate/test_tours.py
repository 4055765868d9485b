"""Tours written with arcs: every usual form is recognised, and no near miss changes the answers."""

import itertools
import random

import pytest

import qdsl
from qdsl.compiler.reformulate.passes import reformulate, with_tour
from qdsl.model.kinds import Binary
from tests.support.arc_tours import LENGTH, RANKS, distances, lp_text, shortest, with_ranks


def domain(decision):
    if route := decision.route:
        return [list(order) for order in itertools.permutations(route.members) if route.admits(order)]
    low, high = decision.kind.bounds or (0, 1)
    return range(low, high + 1)


def arcs_of(model, values):
    return tuple(value for decision, value in zip(model.decisions, values, strict=True) if decision.kind == Binary())


def best_by_arcs(model, candidates):
    best = {}
    for values in candidates:
        if (verdict := model.judge(values)).feasible:
            arcs = arcs_of(model, values)
            best[arcs] = min(best.get(arcs, verdict.objective), verdict.objective)
    return best


def written_answers(model, size):
    """Every way to give each city a successor of its own, subtours too, with all values of the other variables."""
    for successors in itertools.permutations(range(size)):
        choices = []
        for decision in model.decisions:
            if decision.name.startswith("x"):
                origin, destination = decision.index or map(int, decision.name.split("_")[1:])
                choices.append([int(successors[origin] == destination)])
            else:
                choices.append(domain(decision))
        if all(successor != city for city, successor in enumerate(successors)):
            yield from itertools.product(*choices)


def restored_answers(simpler):
    for values in itertools.product(*map(domain, simpler.decisions)):
        if (verdict := simpler.judge(values)).feasible:
            written = simpler.restore(values)
            assert simpler.written.judge(written) == verdict
            assert simpler.simplify(written) == list(values)
            yield written


def is_tour(model):
    return any(decision.route for decision in model.decisions)


def is_plain_tour(model):
    return is_tour(model) and len(model.decisions) == 1 and not model.constraints


def assert_same_answers(model, size):
    simpler = with_tour(model) or model
    if simpler is not model:
        assert best_by_arcs(model, restored_answers(simpler)) == best_by_arcs(model, written_answers(model, size))
    return simpler


def parsed(text, size=4):
    return qdsl.parse(text, {"dist": distances(size)})


def loaded(tmp_path, text):
    (tmp_path / "tour.lp").write_text(text)
    return qdsl.load(tmp_path / "tour.lp")


@pytest.mark.parametrize("variant", RANKS)
def test_each_form_of_ranks_is_a_plain_tour(variant):
    assert is_plain_tour(assert_same_answers(parsed(with_ranks(variant)), 4))
    for size in (3, 6):
        simpler = reformulate(parsed(with_ranks(variant), size))
        assert is_plain_tour(simpler)
        assert len(list(restored_answers(simpler))) == {3: 2, 6: 120}[size]


EXTRAS = [
    "constraint extra: u[1] < u[2]",
    "constraint extra: u[3] == 2",
    "constraint extra: u[2] >= 3",
    "constraint extra: u[1] != 2",
    "constraint extra: u[1] + u[2] == 4",
    "constraint extra: u[1] - u[3] >= 2",
    "constraint extra: x[1, 2] implies u[3] <= 1",
    "constraint extra: u[1] <= 1 + 2 * x[1, 0]",
    "prefer early: u[3] <= 1 weight 40",
]


@pytest.mark.parametrize("variant", ["plain", "big_m_n", "from_2", "free_depot", "falling", "implied_equal"])
def test_a_rule_on_ranks_carries_over_only_where_they_are_steps(variant):
    for text in [
        *(with_ranks(variant, extra) for extra in EXTRAS),
        with_ranks(variant, objective=LENGTH + " - 9 * u[2]"),
    ]:
        simpler = assert_same_answers(parsed(text), 4)
        assert is_tour(simpler) or variant == "big_m_n"
    assert is_tour(reformulate(parsed(with_ranks(variant, EXTRAS[0])))) == (variant != "big_m_n")


@pytest.mark.parametrize(
    "extra",
    [
        "constraint extra: x[1, 2] == 1",
        "constraint extra: x[1, 2] + x[0, 3] == 0",
        "constraint extra: x[1, 2] + x[2, 1] == 1",
        "constraint extra: x[1, 2] implies x[3, 0]",
        f"constraint extra: {LENGTH} >= 120",
        "var late: integer(0..2)\nconstraint extra: late * x[0, 1] == 2 * x[2, 3]",
    ],
)
def test_rules_on_arcs_carry_over(extra):
    text = with_ranks("big_m_n", extra, LENGTH + " + 30 * x[0, 1] * x[1, 2]")
    assert is_tour(assert_same_answers(parsed(text), 4))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("if i != j]", "if i != j and not (i == 2 and j == 3)]"),  # a row is missing
        ("<= n - 2", "<= n - 1"),  # ranks need not rise
        ("no_loop[i in City]", "no_loop[i in 0..2]"),
        ("leave[i in City]", "leave[i in Other]"),
        ("for i in City) == 1", "for i in City) <= 2"),
        ("integer(1..n-1)", "integer(1..n-2)"),
    ],
)
def test_a_near_miss_is_left_as_written(old, new):
    text = with_ranks("plain")
    assert old in text
    assert not is_tour(reformulate(parsed(text.replace(old, new), 5)))


def test_a_small_big_m_is_not_a_plain_tour():
    text = with_ranks("plain").replace("(n-1) * x[i, j] <= n - 2", "(n-2) * x[i, j] <= n - 3")
    assert not is_plain_tour(assert_same_answers(parsed(text), 4))


def test_random_damage_to_the_rows_never_changes_the_answers():
    source, recognised = random.Random(5), 0
    for _ in range(60):
        low, width = source.randint(0, 2), source.choice([2, 2, 3])
        rows = []
        for i, j in itertools.permutations(range(1, 4), 2):
            slope, back, side = (source.choice([0] * 14 + [-1, 1]) for _ in range(3))
            rows.append(f"u[{i}] - u[{j}] + {3 + slope} * x[{i}, {j}] + {back} * x[{j}, {i}] <= {2 + side}")
        rules = "".join(f"constraint row_{number}: {row}\n" for number, row in enumerate(rows))
        text = (
            with_ranks("plain", rules).replace("1..n-1)", f"{low}..{low + width})").replace("if i != j]", "if i < 0]")
        )
        recognised += is_tour(assert_same_answers(parsed(text), 4))
    assert 10 < recognised < 55


@pytest.mark.parametrize("form", ["inside", "crossing"])
def test_cuts_with_one_row_missing_are_a_tour_only_if_it_was_redundant(tmp_path, form):
    dist = distances(5)
    assert is_plain_tour(assert_same_answers(loaded(tmp_path, lp_text(dist, form)), 5))
    for skipped in range(10):
        model = loaded(tmp_path, lp_text(dist, form, skipped=skipped))
        assert len(best_by_arcs(model, written_answers(model, 5))) > 24
        assert reformulate(model) is model


@pytest.mark.parametrize("form", ["inside", "crossing", "ranks"])
@pytest.mark.parametrize("names", ["x_{}_{}", "C{2}"])
def test_missing_arcs_are_closed_legs_whatever_the_names(tmp_path, form, names):
    dist = distances(6)
    for seed in range(4):
        closed = random.Random(seed).sample(list(itertools.permutations(range(6), 2)), 2 * seed)
        simpler = reformulate(loaded(tmp_path, lp_text(dist, form, seed, closed, names=names)))
        tours = (list(itertools.pairwise((0, *order, 0))) for order in itertools.permutations(range(1, 6)))
        lengths = [sum(dist[a][b] for a, b in legs) for legs in tours if set(legs).isdisjoint(closed)]
        assert sorted(simpler.written.judge(each).objective for each in restored_answers(simpler)) == sorted(lengths)


@pytest.mark.parametrize("bounds", ["", "{} free", "1 <= {} <= 4", "2 <= {} <= 5", "{} <= 1000"])
def test_continuous_ranks_are_given_as_steps(tmp_path, bounds):
    dist = distances(5)
    result = qdsl.solve(loaded(tmp_path, lp_text(dist, "ranks", ranks=bounds)), depth=1, backend="subspace")
    assert result.objective == shortest(dist)
    ranks = sorted(result.solution[f"u{city}"] for city in range(1, 5))
    assert ranks[0] in (0, 1, 2)
    assert ranks == list(range(ranks[0], ranks[0] + 4))


def test_cuts_beside_ranks_add_nothing():
    pairs = "constraint pair[i in City, j in City if i < j]: x[i, j] + x[j, i] <= 1"
    assert is_plain_tour(assert_same_answers(parsed(with_ranks("plain", pairs)), 4))
    for cut in ("x[0, 1] + x[1, 2] + x[2, 0] <= 1", "x[0, 1] + x[1, 2] + x[2, 3] + x[3, 0] <= 3"):
        assert not is_plain_tour(assert_same_answers(parsed(with_ranks("plain", f"constraint cut: {cut}")), 4))


@pytest.mark.parametrize(
    ("extra", "term"),
    [
        ("", "9 * abs(u[1] - u[2])"),
        ("constraint near: max(u[1], u[3]) - u[2] * u[2] <= 1", "0"),
        ("", "9 * dist[1, u[2]]"),
    ],
)
@pytest.mark.parametrize("variant", ["plain", "big_m_n"])
def test_extrema_and_entries_of_ranks(variant, extra, term):
    simpler = assert_same_answers(parsed(with_ranks(variant, extra, f"{LENGTH} + {term}")), 4)
    assert is_tour(simpler) == (variant == "plain")


def test_a_balance_of_flow_stands_for_the_arcs_in():
    text = with_ranks("plain").replace("for i in City) == 1", "for i in City) == sum(x[j, k] for k in City)")
    assert is_plain_tour(assert_same_answers(parsed(text), 4))


def test_an_assignment_is_no_tour():
    text = with_ranks("plain").replace("if i != j]", "if i < 0]")
    assert not is_tour(reformulate(parsed(text, 4)))
