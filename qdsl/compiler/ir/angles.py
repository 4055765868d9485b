"""The angles of a circuit."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from qdsl.options.checks import angle_list


@dataclass(frozen=True)
class Estimate:
    """What is known of angles that were trained without the whole state."""

    method: str
    mean_objective: float | None = None  # predicted, in the model's own sense and units
    exact: bool = False  # whether that prediction is the noise-free truth

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Training:
    losses: tuple[float, ...]  # at each evaluation
    shots: int = 0  # in all
    best_sampled: float | None = None  # the best feasible objective among them
    estimate: Estimate | None = None
    jobs: int = 0  # sent to the backend
    stopped_by: str | None = None  # "time limit", "interrupt" or "QPU budget"
    train_on: str = "auto"  # as it was asked for

    def to_dict(self) -> dict[str, Any]:
        figures = {"evaluations": len(self.losses), "shots": self.shots, "best_sampled": self.best_sampled}
        return figures | {"jobs": self.jobs, "stopped_by": self.stopped_by}


@dataclass(frozen=True)
class Angles:
    """One `gamma`, `beta` and, where the plan has a violation, `mu` for each layer, in the model's units.

    Without `mu`, the violation's angle is gamma times the plan's penalty weight.
    """

    gamma: Sequence[float]  # the cost's angles
    beta: Sequence[float]  # the mixer's
    mu: Sequence[float] | None = None  # the violation's
    training: Training | None = field(default=None, repr=False, compare=False)  # its `losses`, if it was trained
    circuit: Mapping[str, Any] | None = field(default=None, repr=False, compare=False)  # as `angles_for`

    def __post_init__(self) -> None:
        for name in ("gamma", "beta") if self.mu is None else ("gamma", "beta", "mu"):
            object.__setattr__(self, name, angle_list(name, getattr(self, name)))

    def to_dict(self) -> dict[str, list[float]]:
        """The lists by name, as JSON holds them and as `angles=` takes them."""
        given = {"gamma": self.gamma, "beta": self.beta, "mu": self.mu}
        return {name: list(values) for name, values in given.items() if values is not None}
