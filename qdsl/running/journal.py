"""The journal of paid jobs, a write-ahead log: a job is noted before it is sent, so that none is paid for twice.

A resumed run collects a noted job by its tag, and sends it again only once it is known to be lost. The rounds of a
warm start and of a search keep their entries in their checkpoints. Training has none, so its receipts are its entries.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from qdsl._support.errors import QdslError
from qdsl._support.warning import warn
from qdsl.running.backends.backend import Counts, JobLost, JobNeverArrived, JobRefused, OverBudget, Submission
from qdsl.running.backends.receipts import Receipt, new_tag, numbered, receipt_with_tag
from qdsl.running.budget import Metered

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@dataclass(frozen=True)
class JournalEntry:
    """A job that may have been sent. The tag finds it, also where its id never came back."""

    round: int  # counted from 0
    tag: str
    receipt: str
    price: float = 0.0  # as it was estimated, where the run that collects it cannot work that out again


class Journal:
    def __init__(self, meter: Metered, save: Callable[[], None] = lambda: None) -> None:
        """`save` writes the checkpoint that holds the entries."""
        self._meter, self._save = meter, save
        self.entries: dict[int, JournalEntry] = {}  # by round

    @contextmanager
    def sending(self, number: int, receipt: Receipt | None, price: float = 0.0) -> Iterator[None]:
        """Around the submission. A job with no receipt cannot be collected, and so gets no entry."""
        if receipt and receipt.path:
            self.entries[number] = JournalEntry(number, receipt.tag, receipt.path.as_posix(), price)
            self._save()
        try:
            yield
        except (JobRefused, OverBudget):  # nothing was sent
            self.entries.pop(number, None)
            raise

    def receipt(self, number: int) -> Receipt | None:
        entry = self.entries.get(number)
        return receipt_with_tag(entry.receipt, self._meter.name, entry.tag) if entry else None

    def collect(
        self, receipt: Receipt, price: float, then: str, wait: bool = True, resent: type[JobLost] = JobLost
    ) -> list[Counts] | None:
        """The counts of a job that an earlier run sent. None after an error that is `resent`, of which `then` tells."""
        try:
            return self._meter.collect(receipt, price, wait)
        except resent as error:
            if self._meter.is_hardware:
                warn(error.cause, then)
            return None


def unused_path(path: Path, tag: str) -> Path:
    """A job that was lost keeps its receipt, so that of the next attempt gets a part of its tag."""
    return path.with_stem(f"{path.stem}.{tag[-8:]}") if path.exists() else path


class JournaledBackend:
    """A `Backend` that sends one job in each round of a search. `receipt` is the user's name for their receipts."""

    def __init__(self, meter: Metered, checkpoint: Path | None, receipt: Path | None, journal: Journal) -> None:
        self._meter, self._checkpoint, self._receipt, self._journal = meter, checkpoint, receipt, journal
        self.name, self.device, self.is_hardware = meter.name, meter.device, meter.is_hardware
        self.round = 0

    def check(self, circuit: "QuantumCircuit", shots: int) -> None:
        self._meter.check(circuit, shots)

    def run(self, submission: Submission) -> list[Counts]:
        journal, number = self._journal, self.round
        if earlier := journal.receipt(number):  # one that ran and failed costs the search its round
            price, then = journal.entries[number].price, f"round {number + 1} is sent now"
            if counts := journal.collect(replace(earlier, round=number + 1), price, then, resent=JobNeverArrived):
                return counts
            del journal.entries[number]
        self._meter.require([price := self._meter.price(submission)], "one round")
        if not (self.is_hardware or self._receipt):
            return self._meter.run(submission)
        tag = new_tag()
        receipt = Receipt(self._receipt_path(tag), self.name, tag=tag, round=number + 1)
        with journal.sending(number, receipt if self.is_hardware else None, price):
            receipt.counts = self._meter.run(replace(submission, receipt=receipt))
        if not self.is_hardware:
            receipt.create()
        return receipt.counts

    def _receipt_path(self, tag: str) -> Path:
        if self._receipt:
            return unused_path(numbered(self._receipt, "round", self.round + 1), tag)
        assert self._checkpoint
        folder = self._checkpoint.with_name(f"{self._checkpoint.stem.removesuffix('.checkpoint')}.receipts")
        try:
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise QdslError(f"cannot write {folder}: {error.strerror}", "name the receipts with --receipt") from None
        return folder / f"round-{self.round + 1}.{tag[-8:]}.receipt.json"
