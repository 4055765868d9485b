"""Random draws in compiled code, by SplitMix64. NumPy's generators would bring reference counting into the loops."""

from typing import Protocol

import numpy as np

from qdsl._support.compiled import inlined


class Seeded(Protocol):
    @property
    def counts(self) -> np.ndarray:
        """One record, whose field `random` is the generator's state."""


@inlined
def uniform(state: Seeded) -> float:
    counts = state.counts[0]
    counts.random += np.uint64(0x9E3779B97F4A7C15)
    mixed = (counts.random ^ (counts.random >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def below(state: Seeded, count: int) -> int:
    return int(uniform(state) * count)


@inlined
def measure(state: Seeded, chances: np.ndarray, outcomes: int, samples: np.ndarray) -> None:
    """Inverse transform sampling from the first so many chances, which become their running sums."""
    total = np.float32(0)
    for at in range(outcomes):
        total += chances[at]
        chances[at] = total
    for shot in range(len(samples)):
        luck, low, span = uniform(state) * total, 0, outcomes
        while span > 1:
            half = span >> 1
            low, span = low + half * (chances[low + half - 1] <= luck), span - half
        samples[shot] = low
