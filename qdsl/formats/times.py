"""Times of day and durations, as people and spreadsheets write them in a cell."""

import re
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from qdsl.formats import units
from qdsl.model.clock import MINUTES_A_DAY
from qdsl.model.numbers import Number, exact

_TIME = re.compile(
    r"(?P<hour>\d{1,3})(?:(?P<mark>[:.h])(?P<minute>[0-5]\d)?(?::(?P<second>[0-5]\d(?:[.,]\d{1,9})?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m?\.?|(?P<unit>h|hrs?|uhr))? ?(?P<zone>z|utc|[+-]\d\d:?\d\d)?",
    re.ASCII,
)
_DAY = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[t ]|(\d\d?[./-]\d\d?[./-]\d{2,4}),? |(\d{1,3}) days?,? )(.+)", re.ASCII
)
_WORDS = {"noon": "12:00", "midday": "12:00", "midnight": "0:00"}
_EXCEL_DAY_ZERO = date(1899, 12, 31)
_AMOUNT = r"(\d{1,6}(?:[.,]\d{1,2})?) ?([a-z]+)\.? ?"


class Moment(NamedTuple):
    minutes: Number  # after midnight
    day: date | str | None = None  # text, where the order of day and month is unknown
    zone: str = ""


def moment(cell: str) -> Moment | None:
    """`9:30`, `09:30:00`, `2:15 PM` or `9h30`, perhaps after a date. A bare number is none."""
    text = cell.lower().replace("\uff1a", ":")
    text = _WORDS.get(text, text)
    day: date | str | None = None
    days = 0
    if dated := _DAY.fullmatch(text):
        text, day, days = dated[6], dated[4], int(dated[5] or 0)
        if dated[1]:
            try:
                day = written = date(int(dated[1]), int(dated[2]), int(dated[3]))
            except ValueError:
                return None
            if written.year <= 1900:  # how Excel stores a time with no date
                day, days = None, max((written - _EXCEL_DAY_ZERO).days, 0)
    time = _TIME.fullmatch(text)
    if not time or (time["mark"] in (":", ".") and not time["minute"]):
        return None
    if time["mark"] in (None, ".") and not (time["half"] or time["unit"]):
        return None
    hour = int(time["hour"])
    if time["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (time["half"] == "p")
    seconds = round(float((time["second"] or "0").replace(",", ".")))
    minutes = days * MINUTES_A_DAY + 60 * hour + int(time["minute"] or 0) + Fraction(seconds, 60)
    return Moment(exact(minutes), day, (time["zone"] or "").replace(":", ""))


def worded_duration(cell: str) -> Number | None:
    """The minutes of `15 min`, `1h 30m` or `90 s`."""
    if len(cell) > 40 or not re.fullmatch(f"(?:{_AMOUNT})+", cell.lower(), re.ASCII):
        return None
    total = Fraction(0)
    for amount, word in re.findall(_AMOUNT, cell.lower()):
        if (unit := units.named(word, "time")) is None:
            return None
        total += Fraction(amount.replace(",", ".")) * unit.size
    return exact(total)


def from_day_fraction(fraction: Number) -> Number:
    """The minutes of a time that a spreadsheet shows as a number. Few digits leave it some seconds off."""
    minutes = fraction * MINUTES_A_DAY
    return round(minutes) if abs(float(minutes) - round(minutes)) < 0.1 else exact(Fraction(round(minutes * 60), 60))
