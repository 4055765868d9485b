"""Tables with a row for each stop or item, and named columns."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from qdsl._support.errors import QdslError
from qdsl._support.warning import warn
from qdsl.formats import units
from qdsl.formats.cells import Grid, Row, Unsaved, heading, is_blank, is_numeric, is_word
from qdsl.formats.depots import MARK_HEADINGS, ROLE_HEADINGS, depot_place
from qdsl.formats.doubts import NotedList, NotedMapping, Table, in_unit
from qdsl.formats.edges import EDGE_NAMES
from qdsl.formats.route_rules import with_rules
from qdsl.formats.windows import TimeColumns
from qdsl.model import matrices
from qdsl.model.conversion import Unusable, from_python
from qdsl.model.numbers import exact

NAME_HEADINGS = ("name", "stop", "label", "city", "town", "place", "location", "customer", "item", "node", "id")
REMARK_HEADINGS = ("remark", "remarks", "note", "notes", "comment", "comments", "description")
# The columns whose titles may end in a unit, and what it may measure.
QUANTITIES = {
    "demand": units.LOAD,
    "capacity": units.LOAD,
    "speed": ("speed",),
    "range": ("distance", "time"),
    "x": ("distance",),
    "y": ("distance",),
}
_ANY_KIND = ("distance", "time", *units.LOAD)
_USUAL_UNITS = (units.MINUTES, units.KM, units.KMH)
_FLEET_SETTINGS = ("speed", "vehicles", "capacity", "range")
_DESCRIPTIVE = {*NAME_HEADINGS, *REMARK_HEADINGS, *MARK_HEADINGS, "address"}
_AXES = {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}
_END = re.compile(r"(from|to|source|target|origin|destination|src|dst|dest|tail|head)(_?(node|id))?|[uv]|node_?[12ab]")
_PLACES = {"dist", "coords", "lat_lon"}
_DEGREES = {"lat": (90, "NS"), "lon": (360, "EW")}


class NamedColumn(NotedMapping):
    """A column by its rows' names. Its type says that a model may leave it out."""


class NumberedColumn(NotedList):
    """The same, where the rows have no names."""


def is_meant(titles: list[str], name: str) -> bool:
    """Whether `NAME=` picks from records, where the table could also be a labelled matrix."""
    columns = {_AXES.get(title, title) for title in titles} | _with_endings(titles).keys()
    return name.lower() in (*titles, *columns) or {"lat", "lon"} <= columns or {"x", "y"} <= columns


