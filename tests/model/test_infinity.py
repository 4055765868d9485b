"""`inf` in a model's own text."""

import pytest

import qdsl

TOUR = "var v: tour(0..2)\nminimize length(v, d)\n"


@pytest.mark.parametrize(
    "matrix",
    [
        "[[0, inf, 5], [1, 0, 1], [1, 5, 0]]",
        "[[inf, inf, 5], [1, inf, 1], [1, 5, inf]]",
        "{0: {1: inf, 2: 5}, 1: {0: 1, 2: 1}, 2: {0: 1, 1: 5}}",
        "[[inf if (i, j) == (0, 1) else 5 if (i, j) in [(0, 2), (2, 1)] else 1 for j in 0..2] for i in 0..2]",
    ],
)
def test_it_closes_a_leg(matrix):
    model = qdsl.parse(f"param d = {matrix}\n{TOUR}")
    assert not model.judge([[0, 1, 2]]).feasible
    assert model.judge([[0, 2, 1]]).objective == 11


def test_a_model_may_use_the_name_itself():
    model = qdsl.parse(f"param d = [[0, inf, 5], [1, 0, 1], [1, 5, 0]]\nparam inf = 99\n{TOUR}")
    assert model.judge([[0, 1, 2]]).objective == 101


@pytest.mark.parametrize("test", ["d[i] < inf", "d[i] != inf", "not inf == d[i]", "d[i] <= 2.5"])
def test_a_filter_leaves_it_out_of_a_sum(test):
    text = "param d = [1, inf, 2]\nvar x[0..2]: binary\nminimize sum(d[i] * x[i] for i in 0..2{})"
    assert qdsl.parse(text.format(f" if {test}")).judge([1, 1, 1]).objective == 3
    with pytest.raises(qdsl.QdslError, match="closed leg"):
        qdsl.parse(text.format(""))


def test_it_may_stand_in_a_literal(cli):
    run = cli("solve", "tsp", "-D", "dist=[[0, inf, 5], [1, 0, 1], [1, 5, 0]]", "--json")
    assert run.json["objective"] == 11
