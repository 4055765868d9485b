"""Fitting a user's data to the model that takes it."""

from collections.abc import Collection, Mapping
from typing import Any

from qdsl._support.errors import Source
from qdsl.formats import amounts, examples, matching, records, travel
from qdsl.formats.declared import Declared
from qdsl.formats.doubts import Noted
from qdsl.formats.route_rules import refuse_ignored
from qdsl.syntax.parser import parse_model


def for_model(given: Mapping[str, Any], source: Source, standard: Collection[str]) -> Mapping[str, Any]:
    """`standard` are the names that a file's format chose."""
    has_files = any(isinstance(value, Noted) for value in given.values())
    if not (has_files or given.keys() & {"window", *examples.PLACES}) or (parsed := parse_model(source)).errors:
        return given
    model = Declared(parsed.statements)
    refuse_ignored(given, model.params, source.name)
    records.refuse_incomplete(given, model.params)
    data = dict(given)
    amounts.take_settings(data, model)
    matching.for_model(data, model)
    travel.for_model(data, model)
    amounts.convert(data, model)
    examples.set_aside(data, model, source, standard)
    return data
