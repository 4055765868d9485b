"""What IBM charged, in QPU seconds: for a job by its usage record, and for a session by the clock."""

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeGuard

from qdsl._support.errors import BackendError
from qdsl._support.warning import warn
from qdsl.running.backends.account import guarded
from qdsl.running.backends.pacing import patiently

# Published job records that have both figures give 60 to 61.
SECONDS_IN_A_RESOURCE_UNIT = 60
_TIME_FIELDS = ("qpu_charge_time_seconds", "quantum_seconds", "seconds")


@dataclass(frozen=True)
class Charge:
    seconds: float | None = None
    is_pending: bool = False  # whether asking later may give the seconds


def charge_of(job: Any, service: Any) -> Charge:
    """A failure to read it must not cost the counts."""
    with suppress(BackendError), guarded("cannot read the job's usage", service=service):
        usage = patiently(job.metrics).get("usage") or {}
        return Charge(is_pending=True) if usage.get("status") == "pending" else Charge(seconds_in(usage))
    return Charge(is_pending=True)


def seconds_in(usage: Mapping[str, Any]) -> float | None:
    """From a time field, or the one metric that the resource units were worked out from, or else those units."""
    metrics = [(each.get("metric") or {}).get("value") for each in usage.get("details") or ()]
    for seconds in [*map(usage.get, _TIME_FIELDS), *metrics * (len(metrics) == 1)]:
        if _is_amount(seconds):
            return float(seconds)
    if not _is_amount(units := usage.get("value")) or usage.get("unit", "resource_units") != "resource_units":
        return None
    warn(f"IBM gives usage in resource units alone, and each is counted as {SECONDS_IN_A_RESOURCE_UNIT} QPU seconds")
    return float(math.ceil(round(units * SECONDS_IN_A_RESOURCE_UNIT, 1)))


def _is_amount(value: Any) -> TypeGuard[float]:
    return isinstance(value, int | float) and 0 <= value < math.inf


class SessionClock:
    """The seconds for which a session has held the device since this was made, whether or not a job ran.

    IBM's own figure can lag, so this machine's clock counts where it shows more.
    """

    def __init__(self, session: Any) -> None:
        self._session, self._queued = session, 0.0
        self._is_active, self._before = self._read()
        self._since = time.monotonic() if self._is_active else None

    def note_submission(self) -> None:
        self._is_active = self._read()[0]
        self._since = time.monotonic() if self._since is None else self._since

    def note_queued(self, seconds: float) -> None:
        """A session that waits for the device is not billed."""
        self._queued += 0.0 if self._is_active else seconds

    def seconds(self) -> float:
        own = 0.0 if self._since is None else time.monotonic() - self._since - self._queued
        return max(own, self._read()[1] - self._before)

    def _read(self) -> tuple[bool, float]:
        """Whether the session is active, and its usage. One that cannot be read counts as active."""
        with suppress(BackendError), guarded("cannot read the session", service=self._session.service):
            details = self._session.details() or {}
            used = details.get("usage_time") or seconds_in(details.get("usage") or {})
            return details.get("state") not in ("open", "inactive"), used or 0.0
        return True, 0.0
