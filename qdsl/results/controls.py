"""What the same run reaches with no layers, and with nothing entangled."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Control:
    objective: float | None  # of its best valid answer; None if it found none
    p_optimal: float | None = None  # without noise, for one circuit that can be simulated

    def to_dict(self) -> dict[str, Any]:
        return {"objective": self.objective, **({} if self.p_optimal is None else {"p_optimal": self.p_optimal})}


@dataclass(frozen=True)
class Controls:
    uniform: Control  # no layers
    uncoupled: Control  # trained the same way, with only the one-qubit terms of the cost and the penalties
    note: str | None = None  # why they ran unasked

    def to_dict(self) -> dict[str, Any]:
        note = {"note": self.note} if self.note else {}
        return {"uniform": self.uniform.to_dict(), "uncoupled": self.uncoupled.to_dict(), **note}