def read(grid: Grid, name: str | None) -> dict[str, Any]:
    header, *body = grid.rows
    columns = _columns(grid, header)
    table = Table(grid.source.name, _with_endings(columns))
    columns |= {name: columns[title] for name, title in table.titles.items()}
    stated = {title: _unit(header.cells[column], title, table) for title, column in columns.items()}
    timed = TimeColumns(grid, columns)
    for caption in grid.captions:
        if (unit := units.in_caption(caption, *units.KINDS)) and unit not in (*stated.values(), *_USUAL_UNITS):
            cause = f"`{caption[:60]}` in {table.file} names {unit.name}, which is not read as the unit of any column"
            warn(cause, f"end the titles of those columns in `({unit.name})`")
    key = _name_column({t: c for t, c in columns.items() if t not in timed.titles + timed.services}, body)
    labels = None if key is None else grid.labels([(row, key) for row in body], may_repeat=True)
    try:
        start = depot_place(grid, columns, key)
        depot = labels[start] if labels else start
    except QdslError as error:
        start, depot = 0, Unusable(error)

    def keyed(values: list[Any]) -> Any:
        column = NumberedColumn(values) if labels is None else NamedColumn(zip(labels, values, strict=True))
        column.table = table
        return column

    def values(title: str) -> list[Any]:
        return labels if labels and columns[title] == key else _values(grid, body, columns[title], title, body[start])

    def column(title: str) -> Any:
        value = keyed(values(title))
        value.unit = stated[title]
        is_read = columns[title] in (key, *(columns[axis] for axis in axes or ())) or title in table.titles.values()
        if title in ROLE_HEADINGS and axes:  # it may only tell the depot from the others
            is_read |= len({row.cells[columns[title]].lower() for row in body if row is not body[start]}) < 2
        if not is_read and title not in _DESCRIPTIVE and any(row.cells[columns[title]] for row in body):
            value.column_of = grid.source.name
        return value

    def from_depot(places: Any) -> Any:
        """A tour starts at the first of its places."""
        return NamedColumn({depot: places[depot]} | places) if labels and start else places

    offers: dict[str, Callable[[], Any]] = {"n": lambda: len(body), "depot": lambda: depot}
    axes = next((pair for pair in (("lat", "lon"), ("x", "y")) if set(pair) <= set(columns)), None)
    if axes:
        geographic = axes[0] == "lat"

        def points() -> Any:
            pairs = [tuple(_coordinate(grid, row, columns[axis], axis) for axis in axes) for row in body]
            across, up = map(stated.get, axes)
            if not geographic and across and up and across != up:
                pairs = [(x, exact(exact(y) * units.ratio(up, across))) for x, y in pairs]
            return keyed(pairs)

        def dist() -> Any:
            measure = matrices.haversine if geographic else matrices.euclidean
            unit = units.KM if geographic else stated["x"] or stated["y"] or units.PLANE
            matrix = in_unit(measure(from_python(from_depot(points()), "coords")), unit)
            matrix.table = table
            return matrix

        offers["coords"] = points
        if geographic:
            offers["lat_lon"] = lambda: from_depot(points())
        offers["dist"] = dist
    elif len(lone := {"lat", "lon"} & set(columns)) == 1 and name is None:
        raise grid.error(header, f"there is a `{lone.pop()}` column, but not its partner", "name them `lat` and `lon`")
    for title in columns:
        if title not in ("n", "depot", "dist", "coords", "lat_lon") or title not in offers:
            offers[title] = lambda title=title: column(title)  # type: ignore[misc]
    if timed.titles:
        for title, value in _timed_values(timed, keyed, start, on_globe=axes == ("lat", "lon")).items():
            if title in getattr(value, "made_of", ()):
                value.as_written = column(title)
            offers[title] = lambda value=value: value  # type: ignore[misc]
    if timed.titles or axes or "demand" in columns:
        for title in (title for title in _FLEET_SETTINGS if title in columns):
            if (figure := _setting(grid, columns[title], title)) is not None:
                table.settings[title] = figure, stated[title]
                if any(is_blank(row.cells[columns[title]]) for row in body):
                    offers[title] = lambda figure=figure: figure  # type: ignore[misc]
    if name is None:
        data = {title: offer() for title, offer in offers.items()}
        return with_rules(data, grid.source.name, ()) if timed.titles or table.settings else data
    wanted = _AXES.get(name.lower(), name.lower())
    if wanted not in offers:
        if not axes or wanted in ("demand", "capacity", "lat_lon", "edges"):
            raise grid.error(header, f"this table gives no `{name}`", f"it gives {', '.join(offers)}")
        wanted = "dist" if wanted.startswith("dist") else "coords"
    picked = offers[wanted]()
    from_python(picked, name)  # raises for an unusable cell
    if isinstance(picked, NamedColumn | NumberedColumn):
        unit, picked = picked.unit, dict(picked) if isinstance(picked, dict) else list(picked)
        picked = in_unit(picked, unit) if unit else picked
    return {name: picked}


def _with_endings(titles: Collection[str]) -> dict[str, str]:
    """The titles such as `demand_kg`, by the name that they have without their unit."""
    found = {
        name: [title for title in titles if title.startswith(name) and units.split(title, *kinds)[0] == name]
        for name, kinds in QUANTITIES.items()
    }
    return {name: each[0] for name, each in found.items() if len(each) == 1 and name not in titles}


def _unit(cell: str, title: str, table: Table) -> units.Unit | None:
    name = next((name for name, written in table.titles.items() if written == title), title)
    if name not in QUANTITIES:
        return units.in_brackets(cell, *(("time",) if re.search("time|duration|service", name) else ()), *_ANY_KIND)
    return units.in_title(cell, *QUANTITIES[name]) or (None if name in ("x", "y") else units.unknown(cell))


def _setting(grid: Grid, column: int, title: str) -> Any:
    """The one figure of a column that is otherwise blank, or that repeats it. None for any other column."""
    body = grid.rows[1:]
    filled = {row.cells[column]: row for row in body if not is_blank(row.cells[column])}
    if len(body) < 2 or len(filled) != 1 or not is_numeric(next(iter(filled))):
        return None
    try:
        return grid.number(filled.popitem()[1], column, f"`{title}`")
    except QdslError as error:
        return Unusable(error)


