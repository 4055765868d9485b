"""TSPLIB files, with distances rounded as "TSPLIB 95" defines them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from qdsl._support import limits
from qdsl._support.errors import Source, suggest
from qdsl._support.warning import warn
from qdsl.formats.rounding import Rounding, nearest, unrounded
from qdsl.formats.tsplib_keywords import KEYWORDS, misspelt, refuse_other_keywords
from qdsl.formats.tsplib_sections import Sections
from qdsl.model.rows import SHORTEST_PACKED_ROW, array_row

_EXACT_FLOATS = 2**53
_COARSE = 5  # below this, rounding can move each distance by over a tenth
_TSPLIB_PI = 3.141592
_TSPLIB_EARTH_RADIUS = 6378.388

# A triangle written by columns is the other triangle written by rows.
_TRIANGLES: dict[str, tuple[Callable[..., Any], int]] = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}


def _gaps(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.abs(origin - points).T


def _straight(origin: np.ndarray, points: np.ndarray, divisor: int = 1) -> np.ndarray:
    return np.sqrt(sum(_gaps(origin, points) ** 2) / divisor)


def _degrees(points: np.ndarray) -> np.ndarray:
    degrees = np.trunc(points)  # the decimals are minutes
    return degrees + 5 * (points - degrees) / 3


def _radians(points: np.ndarray) -> np.ndarray:
    return (_TSPLIB_PI * _degrees(points) / 180).T


def _geographic(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    (from_north, from_east), (north, east) = _radians(origin), _radians(points)
    along = np.cos(from_east - east)
    cosine = ((1 + along) * np.cos(from_north - north) - (1 - along) * np.cos(from_north + north)) / 2
    return _TSPLIB_EARTH_RADIUS * np.arccos(cosine.clip(-1, 1))


# Each measures one row, from an origin to all points, and has its own rounding.
_METRICS: dict[str, tuple[Callable[[np.ndarray, np.ndarray], np.ndarray], Rounding]] = {
    **dict.fromkeys(("EUC_2D", "EUC_3D"), (_straight, nearest)),
    **dict.fromkeys(("MAN_2D", "MAN_3D"), (lambda origin, points: _gaps(origin, points).sum(axis=0), nearest)),
    **dict.fromkeys(("MAX_2D", "MAX_3D"), (lambda origin, points: _gaps(origin, points).max(axis=0), nearest)),
    "CEIL_2D": (_straight, np.ceil),
    "FLOOR_2D": (_straight, np.floor),
    **dict.fromkeys(("EXACT_2D", "EXACT_3D"), (_straight, unrounded)),
    "ATT": (lambda origin, points: _straight(origin, points, 10), np.ceil),
    "GEO": (_geographic, lambda distances: np.floor(distances + 1)),
}
_OTHER_METRICS = (
    "XRAY1",
    "XRAY2",
    "SPECIAL",
    "GEOM",
    "GEO_MEEUS",
    "GEOM_MEEUS",
    "TOR_2D",
    "TOR_3D",
    "CEIL_3D",
    "FLOOR_3D",
)


def read(source: Source, rounding: Rounding | None = None) -> dict[str, Any]:
    file = Sections(source)
    if "TYPE" in file and file.word("TYPE") not in ("TSP", "ATSP"):
        raise file.error(
            "TYPE", f"this is a {file.word('TYPE')} file, not a TSP or ATSP one", "check the file's ending"
        )
    refuse_other_keywords(file, KEYWORDS)
    return read_locations(file, rounding)


def rounds_distances(file: Sections) -> bool:
    """Whether the file's own rule makes its distances whole."""
    metric = file.word("EDGE_WEIGHT_TYPE")
    return metric in _METRICS and _METRICS[metric][1] is not unrounded


