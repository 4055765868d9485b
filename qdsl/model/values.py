"""Data as a model sees it: exact numbers, strings, tuples for every sequence, and dicts."""

import math
from collections.abc import Collection, Iterator, Mapping, MappingView, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from qdsl import limits
from qdsl.errors import QdslError
from qdsl.model.formula import Compare, Logic
from qdsl.model.numbers import Number, digits, exact, plain
from qdsl.model.polynomial import Poly

SHORTEST_LAZY_ROW = 32
_FINITE = "give a finite number; to close a road, write a constraint"


class Reals(tuple[Any, ...]):
    """A long row of floats, made exact as they are read: a million fractions would take seconds."""

    __slots__ = ()

    def __getitem__(self, position: Any) -> Any:
        found = super().__getitem__(position)
        return Reals(found) if isinstance(position, slice) else exact(found)

    def __iter__(self) -> Iterator[Number]:
        return map(exact, super().__iter__())

    def __contains__(self, value: object) -> bool:
        return any(entry == value for entry in self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Reals, (stored(self),)


class RealMap(dict[Any, Any]):
    """The same for a labelled row."""

    __slots__ = ()

    def __getitem__(self, key: Any) -> Number:
        return exact(super().__getitem__(key))


@dataclass(frozen=True)
class Unusable:
    """Stands for a bad cell of a file, which matters only if a model takes it."""

    error: QdslError


def stored(row: Sequence[Any]) -> tuple[Any, ...]:
    """A row's numbers as they are kept, which may be floats."""
    return tuple(tuple.__iter__(row)) if isinstance(row, Reals) else tuple(row)


def number_row(numbers: Sequence[Any]) -> tuple[Any, ...]:
    """A row of finite numbers, of which some may be floats."""
    if float not in set(map(type, numbers)):
        return tuple(numbers)
    return Reals(numbers) if len(numbers) >= SHORTEST_LAZY_ROW else tuple(map(exact, numbers))


def from_python(value: Any, path: str, depth: int = 0) -> Any:
    """Convert lists, mappings, NumPy arrays and pandas objects. `path` names the value in errors."""
    limits.check("nesting", depth, "the data is nested {} deep")
    if hasattr(value, "index") and hasattr(value, "to_dict"):
        value = _from_pandas(value, path)
    elif hasattr(value, "tolist"):
        value = value.tolist()
    elif isinstance(value, MappingView):  # keys() counts as a set, but has an order to keep
        value = list(value)  # type: ignore[call-overload]
    if isinstance(value, str | bool | Reals | RealMap):
        return value
    if isinstance(value, Unusable):
        raise value.error
    if isinstance(value, float | Decimal):
        if not math.isfinite(value):
            raise QdslError(f"{path} is {'NaN' if math.isnan(value) else 'infinite'}", _FINITE)
        value = exact(value if isinstance(value, float) else Fraction(value))
    if isinstance(value, int | Fraction):
        limits.check("digits", digits(value), f"{path} has {{}} digits")
        return value
    if isinstance(value, Mapping):
        if len(value) >= SHORTEST_LAZY_ROW and set(map(type, value)) <= {int, str} and _are_plain(value.values()):
            return RealMap(value)
        return {
            from_python(key, path, depth + 1): from_python(item, f"{path}[{key!r}]", depth + 1)
            for key, item in value.items()
        }
    if isinstance(value, Set):
        return tuple(sorted((from_python(item, path, depth + 1) for item in value), key=_natural_order))
    if isinstance(value, Sequence) and not isinstance(value, bytes):
        limits.check("set_size", len(value), f"{path} has {{}} entries")
        if _are_plain(value):
            return number_row(value)
        return tuple(from_python(item, f"{path}[{position}]", depth + 1) for position, item in enumerate(value))
    if value is None:
        raise QdslError(f"{path} is empty (null)", _FINITE)
    raise QdslError(f"{path} is a {type(value).__name__}", "give numbers, strings, lists or mappings")


def _are_plain(numbers: Collection[Any]) -> bool:
    return set(map(type, numbers)) <= {int, float} and all(-1e18 < number < 1e18 for number in numbers)


def _natural_order(value: Any) -> tuple[Any, ...]:
    return (0, value) if is_number(value) else (1, repr(value))


def _from_pandas(table: Any, path: str) -> Any:
    if not all(axis.is_unique for axis in table.axes):
        raise QdslError(f"{path} repeats a label", "give each row and column its own label")
    if all(list(axis) == list(range(len(axis))) for axis in table.axes):
        return table.to_numpy().tolist()
    return table.to_dict(orient="index") if table.ndim == 2 else table.to_dict()


def to_plain(value: Any) -> Any:
    """A value as JSON holds it."""
    if isinstance(value, tuple | list):
        return [to_plain(item) for item in value]
    return plain(value) if isinstance(value, Fraction) else value


def is_number(value: Any) -> bool:
    return isinstance(value, int | Fraction)


def is_mapping(value: Any) -> bool:
    return type(value) is dict or type(value) is RealMap


def label(member: Any) -> str:
    """An index as text."""
    if isinstance(member, tuple):
        return f"({', '.join(map(label, member))})"
    return str(member).lower() if isinstance(member, bool) else str(to_plain(member))


def describe(value: Any) -> str:
    """A value as an error message names it."""
    if isinstance(value, Poly):
        return "an expression of decisions"
    if isinstance(value, Compare | Logic):
        return "a relation between decisions"
    if isinstance(value, str):
        return f'the text "{value[:40]}"'
    if isinstance(value, tuple):
        return f"a list of {len(value)}"
    if is_mapping(value):
        return "a mapping"
    return f"the value {label(value)}" if is_number(value) else str(value)


def show(value: Any) -> str:
    """A member or key as the user would type it."""
    return f'"{value[:40]}"' if isinstance(value, str) else label(value)[:60]


def whole(value: Any, role: str) -> int:
    if not is_number(value) or value.denominator != 1:
        raise QdslError(f"{role} must be a whole number, not {describe(value)}", "use `//` to divide and round down")
    return int(value)


def items(value: Any) -> Sequence[Any]:
    """What a loop runs over: a list's entries or a mapping's keys."""
    if isinstance(value, tuple):
        return value
    if is_mapping(value):
        return tuple(value)
    raise QdslError(f"expected a set or a list, not {describe(value)}", "a range is written 0..n-1")


def is_member(value: Any) -> bool:
    """Whether a value can index something."""
    return all(map(is_member, value)) if isinstance(value, tuple) else isinstance(value, int | Fraction | str)


def members(value: Any) -> tuple[Any, ...]:
    """An index set: ordered and without repeats."""
    seen: dict[str, Any] = {}
    for member in items(value):
        if not is_member(member):
            raise QdslError(f"a set holds numbers, strings or tuples, not {describe(member)}", "list data only")
        key = label(int(member) if isinstance(member, bool) else member)
        if key in seen:
            raise QdslError(f"this set holds {show(member)} twice", "list each member once")
        seen[key] = member
    return tuple(seen.values())
