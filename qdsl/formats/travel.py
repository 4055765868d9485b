"""Fitting a table's time windows to a model, with travel in the windows' unit."""

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from numbers import Real
from statistics import median
from typing import Any

from qdsl._support.errors import QdslError
from qdsl._support.warning import warn
from qdsl.formats import units
from qdsl.formats.declared import Declared, is_example
from qdsl.formats.doubts import Noted, unit_of, with_notes_of
from qdsl.formats.units import Unit
from qdsl.model.clock import ClockWindow, Window
from qdsl.model.conversion import Unusable
from qdsl.model.rows import mapped_packed, stored
from qdsl.syntax.tree import Node

_MEASURES = {"haversine": units.KM, "euclidean": units.PLANE}
_GIVEN = Unit("a user's matrix that states no unit", "other")
_ASK = "give a speed, as in -D speed=30 for 30 km/h, or a table of minutes, as in --data travel=minutes.csv"
_STATE_UNIT = "write times of day as 9:30, or end the titles in `(min)`, `(h)` or, for seconds, `(s)`"
_USUAL_KMH = 2, 300  # from a slow walk to a fast train; hours or seconds read as minutes are off by 60
_LONGEST = 1e250  # a longer leg is closed, or one that the model will refuse


def for_model(data: dict[str, Any], model: Declared) -> None:
    """Make the data what a model with `param window` needs."""
    params, travel = model.params, model.arguments.get("travel")
    if travel is None:  # without a clock, a param with a default only happens to have one of these names
        for name in [name for name, value in data.items() if params.get(name) and _is_renamed(name, value)]:
            del data[name]
        if not ("window" in params and _is_renamed("window", data.get("window"))):
            data.update({name: _as_written(value) for name, value in data.items()})
    window = data.get("window")
    if travel and window is None and model.has_example("window") and unit_of("dist", data):
        repair = "give the table columns `open` and `close`; without windows, use fleet.qmod or cvrp.qmod"
        raise QdslError("the data has places, but no time windows for them", repair)
    if travel and "window" not in params and model.param_for("service"):
        of_service, of_travel = unit_of("service", data), _unit_of(travel, data, model)
        if of_service and of_travel and of_service.kind == "time" and of_travel.kind == "distance":
            cause = f"`service` is in {of_service.name}, and is added to travel in {of_travel.name}"
            warn(cause, "give a table of times for the distances, as in --data dist=minutes.csv")
    if "window" not in params or not isinstance(window, list | tuple | Mapping):
        return
    windows = list(window.values() if isinstance(window, Mapping) else window)
    if unusable := next((each for each in windows if isinstance(each, Unusable)), None):
        raise unusable.error
    is_table = isinstance(window, Noted) and bool(window.made_of)
    if travel and (file := getattr(window, "column_of", "")):
        for each in windows:
            if isinstance(each, str) and re.fullmatch(r"[\d.,]+ ?(-|\u2013|to) ?[\d.,]+", each):
                cause = f"the window `{each[:40]}` in {file} may be hours of the day or plain numbers"
                raise QdslError(cause, "write 9:00-12:30, or give plain numbers in columns `open` and `close`")
    assumed = None
    if travel:
        is_clock = any(isinstance(each, ClockWindow) for each in windows)
        has_windows = is_table and any(isinstance(each, Window) for each in windows)
        assumed = _fit_travel(data, model, travel, units.MINUTES if is_clock else unit_of("window", data), has_windows)
    if isinstance(window, Noted) and is_table:
        _report_doubts(window, assumed)
        _replace_matrices(data, model)
    elif getattr(window, "origin", None) and "dist" in data and model.has_example("travel"):
        data.setdefault("travel", data["dist"])  # in a routing file they are one


def _is_renamed(name: str, value: Any) -> bool:
    return isinstance(value, Noted) and bool(value.made_of) and name not in value.made_of


def _as_written(value: Any) -> Any:
    """Cut to the rows that --first kept."""
    if not isinstance(value, Noted) or (written := value.as_written) is None:
        return value
    rows = {key: written[key] for key in value} if isinstance(value, dict) else written[: len(value)]  # type: ignore[arg-type]
    return with_notes_of(written, type(written)(rows))


