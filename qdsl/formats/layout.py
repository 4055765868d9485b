"""Finding the table among a sheet's titles, comments and empty columns."""

import re

from qdsl._support import limits
from qdsl._support.errors import QdslError
from qdsl.formats import units
from qdsl.formats.cells import EMPTY, Grid, Row, is_blank, is_numeric, is_word

_LABEL = re.compile(  # what a row of units has beside those that can be converted
    r"[(\[].*[)\]]|(in |decimal )?(m[2²]|hh?:?mm(:ss)?|mm:ss|deg|°[NE]?|%|[$€£¥]|eur|usd|gbp|pcs"
    r"|(unit|degree|piece|pallet|text|name|string)s?:?)",
    re.IGNORECASE,
)


def table_rows(grid: Grid) -> list[Row]:
    """The rows without titles, comments and empty columns, all of one width."""
    rows = [row for row in grid.rows if not _is_comment(row)]
    if not rows:
        raise QdslError(f"{grid.source.name} is empty", "save the sheet that holds the table")
    start = 0
    while start + 1 < len(rows) and _is_title(grid, rows[start], rows[start + 1], rows[-1]):
        start += 1
    grid.captions = [cell for row in grid.rows if row.line < rows[start].line for cell in row.cells if cell]
    rows = rows[start:]
    used = {column for row in rows for column, cell in enumerate(row.cells) if cell}
    limits.check("cells", len(used) * len(rows), f"{grid.source.name} has {{}} cells")
    if is_header(rows[0]) and all(rows[0].cells[:1]):
        for row in rows[1:]:
            if any(row.cells[len(rows[0].cells) :]) and len(rows[0].cells) != len(rows) - 1:
                cause = f"this row has {len(row.cells)} cells, and the header has {len(rows[0].cells)}"
                raise grid.error(row, cause, 'put quotes around a cell that holds the separator, as in "1,5"')
    if not is_header(rows[0]) and used and max(used) - min(used) + 1 == len(rows):
        used = set(range(min(used), max(used) + 1))  # an empty column of a matrix is a mistake to report
    columns = sorted(used) or [0]
    if is_header(rows[0]) and len(rows[0].cells) == len(rows) - 1 == len(columns) - 1:
        rows[0].cells.insert(0, "")  # R writes no corner
    rows = [Row(line, [cells[c] if c < len(cells) else "" for c in columns]) for line, cells in rows]
    if len(rows) > 2 and is_header(rows[0]) and _is_units(rows[1], rows[2:]):
        grid.units = rows.pop(1).cells
    return rows


def _is_unit(cell: str) -> bool:
    return bool(_LABEL.fullmatch(cell) or units.named(re.sub("(?i)^(in|decimal) ", "", cell), *units.KINDS))


def _is_units(row: Row, body: list[Row]) -> bool:
    """Words or dashes over columns of numbers, in a row that has no name of its own."""
    if any(map(is_numeric, row.cells)):
        return False
    columns = range(len(row.cells))
    numeric = {column for column in columns if any(is_numeric(each.cells[column]) for each in body)}
    names = next((column for column in columns if all(is_word(each.cells[column]) for each in body)), None)
    filled = {column for column in columns if not is_blank(row.cells[column])}
    unknown = {column for column in filled if not _is_unit(row.cells[column])}
    if names is not None and row.cells[names] in EMPTY:
        written = [row.cells[column] for column in numeric if row.cells[column]]
        return bool(written) and not any(re.match(r"[-+]?[#=\d]", cell) for cell in written)
    is_nameless = len(numeric) < len(row.cells) or is_blank(row.cells[0])
    are_words = all(column in numeric and row.cells[column].replace("/", "").isalpha() for column in unknown)
    return bool(filled & numeric) and (not unknown or (is_nameless and are_words))


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("# ") and not any(map(is_numeric, row.cells[1:]))


def is_header(row: Row) -> bool:
    return any(map(is_word, row.cells)) and not any(map(is_numeric, row.cells))


def _is_title(grid: Grid, row: Row, following: Row, last: Row) -> bool:
    above_header = is_header(following) and all(is_word(cell) for cell in following.cells if cell)
    set_apart = following.line > row.line + 1
    if _filled(row) > 1:
        is_narrower = is_word(row.cells[0]) and _filled(row) < _filled(following) + set_apart
        return above_header and is_narrower and not is_header(last)
    if _filled(following) <= 1 and _filled(last) == 1:  # over a list, a second line of text may be a bad first entry
        return is_header(row) and above_header and not is_header(last) and not re.search(r"[#\d]", following.cells[0])
    if not is_header(row):
        return False
    if is_header(following) or set_apart:
        return True
    if len(row.cells) > 1 and row.cells[0] and is_word(following.cells[0]):
        cause = f"`{row.cells[0][:40]}` may be a title, or a row whose cells are empty"
        raise grid.error(row, cause, "fill its cells, or leave a blank row under a title")
    return _filled(following) > 1 and bool(row.cells[0])
