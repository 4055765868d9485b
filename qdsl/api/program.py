"""A compiled model, as users hold it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from qdsl._support import stored
from qdsl._support.errors import QdslError
from qdsl._support.files import StrPath, write_files
from qdsl._support.progress import Callback
from qdsl._support.warning import collecting, warn
from qdsl.api.keywords import CompileOptions, Loss, Optimizer, TrainOn
from qdsl.api.result import Result, as_result
from qdsl.compiler.ir.angles import Angles
from qdsl.compiler.ir.exact import Exact
from qdsl.compiler.ir.labels import qubit_labels
from qdsl.formats.sampler_result import bit_array, is_encoded
from qdsl.model.model import Model
from qdsl.options.bundle import Options, names
from qdsl.options.checks import truth_value
from qdsl.options.stages import SuppressionOptions, TrainingOptions, WorkOptions
from qdsl.output.paths import QUBO_SUFFIX, check_circuit_path
from qdsl.output.plan_text import describe_plan
from qdsl.policy.alternatives import explanation_of
from qdsl.policy.bare_angles import BareAngleCircuits
from qdsl.policy.circuit import compilation_for
from qdsl.policy.formulation import formulated
from qdsl.results.decoder_file import decoder_path, dump_decoder
from qdsl.results.explanation import Explanation
from qdsl.results.restoring import restored
from qdsl.running.backends.choice import is_ibm
from qdsl.running.compilation import Compilation
from qdsl.running.controls import control_facts

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import SparsePauliOp

_UNTRAINED = vars(TrainingOptions()) | {"time_limit": None, "qpu_budget": None}


def compile(model: Model, **options: Unpack[CompileOptions]) -> "Program":
    """Plan a model. The options are those of the command line, such as `depth=2, backend="fake_fez"`."""
    chosen = Options().updated(**options)
    return Program(checked_model(model), chosen)


def checked_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise QdslError(f"expected a model, not a {type(model).__name__}", "make one with qdsl.load or qdsl.parse")
    return model


def _identity(circuit: Mapping[str, Any]) -> tuple[Any, ...]:
    return circuit["fingerprint"], circuit["depth"], circuit["ansatz"], circuit["warm"]


@dataclass(frozen=True, repr=False)
class ShownPlan(Explanation):
    """An explanation that prints as `qdsl explain` does, and shows as tables in a notebook."""

    def __repr__(self) -> str:
        return describe_plan(self)

    def _repr_html_(self) -> str:
        from qdsl.output.pictures import markup, sections

        return markup.fragment(sections.plan(self))


class Program:
    """Made by `qdsl.compile`. Circuits and the simulator are built on first use."""

    def __init__(self, model: Model, options: Options) -> None:
        self.model, self._options = model, options.replaced(rounds=None)
        self._others: dict[str, Compilation] = {}
        running = ["wait", "repair", "rounds", "max_size", "refine", "baseline", "controls"]
        running += ["bond_limit"] * (options.training.train_on != "backend")
        running += [name for name in names(SuppressionOptions, WorkOptions) if name != "time_limit"]
        running += ["decompose"] * (options["decompose"] == "on")
        with collecting() as self._warnings:
            options.warn_unused(running, "compiling runs nothing, and makes one circuit", "give it to `solve`")
            self._compilation = self._bound = compilation_for(*formulated(model, self._options))
            self._bare = BareAngleCircuits(self._compilation)
            if not (options.training.train_on == "backend" and self._compilation.backend.is_hardware):
                options.warn_unused(["receipt"], "compiling sends no job to hardware", "give it to `solve`")
            if self._compilation.backend.device is None:
                because = "without a device there is no QPU time to estimate"
                options.warn_unused(["shots"], because, "give it to `solve`")

    @cached_property
    def plan(self) -> ShownPlan:
        """What `explain` prints."""
        facts: dict[str, Any] = {"warnings": (*self.model.warnings, *self._warnings)}
        return ShownPlan(**vars(explanation_of(self._compilation)) | facts)

    @property
    def logical_circuit(self) -> "QuantumCircuit":
        """Parameterised and measured, not transpiled."""
        return self._compilation.logical_circuit

    @property
    def circuit(self) -> "QuantumCircuit":
        """Transpiled for the backend. Its angles are parameters, unless they were given."""
        return self._compilation.circuit

    @property
    def qubit_labels(self) -> list[str]:
        """A name for each qubit of `logical_circuit`, such as `x[3]`, `k bit 0`, `slack 1` or `scratch 0`."""
        return qubit_labels(self._compilation.ansatz.plan, self._compilation.circuit_ir.width)

    @property
    def angles_for(self) -> dict[str, Any]:
        """What angles of this circuit need to carry over to another instance, as JSON holds it."""
        return self._compilation.angles_for

    @property
    def hamiltonian(self) -> "SparsePauliOp | None":
        """An operator on the measured qubits whose ground state is an optimal answer.

        None for a plan with routes or oracles, whose costs depend on scratch qubits, and where a diagram keeps a rule
        whose penalty would need slack.
        """
        return self._compilation.hamiltonian

    def train(
        self,
        seed: int | None = None,
        *,
        train_on: TrainOn | None = None,
        loss: Loss | None = None,
        optimizer: Optimizer | None = None,
        train_shots: int | None = None,
        time_limit: float | None = None,
        callback: Callback | None = None,
    ) -> Angles:
        """Search for good angles. Angles given to `compile` are returned as they are.

        On Ctrl-C, the `KeyboardInterrupt` holds the best so far as its `angles`.
        """
        asked: dict[str, Any] = {"train_on": train_on, "loss": loss, "optimizer": optimizer}
        asked |= {"train_shots": train_shots, "time_limit": time_limit}
        options = self._compilation.options.updated(seed=seed, callback=callback, **asked)
        if self._compilation.given_angles:
            because = "the angles are given, so nothing is trained"
            Options().updated(**asked).warn_unused(asked, because)
        angles = self._compilation.train(options)
        if "simulator" in vars(self._compilation):  # the warning is not worth a state that training did without
            self._compilation.warn_if_losing(angles)
        return angles

    def evaluate(self, angles: Angles) -> Exact:
        """The energy and the chances of a feasible and an optimal answer, without noise, on the angles' own circuit."""
        return self._circuit_of(angles).evaluate(angles)

    def bind(self, angles: Angles) -> "QuantumCircuit":
        """The transpiled circuit with these angles, ready for any Sampler.

        Angles that were trained for another circuit of the model get that one, and `decode` then reads its counts.
        """
        self._bound = self._circuit_of(angles)
        if self._bound.ansatz.plan.registers != self._compilation.ansatz.plan.registers:
            cause = "these angles belong to another circuit than this program's, so that one is bound"
            warn(cause, "`decode` reads its counts until the next `bind`; compile with `angles=` to keep the two apart")
        return self._bound.bind(angles)

    def _circuit_of(self, angles: Angles | None) -> Compilation:
        own = self._compilation
        if not isinstance(angles, Angles):
            return own
        if angles.circuit is None:
            return self._bare.circuit(angles)
        if _identity(angles.circuit) == _identity(own.angles_for):
            return own
        options = self._options.without_angles().updated(angles=angles)
        other = self._other(repr(angles.circuit), options)
        return own if _identity(other.angles_for) == _identity(own.angles_for) else other

    def _other(self, key: str, options: Options) -> Compilation:
        if key not in self._others:
            self._others[key] = compilation_for(*formulated(self.model, options.replaced(**_UNTRAINED)))
        return self._others[key]

    def decode(self, counts: Any, *, repair: bool = False, bit_order: str = "qiskit") -> Result:
        """Judge a counts dict or a Sampler's result. `repair` also reports near valid answers to the invalid ones.

        `bit_order="reversed"` is for counts in which bit 0 comes first.
        """
        counts = bit_array(counts) if is_encoded(counts) else counts
        repair, qubits = truth_value("repair", repair), self._bound.circuit_ir.width
        return restored(as_result(self._bound.decoder.decode_foreign(counts, repair, bit_order, qubits=qubits)))

    def save(self, path: StrPath, angles: Angles | None = None) -> Path:
        """Write the circuit (.qpy or .qasm) or the QUBO (.lp), and its decoder file, whose path is returned."""
        from qdsl.compiler.circuits.files import serialise

        path, compilation = check_circuit_path(path), self._circuit_of(angles)
        if path.suffix.lower() == QUBO_SUFFIX:
            from qdsl.output.qubo_file import save_qubo

            if angles:
                raise QdslError("a QUBO has no angles", "leave them out, or write a circuit (.qpy or .qasm)")
            return save_qubo(self.model, path, compilation.options).decoder
        angles = angles or compilation.given_angles
        circuit = self.circuit if angles is None else compilation.bind(angles)
        facts = compilation.facts(angles)
        if facts["exact"]:
            compilation.warn_if_losing(angles, facts["exact"])
        facts |= control_facts(compilation, angles)
        decoder = stored.dumps("decoder", dump_decoder(compilation.decoder, facts))
        write_files({path: serialise(circuit, path), decoder_path(path): decoder})
        return decoder_path(path)

    def __getstate__(self) -> dict[str, Any]:
        """An IBM device or session holds the account's token, so it travels by name."""
        backend = self._options.sampling.backend
        name = self._compilation.backend.name if is_ibm(backend) else backend
        return vars(self) | {"_options": self._options.replaced(backend=name, callback=None)}

    def __repr__(self) -> str:
        return f"<Program for {self.model.name}: {self._compilation.ansatz.depth} layers>"
