"""A resource, such as time or length, that accumulates along a route, and bound propagation on it."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf

from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly

Bounds = list[list[float]]  # by step and member; whole numbers, or infinite


@dataclass(frozen=True)
class ResourceStep:
    """Each polynomial is 0 or 1. The served steps come first, and those of a trip follow one another."""

    at: tuple[Poly, ...]  # by member; exactly one is 1
    home: tuple[Poly, ...]  # by the depot that its trip belongs to; exactly one is 1
    served: Poly
    starts: Poly
    ends: Poly


@dataclass(frozen=True)
class Resource:
    """In whole units. The sum at a stop is that at the one before plus the leg, and no less than the stop's opening."""

    steps: Sequence[ResourceStep]
    unit: Number
    legs: Sequence[Sequence[Sequence[int]]]  # by home, origin and destination
    first: Sequence[Sequence[int]]  # by home and member: the sum where a trip starts with it
    opens: Sequence[float]
    closes: Sequence[float]
    last_by: Sequence[Sequence[float]]  # by home and member: the most that the sum may be where a trip ends with it
    is_one_trip: bool
    required: frozenset[int] = frozenset()  # members that must be served; only for a resource with no negative leg

    @cached_property
    def members(self) -> range:
        return range(len(self.opens))

    @cached_property
    def shortest(self) -> list[list[int]]:
        return [list(map(min, zip(*rows, strict=True))) for rows in zip(*self.legs, strict=True)]

    @cached_property
    def longest(self) -> list[list[int]]:
        return [list(map(max, zip(*rows, strict=True))) for rows in zip(*self.legs, strict=True)]

    def places(self, step: int) -> list[int]:
        """The members that the encoding can put at the step."""
        return [member for member, bit in enumerate(self.steps[step].at) if bit]


class ResourceBounds:
    """Time-window tightening: a forward pass for the earliest sums, and a backward pass for the latest.

    They hold on every route that keeps all deadlines. Members are at their positions.
    """

    def __init__(self, resource: Resource) -> None:
        self._resource = resource
        self._due = self._latest_useful()
        self.earliest = self._earliest(self._out_of_turn())
        self.open_places = [[j for j in resource.members if row[j] < inf] for row in self.earliest]

    @cached_property
    def closed_places(self) -> list[tuple[int, int]]:
        """Steps, each with a member that cannot be served there."""
        steps = range(len(self._resource.steps))
        return [(k, j) for k in steps for j in self._resource.places(k) if self.earliest[k][j] == inf]

    @cached_property
    def closed_arcs(self) -> set[tuple[int, int]]:
        """Those that the closed places rule out anyway are not among them."""
        resource, possible, useful = self._resource, set(), set()
        for k in range(len(resource.steps)):
            for i, j, soonest in self.ways_into(k):
                possible.add((i, j))
                if soonest <= self._due[k][j]:
                    useful.add((i, j))
        return possible - useful

    @cached_property
    def may_be_late(self) -> list[bool]:
        """For each step, whether a route that avoids all that is closed can miss its first deadline there."""
        resource, verdicts = self._resource, []
        before: dict[int, float] = {}
        for step, places in zip(resource.steps, self.open_places, strict=True):
            latest = {j: self._latest_at(step, j, before) for j in places}
            by_end = {j: min(row[j] for row in resource.last_by) if step.ends else inf for j in places}
            verdicts.append(any(latest[j] > min(resource.closes[j], by_end[j]) for j in places))
            before = {j: min(latest[j], resource.closes[j]) for j in places}
        return verdicts

    def may_wait(self, step: int) -> bool:
        return any(soonest < self._resource.opens[j] for i, j, soonest in self.ways_into(step) if self._is_open(i, j))

    def ways_into(self, step: int) -> Iterator[tuple[int, int, float]]:
        """The arcs between open places, each with the least sum on arrival."""
        for i, j in itertools.product(self.open_places[step - 1], self.open_places[step]) if step else ():
            if i != j:
                yield i, j, self.earliest[step - 1][i] + self._resource.shortest[i][j]

    def _is_open(self, origin: int, destination: int) -> bool:
        return origin != destination and (origin, destination) not in self.closed_arcs

    def _latest_at(self, step: ResourceStep, j: int, before: dict[int, float]) -> float:
        resource = self._resource
        ways = [sum_ + resource.longest[i][j] for i, sum_ in before.items() if self._is_open(i, j)]
        return max([resource.opens[j], *ways, *(row[j] for row in resource.first if step.starts)])

    def _latest_useful(self) -> Bounds:
        """The greatest sum from which the rest of the trip can still keep its deadlines."""
        resource = self._resource
        rows: Bounds = [[] for _ in resource.steps]
        for k in reversed(range(len(resource.steps))):
            following = resource.places(k + 1) if k + 1 < len(rows) else []
            onward = [(j, rows[k + 1][j]) for j in following if rows[k + 1][j] >= resource.opens[j]]
            for i in resource.members:
                # A leg may have more units than a float holds, so none is taken from an infinity.
                ways = [due if due in (inf, -inf) else due - resource.shortest[i][j] for j, due in onward if j != i]
                ways += [last_by[i] for last_by in resource.last_by if resource.steps[k].ends]
                rows[k].append(min(resource.closes[i], max(ways, default=-inf)))
        return rows

    def _earliest(self, barred: set[tuple[int, int]]) -> Bounds:
        """Infinite where the member cannot be served at the step."""
        resource = self._resource
        rows: Bounds = []
        for k, step in enumerate(resource.steps):
            row = [inf] * len(resource.members)
            before = [(i, sum_) for i, sum_ in enumerate(rows[-1] if k else ()) if sum_ < inf]
            for j in resource.places(k):
                ways = [sum_ + resource.shortest[i][j] for i, sum_ in before if i != j]
                ways += [first[j] for first in resource.first if step.starts]
                least = max(resource.opens[j], min(ways, default=inf))
                row[j] = least if least <= self._due[k][j] and (k, j) not in barred else inf
            rows.append(row)
        return rows

    def _out_of_turn(self) -> set[tuple[int, int]]:
        """On one trip, a stop that opens after another has closed comes after it, which takes up steps."""
        resource, barred = self._resource, set()
        together, steps = resource.required if resource.is_one_trip else frozenset(), range(len(resource.steps))
        ready = {
            i: resource.opens[i] + min((leg for j, leg in enumerate(resource.shortest[i]) if j != i), default=0)
            for i in together
        }
        for j in together:
            ahead = sum(ready[j] > resource.closes[i] for i in together - {j})
            behind = sum(ready[i] > resource.closes[j] for i in together - {j})
            barred |= {(k, j) for k in steps if not ahead <= k < len(steps) - behind}
        return barred
