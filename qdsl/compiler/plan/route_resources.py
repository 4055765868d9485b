"""The rules and quantities of one route that need a resource: windows, `arrival` and `longest`."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from qdsl.compiler.ir.clock import Clock
from qdsl.compiler.plan.accumulator import Accumulator
from qdsl.compiler.plan.resource_tables import length_resource, time_resource
from qdsl.compiler.plan.steps import Steps
from qdsl.model.model import Length, Model
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly, constant, linear, total

# Of the steps that may change, from which a clock sums a length in fewer gates than an oracle on its arcs.
# The models on which the gates were compared were not recorded.
FEWEST_STEPS, FEWEST_OPTIONAL_STEPS = 5, 3


class Breach(NamedTuple):
    """A count that is 0 on every route that keeps its windows."""

    topic: str
    cases: Poly
    why: str


class RouteResources:
    def __init__(self, steps: Steps, flags: Iterator[int]) -> None:
        self._steps, self._flags = steps, flags
        self._lengths: dict[tuple[tuple[Number, ...], ...], Accumulator] = {}

    @cached_property
    def _time(self) -> Accumulator:
        return Accumulator(time_resource(self._steps), self._flags)

    def breaches(self, arc: Callable[[int, int], Poly]) -> Iterator[Breach]:
        """A route keeps its windows just where all of these are 0."""
        accumulator, bounds = self._time, self._time.bounds
        places, arcs, steps = bounds.closed_places, sorted(bounds.closed_arcs), accumulator.resource.steps
        if places:
            count = total(self._steps.place(step, member) for step, member in places)
            yield Breach("closed steps", count, f"the windows close {len(places)} of the places that stops could take")
        if arcs:
            yield Breach(
                "closed legs", total(arc(*each) for each in arcs), f"the windows close {len(arcs)} of the legs"
            )
        why = "a route that avoids what they close is on time" if places or arcs else "no route can miss one"
        if accumulator.late:
            why = (
                f"a clock of {accumulator.width} bits adds travel and service, waits for each opening, "
                f"and flags lateness at {len(accumulator.late)} of the {len(steps)} steps"
            )
        yield Breach("windows", linear((flag, 1) for flag in accumulator.late.values()), why)

    def arrival(self, member: int) -> Poly:
        accumulator, kind = self._time, self._steps.kind
        visited = self._steps.visited(member) if kind.members[member] in kind.skippable else constant(1)
        return (accumulator.sum_at(member) + visited * accumulator.origin) * accumulator.resource.unit

    def longest(self, matrix: Sequence[Sequence[Number]]) -> Poly:
        if (key := tuple(map(tuple, matrix))) not in self._lengths:
            self._lengths[key] = Accumulator(length_resource(self._steps, matrix), self._flags)
        accumulator, resource = self._lengths[key], self._lengths[key].resource
        return (accumulator.greatest() + resource.steps[0].served * accumulator.origin) * resource.unit

    def clocks(self) -> list[Clock]:
        accumulators = [self._time] if self._steps.kind.timing else []
        return [clock for accumulator in (*accumulators, *self._lengths.values()) if (clock := accumulator.clock())]


def bounded_lengths(model: Model, decision: int) -> list[Length]:
    """Those of a single trip that only rules use. An objective needs the arcs anyway."""
    route = model.decisions[decision].route
    if not route or route.is_plain or route.most_trips != 1:
        return []
    if len(route.movable) < (FEWEST_OPTIONAL_STEPS if route.skippable else FEWEST_STEPS):
        return []
    return [each for each in model.lengths if each.decision == decision and each.atom not in model.objective.atoms]
