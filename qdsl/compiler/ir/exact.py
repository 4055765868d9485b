"""The exact figures of a circuit without noise."""

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class Exact:
    """What a circuit gives without noise: `result.exact`, and `program.evaluate(angles)`."""

    states: int  # the basis states that the circuit can reach
    optimum: float | None  # the best feasible objective
    energy: float  # the mean of the cost plus the weighted violation
    p_feasible: float  # the chance that a shot is feasible
    p_optimal: float  # the chance that a shot is optimal
    p_optimal_uniform: float  # what a uniformly random feasible answer achieves
    mean_feasible: float | None  # the mean objective of the feasible samples
    worst_feasible: float | None  # the worst feasible objective
    worst_energy: float  # of any bit string
    least_energy: float | None = field(default=None, repr=False)  # the optimum's, where huge costs are shrunk
    p_optimal_start: float | None = None  # the optimum's share of the initial state's valid samples

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name != "least_energy" or value is not None}
