"""A route's times, or its trips' lengths, as a resource in whole units. Nothing is rounded."""

from collections.abc import Sequence
from math import inf

from qdsl.compiler.plan.resource import Resource, ResourceStep
from qdsl.compiler.plan.steps import Steps
from qdsl.model.kinds import Order
from qdsl.model.numbers import Number, common_unit
from qdsl.model.polynomial import Poly


def time_resource(steps: Steps) -> Resource:
    """The sum at a stop is when its service starts."""
    kind, timing = steps.kind, steps.kind.timing
    assert timing
    members, homes = range(len(kind.members)), _homes(kind)
    opens = [timing.windows[member][0] for member in members]

    def leg(origin: int, destination: int) -> Number:
        return 0 if origin == destination else timing.service[origin] + timing.travel[origin][destination]

    legs = [[leg(i, j) for j in members] for i in members]
    first = [opens]
    if kind.has_trips:
        first = [[max(opens[j], timing.windows[home][0] + leg(home, j)) for j in members] for home in homes]
    unit = common_unit(time for row in (*legs, *first, opens) for time in row)

    def deadline(node: int, less: Number = 0) -> float:
        """Every sum is a whole number of units, so it keeps a deadline just where it keeps that rounded down."""
        closing = timing.windows[node][1]
        return inf if closing is None else (closing - less) // unit

    return Resource(
        _steps(steps),
        unit,
        [_whole(legs, unit)] * len(first),
        _whole(first, unit),
        _whole([opens], unit)[0],
        [deadline(member) for member in members],
        [[deadline(home, leg(j, home)) if kind.is_closed else inf for j in members] for home in homes],
        kind.most_trips == 1,
        frozenset(j for j in members if kind.members[j] not in kind.skippable),
    )


def length_resource(steps: Steps, matrix: Sequence[Sequence[Number]]) -> Resource:
    """The sum at a stop is how long its trip would be if it went home from there."""
    kind = steps.kind
    members, homes = range(len(kind.members)), _homes(kind)

    def leg(origin: int, destination: int) -> Number:
        """An open path's home is no node."""
        return matrix[origin][destination] if origin != destination and max(origin, destination) < len(matrix) else 0

    legs = [[[leg(i, j) + leg(j, home) - leg(i, home) for j in members] for i in members] for home in homes]
    first = [[leg(home, j) + leg(j, home) for j in members] for home in homes]
    unit = common_unit(length for table in (*legs, first) for row in table for length in row)
    never = [inf] * len(members)
    return Resource(
        _steps(steps),
        unit,
        [_whole(table, unit) for table in legs],
        _whole(first, unit),
        opens=[-inf] * len(members),
        closes=never,
        last_by=[never] * len(homes),
        is_one_trip=kind.most_trips == 1,
    )


def _homes(kind: Order) -> Sequence[int]:
    return range(len(kind.members), len(kind.nodes)) or [kind.anchor]


def _whole(rows: Sequence[Sequence[Number]], unit: Number) -> list[list[int]]:
    return [[number // unit for number in row] for row in rows]


def _steps(steps: Steps) -> list[ResourceStep]:
    def step(number: int) -> ResourceStep:
        at = tuple(steps.at(number, member) for member in range(steps.size))
        home = tuple(steps.depot_at(number).get(node, Poly()) for node in _homes(steps.kind))
        return ResourceStep(at, home, steps.served[number], steps.starts[number], steps.ends[number])

    return list(map(step, range(steps.size)))
