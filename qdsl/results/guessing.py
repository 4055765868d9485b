"""What a result says of guessing: the objectives of random valid answers, which `baselines/` draws."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Guessing:
    """What as many random valid answers as there were shots achieve: `result.guessing`."""

    objective: float  # the best of them
    mean_objective: float  # their mean
    draws: int = 0  # how many there were
    deviation: float = 0.0  # the standard deviation of their objectives
    caveat: str = ""  # how they were drawn, unless uniformly, and why they are fewer than the shots, if they are

    @property
    def note(self) -> str:
        """What was drawn, in words."""
        return f"{self.draws:,} random valid answer" + "s" * (self.draws != 1) + f" ({self.caveat})" * bool(self.caveat)

    def to_dict(self) -> dict[str, float]:
        """As JSON holds it."""
        return {"objective": self.objective, "mean_objective": self.mean_objective}


@dataclass(frozen=True)
class Guesses:
    """The distribution of the objective over the valid answers, for pictures."""

    objectives: tuple[float, ...]
    weights: tuple[float, ...]
    mean: float | None  # None if it is beyond a float
    draws: int | None = None  # None where every feasible state was counted
    energy: float | None = None  # the mean as a cost, with outliers shrunk; known only where states were counted
