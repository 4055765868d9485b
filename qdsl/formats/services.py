"""Replies of routing services: the matrices of OSRM, openrouteservice and Google."""

import math
from typing import Any

from qdsl._support import limits
from qdsl._support.errors import QdslError
from qdsl._support.warning import warn
from qdsl.formats import units
from qdsl.formats.cells import numbered_repeats
from qdsl.formats.doubts import Reply, in_unit, noted
from qdsl.model.numbers import parse_compact

_OSRM_KEYS = {"code", "message", "durations", "distances", "sources", "destinations", "data_version", "metadata"}
_OSRM_KEYS |= {"fallback_speed_cells", "info", "error"}
_FIELDS = {"distanceMeters": "distance", "duration": "duration"}  # of a route matrix
_Matrix = list[list[Any]]


def read(reply: Any, file: str) -> dict[str, Any] | None:
    """`n`, `dist` and `travel`, or None if this JSON is no such reply."""
    keys = set(reply) if isinstance(reply, dict) else set()
    if keys <= _OSRM_KEYS and keys & {"durations", "distances", "message", "error"} and _is_signed(reply):
        reader = _osrm
    elif "rows" in keys and keys & {"origin_addresses", "originAddresses"}:
        reader = _distance_matrix
    elif isinstance(reply, list) and reply and all(isinstance(leg, dict) for leg in reply) and _has_indices(reply):
        reader = _route_matrix
    else:
        return None
    try:
        return reader(reply, file)
    except (KeyError, IndexError, TypeError, AttributeError, ValueError) as error:
        fault = (
            f"it lacks {error}" if isinstance(error, KeyError) else "a part of it has the wrong shape or is no number"
        )
        raise QdslError(f"{file} looks like a routing service's reply, but {fault}", "save it as it came") from None


def _is_signed(reply: dict[str, Any]) -> bool:
    """A user's own file may also have `distances`. openrouteservice writes no `code`, but says what it was asked."""
    about, error, ends = reply.get("metadata") or reply.get("info"), reply.get("error"), reply.get("sources")
    return (
        isinstance(reply.get("code"), str)
        or (isinstance(about, dict) and bool(about.keys() & {"query", "service", "engine", "attribution"}))
        or (isinstance(error, dict) and "code" in error)
        or (isinstance(ends, list) and any(isinstance(end, dict) and "location" in end for end in ends))
    )


def _has_indices(legs: list[dict[str, Any]]) -> bool:
    return any("originIndex" in leg for leg in legs) and any("destinationIndex" in leg for leg in legs)


def _refused(file: str, status: Any, message: Any) -> QdslError:
    said = f"{str(status)[:40]}: {str(message)[:200]}" if message else str(status)[:40]
    return QdslError(f"{file} holds a service's error, not a matrix ({said})", "correct the request and send it again")


def _osrm(reply: Any, file: str) -> dict[str, Any]:
    """Numbered as in the request, since OSRM's names are those of the nearest streets."""
    if isinstance(error := reply.get("error"), dict):
        raise _refused(file, error.get("code"), error.get("message"))
    if error or reply.get("code", "ok").lower() != "ok":
        raise _refused(file, error or reply["code"], reply.get("message"))
    if reply.get("fallback_speed_cells"):
        warn(f"some legs in {file} have no road, and OSRM guessed them", "ask without fallback_speed to close them")
    query = (reply.get("metadata") or reply.get("info") or {}).get("query") or {}
    if (unit := units.named(str(query.get("units", "m")), "distance")) is None:
        raise QdslError(f"the distances of {file} are in `{str(query['units'])[:40]}`", "ask for `m`, `km` or `mi`")
    sources, destinations = (_ends(reply, side, query) for side in ("sources", "destinations"))
    origins, targets = ([end and end[:2] for end in ends] for ends in (sources, destinations or sources))
    data = _matrices(file, reply.get("distances"), reply.get("durations"), origins, targets, named=False, unit=unit)
    if sources and None not in sources:
        data |= {name: noted(list(origins)) for name in ("lat_lon", "coords")}
        for name in data.keys() - {"n"}:
            data[name].reply = Reply(file, tuple(sources))
    return data


def _ends(reply: Any, side: str, query: Any) -> list[Any]:
    """Each place's latitude, longitude and metres to its road. openrouteservice writes null for one with no road."""
    ends, asked = list(reply.get(side) or ()), query.get("locations") or ()
    if len(asked) == len(ends) and query.get(side) in (None, ["all"]):
        ends = [end or {"location": place} for end, place in zip(ends, asked, strict=True)]
    points = [
        end and (*end["location"][1::-1], end.get("distance") or end.get("snapped_distance") or 0) for end in ends
    ]
    if not all(len(point) == 3 and all(map(math.isfinite, point)) for point in points if point is not None):
        raise ValueError
    return points


