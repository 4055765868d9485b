"""Matching the places of a matrix, such as a routing service's, to the rows of a table of stops."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from qdsl._support.errors import QdslError
from qdsl._support.warning import warn
from qdsl.formats.declared import Declared
from qdsl.formats.doubts import Noted, Reply, Table, noted, with_notes_of
from qdsl.formats.records import NamedColumn, NumberedColumn
from qdsl.model.matrices import EARTH_RADIUS_KM

_SAME_PLACE = 25  # metres: stops this close have the same legs, so their order is left alone
_OFF_ROAD = 1000  # metres that a service may move a stop to its road, beyond what it says it did
_POINTS = ("coords", "lat_lon")


def for_model(data: dict[str, Any], model: Declared) -> None:
    """A model that joins the table's columns to the places gets them by name. Any other knows them by number."""
    column = _stops(data)
    if column is None or column.table is None:
        return
    taken = {name for name in model.params if getattr(data.get(name), "table", None) is column.table}
    names = list(data)
    if reply := getattr(data.get("travel"), "reply", None):
        is_replaced = "dist" in taken and not any(data[name] is column for name in names[: names.index("travel")])
        if is_replaced:
            warn(
                f"`dist` is the straight lines of {column.table.file}, not the roads of {reply.file}",
                "for the roads, give the reply after the table",
            )
    is_joined = bool(taken - {"dist", *_POINTS}) or "depot" in model.params
    by_name = "window" in taken or (is_joined and model.lists_places)
    if is_joined or any(len(each.reply.points) == len(column) for each in data.values() if _has_points(each)):
        match(data, by_name=by_name, also_plain=by_name and (model.has_route or "window" in taken))


def _has_points(value: Any) -> bool:
    return isinstance(value, Noted) and bool(value.reply and value.reply.points)


def match(data: dict[str, Any], *, by_name: bool, also_plain: bool = False) -> None:
    """Put each reply's matrices in the table's order. `also_plain` names the rows of unlabelled matrices too."""
    column = _stops(data)
    if column is None or column.table is None:
        return
    rows = list(column) if isinstance(column, dict) else list(range(len(column)))
    orders: dict[Reply, list[int] | None] = {}
    for name, value in list(data.items()):
        reply = getattr(value, "reply", None)
        if reply and not reply.is_matched:
            if reply not in orders:
                orders[reply] = _order(reply, value, rows, column.table, data)
            order = orders[reply]
        else:
            is_plain = also_plain and name in ("dist", "travel", *_POINTS) and isinstance(value, list | tuple)
            order = list(range(len(rows))) if is_plain and isinstance(column, dict) else None
        if order is None or (reply not in orders and len(value) != len(rows)):
            continue
        keeps_names = isinstance(value, dict) or by_name
        labels = rows if keeps_names and isinstance(column, dict) else None
        if (matched := _reordered(name, value, order, labels, data.get("depot"))) is not None:
            data[name] = with_notes_of(value, noted(matched))
            data[name].reply = reply and reply._replace(is_matched=True)
            if data.get("n") == len(value):
                data["n"] = len(rows)


def _stops(data: Mapping[str, Any]) -> NamedColumn | NumberedColumn | None:
    """A column of the table of stops, since another table may be about vehicles."""
    columns = [data.get(name) for name in ("window", "lat", "demand", "x", "address", "name")]
    return next((column for column in columns if isinstance(column, NamedColumn | NumberedColumn)), None)


def _reordered(name: str, value: Any, order: list[int], labels: list[Any] | None, depot: Any) -> Any:
    def picked(values: Any) -> Any:
        entries = list(values.values() if isinstance(values, Mapping) else values)
        entries = [entries[place] for place in order]
        return entries if labels is None else dict(zip(labels, entries, strict=True))

    rows = list(value.values() if isinstance(value, dict) else value)
    if name not in _POINTS:
        if not all(isinstance(row, Sequence | Mapping) and len(row) == len(rows) for row in rows):
            return None
        rows = list(map(picked, rows))
    matched = picked(rows)
    if labels is None:
        return matched
    is_from_depot = name != "coords" and depot in labels  # a tour starts at the first of its places
    return NamedColumn({depot: matched[depot]} | matched if is_from_depot else matched)


