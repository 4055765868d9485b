"""Gathering a model's data from files and literals."""

import os
import re
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from importlib import import_module
from pathlib import Path
from typing import Any

from qdsl._support.errors import LimitError, QdslError, Source
from qdsl._support.files import StrPath, format_suffix, read_source
from qdsl._support.warning import collecting
from qdsl.formats import edge_list, json_file, records, services, sheets, tables
from qdsl.formats.doubts import origins, remember, warn_of_empty_triangle, with_notes_of
from qdsl.formats.edge_list import NodeNames
from qdsl.formats.edges import EDGE_NAMES
from qdsl.formats.first import is_matrix, keep_first
from qdsl.formats.records import NamedColumn, NumberedColumn
from qdsl.formats.route_rules import RULES
from qdsl.model.grounding import evaluate_literal
from qdsl.model.rows import unpacked

ROUTING_FORMATS = (".tsp", ".atsp", ".sop", ".vrp")
# Suffix to the module that reads it, imported on use. Standard formats name their own values.
STANDARD_FORMATS = {
    ".col": "dimacs",
    ".clq": "dimacs",
    ".gph": "dimacs",
    ".dimacs": "dimacs",
    ".gset": "gset",
    ".edges": "edge_list",
    ".edgelist": "edge_list",
}
# A .txt file that is no routing file goes to the first of these modules that `recognises(source)`.
# The last takes nearly anything.
TEXT_FORMATS = {
    "dimacs": "a DIMACS graph",
    "gset": "a Gset graph",
    "edge_list": "a list of edges",
}
TABLE_FORMATS = (".csv", ".tsv", ".xlsx")
FORMATS = (".json", *TABLE_FORMATS, ".geojson", ".gpx", *ROUTING_FORMATS, *STANDARD_FORMATS, ".txt")
_STANDARD_NAMES = {"n", "dist", "travel", "coords", "lat_lon", *EDGE_NAMES, "demand", "capacity", "depot"}
_NAMED = re.compile(r"([^\W\d]\w*)\s*=(.*)", re.DOTALL)


class _Kind(Enum):
    """Of a data file."""

    OWN = auto()  # the user chose the names of its values
    STANDARD = auto()  # the format chose them
    ROUTING = auto()  # and it has a rule for rounding distances


def read_data(
    path: StrPath,
    *,
    name: str | None = None,
    first: int | None = None,
    encoding: str | None = None,
    rounding: str | None = None,
) -> dict[str, Any]:
    """Read a data file into a dict for `data=`.

    `name` stores the file's one value under that name. `first` keeps the first locations only.
    `encoding` names a text file's encoding, where it cannot be detected.
    `rounding` is "nearest", "dimacs" or "none", for the distances of a TSPLIB, VRPLIB or Solomon file.
    """
    if not isinstance(path, str | os.PathLike):
        raise QdslError(f"read_data takes a file name, not a {type(path).__name__}", "pass values straight to data=")
    data, kind = _read(Path(path), name, encoding, rounding)
    _check_rounding(rounding, [kind])
    data = data if first is None else keep_first(data, first)
    data.update({key: with_notes_of(value, unpacked(value)) for key, value in data.items()})
    return data


def gather(
    files: Iterable[str],
    literals: Iterable[str],
    first: int | None,
    encoding: str | None = None,
    rounding: str | None = None,
) -> tuple[dict[str, Any], set[str]]:
    """The data of `--data`, `--first` and `-D`, and the names in it that a model may leave out."""
    data: dict[str, Any] = {}
    optional: set[str] = set()
    kinds = []
    for argument in files:
        named = None if os.path.exists(argument) else _NAMED.fullmatch(argument)
        path = Path(named[2] if named else argument)
        read, kind = _read(path, named[1] if named else None, encoding, rounding)
        kinds.append(kind)
        optional = optional - set(read) if named or kind is _Kind.OWN else optional | set(read)
        data |= read
    _check_rounding(rounding, kinds)
    defined = dict(map(_definition, literals))
    if first is not None:
        return keep_first(data | defined, first), optional - set(defined)
    return data | defined, optional - set(defined)


def standard_names(data: Mapping[str, Any]) -> set[str]:
    """The names that a model may leave out, if `data` holds what a standard file gives."""
    columns = {name for name, value in data.items() if isinstance(value, NamedColumn | NumberedColumn | NodeNames)}
    is_standard = "n" in data and (columns or "dist" in data or "edges" in data)
    stated = {name for origin in origins(data) for name in origin.names if name in data}
    return stated | (columns | (_STANDARD_NAMES & set(data)) if is_standard else set())


