"""The rounds so far, and their checkpoint. A round's job is noted before it is sent, so none is paid for twice."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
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
from qdsl.running.sampling import job_price
from qdsl.running.warm import WarmCompilation

_KIND = "rounds checkpoint"


@dataclass(frozen=True)
class Shots:
    """One round. It has no counts while its job may be on its way, and no tag either once that has failed."""

    angles: Angles
    counts: Counts | None = None
    receipt: str | None = None
    tag: str | None = None
    job_id: str | None = None


class RoundLog:
    def __init__(self, compilation: WarmCompilation, backend: str) -> None:
        self._compilation = compilation
        path, settings = compilation.options.work.checkpoint, self._settings(backend)
        self._checkpoint = Checkpoint(_KIND, path, self._fingerprint, settings)
        self.rounds: list[Shots] = self._checkpoint.load(self._read) or []

    def note(self, number: int, shots: Shots) -> None:
        self.rounds[number : number + 1] = [shots]
        backend = self._compilation.backend
        jobs = {} if backend.device is None else {"jobs": {"spent": backend.spent.dump()}}
        self._checkpoint.save(lambda: {"rounds": list(map(_dumped, self.rounds)), **jobs})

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

    def _read(self, content: dict[str, Any]) -> list[Shots]:
        rounds = []
        for saved in map(dict, content["rounds"]):
            estimate, train_on = saved.pop("estimate"), self._compilation.options.training.train_on
            training = Training((), estimate=estimate and Estimate(**estimate), train_on=train_on)
            angles = self._compilation.given_angles or Angles(**saved["angles"], training=training)
            rounds.append(replace(Shots(**saved), angles=angles))
        compilation = self._compilation
        if "jobs" in content:
            compilation.backend.spent = Spending.loaded(content["jobs"]["spent"])
        elif compilation.backend.device is not None:  # version 1 kept no account
            done = sum(shots.counts is not None for shots in rounds)
            compilation.backend.assume([job_price(compilation, compilation.shots)] * done)
        return rounds


def _dumped(shots: Shots) -> dict[str, Any]:
    estimate = shots.angles.training and shots.angles.training.estimate
    receipt = shots.receipt and Path(shots.receipt).as_posix()
    return vars(shots) | {
        "angles": shots.angles.to_dict(),
        "estimate": estimate and asdict(estimate),
        "receipt": receipt,
    }