def _fit_travel(data: dict[str, Any], model: Declared, travel: Node, clock: Unit | None, is_table: bool) -> Unit | None:
    """Fill the param that the route reads as `travel`, from a table of times or from a speed.

    `clock` is the unit of the windows. Where they state none, the result is the unit that they are read in.
    """
    unit, target = _unit_of(travel, data, model), model.param_for("travel")
    if target is None:
        if clock and unit and unit.kind == "distance":
            repair = f"declare `param travel`, write `travel = travel`, and {_ASK}"
            raise QdslError(f"{_windows_are(data)}, but travel is in {unit.name}", repair, travel.span)
        return None
    source = target if target in data and target != "dist" and not _is(unit, "distance") else "travel"
    speed = None if "speed" in model.params else data.get("speed")
    if source not in data and speed is None and _is(unit_of("dist", data), "time"):
        source = "dist" if target == "dist" or model.has_example(target) else source
    times, stated = data.get(source), unit_of(source, data)
    if times is not None and speed is not None:
        raise QdslError("there is both a speed and a table of travel times", "leave one of them out")
    if speed is not None:
        stated = units.MINUTES
        data[target] = _scaled(data.get("dist"), _minutes_a_unit(data), _windows_unit(data, clock, stated))
        del data["speed"]
    elif times is not None and not _is(stated, "distance") and (clock or source == target or not stated):
        if stated is None and clock:
            _check_pace(data, source, clock)
        if source not in model.params:
            del data[source]
        data[target] = times
        if stated and stated != (wanted := _windows_unit(data, clock, stated)):
            data[target] = _scaled(times, stated.size, wanted)
            if not getattr(times, "reply", None):  # a service's seconds are no choice of the user's
                warn(f"`{source}` is in {stated.name}, and is converted to the windows' {wanted.name}")
    else:
        if is_table or clock:
            _check_unit(data, unit, target, clock, travel)
        return None
    if target == "dist" != source and (unit is _GIVEN or _is(unit, "distance")):
        warn(
            "the model reads `dist` as its travel times, so its lengths are driving times, not distances",
            "deliveries.qmod keeps the two apart: `qdsl new deliveries` writes it",
        )
    return None if clock else stated


def _is(unit: Unit | None, kind: str) -> bool:
    return unit is not None and unit.kind == kind


def _windows_are(data: Mapping[str, Any]) -> str:
    window, unit = data["window"], unit_of("window", data)
    is_clock = any(isinstance(each, ClockWindow) for each in (window.values() if isinstance(window, dict) else window))
    return f"the windows are in {unit.name}" if unit and not is_clock else "the windows are times of day"


def _windows_unit(data: Mapping[str, Any], clock: Unit | None, of_travel: Unit) -> Unit:
    """Windows that state no unit are taken to be in that of travel."""
    of_service = unit_of("service", data)
    if clock is None and of_service not in (None, of_travel):
        raise QdslError(
            f"the service times are in {of_service.name} and travel is in {of_travel.name}, "
            "but the windows have no unit",
            _STATE_UNIT,
        )
    return clock or of_travel


def _unit_of(node: Node | None, data: Mapping[str, Any], model: Declared) -> Unit | None:
    """That of a user's matrix, or of a measure of coordinates. None for an example, and for a model's own formula."""
    for _ in range(len(model.params) + 1):
        if node is None or node.kind != "NAME" or node.text not in model.params:
            break
        if node.text in data:
            return unit_of(node.text, data) or _GIVEN
        node = model.params[node.text]
    return _MEASURES.get(node.children[0].text) if node and node.kind == "call" and not is_example(node) else None


def _check_unit(data: Mapping[str, Any], unit: Unit | None, target: str, clock: Unit | None, travel: Node) -> None:
    if unit is None:
        return
    if unit.kind == "distance" and _windows_are(data).endswith("of day"):
        raise QdslError(f"{_windows_are(data)}, but travel is in {unit.name}", _ASK, travel.span)
    if clock and (unit is _GIVEN or unit.kind == "distance"):
        warn(f"{_windows_are(data)}, so `{target}` is read as {clock.name}", f"if it holds distances, {_ASK}")
    elif unit.kind == "distance" and unit != units.PLANE:
        warn(f"travel is in {unit.name}, so the windows are read in that unit too", f"if they are minutes, {_ASK}")


def _check_pace(data: Mapping[str, Any], name: str, clock: Unit) -> None:
    """A matrix that states no unit is read in that of the windows. The distances may belie that."""
    dist, times, length = data.get("dist"), data[name], unit_of("dist", data)
    if length in (None, units.PLANE) or length.kind != "distance" or not isinstance(times, dict | list):
        return
    try:
        places = list(dist) if isinstance(dist, Mapping) else range(len(data["dist"]))
        legs = [(data["dist"][places[0]][place], times[places[0]][place]) for place in places[1:]]
        pace = median(float(way) / float(time) for way, time in legs if 0 < time < _LONGEST and 0 < way < _LONGEST)
    except (LookupError, TypeError, ValueError):  # the model will say what is wrong with it
        return
    speed = pace * float(length.size * units.ratio(units.HOURS, clock))
    if not _USUAL_KMH[0] < speed < _USUAL_KMH[1]:
        warn(
            f"`{name}` states no unit and is read as {clock.name}, which makes a speed of {speed:,.1f} km/h",
            "write its unit, such as `hours` or `seconds`, in the corner of its table",
        )


