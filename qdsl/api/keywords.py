"""The options as keyword arguments, typed so that editors complete them and type checkers check them.

They are checked again when the code runs, in `qdsl.options`. None leaves an option at its default.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from qdsl._support.files import StrPath
from qdsl._support.progress import Step
from qdsl.api.result import Result
from qdsl.compiler.ir.angles import Angles
from qdsl.options.choices import Loss, Mixer, Optimizer, Strategy, TrainOn

if TYPE_CHECKING:
    from qiskit.providers import BackendV2


class _CommonOptions(TypedDict, total=False):
    reduce: bool | None  # False keeps the variables as written
    penalty_weight: float | None  # pins the cost to objective + weight * violation
    ansatz: Literal["qaoa", "multi-angle"] | None  # one angle for the whole cost, or one for each term
    angles: (
        Angles | Mapping[str, Iterable[float]] | StrPath | None
    )  # fixed angles, their dict, or an earlier run's file
    gamma: Iterable[float] | float | str | None  # fixed cost angles, one a layer
    beta: Iterable[float] | float | str | None  # fixed mixer angles
    mu: Iterable[float] | float | str | None  # fixed violation angles
    loss: Loss | None  # what training minimises
    optimizer: Optimizer | None  # how training searches
    train_on: TrainOn | None  # the exact state, an estimate that holds no large state, or the backend's samples
    qpu_budget: float | None  # the most QPU seconds that the run may use, on a device or a fake
    seed: int | None  # seeds everything random; 0 by default
    limits: Mapping[str, int] | None  # raises limits, by name
    callback: Callable[[Step], object] | None  # called with each `Step`


class _WorkOptions(TypedDict, total=False):
    checkpoint: StrPath | None  # where to save progress, and resume from
    workers: int | None  # local processes; one for each core by default
    scheduler: str | None  # the address of a Dask cluster


class CompileOptions(_CommonOptions, total=False):
    """The keywords of `compile`."""

    backend: "str | BackendV2 | None"  # a name such as "aer" or "fake_fez", or any Qiskit backend
    strategy: Strategy | None  # how constraints are enforced
    mixer: Mixer | None  # how the state is mixed
    depth: int | None  # layers
    shots: int | None  # samples to take
    train_shots: int | None  # train on this many samples a step, not on exact values
    time_limit: float | None  # seconds after which the run ends, with the best answer so far
    receipt: StrPath | None  # where to write the job's receipt; those of training are named after it
    start: StrPath | Mapping[Any, Any] | Sequence[Any] | Result | None  # a solution to lean toward, or its file


class SolveOptions(CompileOptions, _WorkOptions, total=False):
    """The keywords of `solve`."""

    rounds: int | None  # warm-started runs of the circuit, each from the best sample so far
    repair: bool | None  # also map invalid samples to near valid answers, reported apart
    bond_limit: int | None  # of the backend "aer_mps"; 32 by default
    wait: bool | None  # False submits the job and returns
    decoupling: Literal["XpXm", "XX", "XY4", "off"] | None  # pulses for idle qubits on IBM's devices
    twirling: Literal["off", "gates", "measure", "all"] | None  # what IBM's devices twirl
    decompose: Literal["auto", "on", "off"] | None  # whether to solve the model as many small ones
    max_size: int | None  # the most moves, or stops or pieces of a route, in one small model
    refine: int | None  # small models of refinement for each stop or variable
    baseline: Literal["annealing", "ants", "uniform", "uncoupled"] | None  # solve without circuits, for comparison
    controls: bool | None  # also run with no layers, and with nothing entangled, and report both


class StudyOptions(_CommonOptions, _WorkOptions, total=False):
    """The keywords of `study`. `depth`, `shots`, `strategy` and `mixer` each take one value or several."""

    depth: int | Iterable[int] | str | None  # 1 to 4 by default
    shots: int | Iterable[int] | str | None  # 10, 100 and 1000 by default
    strategy: Strategy | Iterable[str] | None  # "auto" by default
    mixer: Mixer | Iterable[str] | None  # "auto" by default
    seeds: int | None  # runs of each row, with seeds from `seed` up; 3 by default
    train_shots: int | Literal["shots"] | None  # train on samples; "shots" follows each row's shots
    backend: str | None  # what samples: "subspace" by default, "aer", or a noisy fake
    device: str | None  # the fake or IBM device for which to estimate the QPU time
