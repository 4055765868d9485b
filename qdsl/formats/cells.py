"""A table's cells, and the numbers in them however a locale writes them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple
from unicodedata import normalize

from qdsl._support.errors import QdslError, Source
from qdsl._support.warning import warn
from qdsl.model.numbers import parse_compact

_PLAIN = r"[+-]?(?:\d+(?:{0}\d*)?|{0}\d+)(?:[eE][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{1} '\u2019]\d{{3}})+(?:{0}\d*)?"
_FORMS = {
    mark: re.compile(f"{_PLAIN}|{_GROUPED}".format(re.escape(mark), other), re.ASCII) for mark, other in (".,", ",.")
}
EMPTY = {"", "-", "\u2013", "\u2014"}
CLOSED = {"null", "none", *(sign + word for sign in ("", "+") for word in ("inf", "infinity", "infinite", "\u221e"))}
_NO_VALUE = {*EMPTY, *CLOSED, "na", "n/a", "#n/a", "nan"}
_SPELLINGS = {
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f")),  # invisible
    **{ord(plain) + 0xFEE0: plain for plain in "0123456789.-"},  # full-width
    0x2212: "-",
}


class Row(NamedTuple):
    line: int
    cells: list[str]


class Exact(str):
    """A number that a spreadsheet stored as one, so that its point is surely decimal."""

    __slots__ = ()


class Unsaved(str):
    """A formula that no spreadsheet has computed."""

    __slots__ = ()


def tidy(text: str) -> str:
    if not text.isascii():
        text = normalize("NFC", text).translate(_SPELLINGS)
    return " ".join(text.split())


def is_numeric(cell: str) -> bool:
    return bool(_FORMS["."].fullmatch(cell) or _FORMS[","].fullmatch(cell))


def is_blank(cell: str) -> bool:
    return cell.lower() in _NO_VALUE


def is_word(cell: str) -> bool:
    return not is_blank(cell) and not is_numeric(cell)


def heading(cell: str) -> str:
    """A column's title as a param's name: `Load (kg)` is `load`."""
    return re.sub(r"\W+", "_", re.sub(r"[(\[].*", "", cell).lower()).strip("_")


def as_labels(cells: Iterable[str]) -> list[Any]:
    """Whole numbers if all are, else text."""
    texts = list(map(str, cells))
    return list(map(int, texts)) if all(re.fullmatch(r"0|[1-9][0-9]{0,17}", text) for text in texts) else texts


def numbered_repeats(labels: list[Any], file: str) -> list[Any]:
    """Two deliveries to one address are two stops: the second `Quay` becomes `Quay (2)`."""
    taken, counts = set(labels), dict.fromkeys(labels, 0)
    distinct = []
    for label in labels:
        counts[label] += 1
        while counts[label] > 1 and f"{label} ({counts[label]})" in taken:
            counts[label] += 1
        distinct.append(label if counts[label] == 1 else f"{label} ({counts[label]})")
    if renamed := [f"`{new[:60]}`" for new in distinct if new not in taken]:
        shown = ", ".join(renamed[:3]) + (f" and {len(renamed) - 3} more" if len(renamed) > 3 else "")
        warn(f"{file} repeats a name, and each repeat is kept apart, as {shown}", "delete any that is there by mistake")
    return distinct


def _repair(cell: str, is_leg: bool) -> str:
    """What to do about a cell that is no number."""
    if is_blank(cell) and is_leg:
        return "write the number, or `inf` if this leg is closed"
    if cell.lower() in CLOSED:
        return "write a finite number; only a matrix can have closed legs"
    if is_blank(cell):
        return "fill in the number, or 0 if there is none"
    if cell.startswith("##"):
        return "widen the column in the spreadsheet, and save it again"
    if cell.startswith(("#", "=")):
        return "correct the formula in the spreadsheet, and save its value"
    if re.fullmatch(r"\d+(:\d\d){1,2}( ?[ap]m)?", cell, re.IGNORECASE):
        return "write a time as one number, such as the minutes since midnight"
    if re.match(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d\d|\d\d?[-.] ?[A-Za-z]{3}$", cell):
        return "this looks like a date: format the column as numbers, and type the value again"
    if re.match(r"[\d.]+ ?° ?\d", cell):
        return "write decimal degrees, such as 52.37"
    if cell.endswith("%"):
        return "write a share as a decimal, such as 0.25"
    if re.fullmatch(r"[$€£¥] ?[-\d.,]+|[-\d., ]+[^\d.,]+", cell):
        return "write the number alone, and put its unit in the header"
    return "write a plain number, such as 12.5" + (", or `inf` if this leg is closed" if is_leg else "")


@dataclass
class Grid:
    source: Source
    rows: list[Row]
    usual_mark: str | None = "."  # None where files of this kind come with either decimal mark

    def __post_init__(self) -> None:
        self._shown: set[str] | None = None
        self.captions: list[str] = []  # the titles and comments that were set aside
        self.units: list[str] = []  # the row of units under the header, if there was one

    def error(self, row: Row, cause: str, repair: str = "") -> QdslError:
        return QdslError(cause, repair, self.source.line(row.line))

    def text(self, row: Row, column: int) -> str:
        if type(cell := row.cells[column]) is Unsaved:
            repair = "open the workbook in a spreadsheet program and save it, so that its formulas are computed"
            raise self.error(row, f"the formula `{cell[:40]}` has no saved value", repair)
        return cell

    def number(self, row: Row, column: int, what: str, *, small: bool = False, is_leg: bool = False) -> Any:
        """The number in a cell. A `small` one is known to have no thousands."""
        cell = self.text(row, column)
        marks = _marks(cell)
        if not marks:
            found = f"`{cell[:40]}`, not a number" if cell else "empty"
            raise self.error(row, f"{what} is {found}", _repair(cell, is_leg))
        if len(marks) == 2 and (written := set(cell) & {".", ","}):
            marks = written.pop() if small else self._decimal_mark(row, cell)
        try:
            return parse_compact(re.sub(rf"[^\deE+\-{marks[0]}]", "", cell).replace(",", "."))
        except QdslError as error:
            raise error.at(self.source.line(row.line)) from None

    def labels(self, places: list[tuple[Row, int]], *, may_repeat: bool = False) -> list[Any]:
        seen = set()
        for row, column in places:
            cell = self.text(row, column)
            if not cell:
                raise self.error(row, f"the label in column {column + 1} is empty", "give each row and column a name")
            if cell in seen and not may_repeat:
                raise self.error(row, f"the label `{cell[:40]}` stands twice", "give each its own name")
            seen.add(cell)
        row, column = places[-1]
        if heading(row.cells[column]) in ("total", "totals", "sum", "grand_total"):
            raise self.error(row, f"`{row.cells[column]}` looks like a sum of the others", "delete it, or rename it")
        return numbered_repeats(as_labels(row.cells[column] for row, column in places), self.source.name)

    def _decimal_mark(self, row: Row, cell: str) -> str:
        """Settle `1,234` by the other numbers in the file."""
        if self._shown is None:
            self._shown = {_marks(other) for each in self.rows for other in each.cells if type(other) is str}
            self._shown &= {".", ","}
        if len(self._shown) == 1:
            return next(iter(self._shown))
        if not self._shown and self.usual_mark and self.usual_mark in cell:
            return self.usual_mark
        whole = re.sub("[.,]", "", cell)
        raise self.error(
            row,
            f"`{cell}` is ambiguous: its mark may set off thousands or decimals",
            f"write {whole} for a whole number, or {cell}0 for a decimal",
        )


def _marks(cell: str) -> str:
    """The decimal marks under which a cell is a number."""
    if type(cell) is Exact:
        return "."
    return "".join(mark for mark, form in _FORMS.items() if form.fullmatch(cell))
