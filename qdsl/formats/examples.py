"""A bundled model's example figures are about its own stops, and must not bind a user's unsaid."""

import re
from collections.abc import Collection, Mapping
from functools import cache
from numbers import Real
from typing import Any

from qdsl._support.errors import QdslError, Source
from qdsl._support.files import bundled
from qdsl._support.warning import warn
from qdsl.formats.declared import Declared, is_literal
from qdsl.formats.doubts import NotedMapping, tables

PLACES = ("dist", "coords", "lat_lon", "minutes")  # the params in which the bundled models list their stops
_ALL_OPTIONAL = "rich_routes"  # it says that a rule which is not given does not bind


def set_aside(data: dict[str, Any], model: Declared, source: Source, standard: Collection[str]) -> None:
    """Replace the example's figures where the data or the model says what stands for them, and name the others."""
    places = next((data[name] for name in PLACES if name in data and name in model.params), None)
    if not model.has_route or not isinstance(places, Collection) or not any(map(model.has_example, PLACES)):
        return
    text = _bare(source.text)
    unedited = next((name for name, original in _bundled().items() if original == text), None)
    if getattr(data.get("window"), "made_of", ()) or unedited == _ALL_OPTIONAL:
        _spread(data, model, places)
    elif tables(data) and isinstance(places, Mapping):
        _refuse_unnamed(data, model, places)
    is_routing_file = {"dist", "demand", "capacity"} <= {*standard} and not tables(data)
    if "vehicles" in _figures(data, model) and (unedited == _ALL_OPTIONAL or (unedited and is_routing_file)):
        data["vehicles"] = max(len(places) - 1, 1)
        if unedited != _ALL_OPTIONAL:
            warn("the data gives no number of vehicles, so the fleet has no limit", "set one with -D vehicles=N")
    if unedited == _ALL_OPTIONAL and "capacity" not in data:
        data["capacity"] = 1 + sum(load for load in _entries(data["demand"]) if isinstance(load, Real))
    for name, figure in _figures(data, model).items():
        is_number = not model.has_example(name)
        if name != "capacity" or not is_number or any(_entries(data.get("demand", [1]))):
            shown = figure if len(figure) <= 40 else f"{figure[:37]}..."
            repair = f"give your own with -D {name}=N" if is_number else f"give your own with --data or -D {name}="
            warn(f"`{name}` was not given, so the model's default binds: the example's {shown}", repair)


def _figures(data: Mapping[str, Any], model: Declared) -> dict[str, str]:
    """The defaults in use that stand as they do in a bundled model with the same example stops."""
    written = {name: default.text for name, default in model.params.items() if default and is_literal(default)}
    lines = {name: f" {_bare(f'param {name} = {default}')} " for name, default in written.items()}
    kin = [text for text in _bundled().values() if any(lines[name] in f" {text}" for name in lines.keys() & PLACES)]
    return {
        name: " ".join(written[name].split())
        for name, line in lines.items()
        if name not in (*data, *PLACES) and written[name] != "0" and any(line in text for text in kin)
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


def _refuse_unnamed(data: Mapping[str, Any], model: Declared, places: Mapping[Any, Any]) -> None:
    """The example's lists have no entry for a stop with a name."""
    lacking = [name for name in _figures(data, model) if name in ("demand", "service", "prize")]
    if lacking and isinstance(places, NotedMapping) and all(isinstance(place, str) for place in places):
        raise QdslError(
            f"{tables(data)[0].file} has no column `{lacking[0]}`, and the model's own is about its example's stops",
            f"title a column `{lacking[0]}`, with 0 where there is none",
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
