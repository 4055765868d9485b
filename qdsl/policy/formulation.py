"""Whether a run takes the model as it was written, or a simpler one."""

import os
from pathlib import Path

from qdsl._support import limits
from qdsl._support.errors import LimitError, QdslError
from qdsl._support.files import read_source
from qdsl.compiler.circuits.layers import build_circuit_ir
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.reformulate.passes import for_tour_file, reformulate
from qdsl.compiler.reformulate.reformulated import Reformulated
from qdsl.formats.starts.reading import read_start
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.options.stages import PlanOptions
from qdsl.policy.named_angles import conflict
from qdsl.policy.plans import plain_plan
from qdsl.results.angles_file import given_angles, saved_width


def formulated(model: Model, options: Options) -> tuple[Model, Options]:
    """The model to compile or decompose, and the options with any start in its variables."""
    if not _allows_passes(options.plan):
        return model, options
    with limits.raised(options.limits):
        try:
            simpler = reformulate(model)
        except LimitError:
            return model, options
        if not isinstance(simpler, Reformulated) or not _takes_given_angles(simpler, options):
            return model, options
        if options.warm.start is None:
            return simpler, options
        if _is_tour_file(options.warm.start) and for_tour_file(model) is not model:
            return simpler, options
        start = simpler.simplify(read_start(model, options.warm.start))
    return simpler, options.replaced(start=simpler.solution(start))


def _is_tour_file(start: object) -> bool:
    return isinstance(start, str | Path) and os.path.isfile(start) and "TOUR_SECTION" in read_source(start).text


def _allows_passes(options: PlanOptions) -> bool:
    """The other strategies are there to show what the constraints cost as they stand."""
    return options.reduce and options.strategy in ("auto", "feasible", "mixer")


def _takes_given_angles(simpler: Reformulated, options: Options) -> bool:
    """Angles that fit only the written model's circuit were made for it."""
    layers = options.layers
    given, made_for = given_angles(layers)
    if made_for and not conflict(made_for, "", options):
        return _allows_passes(made_for.options)
    width = saved_width(layers.angles) if isinstance(layers.angles, Path) else None
    if width and _width(simpler, options) != width == _width(simpler.written, options):
        return False
    if not given or not (given.mu or layers.ansatz == "multi-angle"):
        return True
    plan = plain_plan(simpler, options.plan)
    ansatz = Ansatz(plan, 1, layers.ansatz == "multi-angle")
    try:
        Ansatz(plan, layers.depth or ansatz.depth_of(given), ansatz.multi_angle).to_matrix(given)
    except QdslError:
        return False
    return bool(plan.violation) or not given.mu


def _width(model: Model, options: Options) -> int | None:
    try:
        return build_circuit_ir(Ansatz(plain_plan(model, options.plan), 1, False)).width
    except LimitError:
        return None
