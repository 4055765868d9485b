"""Jobs on IBM's devices: submitted once, and collected by any process."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus
from typing import Any

from qiskit import QuantumCircuit
from qiskit_ibm_runtime import Batch, Sampler, Session
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.exceptions import (
    IBMNotAuthorizedError,
    RuntimeJobFailureError,
    RuntimeJobMaxTimeoutError,
    RuntimeJobNotFound,
)
from qiskit_ibm_runtime.utils.default_session import get_cm_session

from qdsl._support import progress
from qdsl._support.errors import BackendError, QdslError
from qdsl._support.warning import warn
from qdsl.options.stages import SuppressionOptions
from qdsl.running.backends import pacing
from qdsl.running.backends.account import connect, guarded, quoted
from qdsl.running.backends.backend import (
    Counts,
    JobLost,
    JobNeverArrived,
    JobRanTooLong,
    JobRefused,
    OverBudget,
    Submission,
    counts_of,
)
from qdsl.running.backends.billing import Charge, SessionClock, charge_of
from qdsl.running.backends.preflight import MOST_QPU_SECONDS, check_job
from qdsl.running.backends.receipts import Receipt

# Between polls. They were not fitted to real jobs.
LONGEST_PAUSE_SECONDS, LONGEST_BILLED_PAUSE_SECONDS = 15.0, 1.0
USAGE_PAUSES_SECONDS = (0, 1, 2, 4)
SOLVE_AGAIN = "solve again for a new job"

_log = logging.getLogger("qdsl")


class JobPending(BackendError):
    """The job has not finished. Asking again later can succeed."""

    json_status = "pending"


@dataclass(frozen=True)
class IbmDevice:
    name: str
    device: Any
    suppression: SuppressionOptions
    session: Any = None  # or a batch
    clock: SessionClock | None = None  # of a session
    is_hardware = True

    def __reduce__(self) -> tuple[Any, ...]:
        """The device holds the account's token, so it travels by name, and the other process signs in."""
        session = self.session and (type(self.session), self.session.session_id)
        return _reconnected, (self.name, self.device.options.use_fractional_gates, self.suppression, session)

    def check(self, circuit: QuantumCircuit, shots: int) -> None:
        with guarded(f"cannot prepare the job for {self.name}", service=self.device.service):
            check_job(Submission([circuit], shots, 0), self.device)

    def run(self, submission: Submission) -> list[Counts]:
        receipt = submission.receipt or Receipt(None, self.name)
        job = submit(submission, self.device, self.suppression, receipt, self.session, self.clock)
        return collect(job, self.device.service, receipt, wait=True, clock=self.clock) if submission.wait else []

    def charge(self, job_id: str) -> Charge:
        """Of a job that has ended."""
        service = self.device.service
        with suppress(BackendError), guarded("cannot look up the job", service=service):
            return charge_of(service.job(job_id), service)
        return Charge(is_pending=True)

    def recalibrate(self) -> bool:
        """Whether the calibration has changed. The old one will serve if the new cannot be had."""
        try:
            with guarded(f"cannot read the calibration of {self.name} again", service=self.device.service):
                before = self.device.properties()
                self.device.refresh()
                return bool(before) and before.to_dict() != self.device.properties().to_dict()
        except BackendError as error:
            warn(error.cause, "the last one is used")
            return False


def calibrated(device: Any, suppression: SuppressionOptions, session: Any = None) -> IbmDevice:
    with guarded(f"cannot read the calibration of {device.name}", service=device.service):
        _ = device.target  # downloaded on first use, which would otherwise be deep inside the transpiler
    session = session or get_cm_session()  # inside `with Session(...)`, the client sends every job there
    if session and session.backend() != device.name:
        cause = f"a session on {session.backend()} is open, and IBM's client sends no job to {device.name} from it"
        raise QdslError(cause, "give that session as the backend, or solve outside its `with` block")
    clock = SessionClock(session) if session and not isinstance(session, Batch) else None
    return IbmDevice(device.name, device, suppression, session, clock)


def _reconnected(
    name: str, fractional: bool, suppression: SuppressionOptions, session: tuple[type[Session], str] | None = None
) -> IbmDevice:
    service = connect()
    with guarded(f"cannot load {name}", service=service):
        found = session and session[0].from_id(session[1], service, use_fractional_gates=fractional)
        return calibrated(service.backend(name, use_fractional_gates=fractional), suppression, found)


