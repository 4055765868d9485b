"""What a run found."""

import math
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from qdsl.compiler.ir.angles import Angles, Estimate
from qdsl.compiler.ir.exact import Exact
from qdsl.model.model import Model
from qdsl.results.controls import Controls
from qdsl.results.guessing import Guesses, Guessing
from qdsl.results.native import nested_values
from qdsl.results.rounds import Rounds
from qdsl.results.run import Run
from qdsl.results.schedules import schedules
from qdsl.results.usage import Usage

MOST_LISTED_SAMPLES = 100
STOPS = "stops"  # or strings of them; a small model has a one-hot register for each
MOVES = "moves"  # a small model has a qubit for each, so every shot spells an answer to it


@dataclass(frozen=True)
class Sample:
    """A feasible answer, and how often it was seen."""

    objective: float  # in the model's own sense and units
    count: int  # the shots that gave it; 0 if it was found by going on from them
    values: Sequence[Any] = field(repr=False)
    model: Model = field(repr=False, compare=False)

    @property
    def solution(self) -> dict[str, Any]:
        """Values by variable, nested by their indices as text."""
        return self.model.solution(self.values)

    def to_dict(self) -> dict[str, Any]:
        return {"objective": self.objective, "count": self.count, "solution": self.solution}


@dataclass(frozen=True)
class Repaired:
    """What repair made of the invalid shots, best first. No other figure of a result includes them."""

    samples: tuple[Sample, ...]
    invalid_shots: int

    @property
    def shots(self) -> int:
        return sum(sample.count for sample in self.samples)

    @property
    def objective(self) -> float | None:
        return self.samples[0].objective if self.samples else None

    @property
    def solution(self) -> dict[str, Any] | None:
        return self.samples[0].solution if self.samples else None

    def to_dict(self) -> dict[str, Any]:
        return {
            "shots": self.shots,
            "unrepaired_shots": self.invalid_shots - self.shots,
            "objective": self.objective,
            "solution": self.solution,
            "samples": [sample.to_dict() for sample in self.samples[:MOST_LISTED_SAMPLES]],
        }


@dataclass(frozen=True)
class Job:
    id: str | None  # IBM's; a simulator gives none
    receipt: str


@dataclass(frozen=True)
class Decomposition:
    subproblems: int  # circuits run
    max_size: int
    valid_share: float  # of all their shots
    random_objective: float | None  # the mean of some random valid answers
    baseline: str | None
    stopped_by: str | None
    reason: str | None = None  # why `auto` did not leave it at one circuit; None where decomposition was asked for
    shots: int = 0  # of each small model
    start_objective: float | None = None  # of the user's start, or of one circuit's best sample
    after_circuit: bool = False  # whether it went on from one circuit, whose figures the result keeps
    unit: str = "pieces"  # what `max_size` counts: "pieces" of a route, "stops" or "moves"
    has_first_plan: bool = False  # whether it began at a plan built by a fixed rule, with no sample
    first_plan_objective: float | None = None  # None too where that plan broke a rule
    jobs: int | None = None  # on a device or a fake, failed ones and those before a resume included
    qpu_seconds: float | None = None  # of those jobs; estimated on a fake

    def to_dict(self) -> dict[str, Any]:
        left_out = ("jobs", "qpu_seconds") if self.jobs is None else ()
        return {name: value for name, value in vars(self).items() if name not in left_out}


