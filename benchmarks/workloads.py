"""The problems that the benchmarks share."""

import os
from pathlib import Path

import numpy as np

import qdsl

MODELS = Path(__file__).parent.parent / "models"
# Published instances are no part of the project: docs/measurements.md says where to get them.
PUBLIC_DATA = Path(os.environ.get("BENCH_DATA") or MODELS.parent.parent / "shared" / "data")


def model_text(name: str) -> str:
    return (MODELS / f"{name}.qmod").read_text(encoding="utf-8")


def random_distances(cities: int, seed: int = 0) -> np.ndarray:
    """One-way distances from 1 to 99, with a zero diagonal."""
    dist = np.random.default_rng(seed).integers(1, 100, (cities, cities))
    np.fill_diagonal(dist, 0)
    return dist


def random_tour(cities: int, seed: int, name: str = "tsp") -> qdsl.Model:
    return qdsl.parse(model_text(name), {"dist": random_distances(cities, seed)})


def random_deliveries(customers: int, seed: int) -> qdsl.Model:
    """Points in the unit square, demands from 1 to 4 and a capacity of 7."""
    random = np.random.default_rng(seed)
    data = {
        "coords": random.random((customers + 1, 2)),
        "demand": [0, *random.integers(1, 5, customers)],
        "capacity": 7,
    }
    return qdsl.parse(model_text("cvrp"), data)


def trained(model: qdsl.Model, **options: object):
    """The noise-free figures of a model's circuit after training."""
    program = qdsl.compile(model, **options)
    return program.evaluate(program.train())
