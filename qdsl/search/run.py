"""The loop of large neighbourhood search: propose small models, sample them, merge, and judge the best answer."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from qdsl._support import deadline, progress
from qdsl._support.errors import BackendError, QdslError
from qdsl._support.figures import number
from qdsl._support.warning import log_notes, warn
from qdsl._support.workers import Workers
from qdsl.model.model import Model
from qdsl.model.numbers import plain
from qdsl.options.bundle import Options
from qdsl.results.controls import Control, Controls
from qdsl.results.result_data import Decomposition, ResultData, Sample
from qdsl.results.usage import FAILED_JOBS, QPU_BUDGET
from qdsl.running.backends.receipts import check_unused, numbered
from qdsl.running.budget import MOST_FAILURES_IN_A_ROW, CutOff, OverBudget, Spending
from qdsl.running.journal import Journal, JournaledBackend, JournalEntry
from qdsl.search.choice import Method
from qdsl.search.forecast import affordable_rounds, round_prices
from qdsl.search.neighbourhood import BuiltSearch, HasBaselines, Search, Values
from qdsl.search.sampling import Sampler, Tally
from qdsl.search.settings import CONTROLS
from qdsl.search.setup import Setup, set_up
from qdsl.train.stopping import INTERRUPT, TIME_LIMIT

SECONDS_BETWEEN_CHECKPOINTS = 1.0  # not tuned: the most work that a crash can cost


@dataclass(frozen=True)
class _State:
    """All that a run needs to go on. It is replaced whole, so Ctrl-C never finds it half done."""

    search: Search
    rounds_done: int
    tally: Tally
    spent: Spending


def solve_decomposed(
    model: Model,
    options: Options,
    reason: str | None = None,
    start: Values | None = None,
    methods: Sequence[Method] | None = None,
) -> ResultData:
    """`start` is one circuit's best attempt; the user's is in the options. The first of `methods` that can is used."""
    setup = set_up(model, options, start, methods)
    report = partial(_result_data, model, setup, reason)
    if setup.settings.is_classical:
        if not isinstance(setup.neighbourhood, HasBaselines):
            name = setup.settings.baseline
            cause = f"the {name} baseline is for models of one route, with rules on single arcs and steps"
            raise QdslError(cause, "use --baseline uniform or uncoupled")
        values, stopped = setup.neighbourhood.solve_classically(
            setup.settings, deadline.clock() + deadline.seconds_left()
        )
        return report(values, Tally(), stopped)
    with Workers(options.work.workers, options.work.scheduler) as workers:
        loop = _Loop(model, setup, options.sampling.receipt, workers, 1 + len(CONTROLS) * options.controls)
        stopped = loop.run()
        search, controls = loop.state.search, None
        try:
            if options.controls and stopped != INTERRUPT:
                own_start = None if options.warm.start is None else setup.start  # no circuit's sample helps a control
                controls = _controls(
                    model, [setup.control(name, loop.most_rounds, own_start) for name in CONTROLS], workers
                )
        except KeyboardInterrupt:
            stopped = INTERRUPT
    if options.controls and controls is None:
        warn("the controls are left out", "the run was interrupted")
    result_data = replace(report(search.best(), loop.state.tally, stopped), controls=controls)
    if setup.path and not options.work.checkpoint and stopped not in (INTERRUPT, FAILED_JOBS) and not loop.pending:
        setup.path.unlink(missing_ok=True)  # the run's own: the same command is now a new run
    if isinstance(search, BuiltSearch) and (first := search.first_plan()) and result_data.decomposition:
        summary = replace(result_data.decomposition, has_first_plan=True, first_plan_objective=_objective(model, first))
        return replace(result_data, decomposition=summary)
    return result_data


def _controls(model: Model, setups: Sequence[Setup], workers: Workers) -> Controls:
    found = []
    for done, setup in enumerate(setups):
        with progress.following(None, "decomposition"):  # a callback is told of the user's search alone
            loop = _Loop(model, setup, None, workers, len(setups) - done)
            if loop.run() == INTERRUPT:
                raise KeyboardInterrupt
        found.append(Control(_objective(model, loop.state.search.best())))
    uniform, uncoupled = found
    return Controls(uniform, uncoupled)


class _Loop:
    def __init__(self, model: Model, setup: Setup, receipt: Path | None, workers: Workers, searches_left: int) -> None:
        """The searches that are left, this one among them, share the time that is left."""
        self._model, self._setup, self._meter = model, setup, setup.backend
        self._deadline = deadline.clock() + deadline.seconds_left() / searches_left
        self._checkpoint = setup.checkpoint()
        self._journal = Journal(self._meter, self._save)
        self._jobs = JournaledBackend(self._meter, setup.path, receipt, self._journal)
        backend = self._meter if self._meter.device is None else self._jobs
        pace = math.inf if setup.path else self._deadline  # a resumed run keeps its own
        self._sampler = Sampler(setup.settings, backend, workers, pace)
        self._budget: float | None = None  # the one that the rounds are fitted to
        self._price = 0.0  # of a round, in that fit
        self._failures: list[BackendError] = []  # since the last job that gave counts
        if not self._checkpoint.load(self._resume):
            search = setup.neighbourhood.start(self._sampler, setup.start)
            self.state, self._wanted = _State(search, 0, self._sampler.tally, Spending()), search.rounds
            for later in range(search.rounds) if receipt else ():
                assert receipt
                check_unused(numbered(receipt, "round", later + 1), has_decoder=False)

    @property
    def pending(self) -> JournalEntry | None:
        """The job of the round that is not yet merged."""
        return self._journal.entries.get(self.state.rounds_done)

    @property
    def most_rounds(self) -> int | None:
        return self._sampler.settings.most_rounds

    @property
    def _has_counts(self) -> bool:
        return self.state.tally.subproblems > 0

    def _resume(self, content: dict[str, Any]) -> bool:
        saved, sampler, meter = content["state"], self._sampler, self._meter
        sampler.angles, sampler.tally = content["angles"], Tally(saved["subproblems"], saved["valid_shots"])
        search, done = self._setup.neighbourhood.resume(sampler, saved), saved["rounds_done"]
        if jobs := content.get("jobs"):
            meter.spent = Spending.loaded(jobs["spent"])
            if pending := jobs["pending"]:
                self._journal.entries[pending["round"]] = JournalEntry(**pending)
            self._budget, self._price = jobs["budget"], jobs["price"]
        elif meter.device is not None and done:  # before version 3, no account was kept
            meter.assume(round_prices(self._setup, search, sampler.angles, 0)[:1] * done)
        self.state, self._wanted = _State(search, done, sampler.tally, meter.spent), search.rounds
        self._limit_rounds(jobs["most_rounds"] if jobs else None)
        return True

    def _save(self) -> None:
        self._checkpoint.save(self._dumped)

    def _dumped(self) -> dict[str, Any]:
        state, sampler = self.state, self._sampler
        counts = {"rounds_done": state.rounds_done, **asdict(state.tally)}
        content = {"state": state.search.dump() | counts, "angles": sampler.angles}
        if self._meter.device is None:
            return content
        fit = {"budget": self._budget, "price": self._price, "most_rounds": sampler.settings.most_rounds}
        return content | {
            "jobs": {"spent": state.spent.dump(), "pending": self.pending and asdict(self.pending), **fit}
        }

    def run(self) -> str | None:
        """What stopped the run, if it did not finish."""
        self._fit_budget()  # a refusal leaves no file
        try:
            return self._refine()
        except KeyboardInterrupt as interrupt:
            log_notes(interrupt)
            return INTERRUPT
        except OverBudget:
            if not self._has_counts:
                raise
            return QPU_BUDGET
        finally:  # a failed backend must not cost the rounds that it did finish
            self._save()

    def _refine(self) -> str | None:
        due, lengths = 0.0, deque([0.0], maxlen=2)  # of the last rounds: one alone may have started the workers
        while self.state.rounds_done < self.state.search.rounds and len(self._failures) < MOST_FAILURES_IN_A_ROW:
            if (began := deadline.clock()) + min(lengths) >= self._deadline:
                return TIME_LIMIT
            if deadline.clock() >= due or self._meter.device is not None:
                _report(self._model, self.state, self._setup.settings.baseline)
                self._save()
                due = deadline.clock() + SECONDS_BETWEEN_CHECKPOINTS
            self._round()
            lengths.append(deadline.clock() - began)
            self._fit_budget()
        if len(self._failures) == MOST_FAILURES_IN_A_ROW or (self._failures and not self._has_counts):
            self._journal.entries.clear()
            self.state = replace(self.state, rounds_done=self.state.rounds_done - len(self._failures))  # for a resume
            if not self._has_counts:
                if isinstance(self._failures[-1], CutOff):
                    raise self._failures[-1]
                raise BackendError(f"every job failed: {self._failures[0].cause}", "try again later")
            resume = "the same command resumes" if self._setup.path else "a --checkpoint would let it resume"
            warn(f"{len(self._failures)} jobs in a row failed, so the run ends early", resume)
            return FAILED_JOBS
        return None if self._sampler.settings.most_rounds is None else QPU_BUDGET

    def _round(self) -> None:
        state, sampler, meter = self.state, self._sampler, self._meter
        self._jobs.round, search = state.rounds_done, state.search
        meter.recalibrate()
        proposal = search.propose(state.rounds_done)
        try:
            search = proposal.merge(sampler.run(proposal.tasks))
        except BackendError as error:
            if not meter.has_failed(error):
                raise
            warn(error.cause, f"round {state.rounds_done + 1} is left out")
            self._failures.append(error)
        else:
            self._failures = [] if proposal.tasks else self._failures
        self.state = _State(search, state.rounds_done + 1, sampler.tally, meter.spent)
        if progress.is_followed("decomposition"):
            best = _objective(self._model, search.best())
            progress.announce(progress.Step("decomposition", state.rounds_done + 1, search.rounds, objective=best))

    def _fit_budget(self) -> None:
        """Plan no more rounds than are covered, so that the search cools in time. Only a new budget adds any."""
        meter, state, most = self._meter, self.state, self._sampler.settings.most_rounds
        if self.pending or (meter.budget is None and self._budget is None):
            return
        done = state.rounds_done
        if meter.budget != self._budget or not (self._has_counts or self._failures):
            prices = round_prices(self._setup, state.search, self._sampler.angles, done) if meter.budget else []
            if prices and not self._has_counts:
                meter.require(prices[:1], "one round")
            self._budget, self._price, most = meter.budget, max(prices, default=0.0), None
            rounds = max(affordable_rounds(meter, self._price, self._wanted - done), not self._has_counts)
        else:
            rounds = affordable_rounds(meter, self._price, (most or self._wanted) - done)
        self._limit_rounds(done + rounds if done + rounds < self._wanted else None)

    def _limit_rounds(self, most: int | None) -> None:
        sampler = self._sampler
        if most != sampler.settings.most_rounds:
            saved, sampler.settings = self.state.search.dump(), replace(sampler.settings, most_rounds=most)
            self.state = replace(self.state, search=self._setup.neighbourhood.resume(sampler, saved))


def _objective(model: Model, values: Values) -> float | None:
    verdict = model.judge(values)
    return plain(verdict.objective) if verdict.feasible else None


def _report(model: Model, state: _State, baseline: str | None) -> None:
    best = "none feasible" if (objective := _objective(model, state.search.best())) is None else number(objective)
    doing = f"Refining with {baseline} guesses" if baseline else "Refining"
    progress.report(f"{doing}; best so far: {best}", state.rounds_done / state.search.rounds)


def _result_data(
    model: Model, setup: Setup, reason: str | None, values: Values, tally: Tally, stopped: str | None
) -> ResultData:
    settings, start, usage = setup.settings, setup.start, setup.backend.usage
    verdict = model.judge(values)
    shots = settings.shots if tally.subproblems else 0
    summary = Decomposition(
        subproblems=tally.subproblems,
        max_size=settings.max_size,
        valid_share=tally.valid_shots / (tally.subproblems * shots) if shots else 1.0,
        random_objective=None,  # `with_guessing` draws it
        baseline=settings.baseline,
        stopped_by=stopped,
        reason=reason,
        shots=shots,
        unit=setup.sizes.unit,
        start_objective=None if start is None else _objective(model, start),
        jobs=usage.jobs if usage else None,
        qpu_seconds=usage.qpu_seconds if usage else None,
    )
    samples = (Sample(plain(verdict.objective), 1, values, model),) if verdict.feasible else ()
    backend = None if settings.baseline else settings.backend
    result_data = ResultData(model, samples, shots, backend, settings.seed, decomposition=summary, usage=usage)
    return replace(result_data, broken_rules=verdict.broken)
