"""Limits that turn a hang or an exhausted memory into a quick refusal."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from qdsl._support import deadline
from qdsl._support.errors import LimitError, QdslError, suggest

DEFAULTS = {
    "file_size": 100_000_000,
    "cells": 5_000_000,
    "nesting": 100,
    "set_size": 1_000_000,
    "locations": 5_000,
    "vehicles": 10_000,
    "decisions": 200_000,
    "steps": 5_000_000,
    "work": 30_000_000,
    "terms": 1_000_000,
    "degree": 64,
    "digits": 309,
    "qubits": 5_000,
    "layers": 1_000,
    "gates": 5_000_000,
    "oracle_gates": 200_000,
    "diagram_nodes": 50_000,
    "states": 2**26,
    "noisy_work": 2 * 10**11,
    "mps_work": 10**11,
    "shots": 10_000_000,
}

_current: ContextVar[Mapping[str, int]] = ContextVar("limits", default=DEFAULTS)


def current() -> Mapping[str, int]:
    return _current.get()


def check(name: str, amount: float, what: str, advice: str = "") -> None:
    """Refuse an `amount` over the limit. `what` has a `{}` where the amount goes."""
    deadline.check()  # what may grow past a limit may also outlast the time
    allowed = _current.get()[name]
    if amount > allowed:
        repair = f"raise the limit with --limit {name}=N"
        raise LimitError(
            f"{what.replace('{}', describe(amount), 1)}, over the `{name}` limit of {allowed:,}",
            f"{advice}, or {repair}" if advice else repair,
        )


def describe(amount: float) -> str:
    """A count for people to read, however large."""
    if amount < 1e15:
        return f"{int(amount):,}"
    return "countless" if amount == math.inf else f"about 10^{math.log10(amount):.0f}"


@contextmanager
def raised(overrides: Mapping[str, int] | None) -> Iterator[None]:
    for name, value in (overrides or {}).items():
        if name not in DEFAULTS:
            raise QdslError(f"there is no limit named `{name}`", suggest(name, DEFAULTS))
        if isinstance(value, bool) or not isinstance(value, int) or value < 1:
            raise QdslError(f"the `{name}` limit must be a positive whole number, not {value!r}")
    token = _current.set({**_current.get(), **(overrides or {})})
    try:
        yield
    finally:
        _current.reset(token)
