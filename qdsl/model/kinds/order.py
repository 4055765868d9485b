"""`permutation(S)`: an open path. Every other kind of route builds on it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, combinations, pairwise
from math import factorial, inf
from random import Random
from typing import Any, ClassVar, Self

from qdsl._support.errors import InfeasibleError, QdslError, Span
from qdsl.model.clock import MINUTES_A_DAY
from qdsl.model.keys import find
from qdsl.model.kinds.fleet import Vehicle
from qdsl.model.kinds.kind import Atoms, Kind, Member, hot_position, nonempty_members, one_hot
from qdsl.model.kinds.reach import Reach
from qdsl.model.kinds.sections import Sections
from qdsl.model.kinds.timing import Call, Timing, make_timing
from qdsl.model.numbers import Number, exact
from qdsl.model.polynomial import Poly, total
from qdsl.model.values import describe, is_mapping, is_member, members, show

Trip = list[Member]
Visit = Callable[[int, int], Poly]  # from a step and a member's position to the bit that puts it there

SHARED_ARGUMENTS = ("optional", "travel", "window", "service")  # of every kind of route
_AFTER_MIDNIGHT = "if its window is on the next day, write 1:00 as 25:00; otherwise widen it"


@dataclass(frozen=True)
class Order(Kind):
    """An open path through the members. Its atoms are the places (step, member), its free choices, then the arcs.

    The places order all members, served or not. Those that are left out come last, but for a path's end.
    """

    members: tuple[Member, ...]
    skippable: tuple[Member, ...] = field(default=(), kw_only=True)
    path_ends: tuple[Member | None, Member | None] = field(default=(None, None), kw_only=True)
    timing: Timing | None = field(default=None, kw_only=True)
    demands: tuple[Number, ...] | None = field(default=None, kw_only=True)
    most_trips: int | None = field(default=1, kw_only=True)
    vehicles: tuple[Vehicle, ...] | None = field(default=None, kw_only=True)  # only where they are named

    name, form = "permutation", "permutation(S) or permutation(S, start = s, end = e)"
    optional: ClassVar[tuple[str, ...]] = ("start", "end", *SHARED_ARGUMENTS)
    required: ClassVar[tuple[str, ...]] = ("stops",)
    make: ClassVar[Callable[..., "Order"]] = staticmethod(lambda **arguments: _path(**arguments))
    first_free_step: ClassVar[int] = 0  # the steps before it are the same in every value
    is_closed: ClassVar[bool] = False  # whether a trip ends where it began
    has_trips: ClassVar[bool] = False  # whether a value is several trips from a depot

    def with_rules(self, optional: Any = None, travel: Any = None, window: Any = None, service: Any = None) -> Self:
        """With the arguments that every kind of route takes."""
        chosen = set(_optional(optional, self.members)) - set(self.pinned.values())
        timing = make_timing(self.nodes, len(self.nodes) - len(self.members), travel, window, service)
        return replace(self, skippable=tuple(stop for stop in self.members if stop in chosen), timing=timing)

    @property
    def is_plain(self) -> bool:
        """Whether any order of all members is a value, so that no rule of its own needs checking."""
        return not self.skippable and self.path_ends == (None, None) and self.timing is None

    @property
    def pinned(self) -> dict[int, Member]:
        """The stops that keep their step in every encoding."""
        ends = zip((0, len(self.members) - 1), self.path_ends, strict=True)
        return {step: stop for step, stop in ends if stop is not None}

    @cached_property
    def movable(self) -> range:
        """The other steps."""
        last = len(self.members) - 1
        return range(0 in self.pinned, last + (last not in self.pinned))

    @cached_property
    def sections(self) -> Sections:
        steps = self.movable if self.vehicles else self.movable[len(self.movable) - len(self.skippable) :]
        return Sections(steps, len(self.vehicles or [None]) - 1 + bool(self.skippable))

    @property
    def return_count(self) -> int:
        """How many free choices to go back to the depot follow the places. The sections' bits follow those."""
        return 0

    @property
    def nodes(self) -> tuple[Member, ...]:
        """What arcs run between."""
        return self.members

    @cached_property
    def position(self) -> dict[Member, int]:
        return {node: position for position, node in enumerate(self.nodes)}

    @cached_property
    def vehicle_position(self) -> dict[Member, int]:
        return {vehicle.name: position for position, vehicle in enumerate(self.vehicles or ())}

    @cached_property
    def required_stops(self) -> frozenset[Member]:
        return frozenset(self.members).difference(self.skippable)

    @property
    def anchor(self) -> int:
        """The position of the node that every trip leaves from. An open path has a dummy one, after its members."""
        return len(self.members)

    @property
    def state_count(self) -> int:
        """How many valid encodings it has."""
        return factorial(len(self.movable)) * self.sections.count

    def whole_loads(self) -> tuple[tuple[int, ...], int] | None:
        """The members' demands and the capacity, in the greatest unit that keeps the demands whole. None without."""
        return None

    def check_matrix(self, matrix: Any, matrix_name: str) -> None:
        """Raise if a matrix of distances is at odds with the kind's own arguments."""

    def check_feasible(self, where: Span | None) -> None:
        for node, (opening, closing) in zip(self.nodes, self.timing.windows, strict=True) if self.timing else ():
            if self.timing and closing is not None and closing < opening:
                times = f"closes at {self.timing.written(closing)}, before it opens at {self.timing.written(opening)}"
                cause, repair = f"the window of {show(node)} {times}", "give (open, close), the earlier time first"
                if node in self.members and node not in self.skippable:
                    raise InfeasibleError(f"the model is infeasible: {cause}", repair, where)
                raise QdslError(cause, repair, where)
        if self._obstacle:
            raise InfeasibleError(f"the model is infeasible: {self._obstacle[0]}", self._obstacle[1], where)

    @cached_property
    def _obstacle(self) -> tuple[str, str] | None:
        return next(self.obstacles(), None)

    def obstacles(self) -> Iterator[tuple[str, str]]:
        """What plainly leaves it no value: causes, each with its repair."""
        if (timing := self.timing) is None or len(self.nodes) == 1:
            return
        homes = list(range(len(self.members), len(self.nodes))) if self.has_trips else [self.anchor]
        ends = [[] if stop is None else [self.position[stop]] for stop in self.path_ends]
        reach, excused = Reach(timing, *([homes, homes] if self.is_closed else ends)), set(self.skippable)
        goal = "its depot" if self.has_trips else "the start" if self.is_closed else "the end"
        repair = "widen the window, or let the stop be left out with `optional`"
        required = [(at, stop) for at, stop in enumerate(self.members) if stop not in excused]
        for at, stop in required:
            earliest, closing = reach.earliest[at], timing.windows[at][1]
            if earliest == inf:
                yield (
                    f"no open leg leads to {show(stop)} from a stop that can be served",
                    "open a leg to it in `travel`",
                )
            elif closing is not None and earliest > closing + reach.margin:
                times = f"{timing.written(exact(round(earliest, 9)))}, and it closes at {timing.written(closing)}"
                next_day = closing + MINUTES_A_DAY
                is_at_night = timing.is_clock and 0 <= next_day - earliest < MINUTES_A_DAY / 2
                yield f"{show(stop)} cannot be reached before {times}", _AFTER_MIDNIGHT if is_at_night else repair
        for at, stop in reversed(required):  # a path's start is late only for the sake of another stop
            if reach.earliest[at] > reach.latest[at] + reach.margin:
                served = timing.written(exact(round(reach.earliest[at], 9)))
                yield f"{show(stop)} cannot be served before {served}, and no way then reaches {goal} in time", repair

    # Atoms

    @property
    def read_count(self) -> int:
        return len(self.members) ** 2 + self.return_count + self.sections.width

    @property
    def atom_count(self) -> int:
        return self.read_count + len(self.nodes) ** 2

    @property
    def axes(self) -> tuple[Sequence[Member], ...]:
        return range(len(self.members)), self.members

    def subscripts(self) -> list[tuple[Member, ...]]:
        returns = ((f"return before {step + 1}",) for step in range(self.return_count))
        return [*super().subscripts(), *returns, *((f"divider {at}",) for at in range(self.sections.width))]

    def atom_at(self, positions: Sequence[int]) -> int:
        return self.place(*positions)

    def place(self, step: int, member: int) -> int:
        return step * len(self.members) + member

    def arc(self, origin: int, destination: int) -> int:
        return self.read_count + origin * len(self.nodes) + destination

    def arc_ends(self, atom: int) -> tuple[int, int]:
        return divmod(atom - self.read_count, len(self.nodes))

    def arc_polynomial(self, origin: int, destination: int, visit: Visit, returns: Sequence[Poly]) -> Poly:
        """An arc in terms of places. `returns` says, for each step but the first, whether a trip begins there."""
        steps = len(self.members)
        legs = range(steps if self.is_closed else steps - 1)
        return total(visit(step, origin) * visit((step + 1) % steps, destination) for step in legs)

    def one_hot_groups(self) -> Iterable[tuple[tuple[Member, ...], Sequence[int]]]:
        size = len(self.members)
        yield from (((f"step {step}",), range(step * size, (step + 1) * size)) for step in range(size))
        yield from ((("stop", member), range(at, size**2, size)) for at, member in enumerate(self.members))

    def fixed_atoms(self) -> dict[int, int]:
        size, fixed = len(self.members), dict[int, int]()
        for step, stop in self.pinned.items():
            member = self.position[stop]
            fixed |= dict.fromkeys([*range(step * size, (step + 1) * size), *range(member, size**2, size)], 0)
            fixed[self.place(step, member)] = 1
        return {0: 1} if size == 1 else fixed

    def excluded_by(self, atom: int) -> list[int]:
        """Atoms that must be 0 where this place or arc is 1. With all of them 0, it is 1."""
        steps, nodes = len(self.members), range(len(self.nodes))
        if atom < self.read_count:
            others = [self.place(step, atom % steps) for step in range(steps)]
        else:
            origin, destination = self.arc_ends(atom)  # a depot, unlike a member, may have many arcs
            others = [self.arc(origin, other) for other in nodes if origin < steps]
            others += [self.arc(other, destination) for other in nodes if destination < steps]
            if not self.is_closed:
                others += [self.place(steps - 1, origin), self.place(0, destination)]
        return [other for other in others if other != atom]

    # Values

    def read(self, atoms: Sequence[int]) -> Any:
        size = len(self.members)
        chosen = [hot_position(atoms[step * size : (step + 1) * size]) for step in range(size)]
        if set(chosen) != set(range(size)):
            return None
        order = [self.members[member] for member in chosen if member is not None]
        if any(order[step] != stop for step, stop in self.pinned.items()):
            return None
        return self._cut(order, atoms[size**2 :])

    def _cut(self, order: list[Member], choices: Sequence[int]) -> Any:
        """The value of an order of all members, under the bits that follow the places."""
        if not self.sections.bars:
            return order
        ends = self.sections.ends(choices)
        return ends and order[: ends[0]] + order[ends[1] :]

    def encoding(self, value: Any) -> Atoms:
        """Atoms that read as the value."""
        visits, trips, size = self.visits(value), self.trips(value), len(self.members)
        served = len(visits) - (size - self.movable.stop)
        order = [*visits[:served], *sorted(set(self.members) - set(visits), key=self.members.index), *visits[served:]]
        starts = set(accumulate(map(len, trips)))
        returns = (int(step in starts and step < served) for step in range(1, self.return_count + 1))
        bars = self.sections.bits(list(map(len, trips)) if self.vehicles else [served])
        return (*(bit for stop in order for bit in one_hot(self.position[stop], size)), *returns, *bars)

    def ones(self, value: Any) -> Iterable[int]:
        yield from (self.place(step, self.position[member]) for step, member in enumerate(self.visits(value)))
        yield from (self.arc(*leg) for leg in self.legs(value))

    def admits(self, value: Any) -> bool:
        return not self.faults(value)

    def faults(self, value: Any) -> list[str]:
        """The kind's own rules that a value of the right shape breaks. Each reads on from the variable's name."""
        visits = self.visits(value)
        found = []
        if len(visits) != len(self.members) or set(visits) != set(self.members):
            counts, known, excused = Counter(visits), set(self.members), set(self.skippable)
            if strangers := [f"visits {show(stop)}, which is not in its set" for stop in counts if stop not in known]:
                return strangers
            found += [f"visits {show(stop)} more than once" for stop, count in counts.items() if count > 1]
            found += [f"does not visit {show(s)}" for s in self.members if s not in counts and s not in excused]
        for step, stop in self.pinned.items():
            if stop in visits and visits[-1 if step else 0] != stop:
                found.append(f"does not {'end' if step else 'start'} at {show(stop)}")
        for vehicle, trip in enumerate(self.trips(value)):
            found += self.trip_faults(trip, vehicle)
        return found

    def trip_faults(self, trip: Trip, vehicle: int | None = None) -> list[str]:
        if (timing := self.timing) is None:
            return []
        walk = [self.position[node] for node in self._driven(trip, vehicle)]
        return [
            f"reaches {show(self.nodes[node])} at {timing.written(start)}, and it closes at {timing.written(closing)}"
            for node, (_, start) in zip(walk, timing.along(walk), strict=True)
            if (closing := timing.windows[node][1]) is not None and start > closing
        ]

    def schedule(self, trip: Trip, vehicle: int | None = None) -> list[Call]:
        """A call at each node that a trip passes. At the end of a closed one there is no service."""
        walk = self._driven(trip, vehicle)
        nodes = [self.position[stop] for stop in walk]
        loads: list[Any] = [None] * len(walk)
        if (demands := self.demands) is not None:
            loads = list(accumulate(demands[node] if node < len(demands) else 0 for node in nodes))
        if (timing := self.timing) is None:
            return [Call(stop, None, None, None, None, load) for stop, load in zip(walk, loads, strict=True)]
        calls = [
            Call(stop, arrival, start - arrival, start, start + timing.service[node], load)
            for stop, node, (arrival, start), load in zip(walk, nodes, timing.along(nodes), loads, strict=True)
        ]
        if self.is_closed and len(calls) > 1:
            calls[-1] = calls[-1]._replace(departure=calls[-1].start)
        return calls

    def _driven(self, trip: Trip, vehicle: int | None) -> list[Member]:
        """A tour of its start alone never leaves."""
        walk = self.walk(trip, vehicle) if trip else []
        return walk[:1] if len(walk) == 2 and self.is_closed else walk

    def trips(self, value: Any) -> list[Trip]:
        """The members that each trip serves, in order."""
        return [value]

    def from_trips(self, trips: list[Trip]) -> Any:
        """The value that serves these stops between visits to the anchor."""
        return trips[0]

    def visits(self, value: Any) -> list[Member]:
        """The members in the order in which they are served."""
        return [member for trip in self.trips(value) for member in trip]

    def walk(self, trip: Trip, vehicle: int | None = None) -> list[Member]:
        """Every node that one trip passes, its way back included."""
        return trip

    def trip_legs(self, trip: Trip, vehicle: int | None = None) -> list[tuple[int, int]]:
        return [(self.position[a], self.position[b]) for a, b in pairwise(self.walk(trip, vehicle)) if a != b]

    def legs(self, value: Any) -> list[tuple[int, int]]:
        return [leg for vehicle, trip in enumerate(self.trips(value)) for leg in self.trip_legs(trip, vehicle)]

    def trip_facts(self, trip: Trip, vehicle: int | None = None) -> list[str]:
        """What to show beside a trip's stops, such as its load."""
        return []

    # Guessing and repair

    def random_value(self, source: Random) -> Any:
        order = [stop for stop in source.sample(self.members, len(self.members)) if stop not in self.pinned.values()]
        for step, stop in self.pinned.items():
            order.insert(step, stop)
        return self._cut(
            order, [*self._random_returns(source), *self.sections.nearest([0] * self.sections.width, source)]
        )

    def _random_returns(self, source: Random) -> list[int]:
        return []

    def _within_fleet(self, returns: Sequence[int]) -> bool:
        return self.most_trips is None or sum(returns) < self.most_trips

    def nearest(self, atoms: Sequence[int], source: Random) -> Atoms:
        import numpy as np
        from scipy.optimize import linear_sum_assignment

        size, bits = len(self.members), [int(atom > 0) for atom in atoms]
        agreement = np.array([bit + source.random() / (size + 1) for bit in bits[: size**2]])
        agreement[[atom for atom, bit in self.fixed_atoms().items() if bit]] += 2 * size
        _, members = linear_sum_assignment(agreement.reshape(size, size), maximize=True)
        returns = bits[size**2 : size**2 + self.return_count]
        while not self._within_fleet(returns):
            returns[source.choice([at for at, bit in enumerate(returns) if bit])] = 0
        bars = self.sections.nearest(bits[size**2 + self.return_count :], source)
        return (*(bit for member in members.tolist() for bit in one_hot(member, size)), *returns, *bars)

    def neighbours(self, atoms: Atoms) -> Iterator[Atoms]:
        """Two steps exchanged, a return to the depot made, dropped or moved, or a divider moved."""
        size = len(self.members)
        for a, b in combinations((step * size for step in self.movable), 2):
            swapped = list(atoms)
            swapped[a : a + size], swapped[b : b + size] = atoms[b : b + size], atoms[a : a + size]
            yield tuple(swapped)
        cut = size**2 + self.return_count
        places, returns, bars = atoms[: size**2], atoms[size**2 : cut], atoms[cut:]
        changed = [(*returns[:at], 1 - bit, *returns[at + 1 :]) for at, bit in enumerate(returns)]
        if self.most_trips:
            changed += self.sections.neighbours(returns)
        yield from ((*places, *other, *bars) for other in changed if self._within_fleet(other))
        yield from ((*places, *returns, *other) for other in self.sections.neighbours(bars))


