"""The few options that each stage takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DEFAULT_DEPTH = 3
DEFAULT_SHOTS = 1024
DEFAULT_BOND_LIMIT = 32
DEFAULT_TRAIN_SHOTS = 512  # for each set of angles, in training on a backend
MOST_ESTIMATE_STATES = 2**16  # that training on an estimate ever holds


@dataclass(frozen=True)
class PlanOptions:
    strategy: str = "auto"
    mixer: str = "auto"
    reduce: bool = True
    penalty_weight: float | None = None


@dataclass(frozen=True)
class LayerOptions:
    ansatz: str = "qaoa"
    depth: int | None = None
    gamma: Sequence[float] | None = None
    beta: Sequence[float] | None = None
    mu: Sequence[float] | None = None
    angles: Path | Mapping[str, Any] | None = None  # a file, or the lists above with their `circuit`


@dataclass(frozen=True)
class TrainingOptions:
    loss: str = "auto"
    optimizer: str = "auto"
    train_shots: int | None = None
    train_on: str = "auto"


@dataclass(frozen=True)
class WarmOptions:
    start: Any = None  # a file's name, a solution, or a result
    rounds: int | None = None

    @property
    def is_asked(self) -> bool:
        return self.start is not None or self.rounds is not None


@dataclass(frozen=True)
class SamplingOptions:
    backend: Any = None
    shots: int | None = None
    receipt: Path | None = None
    wait: bool = True
    repair: bool = False
    bond_limit: int | None = None
    qpu_budget: float | None = None


@dataclass(frozen=True)
class SuppressionOptions:
    """Error suppression on IBM's devices."""

    decoupling: str = "XpXm"
    twirling: str = "off"

    def executed(self, shots: int) -> int:
        """IBM's client shares twirled shots evenly among at most 32 circuits, and gives each at least 64."""
        if self.twirling == "off":
            return shots
        each = max(64, -(-shots // 32))
        return -(-shots // each) * each


@dataclass(frozen=True)
class DecompositionOptions:
    decompose: str = "auto"
    max_size: int | None = None
    refine: int | None = None
    baseline: str | None = None


@dataclass(frozen=True)
class WorkOptions:
    """Where long work runs, for how long, and where it is saved."""

    time_limit: float | None = None
    checkpoint: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
