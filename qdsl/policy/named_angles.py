"""Angles of an earlier run: finding the circuit that they belong to, and carrying them to another instance."""

from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path

from qdsl._support import limits
from qdsl._support.errors import QdslError
from qdsl._support.warning import warn
from qdsl.compiler.ir.angles import Angles
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.scales import cost_scales, mixer_scale
from qdsl.compiler.plan.insertion import in_insertion_code
from qdsl.options.bundle import Options
from qdsl.options.stages import PlanOptions
from qdsl.policy.depth import with_capped_penalties
from qdsl.policy.diagrams import with_diagrams
from qdsl.results.angles_for import AnglesFor, fingerprint, mixer_names

Planner = Callable[[PlanOptions], Plan]


def conflict(made_for: AnglesFor, source: str, options: Options) -> QdslError | None:
    """Why these options cannot run the circuit that the angles were made for. A penalty's weight may change."""
    layers = options.layers
    if layers.ansatz != made_for.ansatz:
        cause = f"{source} are for the ansatz {made_for.ansatz}, not {layers.ansatz}"
        return QdslError(cause, f"give --ansatz {made_for.ansatz}, or train new ones")
    if options.warm.is_asked != made_for.warm:
        cause = f"{source} are for a circuit {'with' if made_for.warm else 'without'} a warm start"
        return QdslError(cause, f"{'give' if made_for.warm else 'leave out'} --start or --rounds, or train new ones")
    if layers.depth not in (None, made_for.depth):
        cause = f"{source} are for a depth of {made_for.depth}, not {layers.depth}"
        return QdslError(cause, "leave out --depth, or train new ones")
    for name in (field.name for field in fields(PlanOptions)):
        before, now = getattr(made_for.options, name), getattr(options.plan, name)
        if now not in (before, getattr(PlanOptions(), name)) and not (name == "penalty_weight" and before):
            cause = f"{source} are for a circuit with {name} = {before}, not {now}"
            return QdslError(cause, "leave that option out, or train new ones")
    return None


def reuse(
    angles: Angles, made_for: AnglesFor, make_plan: Planner, options: Options
) -> tuple[Ansatz, Angles, PlanOptions] | None:
    """The circuit for these angles, the angles in its units, and the options that planned it.

    A file's angles are rescaled for other data. An `Angles` keeps its values, and gives None where the options ask for
    another circuit.
    """
    file = options.layers.angles if isinstance(options.layers.angles, Path) else None
    if error := conflict(made_for, f"the angles in {file}" if file else "the given angles", options):
        if file:
            raise error
        warn(f"{error.cause}, and now run on another", error.repair)
        return None
    limits.check("layers", made_for.depth, "the circuit has {} layers")
    planning = _plan_options(made_for.options, options.plan)
    ansatz = Ansatz(_plan(make_plan(planning), planning, made_for), made_for.depth, made_for.ansatz == "multi-angle")
    if fingerprint(ansatz.plan) == made_for.fingerprint:
        return ansatz, angles, planning
    if not file:
        _check_mixers(made_for, ansatz.plan, "the given angles")
        return ansatz, angles, planning
    if ansatz.multi_angle:
        cause = f"the angles in {file} belong to the terms of another instance, as all multi-angle ones do"
        raise QdslError(cause, "train new ones; only those of --ansatz qaoa carry over")
    return ansatz, _rescaled(angles, made_for, ansatz.plan, str(file)), planning


def check_fit(angles: Angles, ansatz: Ansatz, option: object, is_described: bool) -> None:
    """`option` is what the user gave as `angles`."""
    source = f"the angles in {option}" if isinstance(option, Path) else "the given `angles`"
    try:
        ansatz.to_matrix(angles)
    except QdslError:
        held = ", ".join(f"{len(values):,} {name}" for name, values in angles.to_dict().items())
        name = "multi-angle" if ansatz.multi_angle else "qaoa"
        cause = f"{source} ({held}) do not fit the ansatz {name} at a depth of {ansatz.depth}"
        raise QdslError(cause, "give the --depth and the --ansatz that they were trained with") from None
    if isinstance(option, Path) and not is_described:
        cause = f"{source} come without their scales, so they are used as they are"
        warn(cause, "for other data, save them again with the data that they were trained on")


def _plan_options(earlier: PlanOptions, asked: PlanOptions) -> PlanOptions:
    """What the user left open is as it was."""
    return replace(earlier, **{name: now for name, now in vars(asked).items() if now != getattr(PlanOptions(), name)})


def _plan(first: Plan, options: PlanOptions, made_for: AnglesFor) -> Plan:
    if made_for.strategy == "feasible" != options.strategy and (absorbed := with_diagrams(first, options)):
        return replace(absorbed, strategy="feasible")
    if made_for.capped:
        return with_capped_penalties(first, options)
    if made_for.truncated:
        return in_insertion_code(first) or first
    if not made_for.adapted or fingerprint(first) == made_for.fingerprint:
        return first
    from qdsl.policy.device import device_plans

    def likeness(plan: Plan) -> tuple[bool, ...]:
        is_same = fingerprint(plan) == made_for.fingerprint
        return is_same, mixer_names(plan) == made_for.mixers, plan.strategy == made_for.strategy

    return max([*(plan for _, plan in device_plans(first, options)), first], key=likeness)


def _check_mixers(made_for: AnglesFor, plan: Plan, source: str) -> None:
    if (mixers := mixer_names(plan)) != made_for.mixers:
        cause = f"{source} are for other mixers ({', '.join(made_for.mixers)}) than this instance's"
        warn(f"{cause} ({', '.join(mixers)})", "they may carry over poorly")


def _rescaled(angles: Angles, made_for: AnglesFor, plan: Plan, file: str) -> Angles:
    _check_mixers(made_for, plan, f"the angles in {file}")
    ratios = [before / now for before, now in zip(made_for.cost_scales, cost_scales(plan), strict=False)]
    mu = [angle * ratios[1] for angle in angles.mu] if angles.mu and len(ratios) > 1 else None
    if plan.violation and mu is None:
        warn(f"the angles in {file} have none for this instance's penalties", "mu is gamma times their weight")
    turn = made_for.mixer_scale / mixer_scale(plan)
    return Angles([angle * ratios[0] for angle in angles.gamma], [angle * turn for angle in angles.beta], mu)
