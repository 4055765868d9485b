"""Cutting data down to its first locations."""

from typing import Any

from qdsl._support.errors import QdslError
from qdsl._support.warning import collecting, warn
from qdsl.formats.doubts import remember, remembered, with_notes_of
from qdsl.formats.edges import EDGE_NAMES
from qdsl.formats.matching import match
from qdsl.formats.records import NamedColumn, NumberedColumn

POINTS = ("coords", "lat_lon")
_NOT_BY_LOCATION = ("precedes", "base")  # as a routing file gives them
_PAIRS = (*POINTS, "window")  # two of them look like a matrix


def keep_first(data: dict[str, Any], count: int) -> dict[str, Any]:
    """Cut every matrix, and every list with an entry for each location, to `count` locations."""
    data = dict(data)
    with collecting() as mismatches:
        match(data, by_name=True)
    listed = {name: value for name, value in data.items() if _is_by_location(name, value)}
    located = [value for name, value in listed.items() if name in POINTS or is_matrix(name, value)]
    if not located:
        raise QdslError("--first needs a routing file or a square matrix", "give one with --data")
    size = len(located[0])
    if not isinstance(count, int) or not 1 <= count <= size:
        raise QdslError(f"--first {count} is out of range: the data has {size} locations", f"choose from 1 to {size}")
    labels = list(located[0])[:count] if isinstance(located[0], dict) else None
    if labels and isinstance(located[0], NamedColumn) and data.get("depot") in list(located[0])[count:]:
        labels = [data["depot"], *labels[:-1]]
    precedes = data["precedes"] if getattr(data.get("precedes"), "origin", None) else None
    with collecting() as messages:
        end = _path_end(precedes or [], count, size)

    places = [*range(count - 1), end]
    if labels and (moved := list(located[0]).index(labels[0])):
        places = [moved, *range(count - 1)]

    def cut(value: Any) -> Any:
        if isinstance(value, dict):
            entries = {key: value[key] for key in labels or list(value)[:count] if key in value}
            return NamedColumn(entries) if isinstance(value, NamedColumn) else entries
        part = [value[place] for place in places] if places[-1] >= count or places[0] else value[:count]
        return NumberedColumn(part) if isinstance(value, NumberedColumn) else part

    lost = [key for key in located[0] if key not in labels] if labels else range(count, size)
    bases = data["base"].values() if getattr(data.get("base"), "origin", None) else ()
    for depot in (data.get("depot"), *bases):
        if depot in lost:
            raise QdslError(f"--first {count} would cut off the depot, location {depot}", "keep more locations")
    kept = {}
    for name, value in data.items():
        if name in listed and len(value) == size and not _has_other_labels(value, located[0]):
            square, value = is_matrix(name, value), cut(value)
            if square:
                value = {k: cut(row) for k, row in value.items()} if isinstance(value, dict) else list(map(cut, value))
        elif name == "precedes" and precedes:
            place = {stop: at for at, stop in enumerate(places)}
            value = [(place[a], place[b]) for a, b in precedes if a in place and b in place]
        kept[name] = count if name == "n" and value == size else with_notes_of(data[name], value)
    return remember(kept, [*remembered(data), *mismatches, *messages])


def _path_end(precedes: list[Any], count: int, size: int) -> int:
    """The last stop to keep. One that must come before another cannot end the path."""
    if not any(earlier == count - 1 > later for earlier, later in precedes):
        return count - 1
    warn(
        f"stop {count - 1} must come before another and cannot end the path, so --first {count} puts the file's last "
        "stop in its place",
        "choose another count to keep it",
    )
    return size - 1


def _has_other_labels(table: Any, locations: Any) -> bool:
    """Whether a mapping is about something else, and only happens to be as long as the locations."""
    return isinstance(table, dict) and isinstance(locations, dict) and set(table) != set(locations)


def _is_by_location(name: str, value: Any) -> bool:
    """Whether it is a table that may have an entry for each location."""
    if name in EDGE_NAMES or (name in _NOT_BY_LOCATION and getattr(value, "origin", None)):
        return False
    return isinstance(value, list | tuple | dict) and len(value) > 0


def is_matrix(name: str, value: Any) -> bool:
    if name in _PAIRS or not _is_by_location(name, value):
        return False
    if isinstance(value, dict):
        return all(isinstance(row, dict) and row and set(row) <= set(value) for row in value.values())
    return all(isinstance(row, list | tuple) and len(row) == len(value) for row in value)
