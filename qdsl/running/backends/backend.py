"""What every backend provides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from qdsl._support.errors import BackendError, QdslError
from qdsl.running.backends.receipts import Receipt

if TYPE_CHECKING:
    import numpy as np
    from qiskit import QuantumCircuit

Counts = dict[str, int]


class JobLost(BackendError):
    """The job will never give counts."""


class JobNeverArrived(JobLost):
    """So it cost nothing."""


class JobRanTooLong(JobLost):
    """Hardware ended it at its `most_seconds`."""


class JobRefused(BackendError):
    """The service turned the submission down, so there is no job and no cost."""


class OverBudget(QdslError):
    """A job was not sent. It is no `LimitError`, on which `solve` would try another way to spend."""


@dataclass(frozen=True)
class Submission:
    """One job: circuits that are transpiled for the backend, and either bound or given with bindings."""

    circuits: Sequence["QuantumCircuit"]
    shots: int
    seed: int
    receipt: Receipt | None = None  # written before hardware gets the job
    wait: bool = True  # False leaves the job in the hardware's queue
    bindings: Sequence["np.ndarray"] | None = None  # for each circuit, rows of values for its `parameters`
    most_seconds: int | None = None  # of QPU time, after which hardware cancels the job

    @property
    def runs(self) -> list[int]:
        """How often each circuit gets the shots."""
        return [1] * len(self.circuits) if self.bindings is None else [len(rows) for rows in self.bindings]

    @property
    def pubs(self) -> list[Any]:
        """As a Sampler takes them."""
        return list(self.circuits if self.bindings is None else zip(self.circuits, self.bindings, strict=True))


def counts_of(result: Any) -> list[Counts]:
    """From a Sampler's result: for each binding of each circuit."""
    joined = [each.join_data() for each in result]
    return [bits.get_counts(row) for bits in joined for row in (range(bits.size) if bits.shape else [None])]


class Backend(Protocol):
    """Turns circuits into counts."""

    @property
    def name(self) -> str: ...

    @property
    def device(self) -> Any:
        """The BackendV2 to transpile for, or None for all-to-all gates."""

    @property
    def is_hardware(self) -> bool:
        """Whether a job waits in a queue, and costs money."""

    def check(self, circuit: "QuantumCircuit", shots: int) -> None:
        """Refuse now what `run` would refuse, at any angles."""

    def run(self, submission: Submission) -> list[Counts]:
        """Counts for each binding of each circuit, in order; none for a job that is left in a queue."""