def _order(reply: Reply, value: Any, rows: list[Any], table: Table, data: Mapping[str, Any]) -> list[int] | None:
    """For each row, its place in the reply. None where the names must settle it."""
    size = len(value)
    if isinstance(value, dict):
        if value.keys() >= set(rows):
            return None
        texts = [rows, *(_column(data, name, table) for name in ("address", "location", "place", "city", "town"))]
        if order := next(filter(None, (_by_words(each, list(value)) for each in texts)), None):
            return _reported(order, size, reply, table, "addresses")
        if any(address != row and address in rows for address, row in zip(value, rows, strict=False)):
            return None  # the orders plainly differ
    stops = list(zip(_column(data, "lat", table), _column(data, "lon", table), strict=False))
    has_points = bool(stops) and len(reply.points) == size >= len(rows)
    if has_points and (order := _by_coordinates(stops, rows, reply, table)):
        return _reported(order, size, reply, table, "coordinates")
    if size != len(rows):
        cause = f"{reply.file} has {size} places, and {table.file} has {len(rows)} rows"
        raise QdslError(cause, "ask the service again, for the table's stops in their order")
    warn(
        f"the places of {reply.file} are matched to the rows of {table.file} by their order",
        "if the table was sorted since the request, ask again in the rows' order",
    )
    return list(range(size))


def _column(data: Mapping[str, Any], name: str, table: Table) -> list[Any]:
    column: Any = data.get(name)
    if getattr(column, "table", None) is not table:
        return []
    return list(column.values() if isinstance(column, dict) else column)


def _reported(order: list[int], size: int, reply: Reply, table: Table, evidence: str) -> list[int]:
    if order != list(range(size)):
        difference = "in another order than" if len(order) == size else "more than"
        warn(
            f"the places of {reply.file} are {difference} the rows of {table.file}, "
            f"so they are matched by their {evidence}"
        )
    return order


def _by_words(texts: list[Any], addresses: list[Any]) -> list[int] | None:
    """A service completes an address, so each row's words must stand in one address alone."""
    completed = [set(re.findall(r"\w+", str(address).casefold())) for address in addresses]
    order = []
    for text in texts:
        words = set(re.findall(r"\w+", text.casefold())) if isinstance(text, str) else set()
        order.append([place for place, address in enumerate(completed) if words and words <= address])
    found = [places[0] for places in order if len(places) == 1]
    left = set(range(len(addresses))) - set(found)
    if len(set(found)) < len(found) or not found:
        return None
    if len(found) == len(texts):
        return found
    if len(left) == 1 == len(texts) - len(found):  # such as the row named `Depot`
        return [places[0] if len(places) == 1 else min(left) for places in order]
    return None


def _by_coordinates(stops: list[tuple[Any, Any]], rows: list[Any], reply: Reply, table: Table) -> list[int] | None:
    """The assignment of least squared distance, after what the service says that it moved each place."""
    import numpy as np

    north, east = np.radians(np.array(stops, dtype=float)).T[:, :, None]
    to_north, to_east = np.radians(np.array([point[:2] for point in reply.points], dtype=float)).T
    chord = np.sin((north - to_north) / 2) ** 2 + np.cos(north) * np.cos(to_north) * np.sin((east - to_east) / 2) ** 2
    metres = 2000 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(chord.clip(0, 1)))
    gaps = (metres - np.array([point[2] for point in reply.points], dtype=float)).clip(0)
    each = order = np.arange(len(stops))
    if (gaps[each, each] > gaps.min(axis=1) + _SAME_PLACE).any():
        from scipy.optimize import linear_sum_assignment

        order = linear_sum_assignment(gaps**2)[1]
    far = np.flatnonzero(gaps[each, order] > _OFF_ROAD)
    if len(far):
        row = far[gaps[far, order[far]].argmax()]
        others = f", and {len(far) - 1} more stops are far from theirs" if len(far) > 1 else ""
        warn(
            f"the coordinates of `{str(rows[row])[:40]}` in {table.file} are {metres[row, order[row]] / 1000:.1f} km "
            f"from its place in {reply.file}{others}",
            "ask the service again for these stops, each with its longitude first",
        )
    return None if 2 * len(far) > len(stops) else order.tolist()
