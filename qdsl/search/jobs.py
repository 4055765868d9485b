"""A round's job: it is noted in the checkpoint and gets a receipt before it is sent, so none is paid for twice."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from qdsl._support.errors import QdslError
from qdsl._support.warning import warn
from qdsl.running.backends.backend import Counts, JobNeverArrived, JobRefused, OverBudget, Submission
from qdsl.running.backends.receipts import Receipt, new_tag, numbered, receipt_with_tag
from qdsl.running.budget import Metered

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@dataclass(frozen=True)
class Pending:
    """A job that may be on its way. The tag finds it, also where its id never came back."""

    round: int
    tag: str
    receipt: str
    price: float


class RoundJobs:
    """The `Backend` of a Sampler on a device. `receipt` is the user's name, and `note` saves the checkpoint."""

    def __init__(self, meter: Metered, checkpoint: Path | None, receipt: Path | None, note: Callable[[], None]) -> None:
        self._meter, self._checkpoint, self._receipt, self._note = meter, checkpoint, receipt, note
        self.name, self.device, self.is_hardware = meter.name, meter.device, meter.is_hardware
        self.round = 0
        self.pending: Pending | None = None

    def check(self, circuit: "QuantumCircuit", shots: int) -> None:
        self._meter.check(circuit, shots)

    def run(self, submission: Submission) -> list[Counts]:
        if (pending := self.pending) and pending.round == self.round:
            receipt = receipt_with_tag(pending.receipt, self.name, pending.tag)
            try:
                return self._meter.collect(replace(receipt, round=self.round + 1), pending.price)
            except JobNeverArrived as error:
                warn(error.cause, f"round {self.round + 1} is sent now")
                self.pending = None
        self._meter.require([price := self._meter.price(submission)], "one round")
        if not (self.is_hardware or self._receipt):
            return self._meter.run(submission)
        tag = new_tag()
        receipt = Receipt(self._receipt_path(tag), self.name, tag=tag, round=self.round + 1)
        if self.is_hardware:
            self.pending = Pending(self.round, tag, Path(str(receipt.path)).as_posix(), price)
            self._note()
        try:
            receipt.counts = self._meter.run(replace(submission, receipt=receipt))
        except (JobRefused, OverBudget):
            self.pending = None
            raise
        if not self.is_hardware:
            receipt.create()
        return receipt.counts

    def _receipt_path(self, tag: str) -> Path:
        if self._receipt:
            path = numbered(self._receipt, "round", self.round + 1)
            return path.with_stem(f"{path.stem}.{tag[-8:]}") if path.exists() else path  # after a job that was lost
        assert self._checkpoint
        folder = self._checkpoint.with_name(f"{self._checkpoint.stem.removesuffix('.checkpoint')}.receipts")
        try:
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise QdslError(f"cannot write {folder}: {error.strerror}", "name the receipts with --receipt") from None
        return folder / f"round-{self.round + 1}.{tag[-8:]}.receipt.json"
