"""The bundled models against their brute-forced answers."""

import itertools

import numpy as np
import pytest

import qdsl

# The optimum, and the share of the feasible answers that reach it.
ANSWERS = {
    "tsp": (33, 1 / 6),
    "tsp_binary": (33, 4 / 24),
    "vertex_cover": (3, 2 / 17),
    "independent_set": (3, 2 / 17),
    "max_cut": (15, 4 / 64),
    "depots": (26, 1 / 42),
    "cvrp": (3.838552599191984, 14 / 192),
    "urban_delivery": (16, 1 / 362),
    "van_loading": (22, 1 / 34),
    "fair_loads": (9, 12 / 486),
    "stock": (3, 1 / 74),
    "shifts": (12, 1 / 30),
    "portfolio": (113, 1 / 78838),
    "job_shop": (4, 4 / 24),
    "tsp_arcs": (32, 1 / 24),
    "fleet": (32, 1 / 12),
    "time_windows": (34, 2 / 7),
    "mixed_fleet": (87, 1 / 2),
    "pickup_delivery": (35, 1 / 7),
    "prizes": (15, 3 / 25),
    "fair_shifts": (20, 1 / 60),
    "ordered_path": (33, 1 / 2),
    "deliveries": (33, 1 / 16),
    "limited_range": (30, 1 / 5),
    "multi_depot": (36, 2 / 8),
    "prize_collecting": (27, 1 / 40),
    "rich_routes": (32, 2 / 24),
    "facility": (32, 1 / 24),
    "colouring": (35, 12 / 72),
    "partition": (13, 6 / 90),
    "knapsack": None,
    "courier": None,
    "stops": None,
}


def best_and_share(objectives, choose):
    return float(choose(objectives)), objectives.count(choose(objectives)) / len(objectives)


def knapsack(data):
    loads = (load for load in itertools.product((0, 1), repeat=10) if np.dot(load, data["weight"]) <= data["capacity"])
    return best_and_share([np.dot(load, data["value"]) for load in loads], max)


def courier(data):
    def length(order, matrix):
        return sum(data[matrix][a][b] for a, b in itertools.pairwise((0, *order, 0)))

    orders = [
        o for o in itertools.permutations(range(1, 5)) if all(o.index(a) < o.index(b) for a, b in data["parcels"])
    ]
    return best_and_share([length(order, "minutes") for order in orders if length(order, "km") <= data["range"]], min)


def stops(data):
    north, east = np.radians(np.array(list(data["lat_lon"].values()), dtype=float)).T
    points = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]).T
    km = 6371.0088 * np.arccos((points @ points.T).clip(-1, 1))
    orders = itertools.permutations(range(1, 5))
    return best_and_share([round(sum(km[leg] for leg in itertools.pairwise((0, *o, 0))), 6) for o in orders], min)


BRUTE_FORCE = {"stops": stops, "knapsack": knapsack, "courier": courier}


def test_every_example_is_listed(models):
    assert {path.stem for path in models.glob("*.qmod")} == set(ANSWERS)


def test_the_portfolio_has_its_known_optimum(models):
    """Solving it takes too long for a test: benchmarks/general_models.py does that."""
    exact = qdsl.compile(qdsl.load(models / "portfolio.qmod"), depth=1).evaluate(qdsl.Angles([0], [0]))
    assert (exact.optimum, exact.p_optimal_uniform) == pytest.approx(ANSWERS["portfolio"])


@pytest.mark.parametrize("name", [name for name in ANSWERS if name != "portfolio"])
def test_default_options_reach_the_optimum_and_beat_guessing(models, name):
    result = qdsl.solve(qdsl.load(models / f"{name}.qmod"))
    optimum, uniform = ANSWERS[name] or BRUTE_FORCE[name](result.model.data)
    assert (result.objective, result.exact.optimum) == pytest.approx((optimum, optimum))
    assert result.exact.p_optimal_uniform == pytest.approx(uniform)
    assert result.exact.p_optimal > uniform


def test_every_sample_of_the_textbook_tour_is_a_tour(models):
    assert qdsl.solve(qdsl.load(models / "tsp_binary.qmod"), backend="aer", depth=1).feasible_share == 1