@dataclass(frozen=True, repr=False)
class ResultData:
    """The feasible samples of a run, best first, and what is known of the run."""

    model: Model | None  # None where it was proved infeasible
    samples: tuple[Sample, ...]  # every distinct feasible answer, best first
    shots: int  # of the circuit, or of each small model
    backend: str | None = None  # the name of what sampled
    seed: int | None = None  # of the run
    qubits: int | None = None  # of the logical circuit
    angles: Angles | None = None  # as the circuit ran with them
    exact: Exact | None = None  # the noise-free truth, where the model is small enough to simulate
    decomposition: Decomposition | None = None  # where the model was solved in parts
    proof: str | None = None  # why no feasible answer exists
    repaired: Repaired | None = None  # what `repair` made of the invalid shots
    job: Job | None = None  # its `id` and its `receipt`, where one was written
    warnings: tuple[str, ...] = ()  # about the model, its data and the options
    # The objectives of random valid answers, for pictures.
    guesses: Guesses | None = field(default=None, compare=False)
    counts: dict[str, int] | None = field(default=None, compare=False)  # of one circuit, invalid shots too; bit 0 last
    guessing: Guessing | None = None  # the best and the mean of as many random valid answers as there were shots
    why_no_guessing: str | None = None  # where valid answers could not be drawn
    angles_for: dict[str, Any] | None = field(default=None, compare=False)  # what `angles=FILE` needs to rescale them
    bond_limit: int | None = None  # of the backend `aer_mps`
    estimate: Estimate | None = None  # its `method`, `mean_objective` and `exact`, where angles were trained on one
    rounds: Rounds | None = None  # with `start` or `rounds`: its `history`, `start_objective` and `tilt`
    broken_rules: tuple[str, ...] = ()  # by the best attempt, where no sample was feasible
    usage: Usage | None = None  # on a device or a fake: `jobs`, `qpu_seconds`, `failed_jobs` and `estimated`
    controls: Controls | None = None  # with `controls`: what the `uniform` and the `uncoupled` run reached
    run: Run | None = None  # what was decided before the run began, and why

    @property
    def status(self) -> str:
        """One of `feasible`, `no_feasible_sample`, `infeasible` (proved) and `submitted` (the job is in a queue)."""
        if self.job and not self.shots:
            return "submitted"
        return "feasible" if self.samples else "infeasible" if self.proof else "no_feasible_sample"

    @property
    def objective(self) -> float | None:
        """Of the best feasible sample, or None if there is none."""
        return self.samples[0].objective if self.samples else None

    @property
    def solution(self) -> dict[str, Any] | None:
        """The best feasible sample as JSON holds it: values by variable, nested by their indices as text."""
        return self.samples[0].solution if self.samples else None

    @property
    def values(self) -> dict[str, Any] | None:
        """As `solution`, but with the model's own indices and members: numbers, strings and tuples."""
        return nested_values(self.samples[0].model, self.samples[0].values) if self.samples else None

    @property
    def schedules(self) -> list[dict[str, Any]]:
        """For each route variable of the answer: its `trips` with their `calls`, and what is `skipped` or `unused`."""
        return [each.to_dict() for best in self.samples[:1] for each in schedules(best.model, best.values)]

    @property
    def subproblems(self) -> int | None:
        """How many small models were run, where the model was solved in parts."""
        return self.decomposition.subproblems if self.decomposition else None

    @property
    def feasible_share(self) -> float:
        """The share of all shots that gave a feasible answer."""
        if parts := parts_alone(self):
            return parts.valid_share
        return sum(sample.count for sample in self.samples) / (self.shots or 1)

    @property
    def invalid_shots(self) -> int:
        """How many shots gave no feasible answer."""
        parts = parts_alone(self)
        shots = self.shots * (parts.subproblems if parts else 1)
        return round(shots * (1 - self.feasible_share))

    def share_at(self, objective: float) -> float:
        """The share of all shots that are feasible with this objective."""
        tied = (sample for sample in self.samples if math.isclose(sample.objective, objective, rel_tol=1e-13))
        return sum(sample.count for sample in tied) / (self.shots or 1)

    @property
    def approximation_ratios(self) -> dict[str, float | None] | None:
        """1 at the optimum and 0 at the worst: first of all bit strings, then of the feasible answers alone."""
        exact = self.exact
        if not (self.model and exact and exact.optimum is not None and exact.worst_feasible is not None):
            return None
        optimum, sign = exact.optimum, self.model.sign

        def ratio(value: float | None, worst: float, best: float = optimum) -> float | None:
            if value is None or max(abs(value), abs(worst), abs(best)) >= sys.float_info.max:
                return None
            return 1.0 if math.isclose(best, worst, rel_tol=1e-13) else (value - worst) / (best - worst)

        least = exact.least_energy  # shrunk energies cannot be set against an objective as written
        best = next((sample.objective for sample in self.samples if sample.count), None)
        return {
            "expected": ratio(exact.energy, exact.worst_energy, sign * optimum if least is None else least),
            "best_sample": ratio(best, sign * exact.worst_energy) if least is None else None,
            "expected_feasible": ratio(exact.mean_feasible, exact.worst_feasible),
            "best_sample_feasible": ratio(best, exact.worst_feasible),
        }

    def to_dict(self) -> dict[str, Any]:
        """The JSON of `qdsl solve`."""
        training = self.angles and self.angles.training
        return {
            "status": self.status,
            "objective": self.objective,
            "solution": self.solution,
            **({"schedules": routes} if (routes := self.schedules) else {}),
            **({"reason": self.proof} if self.proof else {}),
            **({"broken_rules": list(self.broken_rules)} if self.status == "no_feasible_sample" else {}),
            **({"run": self.run.to_dict()} if self.run else {}),
            "backend": self.backend,
            **({"bond_limit": self.bond_limit} if self.bond_limit else {}),
            "seed": self.seed,
            "shots": self.shots,
            "qubits": self.qubits,
            "feasible_share": self.feasible_share,
            "invalid_shots": self.invalid_shots,
            "angles": self.angles and self.angles.to_dict(),
            "angles_for": self.angles_for,
            "samples": [sample.to_dict() for sample in self.samples[:MOST_LISTED_SAMPLES]],
            "exact": self.exact and self.exact.to_dict(),
            "guessing": self.guessing and self.guessing.to_dict(),
            "guessing_note": self.guessing.note if self.guessing else self.why_no_guessing,
            **({"controls": self.controls.to_dict()} if self.controls else {}),
            "estimate": self.estimate and self.estimate.to_dict(),
            **(
                {"subproblems": self.subproblems, "decomposition": self.decomposition.to_dict()}
                if self.decomposition
                else {}
            ),
            **({"rounds": self.rounds.to_dict()} if self.rounds else {}),
            "approximation_ratios": self.approximation_ratios,
            "training": training and training.to_dict(),
            **({"repaired": self.repaired.to_dict()} if self.repaired else {}),
            **({"job": asdict(self.job)} if self.job else {}),
            **({"usage": asdict(self.usage)} if self.usage else {}),
            "warnings": list(self.warnings),
        }


def parts_alone(result_data: ResultData) -> Decomposition | None:
    """The decomposition, unless one circuit ran before it: the shots and their figures are then that circuit's."""
    parts = result_data.decomposition
    return None if parts is None or parts.after_circuit else parts


def of_one_circuit(result_data: ResultData) -> ResultData:
    """Without what was found by going on from the circuit."""
    if not (result_data.decomposition and result_data.decomposition.after_circuit):
        return result_data
    return replace(result_data, samples=tuple(each for each in result_data.samples if each.count), decomposition=None)
