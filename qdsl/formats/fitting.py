"""Fitting a user's data to the model that takes it."""

from collections.abc import Collection, Mapping
from typing import Any

from qdsl._support.errors import Source
from qdsl.formats import records, travel
from qdsl.formats.doubts import Noted
from qdsl.formats.route_rules import refuse_ignored
from qdsl.syntax.parser import parse_model


def for_model(data: Mapping[str, Any], source: Source, standard: Collection[str]) -> Mapping[str, Any]:
    """`standard` are the names that a file's format chose."""
    has_files = "window" in data or any(isinstance(value, Noted) for value in data.values())
    if not has_files or (parsed := parse_model(source)).errors:
        return data
    params = [node.children[0].text for node in parsed.statements if node.kind == "param"]
    refuse_ignored(data, params, source.name)
    records.refuse_incomplete(data, params)
    return travel.for_model(data, parsed.statements)
