"""Data as a model sees it: exact numbers, strings, tuples for every sequence, and dicts."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from qdsl._support.errors import QdslError
from qdsl.model.formula import Compare, Logic
from qdsl.model.keys import NumberKey, as_key, numeric
from qdsl.model.numbers import plain
from qdsl.model.polynomial import Poly
from qdsl.model.rows import RealMap


def to_plain(value: Any) -> Any:
    """A value as JSON holds it."""
    if isinstance(value, tuple | list):
        return [to_plain(item) for item in value]
    if type(value) is dict:
        return {label(key): to_plain(item) for key, item in value.items()}
    if type(value) is NumberKey:
        return str(value)
    return plain(value) if isinstance(value, Fraction) else value


def is_number(value: Any) -> bool:
    return isinstance(value, int | Fraction)


def is_mapping(value: Any) -> bool:
    return type(value) is dict or isinstance(value, RealMap)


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


def typed(member: Any) -> str:
    """A member as an expression, whole."""
    if isinstance(member, tuple):
        return f"({', '.join(map(typed, member))}{',' * (len(member) == 1)})"
    return '"' + member.replace("\\", "\\\\").replace('"', '\\"') + '"' if isinstance(member, str) else label(member)


def whole(value: Any, role: str) -> int:
    value = numeric(value)
    if not is_number(value) or value.denominator != 1:
        repair = "use `//` to divide and round down" if is_number(value) else "give one number, without quotes"
        if isinstance(value, Poly | Compare | Logic):
            repair = "take the most that it can be; then add a constraint such as j <= k, or multiply by (i <= k)"
        raise QdslError(f"{role} must be a whole number, not {describe(value)}", repair)
    return int(value)


def items(value: Any) -> Sequence[Any]:
    """What a loop runs over: a list's entries or a mapping's keys."""
    if isinstance(value, tuple):
        return value
    if is_mapping(value):
        return tuple(map(as_key, value))
    repair = "a range is written 0..n-1" if is_number(value) else "put it in a list, as in [a, b]"
    raise QdslError(f"expected a set or a list, not {describe(value)}", getattr(value, "as_list", repair))


def is_member(value: Any) -> bool:
    """Whether a value can index something."""
    return all(map(is_member, value)) if isinstance(value, tuple) else isinstance(value, int | Fraction | str)


def member_key(member: Any) -> str:
    """Members that a solution would spell alike are one."""
    return label(int(member) if isinstance(member, bool) else member)


def members(value: Any) -> tuple[Any, ...]:
    """An index set: ordered and without repeats."""
    listed = items(value)
    if set(map(type, listed)) in ({int}, {str}) and len(set(listed)) == len(listed):
        return tuple(listed)
    seen: dict[str, Any] = {}
    for member in listed:
        if not is_member(member):
            raise QdslError(f"a set holds numbers, strings or tuples, not {describe(member)}", "list data only")
        if (key := member_key(member)) in seen:
            raise QdslError(f"this set holds {show(member)} twice", "list each member once, or write unique(...)")
        seen[key] = member
    return tuple(seen.values())
