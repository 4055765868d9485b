"""Closed and huge legs, and a fleet of any size."""

import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest

import qdsl
from qdsl.model.storage import dump_model, load_model

TOUR = "param dist\nvar trip: tour(0..len(dist)-1)\nminimize length(trip, dist)"


@pytest.mark.parametrize(("closed", "decompose"), [(math.inf, "off"), (None, "on"), (np.float32("inf"), "on")])
def test_a_closed_leg_is_never_driven(closed, decompose):
    dist = np.random.default_rng(1).integers(10, 99, (5, 5)).tolist()
    shut = {(0, 1), (2, 3), (4, 0), (1, 1)}
    tours = (list(itertools.pairwise((0, *order, 0))) for order in itertools.permutations(range(1, 5)))
    best = min(sum(dist[a][b] for a, b in legs) for legs in tours if shut.isdisjoint(legs))
    for a, b in shut:
        dist[a][b] = closed
    model = qdsl.parse(TOUR, {"dist": dist})
    assert not model.judge([[0, 1, 2, 4, 3]]).feasible
    assert qdsl.solve(model, decompose=decompose).objective == best


SHUT = [[0, math.inf, 5], [1, 0, 7], [2, 3, 0]]


@pytest.mark.parametrize(
    "dist",
    [
        np.array(SHUT),
        pd.DataFrame(SHUT),
        {a: dict(enumerate(row)) for a, row in enumerate(SHUT)},
        {(a, b): entry for a, row in enumerate(SHUT) for b, entry in enumerate(row)},
    ],
)
def test_the_judge_and_a_stored_model_know_closed_legs(dist):
    model = qdsl.parse("param dist\nvar trip: tour(0..2)\nminimize length(trip, dist)", {"dist": dist})
    for each in (model, load_model(json.loads(json.dumps(dump_model(model))), "stored")):
        assert each.judge([[0, 1, 2]]).broken == ("closed legs",)
        assert (each.judge([[0, 2, 1]]).objective, each.judge([[0, 2, 1]]).feasible) == (9, True)


@pytest.mark.parametrize("markers", [[99999], [2**63 - 1], [1e308], [math.inf], [99999, 2**63 - 1, 1e308, None]])
def test_huge_legs_do_not_spoil_a_decomposition(markers):
    random = np.random.default_rng(2)
    dist = random.integers(10, 99, (9, 9)).tolist()
    shut = {(a, b) for a, b in np.argwhere(random.random((9, 9)) < 0.3).tolist()}
    tours = (list(itertools.pairwise((0, *order, 0))) for order in itertools.permutations(range(1, 9)))
    best = min(sum(dist[a][b] for a, b in legs) for legs in tours if shut.isdisjoint(legs))
    for (a, b), marker in zip(sorted(shut), itertools.cycle(markers)):
        dist[a][b] = marker
    model = qdsl.parse(TOUR, {"dist": dist})
    assert qdsl.solve(model, decompose="on", workers=1).objective == best


def test_a_huge_leg_that_must_be_driven_keeps_its_value():
    dist = [[2**63 - 1 if b == 4 else abs(a - b) for b in range(9)] for a in range(9)]
    # Entering 4 costs the same from anywhere, so the route comes from an end of the line.
    assert qdsl.solve(qdsl.parse(TOUR, {"dist": dist}), decompose="on", workers=1).objective == 2**63 - 1 + 12


def test_a_route_is_found_where_every_long_leg_is_closed():
    points = np.random.default_rng(1).random((100, 2))
    dist = np.hypot(*(points[:, None] - points).T)
    model = qdsl.parse(TOUR, {"dist": np.where(dist > 0.25, np.inf, dist)})
    trip = qdsl.solve(model, workers=1, refine=300).solution["trip"]
    assert dist[trip, np.roll(trip, -1)].max() <= 0.25


def test_a_closed_leg_is_no_number():
    with pytest.raises(qdsl.QdslError, match="closed leg"):
        qdsl.parse("param d\nvar x: binary\nminimize d[0, 1] * x", {"d": [[0, None], [1, 0]]})


def test_every_customer_may_get_a_trip(cli, tmp_path):
    dist = [[0 if a == b else 100 if a and b else 10 for a in range(20)] for b in range(20)]
    (tmp_path / "star.json").write_text(str({"dist": dist, "demand": [0] + [1] * 19, "capacity": 50}).replace("'", '"'))
    cli("new", "cvrp")
    assert cli("solve", "cvrp.qmod", "--data", "star.json", "--workers", 1, "--json").json["objective"] == 19 * 20
