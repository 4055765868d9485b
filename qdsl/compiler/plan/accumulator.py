"""Accumulator synthesis: from a resource to the operations of the register, a `Clock`, that sums it."""

import itertools
from collections.abc import Iterator, Sequence
from math import inf
from typing import Any

import numpy as np

from qdsl.compiler.ir.clock import Add, Axis, Check, Clock, Operation, Peak, Raise, Read, Table
from qdsl.compiler.plan.resource import Resource, ResourceBounds
from qdsl.model.polynomial import Poly, linear


class Accumulator:
    """The register holds the sum less `origin`. It is right on a route that avoids what the bounds close."""

    def __init__(self, resource: Resource, flags: Iterator[int]) -> None:
        self.resource, self.bounds, self._flags = resource, ResourceBounds(resource), flags
        self._legs = np.array(resource.legs, dtype=object)
        self._shorten_closed_legs()
        lowest, highest = self._reach()
        has_deadlines = any(self.bounds.may_be_late)
        self.origin = lowest - has_deadlines  # a deadline that is always missed lies below every sum
        self.width = max(1, (highest - self.origin).bit_length())
        self.late = {step: next(flags) for step, may in enumerate(self.bounds.may_be_late) if may}
        self._reads: dict[int, tuple[int, ...]] = {}
        self._peak: tuple[int, ...] = ()

    def sum_at(self, member: int) -> Poly:
        """The register where the member is served, or 0 if it is not."""
        if member not in self._reads:
            self._reads[member] = self._new_digits()
        return _number(self._reads[member])

    def greatest(self) -> Poly:
        """The greatest that the register is at the end of a trip, or 0 without any."""
        self._peak = self._peak or self._new_digits()
        return _number(self._peak)

    def clock(self) -> Clock | None:
        """None if nothing is asked of it."""
        operations = [each for step in range(len(self.resource.steps)) for each in self._operations(step)]
        while operations and isinstance(operations[-1], Add | Raise):
            operations.pop()
        return Clock(self.width, tuple(operations)) if operations else None

    def _operations(self, number: int) -> Iterator[Operation]:
        resource, step = self.resource, self.resource.steps[number]
        if number:
            yield Add(Table((step.home, resource.steps[number - 1].at, step.at), self._legs))
        if self.bounds.may_wait(number):
            floors = self._entries([[resource.opens] * len(resource.first), resource.first])
            yield Raise(Table((_either(step.starts), step.home, step.at), floors), step.starts, True)
        elif step.starts:
            yield Raise(Table((step.home, step.at), self._entries(resource.first)), step.starts, False)
        if number in self.late:
            yield Check(self._deadlines(number), self.late[number])
        for member, digits in self._reads.items():
            if when := step.at[member] * step.served:
                yield Read(when, digits)
        if self._peak and step.ends:
            yield (Read if resource.is_one_trip else Peak)(step.ends, self._peak)

    def _deadlines(self, number: int) -> Table:
        resource, step = self.resource, self.resource.steps[number]
        closes = [resource.closes] * len(resource.first)
        at_end = [list(map(min, resource.closes, row)) for row in resource.last_by]
        cases = (step.served - step.ends, step.ends, 1 - step.served)
        return Table((cases, step.home, step.at), self._entries([closes, at_end, np.full(np.shape(closes), inf)]))

    def _entries(self, sums: Sequence[Any]) -> np.ndarray:
        top = self.origin + 2**self.width - 1
        return np.array(sums, dtype=object).clip(self.origin, top) - self.origin

    def _shorten_closed_legs(self) -> None:
        """A leg that is never driven may be any length, and a huge one would widen the register."""
        resource, bounds = self.resource, self.bounds
        ways = {(i, j) for step in range(len(resource.steps)) for i, j, _ in bounds.ways_into(step)}
        driven = ways - bounds.closed_arcs
        most = max((resource.longest[i][j] for i, j in driven), default=0)
        for i, j in itertools.product(resource.members, repeat=2):
            if (i, j) not in driven:
                self._legs[:, i, j] = 0 if i == j else self._legs[:, i, j].clip(0, max(0, most))

    def _reach(self) -> tuple[int, int]:
        """Bounds on the sum at any step of any route."""
        resource = self.resource
        shortest, longest = self._legs.min(axis=0), self._legs.max(axis=0)
        first = np.array(resource.first, dtype=object)
        opens = np.array(resource.opens, dtype=object)
        low, high = first.min(axis=0), first.max(axis=0)
        lowest, highest = low.min(), high.max()
        for step in resource.steps[1:]:
            low = (low[:, None] + shortest).min(axis=0)
            high = np.maximum(opens, (high[:, None] + longest).max(axis=0))
            if step.starts:
                low, high = np.minimum(low, first.min(axis=0)), np.maximum(high, first.max(axis=0))
            lowest, highest = min(lowest, low.min()), max(highest, high.max())
        return int(min([lowest, *(each for each in resource.opens if each > -inf)])), highest

    def _new_digits(self) -> tuple[int, ...]:
        return tuple(itertools.islice(self._flags, self.width))


def _either(bit: Poly) -> Axis:
    return 1 - bit, bit


def _number(digits: Sequence[int]) -> Poly:
    return linear((digit, 1 << place) for place, digit in enumerate(digits))
