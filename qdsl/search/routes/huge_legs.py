"""Legs such as 99999 or 1e308, brought within reach of floats. The model still judges a route by their true values."""

import math

import numpy as np

LARGEST_COST = 1e100  # its square is finite, as a spread needs


def shrink_huge_legs(legs: np.ndarray, step_span: float) -> float:
    """Narrow, in place, each gap between costs that no route of the cheaper legs could bridge.

    A leg above such a gap stays dearer than any route below it, and keeps its distance from the legs near it.
    Returns the least cost of a huge leg, which is infinite if there is none.
    """
    most_legs = 2 * len(legs)
    values = np.sort(legs, axis=None)
    below = float(step_span - min(0, values[0]))
    tiers = _tiers(values, most_legs, below)
    del values
    least, top = math.inf, tiers[0][1] if tiers else 0.0
    for number, (low, high) in enumerate(tiers[1:], 1):
        base = min(low, most_legs * (top + below + sum(last - first for first, last in tiers[number:])))
        if base < low:
            least = min(least, base)
            for row in legs:
                inside = (row >= low) & (row <= high)
                row[inside] = row[inside] - low + base
        top = high - low + base
    return least


def _tiers(values: np.ndarray, most_legs: int, below: float) -> list[tuple[float, float]]:
    """The least and greatest of each run of positive values, which ends where the next is beyond a whole route."""
    tiers: list[tuple[float, float]] = []
    start = int(np.searchsorted(values, 0, side="right"))
    while start < len(values):
        end = start + 1
        while end < (reach := int(np.searchsorted(values, most_legs * (float(values[end - 1]) + below), side="right"))):
            end = reach
        tiers.append((float(values[start]), float(values[end - 1])))
        start = end
    return tiers


def safe_scale(*tables: np.ndarray) -> float:
    """A power of two that brings every cost under LARGEST_COST."""
    largest = max(max(table.max(initial=0), -table.min(initial=0)) for table in tables)
    return 1.0 if largest <= LARGEST_COST else 2.0 ** -math.ceil(math.log2(largest / LARGEST_COST))
