"""What `explain` prints."""

import textwrap
from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

from qdsl.limits import describe
from qdsl.model.numbers import plain
from qdsl.plan.plan import Enforcement, Plan
from qdsl.results.text import aligned, number

_WIDTH = 100


@dataclass(frozen=True, repr=False)
class Explanation:
    """How each constraint is enforced, why, and what the circuit costs."""

    qubits: int
    states: int
    two_qubit_gates: int
    two_qubit_depth: int
    depth: int
    target: str
    strategy: str
    penalty_weight: float | None
    registers: list[dict[str, Any]]
    constraints: list[Enforcement]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __getitem__(self, key: str) -> Any:
        return self.to_dict()[key]

    def __str__(self) -> str:
        lines = []
        heads = aligned([(row.name, f"x{row.count}", row.enforced_by) for row in self.constraints])
        for head, row in zip(heads, self.constraints, strict=True):
            lines += [head, *textwrap.wrap(row.why, _WIDTH, initial_indent="    ", subsequent_indent="    ")]
        facts = [
            *(("Register", "{count} x {kind}, {mixer} mixer".format(**register)) for register in self.registers),
            ("Qubits", f"{self.qubits:,}"),
            ("States", f"{describe(self.states)} reachable"),
            ("Layers", str(self.depth)),
            ("Two-qubit gates", f"{self.two_qubit_gates:,} in {self.two_qubit_depth:,} rounds ({self.target})"),
        ]
        if self.penalty_weight is not None:
            facts.append(("Safe weight", f"{number(self.penalty_weight)} keeps the optimum"))
        return "\n".join([*lines, *[""] * bool(lines), *aligned(facts)])

    __repr__ = __str__


def explain(plan: Plan, depth: int, qubits: int, two_qubit_size: tuple[int, int], target: str) -> Explanation:
    kinds = Counter((register.description, mixer) for register, mixer in zip(plan.registers, plan.mixers, strict=True))
    return Explanation(
        qubits,
        plan.states,
        *two_qubit_size,
        depth=depth,
        target=target,
        strategy=plan.strategy,
        penalty_weight=plain(plan.weight) if plan.violation else None,
        registers=[{"kind": kind, "count": count, "mixer": mixer} for (kind, mixer), count in kinds.items()],
        constraints=list(plan.enforcements),
    )
