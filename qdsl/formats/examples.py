"""A bundled model's example figures are about its own stops, and must not bind a user's unsaid."""

import re
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from numbers import Real
from typing import Any

from qdsl._support.errors import QdslError, Source
from qdsl._support.files import bundled
from qdsl._support.warning import warn
from qdsl.formats.declared import Declared, is_literal
from qdsl.formats.doubts import tables
from qdsl.model.conversion import from_python

PLACES = ("dist", "coords", "lat_lon", "minutes")  # the params in which the bundled models list their stops
_BY_STOP = ("demand", "window", "service", "prize", "travel", "km", "kind")
_ALL_OPTIONAL = "rich_routes"  # it says that a rule which is not given does not bind


def set_aside(data: dict[str, Any], model: Declared, source: Source, standard: Collection[str]) -> None:
    """Replace the example's figures where the data or the model says what stands for them, and name the others."""
    if not model.has_route:  # a table of items takes the place of the model's first list
        if (items := next(filter(model.has_example, model.params), None)) and getattr(data.get(items), "table", None):
            _name_figures(data, model, [items])
        return
    places = next((data[name] for name in PLACES if name in data and name in model.params), None)
    if not isinstance(places, Collection) or not getattr(places, "ndim", 1) or not any(map(model.has_example, PLACES)):
        return
    if hasattr(places, "to_dict"):  # pandas
        places = dict.fromkeys(places.index)  # type: ignore[attr-defined]
    text = _bare(source.text)
    unedited = next((name for name, original in _bundled().items() if original == text), None)
    if getattr(data.get("window"), "made_of", ()):
        _spread(data, model, data["window"])
    elif unedited == _ALL_OPTIONAL:
        _spread(data, model, places)
    if unedited:
        _refuse_misfits(data, model, places)
    is_routing_file = {"dist", "demand", "capacity"} <= {*standard} and not tables(data)
    if "vehicles" in _figures(data, model, PLACES) and (unedited == _ALL_OPTIONAL or (unedited and is_routing_file)):
        data["vehicles"] = max(len(places) - 1, 1)
        if unedited != _ALL_OPTIONAL:
            warn("the data gives no number of vehicles, so the fleet has no limit", "set one with -D vehicles=N")
    if unedited == _ALL_OPTIONAL and "capacity" not in data:
        if isinstance(data["demand"], Iterator):  # it is read twice
            data["demand"] = from_python(data["demand"], "demand")
        data["capacity"] = 1 + sum(load for load in _entries(data["demand"]) if isinstance(load, Real))
    _name_figures(data, model, PLACES)


def _name_figures(data: Mapping[str, Any], model: Declared, lists: Collection[str]) -> None:
    for name, figure in _figures(data, model, lists).items():
        is_number = not model.has_example(name)
        if name != "capacity" or not is_number or any(_entries(data.get("demand", [1]))):
            shown = figure if len(figure) <= 40 else f"{figure[:37]}..."
            repair = f"give your own with -D {name}=N" if is_number else f"give your own with --data or -D {name}="
            warn(f"`{name}` was not given, so the model's default binds: the example's {shown}", repair)


def _figures(data: Mapping[str, Any], model: Declared, lists: Collection[str]) -> dict[str, str]:
    """The defaults in use that stand as they do in a bundled model with the same example in one of `lists`."""
    written = {name: default.text for name, default in model.params.items() if default and is_literal(default)}
    lines = {name: f" {_bare(f'param {name} = {default}')} " for name, default in written.items()}
    kin = [text for text in _bundled().values() if any(lines[name] in f" {text}" for name in lines.keys() & lists)]
    return {
        name: " ".join(written[name].split())
        for name, line in lines.items()
        if name not in (*data, *lists) and written[name] not in ("0", "inf") and any(line in text for text in kin)
    }


def _spread(data: dict[str, Any], model: Declared, places: Collection[Any]) -> None:
    """Give each stop but the depot the one service time or demand that was given, or else none."""
    if "capacity" in data and "capacity" in model.params and "demand" not in data and model.has_example("demand"):
        warn("`capacity` limits nothing, since the table has no demands", "title the column of loads `demand`")
    is_named = isinstance(places, Mapping)
    for name in ("service", "demand"):
        if model.has_example(name) and isinstance(each := data.get(name, 0), Real):
            stops = places if is_named else range(len(places))
            values = {stop: 0 if stop == data.get("depot", 0) else each for stop in stops}
            data[name] = values if is_named else list(values.values())


def _refuse_misfits(data: Mapping[str, Any], model: Declared, places: Collection[Any]) -> None:
    """The example's lists have no entry for a stop with a name, or for one past their end."""
    is_named = isinstance(places, Mapping) and all(isinstance(place, str) for place in places)
    for name in _BY_STOP:
        default = model.params.get(name)
        if (
            default
            and name not in data
            and model.has_example(name)
            and (is_named or len(places) > len(default.present))
        ):
            raise QdslError(
                f"the data gives no `{name}` for its {len(places)} stops, and the model's own is about its example",
                f"give it as a column or with --data {name}=FILE, or choose a model that does without it",
            )


def _entries(column: Any) -> list[Any]:
    values = column.values() if isinstance(column, Mapping) else column
    return list(values) if isinstance(values, Collection) and getattr(values, "ndim", 1) == 1 else [1]


def _bare(text: str) -> str:
    """Without comments and layout."""
    return " ".join(re.sub("#.*", "", text).split())


@cache
def _bundled() -> dict[str, str]:
    return {path.stem: _bare(path.read_text(encoding="utf-8")) for path in bundled("models").glob("*.qmod")}
