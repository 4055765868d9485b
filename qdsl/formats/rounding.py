"""The rules by which routing benchmarks round their distances."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qdsl._support.errors import QdslError, suggest

Rounding = Callable[[np.ndarray], np.ndarray]


def nearest(distances: np.ndarray) -> np.ndarray:
    return np.floor(distances + 0.5)


def dimacs(distances: np.ndarray) -> np.ndarray:
    """Cut off after one decimal, as in the DIMACS challenge. The margin keeps 0.3 from becoming 0.2."""
    return np.floor(10 * distances + 1e-9) / 10


def unrounded(distances: np.ndarray) -> np.ndarray:
    return distances


ROUNDINGS: dict[str, Rounding] = {"nearest": nearest, "dimacs": dimacs, "none": unrounded}


def named(name: Any) -> Rounding:
    if not isinstance(name, str) or name not in ROUNDINGS:
        raise QdslError(f"there is no rounding named `{str(name)[:40]}`", suggest(str(name), ROUNDINGS))
    return ROUNDINGS[name]
