"""How a plan enforces each constraint, and what its circuit costs."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from qdsl.compiler.ir.plan import Enforcement, Plan
from qdsl.compiler.reformulate.reformulated import Reformulated
from qdsl.model.model import Model
from qdsl.model.numbers import plain

NOISE_FIDELITY = 0.1
SAME_GUESSING = "guesses that are drawn for comparison are of this simpler model too"


@dataclass(frozen=True)
class Alternative:
    """The whole circuit's size under one way to enforce a family, before transpiling."""

    enforced_by: str
    chosen: bool = False
    states: int | None = None
    qubits: int | None = None
    two_qubit_gates: int | None = None
    refused: str | None = None
    diagram_width: int | None = None  # of the widest, where a diagram keeps rules


@dataclass(frozen=True)
class Row(Enforcement):
    options: Sequence[Alternative] = ()  # on a family's last row


@dataclass(frozen=True, repr=False)
class Explanation:
    """How each constraint is enforced, why, and what the circuit costs."""

    qubits: int
    states: int | None  # None where they cannot be counted
    two_qubit_gates: int
    two_qubit_depth: int
    depth: int
    target: str
    strategy: str
    penalty_weight: float | None
    registers: list[dict[str, Any]]
    constraints: list[Row]
    reductions: list[str]
    depth_reason: str | None = None  # where the planner went past the default
    # For a device:
    fidelity: float | None = None
    shots: int | None = None
    qpu_seconds: float | None = None  # of all the jobs of a run
    trials: Sequence[Any] = ()
    warning: str | None = None
    warnings: Sequence[str] = ()
    jobs: int | None = None  # on a device

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"warnings": list(self.warnings)}

    def __getitem__(self, key: str) -> Any:
        return self.to_dict()[key]


def explain(
    plan: Plan,
    depth: int,
    qubits: int,
    two_qubit_size: tuple[int, int],
    target: str,
    ways: Mapping[str, list[Alternative]],
) -> Explanation:
    last = {row.name: row for row in plan.enforcements}
    kinds = Counter(
        (state.description, str(mixer)) for state, mixer in zip(plan.initial_states, plan.mixers, strict=True)
    )
    return Explanation(
        qubits,
        plan.states if plan.is_counted else None,
        *two_qubit_size,
        depth=depth,
        target=target,
        reductions=[*_changes(plan.model), *plan.reductions],
        strategy=plan.strategy,
        penalty_weight=plain(plan.weight) if plan.violation else None,
        registers=[{"kind": kind, "count": count, "mixer": mixer} for (kind, mixer), count in kinds.items()],
        constraints=[
            Row(**vars(row), options=ways.get(row.name, []) if last.get(row.name) is row else [])
            for row in enforcements(plan)
        ],
    )


def _changes(model: Model) -> tuple[str, ...]:
    return (*model.changes, SAME_GUESSING) if isinstance(model, Reformulated) else ()


def enforcements(plan: Plan) -> Sequence[Enforcement]:
    """The plan's rows, and those of the constraints that never reached it, in the written order."""
    if not isinstance(model := plan.model, Reformulated):
        return plan.enforcements
    places = {each.name: place for place, each in enumerate(model.written.constraints)}
    places |= {soft.name: len(places) for soft in model.preferences}
    rows = [*(Enforcement(*each) for each in model.absorbed), *plan.enforcements]
    return sorted(rows, key=lambda row: places.get(row.name, -1))


def on_device(explanation: Explanation, circuit: Any, device: Any, trials: Sequence[Any]) -> Explanation:
    from qdsl.compiler.circuits.calibration import has_noise, log_fidelity

    if not has_noise(device.target):
        return replace(explanation, warning=f"{device.name} gives no error rates, so the fidelity is unknown.")
    fidelity, warning = math.exp(log_fidelity(circuit, device.target)), None
    if fidelity < NOISE_FIDELITY:
        warning = f"the output will be noise on {device.name}. Use a smaller model or fewer layers."
    trials = [replace(trial, fidelity=fidelity) if trial.fidelity is None else trial for trial in trials]
    return replace(explanation, fidelity=fidelity, trials=trials, warning=warning)