def _distance_matrix(reply: Any, file: str) -> dict[str, Any]:
    if reply.get("status", "OK").upper() != "OK":
        raise _refused(file, reply["status"], reply.get("error_message"))
    origins = reply.get("origin_addresses") or reply["originAddresses"]
    targets = reply.get("destination_addresses") or reply["destinationAddresses"]

    def value(leg: Any, measure: str, origin: int, target: int) -> Any:
        status = leg.get("status", "OK").upper()
        if status not in ("OK", "ZERO_RESULTS"):
            cause = f"in {file}, the leg from origin {origin + 1} to destination {target + 1} is {str(status)[:40]}"
            raise QdslError(cause, "check these two addresses, and send the request again")
        return leg[measure]["value"] if status == "OK" else None

    distances, durations = (
        [[value(leg, measure, i, j) for j, leg in enumerate(row["elements"])] for i, row in enumerate(reply["rows"])]
        for measure in ("distance", "duration")
    )
    return _matrices(file, distances, durations, origins, targets, named=True)


def _route_matrix(reply: Any, file: str) -> dict[str, Any]:
    """Its legs come in any order, and leave out each field that is 0."""
    legs = {(leg.get("originIndex", 0), leg.get("destinationIndex", 0)): leg for leg in reply}
    height, width = (max(ends) + 1 for ends in zip(*legs, strict=True))
    if not height * width == len(legs) == len(reply):
        raise QdslError(f"{file} has {len(reply)} legs, not one for each of {height} x {width} pairs", "save it whole")
    for leg in reply:
        if (leg.get("status") or {}).get("code"):
            raise _refused(file, leg["status"]["code"], leg["status"].get("message"))

    fields = [field for field in _FIELDS if any(field in leg for leg in reply)]
    unknown = []

    def value(origin: int, target: int, field: str) -> Any:
        leg = legs[origin, target]
        if leg.get("condition") == "ROUTE_NOT_FOUND":
            return None
        given = {each: parse_compact(str(leg[each]).removesuffix("s")) for each in fields if leg.get(each) is not None}
        if field in given:
            return given[field]
        is_same_place = not any(given.values()) if given else leg.get("condition") and "duration" not in fields
        if origin == target or is_same_place:
            return 0
        unknown.append(f"from origin {origin} to destination {target} has no {_FIELDS[field]}")
        return None

    distances, durations = (
        [[value(i, j, field) for j in range(width)] for i in range(height)] if field in fields else None
        for field in _FIELDS
    )
    if unknown:
        warn(
            f"in {file}, the leg {unknown[0]}, so it is closed, like each leg that lacks its figures",
            "check its two places, and ask for `condition` and `status` in the field mask",
        )
    return _matrices(file, distances, durations, [], [], named=False)


def _matrices(
    file: str,
    distances: _Matrix | None,
    durations: _Matrix | None,
    origins: list[Any],
    targets: list[Any],
    named: bool,
    unit: units.Unit = units.METRES,
) -> dict[str, Any]:
    dist = distances or durations
    if not dist:
        raise KeyError("distances")
    height, width = len(origins or dist), len(targets or dist[0])
    limits.check("locations", max(height, width), f"{file} has {{}} locations")
    order = list(range(width))
    is_square = height == width and all(origin in targets for origin in origins)
    if is_square and origins != targets:
        order = [targets.index(origin) for origin in origins]
        targets = origins
    elif height == width and not is_square:
        warn(f"the origins in {file} are not its destinations", "for a route, ask with the same places on both sides")
    if named:
        origins = numbered_repeats(origins, file)
        targets = origins if is_square else numbered_repeats(targets, file)

    def converted(matrix: _Matrix) -> Any:
        if len(matrix) != height or any(len(row) != width for row in matrix):
            raise ValueError
        rows = [[_leg(row[j], is_square and i == at) for at, j in enumerate(order)] for i, row in enumerate(matrix)]
        if not named:
            return rows
        return {origin: dict(zip(targets, row, strict=True)) for origin, row in zip(origins, rows, strict=True)}

    data = {"dist": in_unit(converted(dist), unit if distances else units.SECONDS)}
    if durations:
        data["travel"] = in_unit(converted(durations), units.SECONDS)
    for matrix in data.values():
        matrix.reply = Reply(file)
    return {"n": height, **data}


def _leg(value: Any, on_diagonal: bool) -> Any:
    if value is None or value == math.inf:
        return 0 if on_diagonal else math.inf
    if isinstance(value, str | bool) or math.isnan(value):
        raise ValueError
    return value
