"""The arguments of `routes` that describe its vehicles."""

from typing import Any, NamedTuple

from qdsl._support import limits
from qdsl._support.errors import QdslError
from qdsl.model.indexing import look_up
from qdsl.model.keys import NumberKey, as_key, find, numeric
from qdsl.model.kinds.kind import Member
from qdsl.model.numbers import Number
from qdsl.model.values import describe, is_mapping, is_member, is_number, label, members, show

_BY_VEHICLE = 'name the vehicles, as in vehicles = ["van", "bike"], to give each its own'


class Vehicle(NamedTuple):
    name: Member
    depot: int  # a position among the nodes
    capacity: Number | None


def are_named(vehicles: Any) -> bool:
    return isinstance(vehicles, tuple) or is_mapping(vehicles)


def fleet_size(vehicles: Any) -> int:
    count = len(vehicles) if are_named(vehicles) else numeric(vehicles)
    if not is_number(count) or isinstance(count, bool) or count.denominator != 1 or count < 1:
        raise QdslError(
            f"`vehicles` must be a whole number, 1 or more, or a set of names, not {describe(vehicles)}",
            'write, say, vehicles = 4 or vehicles = ["van", "bike"]',
        )
    return int(count)


def named_fleet(
    vehicles: Any, depot: Any, capacity: Any, customers: tuple[Member, ...]
) -> tuple[tuple[Vehicle, ...], tuple[Member, ...]]:
    """The vehicles, and their distinct depots. A list serves as a mapping where the vehicles are numbered."""
    advice = "name no more than there are stops, or give a plain count, as in vehicles = 4"
    limits.check("vehicles", len(vehicles), "this route names {} vehicles", advice)
    depots: list[Member] = []
    positions: dict[Member, int] = {}  # by the depot as it was given, so that each is checked once
    fleet = []
    is_one_place = isinstance(depot, tuple) and isinstance(customers[0], tuple) and not isinstance(depot[0], tuple)
    for name in members(vehicles):
        given = depot if is_one_place else _own(depot, name, "depot")
        if not is_member(given) or given not in positions:
            if (known := find(depots, base := one_depot(given, customers))) is None:
                depots.append(known := base)
            positions[given] = len(customers) + depots.index(known)
        room = None if capacity is None else one_capacity(_own(capacity, name, "capacity"))
        fleet.append(Vehicle(name, positions[given], room))
    return tuple(fleet), tuple(depots)


def _own(given: Any, vehicle: Member, name: str) -> Any:
    return look_up(given, (vehicle,), name) if are_named(given) else given


def one_depot(depot: Any, customers: tuple[Any, ...]) -> Member:
    if not is_member(depot):
        repair = "write, say, depot = 0" + f", or {_BY_VEHICLE}" * is_mapping(depot)
        raise QdslError(f"the depot must be one location, not {describe(depot)}", repair)
    if find(customers, depot) is not None:
        raise QdslError(
            f"the depot, {show(depot)}, is among the customers",
            "leave it out, as in [i for i in keys(dist) if i != depot]",
        )
    if type(depot) is int and all(type(c) is NumberKey and c == label(c.number) for c in customers):
        return as_key(label(depot))  # spelled as its matrix spells it
    return depot


def one_capacity(capacity: Any) -> Number:
    if not is_number(capacity := numeric(capacity)) or capacity < 0:
        repair = _BY_VEHICLE if are_named(capacity) else "write, say, capacity = 10"
        raise QdslError(f"the capacity must be a number, 0 or more, not {describe(capacity)}", repair)
    return capacity
