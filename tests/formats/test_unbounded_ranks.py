"""Integers with no bound, in LP files, that stand only in differences."""

import itertools
import random

import pytest

import qdsl
from tests.formats.test_lp import feasible


def loaded(folder, text):
    (folder / "a.lp").write_text(text)
    return qdsl.load(folder / "a.lp")


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_keep_the_optimum(tmp_path, seed):
    rng = random.Random(seed)
    rows = [(sign, rng.choice([1, 2]), rng.randint(-3, 3), rng.randint(-3, 3)) for sign in (1, -1)]
    costs = rng.randint(0, 2), rng.randint(0, 2), rng.randint(-3, 3)
    text = "Minimize\n {} u + {} v {:+} x\nSubject To\n".format(*costs)
    text += "".join(f" {sign * k:+} u {-sign * k:+} v {m:+} x <= {side}\n" for sign, k, m, side in rows)
    model = loaded(tmp_path, text + "Binary\n x\nGeneral\n u v\nEnd")
    values = [
        costs[0] * u + costs[1] * v + costs[2] * x
        for u, v, x in itertools.product(range(30), range(30), (0, 1))
        if all(sign * k * (u - v) + m * x <= side for sign, k, m, side in rows)
    ]
    assert min(feasible(model).values(), default=None) == min(values, default=None)


def test_an_objective_without_end_is_still_refused(tmp_path):
    with pytest.raises(qdsl.QdslError, match="unbounded above"):
        loaded(tmp_path, "Maximize\n u\nSubject To\n u - v <= 3\nGeneral\n u v\nEnd")


@pytest.mark.parametrize(
    "bounds", ["", "Bounds\n u_1 free\n u_2 free\n u_3 free\n", "Bounds\n u_1 >= 1\n u_2 >= 1\n u_3 >= 1\n"]
)
def test_such_ranks_make_a_tour(tmp_path, bounds):
    cities = range(4)
    cost = {(i, j): (7 * i + 3 * j * j) % 11 + 1 for i, j in itertools.permutations(cities, 2)}
    rows = [" + ".join(f"x_{i}_{j}" for i, j in cost if (i, j)[end] == c) + " = 1" for c in cities for end in (0, 1)]
    rows += [f"u_{i} - u_{j} + 4 x_{i}_{j} <= 3" for i, j in cost if i and j]
    lines = ["Minimize", " + ".join(f"{c} x_{i}_{j}" for (i, j), c in cost.items()), "Subject To", *rows, bounds]
    lines += ["Binary", *(f"x_{i}_{j}" for i, j in cost), "General", "u_0 u_1 u_2 u_3", "End"]
    result = qdsl.solve(loaded(tmp_path, "\n".join(lines)), backend="subspace")
    tours = ((0, *order, 0) for order in itertools.permutations(cities[1:]))
    assert result.objective == min(sum(map(cost.get, itertools.pairwise(tour))) for tour in tours)
    assert result.to_dict()["qubits"] <= 9
