"""Routes as GeoJSON (RFC 7946) and GPX 1.1. Legs are straight lines."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from qdsl._support.errors import QdslError, printable
from qdsl.model.kinds import Member
from qdsl.model.kinds.timing import Call
from qdsl.model.maps import coordinates_param, point_of
from qdsl.model.model import Model
from qdsl.model.values import label, show, to_plain
from qdsl.output.colours import SKIPPED_COLOUR, trip_colour
from qdsl.output.schedule_file import schedules_of, with_routes
from qdsl.output.schedule_text import call_cells, full_name, shift_facts, shift_name, shown, window_cells
from qdsl.results.result_data import Sample
from qdsl.results.schedules import Schedule, Shift

Position = tuple[float, float]  # longitude first


@dataclass(frozen=True)
class _Mark:
    position: Position
    facts: dict[str, Any]
    colour: str | None = None


@dataclass(frozen=True)
class _Track:
    marks: list[_Mark]
    facts: dict[str, Any]
    description: str
    colour: str


def positions(model: Model, suffix: str) -> dict[Member, Position]:
    """Where each route's stops are on the globe. Raises if the data do not say."""
    model = with_routes(model)
    routes = [decision.route for decision in model.decisions if decision.route]
    if not routes:
        cause = f"a {suffix} file holds routes, and this model has no `routes`, `tour` or `permutation` variable"
        raise QdslError(cause, "write .csv or .json, which hold any answer")
    found = {}
    for route in routes:
        if (name := coordinates_param(model.data, route.nodes)) != "lat_lon":
            has = f"`{name}` is not known to be in degrees" if name else "the data do not give them"
            repair = "give columns `lat` and `lon`, or a param `lat_lon`; --plot draws a route without them"
            raise QdslError(f"a {suffix} file needs the latitude and longitude of every stop, and {has}", repair)
        for node in route.nodes:
            north, east = point_of(model.data["lat_lon"], node)
            if abs(north) > 90 or abs(east) > 360:
                cause = f"stop {show(node)} is at {label((north, east))}, which is not on the globe"
                raise QdslError(cause, "give `lat_lon` in degrees, with the latitude first")
            found[node] = float((east + 180) % 360 - 180), float(north)
    return found


def _contents(best: Sample, suffix: str) -> tuple[list[_Track], list[_Mark]]:
    places, found = positions(best.model, suffix), schedules_of(best)
    tracks, marks = list[_Track](), list[_Mark]()
    for schedule in found:
        route = schedule.route
        depots = route.nodes[len(route.members) :]
        marks += [_Mark(places[depot], {"name": label(depot), "role": "depot"}) for depot in depots]
        for shift in schedule.used:
            name = full_name(schedule, shift) if found[1:] else shift_name(schedule, shift)
            colour = trip_colour(len(tracks) if found[1:] else shift.number - 1)
            calls = [
                _Mark(places[call.stop], _call_facts(schedule, call, name, step), colour)
                for step, call in enumerate(shift.calls)
            ]
            marks += calls[route.has_trips :][: len(shift.stops)]
            tracks.append(_Track(calls, _shift_facts(shift, name), ", ".join(shift_facts(schedule, shift)), colour))
        for stop in schedule.skipped:
            facts = {"name": label(stop), "role": "skipped", **window_cells(schedule, stop)}
            marks.append(_Mark(places[stop], facts, SKIPPED_COLOUR))
    return tracks, marks


def _call_facts(schedule: Schedule, call: Call, vehicle: str, step: int) -> dict[str, Any]:
    return {"name": label(call.stop), "role": "stop", "vehicle": vehicle, "step": step, **call_cells(schedule, call)}


def _shift_facts(shift: Shift, name: str) -> dict[str, Any]:
    figures = {key: to_plain(getattr(shift, key)) for key in ("load", "capacity", "length")}
    return {"name": name, "role": "trip", "vehicle": name, "stops": len(shift.stops), **figures}


def geojson(best: Sample) -> str:
    """`stroke` and `marker-color` are the simplestyle properties, which many viewers colour by."""
    tracks, marks = _contents(best, ".geojson")
    features = [
        _feature(_line([mark.position for mark in track.marks]), track.facts | {"stroke": track.colour})
        for track in tracks
        if track.marks[1:]
    ]
    features += [
        _feature({"type": "Point", "coordinates": mark.position}, mark.facts | {"marker-color": mark.colour})
        for mark in marks
    ]
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(map(json.dumps, features)) + "\n]}\n"


def _feature(geometry: dict[str, Any], facts: dict[str, Any]) -> dict[str, Any]:
    properties = {name: fact for name, fact in facts.items() if fact is not None}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _line(points: Sequence[Position]) -> dict[str, Any]:
    """Cut at the date line, or a viewer would draw the leg the long way round."""
    parts = [[points[0]]]
    for (east, north), (next_east, next_north) in pairwise(points):
        if abs(next_east - east) > 180:
            edge = 180.0 if east > 0 else -180.0
            crossing = north + (next_north - north) * (edge - east) / (next_east + 2 * edge - east)
            parts[-1].append((edge, crossing))
            parts.append([(-edge, crossing)])
        parts[-1].append((next_east, next_north))
    if parts[1:]:
        return {"type": "MultiLineString", "coordinates": parts}
    return {"type": "LineString", "coordinates": parts[0]}


def gpx(best: Sample) -> str:
    tracks, marks = _contents(best, ".gpx")
    root = Element("gpx", version="1.1", creator="qdsl", xmlns="http://www.topografix.com/GPX/1/1")
    for mark in marks:
        SubElement(_point(root, "wpt", mark), "type").text = mark.facts["role"]
    for track in tracks:
        route = SubElement(root, "rte")
        _describe(route, track.facts["name"], track.description)
        for mark in track.marks:
            _point(route, "rtept", mark)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _point(parent: Element, tag: str, mark: _Mark) -> Element:
    east, north = (f"{degrees:.9f}".rstrip("0").rstrip(".") for degrees in mark.position)  # GPX has no exponents
    point = SubElement(parent, tag, lat=north, lon=east)
    _describe(point, mark.facts["name"], ", ".join(_remarks(mark.facts)))
    return point


def _remarks(facts: dict[str, Any]) -> Iterator[str]:
    for name, fact in facts.items():
        if name not in ("name", "role") and fact is not None:
            yield fact if name == "vehicle" else f"{name} {shown(fact)}"


def _describe(element: Element, name: str, description: str) -> None:
    SubElement(element, "name").text = printable(name)  # XML cannot hold control characters, even escaped
    if description:
        SubElement(element, "desc").text = printable(description)
