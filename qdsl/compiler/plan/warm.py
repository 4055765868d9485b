"""A plan whose registers can be warm-started, and the way from an answer to its qubits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from qdsl._support import collector
from qdsl._support.errors import QdslError
from qdsl.compiler.ir.normal import substitute
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.readout import read_values
from qdsl.compiler.ir.states.warm import WARM_STARTABLE
from qdsl.compiler.ir.warm_start import Centre, centre_of
from qdsl.compiler.plan.penalties import Meaning
from qdsl.compiler.plan.planner import Planner
from qdsl.model.formula import holds
from qdsl.model.model import Model
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly
from qdsl.options.stages import PlanOptions


@dataclass(frozen=True)
class WarmPlan:
    plan: Plan  # not yet warm-started
    slack: Sequence[tuple[Poly, Meaning]]  # over qubits; a meaning may use the counters before it

    def centre(self, values: Sequence[Any]) -> Centre | None:
        """The state that spells a feasible answer with no violation. None if a reduction left that answer out."""
        plan, bits = self.plan, dict[int, Number]()
        for decision, value, atoms in zip(plan.model.decisions, values, plan.readout, strict=True):
            route = decision.route
            wanted = dict(enumerate(route.encoding(value))) if route else decision.kind.atom_values(value, 0)
            for atom, poly in enumerate(atoms):
                if decision.kind.bounds or len(poly.atoms) == 1:  # any other atom follows from those
                    bits |= _spelling(poly, wanted.get(atom, 0))

        def value_of(poly: Poly) -> Number:
            return poly.evaluate(bits)

        for oracle in plan.oracles if plan.model.derived else ():
            bits[oracle.flag] = int(holds(oracle.formula, value_of))
        for counter, meaning in self.slack:
            number = value_of(meaning) if isinstance(meaning, Poly) else holds(meaning, value_of)
            bits |= _spelling(counter, int(number))
        ones = {qubit for qubit, bit in bits.items() if bit and qubit < plan.width}
        return centre_of(plan, ones) if read_values(plan.model, plan.readout, ones) == list(values) else None


def _spelling(poly: Poly, number: Number) -> dict[int, Number]:
    """Bits at which a counter is nearest to the number. No weight is more than the smaller ones can make up, plus 1."""
    weights = {monomial[0]: weight for monomial, weight in poly.items() if monomial}
    rest, bits = number - poly.offset - sum(min(0, weight) for weight in weights.values()), dict[int, Number]()
    for qubit, weight in sorted(weights.items(), key=lambda item: -max(item[1], -item[1])):
        fits = max(weight, -weight) <= rest
        rest -= fits * max(weight, -weight)
        bits[qubit] = int(fits == (weight > 0))
    return bits


def make_warm_plan(model: Model, options: PlanOptions, start: Sequence[Any] | None) -> WarmPlan:
    for decision in model.decisions:
        if decision.route and decision.route.has_trips:
            cause = f"`{decision}` is a `{decision.kind.name}` variable, whose register cannot be tilted toward a start"
            raise QdslError(cause, "leave out --start and --rounds", decision.span)
    warm = _planned(model, options)
    if options.strategy == "auto" and _cold_register(warm.plan):
        warm = _planned(model, options := replace(options, strategy="onehot"))
    if warm.plan.clocks and _cold_register(warm.plan):
        cause = "a route's times are summed along a whole permutation, whose register cannot be tilted toward a start"
        raise QdslError(cause, "leave out --start and --rounds")
    if description := _cold_register(warm.plan):
        repair = (
            f"leave out --strategy {options.strategy}"
            if options.strategy in ("feasible", "mixer")
            else "remove the rule's `via mixer`"
        )
        raise QdslError(f"a warm start tilts bits and one-hot registers, and this plan has a `{description}`", repair)
    if start is not None and warm.centre(start) is None:  # such as a round trip that begins at another stop
        warm = _planned(model, replace(options, reduce=False))
    return warm


def _cold_register(plan: Plan) -> str | None:
    return next((register.description for register in plan.registers if type(register) not in WARM_STARTABLE), None)


@collector.paused()
def _planned(model: Model, options: PlanOptions) -> WarmPlan:
    planner = Planner(model, replace(options, mixer="grover"))
    plan, express, image = planner.plan(), planner.layout.express_bits, planner.layout.image
    slack = [
        (express(counter), express(meaning) if isinstance(meaning, Poly) else substitute(meaning, image))
        for counter, meaning in planner.slack
    ]
    return WarmPlan(plan, slack)
