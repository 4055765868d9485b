"""All that a run will do, as one value."""

from dataclasses import dataclass
from typing import NamedTuple

from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.results.run import Run
from qdsl.running.compilation import Compilation
from qdsl.search.choice import Method


class Choice(NamedTuple):
    name: str
    why: str


@dataclass(frozen=True)
class RunPlan:
    """It has a `search`, or else a `circuit`."""

    model: Model  # as reformulated
    options: Options
    run: Run  # the choices by name, with their reasons
    circuit: Compilation | None = None  # beside a search, the one that was planned and cannot run
    sampling_seconds: float = 0.0  # of the time limit, kept for the circuit's exact figures and samples
    search: Method | None = None
    obstacle: str | None = None  # to one circuit, where a search was not asked for


def described(method: Choice, trainer: Choice, sampler: Choice, follow_up: Choice) -> Run:
    """A follow-up with no name is none."""
    reasons = {"method": method.why, "trainer": trainer.why, "sampler": sampler.why, "follow_up": follow_up.why}
    return Run(method.name, trainer.name, sampler.name, follow_up.name or None, reasons)