def submit(
    submission: Submission,
    device: Any,
    options: SuppressionOptions,
    receipt: Receipt,
    session: Any = None,
    clock: SessionClock | None = None,
) -> Any:
    """Check the circuits, write the receipt, and send one job. Only the client's own retries can send it twice."""
    service = getattr(device, "service", None)
    with guarded(f"cannot prepare the job for {device.name}", service=service):
        check_job(submission, device)
        sampler = Sampler(mode=session or device, options=sampler_options(submission, options, receipt.tag))
    sending = _Sending(sampler, submission, clock)
    if service is not None:
        sending.wait(pacing.seconds_to_next_turn(evenly=clock is not None))
    receipt.create()
    progress.report(f"Submitting to {device.name}")
    unsure = f"if the job arrived all the same, {receipt.how_to_collect}"
    with _noting_interrupts(f"Interrupted while submitting; {unsure}"):
        with guarded(f"{device.name} did not confirm the job", unsure, service):
            try:
                job = pacing.patiently(sending.send, sending.wait)
            except Exception as error:
                if (refusal := _refusal(error, device.name, service)) is None:
                    raise
                # The client may have repeated a request that did arrive, and the repeat been refused.
                if not (arrived := _arrived(service, receipt.tag)):
                    receipt.discard()
                    raise refusal from None
                job = arrived[0]
        receipt.job_id = job.job_id()
        receipt.update()
        if service is not None:
            pacing.note_submission()
            _look_for_duplicates(service, receipt)
    return job


@dataclass
class _Sending:
    sampler: Any
    submission: Submission
    clock: SessionClock | None
    waited: float = 0.0

    def wait(self, seconds: float) -> None:
        """A session is billed for the wait, which so comes out of the job's own seconds."""
        if self.clock and (most := self.submission.most_seconds):
            self.waited += seconds
            if (left := int(most - self.waited)) < 1:
                cause = "the session's wait for IBM's rate limit would pass the QPU budget, so the job was not sent"
                raise OverBudget(cause, "raise --qpu-budget")
            self.sampler.options.max_execution_time = min(left, MOST_QPU_SECONDS)
        pacing.pause(seconds)

    def send(self) -> Any:
        if self.clock:
            self.clock.note_submission()
        return self.sampler.run(self.submission.pubs, shots=self.submission.shots)


def _refusal(error: Exception, name: str, service: Any) -> QdslError | None:
    """None where the job may have been taken."""
    if isinstance(error, OverBudget):
        return error
    reason = quoted(getattr(error, "message", error), service)
    if reason == "The session is closed.":  # the client's own words, with no request made
        return JobRefused(f"the session on {name} is closed, so no job was sent", "open a new one, and solve again")
    status = HTTPStatus.UNAUTHORIZED if isinstance(error, IBMNotAuthorizedError) else pacing.http_status(error)
    if status is None or not HTTPStatus.BAD_REQUEST <= status < HTTPStatus.INTERNAL_SERVER_ERROR:
        return None
    repair = "check the account, its plan and the options"
    if status == HTTPStatus.TOO_MANY_REQUESTS:
        repair = "wait until this account sends fewer jobs"
    cause = f"IBM refused the job for {name} (HTTP {status:d}): {reason}"
    return JobRefused(cause, f"this job cost nothing; {repair}, then repeat the command")


def _arrived(service: Any, tag: str) -> list[Any]:
    with suppress(BackendError), guarded("cannot look up the job", service=service):
        return list(service.jobs(job_tags=[tag]))
    return []


def _look_for_duplicates(service: Any, receipt: Receipt) -> None:
    """The client repeats a request that a gateway failed, though the first may have arrived."""
    try:
        with guarded("cannot check that the job was submitted only once", service=service):
            # Submitting made the job's instance the active one.
            jobs = pacing.patiently(partial(service.jobs, job_tags=[receipt.tag]))
    except BackendError as error:
        warn(error.cause, f"look for the tag {receipt.tag} among your workloads at IBM")
    else:
        _report_duplicates(jobs, receipt)


def _tagged_jobs(service: Any, tag: str) -> list[Any]:
    return [job for each in service.instances() for job in service.jobs(job_tags=[tag], instance=each["crn"])]


def _report_duplicates(jobs: Sequence[Any], receipt: Receipt) -> None:
    if duplicates := sorted({job.job_id() for job in jobs} - {receipt.job_id}):
        names, receipt.copies = ", ".join(duplicates), 1 + len(duplicates)
        warn(
            f"IBM's client sent it again, so job {receipt.job_id} has a duplicate that is also charged: {names}",
            f"cancel {names} among your workloads at IBM",
        )


