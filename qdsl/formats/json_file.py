"""JSON, with exact decimals and errors that have a place."""

import json
from typing import Any

from qdsl.errors import QdslError, Source, Span
from qdsl.model.numbers import parse_number

_FLOAT_SAFE_LENGTH = 16  # a float prints back any decimal that is this short


def read(source: Source) -> Any:
    try:
        return json.loads(source.text, parse_float=_decimal, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        where = Span(source, error.pos, error.pos + 1)
        raise QdslError(f"this is not valid JSON: {error.msg}", "check commas, quotes and brackets", where) from None
    except RecursionError:
        raise QdslError(f"{source.name} is nested too deeply") from None
    except ValueError:
        raise QdslError(f"{source.name} holds a number with too many digits") from None
    except QdslError as error:
        raise type(error)(f"{source.name}: {error.cause}", error.repair) from None


def _decimal(text: str) -> Any:
    if len(text) <= _FLOAT_SAFE_LENGTH and "e" not in text.lower() or repr(float(text)) == text:
        return float(text)
    return parse_number(text)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise QdslError(f'the key "{key[:40]}" stands twice in one object', "keep one of them")
        result[key] = value
    return result
