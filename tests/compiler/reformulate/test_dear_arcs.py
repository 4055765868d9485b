"""Arcs that only their cost bars are closed where that provably keeps the optimum, and only there."""

import itertools
import random

import pytest

import qdsl
from qdsl.compiler.reformulate.passes import reformulate
from tests.compiler.reformulate.test_tours import is_tour, restored_answers

CITIES = range(4)
MODEL = """
param dist
set C = keys(dist)
var x[C, C]: binary
var u[1..3]: integer(1..3)
{sense} sum(dist[i, j] * x[i, j] for i in C for j in C)
constraint out[i in C]: sum(x[i, j] for j in C) == 1
constraint into[j in C]: sum(x[i, j] for i in C) == 1
constraint rank[i in 1..3, j in 1..3 if i != j]: u[i] - u[j] + 3 * x[i, j] <= 2
"""


def looping(diagonal, seed=0, sense="minimize", more=""):
    rng = random.Random(seed)
    dist = [[diagonal if i == j else rng.randint(1, 20) for j in CITIES] for i in CITIES]
    return qdsl.parse(MODEL.format(sense=sense) + more, {"dist": dist})


def optimum(model, answers):
    return min(model.sign * verdict.objective for verdict in map(model.judge, answers) if verdict.feasible)


def every_answer():
    for successors, ranks in itertools.product(itertools.permutations(CITIES), itertools.permutations((1, 2, 3))):
        yield [*(int(successors[i] == j) for i in CITIES for j in CITIES), *ranks]


@pytest.mark.parametrize("sense", ["minimize", "maximize -"])
@pytest.mark.parametrize("diagonal", [0, 25, 45, 9999])
@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_is_kept(diagonal, seed, sense):
    simpler = reformulate(model := looping(diagonal, seed, sense))
    assert is_tour(simpler) == (diagonal > 0) or diagonal in (25, 45)
    if is_tour(simpler):
        assert optimum(model, restored_answers(simpler)) == optimum(model, every_answer())
        assert "4 arcs are closed" in simpler.changes[0]


@pytest.mark.parametrize(
    "more", ["constraint stays: x[1, 1] + x[2, 2] >= 1", "prefer stays: x[1, 1] == 1 weight 20000"]
)
def test_a_loop_that_is_needed_or_pays_stays(more):
    assert not is_tour(reformulate(looping(9999, more=more)))


def test_other_dear_legs_are_closed_too():
    rng, size = random.Random(0), 12
    dist = [[9999 if i == j or rng.random() < 0.4 else rng.randint(1, 20) for j in range(size)] for i in range(size)]
    text = MODEL.format(sense="minimize").replace("1..3", "1..11").replace("3 * x[i, j] <= 2", "11 * x[i, j] <= 10")
    simpler = reformulate(qdsl.parse(text, {"dist": dist}))
    assert simpler.changes[0].startswith(f"{sum(row.count(9999) for row in dist)} arcs are closed")


def test_a_start_with_a_loop_is_refused():
    start = {"x": [[0, 1, 0, 0], [0, 0, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1]], "u": [1, 2, 3]}
    with pytest.raises(qdsl.QdslError, match="--no-reduce"):
        qdsl.solve(looping(9999), start=start)
