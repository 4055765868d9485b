"""Which qubits of a line have to pass each other, so that every coupled pair is side by side at some time."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from qdsl.compiler.circuits.dense.orders import find_orders
from qdsl.model.polynomial import Monomial

Block = tuple[int, ...]  # a register's qubits, which are side by side before and after


@dataclass(frozen=True)
class Crossings:
    start: tuple[int, ...]  # the qubit at each place
    rounds: Sequence[Sequence[int]]  # in each, the places whose qubit trades with the one before it

    def backwards(self) -> "Crossings":
        order = list(self.start)
        for places in self.rounds:
            cross(order, places)
        return Crossings(tuple(order), self.rounds[::-1])

    def meetings(self, pairs: Collection[Monomial]) -> list[dict[int, Monomial]]:
        """At the start and after each round: the pairs that meet for the first time, by their second place."""
        order, waiting, meetings = list(self.start), set(pairs), []
        for places in [(), *self.rounds]:
            cross(order, places)
            beside = {place: _pair(order[place - 1], order[place]) for place in range(1, len(order))}
            meetings.append({place: pair for place, pair in beside.items() if pair in waiting})
            waiting.difference_update(meetings[-1].values())
        return meetings


def cross(order: list[int], places: Sequence[int]) -> None:
    for place in places:
        order[place - 1], order[place] = order[place], order[place - 1]


def plan_crossings(blocks: Sequence[Block], pairs: Collection[Monomial], seed: int) -> Crossings:
    block_of = {qubit: number for number, block in enumerate(blocks) for qubit in block}
    coupled = np.zeros((len(blocks), len(blocks)), dtype=bool)
    for a, b in pairs:
        coupled[block_of[a], block_of[b]] = coupled[block_of[b], block_of[a]] = True
    before, after = find_orders(coupled, np.array([len(block) for block in blocks]), seed)
    start = [qubit for number in before for qubit in blocks[number]]
    end = [qubit for number in after for qubit in blocks[number][:: -1 if coupled[number, number] else 1]]
    bound = {qubit for block in blocks if len(block) > 1 for qubit in block}
    ways = [_trimmed(_odd_even(start, end, first), pairs, bound).backwards() for first in (0, 1)]
    return min((_trimmed(way, pairs, bound).backwards() for way in ways), key=lambda way: sum(map(len, way.rounds)))


def _odd_even(start: Sequence[int], end: Sequence[int], first: int) -> Crossings:
    goal = {qubit: place for place, qubit in enumerate(end)}
    ranks, done, rounds = [goal[qubit] for qubit in start], list(range(len(start))), []
    for sweep in count(first):
        if ranks == done:
            break
        rounds.append([place for place in range(1 + sweep % 2, len(ranks), 2) if ranks[place - 1] > ranks[place]])
        cross(ranks, rounds[-1])
    return Crossings(tuple(start), rounds)


def _trimmed(crossings: Crossings, pairs: Collection[Monomial], bound: Collection[int]) -> Crossings:
    """Without the last crossings, which no meeting waits for. The `bound` qubits still end where they did."""
    needed = {place for place, qubit in enumerate(crossings.backwards().start) if qubit in bound}
    rounds = []
    for places, met in zip(crossings.rounds[::-1], crossings.meetings(pairs)[:0:-1], strict=True):
        needed.update(met, (place - 1 for place in met))
        if kept := [place for place in places if place in needed or place - 1 in needed]:
            needed.update(kept, (place - 1 for place in kept))
            rounds.append(kept)
    return Crossings(crossings.start, rounds[::-1])


def _pair(a: int, b: int) -> Monomial:
    return (a, b) if a < b else (b, a)
