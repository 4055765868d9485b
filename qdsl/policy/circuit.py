"""Which circuit a model gets: its plan, its depth, and any angles that are given."""

from dataclasses import replace
from functools import partial

from qdsl._support import limits, progress
from qdsl._support.errors import QdslError
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.warm_start import warm_started
from qdsl.compiler.plan.warm import WarmPlan, make_warm_plan
from qdsl.formats.starts.reading import read_start
from qdsl.model.model import Model
from qdsl.options.bundle import Options, names
from qdsl.options.stages import DEFAULT_DEPTH, PlanOptions, TrainingOptions
from qdsl.policy.bare_angles import design_for_bare_angles
from qdsl.policy.design import trained_design
from qdsl.policy.modes import AutoModes
from qdsl.policy.named_angles import Planner, check_fit, reuse
from qdsl.policy.plans import plain_plan
from qdsl.results.angles_file import given_angles
from qdsl.running.backends.choice import resolve
from qdsl.running.budget import Metered, check_budget
from qdsl.running.compilation import Compilation, Design, metered
from qdsl.running.warm import WarmCompilation, check_warm_training


def compilation_for(model: Model, options: Options) -> Compilation:
    """What a user's options mean, with a warning for each that this circuit has no use for."""
    if options.warm.is_asked:
        _check_warm(options)
    if isinstance(options["backend"], str) and options["backend"].lower() == "ibm":
        width = compiled(model, options.replaced(backend=None)).circuit_ir.width
        options = options.replaced(backend=resolve("ibm", width).device)
    compilation = compiled(model, options)
    plan = compilation.ansatz.plan
    check_budget(options, compilation.backend)
    if compilation.given_angles:
        unused = names(TrainingOptions) + ["time_limit"] * (not options.warm.rounds)
        options.warn_unused(unused, "the angles are given, so nothing is trained")
    if not plan.violation:
        options.warn_unused(["mu"], "no constraint has a penalty under an angle of its own")
    if options.plan.mixer == "guarded" and "guarded" not in map(str, plan.mixers) and not options.warm.is_asked:
        options.warn_unused(["mixer"], "no register of this plan has guarded moves", "--strategy feasible makes them")
    if options.plan.mixer == "xy" and plan.feasible_registers and "xy" not in map(str, plan.mixers):
        options.warn_unused(
            ["mixer"], "a register that keeps a diagram's rules has no xy mixer", "use guarded or grover"
        )
    if not plan.pinned:
        options.warn_unused(["penalty_weight"], "the mixer and presolve keep every constraint of the circuit")
    return compilation


def compiled(model: Model, options: Options) -> Compilation:
    """The same, with no warning of unused options."""
    backend = metered(options)
    with limits.raised(options.limits):
        progress.report("Planning")
        if options.warm.is_asked:
            return _warm(model, options, backend)
        design, options = _design(partial(plain_plan, model), options, backend)
    return Compilation(model, options, design, backend, AutoModes())


def _design(planner: Planner, options: Options, backend: Metered) -> tuple[Design, Options]:
    """With the options that planned it, which angles may bring along."""
    layers = options.layers
    given, made_for = given_angles(layers)
    if given and made_for and (reused := reuse(given, made_for, planner, options)):
        ansatz, given, planning = reused
        check_fit(given, ansatz, layers.angles, is_described=True)
        return Design(ansatz, given, is_adapted=made_for.adapted), replace(options, plan=planning)
    plain = Ansatz(planner(options.plan), layers.depth or DEFAULT_DEPTH, layers.ansatz == "multi-angle")
    plain = replace(plain, depth=plain.depth_of(given)) if given and not layers.depth else plain
    limits.check("layers", plain.depth, "the circuit has {} layers")
    if options.warm.is_asked:  # on a device, noise makes rounds a better buy than layers
        is_shallow = backend.device is not None and not (layers.depth or given)
        design = Design(replace(plain, depth=1) if is_shallow else plain, given)
    elif given:
        design = design_for_bare_angles(given, plain, options, backend.device)
    else:
        design = trained_design(plain, options, backend.device)
    if given and layers.angles:
        check_fit(given, design.ansatz, layers.angles, is_described=made_for is not None)
    return design, options


def _warm(model: Model, options: Options, backend: Metered) -> WarmCompilation:
    start = None if options.warm.start is None else read_start(model, options.warm.start)
    planned: list[WarmPlan] = []

    def planner(planning: PlanOptions) -> Plan:
        planned.append(make_warm_plan(model, planning, start))
        return planned[-1].plan

    design, options = _design(planner, options, backend)
    if start is not None:
        design = replace(design, ansatz=warm_started(design.ansatz, planned[-1].centre(start)))
    return WarmCompilation(model, options, design, backend, AutoModes(), planned[-1], start)


def _check_warm(options: Options) -> None:
    if options.layers.ansatz == "multi-angle":
        raise QdslError("a warm start has one angle for the whole cost", "leave out --ansatz multi-angle")
    if options.plan.mixer != "grover":
        options.warn_unused(["mixer"], "with a warm start, each register's mixer turns about its tilted state")
    check_warm_training(options)
