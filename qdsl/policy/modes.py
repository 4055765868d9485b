"""Where a circuit's angles come from, and what samples it."""

from qdsl._support import limits
from qdsl.compiler.ir.plan import Plan
from qdsl.options.bundle import Options
from qdsl.options.stages import TrainingOptions
from qdsl.policy import thresholds
from qdsl.policy.run_plan import Choice
from qdsl.running.backends.choice import device_of
from qdsl.running.compilation import Compilation
from qdsl.simulate import memory
from qdsl.train.trainer import Trainer

_ASKED = "it was asked for"


def trainer(plan: Plan, options: TrainingOptions, has_angles: bool = False) -> Choice:
    """`auto` is never the backend, whose time may cost money."""
    if has_angles:
        return Choice("given", "the angles are given, so nothing is trained")
    if options.train_on != "auto":
        return Choice(options.train_on, _ASKED)
    states = f"{limits.describe(plan.states)} states"
    if plan.states > limits.current()["states"]:
        return Choice("estimate", f"{states} are over the `states` limit")
    if not plan.is_counted:
        return Choice("estimate", "the valid states are too many to list")
    if plan.feasible_registers and memory.fits(plan):
        return Choice(
            "state", f"it holds only the {states} that are valid, and no smaller model stands in for a diagram"
        )
    is_quick = _is_quick(plan)
    if not is_quick and Trainer.of(options).uses_gradients:
        return Choice("estimate", f"training on all {states} would be slow")
    if not memory.fits(plan):
        return Choice("estimate", f"{states} do not fit this machine's free memory")
    why = f"{states} are quick to simulate" if is_quick else "the optimizer or the training shots need the whole state"
    return Choice("state", why)


def _is_quick(plan: Plan) -> bool:
    most = thresholds.MOST_QUICK_WARM_STATES if plan.is_warm_started else thresholds.MOST_QUICK_STATES
    exchanged = (each.size for each, mixer in zip(plan.registers, plan.mixers, strict=True) if not mixer.is_reflection)
    return plan.states <= most and max(exchanged, default=0) <= thresholds.MOST_QUICK_EXCHANGED_STATES


def sampler(circuit: Compilation) -> Choice:
    if circuit.backend.name != "auto":
        return Choice(circuit.backend.name, _ASKED)
    if circuit.ansatz.plan.width <= thresholds.MOST_AER_QUBITS:
        circuit_ir = circuit.circuit_ir
        if 2**circuit_ir.width * circuit_ir.size <= thresholds.MOST_AER_WORK:
            return Choice("aer", f"it runs the {circuit_ir.width} qubits in seconds")
    return Choice("subspace", "Aer would take long, and this holds only the reachable states")


def search_sampler(options: Options) -> Choice:
    if baseline := options.decomposition.baseline:
        return Choice(baseline, "a baseline runs no circuit")
    asked = options.sampling.backend or "auto"
    name = asked.lower() if isinstance(asked, str) else getattr(device_of(asked), "name", "")
    if name == "auto":
        return Choice("subspace", "it samples the small models without building their circuits")
    return Choice(name, _ASKED)


class AutoModes:
    """The `Modes` of a compilation."""

    def trainer(self, plan: Plan, options: TrainingOptions) -> str:
        return trainer(plan, options).name

    def sampler(self, circuit: Compilation) -> str:
        return sampler(circuit).name