def _timed_values(timed: TimeColumns, keyed: Callable[[list[Any]], Any], depot: int, on_globe: bool) -> dict[str, Any]:
    """`window` and `service`."""
    grid, body = timed.grid, timed.body

    def column(read: Callable[[], list[Any]], titles: list[str]) -> Any:
        try:
            value = keyed(read())
        except QdslError as error:
            value = keyed([Unusable(error)] * len(body))
        value.made_of = tuple(titles)
        return value

    data = {"window": column(lambda: timed.windows(depot, on_globe), timed.titles)}
    if timed.services:
        data["service"] = column(timed.service, timed.services)
    for title, value in data.items():
        value.unit = timed.unit if title == "window" else timed.service_unit
        value.column_of = grid.source.name if title in value.made_of else ""
    data["window"].doubts = tuple(dict.fromkeys(timed.doubts))
    data["window"].other_reading = timed.other_reading
    if "window" in timed.columns and "window" not in timed.titles:  # the table's own column keeps its name
        del data["window"]
    return data


def refuse_incomplete(data: Mapping[str, Any], params: Collection[str]) -> None:
    """A table that lacks a column would leave the model to solve its own example."""
    columns = {name: value for name, value in data.items() if isinstance(value, NamedColumn | NumberedColumn)}
    file = next((value.column_of for value in columns.values() if value.column_of), "the table")
    is_unused = not columns.keys() & params
    has = f"its columns are {', '.join(f'`{name[:40]}`' for name in columns)}"
    if not columns or "n" not in data:
        return
    if {*EDGE_NAMES} & {*params} and not data.keys() & EDGE_NAMES:
        ends = [name for name in columns if _END.fullmatch(name) and name not in params]
        if ends or is_unused:
            cause = f"{file} has no column for the other end of its edges" if len(ends) == 1 else f"{file} has no edges"
            raise QdslError(f"{cause}: {has}", "name both ends in the first two columns, as in `from,to,weight`")
    if is_unused and _PLACES & {*params} and not (data.keys() & params) - {"n", "depot"}:
        repair = f"give it columns `lat` and `lon`, or `x` and `y`; name a matrix, as in --data dist={file}"
        raise QdslError(f"{file} gives the model neither places nor distances: {has}", repair)


def _columns(grid: Grid, header: Row) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, cell in enumerate(header.cells):
        title = _AXES.get(heading(cell), heading(cell))
        if title in columns:
            raise grid.error(header, f"two columns are named `{title}`", "rename or delete one")
        if title or not column:
            columns[title] = column
    if "" in columns:  # an index column has no title
        place = columns.pop("")
        if all(is_word(row.cells[place]) for row in grid.rows[1:]):
            columns.setdefault("name", place)
    return columns


def _name_column(columns: dict[str, int], body: list[Row]) -> int | None:
    titled = [columns[title] for title in NAME_HEADINGS if title in columns]
    worded = [
        column
        for title, column in columns.items()
        if title not in ("lat", "lon", "x", "y", "demand") and all(is_word(row.cells[column]) for row in body)
    ]
    candidates = titled[:1] if "name" in columns else titled + worded
    distinct = (column for column in candidates if len({row.cells[column] for row in body}) == len(body))
    return next(distinct, titled[0] if titled else None)


def _values(grid: Grid, body: list[Row], column: int, title: str, depot: Row) -> list[Any]:
    """A column. A bad cell is an error only if the model takes the column."""
    cells = [row.cells[column] for row in body]
    if title in _DEGREES:
        return [_coordinate(grid, row, column, title) for row in body]
    is_text = sum(map(is_word, cells)) > sum(map(is_numeric, cells))
    if title != "demand" and is_text and Unsaved not in map(type, cells):
        truths = {"true": True, "false": False}
        return [truths[c.lower()] for c in cells] if all(c.lower() in truths for c in cells) else list(map(str, cells))
    values: list[Any] = []
    for row in body:
        if title == "demand" and row is depot and is_blank(row.cells[column]):
            values.append(0)
            continue
        try:
            values.append(grid.number(row, column, f"`{title}`"))
        except QdslError as error:
            return values + [Unusable(error)] * (len(body) - len(values))
    return values


def _coordinate(grid: Grid, row: Row, column: int, axis: str) -> Any:
    if axis not in _DEGREES:
        return grid.number(row, column, f"`{axis}`")
    most, sides = _DEGREES[axis]
    written = re.fullmatch(rf"([\d.,]+) ?°? ?([{sides}])|([-+\d.,]+) ?°", row.cells[column], re.IGNORECASE)
    cell = (written[1] or written[3]) if written else grid.text(row, column)
    degrees = grid.number(Row(row.line, [cell]), 0, f"`{axis}`", small=True)
    if abs(degrees) > most:
        raise grid.error(
            row, f"`{axis}` is {cell[:40]}, which is not on the globe", "give degrees; are two columns swapped?"
        )
    return -degrees if written and (written[2] or "").upper() == sides[1] else degrees