def sampler_options(submission: Submission, options: SuppressionOptions, tag: str) -> dict[str, Any]:
    decoupling = {"enable": True, "sequence_type": options.decoupling, "skip_reset_qubits": True}
    twirling: dict[str, Any] = {
        "enable_gates": options.twirling in ("gates", "all"),
        "enable_measure": options.twirling in ("measure", "all"),
    }
    if any("rzz" in circuit.count_ops() for circuit in submission.circuits):
        twirling["group"] = "local_pauli"  # the default group needs Clifford gates
    return {
        "dynamical_decoupling": {"enable": False} if options.decoupling == "off" else decoupling,
        "twirling": twirling,
        "environment": {"job_tags": ["qdsl", tag]},
        "max_execution_time": submission.most_seconds and min(submission.most_seconds, MOST_QPU_SECONDS),
    }


def find_job(receipt: Receipt) -> tuple[Any, Any]:
    """The receipt's job and its service: by id, or by tag where the process died before it learnt the id."""
    service = connect()
    with guarded("cannot look up the job", f"later, {receipt.how_to_collect}", service):
        if receipt.job_id:
            with suppress(RuntimeJobNotFound):
                return pacing.patiently(partial(service.job, receipt.job_id)), service
        if jobs := _tagged_jobs(service, receipt.tag):
            receipt.job_id = jobs[0].job_id()
            receipt.update()
            _report_duplicates(jobs, receipt)
            return jobs[0], service
    if receipt.job_id:
        cause = f"IBM has no job {receipt.job_id} for this account: it has expired, or was deleted"
        again = f"delete {receipt.path} to have its round sent again" if receipt.round else SOLVE_AGAIN
        raise BackendError(cause, f"use the account that submitted it, or {again}")
    cause = f"IBM has no job with the tag {receipt.tag} for this account: the submission did not arrive"
    raise JobNeverArrived(cause, f"if it was sent just now, fetch once more; otherwise {SOLVE_AGAIN}")


def collect(job: Any, service: Any, receipt: Receipt, wait: bool, clock: SessionClock | None = None) -> list[Counts]:
    """Counts for each circuit. They also go into the receipt, which then outlives the job."""
    name, later = f"job {receipt.job_id} on {receipt.backend}", receipt.how_to_collect
    if wait:
        _log.info("Waiting for %s. If this stops, %s", name, later)
    with (
        _noting_interrupts(f"Interrupted, but {name} goes on; {later}"),
        guarded(f"lost touch with {name}", f"the job is not affected; {later}", service),
    ):
        pause, slept = 0.2, 0.0
        while (status := pacing.patiently(job.status)) not in ("DONE", "ERROR", "CANCELLED"):
            if not wait:
                raise JobPending(f"{name} is still {status.lower()}", "fetch it later, or add --wait")
            if clock and status == "QUEUED":
                clock.note_queued(slept)
            progress.report(f"The {name} is {status.lower()}")
            time.sleep(slept := pause)
            pause = min(1.5 * pause, LONGEST_BILLED_PAUSE_SECONDS if clock else LONGEST_PAUSE_SECONDS)
        charge = charge_of(job, service) if clock else _awaited_charge(job, service)
        receipt.qpu_seconds, receipt.is_usage_pending = charge.seconds, charge.is_pending
        if status == "CANCELLED":
            raise JobLost(f"{name} was cancelled", SOLVE_AGAIN)
        if status == "ERROR":
            lost = JobRanTooLong if _ran_too_long(job) else JobLost
            raise lost(f"{name} failed: {quoted(job.error_message(), service)}", SOLVE_AGAIN)
        if (result := _result_if_kept(job)) is None:
            raise JobLost(f"the result of {name} has expired: IBM no longer holds it", SOLVE_AGAIN)
        receipt.counts = counts_of(result)
    receipt.update()
    return receipt.counts


def _awaited_charge(job: Any, service: Any) -> Charge:
    """IBM works it out just after the job ends."""
    for pause in USAGE_PAUSES_SECONDS:
        time.sleep(pause)
        if not (charge := charge_of(job, service)).is_pending:
            break
    return charge


def _ran_too_long(job: Any) -> bool:
    """The client tells this only by the error that it raises for the result."""
    try:
        job.result()
    except (RuntimeJobMaxTimeoutError, RuntimeJobFailureError) as error:
        return isinstance(error, RuntimeJobMaxTimeoutError)
    return False


def _result_if_kept(job: Any) -> Any:
    try:
        return pacing.patiently(job.result)
    except RequestsApiError as error:
        if error.status_code in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
            return None
        raise


@contextmanager
def _noting_interrupts(note: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(note)
        raise
