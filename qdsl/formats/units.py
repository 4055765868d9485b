"""Units of time, distance, speed and load, as the titles of tables state them."""

import re
from collections.abc import Collection
from fractions import Fraction
from typing import NamedTuple
from unicodedata import normalize

from qdsl.model.numbers import Number


class Unit(NamedTuple):
    name: str
    kind: str  # time, distance, speed, mass or volume; or `other`, for a word such as `pallets`
    size: Number = 1  # in minutes, km, km an hour, kg or litres
    length: "Unit | None" = None  # of a speed: the unit of distance that it counts


SECONDS, MINUTES, HOURS = Unit("seconds", "time", Fraction(1, 60)), Unit("minutes", "time"), Unit("hours", "time", 60)
KM, METRES = Unit("km", "distance"), Unit("metres", "distance", Fraction(1, 1000))
MILES = Unit("miles", "distance", Fraction("1.609344"))
PLANE = Unit("the unit of x and y", "distance")  # its size is unknown
KMH, MPH = Unit("km/h", "speed", 1, KM), Unit("mph", "speed", MILES.size, MILES)
LOAD = ("mass", "volume")
KINDS = ("time", "distance", "speed", *LOAD)

_FEET, _YARDS = (
    Unit(name, "distance", Fraction(MILES.size, count)) for name, count in (("feet", 5280), ("yards", 1760))
)
_SEA_MILES = Unit("nautical miles", "distance", Fraction("1.852"))
_KNOTS = Unit("knots", "speed", _SEA_MILES.size, _SEA_MILES)
_CUSTOMARY_SPEEDS = {MILES: MPH, _FEET: MPH, _YARDS: MPH, _SEA_MILES: _KNOTS}
_POUND = Fraction("0.45359237")
_METRE = "met(er|re)s?"
_SPELLINGS = {
    "ms|msecs?|millis|milliseconds?": Unit("milliseconds", "time", Fraction(1, 60_000)),
    "s|secs?|seconds?|sek|sekunden|secondes|segundos": SECONDS,
    "m|mins?|minutes?|minuten|minutos": MINUTES,
    "h|hrs?|hours?|std|stunden|heures|horas": HOURS,
    "days?": Unit("days", "time", 24 * 60),
    f"kms?|kilo{_METRE}": KM,
    f"m|{_METRE}": METRES,
    f"cm|centi{_METRE}": Unit("cm", "distance", Fraction(1, 10**5)),
    f"mm|milli{_METRE}": Unit("mm", "distance", Fraction(1, 10**6)),
    "mi|miles?": MILES,
    "ft|feet": _FEET,
    "yds?|yards?": _YARDS,
    "nmi|nautical miles?": _SEA_MILES,
    "kph|kmh|kmph": KMH,
    "mph": MPH,
    "mps": Unit("m/s", "speed", Fraction(18, 5), METRES),
    "kn|kts?|knots?": _KNOTS,
    "g|gram(me)?s?": Unit("g", "mass", Fraction(1, 1000)),
    "kgs?|kilos?|kilogram(me)?s?": Unit("kg", "mass"),
    "t|mt|(metric )?ton(ne)?s?|tonnen": Unit("tonnes", "mass", 1000),
    "(short|us) tons?": Unit("short tons", "mass", 2000 * _POUND),
    "long tons?": Unit("long tons", "mass", 2240 * _POUND),
    "lbs?|pounds?": Unit("lb", "mass", _POUND),
    "oz|ounces?": Unit("oz", "mass", _POUND / 16),
    "ml|cm3|millilit(er|re)s?": Unit("ml", "volume", Fraction(1, 1000)),
    "l|ltrs?|dm3|lit(er|re)s?": Unit("litres", "volume"),
    "hl|hectolit(er|re)s?": Unit("hl", "volume", 100),
    f"m3|cbm|cubic (m|{_METRE})": Unit("m³", "volume", 1000),
    "ft3|cu ?ft|cubic (ft|feet)": Unit("ft³", "volume", Fraction("28.316846592")),
    "(us )?gal(lon)?s?": Unit("US gallons", "volume", Fraction("3.785411784")),
    "(uk|imp|imperial) gal(lon)?s?": Unit("imperial gallons", "volume", Fraction("4.54609")),
}
_MOST_WORDS = 4  # as in `nautical miles per hour`
_BRACKETS = re.compile(r"[(\[]([^()\[\]]{1,60})[)\]]")


