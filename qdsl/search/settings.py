"""The options that decide a decomposition's answer. A checkpoint resumes only under the same ones."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from qdsl._support import limits
from qdsl._support.errors import QdslError
from qdsl.options.bundle import Options
from qdsl.options.stages import DEFAULT_DEPTH
from qdsl.results.result_data import MOVES, STOPS
from qdsl.running.backends.choice import device_of, names_a_device

DEFAULT_SHOTS = 16  # few beside the hundreds of states, so that sampling is no enumeration
STATES_FOR_A_SHOT = 4  # at least, by default, where a subproblem has few
LEAST_REFINE_FOR_MORE_SHOTS = 16
USUAL_JOBS = 60  # on a device, where each one waits in a queue
MOST_SHOTS_IN_A_JOB = 2**18  # of all its subproblems together
UNIFORM, UNCOUPLED = CONTROLS = "uniform", "uncoupled"
CLASSICAL_BASELINES = ("annealing", "ants")
ONE_CIRCUIT_OPTIONS = (
    *("angles", "gamma", "penalty_weight", "strategy", "ansatz", "rounds"),
    *("train_shots", "train_on", "loss", "optimizer", "receipt", "wait", "repair"),
)


@dataclass(frozen=True)
class Effort:
    max_size: int
    refine: int
    shots: int = DEFAULT_SHOTS


@dataclass(frozen=True)
class Sizes:
    """What a neighbourhood makes of `--max-size`, and its defaults for one model."""

    allowed: range
    simulated: Effort
    on_circuits: Effort  # where a subproblem takes a second, or money
    qubits: Callable[[int], int]  # of the largest subproblem
    unit: str = "pieces"  # of a route, which a subproblem orders; or MOVES, or STOPS
    on_device: "Sizes | None" = None  # of the subproblems that share a template
    is_packed: bool = False  # whether these are such sizes
    mixer: str | None = None  # where it is fixed
    has_equal_rounds: bool = False  # whether every round is a job of the same size, whatever the answer so far
    states: Callable[[int], int] | None = None  # of a subproblem, where its default shots follow from them

    def chosen(self, options: Options) -> "Sizes":
        """A control that stands in for a device gets its subproblems. A mixer of the user's needs a route's pieces."""
        keeps_pieces = self.unit == "pieces" and options.plan.mixer != "auto"
        is_classical = options.decomposition.baseline in CLASSICAL_BASELINES
        if self.on_device and names_a_device(options.sampling.backend) and not (keeps_pieces or is_classical):
            return replace(self.on_device, is_packed=True)
        return self

    def within(self, qubits: int | None) -> "Sizes":
        """With a default size that a device of so many qubits holds, if any size is that small."""
        default = self.on_circuits.max_size
        fitting = [size for size in self.allowed if qubits and size <= default and self.qubits(size) <= qubits]
        return replace(self, on_circuits=replace(self.on_circuits, max_size=max(fitting, default=default)))


@dataclass(frozen=True)
class Settings:
    backend: str
    max_size: int
    refine: int  # subproblems for each stop or variable
    shots: int
    depth: int
    mixer: str
    seed: int
    baseline: str | None
    most_rounds: int | None = None  # on a device; the rounds keep their size
    is_packed: bool = False  # whether a round is many bindings of templates, or guesses in their place

    @property
    def is_simulated(self) -> bool:
        """Whether subproblems are sampled with no circuit built."""
        return self.backend == "subspace"

    @property
    def is_classical(self) -> bool:
        """Whether there are no subproblems at all."""
        return self.baseline in CLASSICAL_BASELINES

    def models_in_a_job(self, models: int, fewest: int, parts: int = USUAL_JOBS) -> int:
        """Of so many in the whole run. Jobs grow before they grow in number.

        A job is one step on from the last, and a few stops or variables (`parts`) need no more steps than pairs.
        """
        jobs = max(1, min(USUAL_JOBS, parts * (parts - 1) // 2))
        return max(1, min(max(fewest, -(-models // jobs)), models, MOST_SHOTS_IN_A_JOB // self.shots))

    def rounds_for(self, models: int, in_a_round: int) -> int:
        rounds = -(-models // in_a_round)
        return rounds if self.most_rounds is None else min(rounds, self.most_rounds)


def shots_for(states: int, most: int) -> int:
    """So few that sampling is no enumeration."""
    return min(most, max(1, states // STATES_FOR_A_SHOT))


def with_saved_defaults(options: Options, saved: Mapping[str, Any]) -> Options:
    """What the user left open is as the checkpoint has it, so that it outlives a release that changes a default."""
    left_open = [name for name in ("max_size", "refine", "shots", "depth") if options[name] is None]
    return options.updated(**{name: saved[name] for name in left_open})


def check_baseline(options: Options) -> None:
    baseline = options.decomposition.baseline
    if baseline and options.controls:
        raise QdslError("--controls stands beside circuits, and a baseline runs none", "leave out one of the two")
    if baseline == UNIFORM:
        options.warn_unused(["depth"], "guesses have no layers")
    if baseline not in CLASSICAL_BASELINES:
        return
    if options.work.checkpoint or options.work.scheduler:
        cause = f"the {baseline} baseline runs in one process, and cannot resume"
        raise QdslError(cause, "leave out --checkpoint and --scheduler")
    if options.warm.start is not None:
        raise QdslError(f"the {baseline} baseline makes its own start", "leave out --start")
    unused = ["max_size", "refine", "shots", "depth", "mixer"]
    options.warn_unused(unused, f"the {baseline} baseline has no small models")


def settle(options: Options, backend: str, sizes: Sizes) -> Settings:
    for name in options.chosen(ONE_CIRCUIT_OPTIONS):
        cause = f"the option `{name}` does not apply to a decomposed model: it is for one circuit"
        raise QdslError(cause, "leave it out, or use --decompose off")
    options.warn_unused(["reduce"], "it is for one circuit, and this model is solved as many")
    if sizes.unit == MOVES:
        options.warn_unused(["mixer"], "this model is solved as many small ones, with a plain qubit for each move")
    if sizes.unit == STOPS and options.plan.mixer != "grover":
        options.warn_unused(["mixer"], "this route is solved as many small models, with a Grover mixer for each stop")
    limits.check("layers", options.layers.depth or 0, "each circuit has {} layers")
    if options.decomposition.baseline in CONTROLS and (named := options.sampling.backend) is not None:
        name = named.lower() if isinstance(named, str) else device_of(named).name
        backend = backend if name == "auto" else name  # a control is the same run as on that backend
    effort = sizes.simulated if backend == "subspace" else sizes.on_circuits
    if options.plan.mixer == "guarded" and sizes.unit not in (MOVES, STOPS):
        options.warn_unused(["mixer"], "a route's small models have no rules to guard")
    mixer = "xy" if options.plan.mixer in ("auto", "guarded") or sizes.unit in (MOVES, STOPS) else options.plan.mixer
    max_size = options.decomposition.max_size or effort.max_size
    if max_size not in sizes.allowed:
        repair = f"choose from {sizes.allowed[0]} to {sizes.allowed[-1]}"
        raise QdslError(f"--max-size {max_size} is out of range", repair)
    shots, refine = options.sampling.shots or effort.shots, effort.refine
    if sizes.states:
        shots = options.sampling.shots or shots_for(sizes.states(max_size), shots)
    if sizes.is_packed:
        shots = options.sampling.shots or shots_for(2 ** sizes.qubits(max_size), shots)
        # More shots mean fewer subproblems before they mean a dearer run.
        refine = min(refine, max(LEAST_REFINE_FOR_MORE_SHOTS, refine * effort.shots // shots))
    return Settings(
        backend=backend,
        max_size=max_size,
        refine=refine if options.decomposition.refine is None else options.decomposition.refine,
        shots=shots,
        depth=options.layers.depth or (DEFAULT_DEPTH if backend in ("subspace", "aer") else 1),
        mixer=sizes.mixer or mixer,
        seed=options.seed,
        baseline=options.decomposition.baseline,
        is_packed=sizes.is_packed,
    )
