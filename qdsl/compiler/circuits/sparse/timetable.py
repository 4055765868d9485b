"""The order in which a schedule's swaps and couplings run."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from qdsl.compiler.circuits.sparse.chip import Chip
from qdsl.model.polynomial import Monomial


class Step(NamedTuple):
    a: int
    b: int
    couples: bool
    swaps: bool


def timetable(
    chip: Chip, start: Sequence[int], swaps: Sequence[Sequence[int]], couplings: Sequence[Monomial]
) -> list[Step]:
    """A coupling joins a swap of its pair, or else runs where it errs least."""
    held: dict[int, int | None] = dict(zip(start, range(len(start)), strict=True))
    near = [[site for site in row if site >= 0] for row in chip.near.tolist()]
    wanted: set[frozenset[int | None]] = {frozenset(pair) for pair in couplings}
    chosen: dict[frozenset[int | None], tuple[float, int, int, int]] = {}

    def meet(a: int, moment: int) -> None:
        for b in near[a]:
            if (pair := frozenset((held.get(a), held.get(b)))) in wanted:
                chosen[pair] = min(chosen.get(pair, (inf, 0, 0, 0)), (chip.cx[a, b], moment, a, b))

    for site in start:
        meet(site, -1)
    merged = set()
    for moment, (a, b) in enumerate(swaps):
        if (pair := frozenset((held.get(a), held.get(b)))) in wanted:
            wanted.remove(pair)
            del chosen[pair]
            merged.add(moment)
        held[a], held[b] = held.get(b), held.get(a)
        meet(a, moment)
        meet(b, moment)
    timed = [((moment, 0), Step(a, b, moment in merged, True)) for moment, (a, b) in enumerate(swaps)]
    timed += [((moment, 1), Step(a, b, True, False)) for _, moment, a, b in chosen.values()]
    return _by_urgency([step for _, step in sorted(timed)])


def _by_urgency(steps: Sequence[Step]) -> list[Step]:
    """List scheduling. Couplings commute with each other, so those with the longest chain after them go first."""
    after: list[list[int]] = [[] for _ in steps]
    needs = [0] * len(steps)
    last_swap: dict[int, list[int]] = {}
    since: dict[int, list[int]] = {}
    for number, step in enumerate(steps):
        for site in step[:2]:
            for earlier in last_swap.get(site, []) + (since.pop(site, []) if step.swaps else []):
                after[earlier].append(number)
                needs[number] += 1
            if step.swaps:
                last_swap[site] = [number]
            else:
                since.setdefault(site, []).append(number)
    lengths = [3 if step.swaps else 2 for step in steps]
    chain = [0] * len(steps)
    for number in reversed(range(len(steps))):
        chain[number] = lengths[number] + max((chain[later] for later in after[number]), default=0)
    ready, ordered, now = [number for number, count in enumerate(needs) if not count], [], 0
    free: dict[int, int] = {}
    while ready:
        waiting = []
        for number in sorted(ready, key=lambda number: -chain[number]):
            a, b = steps[number][:2]
            if max(free.get(a, 0), free.get(b, 0)) > now:
                waiting.append(number)
                continue
            free[a] = free[b] = now + lengths[number]
            ordered.append(steps[number])
            for later in after[number]:
                needs[later] -= 1
                if not needs[later]:
                    waiting.append(later)
        ready, now = waiting, now + 1
    return ordered
