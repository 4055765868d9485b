"""The kinds of decision. Each owns a run of binary atoms, and maps them to and from a user's value."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

from qdsl.model.numbers import Number

Member = Hashable


@dataclass(frozen=True)
class Binary:
    atom_count = 1
    read_count = 1

    def read(self, atoms: Sequence[int]) -> Any:
        """The value that the first `read_count` atoms spell, or None if they spell none."""
        return atoms[0] if atoms[0] in (0, 1) else None

    def ones(self, value: Any) -> Iterable[int]:
        """The atoms that a value sets to 1."""
        return [0] if value else []


@dataclass(frozen=True)
class Integer:
    """Its one atom is a quantity, not a bit."""

    low: int
    high: int
    atom_count = 0
    read_count = 1

    def read(self, atoms: Sequence[int]) -> Any:
        return atoms[0] if self.low <= atoms[0] <= self.high else None

    def ones(self, value: Any) -> Iterable[int]:
        return []


@dataclass(frozen=True)
class OneHot:
    members: tuple[Member, ...]

    @property
    def atom_count(self) -> int:
        return len(self.members)

    read_count = atom_count

    def read(self, atoms: Sequence[int]) -> Any:
        chosen = _only_one(atoms)
        return None if chosen is None else self.members[chosen]

    def ones(self, value: Any) -> Iterable[int]:
        return [self.members.index(value)]


@dataclass(frozen=True)
class Order:
    """An open path through the members. Its atoms are the places (step, member), then the arcs."""

    members: tuple[Member, ...]

    @property
    def nodes(self) -> tuple[Member, ...]:
        """What arcs run between."""
        return self.members

    @cached_property
    def position(self) -> dict[Member, int]:
        return {node: position for position, node in enumerate(self.nodes)}

    @property
    def read_count(self) -> int:
        return len(self.members) ** 2

    @property
    def atom_count(self) -> int:
        return self.read_count + len(self.nodes) ** 2

    def place(self, step: int, member: int) -> int:
        return step * len(self.members) + member

    def arc(self, origin: int, destination: int) -> int:
        return self.read_count + origin * len(self.nodes) + destination

    def read(self, atoms: Sequence[int]) -> Any:
        size = len(self.members)
        chosen = [_only_one(atoms[step * size : (step + 1) * size]) for step in range(size)]
        if set(chosen) != set(range(size)):
            return None
        return [self.members[member] for member in chosen if member is not None]

    def admits(self, value: Any) -> bool:
        visits = self.visits(value)
        return len(visits) == len(self.members) and set(visits) == set(self.members)

    def visits(self, value: Any) -> list[Member]:
        """The members in the order in which they are served."""
        return value

    def walk(self, value: Any) -> list[Member]:
        """Every node that the route passes, returns included."""
        return value

    def legs(self, value: Any) -> list[tuple[int, int]]:
        return [(self.position[a], self.position[b]) for a, b in pairwise(self.walk(value)) if a != b]

    def ones(self, value: Any) -> Iterable[int]:
        yield from (self.place(step, self.position[member]) for step, member in enumerate(self.visits(value)))
        yield from (self.arc(*leg) for leg in self.legs(value))


@dataclass(frozen=True)
class Tour(Order):
    start: Member

    def read(self, atoms: Sequence[int]) -> Any:
        order = super().read(atoms)
        return order if order and order[0] == self.start else None

    def admits(self, value: Any) -> bool:
        return super().admits(value) and value[0] == self.start

    def walk(self, value: Any) -> list[Member]:
        return [*value, value[0]]


@dataclass(frozen=True)
class Routes(Order):
    """Trips from a depot. After the places come the free choices to go back before each later step."""

    depot: Member
    demands: tuple[Number, ...]
    capacity: Number
    listed: int | None = field(default=None, compare=False)  # how long the user's list of demands was

    @cached_property
    def nodes(self) -> tuple[Member, ...]:
        return (*self.members, self.depot)

    @property
    def read_count(self) -> int:
        return len(self.members) ** 2 + len(self.members) - 1

    def read(self, atoms: Sequence[int]) -> Any:
        order = super().read(atoms)
        if order is None:
            return None
        trips = [order[:1]]
        for member, goes_back in zip(order[1:], atoms[len(order) ** 2 :], strict=True):
            if goes_back or self.load([*trips[-1], member]) > self.capacity:
                trips.append([])
            trips[-1].append(member)
        return trips

    def load(self, trip: Iterable[Member]) -> Number:
        return sum(self.demands[self.position[member]] for member in trip)

    def admits(self, value: Any) -> bool:
        return super().admits(value) and all(self.load(trip) <= self.capacity for trip in value)

    def visits(self, value: Any) -> list[Member]:
        return [member for trip in value for member in trip]

    def walk(self, value: Any) -> list[Member]:
        return [self.depot, *(node for trip in value for node in (*trip, self.depot))]


Kind = Binary | Integer | OneHot | Order


def _only_one(atoms: Sequence[int]) -> int | None:
    return atoms.index(1) if atoms.count(1) == 1 and atoms.count(0) == len(atoms) - 1 else None
