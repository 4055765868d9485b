"""Rounds of one circuit, each warm-started at the incumbent, the best sample so far. All samples are pooled."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from qdsl._support import deadline, limits, progress
from qdsl._support.errors import BackendError, QdslError
from qdsl._support.warning import log_notes, warn
from qdsl.baselines.summary import counted
from qdsl.compiler.ir.angles import Angles
from qdsl.compiler.ir.warm_start import tilt_for
from qdsl.model.numbers import plain
from qdsl.results.decoder_file import dump_decoder
from qdsl.results.result_data import Job, ResultData
from qdsl.results.rounds import Round, Rounds
from qdsl.results.usage import FAILED_JOBS, QPU_BUDGET
from qdsl.running.backends.receipts import Receipt, check_unused, new_receipt_path, new_tag, numbered
from qdsl.running.budget import MOST_FAILURES_IN_A_ROW, OverBudget
from qdsl.running.controls import controls_in_rounds
from qdsl.running.forecast import require_a_run
from qdsl.running.incumbent import Incumbent, decode_round, guess_in_rounds
from qdsl.running.journal import unused_path
from qdsl.running.one_circuit import checked_spectrum
from qdsl.running.rounds_checkpoint import RoundRecord, RoundsCheckpoint
from qdsl.running.sampling import backend_name, job_price, sample
from qdsl.running.warm import WarmCompilation
from qdsl.train.stopping import INTERRUPT, TIME_LIMIT

NO_VALID_GUESS = "the same loop with no layers drew no valid answer"


def run_rounds(first: WarmCompilation) -> ResultData:
    options, model = first.options, first.model
    loop = _Loop(first)
    spectrum = checked_spectrum(first)
    stopped_by = loop.run()
    if not loop.done:  # the one round is left in a queue
        last = loop.saved.rounds[-1]
        job = Job(last.job_id, str(loop.receipt_of(len(loop.saved.rounds) - 1)))
        return ResultData(model, (), 0, backend=loop.backend, job=job, **first.facts(last.angles))
    last, pooled = loop.done[-1][0], Counter[str]()
    for record, _ in loop.done:
        pooled.update(record.counts)
    facts = loop.last.facts(last.angles)
    result_data = first.decoder.decode(pooled, repair=options.sampling.repair, backend=loop.backend, **facts)
    start = None if first.start is None else plain(model.judge(first.start).objective)
    history = tuple(each for _, each in loop.done)
    guessing = guess_in_rounds(first, len(history))
    return replace(
        result_data,
        rounds=Rounds(loop.planned, tilt_for(first.ansatz.plan), start, history, stopped_by),
        job=Job(last.job_id, history[0].receipt) if history[0].receipt and len(history) == 1 else None,
        guessing=guessing,
        controls=controls_in_rounds(first, len(history), guessing) if options.controls else None,
        why_no_guessing=None if guessing else NO_VALID_GUESS,
        guesses=counted(spectrum, model.sign) if spectrum else None,
        usage=first.backend.usage,
    )


class _Loop:
    def __init__(self, first: WarmCompilation) -> None:
        options = first.options
        self._first = first
        self._deadline = deadline.clock() + min(deadline.seconds_left(), options.work.time_limit or math.inf)
        self.backend, self.planned = backend_name(first), options.warm.rounds or 1
        if self.planned > 1 and not options.sampling.wait:
            cause = "each round needs the samples of the one before, so none can be left in a queue"
            raise QdslError(cause, "leave out --no-wait; with --checkpoint you can stop, and resume later")
        limits.check("shots", self.planned * first.shots, "the rounds take {} shots")
        self.saved = RoundsCheckpoint(first, self.backend)
        self._journal = self.saved.journal
        self._receipts = options.sampling.receipt or new_receipt_path()
        for number in range(len(self.saved.rounds), self.planned) if options.sampling.receipt else ():
            check_unused(self._receipt_path(number))
        self.planned = max(self.planned, len(self.saved.rounds))  # no sample that was paid for is dropped
        self.done: list[tuple[RoundRecord, Round]] = []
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
        incumbent, compilation, angles = Incumbent.at_start(self._first), self._first, None
        rounds, failures = self.saved.rounds, 0
        for number in range(self.planned):
            if number >= len(rounds) and deadline.clock() >= self._deadline and self.done:
                return TIME_LIMIT
            if number < len(rounds) and not self._has_counts(number, compilation):
                later = range(number + 1, len(rounds))
                if any(rounds[each].counts or each in self._journal.entries for each in later):
                    continue  # its job failed, and the run went on
            try:
                if number >= len(rounds) or rounds[number].counts is None:
                    self._sample(number, compilation, rounds[number].angles if number < len(rounds) else angles)
            except BackendError as error:
                if not compilation.backend.has_failed(error):
                    raise
                failures, angles = failures + 1, rounds[number].angles
                is_last = failures == MOST_FAILURES_IN_A_ROW or number + 1 == self.planned
                if is_last and not self.done:
                    raise
                warn(error.cause, f"round {number + 1} gives no samples")
                if failures == MOST_FAILURES_IN_A_ROW:
                    return FAILED_JOBS
                continue
            if not self._first.options.sampling.wait:
                break
            record = rounds[number]
            found, failures = decode_round(self._first, record.counts or {}), 0
            figures = found.objective, found.shots, found.feasible_share, record.angles.to_dict()
            summary = Round(*figures, record.job_id, self.receipt_of(number))
            self.last, self.done = compilation, [*self.done, (record, summary)]
            centre, incumbent, angles = incumbent.centre, incumbent.after(self._first, found), record.angles
            if incumbent.centre != centre and number + 1 < self.planned:
                compilation, angles = self._first.around(incumbent.centre), None
        return None

    def receipt_of(self, number: int) -> str | None:
        entry = self._journal.entries.get(number)
        return str(Path(entry.receipt)) if entry else None

    def _sample(self, number: int, compilation: WarmCompilation, angles: Angles | None) -> None:
        options, name = compilation.options, f"Round {number + 1} of {self.planned}"
        seed = int(np.random.default_rng([options.seed, number]).integers(2**31))
        if number and compilation.backend.recalibrate():
            compilation.forget_transpiled()
        require_a_run(compilation, options)
        if angles is None:
            left = options.work.time_limit and max(1e-9, self._deadline - deadline.clock())
            angles = compilation.train(options.replaced(time_limit=left))
        progress.report(f"{name} on {self.backend}", number / self.planned)
        receipt, path, tag = None, self._receipt_path(number), new_tag()
        if compilation.backend.is_hardware or options.sampling.receipt or not options.sampling.wait:
            path = unused_path(path, tag) if number < len(self.saved.rounds) else path
            receipt = Receipt(path, self.backend, dump_decoder(compilation.decoder, compilation.facts(angles)), tag)
        self._journal.entries.pop(number, None)  # of a job that was lost
        self.saved.rounds[number : number + 1] = [RoundRecord(angles)]
        try:
            with self._journal.sending(number, receipt):
                counts = sample(compilation, angles, compilation.shots, seed, receipt, options.sampling.wait)
        except BackendError as error:
            if compilation.backend.has_failed(error):  # it is charged, and must not be charged again
                self._journal.entries.pop(number, None)
            self.saved.save()
            raise
        self.saved.rounds[number] = RoundRecord(angles, counts or None, receipt.job_id if receipt else None)
        self.saved.save()

    def _receipt_path(self, number: int) -> Path:
        path = self._receipts
        return path if self.planned == 1 else numbered(path, "round", number + 1)

    def _has_counts(self, number: int, compilation: WarmCompilation) -> bool:
        """Of a saved round. Where an earlier run sent its job and got no counts, they are collected now."""
        rounds = self.saved.rounds
        if rounds[number].counts is None and (receipt := self._journal.receipt(number)):
            price, then = job_price(compilation, compilation.shots), f"round {number + 1} is sent again"
            if counts := self._journal.collect(receipt, price, then, compilation.options.sampling.wait):
                rounds[number] = RoundRecord(rounds[number].angles, counts[0], receipt.job_id)
                self.saved.save()
        return rounds[number].counts is not None
