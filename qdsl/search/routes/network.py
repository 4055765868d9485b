"""A routing model as a giant tour, one cycle through numbered visits, with a cost for each leg.

Visit 0 is the anchor: a tour's start, the depot, or a free junction that closes an open path.
The stops follow. For `routes`, further visits are copies of the depot, one for each further trip.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from qdsl.model.kinds import Member, Order


@dataclass(frozen=True, eq=False)
class RoadNetwork:
    kind: Order
    stops: tuple[Member, ...]
    legs: np.ndarray  # between the anchor and the stops; one that a hard rule closes costs more than any route
    step_visits: np.ndarray  # the visits with rules on their step
    step_costs: np.ndarray  # a row for each of those
    demands: np.ndarray | None = None
    capacity: float = np.inf
    prohibitive: float = np.inf  # the least cost of a closed or huge leg
    copies: int = 0  # of the depot

    @property
    def visits(self) -> int:
        return len(self.legs) + self.copies

    @cached_property
    def location(self) -> np.ndarray:
        """Each visit's row in `legs`."""
        return np.append(np.arange(len(self.legs)), np.zeros(self.copies, dtype=int))

    def leg(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        return self.legs[self.location[origins], self.location[destinations]]

    @cached_property
    def is_anchor(self) -> np.ndarray:
        return self.location == 0

    @cached_property
    def is_reversible(self) -> bool:
        """Whether most legs cost about the same both ways, so that reversing a segment can pay."""
        floor = self.legs.min()
        ways = ((self.legs[row, self.location], self.legs[self.location, row]) for row in self.location)
        alike = sum(np.count_nonzero(np.abs(out - back) <= 0.02 * (out - floor)) for out, back in ways)
        return bool(alike > self.visits**2 / 2)

    def with_visits(self, count: int) -> "RoadNetwork":
        if count == self.visits:
            return self
        original = np.where(np.arange(count) > len(self.stops), 0, np.arange(count))
        assert self.demands is not None
        return replace(self, copies=count - len(self.legs), demands=self.demands[original])

    def with_returns(self, order: np.ndarray, spare: int = 0) -> np.ndarray:
        """The cycle that serves the stops in this order, going back whenever the next does not fit."""
        if self.demands is None:
            return order
        cycle, load, copy = [], 0.0, len(self.stops) + 1
        for visit in order.tolist():
            if load + self.demands[visit] > self.capacity:
                cycle.append(copy)
                load, copy = 0.0, copy + 1
            cycle.append(visit)
            load += self.demands[visit]
        return np.array([*cycle, *range(copy, copy + spare)])

    def overload(self, cycle: np.ndarray) -> float:
        """Of all trips together."""
        if self.demands is None:
            return 0.0
        loads = np.add.reduceat(self.demands[cycle], np.flatnonzero(self.is_anchor[cycle]))
        return float(loads.max() > self.capacity and (loads - self.capacity).clip(0).sum())

    def cost(self, cycle: np.ndarray) -> float:
        """Infinite if a trip is overloaded."""
        if self.overload(cycle):
            return np.inf
        rows = self.location[cycle] if self.copies else cycle
        return float(self.legs[rows[:-1], rows[1:]].sum() + self.legs[rows[-1], 0] + self.step_cost(cycle))

    def step_cost(self, cycle: np.ndarray) -> float:
        if not len(self.step_visits):
            return 0.0
        step = np.empty(self.visits, dtype=int)
        step[cycle] = np.cumsum(~self.is_anchor[cycle]) - 1
        return float(self.step_costs[np.arange(len(self.step_visits)), step[self.step_visits]].sum())

    def cycle_of(self, value: Any, spare: int = 0) -> np.ndarray:
        """The model's variable as a cycle, with its trips as they are, and `spare` empty ones."""
        visit_of = {stop: visit for visit, stop in enumerate(self.stops, 1)}
        if self.demands is None:
            visits = [visit_of.get(member, 0) for member in self.kind.visits(value)]
            return np.roll(visits, -visits.index(0)) if 0 in visits else np.array([0, *visits])
        trips = [[visit_of[stop] for stop in trip] for trip in self.kind.trips(value) if trip] + [[]] * spare
        depots = [0, *range(len(self.legs), len(self.legs) + len(trips) - 1)]
        return np.array([visit for depot, trip in zip(depots, trips, strict=True) for visit in (depot, *trip)])

    def value(self, cycle: np.ndarray) -> Any:
        """The cycle as the model's variable."""
        runs = groupby(cycle.tolist(), key=lambda visit: 0 < visit <= len(self.stops))
        trips = [[self.stops[visit - 1] for visit in run] for are_stops, run in runs if are_stops]
        return self.kind.from_trips(trips)