def read_locations(file: Sections, rounding: Rounding | None) -> dict[str, Any]:
    """`rounding` replaces the rule of the file's weight type."""
    size = file.number("DIMENSION")
    if not isinstance(size, int) or size < 1:
        raise file.error("DIMENSION", "DIMENSION must be a positive whole number")
    limits.check("locations", size, f"{file.source.name} claims {{}} locations")
    metric = file.word("EDGE_WEIGHT_TYPE")
    if metric not in (known := ["EXPLICIT", *_METRICS]):
        if metric in _OTHER_METRICS:
            repair = "list the distances in an EDGE_WEIGHT_SECTION, and make the type EXPLICIT"
            raise file.error("EDGE_WEIGHT_TYPE", f"qdsl does not compute {metric} distances", repair)
        repair = f"did you mean `{meant}`?" if (meant := misspelt(metric, known)) else f"choose from {', '.join(known)}"
        raise file.error("EDGE_WEIGHT_TYPE", f"unknown weight type {metric}", repair)
    data: dict[str, Any] = {"n": size}
    if metric != "EXPLICIT" or "NODE_COORD_SECTION" in file:
        data["coords"] = file.by_node("NODE_COORD_SECTION", size, 3 if metric.endswith("3D") else 2)
    elif "DISPLAY_DATA_SECTION" in file:
        data["coords"] = file.by_node("DISPLAY_DATA_SECTION", size, 2)
    if metric != "EXPLICIT" and "EDGE_WEIGHT_SECTION" in file:
        raise file.error("EDGE_WEIGHT_SECTION", f"the file lists weights, but its type is {metric}", "make it EXPLICIT")
    if metric == "GEO":
        data["lat_lon"] = _degrees(np.array(data["coords"], dtype=float)).round(6).tolist()
    if metric != "EXPLICIT":
        return data | {"dist": list(_measured_rows(file, metric, np.array(data["coords"], dtype=float), rounding))}
    dist = _explicit(file, size)
    np.fill_diagonal(dist, 0)
    if rounding:
        has_decimals = np.abs(dist) < _EXACT_FLOATS  # the others are closed, or keep every digit
        has_decimals[has_decimals] = dist[has_decimals] % 1 != 0
        dist[has_decimals] = rounding(dist[has_decimals].astype(float))
    return data | {"dist": _listed(dist)}


def _listed(dist: np.ndarray) -> list[Any]:
    is_whole = dist.dtype != object and np.abs(dist).max() < _EXACT_FLOATS and (dist == np.floor(dist)).all()
    return (dist.astype(np.int64) if is_whole else dist).tolist()


def listed_row(row: np.ndarray) -> Any:
    return array_row(row) if len(row) >= SHORTEST_PACKED_ROW and row.max() < 2**31 else _listed(row)


def _measured_rows(file: Sections, metric: str, points: np.ndarray, chosen: Rounding | None) -> Iterator[Any]:
    measure, own = _METRICS[metric]
    rounding = chosen or own
    zeros, longest = 0, 0.0
    for position, origin in enumerate(points):
        row = rounding(measure(origin, points))
        row[position] = 0
        zeros += int((points[row == 0] != origin).any(axis=1).sum())
        longest = max(longest, row.max())
        yield listed_row(row)
    if rounding is unrounded:
        return
    rule = "the chosen rounding is coarse" if chosen else f"{metric} rounds to whole numbers"
    repair = "scale the coordinates up, or give --rounding none"
    if count := zeros // 2:
        pairs = len(points) * (len(points) - 1) // 2
        warn(
            f"{rule}, so {count} of the {pairs} distances in {file.source.name} are 0 between different points", repair
        )
    elif not chosen and metric != "GEO" and 0 < longest < _COARSE and (points != np.floor(points)).any():
        warn(f"{rule}, and no distance in {file.source.name} is over {longest:g}", repair)


def _explicit(file: Sections, size: int) -> np.ndarray:
    layout, weights = file.word("EDGE_WEIGHT_FORMAT"), file.flat("EDGE_WEIGHT_SECTION")
    counts = {name: size * (size + (-1 if offset else 1)) // 2 for name, (_, offset) in _TRIANGLES.items()}
    counts["FULL_MATRIX"] = size * size
    if layout not in counts:
        raise file.error("EDGE_WEIGHT_FORMAT", f"unknown matrix layout {layout}", suggest(layout, counts))
    if len(weights) != counts[layout]:
        fitting = [name for name, count in counts.items() if count == len(weights) and not name.endswith("COL")]
        raise file.error(
            "EDGE_WEIGHT_FORMAT",
            f"{layout} needs {counts[layout]} numbers for {size} locations, and the file has {len(weights)}",
            f"it may be mislabelled: that count fits {' or '.join(fitting)}" if fitting else "is the file whole?",
        )
    kind = float if max(map(abs, weights), default=0) < _EXACT_FLOATS else object
    if layout == "FULL_MATRIX":
        return np.array(weights, dtype=kind).reshape(size, size)
    indices, offset = _TRIANGLES[layout]
    dist = np.zeros((size, size), dtype=kind)
    dist[indices(size, offset)] = np.array(weights, dtype=kind)
    return dist + dist.T
