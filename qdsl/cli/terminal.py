"""Writing to the terminal. Users' text is printed plainly, never as markup."""

import codecs
import errno
import io
import json
import logging
import os
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from qdsl._support import progress
from qdsl._support.errors import InfeasibleError, QdslError, printable
from qdsl._support.warning import QdslWarning, collecting

INTERRUPTED = 130
CLOSED_PIPE = 141  # as for a program that SIGPIPE ends
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
QUIET_SECONDS = 1.0
LOG_SECONDS = 10.0
_ASCII_SIGNS = str.maketrans({"→": "->", "×": "x", "≤": "<=", "≥": ">=", "−": "-", "…": "...", "\ufffd": "?"})


@dataclass(frozen=True)
class Reply:
    text: str
    content: dict[str, Any]
    exit_status: int = 0


def print_reply(reply: Reply, as_json: bool, warned: Sequence[str]) -> None:
    print(json.dumps(reply.content | {"warnings": list(warned)}) if as_json else reply.text)


def print_error(error: QdslError, as_json: bool, warned: Sequence[str] = ()) -> None:
    print(error, file=sys.stderr)
    if as_json:
        print_error_json(error, warned)


def print_error_json(error: QdslError, warned: Sequence[str] = ()) -> None:
    status = "infeasible" if isinstance(error, InfeasibleError) else getattr(error, "json_status", "error")
    errors = [each.to_dict() for each in error.errors]
    print(json.dumps({"status": status, "objective": None, "solution": None, "errors": errors, "warnings": [*warned]}))


class _Guarded:
    """A stream that notes its first failure, and drops what is written after it."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._noting():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._noting():
            self._stream.flush()

    @contextmanager
    def _noting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            with suppress(OSError), open(os.devnull, "w") as nowhere:  # else Python's last flush fails again
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def reporting_failed_writes() -> Iterator[None]:
    """An answer that standard output could not take is an error. Lost progress lines and warnings stop nothing."""
    streams = sys.stdout, sys.stderr
    output, errors = (stream and _Guarded(stream) for stream in streams)  # a closed stream is None
    sys.stdout, sys.stderr = output, errors
    try:
        yield
    except SystemExit:
        if output:
            output.flush()
        if not (output and output.failure):
            raise
        if isinstance(output.failure, BrokenPipeError):
            raise SystemExit(CLOSED_PIPE) from None
        error = QdslError(f"cannot write to standard output: {output.failure.strerror}", "send it where there is room")
        print_error(error, as_json=False)
        raise SystemExit(error.exit_status) from None
    finally:
        sys.stdout, sys.stderr = streams


def tolerate_narrow_encodings() -> None:
    """A Windows code page has no arrows, and few alphabets. Nothing may fail on them, or turn into a bare `?`."""

    def spell(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        missing = error.object[error.start : error.end].translate(_ASCII_SIGNS)
        return missing.encode("ascii", "backslashreplace").decode(), error.end

    codecs.register_error("qdsl", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="qdsl")


@contextmanager
def showing_warnings() -> Iterator[list[str]]:
    """Each warning once, without Python's file and line."""
    with warnings.catch_warnings(), collecting(lambda text: print(f"warning: {text}", file=sys.stderr)) as warned:
        warnings.simplefilter("ignore", QdslWarning)
        yield warned


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(printable(record.getMessage()), file=sys.stderr, flush=True)


@contextmanager
def showing_notices() -> Iterator[None]:
    """What must stay on the screen, such as the name of a receipt."""
    log, handler = logging.getLogger("qdsl"), _Notices()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


@contextmanager
def showing_progress() -> Iterator[None]:
    """A bar on a terminal, and an occasional line in a log. Quick work shows nothing."""
    if not sys.stderr.isatty():
        with progress.listening(_log_lines()):
            yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task, started = bar.add_task("", total=1, visible=False), time.monotonic()

        def update(activity: str, share_done: float | None) -> None:
            visible = time.monotonic() - started > QUIET_SECONDS or share_done is None
            bar.update(task, description=activity, completed=min(share_done or 0, 0.999), visible=visible)

        with progress.listening(update):
            yield


def _log_lines() -> progress.Listener:
    due = time.monotonic() + LOG_SECONDS

    def log(activity: str, share_done: float | None) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + LOG_SECONDS
            print(activity + ("..." if share_done is None else f": {min(share_done, 1):.0%}"), file=sys.stderr)

    return log
