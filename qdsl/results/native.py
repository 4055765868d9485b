"""An answer in Python's own types, where JSON would turn indices into text and tuples into lists."""

from collections.abc import Sequence
from typing import Any

from qdsl.model.model import Model
from qdsl.model.values import to_plain


def nested_values(model: Model, values: Sequence[Any]) -> dict[str, Any]:
    """Values by variable, nested by their indices."""
    return model.solution(values) if model.columns else model.nested(values, _native, _native)


def flat_names(model: Model) -> list[str]:
    return [name for name, _ in model.columns] or list(map(str, model.decisions))


def flat_values(model: Model, values: Sequence[Any]) -> list[Any]:
    """A value for each of the `flat_names`."""
    return list(model.solution(values).values() if model.columns else map(_native, values))


def _native(value: Any) -> Any:
    if isinstance(value, dict):
        return {_native(vehicle): _native(trip) for vehicle, trip in value.items()}
    if isinstance(value, tuple):
        return tuple(map(_native, value))
    return list(map(_native, value)) if isinstance(value, list) else to_plain(value)
