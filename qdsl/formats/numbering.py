"""The numbers that TSPLIB's tours and CVRPLIB's solutions give to stops."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from qdsl._support.errors import QdslError
from qdsl.model.kinds import Member
from qdsl.model.model import Model


def stop_numbers(model: Model, repair: str) -> dict[Member, int]:
    """The numbers to write. With several depots they are the nodes' own from 0, as PyVRP reads them."""
    counted = counted_from_one(model, repair)
    kind = model.decisions[0].route
    assert kind
    depots = len(kind.nodes) - len(kind.members)
    if depots < 2:
        return counted
    # Where stops have names, the depots are taken to come first.
    return {stop: stop if isinstance(stop, int) else number + depots - 1 for stop, number in counted.items()}


def counted_from_one(model: Model, repair: str) -> dict[Member, int]:
    """CVRPLIB leaves the depot out of the count. Names are counted in the order of their set."""
    kind = model.decisions[0].route
    assert kind
    members: Any = kind.members
    if set(kind.nodes) == set(range(len(kind.nodes))):
        members = sorted(members)
    elif any(isinstance(node, Real) for node in kind.nodes):
        raise QdslError(f"this format would renumber the stops, since they are not 0 to {len(kind.nodes) - 1}", repair)
    rows = list(coords) if isinstance(coords := model.data.get("coords"), Mapping) else []
    if members and members[0] in rows and [row for row in rows if row != members[0]] == list(members[1:]):
        members = rows  # a table's depot was moved to the front, and keeps the number of its row
    return {member: number for number, member in enumerate(members, 1)}
