"""The constraints that a route's arguments imply, and its measures as polynomials in its steps."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import partial

from qdsl.compiler.plan.route_resources import RouteResources
from qdsl.compiler.plan.steps import Steps
from qdsl.model.formula import Compare
from qdsl.model.kinds import Member, Routes
from qdsl.model.measures import Measure
from qdsl.model.polynomial import Poly, constant, linear, total

NewBit = Callable[[Callable[[], Poly]], Poly]  # a bit with no qubit, from a function that spells it out


@dataclass(frozen=True)
class ImpliedConstraint:
    """One instance of a kind's own rule, over bits. It has a formula, or else says how the encoding keeps it."""

    topic: str
    index: tuple[Member, ...]
    formula: Compare | None = None
    kept: tuple[str, str] | None = None  # the way, and why
    why: str = ""  # what a formula stands for, where its topic does not say


class RouteRules:
    """A yes-or-no function counts as a bit while the planner reasons, as an arc does, so rules on it stay linear."""

    def __init__(self, steps: Steps, new_bit: NewBit, resources: RouteResources) -> None:
        self.steps, self.kind = steps, steps.kind
        self._new_bit, self._resources = new_bit, resources
        self._bits: dict[Hashable, Poly] = {}

    def image(self, measure: Measure) -> Poly:
        steps, stops, vehicle = self.steps, measure.stops, measure.vehicle
        match measure.function:
            case "visited":
                return self.visited(stops[0], vehicle)
            case "before":
                return self._before(*stops)
            case "place":
                return self._bit(steps.place, measure.step, *stops)
            case "arc":
                return self._bit(steps.arc, *stops, vehicle)
            case "length":
                legs = ((i, j, leg) for i, row in enumerate(measure.matrix or ()) for j, leg in enumerate(row) if leg)
                return total(self._bit(steps.arc, i, j, vehicle) * leg for i, j, leg in legs)
            case "position":
                return steps.position(stops[0])
            case "trips":
                return total(steps.starts)
        return self.summed(measure)

    def summed(self, measure: Measure) -> Poly:
        if measure.matrix is not None:
            return self._resources.longest(measure.matrix)
        return self._resources.arrival(measure.stops[0])

    def timed(self) -> Iterator[ImpliedConstraint]:
        def arc(origin: int, destination: int) -> Poly:
            return self._bit(self.steps.arc, origin, destination, None)

        for topic, count, why in self._resources.breaches(arc) if self.kind.timing else ():
            yield (
                ImpliedConstraint(topic, (), Compare(count, "=="), why=why)
                if count
                else ImpliedConstraint(topic, (), kept=("presolve", why))
            )

    def visited(self, member: int, vehicle: int | None = None) -> Poly:
        return self._bit(self.steps.visited, member, vehicle)

    def implied(self, choices: Poly, has_forced_returns: bool) -> Iterator[ImpliedConstraint]:
        """`choices` counts the returns to the depot that are made by choice."""
        kind = self.kind
        for stop in kind.path_ends:
            if stop is not None:
                yield ImpliedConstraint("ends", (stop,), kept=("presolve", "its step is fixed, and takes no qubits"))
        for stop in kind.skippable:
            yield ImpliedConstraint(
                "optional stops", (stop,), kept=("mixer", "a register holds how many steps are served")
            )
        for member, stop in enumerate(kind.members if kind.skippable else ()):
            if stop not in kind.skippable and stop not in kind.pinned.values():
                yield ImpliedConstraint("required stops", (stop,), Compare(self.visited(member) - 1, "=="))
        if isinstance(kind, Routes) and not kind.is_plain:
            yield from self._fleet(kind, choices, has_forced_returns)
            yield from self._capacity(kind, has_forced_returns)
        yield from self.timed()

    def _fleet(self, kind: Routes, choices: Poly, has_forced_returns: bool) -> Iterator[ImpliedConstraint]:
        for vehicle in kind.vehicles or ():
            yield ImpliedConstraint(
                "vehicles", (vehicle.name,), kept=("mixer", "a register gives each one run of the steps")
            )
        if kind.vehicles or (most := kind.most_trips) is None:
            return
        if most >= len(kind.members):
            yield ImpliedConstraint("vehicles", (), kept=("presolve", "there is one for each stop"))
            return
        if has_forced_returns:
            yield ImpliedConstraint("vehicles", (), Compare(total(self.steps.starts) - most, "<="))
        if most > 2 and (kind.skippable or not has_forced_returns):
            yield ImpliedConstraint("vehicles", (), Compare(choices - (most - 1), "<="))
        elif not has_forced_returns:
            one_trip = "presolve", "one vehicle makes one trip, so no return takes a qubit"
            yield ImpliedConstraint(
                "vehicles", (), kept=("mixer", "a register holds at most one return") if most > 1 else one_trip
            )

    def _capacity(self, kind: Routes, has_forced_returns: bool) -> Iterator[ImpliedConstraint]:
        if kind.demands is None:
            return
        if has_forced_returns:
            why = "each layer computes the loads, and a trip ends where the next demand does not fit"
            yield ImpliedConstraint("capacity", (), kept=("mixer", why))
            for member, demand in enumerate(kind.demands):
                if demand > (kind.capacity or 0):
                    yield ImpliedConstraint("capacity", (kind.members[member],), Compare(self.visited(member), "=="))
            return
        named: list[tuple[int | None, tuple[Member, ...]]]
        named = [(number, (each.name,)) for number, each in enumerate(kind.vehicles or ())]
        for vehicle, index in named or [(None, ())]:
            load = total(self.visited(member, vehicle) * demand for member, demand in enumerate(kind.demands))
            yield ImpliedConstraint("capacity", index, Compare(load - (kind.capacity_of(vehicle) or 0), "<="))

    def identity(self, arc: Callable[[int, int], int], has_order: bool) -> list[Poly]:
        """Polynomials that agree on two encodings exactly if those are one answer.

        The trips of unnamed vehicles may come in any order, unless the model looks at the steps.
        """
        steps, members = self.steps, range(self.steps.size)
        if self.kind.has_trips and not self.kind.vehicles and not has_order:
            return [linear((arc(i, j), j + 1) for j in range(len(self.kind.nodes))) for i in members]
        served = [total(steps.place(step, member) * (member + 1) for member in members) for step in members]
        return [*served, *steps.starts, *(bit for row in steps.drives for bit in row)]

    def _before(self, first: int, second: int) -> Poly:
        stops, last = self.kind.members, self.steps.size - 1
        start, end = self.kind.pinned.get(0), self.kind.pinned.get(last)
        if first == second or stops[second] == start or stops[first] == end:
            return Poly()
        if stops[first] == start or stops[second] == end:
            other = second if stops[first] == start else first
            return self.visited(other) if stops[other] in self.kind.skippable else constant(1)
        return self._bit(self.steps.before, first, second)

    def _bit(self, spell: Callable[..., Poly], *arguments: int | None) -> Poly:
        if (key := (spell.__name__, *arguments)) not in self._bits:
            self._bits[key] = self._new_bit(partial(spell, *arguments))
        return self._bits[key]
