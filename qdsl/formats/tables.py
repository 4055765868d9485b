"""What a grid of cells holds: a list, a matrix, either with labels, or records."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import combinations, zip_longest
from typing import Any

from qdsl._support.errors import QdslError, suggest
from qdsl.formats import edge_list, records, units
from qdsl.formats.cells import CLOSED, EMPTY, Grid, Row, Unsaved, as_labels, heading, is_blank, is_numeric, is_word
from qdsl.formats.doubts import in_unit
from qdsl.formats.layout import is_header, table_rows

_ZERO = re.compile(r"[-+]?[0.,]+([eE].*)?")
_LINK_HEADINGS = (["from", "to"], ["source", "target"], ["origin", "destination"], ["u", "v"])


def read(grid: Grid, name: str | None) -> dict[str, Any]:
    """The one value that `name` asks for or, with no name, all that records or edges give."""
    unsaved = [(row, column) for row in grid.rows for column, cell in enumerate(row.cells) if type(cell) is Unsaved]
    rows = grid.rows = table_rows(grid)
    if name is None and edge_list.is_edge_list(rows):
        return edge_list.from_grid(grid)
    header, body = rows[0], rows[1:]
    titles = list(map(heading, header.cells))
    is_links = titles[:2] in _LINK_HEADINGS
    has_records = is_header(header) and body and not is_links and not _is_square(header, body)
    has_records = has_records and (name is None or records.is_meant(titles, name))
    for row, column in unsaved:  # in records, it matters only if the model takes its column
        if not has_records or row.line < body[0].line:
            grid.text(row, column)
    if has_records:
        grid.rows[0] = _with_units(header, grid.units)
        return records.read(grid, name)
    if not body and is_header(header) and (name in (None, "dist") or {*titles} & {*records.NAME_HEADINGS, name}):
        raise grid.error(header, "this header has no rows under it", "add the data")
    if name is None:
        file = grid.source.name
        raise QdslError(f"{file} holds one value, not records with named columns", f"name it, as in --data dist={file}")
    value = _links(grid, body) if is_links else _value(grid, _labels_first(rows))
    unit = _unit(grid, name, value)
    return {name: in_unit(value, unit) if unit else value}


def _with_units(header: Row, under: list[str]) -> Row:
    """`Load` over `kg` is `Load (kg)`."""
    titles = [
        f"{title} ({unit.strip('()[]')})" if title and not is_blank(unit) else title
        for title, unit in zip_longest(header.cells, under, fillvalue="")
    ]
    return Row(header.line, titles)


def _unit(grid: Grid, name: str, value: Any) -> units.Unit | None:
    """What a matrix's corner, a list's title, a row of units or a caption states."""
    default = ("time", "distance") if re.search("time|travel|duration", name) else ("distance", "time", *units.LOAD)
    kinds = records.QUANTITIES.get(name, default)
    first, *body = grid.rows
    labels = value if isinstance(value, dict) else ()
    titles = [cell for cell in first.cells[: 2 if len(first.cells) == 2 else 1] if is_word(cell) and cell not in labels]
    if isinstance(value, list) and (not body or is_word(body[0].cells[0])):  # these are entries, and not titles
        titles = []
    for found in (
        {units.in_title(title, *kinds) for title in titles},
        {units.in_caption(text, *kinds) for text in {*grid.units, *grid.captions}},
    ):
        if len(found := found - {None}) == 1:
            return found.pop()
    return None


def _labels_first(rows: list[Row]) -> list[Row]:
    """Drop columns of remarks, and move a column of labels to the left."""
    header, body = rows[0], rows[1:]
    if not body or not is_header(header):
        return rows
    worded = [column for column in range(len(header.cells)) if not any(is_numeric(row.cells[column]) for row in body)]
    remarks = [column for column in worded if column and heading(header.cells[column]) in records.REMARK_HEADINGS]
    labels = [column for column in worded if column not in remarks][:1]
    if labels and not all(is_word(cell := row.cells[labels[0]]) and cell[0].isalpha() for row in body):
        labels = []
    order = labels + [column for column in range(len(header.cells)) if column not in (*labels, *remarks)]
    return [Row(line, [cells[column] for column in order]) for line, cells in rows]


def _is_square(header: Row, body: list[Row]) -> bool:
    """Whether the labels on top are, by and large, those on the left."""
    across = {cell.casefold() for cell in header.cells[1:]}
    shared = across & {row.cells[0].casefold() for row in body}
    return len(shared) > 1 and 2 * len(shared) >= min(len(across), len(body))


def _value(grid: Grid, rows: list[Row]) -> Any:
    header, body = rows[0], rows[1:]
    if not body or len(header.cells) == 1:
        return _list(grid, [(row, column) for row in rows for column in range(len(row.cells))])
    if is_header(header) or _has_numbered_labels(grid, header, body):
        return _under_header(grid, header, body)
    if not any(is_word(row.cells[0]) for row in rows) or sum(is_numeric(row.cells[0]) for row in rows) > len(rows) / 2:
        return _matrix(grid, rows, 0)
    if all(is_word(row.cells[1]) for row in rows):
        return _links(grid, rows)
    return _by_row(grid, rows, square=len(header.cells) - 1 == len(rows) > 2)


def _list(grid: Grid, places: list[tuple[Row, int]]) -> list[Any]:
    cells = [row.cells[column] for row, column in places]
    if all(map(is_word, cells)):
        return cells[heading(cells[0]) in records.NAME_HEADINGS :]
    return [grid.number(row, column, "this entry") for row, column in places[is_word(cells[0]) :]]


def _has_numbered_labels(grid: Grid, header: Row, body: list[Row]) -> bool:
    across, down = header.cells[1:], [row.cells[0] for row in body]
    if is_numeric(header.cells[0]) or not len(set(across)) == len(across) == len(down) > 1 or set(across) != set(down):
        return False
    if is_word(header.cells[0]) or not all(is_blank(row.cells[column]) for column, row in enumerate(body, 1)):
        return True
    numbers = as_labels(across)
    if len(numbers) > 2 and type(numbers[0]) is int and numbers == sorted(numbers):
        cause = "this row may hold labels, or distances beside an empty diagonal"
        raise grid.error(header, cause, "write `id` in the corner if they are labels, or else 0")
    return any(map(is_word, across))


def _under_header(grid: Grid, header: Row, body: list[Row]) -> Any:
    width = len(header.cells)
    square = _is_square(header, body)
    has_names = sum(is_word(row.cells[0]) for row in body) * 2 >= len(body)
    if not (square or has_names or not header.cells[0] or heading(header.cells[0]) in records.NAME_HEADINGS):
        if len(body) == 1 or width == len(body):
            labels = grid.labels([(header, column) for column in range(width)])
            matrix = [dict(zip(labels, row, strict=True)) for row in _matrix(grid, body, 0)]
            return matrix[0] if len(body) == 1 else dict(zip(labels, matrix, strict=True))
        return _matrix(grid, body, 0)
    if width == 2:
        return _by_row(grid, body, square=False)
    in_step = header.cells[1:] == [row.cells[0] for row in body]  # so that position tells repeated labels apart
    down = grid.labels([(row, 0) for row in body], may_repeat=in_step)
    across = down if in_step else grid.labels([(header, column) for column in range(1, width)])
    if square:
        across = _matched(grid, header, body, across, down)
    targets = down if square else across
    column_of = {target: column for column, target in enumerate(across, 1)}
    columns = [column_of[target] for target in targets]
    legs = _legs(grid, body, columns, square, lambda i, j: f"the entry from {down[i]} to {targets[j]}")
    return {origin: dict(zip(targets, row, strict=True)) for origin, row in zip(down, legs, strict=True)}


def _matched(grid: Grid, header: Row, body: list[Row], across: list[Any], down: list[Any]) -> list[Any]:
    """The columns' labels as the rows spell them."""
    spelling = {str(label).casefold(): label for label in down} | {str(label): label for label in down}
    matched = [spelling.get(str(label), spelling.get(str(label).casefold())) for label in across]
    if None in matched:
        stray = str(across[matched.index(None)])
        repair = suggest(stray, map(str, set(down) - set(matched)), "give each place a row and a column")
        raise grid.error(header, f"the column `{stray[:40]}` has no row", repair)
    present = set(matched)
    for label, row in zip(down, body, strict=True):
        if label not in present:
            raise grid.error(row, f"the row `{str(label)[:40]}` has no column", "give each place a row and a column")
    if len(matched) > len(down):
        raise grid.error(header, "two columns have the same label", "give each its own name")
    return matched


