"""A table's columns of opening, closing and service times, as `window` and `service`."""

import re
from datetime import date
from fractions import Fraction

from qdsl._support.errors import QdslError
from qdsl.formats import shifts, times, units
from qdsl.formats.cells import Grid, Row, is_blank, is_numeric
from qdsl.model.clock import MINUTES_A_DAY, ClockWindow, Window, clock_text
from qdsl.model.numbers import Number, exact

_OF_WINDOW = "(tw|window|time_?window|delivery|deliver|time)_?"
_OF_VISIT = "(_?(arrival|start|delivery))?"
_OPEN = f"open(s|ing)?|ready|earliest{_OF_VISIT}|not_?before|{_OF_WINDOW}(open|start|from|early|after)"
_CLOSE = f"clos(e|es|ing)|due(_?date)?|deadline|latest{_OF_VISIT}|not_?after|{_OF_WINDOW}(close|end|to|until|late|by)"
_SERVICE = "service(_?duration)?|(stop|visit)_?duration|(stop|visit)(?=_?time)|dwell|unload(ing)?|duration"
_LOOSE_OPEN, _LOOSE_CLOSE = "(open_|available_)?from|start|begin|early", "(open_|available_)?(to|until|till)|end|late"
_BOTH = "(time_?|delivery_?)?window|opening_?hours|(time_?)?slot"
_ENDING = "(_?time|_at|_by)?"
_AS_DIGITS = re.compile(r"[(\[](hh?mm|military)", re.IGNORECASE)
_AS_TIMESTAMP = re.compile(r"unix|epoch|posix", re.IGNORECASE)
_DASH = re.compile(r" ?(?:[-\u2013\u2014]| to ) ?")
_NO_LIMIT = ("any", "anytime", "any time", "all day")
_LONGEST_SERVICE = 5 * 60  # `15:00` is more likely fifteen minutes than fifteen hours
_AS_CLOCK = "write a time of day as 9:30 or 2:15 PM, or leave the cell blank for no limit"


