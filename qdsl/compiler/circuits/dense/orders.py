"""Simulated annealing of an order of the registers in which few have to pass each other."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from qdsl._support.compiled import kernel, part
from qdsl.compiler.circuits.annealing import accepts, below, new_random

STEPS_A_BLOCK = 600
MOST_WORK = 1e8  # steps times the square of the blocks
MOST_BLOCKS_UNCOMPILED = 12
STEPS_A_BLOCK_UNCOMPILED = 40


def find_orders(coupled: np.ndarray, sizes: np.ndarray, seed: int) -> tuple[Sequence[int], Sequence[int]]:
    """Two orders of the blocks, in which every coupled pair stands one way and then the other."""
    count = len(sizes)
    if all(coupled[pair] for pair in combinations(range(count), 2)):
        return range(count), range(count)[::-1]
    before, after, trial = np.arange(count), np.arange(count), np.arange(count)
    temperature, random = 0.12 * count * sizes.mean() ** 2, new_random(seed)
    if count <= MOST_BLOCKS_UNCOMPILED:
        steps = min(count**2, STEPS_A_BLOCK_UNCOMPILED) * count
        _anneal.plain(coupled, sizes, before, after, trial, steps, temperature, random)
    else:
        steps = int(min(STEPS_A_BLOCK * count, MOST_WORK / count**2))
        _anneal(coupled, sizes, before, after, trial, steps, temperature, random)
    return before.tolist(), after.tolist()


@kernel(fastmath=False, allocates=False)
def _anneal(
    coupled: np.ndarray,
    sizes: np.ndarray,
    best: np.ndarray,
    after: np.ndarray,
    order: np.ndarray,
    steps: int,
    temperature: float,
    random: np.ndarray,
) -> None:
    cost = least = _pass_partners(coupled, sizes, order, after)
    cooling = (0.2 / temperature) ** (1 / steps)
    for _ in range(steps):
        temperature *= cooling
        source, destination = below(random, len(order)), below(random, len(order))
        _move(order, source, destination)
        trial = _pass_partners(coupled, sizes, order, after)
        if not accepts(random, float(trial - cost), temperature):
            _move(order, destination, source)
        elif (cost := trial) < least:
            least = cost
            for place in range(len(order)):
                best[place] = order[place]
    _pass_partners(coupled, sizes, best, after)


@part(fastmath=False)
def _pass_partners(coupled: np.ndarray, sizes: np.ndarray, before: np.ndarray, after: np.ndarray) -> int:
    """From the right, each block moves just past its last partner. Fills `after`, and counts the qubits' crossings."""
    crossings = 0
    for first in range(len(before) - 1, -1, -1):
        block, last = before[first], len(before) - 1
        while last > first and not coupled[block, after[last]]:
            last -= 1
        for place in range(first, last):
            after[place] = after[place + 1]
            crossings += sizes[block] * sizes[after[place]]
        after[last] = block
    return crossings


@part(fastmath=False)
def _move(order: np.ndarray, source: int, destination: int) -> None:
    block, step = order[source], 1 if source < destination else -1
    for place in range(source, destination, step):
        order[place] = order[place + step]
    order[destination] = block