def _by_row(grid: Grid, rows: list[Row], square: bool) -> dict[Any, Any]:
    labels = grid.labels([(row, 0) for row in rows])
    entries = [dict(zip(labels, row, strict=True)) if square else row for row in _matrix(grid, rows, 1)]
    return {label: row[0] if len(row) == 1 else row for label, row in zip(labels, entries, strict=True)}


def _matrix(grid: Grid, rows: list[Row], first: int) -> list[list[Any]]:
    columns = range(first, len(rows[0].cells))
    if not len(columns) == len(rows) > 1:
        return [[grid.number(row, column, f"column {column + 1}") for column in columns] for row in rows]
    return _legs(grid, rows, columns, _is_hollow(rows, columns), lambda _, j: f"column {columns[j] + 1}")


def _is_hollow(rows: list[Row], columns: Sequence[int]) -> bool:
    """Whether the diagonal has no number but 0."""
    diagonal = (row.cells[column] for row, column in zip(rows, columns, strict=True))
    return not any(is_numeric(cell) and not _ZERO.fullmatch(cell) for cell in diagonal)


def _legs(
    grid: Grid, rows: list[Row], columns: Sequence[int], square: bool, what: Callable[[int, int], str]
) -> list[list[Any]]:
    """A matrix that may have closed legs and, if rows and columns are the same places, one blank triangle."""
    places = range(len(rows))
    is_hollow = square and _is_hollow(rows, columns)

    def entry(i: int, j: int) -> Any:
        cell = rows[i].cells[columns[j]].lower()
        if square and i == j and (is_blank(cell) or cell == "x") and (is_hollow or cell not in CLOSED):
            return 0
        if mirrored and cell in EMPTY and rows[j].cells[columns[i]] not in EMPTY:
            return entry(j, i)
        return math.inf if cell in CLOSED else grid.number(rows[i], columns[j], what(i, j), is_leg=True)

    mirrored = (
        is_hollow
        and len(rows) > 2
        and any(
            all(rows[i].cells[columns[j]] in EMPTY for i, j in combinations(order, 2))
            for order in (places, places[::-1])
        )
    )
    return [[entry(i, j) for j in range(len(columns))] for i in places]


def _links(grid: Grid, rows: list[Row]) -> list[tuple[Any, ...]]:
    """Rows of `from, to`, with any costs after them."""
    for row in rows:
        if not all(row.cells[:2]):
            raise grid.error(row, "one end of this link is empty", "name both ends")
        if closed := next((cell for cell in row.cells[2:] if cell.lower() in CLOSED), None):
            raise grid.error(row, f"this link costs `{closed}`", "write a number, or delete the row to close the link")
    ends = iter(as_labels(cell for row in rows for cell in row.cells[:2]))
    return [
        (next(ends), next(ends), *(grid.number(row, c, f"column {c + 1}") for c in range(2, len(row.cells))))
        for row in rows
    ]
