"""The problems that the benchmarks share."""

from pathlib import Path

import numpy as np

MODELS = Path(__file__).parent.parent / "models"


def model_text(name: str) -> str:
    return (MODELS / f"{name}.qmod").read_text(encoding="utf-8")


def random_distances(cities: int, seed: int = 0) -> np.ndarray:
    """One-way distances from 1 to 99, with a zero diagonal."""
    dist = np.random.default_rng(seed).integers(1, 100, (cities, cities))
    np.fill_diagonal(dist, 0)
    return dist