def _minutes_a_unit(data: Mapping[str, Any]) -> float:
    """How long one unit of `dist` takes at the speed."""
    speed, pace, length = data["speed"], unit_of("speed", data), unit_of("dist", data)
    if isinstance(speed, Unusable):
        raise speed.error
    if isinstance(speed, bool) or not isinstance(speed, Real) or not 1e-6 < speed < 1e9:  # type: ignore[operator]
        raise QdslError("the speed must be one positive number", "give km an hour, as in -D speed=30")
    if "dist" not in data or (length and length.kind != "distance"):
        repair = "give the table `lat` and `lon` columns, or add --data dist=km.csv"
        raise QdslError("there is a speed, but there are no distances", repair)
    if pace and pace.length is None:
        warn(f"`{pace.name}` is no unit of speed that qdsl knows, and is ignored", "write `km/h`, `mph` or `m/s`")
    if length is None or length == units.PLANE:
        if pace is None or pace.length is None:
            return 60 / float(speed)
        length = pace.length
        warn(
            f"the speed is in {pace.name}, and the distances state no unit, so they are read as {length.name}",
            "if they are not, end the titles of `x` and `y`, or a matrix's corner, in their unit",
        )
    elif pace is None or pace.length is None:
        pace = units.customary_speed(length)
        if pace != units.KMH or (length != units.KM and not getattr(data["dist"], "reply", None)):
            warn(
                f"the distances are in {length.name}, and the speed states no unit, so it is read as {pace.name}",
                "for another, give it in a column such as `speed (m/s)`",
            )
    elif pace.length != length:
        in_km = float(speed) * float(pace.size)
        warn(f"the speed of {float(speed):g} {pace.name} is converted to {in_km:.4g} km/h")
    return 60 * float(length.size / Fraction(pace.size)) / float(speed)


def _scaled(matrix: Any, minutes_a_unit: float | Fraction, unit: Unit) -> Any:
    """Times in `unit`, rounded up to a tenth of it or of a minute, so that a plan is never early on paper only."""
    import numpy as np

    steps = 10 * max(int(unit.size), 1)
    factor = steps * float(minutes_a_unit) / float(unit.size)

    def leg(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if not isinstance(value, int | float | Fraction) or not -_LONGEST < value < _LONGEST:
            return value
        return math.ceil(factor * float(value) - 1e-9) / steps

    def legs(numbers: Any) -> Any:
        return (np.ceil(factor * numbers - 1e-9) + 0) / steps  # adding 0 drops the sign of -0

    return mapped_packed(matrix, legs) or _mapped(matrix, lambda row: _mapped(row, leg))


def _mapped(values: Any, convert: Any) -> Any:
    if hasattr(values, "to_dict"):
        values = values.to_dict(orient="index") if values.ndim == 2 else values.to_dict()
    if isinstance(values, Mapping):
        return {key: convert(entry) for key, entry in values.items()}
    if isinstance(values, tuple):
        return list(map(convert, stored(values)))
    if getattr(values, "ndim", 0) or isinstance(values, list):
        return list(map(convert, values))
    return values


def _report_doubts(window: Noted, assumed: Unit | None) -> None:
    for doubt in window.doubts:
        warn(doubt)
    if window.table and (assumed or window.other_reading):
        reading = f", in {assumed.name} as travel is" if assumed else ""
        warn(
            f"the windows of {window.table.file} state no unit, and are read as plain numbers{reading}",
            (window.other_reading if assumed != units.SECONDS else "") or f"to state one, {_STATE_UNIT}",
        )


def _replace_matrices(data: dict[str, Any], model: Declared) -> None:
    """A model's example matrices are about other stops than the table's."""
    if not model.has_example("dist"):
        return
    if "dist" not in data and "travel" not in data:
        repair = "give the table columns `lat` and `lon`, or add a table of minutes with --data travel=minutes.csv"
        raise QdslError("the table has time windows, but neither places nor travel times", repair)
    if "travel" not in data and model.has_example("travel"):
        raise QdslError("the table has time windows, but its distances, such as km, are no travel times", _ASK)
    data.setdefault("dist", data.get("travel"))
