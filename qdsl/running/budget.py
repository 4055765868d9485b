"""What jobs cost on a device, and the backend that keeps their sum within `--qpu-budget`."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from qdsl._support import progress
from qdsl._support.errors import BackendError, QdslError
from qdsl._support.warning import warn
from qdsl.options.bundle import Options
from qdsl.results.usage import Usage
from qdsl.running.backends.backend import (
    Backend,
    Counts,
    JobLost,
    JobNeverArrived,
    JobRanTooLong,
    OverBudget,
    Submission,
)
from qdsl.running.backends.pacing import SECONDS_A_SUBMISSION
from qdsl.running.backends.receipts import Receipt

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

__all__ = ["MOST_FAILURES_IN_A_ROW", "CutOff", "Metered", "OverBudget", "Spending", "check_budget", "refuse_budget"]

# Margins of safety. None was fitted to real jobs, since the tests reach no hardware.
MOST_FAILURES_IN_A_ROW = 3
LEAST_JOB_SECONDS = 3
# A job's cap over its estimate: at least the first while IBM reports usage, and the second where it does not.
HEADROOM, BLIND_HEADROOM = 3.0, 1.5
PENDING_PAUSES_SECONDS = (2, 4, 8, 16, 30, 60)
_ROUNDING = 1e-9


class CutOff(JobLost):
    """A job outran its estimate, and IBM ended it at its share of the budget."""


class Unsettled(NamedTuple):
    """A job whose usage IBM has yet to give."""

    job_id: str
    price: float  # 0 for a job that failed, which says nothing of later ones
    counted: float  # the seconds at which it stands in the account
    copies: int


@dataclass(frozen=True)
class Spending:
    usage: Usage = Usage()
    overrun: float = 1.0  # of the last job's real usage over its estimate, if that was more
    unsettled: tuple[Unsettled, ...] = ()
    is_blind: bool = False  # whether the last job ended with no figure to come

    def dump(self) -> dict[str, Any]:
        doubts = {"unsettled": self.unsettled, "is_blind": self.is_blind}
        return asdict(self.usage) | {"overrun": self.overrun} | {name: each for name, each in doubts.items() if each}

    @classmethod
    def loaded(cls, saved: Mapping[str, Any]) -> "Spending":
        usage = Usage(**{name: saved[name] for name in vars(Usage())})
        unsettled = tuple(Unsettled(*each) for each in saved.get("unsettled", ()))
        return cls(usage, saved["overrun"], unsettled, saved.get("is_blind", False))


class Metered:
    """A `Backend` that counts what its jobs cost, and sends none that the budget does not cover.

    On hardware each job carries a cap, and counts at that cap until IBM says what it took. So the account is never low.
    """

    def __init__(self, backend: Backend, budget: float | None = None) -> None:
        self._backend, self.budget = backend, None if backend.device is None else budget
        self.name, self.device, self.is_hardware = backend.name, backend.device, backend.is_hardware
        self.spent = Spending()
        self.reserve = 0.0  # the estimate of a later job, for which room is kept
        self._clock = getattr(backend, "clock", None)  # of a session
        self._clocked = self._clocked_at_last_job = 0.0  # its seconds that are in the account

    def __reduce__(self) -> tuple[Any, ...]:
        """The backend knows how its device travels."""
        return Metered, (self._backend, self.budget), {"spent": self.spent}

    def unspent(self) -> "Metered":
        fresh = Metered(self._backend, self.budget)
        fresh._clocked = math.inf  # a forecast is of the jobs alone
        return fresh

    @property
    def usage(self) -> Usage | None:
        if self.device is None:
            return None
        self._settle()
        usage = self.spent.usage
        return replace(usage, estimated=usage.estimated or bool(self.spent.unsettled) or not self.is_hardware)

    def check(self, circuit: "QuantumCircuit", shots: int) -> None:
        self._backend.check(circuit, shots)

    def recalibrate(self) -> bool:
        """Whether hardware has a new calibration, which its device then has too."""
        recalibrate = getattr(self._backend, "recalibrate", None)
        return bool(recalibrate and recalibrate())

    def price(self, submission: Submission, margin: float = 1.0) -> float:
        """The estimate in whole QPU seconds, as IBM charges. 0 without a device, or on one that gives no durations.

        `margin` multiplies the shots. A session also pays for the wait between two submissions.
        """
        if self.device is None:
            return 0.0
        from qdsl.compiler.circuits.calibration import job_seconds

        suppression = getattr(self._backend, "suppression", None)
        shots = math.ceil(margin * (suppression.executed(submission.shots) if suppression else submission.shots))
        seconds = job_seconds(submission.circuits, [runs * shots for runs in submission.runs], self.device)
        if seconds is None and self.budget is not None:
            cause = f"{self.name} gives no durations for its gates, so a QPU budget cannot be kept"
            raise QdslError(cause, "leave out --qpu-budget")
        least = SECONDS_A_SUBMISSION if self._clock else LEAST_JOB_SECONDS
        return 0.0 if seconds is None else float(_whole(max(least, seconds)))

    def _expected(self, price: float) -> int:
        return _whole(price * self.spent.overrun)

    def _needs(self, prices: Sequence[float], spent: float) -> list[float]:
        """For each of these jobs, the budget that it takes to send it."""
        return [spent := spent + self._expected(price) for price in prices]

    def _count_covered(self, prices: Sequence[float], spent: float) -> int:
        most = math.inf if self.budget is None else self.budget + _ROUNDING
        return sum(need <= most for need in self._needs(prices, spent))

    def affordable(self, prices: Sequence[float]) -> int:
        """How many of these jobs the budget should cover, in turn, if pending jobs took what was expected."""
        held = sum(max(0.0, job.counted - self._expected(job.price)) * job.copies for job in self.spent.unsettled)
        return self._count_covered(prices, self.spent.usage.qpu_seconds - held)

    def covers(self, prices: Sequence[float]) -> bool:
        return self._count_covered(prices, self.spent.usage.qpu_seconds) == len(prices)

    def require(self, prices: Sequence[float], what: str) -> None:
        self._await_usage(until=lambda: self.covers(prices))
        if self.covers(prices):
            return
        usage = self.spent.usage
        least = math.ceil(max(self._needs(prices, usage.qpu_seconds)) * 100 - _ROUNDING) / 100
        spent = f", of which {usage.qpu_seconds:.2f} s are spent," * bool(usage.qpu_seconds)
        raise OverBudget(
            f"the QPU budget of {self.budget:.12g} s{spent} does not cover {what} on {self.name}, so it was not sent",
            f"the least that would do is --qpu-budget {least:.12g}",
        )

    def run(self, submission: Submission, at_least: float = 0.0, is_last: bool = False) -> list[Counts]:
        """`at_least` is the price at which the job was planned. The last job of a run may take all that is left."""
        if self.device is None:
            return self._backend.run(submission)
        price = max(at_least, self.price(submission))
        if self.budget is not None and len(self.spent.unsettled) == 1:  # with more, waiting has not helped
            self._await_usage(until=lambda: False)
        self.require([price, self.reserve] if self.reserve else [price], "the job")
        if self.spent.unsettled and self.budget is not None:
            warn("IBM has not yet said what a job took, so it counts against the QPU budget at its cap until IBM does")
        receipt, cap = submission.receipt or Receipt(None, self.name), self._cap(price, is_last)
        try:
            counts = self._backend.run(replace(submission, receipt=receipt, most_seconds=cap))
        except BackendError as error:
            if self.has_failed(error):
                self._charge_failure(error, price, receipt, cap)
            raise
        if counts:  # a job that is left in a queue is charged by the run that collects it
            self._charge(price, receipt, cap)
        return counts

    def _cap(self, price: float, is_last: bool = False) -> int | None:
        """What holds the budget where the estimate is wrong.

        It leaves half of the budget for later jobs, which can so go on though IBM never says what this one took.
        """
        if self.budget is None or not self.is_hardware:
            return None
        left, own = math.floor(self.budget + _ROUNDING - self.spent.usage.qpu_seconds), self._expected(price)
        if is_last or self._clock:
            share = left
        elif self.spent.is_blind or self.spent.unsettled:
            share = _whole(BLIND_HEADROOM * own)
        else:
            share = max(_whole(HEADROOM * own), left // 2)
        return max(0, min(left, share, max(own, left - self._expected(self.reserve))))

    def has_failed(self, error: BackendError) -> bool:
        """Whether a device's job is over. On hardware it outlives a dropped connection."""
        return isinstance(error, JobLost) if self.is_hardware else self.device is not None

    def collect(self, receipt: Receipt, price: float, wait: bool = True) -> list[Counts]:
        """The counts of a job that an earlier run sent. It is charged to this run, also if it failed."""
        if not receipt.counts and not self.is_hardware:
            raise JobNeverArrived(f"the job on {self.name} did not finish")
        self._settle()
        cap = self._cap(price)
        if receipt.counts:
            receipt.is_usage_pending = self.is_hardware and receipt.qpu_seconds is None
        else:
            from qdsl.running.backends import ibm

            try:
                ibm.collect(*ibm.find_job(receipt), receipt, wait)
            except JobLost as error:
                if not isinstance(error, JobNeverArrived):
                    self._charge_failure(error, price, receipt, cap)
                raise
        assert receipt.counts
        self._charge(price, receipt, cap)
        return receipt.counts

    def assume(self, prices: Sequence[float]) -> None:
        """Count jobs of which no account was kept."""
        for price in prices:
            self._add(Usage(1, self._expected(price), estimated=True))

    def _add(self, usage: Usage, **changes: Any) -> None:
        self.spent = replace(self.spent, usage=self.spent.usage + usage, **changes)

    def _charge_failure(self, error: BackendError, price: float, receipt: Receipt, cap: int | None) -> None:
        """A job that IBM cut off at its cap needs longer than it got, so another with no more would be wasted."""
        self._charge(price, receipt, cap, failed=True)
        used = receipt.qpu_seconds or cap
        if cap and used and price and (isinstance(error, JobRanTooLong) or cap <= (receipt.qpu_seconds or 0)):
            self.spent = replace(self.spent, overrun=max(self.spent.overrun, (used + 1) / price))
            cause = f"job {receipt.job_id} on {self.name} was cut off after {used:g} s, its cap under the QPU budget"
            raise CutOff(cause, "raise --qpu-budget") from error

    def _charge(self, price: float, receipt: Receipt, cap: int | None, failed: bool = False) -> None:
        """At the usage that the job reported; or else at its cap, and with no cap at its estimate."""
        used, copies, lesson = receipt.qpu_seconds, receipt.copies, 0.0 if failed else price
        if self._clock:
            self._tick(at_least=self._clocked_at_last_job + (used or 0.0))
            took, self._clocked_at_last_job = self._clocked - self._clocked_at_last_job, self._clocked
            self._add(Usage(copies, 0.0, int(failed), estimated=True))
            if self.spent.usage.jobs > copies:  # the first also bears all that came before it
                self._learn(lesson, took)
            return
        seconds = float(cap or self._expected(price)) if used is None else used
        self._add(Usage(copies, seconds * copies, int(failed)))
        if used is None and receipt.is_usage_pending and receipt.job_id:
            job = Unsettled(receipt.job_id, lesson, seconds, copies)
            self.spent = replace(self.spent, unsettled=(*self.spent.unsettled, job))
        else:
            self._learn(lesson, used)

    def _learn(self, price: float, used: float | None) -> None:
        """From a job's final figure, or from its having none."""
        overrun = max(1.0, used / price) if used and price else self.spent.overrun
        self._add(Usage(estimated=used is None), overrun=overrun, is_blind=used is None and self.is_hardware)
        if self.spent.is_blind and self.budget is not None:
            warn(
                "IBM gave no usage for a job, so such jobs count against the QPU budget at their caps",
                "any further ones are capped near their estimates",
            )

    def _await_usage(self, until: Callable[[], bool]) -> None:
        self._settle()
        for pause in PENDING_PAUSES_SECONDS:
            if until() or not self.spent.unsettled:
                return
            progress.report("Waiting for IBM to say what the last jobs took")
            time.sleep(pause)
            self._settle()

    def _settle(self) -> None:
        """Bring the account up to date: read the session's clock, and each pending job again."""
        if self._clock:
            self._tick()
        for job in self.spent.unsettled:
            charge = self._backend.charge(job.job_id)  # type: ignore[attr-defined]
            if not charge.is_pending:
                change = 0.0 if charge.seconds is None else (charge.seconds - job.counted) * job.copies
                rest = tuple(each for each in self.spent.unsettled if each is not job)
                self._add(Usage(qpu_seconds=change), unsettled=rest)
                self._learn(job.price, charge.seconds)

    def _tick(self, at_least: float = 0.0) -> None:
        assert self._clock
        if (now := math.floor(max(at_least, self._clock.seconds()))) > self._clocked:
            self._add(Usage(qpu_seconds=now - self._clocked))
            self._clocked = now


def _whole(seconds: float) -> int:
    return math.ceil(seconds - _ROUNDING)


def check_budget(options: Options, backend: Backend) -> None:
    if backend.device is None:
        refuse_budget(options, "this run is on no device", "use --backend ibm_NAME or a fake such as fake_fez")


def refuse_budget(options: Options, because: str, otherwise: str) -> None:
    """Who sets a budget expects to spend, so one that bounds nothing shows a mistake."""
    if options.sampling.qpu_budget is not None:
        raise QdslError(f"--qpu-budget has nothing to bound: {because}", f"leave it out, or {otherwise}")
