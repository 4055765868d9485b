"""A decomposition goes on from any valid answer."""

import pytest

import qdsl
from tests.support.routes import KINDS, distances, model, solve

DIST = distances(14)
STARTS = {
    "tour": list(range(14)),
    "permutation": [*range(5, 14), *range(5)],
    "routes": [[3, 1], [2], [4, 5, 6], [7, 8], [9, 10, 11], [13, 12]],
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_route_begins_at_its_start_and_improves(kind):
    problem, start = model(DIST, kind), {"v": STARTS[kind]}
    kept = solve(problem, start=start, refine=0)
    assert (kept.solution, kept.subproblems) == (start, 0)
    assert solve(problem, start=start, refine=5).objective < kept.objective


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [(None, 1, "no --start"), (1, None, "with a --start"), (1, 2, "another --start")],
)
def test_the_start_belongs_to_the_checkpoint(first, second, words, tmp_path):
    def run(turn):
        start = turn and {"v": [0, *range(1 + turn, 14), *range(1, 1 + turn)]}
        return solve(model(DIST), start=start, refine=2, checkpoint=tmp_path / "c.json").to_dict()

    before = run(first)
    with pytest.raises(qdsl.QdslError, match=words):
        run(second)
    assert run(first) == before


@pytest.mark.parametrize(
    ("options", "words"), [({"baseline": "ants"}, "makes its own start"), ({}, "the start is infeasible")]
)
def test_a_start_that_cannot_be_used_is_refused(options, words):
    with pytest.raises(qdsl.QdslError, match=words):
        solve(model(DIST, rules="constraint shut: not arc(v, 1, 2)"), start={"v": STARTS["tour"]}, **options)
