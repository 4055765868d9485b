"""The one deadline of a run. It starts before loading on the command line, and every stage reads it here."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_moment: ContextVar[float] = ContextVar("deadline", default=math.inf)


@contextmanager
def within(seconds: float | None) -> Iterator[None]:
    """Give the block this long. An earlier deadline around it still holds, and None sets no new one."""
    token = _moment.set(min(_moment.get(), math.inf if seconds is None else time.monotonic() + seconds))
    try:
        yield
    finally:
        _moment.reset(token)


def moment() -> float:
    """On the clock of `time.monotonic`. Infinite where there is no time limit."""
    return _moment.get()


def seconds_left() -> float:
    return max(0.0, _moment.get() - time.monotonic())


def has_passed() -> bool:
    return time.monotonic() >= _moment.get()
