"""The routers' simulated annealing. Effort is counted in steps, never in seconds, so a seed gives one result."""

from math import log

import numpy as np

from qdsl._support.compiled import inlined


def new_random(seed: int) -> np.ndarray:
    """A linear congruential generator's state. It draws the same numbers compiled as in Python."""
    return np.random.SeedSequence(seed).generate_state(1).astype(np.int64)


@inlined(fastmath=False)
def uniform(random: np.ndarray) -> float:
    """Strictly between 0 and 1."""
    random[0] = (random[0] * 1664525 + 1013904223) & 0xFFFFFFFF
    return (random[0] + 0.5) * 2.0**-32


@inlined(fastmath=False)
def below(random: np.ndarray, count: int) -> int:
    return int(uniform(random) * count)


@inlined(fastmath=False)
def accepts(random: np.ndarray, rise: float, temperature: float) -> bool:
    """Metropolis's rule. Most rises are far too great, and need no logarithm."""
    return rise <= 0 or (rise < 10 * temperature and rise < -temperature * log(uniform(random)))
