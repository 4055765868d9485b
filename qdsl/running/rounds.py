"""Warm-started rounds of one circuit: each leans toward the best sample so far, and all samples are pooled."""

import math
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from qdsl._support import deadline, limits, progress
from qdsl._support.errors import BackendError, QdslError
from qdsl._support.warning import log_notes, warn
from qdsl.baselines.summary import counted
from qdsl.compiler.ir.angles import Angles
from qdsl.compiler.ir.tilt import tilt_for
from qdsl.model.numbers import plain
from qdsl.results.decoder_file import dump_decoder
from qdsl.results.findings import Findings, Job
from qdsl.results.rounds import Round, Rounds
from qdsl.results.usage import FAILED_JOBS, QPU_BUDGET
from qdsl.running.backends.backend import JobLost
from qdsl.running.backends.receipts import Receipt, check_unused, new_receipt_path, numbered, receipt_with_tag
from qdsl.running.budget import MOST_FAILURES_IN_A_ROW, OverBudget
from qdsl.running.controls import controls_in_rounds
from qdsl.running.forecast import require_a_run
from qdsl.running.lead import Lead, decode_round, guess_in_rounds
from qdsl.running.one_circuit import checked_landscape
from qdsl.running.round_log import RoundLog, Shots
from qdsl.running.sampling import backend_name, job_price, sample
from qdsl.running.warm import WarmCompilation
from qdsl.train.stopping import INTERRUPT, TIME_LIMIT

NO_VALID_GUESS = "the same loop with no layers drew no valid answer"


def run_rounds(first: WarmCompilation) -> Findings:
    options, model = first.options, first.model
    loop = _Loop(first)
    landscape = checked_landscape(first)
    stopped_by = loop.run()
    if not loop.done:  # the one round is left in a queue
        last = loop.log.rounds[-1]
        job = Job(last.job_id, str(last.receipt))
        return Findings(model, (), 0, backend=loop.backend, job=job, **first.facts(last.angles))
    last, pooled = loop.done[-1][0], Counter[str]()
    for shots, _ in loop.done:
        pooled.update(shots.counts)
    facts = loop.last.facts(last.angles)
    findings = first.decoder.decode(pooled, repair=options.sampling.repair, backend=loop.backend, **facts)
    start = None if first.start is None else plain(model.judge(first.start).objective)
    history = tuple(each for _, each in loop.done)
    guessing = guess_in_rounds(first, len(history))
    return replace(
        findings,
        rounds=Rounds(loop.planned, tilt_for(first.ansatz.plan), start, history, stopped_by),
        job=Job(last.job_id, last.receipt) if last.receipt and len(history) == 1 else None,
        guessing=guessing,
        controls=controls_in_rounds(first, len(history), guessing) if options.controls else None,
        why_no_guessing=None if guessing else NO_VALID_GUESS,
        guesses=counted(landscape, model.sign) if landscape else None,
        usage=first.backend.usage,
    )


