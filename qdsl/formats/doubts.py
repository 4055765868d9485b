"""Warnings about data that is legal, but probably not what was meant."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations, permutations
from numbers import Real
from typing import Any, NamedTuple

from qdsl._support.warning import warn
from qdsl.formats.units import Unit

_PICKUP = re.compile("pick.?up|collect|backhaul", re.IGNORECASE)


class Origin(NamedTuple):
    """A routing file, the names that it gave, and those of them that a model must take."""

    file: str
    names: tuple[str, ...]
    rules: tuple[str, ...]


@dataclass(eq=False)
class Table:
    """What a table of records states beside its columns."""

    file: str
    titles: dict[str, str] = field(default_factory=dict)  # `demand_kg` for `demand`
    settings: dict[str, tuple[Any, Unit | None]] = field(default_factory=dict)  # the fleet's figures, with their units

    def sets(self, name: str, value: Any) -> bool:
        """Whether `value` is still the table's own figure."""
        return name in self.settings and isinstance(value, Real) and value == self.settings[name][0]


class Reply(NamedTuple):
    """A routing service's file and, if it has them, its places: latitude, longitude, and metres moved to a road."""

    file: str
    points: tuple[tuple[float, float, float], ...] = ()
    is_matched: bool = False  # to the rows of a table


class Noted:
    """A value of a file, which carries what there is to say about it into whichever dict it is put."""

    warnings: tuple[str, ...] = ()
    column_of = ""  # the file, if it would be odd for a model to leave this value out
    origin: Origin | None = None
    table: Table | None = None
    reply: Reply | None = None
    unit: Unit | None = None
    other_reading = ""  # of windows in plain numbers: what else they look like, and how to write that
    made_of: tuple[str, ...] = ()  # the columns that it was read from, under other titles
    as_written: Any = None  # the table's own column of this name, for a model that keeps no clock
    doubts: tuple[str, ...] = ()  # warnings that matter only if a model takes it


class NotedMapping(Noted, dict[Any, Any]):
    pass


class NotedList(Noted, list[Any]):
    pass


class NotedTuple(Noted, tuple[Any, ...]):
    pass


def noted(value: Any) -> Any:
    """A plain list, tuple or dict as one that can carry notes. Anything else as it is."""
    kinds: dict[type, type] = {dict: NotedMapping, list: NotedList, tuple: NotedTuple}
    return kinds[type(value)](value) if type(value) in kinds else value


def in_unit(matrix: Any, unit: Unit | None) -> Any:
    matrix = noted(matrix)
    matrix.unit = unit
    return matrix


def with_notes_of(old: Any, new: Any) -> Any:
    if new is not old and isinstance(old, Noted) and isinstance(new := noted(new), Noted):
        new.__dict__.update(old.__dict__)
    return new


def origins(data: Mapping[str, Any]) -> list[Origin]:
    return list(dict.fromkeys(value.origin for value in data.values() if isinstance(value, Noted) and value.origin))


def tables(data: Mapping[str, Any]) -> list[Table]:
    return list(dict.fromkeys(value.table for value in data.values() if isinstance(value, Noted) and value.table))


def unit_of(name: str, data: Mapping[str, Any]) -> Unit | None:
    """The unit that a file states for this value."""
    if isinstance(value := data.get(name), Noted):
        return value.unit
    return next((table.settings[name][1] for table in tables(data) if table.sets(name, value)), None)


def remember(data: dict[str, Any], messages: Iterable[str]) -> dict[str, Any]:
    """Leave the warnings about a file with its values, for the model that takes them."""
    if not (messages := tuple(messages)):
        return data
    for name, value in data.items():
        data[name] = noted(value)
        if isinstance(data[name], Noted):
            data[name].warnings = messages
    return data


def remembered(data: Mapping[str, Any]) -> list[str]:
    values = (value for value in data.values() if isinstance(value, Noted))
    return list(dict.fromkeys(message for value in values for message in value.warnings))


