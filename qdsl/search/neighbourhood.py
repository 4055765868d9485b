"""The seam of large neighbourhood search: a neighbourhood proposes subproblems, and merges their samples.

The one driver, `run.py`, owns all else: rounds, workers, backends, checkpoints, the time limit, Ctrl-C and judging.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar, runtime_checkable

from qdsl._support.errors import QdslError

if TYPE_CHECKING:
    from qdsl.search.sampling import PackedTask, Sampler, Task
    from qdsl.search.settings import Settings, Sizes

Values = list[Any]  # one for each of the model's decisions, as `Model.judge` takes them
Kept = TypeVar("Kept")


class NotDecomposable(QdslError):
    """A neighbourhood does not take this model. The next one may."""


@dataclass(frozen=True)
class Proposal(Generic[Kept]):
    """One round's subproblems. They are independent, so they can run side by side, or in one job."""

    tasks: Sequence["Task[Kept] | PackedTask[Kept]"]
    merge: Callable[[list[Kept]], "Search"]  # from what each task kept of its samples


class Search(Protocol):
    """Where a run stands between two rounds. It never changes, so a round that is cut off leaves no trace."""

    @property
    def rounds(self) -> int:
        """Of the whole run, and no more than the settings' `most_rounds`."""

    def best(self) -> Values:
        """The best answer so far, which may still break a rule."""

    def propose(self, round_number: int) -> Proposal[Any]:
        """Depends only on the search, the round and the seed, so that a resumed run ends as an unbroken one."""

    def dump(self) -> dict[str, Any]:
        """As JSON, for `Neighbourhood.resume`."""


@runtime_checkable
class BuiltSearch(Protocol):
    """A search that may begin at an answer built by a fixed rule. That is reported, so that the samples' gain shows."""

    def first_plan(self) -> Values | None: ...


class Neighbourhood(Protocol):
    """One way to draw subproblems around the answers of one model."""

    @property
    def sizes(self) -> "Sizes": ...

    def fingerprint(self) -> str:
        """Tells this model and its data from any other, on any machine."""

    def start(self, sampler: "Sampler", given: Values | None) -> Search:
        """The search before its first round: at the given answer, or else at one of its own.

        The user's start is feasible; the best attempt of one circuit may break rules. It may run subproblems.
        """

    def resume(self, sampler: "Sampler", saved: Mapping[str, Any]) -> Search: ...


@runtime_checkable
class HasBaselines(Protocol):
    """A neighbourhood whose models the classical baselines take too."""

    def solve_classically(self, settings: "Settings", deadline: float) -> tuple[Values, str | None]:
        """The answer of a baseline that has no subproblems, and what stopped it if it did not finish."""
