"""The language's functions of a route, in one table.

An entry defines its function from the measures that `Route` offers. The judge, the circuits and the searches know
those, so a new function needs nothing but its entry.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from qdsl._support.errors import QdslError, suggest
from qdsl.model.indexing import Indexable, position_in
from qdsl.model.keys import find
from qdsl.model.matrices import aligned
from qdsl.model.model import Length
from qdsl.model.polynomial import Poly, constant, variable
from qdsl.model.values import describe, is_member, label, show
from qdsl.model.variables import Variables

MATRIX = "dist"  # an argument of this name arrives as a `Matrix`


class Matrix(NamedTuple):
    rows: Any
    name: str  # as it was written, for errors


class Route:
    """The route of one call, and its measures as polynomials. Errors name `function`, which the user called."""

    def __init__(self, variables: Variables, function: str, value: Any, vehicle: Any = None) -> None:
        if not isinstance(value, Indexable) or value.route is None:
            raise QdslError(
                f"`{function}` takes a route first, not {describe(value)}", "declare one, as in var v: tour(S)"
            )
        self._variables, self._function, self._number = variables, function, value.route
        self._decision = variables.decisions[value.route]
        assert self._decision.route
        self.kind = self._decision.route
        self._vehicle = None if vehicle is None else self._vehicle_position(vehicle)

    def arc(self, origin: Any, destination: Any) -> Poly:
        ends = self._positions(origin, destination)
        if ends[0] == ends[1]:
            return Poly()
        if self._vehicle is None:
            return variable(self._decision.first_atom + self.kind.arc(*ends))
        return self._variables.measure(self._number, "arc", ends, self._vehicle)

    def length(self, matrix: Matrix) -> Poly:
        self.kind.check_matrix(*matrix)
        variables = self._variables
        if self._vehicle is not None:
            return variables.distance(self._number, "length", *matrix, self._vehicle)
        atom = variables.quantities.new_atom()
        variables.lengths.append(Length(atom, self._number, *aligned(matrix.rows, self.kind.nodes, matrix.name)))
        return variable(atom)

    def longest(self, matrix: Matrix) -> Poly:
        if self.kind.most_trips == 1:
            return self.length(matrix)
        self.kind.check_matrix(*matrix)
        return self._variables.distance(self._number, "longest", *matrix, None)

    def visited(self, stop: Any) -> Poly:
        stops = self._stops(stop)
        if self._vehicle is None and self.kind.members[stops[0]] in self.kind.required_stops:
            return constant(1)
        return self._variables.measure(self._number, "visited", stops, self._vehicle)

    def before(self, first: Any, second: Any) -> Poly:
        return self._variables.measure(self._number, "before", self._stops(first, second))

    def position(self, stop: Any) -> Poly:
        return self._variables.measure(self._number, "position", self._stops(stop))

    def arrival(self, stop: Any) -> Poly:
        stops = self._stops(stop)
        if self.kind.timing is None:
            cause = f"`{self._function}` needs the travel times of `{self._decision}`"
            raise QdslError(cause, "add travel = t to its declaration")
        return self._variables.measure(self._number, "arrival", stops)

    def trips(self) -> Poly:
        return self._variables.measure(self._number, "trips", ())

    def _positions(self, *nodes: Any) -> tuple[int, ...]:
        return tuple(position_in(self.kind.position, node, self._decision.name) for node in nodes)

    def _stops(self, *stops: Any) -> tuple[int, ...]:
        positions = self._positions(*stops)
        if (last := max(positions)) >= len(self.kind.members):
            raise QdslError(
                f"`{self._function}` takes a stop, and {show(self.kind.nodes[last])} is a depot of `{self._decision}`",
                "run over the set of the variable, which leaves the depots out",
            )
        return positions

    def _vehicle_position(self, vehicle: Any) -> int:
        if not self.kind.vehicles:
            raise QdslError(
                f"`vehicle` needs named vehicles, and `{self._decision}` has none",
                'declare it as routes(S, depot = d, vehicles = ["van", "bike"]), or with vehicles = 0..K-1',
            )
        names = self.kind.vehicle_position
        if not is_member(vehicle) or (name := find(names, vehicle)) is None:
            written = show(vehicle) if is_member(vehicle) else describe(vehicle)
            listed = f"it has {', '.join(map(show, list(names)[:7]))}" + ", ..." * (len(names) > 7)
            repair = suggest(written.strip('"'), list(map(label, names)), listed)
            raise QdslError(f"{written} is no vehicle of `{self._decision}`", repair)
        return names[name]


@dataclass(frozen=True)
class RouteFunction:
    arguments: tuple[str, ...]  # after the route
    define: Callable[..., Any]  # from the `Route` and the arguments, to a polynomial or a formula
    meaning: str  # for editors
    takes_vehicle: bool = False  # `vehicle = k` then narrows `arc`, `length` and `visited` to that vehicle


ROUTE_FUNCTIONS = {
    "arc": RouteFunction(("i", "j"), Route.arc, "1 when the route drives from i to j.", takes_vehicle=True),
    "length": RouteFunction((MATRIX,), Route.length, "The sum of the legs that the route drives.", takes_vehicle=True),
    "longest": RouteFunction((MATRIX,), Route.longest, "The length of the longest trip."),
    "visited": RouteFunction(("stop",), Route.visited, "1 when the stop is served.", takes_vehicle=True),
    "before": RouteFunction(("a", "b"), Route.before, "1 when both stops are on the same trip, and a is earlier."),
    "position": RouteFunction(
        ("stop",), Route.position, "The stop's step in its trip, from 0. It is 0 for a stop that is left out."
    ),
    "arrival": RouteFunction(
        ("stop",), Route.arrival, "When service starts at the stop. It is 0 for a stop that is left out."
    ),
    "trips": RouteFunction((), Route.trips, "The number of trips that are not empty."),
}
