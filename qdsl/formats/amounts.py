"""A table's loads and its fleet's settings, in the units that a model compares them in."""

import math
from collections.abc import Mapping
from fractions import Fraction
from numbers import Real
from typing import Any

from qdsl._support.errors import QdslError
from qdsl._support.warning import warn
from qdsl.formats import units
from qdsl.formats.declared import Declared
from qdsl.formats.doubts import Noted, in_unit, tables, unit_of, with_notes_of
from qdsl.model.numbers import exact, plain

_DECIMALS = 10**6  # a limit is rounded down to these, since a pound is no round number of kg
_FAR_MORE = 10  # room for this many times the whole load suggests kg beside tonnes
_OF_CLOCK = ("window", "service", "travel", "speed")  # travel.py converts these


def take_settings(data: dict[str, Any], model: Declared) -> None:
    """Choose between `demand_kg` and `demand`, and take one figure for a column that repeats it in each row."""
    for table in tables(data):
        for name, title in table.titles.items():
            is_the_tables = getattr(data.get(name), "table", None) is table or table.sets(name, data.get(name))
            if title in model.params and is_the_tables:
                del data[name]
        for name, (figure, _) in table.settings.items():
            is_for_route = model.param_for(name) == name and not model.has_example(name)
            is_for_travel = name == "speed" and name not in model.params and "travel" in model.arguments
            if (is_for_route or is_for_travel) and getattr(data.get(name), "table", None) is table:
                data[name] = figure
            elif name not in model.params and not is_for_travel and table.sets(name, data.get(name)):
                warn(f"the model does not take the `{name}` of {table.file}", f"use it through `param {name}`")


def convert(data: dict[str, Any], model: Declared) -> None:
    """Put each limit in the unit of what it limits, and name the units that still differ."""
    pairs = [(model.param_for("capacity"), model.param_for("demand"))]
    if model.has_route:
        pairs.append(("range", "dist"))
    settled = set(_OF_CLOCK) if "travel" in model.arguments and "window" in model.params else set()
    for limit, amount in pairs:
        if limit and amount and {limit, amount} <= data.keys() & model.params.keys():
            _convert_limit(data, limit, amount)
            settled.add(limit)
    first: dict[str, tuple[str, units.Unit]] = {}
    for name in model.params:
        unit = None if name in settled else unit_of(name, data)
        if unit and unit.kind != "other" and unit != units.PLANE:
            other, others_unit = first.setdefault(unit.kind, (name, unit))
            if unit != others_unit:
                cause = f"`{other}` is in {others_unit.name} and `{name}` in {unit.name}, and neither is converted"
                warn(cause, "if the model adds or compares them, give both in one unit")


def _convert_limit(data: dict[str, Any], limit: str, amount: str) -> None:
    unit, target = unit_of(limit, data), unit_of(amount, data)
    if unit is None and target and target.kind in units.LOAD and _dwarfs(data[limit], data[amount]):
        warn(
            f"`{limit}` states no unit, and is read in {target.name} like `{amount}`, so it limits nothing",
            f"give it in {target.name}",
        )
    if unit is None or unit == target:
        return
    if target is None or target == units.PLANE:
        warn(
            f"`{limit}` is in {unit.name}, and `{amount}` states no unit, so it is read in {unit.name} too",
            "if it is not, end its title in its unit",
        )
        return
    both = f"`{amount}` is in {target.name}, and `{limit}` in {unit.name}"
    if "other" in (unit.kind, target.kind):
        warn(f"{both}, and they are compared as they are written", "if these units differ, give both in one")
    elif unit.kind != target.kind:
        raise QdslError(f"{both}, which cannot be converted", "give both in one unit")
    else:
        data[limit] = value = _times(data[limit], units.ratio(unit, target))
        if isinstance(value, Noted):
            in_unit(value, target)
        figure = f"{plain(value):.10g} " if isinstance(value, int | Fraction) else ""
        warn(f"the units differ: {both}, so `{limit}` is converted to {figure}{target.name}")


def _dwarfs(limit: Any, amounts: Any) -> bool:
    loads = list(amounts.values() if isinstance(amounts, Mapping) else amounts)
    return all(isinstance(each, Real) for each in (limit, *loads)) and 0 < _FAR_MORE * sum(loads) < limit


def _times(value: Any, factor: Fraction) -> Any:
    if isinstance(value, Mapping):
        return with_notes_of(value, {key: _times(entry, factor) for key, entry in value.items()})
    if isinstance(value, list | tuple):
        return with_notes_of(value, [_times(entry, factor) for entry in value])
    if not isinstance(value, int | float | Fraction) or value == math.inf:  # left for the model to judge
        return value
    return exact(Fraction(math.floor(exact(value) * factor * _DECIMALS), _DECIMALS))
