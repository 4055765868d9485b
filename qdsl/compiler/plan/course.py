"""The numbers of a running sum along a route, and the bounds on it that presolve can prove."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf

from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly

Bounds = list[list[float]]  # by step and member; whole numbers, or infinite


@dataclass(frozen=True)
class Step:
    """Each polynomial is 0 or 1. The served steps come first, and those of a trip follow one another."""

    at: tuple[Poly, ...]  # by member; exactly one is 1
    home: tuple[Poly, ...]  # by the depot that its trip belongs to; exactly one is 1
    served: Poly
    starts: Poly
    ends: Poly


@dataclass(frozen=True)
class Course:
    """In whole units. The sum at a stop is that at the one before plus the leg, and no less than the stop's opening."""

    steps: Sequence[Step]
    unit: Number
    legs: Sequence[Sequence[Sequence[int]]]  # by home, origin and destination
    first: Sequence[Sequence[int]]  # by home and member: the sum where a trip starts with it
    opens: Sequence[float]
    closes: Sequence[float]
    last_by: Sequence[Sequence[float]]  # by home and member: the most that the sum may be where a trip ends with it
    is_one_trip: bool
    required: frozenset[int] = frozenset()  # members that must be served; only for a course with no negative leg

    @cached_property
    def members(self) -> range:
        return range(len(self.opens))

    @cached_property
    def shortest(self) -> list[list[int]]:
        return [list(map(min, zip(*rows, strict=True))) for rows in zip(*self.legs, strict=True)]

    @cached_property
    def longest(self) -> list[list[int]]:
        return [list(map(max, zip(*rows, strict=True))) for rows in zip(*self.legs, strict=True)]

    def cells(self, step: int) -> list[int]:
        """The members that the encoding can put at the step."""
        return [member for member, bit in enumerate(self.steps[step].at) if bit]


class Slack:
    """What holds on every route that keeps all deadlines. Members are at their positions."""

    def __init__(self, course: Course) -> None:
        self._course = course
        self._due = self._latest_useful()
        self.earliest = self._earliest(self._out_of_turn())
        self.open_cells = [[j for j in course.members if row[j] < inf] for row in self.earliest]

    @cached_property
    def closed_cells(self) -> list[tuple[int, int]]:
        """Steps, each with a member that cannot be served there."""
        steps = range(len(self._course.steps))
        return [(k, j) for k in steps for j in self._course.cells(k) if self.earliest[k][j] == inf]

    @cached_property
    def closed_arcs(self) -> set[tuple[int, int]]:
        """Those that the closed cells rule out anyway are not among them."""
        course, possible, useful = self._course, set(), set()
        for k in range(len(course.steps)):
            for i, j, soonest in self.ways_into(k):
                possible.add((i, j))
                if soonest <= self._due[k][j]:
                    useful.add((i, j))
        return possible - useful

    @cached_property
    def may_be_late(self) -> list[bool]:
        """For each step, whether a route that avoids all that is closed can miss its first deadline there."""
        course, verdicts = self._course, []
        before: dict[int, float] = {}
        for step, cells in zip(course.steps, self.open_cells, strict=True):
            latest = {j: self._latest_at(step, j, before) for j in cells}
            by_end = {j: min(row[j] for row in course.last_by) if step.ends else inf for j in cells}
            verdicts.append(any(latest[j] > min(course.closes[j], by_end[j]) for j in cells))
            before = {j: min(latest[j], course.closes[j]) for j in cells}
        return verdicts

    def may_wait(self, step: int) -> bool:
        return any(soonest < self._course.opens[j] for i, j, soonest in self.ways_into(step) if self._is_open(i, j))

    def ways_into(self, step: int) -> Iterator[tuple[int, int, float]]:
        """The arcs between open cells, each with the least sum on arrival."""
        for i, j in itertools.product(self.open_cells[step - 1], self.open_cells[step]) if step else ():
            if i != j:
                yield i, j, self.earliest[step - 1][i] + self._course.shortest[i][j]

    def _is_open(self, origin: int, destination: int) -> bool:
        return origin != destination and (origin, destination) not in self.closed_arcs

    def _latest_at(self, step: Step, j: int, before: dict[int, float]) -> float:
        course = self._course
        ways = [sum_ + course.longest[i][j] for i, sum_ in before.items() if self._is_open(i, j)]
        return max([course.opens[j], *ways, *(row[j] for row in course.first if step.starts)])

    def _latest_useful(self) -> Bounds:
        """The greatest sum from which the rest of the trip can still keep its deadlines."""
        course = self._course
        rows: Bounds = [[] for _ in course.steps]
        for k in reversed(range(len(course.steps))):
            following = course.cells(k + 1) if k + 1 < len(rows) else []
            onward = [(j, rows[k + 1][j]) for j in following if rows[k + 1][j] >= course.opens[j]]
            for i in course.members:
                # A leg may have more units than a float holds, so none is taken from an infinity.
                ways = [due if due in (inf, -inf) else due - course.shortest[i][j] for j, due in onward if j != i]
                ways += [last_by[i] for last_by in course.last_by if course.steps[k].ends]
                rows[k].append(min(course.closes[i], max(ways, default=-inf)))
        return rows

    def _earliest(self, barred: set[tuple[int, int]]) -> Bounds:
        """Infinite where the member cannot be served at the step."""
        course = self._course
        rows: Bounds = []
        for k, step in enumerate(course.steps):
            row = [inf] * len(course.members)
            before = [(i, sum_) for i, sum_ in enumerate(rows[-1] if k else ()) if sum_ < inf]
            for j in course.cells(k):
                ways = [sum_ + course.shortest[i][j] for i, sum_ in before if i != j]
                ways += [first[j] for first in course.first if step.starts]
                least = max(course.opens[j], min(ways, default=inf))
                row[j] = least if least <= self._due[k][j] and (k, j) not in barred else inf
            rows.append(row)
        return rows

    def _out_of_turn(self) -> set[tuple[int, int]]:
        """On one trip, a stop that opens after another has closed comes after it, which takes up steps."""
        course, barred = self._course, set()
        together, steps = course.required if course.is_one_trip else frozenset(), range(len(course.steps))
        ready = {
            i: course.opens[i] + min((leg for j, leg in enumerate(course.shortest[i]) if j != i), default=0)
            for i in together
        }
        for j in together:
            ahead = sum(ready[j] > course.closes[i] for i in together - {j})
            behind = sum(ready[i] > course.closes[j] for i in together - {j})
            barred |= {(k, j) for k in steps if not ahead <= k < len(steps) - behind}
        return barred
