"""Telling TSPLIB, VRPLIB and Solomon files apart by their content."""

import re
from collections.abc import Callable
from typing import Any

from qdsl._support.errors import Source
from qdsl.formats import cvrplib, rounding, solomon, sop, tsplib
from qdsl.formats.tsplib_keywords import ROUTE_KEYWORDS

Reader = Callable[[Source, rounding.Rounding | None], dict[str, Any]]

_BY_SUFFIX: dict[str, Reader] = {".tsp": tsplib.read, ".atsp": tsplib.read, ".sop": sop.read, ".vrp": cvrplib.read}
_KEYWORD = re.compile(r"^[ \t]*([A-Z][A-Z_]+)\b[ \t]*:?[ \t]*(\w*)", re.IGNORECASE | re.MULTILINE)


def read(source: Source, suffix: str, rounding_name: str | None) -> dict[str, Any] | None:
    """None if it is no routing file."""
    reader = _reader(source, suffix)
    return reader(source, None if rounding_name is None else rounding.named(rounding_name)) if reader else None


def _reader(source: Source, suffix: str) -> Reader | None:
    """Within TSPLIB's layout, an ending that names a kind is believed."""
    if solomon.recognises(source):
        return solomon.read
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    stated = {key.upper(): word.upper() for key, word in _KEYWORD.findall(source.text)}
    if not stated.keys() & {"NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "EDGE_WEIGHT_TYPE"}:
        return None
    if stated.get("TYPE") == "SOP":
        return sop.read
    is_tour = stated.get("TYPE", "TSP") in ("TSP", "ATSP") and ROUTE_KEYWORDS.isdisjoint(stated)
    return tsplib.read if is_tour else cvrplib.read
