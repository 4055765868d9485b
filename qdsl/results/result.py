"""What a run found."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from qdsl.angles import Angles
from qdsl.model.model import Model
from qdsl.results.exact import Exact

MOST_LISTED_SAMPLES = 100


@dataclass(frozen=True)
class Sample:
    """A feasible answer, and how often it was seen."""

    objective: float
    count: int
    values: Sequence[Any] = field(repr=False)
    model: Model = field(repr=False, compare=False)

    @property
    def solution(self) -> dict[str, Any]:
        return self.model.solution(self.values)

    def to_dict(self) -> dict[str, Any]:
        return {"objective": self.objective, "count": self.count, "solution": self.solution}


@dataclass(frozen=True, repr=False)
class Result:
    """The feasible samples of a run, best first. The answer is the first of them, never a look-up."""

    model: Model | None
    samples: tuple[Sample, ...]
    shots: int
    backend: str | None = None
    seed: int | None = None
    qubits: int | None = None
    angles: Angles | None = None
    exact: Exact | None = None
    proof: str | None = None  # why no feasible answer exists
    extras: Mapping[str, Any] = field(default_factory=dict)

    @property
    def status(self) -> str:
        return "feasible" if self.samples else "infeasible" if self.proof else "no_feasible_sample"

    @property
    def objective(self) -> float | None:
        return self.samples[0].objective if self.samples else None

    @property
    def solution(self) -> dict[str, Any] | None:
        return self.samples[0].solution if self.samples else None

    @property
    def feasible_share(self) -> float:
        return sum(sample.count for sample in self.samples) / (self.shots or 1)

    def share_at(self, objective: float) -> float:
        """The share of all shots that are feasible with this objective."""
        tied = (sample for sample in self.samples if math.isclose(sample.objective, objective, rel_tol=1e-13))
        return sum(sample.count for sample in tied) / (self.shots or 1)

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "objective": self.objective,
            "solution": self.solution,
            **({"reason": self.proof} if self.proof else {}),
            "backend": self.backend,
            "seed": self.seed,
            "shots": self.shots,
            "qubits": self.qubits,
            "feasible_share": self.feasible_share,
            "angles": self.angles and self.angles.to_dict(),
            "samples": [sample.to_dict() for sample in self.samples[:MOST_LISTED_SAMPLES]],
            "exact": self.exact and self.exact.to_dict(),
            **self.extras,
        }

    def __str__(self) -> str:
        from qdsl.results.text import describe_result

        return describe_result(self)

    def __repr__(self) -> str:
        return f"<Result {self.status}: objective {self.objective}, solution {self.solution}>"
