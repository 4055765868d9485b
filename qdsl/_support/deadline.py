"""The one deadline of a run. It starts before loading on the command line, and every stage reads it here."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

LEAST_ATTEMPT = 0.5  # CPU seconds that an attempt always gets, so that a small model's run is the same at any limit

_moment: ContextVar[float] = ContextVar("deadline", default=math.inf)
_paused_seconds, _pausing = 0.0, threading.RLock()


def clock() -> float:
    """Seconds on a monotonic clock that leaves out the time spent compiling kernels. Pace all work by this one."""
    return time.monotonic() - _paused_seconds


@contextmanager
def paused() -> Iterator[None]:
    """The block's time counts against no deadline. One thread is in such a block at a time."""
    global _paused_seconds
    with _pausing:
        began = clock()
        try:
            yield
        finally:
            _paused_seconds += clock() - began


@contextmanager
def within(seconds: float | None) -> Iterator[None]:
    """Give the block this long. An earlier deadline around it still holds, and None sets no new one."""
    token = _moment.set(min(_moment.get(), math.inf if seconds is None else clock() + seconds))
    try:
        yield
    finally:
        _moment.reset(token)


def sparing(seconds: float, share: float) -> AbstractContextManager[None]:
    """End the block early, so that these seconds and this share of the time left remain for what follows."""
    return within((1 - share) * seconds_left() - seconds)


def seconds_left() -> float:
    return max(0.0, _moment.get() - clock())


def has_passed() -> bool:
    return clock() >= _moment.get()


class OutOfTime(Exception):
    """Leaves an `attempt`. It is no `LimitError`, which the planner would answer by trying another way."""


class _Attempt:
    def __init__(self, seconds: float) -> None:
        self._end, self._worked = clock() + seconds, 0.0
        self._cpu, self._start_up = time.process_time(), (len(sys.modules), _paused_seconds)

    def is_overdue(self, ahead: float) -> bool:
        cpu, start_up = time.process_time(), (len(sys.modules), _paused_seconds)
        if start_up == self._start_up:  # importing and compiling say nothing of the model's size
            self._worked += cpu - self._cpu
        self._cpu, self._start_up = cpu, start_up
        return self._worked + ahead > LEAST_ATTEMPT and clock() + ahead > self._end


_attempt: ContextVar[_Attempt | None] = ContextVar("attempt", default=None)


@contextmanager
def attempt(share: float) -> Iterator[None]:
    """For work that is worth nothing until it is whole: `check` raises once it has had this share of the time left."""
    token = _attempt.set(_Attempt(share * seconds_left()) if seconds_left() < math.inf else None)
    try:
        yield
    finally:
        _attempt.reset(token)


def check(seconds_ahead: float = 0.0) -> None:
    """Long work that has nothing to show halfway calls this. Outside an `attempt` it does nothing."""
    if (current := _attempt.get()) and current.is_overdue(seconds_ahead):
        raise OutOfTime
