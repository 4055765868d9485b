"""What was decided before a run began, as results and `explain` report it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Run:
    """What was decided before the run began, and why: `result.run`."""

    method: str  # "circuit", "rounds" of one circuit, or a "search" with many small ones
    trainer: str  # where the angles come from: "state", "estimate", "backend", "given", or a search's "preset"
    sampler: str  # the backend's name, with `auto` resolved
    follow_up: str | None  # "search", where that may go on from the circuit's best sample
    reasons: Mapping[str, str]  # for each of the four

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
