"""JSON, with exact decimals and errors that have a place."""

import json
import math
import re
from collections.abc import Callable
from typing import Any

from qdsl import limits
from qdsl.errors import QdslError, Source, Span
from qdsl.model.numbers import parse_compact

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[\[\]{}]|[\w.+-]+')
_NO_NUMBER = {"null": "empty (null)", "NaN": "NaN", "Infinity": "infinite", "-Infinity": "infinite"}


def read(source: Source, name: str = "") -> Any:
    """`name` is what errors call the file's value."""
    try:
        value = json.loads(source.text, parse_float=parse_compact, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        where = Span(source, error.pos, error.pos + 1)
        raise QdslError(f"this is not valid JSON: {error.msg}", "check commas, quotes and brackets", where) from None
    except RecursionError:
        _check_tokens(source, _check_number)
        raise QdslError(f"{source.name} is nested too deeply") from None
    except (ValueError, QdslError) as error:
        _check_tokens(source, _check_number)  # meets the same fault, and knows its place
        raise QdslError(f"{source.name}: {getattr(error, 'cause', error)}") from None
    if any(word in source.text for word in _NO_NUMBER):
        _check_tokens(source, lambda text: _check_present(text, value, name))
    return value


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        raise QdslError("a key stands twice in one object")
    return result


def _check_tokens(source: Source, check_value: Callable[[str], None]) -> None:
    """The slow way through a file that has a fault."""
    keys: list[set[str]] = []
    colon = re.compile(r"\s*:")
    for token in _TOKEN.finditer(source.text):
        text = token[0]
        try:
            if text in ("[", "{"):
                keys.append(set())
                limits.check("nesting", len(keys), "this is nested too deeply, at least {} levels")
            elif text in ("]", "}"):
                del keys[-1:]
            elif keys and colon.match(source.text, token.end()):
                if text in keys[-1]:
                    raise QdslError(f"the key {text[:40]} stands twice in one object", "keep one of them")
                keys[-1].add(text)
            else:
                check_value(text)
        except QdslError as error:
            raise error.at(Span(source, *token.span())) from None


def _check_number(text: str) -> None:
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?", text):
        parse_compact(text)


def _check_present(text: str, whole: Any, name: str) -> None:
    if text in _NO_NUMBER:
        raise QdslError(
            f"{_first_gap(whole, name) or 'this'} is {_NO_NUMBER[text]}",
            "give a finite number; to close a road, write a constraint",
        )


def _first_gap(value: Any, path: str) -> str | None:
    if isinstance(value, dict):
        inner = ((item, f"{path}[{key!r}]" if path else key) for key, item in value.items())
    elif isinstance(value, list):
        inner = ((item, f"{path}[{position}]") for position, item in enumerate(value))
    else:
        return path if value is None or (isinstance(value, float) and not math.isfinite(value)) else None
    return next(filter(None, (_first_gap(*entry) for entry in inner)), None)
