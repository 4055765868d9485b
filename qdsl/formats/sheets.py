"""CSV, TSV and Excel files to rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import islice, repeat
from pathlib import Path
from typing import Any

from qdsl._support import limits
from qdsl._support.errors import QdslError, Source
from qdsl._support.files import format_suffix, read_bytes, read_source
from qdsl._support.warning import warn
from qdsl.formats import times
from qdsl.formats.cells import Exact, Grid, Row, Unsaved, is_numeric, tidy

_DELIMITERS = "\t;|,"  # a comma comes last, as it may be a decimal one
_SAMPLED_LINES = 200
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})["']""")
_FIGURE = re.compile(r"-?\d[\d.,:]*( ?[ap]m)?($|[ -]+\d)", re.IGNORECASE)


def read_grid(path: Path, encoding: str | None = None) -> Grid:
    return (
        from_workbook(str(path), read_bytes(path))
        if format_suffix(path) == ".xlsx"
        else from_text(read_source(path, encoding))
    )


def from_text(source: Source) -> Grid:
    declared = re.match(r'"?sep=(.)"?[ \t]*\n', source.text, re.IGNORECASE)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _delimiter(source.text)
    limits.check("cells", source.text.count(delimiter) + source.text.count("\n"), f"{source.name} has {{}} cells")
    text = re.sub(f'" +(?=[{delimiter}\n]|$)', '"', source.text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    quoted_blanks = {number for number, each in enumerate(text.rstrip('"\n').split("\n"), 1) if each == '""'}
    rows: list[Row] = []
    line = 1
    try:
        for cells in reader:
            is_empty_cell = cells == [""] and len(rows) > 0 and len(rows[-1].cells) == 1 and line in quoted_blanks
            if (any(cells := list(map(tidy, cells))) or is_empty_cell) and not (declared and line == 1):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        repair = "close each quote, and double a quote inside a cell"
        raise QdslError(f"this row cannot be read: {error}", repair, source.line(line)) from None
    return Grid(source, rows, None if delimiter == ";" else ".")


def _delimiter(text: str) -> str:
    filled = (match[0] for match in re.finditer(r"[^\n]+", text) if match[0].strip())
    lines = [re.sub(r'"[^"]*"', "q", line).strip() for line in islice(filled, _SAMPLED_LINES)]
    counts = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    most = max(counts.values())
    return next(mark for mark, count in counts.items() if count > most / 2) if most else "\t" if "\t" in text else ","


def from_workbook(name: str, content: bytes) -> Grid:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.check(
                "file_size", sum(part.file_size for part in archive.infolist()), f"{name} unpacks to {{}} bytes"
            )
            tags, has_formulas = 0, False
            for part in map(archive.read, archive.infolist()):
                tags += part.count(b"<")
                has_formulas = has_formulas or bool(re.search(rb"<(\w+:)?f[\s>/]", part))
        limits.check("cells", tags // 4, f"{name} has about {{}} cells")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            rows, results = _first_sheet(name, content, has_formulas)
    except QdslError:
        raise
    except Exception:  # noqa: BLE001 - a damaged workbook can raise nearly anything in zipfile and openpyxl
        raise QdslError(
            f"{name} is not a readable .xlsx workbook", "save it again, with no password, or as CSV"
        ) from None
    if len(results) > 1 and all(result == 0 for result in results):  # XlsxWriter's placeholder
        warn(f"every formula in {name} has 0 as its saved value", "recalculate it in a spreadsheet program and save it")
    shown = {row.line: ", ".join(row.cells) for row in rows}
    return Grid(Source(name, "\n".join(shown.get(line + 1, "") for line in range(max(shown, default=0)))), rows, None)


def _first_sheet(name: str, content: bytes, has_formulas: bool) -> tuple[list[Row], list[Any]]:
    """The first visible sheet that holds a table, and not just a line of notes, and the results of its formulas."""
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    typed = load_workbook(io.BytesIO(content), read_only=True, keep_links=False) if has_formulas else None
    notes: list[Row] = []
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        results: list[Any] = []
        rows = list(_rows(name, sheet, typed[sheet.title] if typed else None, results))
        merged = _fill_merged(name, rows, _merged_ranges(sheet))
        cells = ((column, cell) for row in rows for column, cell in enumerate(row.cells))
        if any(type(cell) in (Exact, Unsaved) or (column and cell) for column, cell in cells):
            if merged:
                more = f" and {len(merged) - 1} more ranges" if merged[1:] else ""
                warn(
                    f"{name} has merged cells in {merged[0]}{more}, and each cell takes the whole value",
                    "if the value is a total to share, unmerge them",
                )
            return rows, results
        notes = notes or rows
    return notes, []


def _merged_ranges(sheet: Any) -> list[str]:
    with sheet._get_source() as part:  # noqa: SLF001 - openpyxl lists them only when it loads every cell and style
        return [found.decode() for found in _MERGED.findall(part.read())]


def _fill_merged(name: str, rows: list[Row], ranges: list[str]) -> list[str]:
    """Copy each merged cell among the data over its range, and return those ranges. Titles stay as they are."""
    from openpyxl.utils import range_boundaries

    lines = [row.line for row in rows]
    has_data = (row for row in rows if sum(map(bool, row.cells)) > 1 and any(map(_FIGURE.match, row.cells)))
    first = next((row.line for row in has_data), 0)
    filled, count = [], 0
    for cells in ranges:
        left, top, right, bottom = range_boundaries(cells)
        covered = rows[bisect_left(lines, top) : bisect_right(lines, bottom)]
        if not covered or not 0 < first <= top == covered[0].line or not any(covered[0].cells[left - 1 : left]):
            continue
        value = covered[0].cells[left - 1]
        is_figure = is_numeric(value) or times.moment(value)  # words only spill over their neighbours
        columns = range(left - 1, right if is_figure and sum(map(bool, covered[0].cells)) > 1 else left)
        count += len(covered) * columns.stop
        limits.check("cells", count, f"{name} has at least {{}} cells")
        for row in covered:
            row.cells.extend([""] * (columns.stop - len(row.cells)))
            row.cells[columns.start : columns.stop] = [value] * len(columns)
        if len(covered) * len(columns) > 1:
            filled.append(cells)
    return filled


def _rows(name: str, sheet: Any, as_typed: Any, results: list[Any]) -> Iterator[Row]:
    for view in filter(None, (sheet, as_typed)):
        view.reset_dimensions()  # some programs state a wrong size
    typed_rows = as_typed.iter_rows() if as_typed else repeat(())
    count = 0
    for line, (saved, typed) in enumerate(zip(sheet.iter_rows(), typed_rows, strict=False), 1):
        count += len(saved) or 1
        limits.check("cells", count, f"{name} has at least {{}} cells")
        cells = [_cell(cell.value) for cell in saved]
        for column, cell in enumerate(typed):
            if cell.data_type == "f":
                results.append(saved[column].value)
                if saved[column].value is None and saved[column].data_type != "str":  # "str" is a saved empty text
                    cells[column] = Unsaved(cell.value if isinstance(cell.value, str) else "=")
        if any(cells):
            yield Row(line, cells)


def _cell(value: Any) -> str:
    if type(value) in (int, float):
        return Exact(f"{value:.15g}" if type(value) is float else value)  # the digits that Excel shows
    return "" if value is None else tidy(str(value))
