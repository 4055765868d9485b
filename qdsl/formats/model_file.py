"""A model's file or text, with its data, to a Model."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from qdsl._support.errors import QdslError, Source
from qdsl._support.files import StrPath, format_suffix, read_source, text_source
from qdsl._support.warning import collecting
from qdsl.formats import edge_list, fitting, lp, mps
from qdsl.formats.depots import named_depot
from qdsl.formats.doubts import remembered, warn_of_busy_depot, warn_unused
from qdsl.formats.graphs import Graph
from qdsl.model.grounding import ground
from qdsl.model.model import Model
from qdsl.syntax.parser import parse_model

Data = Mapping[str, Any] | Graph

_READERS = {".lp": lp.read, ".mps": mps.read}


def load_file(path: StrPath, data: Data, optional: Collection[str], encoding: str | None = None) -> Model:
    read = _READERS.get(format_suffix(path))
    if read is not None and data:
        raise QdslError(f"{path} holds all its numbers, so it takes no data", "leave the data out, or write a .qmod")
    with collecting() as messages:
        source = read_source(path, encoding)
        model = _ground(source, data, optional) if read is None else read(source)
    return _with_warnings(model, data, messages)


def load_text(text: str, data: Data, optional: Collection[str]) -> Model:
    with collecting() as messages:
        model = _ground(text_source("<model>", text), data, optional)
    return _with_warnings(model, data, messages)


def _ground(source: Source, data: Data, optional: Collection[str]) -> Model:
    if isinstance(data, Graph):
        data = data.data_for(_params(source))
        optional = set(data)
    elif isinstance(data.get("nodes"), edge_list.NodeNames):
        data = edge_list.for_model(data, _params(source))
    data = fitting.for_model(data, source, optional)
    dist = data.get("dist")
    depot = named_depot(dist) if isinstance(dist, Mapping) and "depot" not in data else None
    if depot and _lacks_depot(source, dist):
        data = {**data, "depot": depot}
    model = ground(source, data, optional)
    warn_unused(data, model.data)
    warn_of_busy_depot(data, model.data)
    return model


def _params(source: Source) -> list[str]:
    return [node.children[0].text for node in parse_model(source).statements if node.kind == "param"]


def _lacks_depot(source: Source, places: Any) -> bool:
    """Whether `param depot` has no default, or a number that is none of the places."""
    for node in parse_model(source).statements:
        if node.kind == "param" and node.children[0].text == "depot":
            default = node.children[1]
            return default is None or (default.text.isdecimal() and default.text not in map(str, places))
    return False


def _with_warnings(model: Model, data: Data, messages: list[str]) -> Model:
    messages = messages if isinstance(data, Graph) else [*remembered(data), *messages]
    return replace(model, warnings=tuple(dict.fromkeys([*messages, *model.warnings]))) if messages else model
