"""Solomon's and Gehring and Homberger's files: a fleet, then a line for each customer with its time window."""

import re
from typing import Any

import numpy as np

from qdsl._support import limits
from qdsl._support.errors import QdslError, Source
from qdsl.formats.cells import Grid, Row, is_numeric
from qdsl.formats.edges import spaced_grid
from qdsl.formats.rounding import Rounding, dimacs
from qdsl.formats.route_rules import with_rules
from qdsl.formats.tsplib import listed_row

_FIELDS = ("the number", "x", "y", "the demand", "the ready time", "the due date", "the service time")
_LAYOUT = "write NUMBER X Y DEMAND READY DUE SERVICE"
_HEADINGS = re.compile(r"^\s*(CUST\s*NO\b.*XCOORD|(VEHICLE\s+)?NUMBER\s+CAPACITY\s*$)", re.IGNORECASE | re.MULTILINE)


def recognises(source: Source) -> bool:
    return bool(_HEADINGS.search(source.text[:5000]))


def read(source: Source, rounding: Rounding | None = None) -> dict[str, Any]:
    rounding = rounding or dimacs  # as the published optima assume
    grid = spaced_grid(source)
    (vehicles, capacity), body = _parts(grid)
    limits.check("locations", len(body), f"{source.name} has {{}} locations")
    first = grid.number(body[0], 0, _FIELDS[0])
    places = [_place(grid, row, number) for number, row in enumerate(body, int(first == 1))]
    coords = [place[1:3] for place in places]
    points = np.array(coords, dtype=float)
    data = {
        "n": len(places),
        "coords": coords,
        "dist": [listed_row(rounding(np.sqrt(((points - origin) ** 2).sum(axis=1)))) for origin in points],
        "demand": [place[3] for place in places],
        "capacity": capacity,
        "depot": 0,
        "vehicles": vehicles,
        "window": [tuple(place[4:6]) for place in places],
        "service": [place[6] for place in places],
    }
    return with_rules(data, source.name, ("window", "service", "vehicles", "demand", "capacity"))


def _parts(grid: Grid) -> tuple[tuple[Any, Any], list[Row]]:
    """The fleet's size and capacity, and the lines of the depot and the customers."""
    titles = [" ".join(row.cells).upper() for row in grid.rows]
    fleet = next((at + 1 for at, title in enumerate(titles[:-1]) if re.search(r"NUMBER CAPACITY$", title)), None)
    if fleet is None:
        raise QdslError(f"{grid.source.name} states no fleet", "add a line `NUMBER CAPACITY`, and the two under it")
    row, *body = grid.rows[fleet:]
    if len(row.cells) != 2:
        raise grid.error(row, "this line needs two numbers", "write the number of vehicles and their capacity")
    vehicles, capacity = grid.number(row, 0, "the number of vehicles"), grid.number(row, 1, "the capacity")
    if not isinstance(vehicles, int) or vehicles < 1 or capacity < 0:
        raise grid.error(row, "this is no fleet", "write a whole number of vehicles from 1, and their capacity")
    while body and not any(map(is_numeric, body[0].cells)):
        del body[0]
    if body and body[-1].cells == ["EOF"]:
        del body[-1]
    if len(body) < 2:
        raise grid.error(row, "no customers follow this line", "is the file cut short?")
    return (vehicles, capacity), body


def _place(grid: Grid, row: Row, number: int) -> list[Any]:
    if len(row.cells) != len(_FIELDS):
        raise grid.error(row, f"this line has {len(row.cells)} fields, not {len(_FIELDS)}", _LAYOUT)
    place = [grid.number(row, column, field) for column, field in enumerate(_FIELDS)]
    if place[0] != number:
        raise grid.error(row, f"customer {number} should stand here", "number the lines in order, from the depot's 0")
    for field, value in zip(_FIELDS, place, strict=True):
        if abs(value) > 1e12 or (value < 0 and field not in ("x", "y")):
            raise grid.error(row, f"{field} is {'negative' if value < 0 else 'too large'}", _LAYOUT)
    if place[5] < place[4]:
        raise grid.error(row, f"the window of customer {number} closes before it opens", _LAYOUT)
    return place