def warn_unused(data: Mapping[str, Any], taken_names: Collection[str]) -> None:
    """Name the columns, such as time windows, that have no bearing on the answer."""
    unused: dict[str, list[str]] = {}
    taken_names = {*taken_names, *(title for name in taken_names for title in getattr(data.get(name), "made_of", ()))}
    window = data.get("window")
    for name, value in data.items():
        if isinstance(value, NotedMapping | NotedList) and value.column_of and name not in taken_names:
            unused.setdefault(value.column_of, []).append(f"`{name[:40]}`")
    for file, names in unused.items():
        columns, them = ("columns", "them") if len(names) > 1 else ("column", "it")
        repair = f"use {them} through a `param` of that name, or delete {them}"
        if any(f"`{title}`" in names for title in getattr(window, "made_of", ())):
            repair = "for time windows, use deliveries.qmod or time_windows.qmod, which `qdsl new` writes"
        if "demand" in taken_names and (marks := [name for name in names if _marks_pickups(data.get(name[1:-1]))]):
            repair = f"the stops that {marks[0]} marks as pickups are loaded like the deliveries; {repair}"
        warn(
            f"the model does not take the {columns} {', '.join(names)} of {file}, so the answer ignores {them}",
            repair,
        )


def _marks_pickups(column: Any) -> bool:
    return column is not None and any(_PICKUP.match(str(cell)) for _, cell in _entries(column))


def warn_of_busy_depot(data: Mapping[str, Any], taken_names: Collection[str]) -> None:
    """Where a table names no depot, its first row is taken, and that may be a customer."""
    demand, depot = data.get("demand"), data.get("depot")
    if not isinstance(demand, NotedMapping | NotedList) or not demand.column_of or "depot" not in taken_names:
        return
    load = next((load for place, load in _entries(demand) if place == depot), 0)
    if "demand" in taken_names and load:
        warn(
            f"the depot is `{str(depot)[:40]}`, but {demand.column_of} gives it a demand",
            "name the depot's row `Depot` or choose it with -D depot=, and give it a demand of 0",
        )


def _entries(column: NotedMapping | NotedList) -> Iterable[tuple[Any, Any]]:
    return column.items() if isinstance(column, dict) else enumerate(column)


def warn_of_empty_triangle(matrix: Any, name: str, file: str) -> None:
    """`matrix` is square. A filled diagonal, or a sparse other half, is a QUBO or a graph and not a distance table."""
    keys = list(matrix) if isinstance(matrix, dict) else range(len(matrix))

    def entry(origin: Any, target: Any) -> Any:
        row = matrix[origin]
        return row.get(target) if isinstance(row, dict) else row[target]

    def is_blocked() -> bool:
        """Whether the diagonal holds one number, such as 9999, that dwarfs the legs."""
        block = entry(keys[0], keys[0])
        if not isinstance(block, int | float | Fraction) or any(entry(key, key) != block for key in keys):
            return False
        legs = (entry(a, b) for a, b in permutations(keys, 2))
        return all(isinstance(leg, int | float | Fraction) and 0 <= 10 * leg < block for leg in legs)

    if len(keys) < 3 or (any(entry(key, key) for key in keys) and not is_blocked()):
        return
    for side, order in (("upper", keys), ("lower", keys[::-1])):
        for filler, found, effect in ((0, "zeros", "cost nothing"), (math.inf, "inf or null", "are closed")):
            if all(entry(a, b) == filler for a, b in combinations(order, 2)):
                others = [entry(b, a) not in (0, math.inf, None) for a, b in combinations(order, 2)]
                if 2 * sum(others) > len(others):
                    warn(
                        f"the {side} triangle of `{name}` in {file} is all {found}, so legs in that direction {effect}",
                        "if the matrix is symmetric, fill in both halves, or leave one blank in a CSV file",
                    )