def named(text: str, *kinds: str) -> Unit | None:
    """The unit that all of `text` spells. The first of `kinds` wins, as `m` is both minutes and metres."""
    return _spelt(_words(text), kinds)


def in_brackets(title: str, *kinds: str) -> Unit | None:
    """As in `Load (kg)` or `Open [seconds after midnight]`."""
    found = {unit for inside in _BRACKETS.findall(title[:200]) for unit in _among(_words(inside), kinds)}
    return found.pop() if len(found) == 1 else None


def in_caption(caption: str, *kinds: str) -> Unit | None:
    """As in `Driving times in hours` or `Unit: km`, but not `Peak hours`."""
    parts = re.split(r"\bin\b|[,;:\u2013-] ", caption[:200].lower())
    found = {_leading(_words(part), kinds)[0] for part in parts[1:]} - {None}
    return in_brackets(caption, *kinds) or named(caption, *kinds) or (found.pop() if len(found) == 1 else None)


def in_title(title: str, *kinds: str) -> Unit | None:
    """As in a caption, or as the last words, as in `load_kg` or `Speed km/h`."""
    return in_caption(title, *kinds) or split(title, *kinds)[1]


def split(title: str, *kinds: str) -> tuple[str, Unit | None]:
    """`load` and kg, from `load_kg` or `load in kg`."""
    words = _words(_BRACKETS.sub("", title[:200]))
    for start in range(max(len(words) - _MOST_WORDS, 1), len(words)):
        if unit := _spelt(words[start:], (*kinds, "speed")):
            return ("_".join(words[:start]).removesuffix("_in"), unit) if unit.kind in kinds else (title, None)
    return title, None


def unknown(title: str) -> Unit | None:
    """What stands in a title's brackets, where that is no unit of these tables."""
    inside = _BRACKETS.search(title[:200])
    return Unit(inside[1].lower(), "other") if inside else None


def ratio(unit: Unit, target: Unit) -> Fraction:
    """How many of `target` make one `unit`."""
    return Fraction(unit.size) / target.size


def customary_speed(distance: Unit) -> Unit:
    """What a bare speed means beside these distances."""
    return _CUSTOMARY_SPEEDS.get(distance, KMH)


def _words(text: str) -> list[str]:
    """A pattern such as `h:mm` stays one word, and so names no unit."""
    return re.findall(r"[^\W_]+(?::\w+)*", normalize("NFKC", text[:200]).lower().replace("^", ""))


def _spelt(words: list[str], kinds: Collection[str]) -> Unit | None:
    text = " ".join(words)
    for kind in kinds:
        for spelling, unit in _SPELLINGS.items():
            if unit.kind == kind and re.fullmatch(spelling, text):
                return unit
    if "speed" in kinds and len(words) > 1:
        length = _spelt([word for word in words[:-1] if word not in ("per", "an", "a")], ["distance"])
        if length and (time := _spelt(words[-1:], ["time"])):
            speed = Unit(f"{length.name} per {time.name[:-1]}", "speed", length.size * ratio(HOURS, time), length)
            return next((known for known in _SPELLINGS.values() if known[1:] == speed[1:]), speed)
    return None


def _leading(words: list[str], kinds: Collection[str]) -> tuple[Unit | None, int]:
    """The unit that `words` start with, and how many they take. The `km` of `km/h` is no distance."""
    for count in range(min(len(words), _MOST_WORDS), 0, -1):
        if unit := _spelt(words[:count], (*kinds, "speed")):
            return unit if unit.kind in kinds else None, count
    return None, 1


def _among(words: list[str], kinds: Collection[str]) -> list[Unit]:
    """After a number, as in `24 hour clock`, a word is no unit."""
    found, start = [], 0
    while start < len(words):
        unit, count = _leading(words[start:], kinds)
        if unit and not (start and words[start - 1].isdecimal()):
            found.append(unit)
        start += count
    return found
