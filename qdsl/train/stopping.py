"""Ending a search early, at a time limit or on Ctrl-C, so that it still gives its best angles."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NoReturn

from qdsl._support import deadline
from qdsl.compiler.ir.angles import Angles

TIME_LIMIT, INTERRUPT = "time limit", "interrupt"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during training. It goes on up, so that no script proceeds to a job that costs money."""

    def __init__(self, angles: Angles, angles_for: object = None) -> None:
        super().__init__(angles)
        self.angles, self.angles_for = angles, angles_for

    def __str__(self) -> str:
        return f"Training was interrupted. Its best angles so far: {_as_flags(self.angles)}"


def _as_flags(angles: Angles) -> str:
    return " ".join(f"--{name}={','.join(map(repr, values))}" for name, values in angles.to_dict().items())


@contextmanager
def showing_on_interrupt(angles: Angles) -> Iterator[None]:
    """Ctrl-C in the work that follows training must not cost its result."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if angles.training:
            interrupt.add_note(f"The trained angles: {_as_flags(angles)}")
        raise


class _Stopped(Exception):
    pass


@dataclass
class Watch:
    deadline: float
    stopped_by: str | None = None


_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watching(seconds: float | None) -> Iterator[Watch]:
    """One limit for all the searches of the block. Outside it, searches run to their end and let Ctrl-C pass."""
    watch = Watch(deadline.clock() + min(deadline.seconds_left(), seconds or math.inf))
    token = _watch.set(watch)
    try:
        yield watch
    finally:
        _watch.reset(token)


@contextmanager
def deferring_interrupts(watch: Watch) -> Iterator[None]:
    """The first Ctrl-C waits for the end of an evaluation, since between two searches nothing would catch it."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def note(*_: object) -> None:
        if watch.stopped_by == INTERRUPT:
            raise KeyboardInterrupt
        watch.stopped_by = INTERRUPT

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def is_due() -> bool:
    """Whether the work in hand should be the last."""
    if (watch := _watch.get()) is None:
        return False
    if not watch.stopped_by and deadline.clock() >= watch.deadline:
        watch.stopped_by = TIME_LIMIT
    return watch.stopped_by is not None


def stop_if_due() -> None:
    """Leave the enclosing `until_stopped`."""
    if is_due():
        raise _Stopped


def stop(reason: str) -> NoReturn:
    """Leave the enclosing `until_stopped` now."""
    if watch := _watch.get():
        watch.stopped_by = reason
    raise _Stopped


@contextmanager
def until_stopped() -> Iterator[None]:
    try:
        yield
    except _Stopped:
        pass
    except KeyboardInterrupt:
        if (watch := _watch.get()) is None or watch.stopped_by == INTERRUPT:
            raise
        watch.stopped_by = INTERRUPT