def _check_rounding(rounding: str | None, kinds: list[_Kind]) -> None:
    if rounding is not None and _Kind.ROUTING not in kinds:
        raise QdslError(
            "--rounding is for the distances of a TSPLIB, VRPLIB or Solomon file, and the data has no such file",
            "leave it out: other distances are never rounded",
        )


def _read(path: Path, name: str | None, encoding: str | None, rounding: str | None) -> tuple[dict[str, Any], _Kind]:
    with collecting() as messages:
        data, kind = _values(path, name, encoding, rounding)
        for title, value in data.items():
            if is_matrix(title, value) and "precedes" not in data:
                warn_of_empty_triangle(value, title, str(path))
    return remember(data, messages), kind


def _values(path: Path, name: str | None, encoding: str | None, rounding: str | None) -> tuple[dict[str, Any], _Kind]:
    suffix = format_suffix(path)
    if suffix in TABLE_FORMATS:
        return tables.read(sheets.read_grid(path, encoding), name), _Kind.STANDARD
    source = _source(path, encoding)
    if suffix in (*ROUTING_FORMATS, ".txt") or suffix not in FORMATS:
        from qdsl.formats import routing_files

        if (offered := routing_files.read(source, suffix, rounding)) is not None:
            return _picked(offered, name, path), _Kind.ROUTING
    if suffix not in FORMATS:
        raise _unknown_ending(path)
    if suffix in STANDARD_FORMATS or suffix == ".txt":
        module = STANDARD_FORMATS.get(suffix) or _text_format(source)
        return _picked(import_module(f"qdsl.formats.{module}").read(source), name, path), _Kind.STANDARD
    from qdsl.formats import maps

    if suffix == ".gpx":
        return records.read(maps.from_gpx(source), name), _Kind.STANDARD
    value = json_file.parse(source)
    if suffix == ".geojson" or maps.is_geojson(value):
        return records.read(maps.from_geojson(source, value), name), _Kind.STANDARD
    if reply := services.read(value, str(path)):
        return _picked(reply, name, path), _Kind.STANDARD
    json_file.close_legs(source, value, name or "")
    if name is None and not isinstance(value, dict):
        raise QdslError(f"{path} holds one value, not an object of names", f"name it, as in --data dist={path}")
    return value if name is None else {name: value}, _Kind.OWN


def _source(path: Path, encoding: str | None) -> Source:
    """With an unknown ending, a file that cannot be read as text is refused for its ending."""
    try:
        return read_source(path, encoding)
    except QdslError as error:
        if format_suffix(path) in FORMATS or isinstance(error, LimitError):
            raise
        raise _unknown_ending(path) from None


def _unknown_ending(path: Path) -> QdslError:
    return QdslError(f"cannot tell the format of {path} from its name", f"data files end in {', '.join(FORMATS)}")


def _text_format(source: Source) -> str:
    for module in TEXT_FORMATS:
        if import_module(f"qdsl.formats.{module}").recognises(source):
            return module
    graphs = " or ".join(TEXT_FORMATS.values())
    repair = f"a .txt file holds a TSPLIB, VRPLIB or Solomon instance, {graphs}; name a table .csv"
    raise QdslError(f"cannot tell the format of {source.name} from its content", repair)


def _picked(offered: dict[str, Any], name: str | None, path: Path) -> dict[str, Any]:
    if name is None:
        return offered
    if name in EDGE_NAMES and "nodes" in offered:  # with no `n` beside them, the nodes keep their names
        return {name: edge_list.between_names(offered[name], offered["nodes"])}
    if name in (_STANDARD_NAMES | set(RULES)) - {"travel"} and name not in offered:
        raise QdslError(f"{path} gives no `{name}`", f"it gives {', '.join(offered)}")
    if "nodes" in offered and (name not in offered or name == "nodes"):  # so a misnamed table is not taken for edges
        repair = "give it without a name, or name a table .csv"
        raise QdslError(f"{path} reads as a list of edges, which gives no `{name}` alone", repair)
    if "travel" in offered and re.search("time|duration", name):
        return {name: offered["travel"]}
    value = offered[name if name in offered else "dist" if "dist" in offered else "edges"]
    if getattr(value, "origin", None):  # who picks one value asks for none of the file's rules
        value.origin = None
    return {name: value}


def _definition(argument: str) -> tuple[str, Any]:
    named = _NAMED.fullmatch(argument)
    if not named:
        raise QdslError(f"-D takes NAME=VALUE, not `{argument[:40]}`", "write, say, -D n=4")
    name, text = named[1], named[2].strip()
    if text.lower() in ("nan", "inf", "infinity"):
        raise QdslError(f"-D {name} is {text}", "give a finite number")
    if text.isidentifier() and text not in ("true", "false"):  # the shell has eaten the quotes
        return name, {"True": True, "False": False}.get(text, text)
    return name, evaluate_literal(Source(f"-D {name}", text))