class TimeColumns:
    """`titles` are the columns that give windows. What is doubtful in them gathers in `doubts`."""

    def __init__(self, grid: Grid, columns: dict[str, int]) -> None:
        self.grid, self.columns = grid, columns
        self.header, *self.body = grid.rows
        self.doubts: list[str] = []
        self.is_clock = self.has_fractions = False
        self.unit: units.Unit | None = None  # of the windows, where the table states one
        self.service_unit: units.Unit | None = None
        self.other_reading = ""
        self.is_dated = False
        self.overnight: list[str] = []
        self.opens = [title for title in self._titled(_OPEN) if not self._has_spans(title)]
        self.closes = self._titled(_CLOSE)
        loose = self.opens or self._titled(_LOOSE_OPEN), self.closes or self._titled(_LOOSE_CLOSE)
        if all(loose) and any(map(self._has_times, loose[0] + loose[1])):
            self.opens, self.closes = loose
        self.titles = self.opens + self.closes or [title for title in self._titled(_BOTH) if self._has_spans(title)]
        services = [title for title in self._titled(_SERVICE) if self.titles and self._has_times(title)]
        self.services = ["service"] if "service" in services else [t for t in services if t != "duration"] or services

    def _titled(self, pattern: str) -> list[str]:
        form = re.compile(f"(?:{pattern}){_ENDING}")
        return [title for title in self.columns if any(map(form.fullmatch, (title, units.split(title, "time")[0])))]

    def _texts(self, title: str) -> list[str]:
        return [row.cells[self.columns[title]] for row in self.body]

    def _has_spans(self, title: str) -> bool:
        spans = (_DASH.split(cell) for cell in self._texts(title))
        return any(len(ends) == 2 and all(ends) and any(map(times.moment, ends)) for ends in spans)

    def _has_times(self, title: str) -> bool:
        """A column of words, such as `express`, is something else."""
        filled = [cell for cell in self._texts(title) if not is_blank(cell)]
        return 2 * sum(cell[0] in "0123456789.,-=" for cell in filled) >= len(filled)

    def _only(self, titles: list[str], what: str) -> str | None:
        if len(titles) > 1:
            cause = f"both `{titles[0]}` and `{titles[1]}` may be the {what}"
            raise self.grid.error(self.header, cause, "rename or delete one")
        return titles[0] if titles else None

    def _title(self, title: str) -> str:
        return self.header.cells[self.columns[title]]

    def _unit(self, title: str) -> units.Unit | None:
        written = self._title(title)
        return units.in_title(written, "time") or (units.SECONDS if _AS_TIMESTAMP.search(written) else None)

    def windows(self, depot: int, on_globe: bool) -> list[Window]:
        ends = self._ends()
        filled = {
            (place, side): (Row(row.line, [cell]), title)
            for place, row in enumerate(self.body)
            for side, (cell, title) in enumerate(ends[place])
            if not is_blank(cell) and cell.lower() not in _NO_LIMIT
        }
        minutes = dict(zip(filled, self._minutes(list(filled.values()), on_globe), strict=True))
        self.unit = units.MINUTES if self.is_clock else self.unit
        spans = [
            self._in_order(row, minutes.get((place, 0)), minutes.get((place, 1))) for place, row in enumerate(self.body)
        ]
        if self.is_clock and not self.is_dated:
            spans = self._on_shift(spans, depot)
        windows = [(ClockWindow if self.is_clock else Window)((opens or 0, closes)) for opens, closes in spans]
        if self.is_clock and (depot, 0) not in minutes:
            self.doubts.append(
                f"the depot in {self.grid.source.name} has no opening time, so vehicles may leave at midnight; "
                "give it the time at which the shift starts"
            )
        return windows

    def _ends(self) -> list[list[tuple[str, str]]]:
        """For each row, the cells of its opening and its closing time, with their titles."""
        if self.opens or self.closes:
            titles = self._only(self.opens, "opening time"), self._only(self.closes, "closing time")
            return [[(self.grid.text(row, self.columns[t]), t) if t else ("", "") for t in titles] for row in self.body]
        title = self._only(self.titles, "time window") or ""
        ends = []
        for row in self.body:
            cell = self.grid.text(row, self.columns[title])
            span = ["", ""] if is_blank(cell) or cell.lower() in _NO_LIMIT else _DASH.split(cell)
            if len(span) != 2:
                raise self.grid.error(row, f"`{cell[:40]}` is not one time window", "write it as 9:00-12:30")
            first, last = map(times.moment, span)
            if last and re.search("p", span[1].lower()) and not re.search("[ap]", span[0].lower()):
                opens = first.minutes if first else 60 * int(span[0]) if re.fullmatch("[0-9]{1,2}", span[0]) else None
                if opens is not None and opens + MINUTES_A_DAY // 2 <= last.minutes:
                    raise self.grid.error(row, f"`{cell[:40]}` may open before noon or after", "write AM or PM twice")
            ends.append([(end, title) for end in span])
        return ends

    def _in_order(self, row: Row, opens: Number | None, closes: Number | None) -> shifts.Span:
        """A time of day that closes before it opens is on the next day."""
        if self.is_clock and closes == 0:
            closes = MINUTES_A_DAY
        if opens is None or closes is None or opens <= closes:
            return opens, closes
        cause = f"the window{_of(row)} closes before it opens"
        if not self.is_clock or self.is_dated or opens >= MINUTES_A_DAY:
            raise self.grid.error(row, cause, "are the two columns swapped?")
        if shifts.may_be_afternoon(opens, closes):
            later = f"{closes // 60 + 24}:{int(closes % 60):02} for the next day"
            repair = f"write {clock_text(closes + 720)} for the afternoon, or {later}"
            raise self.grid.error(row, f"{cause}: {clock_text(opens)} to {clock_text(closes)}", repair)
        self.overnight.append(f"{clock_text(opens)} to {clock_text(closes)}{_of(row)}")
        return opens, closes + MINUTES_A_DAY

    def _on_shift(self, spans: list[shifts.Span], depot: int) -> list[shifts.Span]:
        """Each window on the day on which it meets the depot's."""
        found = [[span] if at == depot else shifts.occurrences(span, spans[depot]) for at, span in enumerate(spans)]
        rows = list(zip(self.body, spans, found, strict=True))
        moved = [f"{_shown(days[0])}{_of(row)}" for row, span, days in rows if days[0] != span]
        twice = [f"{_shown(days[0])}{_of(row)}" for row, _, days in rows if days[1:]]
        for examples, what in (
            (self.overnight, "that closes before it opens is read as overnight, ending on the next day"),
            (moved, "is read on that side of midnight on which it meets the depot's shift"),
            (twice, "meets the shift both before and after it is shut, and only the longer part is used"),
        ):
            if examples:
                more = f", and {len(examples) - 1} more" if examples[1:] else ""
                self.doubts.append(f"in {self.grid.source.name}, a window {what}: {examples[0]}{more}")
        return [days[0] for days in found]

    def _minutes(self, cells: list[tuple[Row, str]], on_globe: bool) -> list[Number]:
        moments = [times.moment(row.cells[0]) for row, _ in cells]
        numbers = {
            at: self._number(row, title, _AS_CLOCK) for at, (row, title) in enumerate(cells) if moments[at] is None
        }
        bare = [cells[at] for at in numbers]
        self.is_clock = any(moments)
        if any(re.fullmatch(r"0[0-9][0-5][0-9]", row.cells[0]) or self._has_digits(title) for row, title in bare):
            self.is_clock = True
            read = [self._from_digits(*cell, number) for cell, number in zip(bare, numbers.values(), strict=True)]
        else:
            read = self._from_numbers(bare, list(numbers.values()), on_globe)
        by_cell = dict(zip(numbers, read, strict=True))
        dated = [(row, moment) for (row, _), moment in zip(cells, moments, strict=True) if moment]
        self.is_dated |= any(moment.day for _, moment in dated)
        start = self._first_day(dated, has_bare=bool(bare))
        return [
            by_cell[at]
            if moment is None
            else moment.minutes
            + ((moment.day - start).days * MINUTES_A_DAY if start and type(moment.day) is date else 0)
            for at, moment in enumerate(moments)
        ]

    def _number(self, row: Row, title: str, repair: str) -> Number:
        cell = row.cells[0]
        if not is_numeric(cell):
            raise self.grid.error(row, f"`{title}` is `{cell[:40]}`, which is no time", repair)
        if (number := exact(self.grid.number(row, 0, f"`{title}`"))) < 0:
            raise self.grid.error(row, f"`{title}` is negative", repair)
        return number

    def _has_digits(self, title: str) -> bool:
        return bool(_AS_DIGITS.search(self._title(title)))

    def _from_digits(self, row: Row, title: str, number: Number) -> Number:
        """`0930` is half past nine."""
        if number % 1 or number % 100 >= 60 or number > 2400 or (len(row.cells[0]) < 3 and not self._has_digits(title)):
            raise self.grid.error(row, f"`{row.cells[0][:40]}` is no time of day, as others here are", _AS_CLOCK)
        return number // 100 * 60 + number % 100

    def _from_numbers(self, cells: list[tuple[Row, str]], numbers: list[Number], on_globe: bool) -> list[Number]:
        """Bare numbers are in the model's own unit, unless the title or the other cells say that they are times."""
        by_title = {title: self._unit(title) for title in self.titles}
        stated = [by_title[title] for _, title in cells]
        file = self.grid.source.name
        if units.HOURS in stated or (self.is_clock and all(stated)):
            self.is_clock = True
            for (row, _), number, unit in zip(cells, numbers, stated, strict=True):
                if unit in (units.HOURS, None) and (number > 48 or re.search(r"[.,](15|30?|45)$", row.cells[0])):
                    raise self._ambiguous(row)
            return [exact(number * (unit or units.HOURS).size) for number, unit in zip(numbers, stated, strict=True)]
        if self.is_clock:
            return [self._among_clock_times(row, number) for (row, _), number in zip(cells, numbers, strict=True)]
        if not numbers:
            return numbers
        if any(stated):
            self.unit = common = max(filter(None, stated), key=lambda unit: unit.size)
            return [exact(n * units.ratio(unit or common, common)) for n, unit in zip(numbers, stated, strict=True)]
        if _are_day_fractions(numbers, on_globe):
            self.is_clock = self.has_fractions = True
            days = min(numbers) // 1 if min(numbers) > 2 else 0
            self.is_dated = bool(days)
            minutes = [times.from_day_fraction(number - days) for number in numbers]
            self.doubts.append(
                f"the windows of {file} are read as fractions of a day, so {cells[0][0].cells[0]} is "
                f"{clock_text(minutes[0])}; format the cells as times to be sure"
            )
            return minutes
        if on_globe and max(numbers) <= 24:
            row = cells[numbers.index(max(numbers))][0]
            repair = "write times of day as 9:30, or end the columns' titles in `(h)` or `(min)`"
            raise self.grid.error(row, f"`{row.cells[0][:40]}` may be an hour of the day or a count of minutes", repair)
        self.other_reading = _other_reading(numbers) if on_globe else ""
        return numbers

    def _among_clock_times(self, row: Row, number: Number) -> Number:
        if number < 1:
            return times.from_day_fraction(number)
        if number % 1 or number > 24:
            raise self._ambiguous(row)
        self.doubts.append(
            f"{self.grid.source.name} has whole numbers among its times of day, which are read as hours; "
            "write 9 as 9:00 to be sure"
        )
        return 60 * number

    def _ambiguous(self, row: Row) -> QdslError:
        return self.grid.error(row, f"`{row.cells[0][:40]}` is ambiguous as a time of day", _AS_CLOCK)

    def _first_day(self, moments: list[tuple[Row, times.Moment]], has_bare: bool) -> date | None:
        """Times count from the midnight that starts this day."""
        for row, moment in moments:
            if moment.zone != moments[0][1].zone:
                raise self.grid.error(row, "these times are in different time zones", "write them all in local time")
        days = {moment.day for _, moment in moments}
        dated = [(row, moment) for row, moment in moments if moment.day]
        if len(days - {None}) > 1:
            for row, moment in moments:
                if not isinstance(moment.day, date) or has_bare:
                    cause = f"the windows are on several days, and the day of `{row.cells[0][:40]}` is unclear"
                    raise self.grid.error(row, cause, "write each time as 2030-01-31 09:30")
        if dated and not any(moment.minutes for _, moment in dated):
            raise self.grid.error(dated[0][0], "these are dates without a time of day", "write 2030-01-31 09:30")
        return min((day for day in days if isinstance(day, date)), default=None)

    def service(self) -> list[Number]:
        """In the windows' unit, where they have one, so `windows` comes first."""
        title = self._only(self.services, "service time") or ""
        cells = [Row(row.line, [self.grid.text(row, self.columns[title])]) for row in self.body]
        repair = "write minutes, such as 15, or 0:15"
        numbers = {row.line: self._number(row, title, repair) for row in cells if is_numeric(row.cells[0])}
        unit = self._unit(title)
        is_worded = any(not is_blank(row.cells[0]) and row.line not in numbers for row in cells)
        self.service_unit = self.unit or unit or (units.MINUTES if is_worded else None)
        common = self.service_unit or units.MINUTES
        if unit and unit != common and any(numbers.values()):
            self.doubts.append(
                f"`{title}` in {self.grid.source.name} is in {unit.name}, "
                f"and is converted to the windows' {common.name}"
            )
        has_seconds = re.search(r"[(\[](mm?|min):(ss?|sec)[)\]]", self._title(title).lower())
        are_fractions = unit is None and self.has_fractions and max(numbers.values(), default=1) < 0.25
        if self.is_clock and unit is None and not are_fractions and 0 < max(numbers.values(), default=0) < 1:
            self.doubts.append(
                f"`{title}` in {self.grid.source.name} is read as minutes, though all are under 1; "
                "for hours, end its title in `(h)`, and for a spreadsheet's times, format the cells as times"
            )

        def minutes(row: Row) -> Number:
            cell = row.cells[0]
            if is_blank(cell):
                return 0
            if is_numeric(cell):
                number = numbers[row.line]
                return times.from_day_fraction(number) if are_fractions else number * (unit or common).size
            if (worded := times.worded_duration(cell)) is not None:
                return worded
            moment = times.moment(cell)
            if moment is None or moment.day or re.search("[ap]", cell.replace("day", ""), re.IGNORECASE):
                raise self.grid.error(row, f"`{title}` is `{cell[:40]}`, which is no duration", repair)
            if has_seconds and cell.count(":") == 1:
                return Fraction(moment.minutes, 60)
            if moment.minutes >= (60 if unit and unit.size < 60 and cell.count(":") == 1 else _LONGEST_SERVICE):
                raise self.grid.error(row, f"`{cell[:40]}` may be hours and minutes, or minutes and seconds", repair)
            return moment.minutes

        return [exact(Fraction(minutes(row), common.size)) for row in cells]


