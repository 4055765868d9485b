"""The measures of a route: the few quantities from which every function in `route_functions.py` is defined.

Each is a negative atom, like a length, so nothing is expanded until a circuit needs it. Their names are stored in
decoder files. The judge's values are here, their polynomials in `compiler/plan/route_rules.py`, and a search reads
each in its kernel.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qdsl.model.derived import Interval
from qdsl.model.kinds import Order
from qdsl.model.numbers import Number

YES_OR_NO = ("visited", "before", "arc", "place")
WHOLE = (*YES_OR_NO, "position", "trips")


class Indicator(int):
    """The atom of a measure that is 0 or 1, which an expression may use as a truth value."""

    __slots__ = ()


def is_bit(atom: int) -> bool:
    return atom >= 0 or isinstance(atom, Indicator)


@dataclass(frozen=True, eq=False)
class Measure:
    """`length` and `arc` are those of one vehicle. `place` is `v[step, stop]`, where stops may be left out."""

    atom: int
    decision: int
    function: str
    stops: tuple[int, ...] = ()  # positions among the route's nodes
    vehicle: int | None = None
    matrix: Sequence[Sequence[Number]] | None = None
    step: int | None = None

    def of(self, kind: Order, value: Any) -> Number:
        return Survey(kind, value).measure(self)

    def interval(self, kind: Order) -> Interval:
        if self.matrix is not None:  # a trip leaves each node once at most
            return sum(min(0, *row) for row in self.matrix), sum(max(0, *row) for row in self.matrix)
        if self.function == "arrival":
            assert kind.timing
            return min(0, kind.timing.windows[self.stops[0]][0]), max(0, kind.timing.horizon())
        return 0, {"position": len(kind.members) - 1, "trips": len(kind.members)}.get(self.function, 1)


class Survey:
    """One value of a route, indexed once for all its measures."""

    def __init__(self, kind: Order, value: Any) -> None:
        self.kind, self.trips = kind, kind.trips(value)
        self.found = {
            kind.position[stop]: (number, step)
            for number, trip in enumerate(self.trips)
            for step, stop in enumerate(trip)
        }

    @cached_property
    def _legs(self) -> list[list[tuple[int, int]]]:
        return [self.kind.trip_legs(trip, number) for number, trip in enumerate(self.trips)]

    @cached_property
    def _schedules(self) -> list[list[Any]]:
        return [self.kind.schedule(trip, number) for number, trip in enumerate(self.trips)]

    def measure(self, measure: Measure) -> Number:
        function, vehicle = measure.function, measure.vehicle
        if (matrix := measure.matrix) is not None:
            trips = self._legs if vehicle is None else [self._legs[vehicle]]
            return max((sum(matrix[a][b] for a, b in legs) for legs in trips if legs), default=0)
        if function == "trips":
            return sum(map(bool, self.trips))
        if function == "arc":
            return int(measure.stops in self._legs[vehicle or 0])
        if not all(stop in self.found for stop in measure.stops):
            return 0
        trip, step = self.found[measure.stops[0]]
        match function:
            case "visited":
                return int(vehicle in (None, trip))
            case "before":
                other_trip, other_step = self.found[measure.stops[1]]
                return int(trip == other_trip and step < other_step)
            case "place":
                return int(sum(map(len, self.trips[:trip])) + step == measure.step)
            case "arrival":
                return self._schedules[trip][step + self.kind.has_trips].start
        return step


def measured(measures: Iterable[Measure], kinds: Sequence[Any], values: Any) -> dict[int, Number]:
    """The value of each measure's atom. `kinds` and `values` go by the numbers of the decisions."""
    surveys: dict[int, Survey] = {}
    atoms = {}
    for each in measures:
        if each.decision not in surveys:
            surveys[each.decision] = Survey(kinds[each.decision], values[each.decision])
        atoms[each.atom] = surveys[each.decision].measure(each)
    return atoms