def _path(stops: Any, start: Any = None, end: Any = None, **rules: Any) -> Order:
    choices = nonempty_members(stops)
    first = None if start is None else own_stop(start, choices, "start", "path")
    last = None if end is None else own_stop(end, choices, "end", "path")
    if first is not None and first == last and len(choices) > 1:
        raise QdslError(f"the path starts and ends at {show(first)}", "for a round trip, write tour(S, start = s)")
    return Order(choices, path_ends=(first, last)).with_rules(**rules)


def own_stop(given: Any, stops: tuple[Member, ...], role: str, route: str) -> Member:
    """The stop as its set spells it."""
    if not is_member(given) or (found := find(stops, given)) is None:
        raise QdslError(f"the {role}, {show(given)}, is not in the {route}'s set", "name one of its members")
    return stops[stops.index(found)]


def _optional(optional: Any, stops: tuple[Member, ...]) -> Iterable[Member]:
    if optional is None or isinstance(optional, bool):
        return stops if optional else ()
    if not isinstance(optional, tuple) and not is_mapping(optional):
        raise QdslError(
            f"`optional` must be true, false or a set of stops, not {describe(optional)}",
            "write optional = true, or list the stops that may be left out, as in optional = [2, 5]",
        )
    known = set(stops)
    return [stop if stop in known else own_stop(stop, stops, "optional stop", "route") for stop in members(optional)]