def _of(row: Row) -> str:
    return next((f" of `{cell[:40]}`" for cell in row.cells[:1] if cell[:1].isalpha()), "")


def _shown(span: shifts.Span) -> str:
    return " ".join(f"{word} {clock_text(time)}" for word, time in zip(("from", "to"), span, strict=True) if time)


def _other_reading(numbers: list[Number]) -> str:
    """What plain numbers may be, other than minutes."""
    latest = max(numbers)
    if 500 <= latest <= 2400 and all(number % 1 == 0 and number % 100 < 60 for number in numbers):
        return f"if {latest} is the time of day {latest // 100}:{latest % 100:02}, write it so"
    if latest > 2 * MINUTES_A_DAY:
        return "if they are seconds after midnight or Unix timestamps, end their columns' titles in `(s)`"
    return ""


def _are_day_fractions(numbers: list[Number], on_globe: bool) -> bool:
    """In the plane, windows within 0..1 may be plain numbers, so only digits like 0.395833 count there."""
    is_dated = min(numbers) > 36_500 and max(numbers) < 73_000 and max(numbers) - min(numbers) < 7  # Excel's days
    if not (is_dated or max(numbers) <= 1) or not any(number % 1 for number in numbers):
        return False
    are_minutes = all(times.from_day_fraction(number % 1) % 5 == 0 for number in numbers)
    return on_globe or (are_minutes and any(number * 1000 % 1 for number in numbers))
