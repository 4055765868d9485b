"""IBM's rate limit: submissions are paced to it, and a request that meets it all the same is made again."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from http import HTTPStatus
from typing import TypeVar

from qdsl._support import progress

SUBMISSIONS_IN_A_WINDOW, WINDOW_SECONDS = 5, 60.0
SECONDS_A_SUBMISSION = WINDOW_SECONDS / SUBMISSIONS_IN_A_WINDOW
RETRY_PAUSES_SECONDS = (15, 30, 60, 60, 120, 300)

Reply = TypeVar("Reply")

_submitted: deque[float] = deque(maxlen=SUBMISSIONS_IN_A_WINDOW)  # by this process, as the limit is the account's


def seconds_to_next_turn(evenly: bool) -> float:
    """In bursts of five, or `evenly`: a session that idles for most of a minute can lose the device."""
    due = [_submitted[0] + WINDOW_SECONDS] if len(_submitted) == SUBMISSIONS_IN_A_WINDOW else []
    due += [_submitted[-1] + SECONDS_A_SUBMISSION] if evenly and _submitted else []
    now = time.monotonic()
    return max([now, *due]) - now


def note_submission() -> None:
    _submitted.append(time.monotonic())


def pause(seconds: float) -> None:
    if seconds > 0:
        progress.report(f"Waiting {seconds:.0f} s for IBM's rate limit")
        time.sleep(seconds)


def patiently(request: Callable[[], Reply], wait: Callable[[float], None] = pause) -> Reply:
    """Repeat a request while the answer is 429, which says that it had no effect."""
    for seconds in RETRY_PAUSES_SECONDS:
        try:
            return request()
        except Exception as error:
            if http_status(error) != HTTPStatus.TOO_MANY_REQUESTS:
                raise
            seconds_asked = _retry_after(error)
        wait(seconds if seconds_asked is None else min(seconds_asked, max(RETRY_PAUSES_SECONDS)))
    return request()


def http_status(error: BaseException) -> int | None:
    """The client wraps the error that has it in others that do not."""
    for each in _chain(error):
        status = getattr(each, "status_code", None) or getattr(getattr(each, "response", None), "status_code", None)
        if isinstance(status, int):
            return status if status > 0 else None  # the client's mark for a request that got no answer
    return None


def _retry_after(error: BaseException) -> int | None:
    for each in _chain(error):
        asked = getattr(getattr(each, "response", None), "headers", {}).get("Retry-After", "")
        if asked.isdecimal():
            return max(1, int(asked))
    return None


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
