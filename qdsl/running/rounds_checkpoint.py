"""The checkpoint of a warm start's rounds: the angles and counts of each, and the journal of their jobs."""

from dataclasses import asdict, dataclass
from typing import Any

from qdsl._support import stored
from qdsl._support.checkpoint import Checkpoint
from qdsl.compiler.ir.angles import Angles, Estimate, Training
from qdsl.model.numbers import plain
from qdsl.options.bundle import names
from qdsl.options.stages import PlanOptions, TrainingOptions
from qdsl.results.decoder_file import dump_decoder
from qdsl.running.backends.backend import Counts
from qdsl.running.budget import Spending
from qdsl.running.journal import Journal, JournalEntry
from qdsl.running.sampling import job_price
from qdsl.running.warm import WarmCompilation

_KIND = "rounds checkpoint"


@dataclass(frozen=True)
class RoundRecord:
    """One round. It has no counts while its job may be on its way, or if that has failed."""

    angles: Angles
    counts: Counts | None = None
    job_id: str | None = None


class RoundsCheckpoint:
    def __init__(self, compilation: WarmCompilation, backend: str) -> None:
        self._compilation = compilation
        path, settings = compilation.options.work.checkpoint, self._settings(backend)
        self._checkpoint = Checkpoint(_KIND, path, self._fingerprint, settings)
        self.journal = Journal(compilation.backend, self.save)
        self.rounds: list[RoundRecord] = self._checkpoint.load(self._read) or []

    def save(self) -> None:
        backend = self._compilation.backend
        jobs = {} if backend.device is None else {"jobs": {"spent": backend.spent.dump()}}
        self._checkpoint.save(lambda: {"rounds": list(map(self._dumped, range(len(self.rounds)))), **jobs})

    def _dumped(self, number: int) -> dict[str, Any]:
        record, entry = self.rounds[number], self.journal.entries.get(number)
        estimate = record.angles.training and record.angles.training.estimate
        return {
            "angles": record.angles.to_dict(),
            "counts": record.counts,
            "receipt": entry and entry.receipt,
            "tag": entry and entry.tag,
            "job_id": record.job_id,
            "estimate": estimate and asdict(estimate),
        }

    def _fingerprint(self) -> str:
        return stored.fingerprint(dump_decoder(self._compilation.decoder, {})["model"])

    def _settings(self, backend: str) -> dict[str, Any]:
        """All that decides a round's circuit and its samples. The number of rounds is free to grow."""
        compilation, model = self._compilation, self._compilation.model
        start, given = "none", compilation.given_angles
        if compilation.start is not None:
            digest = stored.fingerprint(model.solution(compilation.start))[:8]
            start = f"a solution of objective {plain(model.judge(compilation.start).objective)} (checksum {digest})"
        return {
            **{name: compilation.options[name] for name in ("seed", *names(PlanOptions, TrainingOptions))},
            "backend": backend,
            "shots": compilation.shots,
            "depth": compilation.ansatz.depth,
            "angles": given and given.to_dict(),
            "start": start,
            "qubit order": stored.fingerprint(dump_decoder(compilation.decoder, {})["readout"])[:8],
        }

    def _read(self, content: dict[str, Any]) -> list[RoundRecord]:
        rounds = []
        for number, saved in enumerate(content["rounds"]):
            estimate, train_on = saved["estimate"], self._compilation.options.training.train_on
            training = Training((), estimate=estimate and Estimate(**estimate), train_on=train_on)
            angles = self._compilation.given_angles or Angles(**saved["angles"], training=training)
            rounds.append(RoundRecord(angles, saved["counts"], saved["job_id"]))
            if saved["tag"]:
                self.journal.entries[number] = JournalEntry(number, saved["tag"], saved["receipt"])
        compilation = self._compilation
        if "jobs" in content:
            compilation.backend.spent = Spending.loaded(content["jobs"]["spent"])
        elif compilation.backend.device is not None:  # version 1 kept no account
            done = sum(record.counts is not None for record in rounds)
            compilation.backend.assume([job_price(compilation, compilation.shots)] * done)
        return rounds
