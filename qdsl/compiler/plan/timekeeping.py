"""The rules and quantities of one route that need a running sum: windows, `arrival` and `longest`."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from qdsl.compiler.ir.clock import Clock
from qdsl.compiler.plan.clockwork import Clockwork
from qdsl.compiler.plan.courses import length_course, time_course
from qdsl.compiler.plan.steps import Steps
from qdsl.model.model import Length, Model
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly, constant, linear, total

# Of the steps that may change, from which a clock sums a length in fewer gates than an oracle on its arcs.
FEWEST_STEPS, FEWEST_OPTIONAL_STEPS = 5, 3


class Breach(NamedTuple):
    """A count that is 0 on every route that keeps its windows."""

    topic: str
    cases: Poly
    why: str


class Timekeeper:
    def __init__(self, steps: Steps, flags: Iterator[int]) -> None:
        self._steps, self._flags = steps, flags
        self._lengths: dict[tuple[tuple[Number, ...], ...], Clockwork] = {}

    @cached_property
    def _time(self) -> Clockwork:
        return Clockwork(time_course(self._steps), self._flags)

    def breaches(self, arc: Callable[[int, int], Poly]) -> Iterator[Breach]:
        """A route keeps its windows just where all of these are 0."""
        work = self._time
        cells, arcs, steps = work.slack.closed_cells, sorted(work.slack.closed_arcs), work.course.steps
        if cells:
            count = total(self._steps.place(step, member) for step, member in cells)
            yield Breach("closed steps", count, f"the windows close {len(cells)} of the places that stops could take")
        if arcs:
            yield Breach(
                "closed legs", total(arc(*each) for each in arcs), f"the windows close {len(arcs)} of the legs"
            )
        why = "a route that avoids what they close is on time" if cells or arcs else "no route can miss one"
        if work.late:
            why = (
                f"a clock of {work.width} bits adds travel and service, waits for each opening, "
                f"and flags lateness at {len(work.late)} of the {len(steps)} steps"
            )
        yield Breach("windows", linear((flag, 1) for flag in work.late.values()), why)

    def arrival(self, member: int) -> Poly:
        work, kind = self._time, self._steps.kind
        visited = self._steps.visited(member) if kind.members[member] in kind.skippable else constant(1)
        return (work.sum_at(member) + visited * work.origin) * work.course.unit

    def longest(self, matrix: Sequence[Sequence[Number]]) -> Poly:
        if (key := tuple(map(tuple, matrix))) not in self._lengths:
            self._lengths[key] = Clockwork(length_course(self._steps, matrix), self._flags)
        work = self._lengths[key]
        return (work.greatest() + work.course.steps[0].served * work.origin) * work.course.unit

    def clocks(self) -> list[Clock]:
        works = [self._time] if self._steps.kind.timing else []
        return [clock for work in (*works, *self._lengths.values()) if (clock := work.clock())]


def bounded_lengths(model: Model, decision: int) -> list[Length]:
    """Those of a single trip that only rules use. An objective needs the arcs anyway."""
    route = model.decisions[decision].route
    if not route or route.is_plain or route.most_trips != 1:
        return []
    if len(route.movable) < (FEWEST_OPTIONAL_STEPS if route.skippable else FEWEST_STEPS):
        return []
    return [each for each in model.lengths if each.decision == decision and each.atom not in model.objective.atoms]