class _Loop:
    def __init__(self, first: WarmCompilation) -> None:
        options = first.options
        self._first = first
        self._deadline = min(deadline.moment(), time.monotonic() + (options.work.time_limit or math.inf))
        self.backend, self.planned = backend_name(first), options.warm.rounds or 1
        if self.planned > 1 and not options.sampling.wait:
            cause = "each round needs the samples of the one before, so none can be left in a queue"
            raise QdslError(cause, "leave out --no-wait; with --checkpoint you can stop, and resume later")
        limits.check("shots", self.planned * first.shots, "the rounds take {} shots")
        self.log = RoundLog(first, self.backend)
        self._receipts = options.sampling.receipt or new_receipt_path()
        for number in range(len(self.log.rounds), self.planned) if options.sampling.receipt else ():
            check_unused(self._receipt_path(number))
        self.planned = max(self.planned, len(self.log.rounds))  # no sample that was paid for is dropped
        self.done: list[tuple[Shots, Round]] = []
        self.last = first  # the circuit of the last round that is done

    def run(self) -> str | None:
        """What stopped the rounds, if they did not finish."""
        try:
            return self._run()
        except KeyboardInterrupt as interrupt:
            if not self.done:
                raise
            log_notes(interrupt)
            return INTERRUPT
        except OverBudget:
            if not self.done:
                raise
            return QPU_BUDGET

    def _run(self) -> str | None:
        lead, compilation, angles = Lead.at_start(self._first), self._first, None
        failures = 0
        for number in range(self.planned):
            shots = self.log.rounds[number] if number < len(self.log.rounds) else None
            if number and not shots and time.monotonic() >= self._deadline and self.done:
                return TIME_LIMIT
            if shots and shots.counts is None and shots.tag:
                shots = self._collected(number, compilation, shots)
            if (
                shots
                and shots.counts is None
                and any(each.counts or each.tag for each in self.log.rounds[number + 1 :])
            ):
                continue  # its job failed, and the run went on
            try:
                if not shots or shots.counts is None:
                    shots = self._sampled(number, compilation, shots.angles if shots else angles)
            except BackendError as error:
                if not compilation.backend.has_failed(error):
                    raise
                failures, angles = failures + 1, self.log.rounds[number].angles
                is_last = failures == MOST_FAILURES_IN_A_ROW or number + 1 == self.planned
                if is_last and not self.done:
                    raise
                warn(error.cause, f"round {number + 1} gives no samples")
                if failures == MOST_FAILURES_IN_A_ROW:
                    return FAILED_JOBS
                continue
            if not self._first.options.sampling.wait:
                break
            found, failures = decode_round(self._first, shots.counts or {}), 0
            figures = found.objective, found.shots, found.feasible_share, shots.angles.to_dict()
            self.last, self.done = compilation, [*self.done, (shots, Round(*figures, shots.job_id, shots.receipt))]
            centre, lead, angles = lead.centre, lead.after(self._first, found), shots.angles
            if lead.centre != centre and number + 1 < self.planned:
                compilation, angles = self._first.around(lead.centre), None
        return None

    def _sampled(self, number: int, compilation: WarmCompilation, angles: Angles | None) -> Shots:
        options, name = compilation.options, f"Round {number + 1} of {self.planned}"
        seed = int(np.random.default_rng([options.seed, number]).integers(2**31))
        if number and compilation.backend.recalibrate():
            compilation.forget_transpiled()
        require_a_run(compilation, options)
        if angles is None:
            left = options.work.time_limit and max(1e-9, self._deadline - time.monotonic())
            angles = compilation.train(options.replaced(time_limit=left))
        progress.report(f"{name} on {self.backend}", number / self.planned)
        shots, receipt = Shots(angles), None
        if compilation.backend.is_hardware or options.sampling.receipt or not options.sampling.wait:
            path = self._receipt_path(number)
            if number < len(self.log.rounds) and path.exists():  # that of a job which was lost
                path = path.with_name(new_receipt_path().name)
            receipt = Receipt(path, self.backend, dump_decoder(compilation.decoder, compilation.facts(angles)))
            self.log.note(number, shots := replace(shots, receipt=str(path), tag=receipt.tag))
        try:
            counts = sample(compilation, angles, compilation.shots, seed, receipt, options.sampling.wait)
        except BackendError as error:
            if compilation.backend.has_failed(error):
                self.log.note(number, Shots(angles))
            raise
        self.log.note(
            number, shots := replace(shots, counts=counts or None, job_id=receipt.job_id if receipt else None)
        )
        return shots

    def _receipt_path(self, number: int) -> Path:
        path = self._receipts
        return path if self.planned == 1 else numbered(path, "round", number + 1)

    def _collected(self, number: int, compilation: WarmCompilation, shots: Shots) -> Shots:
        """With the counts of a job that an earlier run sent; as it is if that job gave none, and never will."""
        assert shots.tag
        backend = compilation.backend
        receipt = receipt_with_tag(shots.receipt, self.backend, shots.tag)
        try:
            counts = backend.collect(
                receipt, job_price(compilation, compilation.shots), compilation.options.sampling.wait
            )
        except JobLost as error:
            if backend.is_hardware:
                warn(error.cause, f"round {number + 1} is sent again")
            return shots
        self.log.note(number, shots := replace(shots, counts=counts[0], job_id=receipt.job_id))
        return shots
