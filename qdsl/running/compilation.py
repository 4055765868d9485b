"""A model's plan, and all that is made from it."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, cast

from qdsl._support import limits, progress
from qdsl._support.warning import warn
from qdsl.compiler.circuits.circuit_ir import CircuitIR
from qdsl.compiler.circuits.layers import build_circuit_ir
from qdsl.compiler.ir.angles import Angles, Training
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.exact import Exact
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.plan.planner import make_plan
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.options.stages import (
    DEFAULT_DEPTH,
    DEFAULT_SHOTS,
    DEFAULT_TRAIN_SHOTS,
    MOST_ESTIMATE_STATES,
    TrainingOptions,
)
from qdsl.results.angles_file import given_angles
from qdsl.results.angles_for import describe_circuit
from qdsl.results.decoder import Decoder
from qdsl.results.explanation import Alternative, Explanation, explain, on_device
from qdsl.results.losing import warn_of_losing
from qdsl.running.backend_training import train_on_backend
from qdsl.running.backends.choice import resolve
from qdsl.running.budget import Metered
from qdsl.running.forecast import planned_prices
from qdsl.running.sampling import check_runnable, check_state_fits
from qdsl.simulate import memory
from qdsl.simulate.simulator import Simulator
from qdsl.train import stopping
from qdsl.train.on_state import train_on_state

if TYPE_CHECKING:
    import numpy as np
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import SparsePauliOp

_Method = TypeVar("_Method", bound=Callable[..., Any])
_TINY_ANGLE = 1e-12


def _within_limits(method: _Method) -> _Method:
    """Parts are built on first use, long after `compile` has returned, and its limits still apply."""

    @wraps(method)
    def limited(self: "Compilation", *args: Any, **kwargs: Any) -> Any:
        with limits.raised(self.options.limits):
            return method(self, *args, **kwargs)

    return cast(_Method, limited)


@dataclass(frozen=True)
class Design:
    """The circuit that was chosen."""

    ansatz: Ansatz
    given_angles: Angles | None = None
    trials: tuple[Any, ...] = ()  # the plans that were weighed for a device
    is_adapted: bool = False  # whether the plan was chosen for one


class Modes(Protocol):
    """The choices that are asked for again: by each round's circuit, and by each `Program.train`."""

    def trainer(self, plan: Plan, options: TrainingOptions) -> str: ...

    def sampler(self, circuit: "Compilation") -> str: ...


def metered(options: Options) -> Metered:
    backend = resolve(options.sampling.backend, 0, options.suppression, options.sampling.bond_limit)
    return Metered(backend, options.sampling.qpu_budget)


def _as_written(model: Model, options: Options) -> Design:
    given = given_angles(options.layers)[0]
    depth = len(given.gamma) if given else options.layers.depth or DEFAULT_DEPTH
    return Design(Ansatz(make_plan(model, options.plan), depth), given)


