"""Simulated annealing of a long, cheap self-avoiding path, by backbite moves.

The path's end grows, shrinks, or joins the path and so breaks it at another place. A reward for each qubit rises until
the path is often at its full length.
"""

from math import inf

import numpy as np

from qdsl._support.compiled import kernel, part
from qdsl.compiler.circuits.annealing import accepts, below, new_random, uniform

RESTARTS, MOST_RESTARTS = 8, 24
FLATTENING = 0.8
SHARE_AT_FULL_LENGTH = 0.1


def anneal_path(
    neighbours: np.ndarray, couplers: np.ndarray, own: np.ndarray, length: int, steps: int, seed: int
) -> np.ndarray:
    """The cheapest path that was seen, or an empty one. Costs are about 1 a qubit. `neighbours` is padded with -1."""
    degrees, random = (neighbours >= 0).sum(axis=1), new_random(seed)
    linked, best, least = np.flatnonzero(degrees), np.zeros(0, np.int64), inf
    for restart in range(MOST_RESTARTS):
        if restart >= RESTARTS:
            if least < inf:
                break
            couplers, own = couplers**FLATTENING, own**FLATTENING  # so long a path has to take bad couplers too
        path, places = np.full(length, linked[below(random, len(linked))]), np.full(len(own), -1)
        found = np.empty_like(path)
        cost = _anneal(neighbours, degrees, couplers, own, path, places, found, steps, random)
        if cost < least:
            best, least = found, cost
    return best


@kernel(fastmath=False, allocates=False)
def _anneal(
    neighbours: np.ndarray,
    degrees: np.ndarray,
    couplers: np.ndarray,
    own: np.ndarray,
    path: np.ndarray,
    places: np.ndarray,
    best: np.ndarray,
    steps: int,
    random: np.ndarray,
) -> float:
    places[path[0]], size, cost, least = 0, 1, own[path[0]], inf
    reward, temperature, cooling = 1.0, 1.5, 0.1 ** (1 / steps)
    for _ in range(steps):
        temperature *= cooling
        reward += temperature * 3e-4 * (SHARE_AT_FULL_LENGTH - (size == len(path)))
        if uniform(random) < 0.03:
            _reverse(path, places, 0, size)
        end = path[size - 1]
        other = neighbours[end, below(random, degrees[end])]
        if places[other] < 0:
            change = couplers[end, other] + own[other]
            if size < len(path) and accepts(random, change - reward, temperature):
                path[size], places[other] = other, size
                size, cost = size + 1, cost + change
        elif places[other] == size - 2:
            change = couplers[end, other] + own[end]
            if accepts(random, reward - change, temperature):
                places[end], size, cost = -1, size - 1, cost - change
        else:
            change = couplers[end, other] - couplers[other, path[places[other] + 1]]
            if accepts(random, change, temperature):
                _reverse(path, places, places[other] + 1, size)
                cost += change
        if size == len(path) and cost < least - 1e-9:
            least = cost
            for place in range(size):
                best[place] = path[place]
    return least


@part(fastmath=False)
def _reverse(path: np.ndarray, places: np.ndarray, first: int, end: int) -> None:
    for offset in range((end - first) // 2):
        left, right = first + offset, end - 1 - offset
        path[left], path[right] = path[right], path[left]
        places[path[left]], places[path[right]] = left, right