class Compilation:
    """Circuits and the simulator are made on first use. It chooses nothing: `qdsl.policy.circuit` does."""

    def __init__(
        self,
        model: Model,
        options: Options,
        design: Design | None = None,
        backend: Metered | None = None,
        modes: Modes | None = None,
    ) -> None:
        """A search's small models need no more than the options: they take the planner's plan as it is."""
        design = design or _as_written(model, options)
        self.model, self.options, self.backend, self.modes = model, options, backend or metered(options), modes
        self.ansatz, self.trials, self._is_adapted = design.ansatz, design.trials, design.is_adapted
        given = design.given_angles
        self.given_angles: Angles | None = given and self.ansatz.to_angles(self.ansatz.to_matrix(given))

    @property
    def sampler(self) -> str:
        """The name of what samples, with `auto` resolved."""
        return self.modes.sampler(self) if self.modes else self.backend.name

    def trainer(self, plan: Plan, options: TrainingOptions) -> str:
        return self.modes.trainer(plan, options) if self.modes else "state"

    @property
    def shots(self) -> int:
        return self.options.sampling.shots or DEFAULT_SHOTS

    @cached_property
    @_within_limits
    def circuit_ir(self) -> CircuitIR:
        progress.report("Building the circuit")
        return build_circuit_ir(self.ansatz)

    @cached_property
    def parameters(self) -> "np.ndarray":
        from qdsl.compiler.circuits.emit import parameter_matrix

        return parameter_matrix(self.ansatz)

    @cached_property
    def logical_circuit(self) -> "QuantumCircuit":
        from qdsl.compiler.circuits.emit import emit

        return emit(self.circuit_ir, self.parameters)

    @cached_property
    @_within_limits
    def transpiled(self) -> "QuantumCircuit":
        from qdsl.compiler.circuits.transpiling import transpile_ansatz

        progress.report("Transpiling")
        return transpile_ansatz(self.ansatz, self.parameters, self.backend.device, self.options.seed)

    @cached_property
    def circuit(self) -> "QuantumCircuit":
        """Transpiled, and bound if the angles were given."""
        from qdsl.compiler.circuits.transpiling import has_tiny_costs, lower_rzz

        if self.given_angles:
            return self.bind(self.given_angles)
        if has_tiny_costs(self.ansatz):
            cause = "the costs are so small that the circuit with open angles loses terms, which Qiskit takes for 0"
            warn(cause, "give the costs in a smaller unit, or let qdsl bind the angles")
        return lower_rzz(self.transpiled, self.backend.device)

    @property
    def longest_circuit(self) -> "QuantumCircuit":
        """What jobs are priced by: binding angles only lets gates merge."""
        return self.circuit

    @cached_property
    @_within_limits
    def hamiltonian(self) -> "SparsePauliOp | None":
        from qdsl.compiler.circuits.hamiltonian import hamiltonian

        return hamiltonian(self.ansatz.plan)

    @cached_property
    @_within_limits
    def simulator(self) -> Simulator:
        progress.report("Tabulating the reachable states")
        return Simulator(self.ansatz)

    @cached_property
    @_within_limits
    def decoder(self) -> Decoder:
        return Decoder(self.model, self.ansatz.plan.readout, self.ansatz.plan.measured)

    @cached_property
    @_within_limits
    def angles_for(self) -> dict[str, Any]:
        return asdict(describe_circuit(self.ansatz, self.options.plan, self._is_adapted))

    def explained(self, ways: Mapping[str, list[Alternative]]) -> Explanation:
        from qdsl.compiler.circuits.transpiling import two_qubit_size

        device, size = self.backend.device, two_qubit_size(self.circuit)
        target = "all-to-all" if device is None else self.backend.name
        explanation = explain(self.ansatz.plan, self.ansatz.depth, self.circuit_ir.width, size, target, ways)
        if self.ansatz.is_deepened:
            explanation = replace(explanation, depth_reason="valid states are rare")
        if device is None:
            return explanation
        prices = planned_prices(self, self.options)
        explanation = replace(explanation, shots=self.shots, jobs=len(prices), qpu_seconds=sum(prices) or None)
        return on_device(explanation, self.circuit, device, self.trials)

    @_within_limits
    def train(self, options: Options | None = None) -> Angles:
        """Given angles are returned as they are. `options` replace the compilation's own."""
        if self.given_angles:
            return replace(self.given_angles, circuit=self.angles_for)
        options = options or self.options
        limits.check("shots", options.training.train_shots or 0, "{} training shots were asked for")
        source = self.trainer(self.ansatz.plan, options.training)
        self._check_trainable(source, options)
        with progress.following(options.callback, "training"), stopping.watching(options.work.time_limit) as watch:
            angles = self._trained_here(source, options, watch)
            if source == "backend":
                angles = train_on_backend(self, angles, options)
        training = angles.training or Training(())
        training = replace(training, stopped_by=watch.stopped_by, train_on=options.training.train_on)
        angles = replace(angles, training=training, circuit=self.angles_for)
        if watch.stopped_by == stopping.INTERRUPT:
            raise stopping.Interrupted(angles, self.angles_for)
        return angles

    def _check_trainable(self, source: str, options: Options) -> None:
        if self.backend.device is not None:
            from qdsl.compiler.circuits.transpiling import check_width

            check_width(self.circuit_ir.width, self.backend.device)
        if source == "state":
            check_state_fits(self.ansatz, "use --train-on estimate")
        elif source == "backend":
            options.warn_unused(["optimizer"], "training on a backend has its own search, in a few jobs")
            check_runnable(self, options.training.train_shots or DEFAULT_TRAIN_SHOTS)

    def _trained_here(self, source: str, options: Options, watch: stopping.Watch) -> Angles:
        """On this machine: the angles, or the start for training on the backend."""
        if source == "state":
            simulator = self.simulator  # Ctrl-C need not wait while there are no angles to keep
            with stopping.deferring_interrupts(watch):
                return train_on_state(simulator, options.training, options.seed)
        from qdsl.train.on_estimate import train_on_estimate

        # Where the backend follows, the options and the callback are about its samples alone.
        training, callback = (options.training, options.callback) if source == "estimate" else (TrainingOptions(), None)
        with stopping.deferring_interrupts(watch), progress.following(callback, "training"):
            return train_on_estimate(self.ansatz, training, options.seed)

    def simulates(self, train_on: str) -> bool:
        """Whether to give exact figures. Who asks for training without the state gets no large one made for them."""
        plan = self.ansatz.plan
        spares_state = train_on in ("estimate", "backend") and plan.states > MOST_ESTIMATE_STATES
        return "simulator" in vars(self) or (not spares_state and memory.fits(plan))

    def evaluate(self, angles: Angles) -> Exact:
        return self.simulator.evaluate(self.ansatz.to_matrix(angles))

    def bind(self, angles: Angles) -> "QuantumCircuit":
        from qdsl.compiler.circuits.transpiling import has_tiny_costs, optimise_bound, transpile_ansatz

        matrix = self.ansatz.to_matrix(angles)
        if has_tiny_costs(self.ansatz):
            bound = transpile_ansatz(self.ansatz, matrix, self.backend.device, self.options.seed)
        else:
            bound = _assigned(self.transpiled, dict(zip(self.parameters.flat, matrix.flat, strict=True)))
        return bound if self.backend.device is None else optimise_bound(bound, self.backend.device)

    @_within_limits
    def facts(self, angles: Angles | None) -> dict[str, Any]:
        """What a result reports about the circuit, whatever the samples."""
        training = (angles and angles.training) or Training(())
        exact = self.evaluate(angles) if angles and self.simulates(training.train_on) else None
        facts = {"qubits": self.circuit_ir.width, "seed": self.options.seed, "angles": angles, "exact": exact}
        known = {"angles_for": angles and self.angles_for, "estimate": training.estimate}
        return facts | {name: fact for name, fact in known.items() if fact}

    def warn_if_losing(self, angles: Angles | None, exact: Exact | None = None) -> None:
        """Angles that the user gave, or whose training was cut short, are not the planner's doing."""
        training = angles and angles.training
        if not (angles and training and training.losses) or training.stopped_by or self.given_angles:
            return
        warn_of_losing(exact or self.evaluate(angles), self.ansatz, self.options.training, has_noise=bool(self.trials))

    def __getstate__(self) -> dict[str, Any]:
        """A copy leaves out the simulator, which is large and quick to make again."""
        state = {name: part for name, part in vars(self).items() if name != "simulator"}
        # A device may hold a token, and a callback belongs to this process.
        return state | {"options": self.options.replaced(backend=self.backend.name, callback=None)}


def _assigned(circuit: "QuantumCircuit", values: dict[Any, float]) -> "QuantumCircuit":
    """Qiskit takes a value below 2e-16 for 0, however huge its coefficient. So the coefficient is scaled down first."""
    while tiny := [key for key in circuit.parameters if 0 < abs(values[key]) < _TINY_ANGLE]:
        circuit = circuit.assign_parameters({key: key * _TINY_ANGLE for key in tiny})
        values = values | {key: values[key] / _TINY_ANGLE for key in tiny}
    return circuit.assign_parameters({key: values[key] for key in circuit.parameters})
