"""A model as one quadratic polynomial of bits, whose minimum spells an optimal answer."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

from qdsl._support import limits
from qdsl._support.errors import QdslError
from qdsl.compiler.ir.normal import Bound, bound, complement, literal_poly, normalise, substitute
from qdsl.compiler.ir.readout import spelling
from qdsl.compiler.plan.encoding import Encoding
from qdsl.compiler.plan.penalties import MOST_INDICATOR_BITS, Penalty, slack_free, tabled_indicator
from qdsl.compiler.plan.rules import Origin, contradiction
from qdsl.model.formula import Formula, Logic, map_polys, support
from qdsl.model.model import Model
from qdsl.model.numbers import Number, common_unit, exact
from qdsl.model.polynomial import Monomial, Poly, constant, total, variable, without_zeros

ALWAYS = constant(1)


@dataclass(frozen=True)
class Qubo:
    energy: Poly  # at its minimum: the objective, negated for `maximize`
    width: int
    readout: list[list[Poly]]  # for each decision, the atoms that spell its value
    cost: Poly  # the energy without its penalties


def make_qubo(model: Model, penalty_weight: float | None = None) -> Qubo:
    for decision in model.decisions:
        if decision.route and decision.route.has_trips:
            raise QdslError(
                f"`{decision}` cannot be written as a QUBO: "
                f"`{decision.kind.name}` computes its returns to the depot in the circuit",
                "write a circuit (.qpy or .qasm), or model the trips with binary variables and capacity constraints",
                decision.span,
            )
        if decision.route and (decision.route.skippable or decision.route.timing):
            raise QdslError(
                f"`{decision}` cannot be written as a QUBO: optional stops and times need registers of their own",
                "write a circuit (.qpy or .qasm)",
                decision.span,
            )
    return _Lowering(model).qubo(penalty_weight)


class _Lowering:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.encoding = Encoding(model, integer_registers=False)
        self.products: dict[Monomial, int] = {}  # a pair of bits, and the auxiliary bit that equals their product
        self.flag_bits = {oracle.flag: self.encoding.new_counter(1) for oracle in self.encoding.derivation.oracles}

    def qubo(self, penalty_weight: float | None) -> Qubo:
        cost, demands = self._cost()
        least, most = cost.extremes()
        safe = most - least + max(common_unit(cost.values()), -((least - most) // 16))  # more than cheating can gain
        energy = Poly(cost)
        for formula, guard, weight in [*demands, *self._flags(), *self._rules(penalty_weight)]:
            for penalty in self._penalties(formula, guard):
                energy.accumulate(penalty.poly, exact(weight or Fraction(safe) / penalty.least))
            limits.check("terms", len(energy), "the QUBO has at least {} terms")
        energy = self._with_products_enforced(self._reduced(energy, 2))
        bits = [bit for bit in self.encoding.bits if bit not in self.encoding.given]
        image = dict(zip(bits, map(variable, count()), strict=False)).get
        readout = [
            [self._over_bits(atom).substitute(image) for atom in spelling(decision, self.encoding.choices.integers)]
            for decision in self.model.decisions
        ]
        return Qubo(energy.substitute(image), max(len(bits), 1), readout, cost.substitute(image))

    def _cost(self) -> tuple[Poly, list[tuple[Formula, Poly, None]]]:
        """The objective with the preferences' charges. A wide preference must hold unless a new bit pays for it."""
        cost, demands = Poly(self._over_bits(self.model.objective * self.model.sign)), []
        for preference in self.model.preferences:
            for _, written, weight in preference.instances:
                formula = self._rule(written)
                if len(support(formula)) <= MOST_INDICATOR_BITS and (kept := tabled_indicator(formula)).degree <= 2:
                    cost.accumulate(1 - kept, weight)
                else:
                    cost.accumulate(pays := self.encoding.new_counter(1), weight)
                    demands.append((formula, 1 - pays, None))
        return cost, demands

    def _flags(self) -> Iterator[tuple[Formula, Poly, None]]:
        """A bit stands in for each flag of a derived quantity, and must agree with its formula."""
        for oracle in self.encoding.derivation.oracles:
            formula, bit = substitute(oracle.formula, self._image), self.flag_bits[oracle.flag]
            yield formula, bit, None
            yield complement(formula), 1 - bit, None

    def _rule(self, written: Formula) -> Formula:
        return normalise(map_polys(self.encoding.choices.restated(written), self._over_bits))

    def _rules(self, weight: float | None) -> Iterator[tuple[Formula, Poly, Number | float | None]]:
        for rule in self.encoding.rules:
            yield substitute(rule.formula, self._image), ALWAYS, weight and exact(weight)
        for family in self.model.constraints:
            for index, written in family.instances:
                if (formula := self._rule(written)) is False:
                    raise contradiction([Origin(family, index)])
                yield formula, ALWAYS, family.weight or (weight and exact(weight))

    def _penalties(self, formula: Formula, guard: Poly = ALWAYS) -> Iterator[Penalty]:
        """Quadratics, never negative, that new bits can bring to 0 just where the formula holds or the guard is 0."""
        if formula is True:
            return
        if formula is False:
            yield Penalty(guard, 1, "its guard")
        elif guard == ALWAYS and (penalty := _quadratic_without_slack(formula)):
            yield penalty
        elif isinstance(formula, Bound):
            yield from self._bound(formula, guard)
        elif isinstance(formula, Logic):
            yield from self._logic(formula, guard)

    def _bound(self, rule: Bound, guard: Poly) -> Iterator[Penalty]:
        poly = self._reduced(rule.poly, 1)
        if guard == ALWAYS:
            gap = poly - rule.low - self.encoding.new_counter(rule.high - rule.low)
            yield Penalty(gap * gap * rule.unit**2, rule.unit**2, "squared, with slack")
            return
        least, most = rule.reach
        yield from self._penalties(bound(poly - guard * (rule.low - least), least, None))
        yield from self._penalties(bound(poly + guard * (most - rule.high), None, most))

    def _logic(self, formula: Logic, guard: Poly) -> Iterator[Penalty]:
        if formula.op == "and":
            for part in formula.parts:
                yield from self._penalties(part, guard)
            return
        literals = [getattr(part, "literal", None) for part in formula.parts]
        witnesses = [literal_poly(literal) for literal in literals if literal is not None]
        others = [part for part, literal in zip(formula.parts, literals, strict=True) if literal is None]
        if formula.op == "or" and guard == ALWAYS and len(witnesses) == len(others) == 1:  # an indicator
            yield from self._penalties(others[0], 1 - witnesses[0])
            return
        for part in others:
            witnesses.append(self.encoding.new_counter(1))
            yield from self._penalties(part, witnesses[-1])
            if formula.op == "xor":
                yield from self._penalties(complement(part), 1 - witnesses[-1])
        if formula.op == "or":
            yield from self._penalties(bound(total(witnesses) - guard, 0, None))
        else:
            pairs = self.encoding.new_counter((len(witnesses) - 1) // 2)
            yield from self._penalties(bound(total(witnesses) - pairs * 2, 1, 1), guard)

    def _reduced(self, poly: Poly, degree: int) -> Poly:
        """The same polynomial, with pairs of bits replaced by auxiliary bits until it has that degree."""
        terms: dict[Monomial, Number] = {}
        for monomial, value in poly.items():
            while len(monomial) > degree:
                if monomial[:2] not in self.products:
                    self.products[monomial[:2]] = self.encoding.new_bits(1)[0]
                monomial = tuple(sorted({self.products[monomial[:2]], *monomial[2:]}))
            terms[monomial] = terms.get(monomial, 0) + value
        return without_zeros(terms)

    def _with_products_enforced(self, energy: Poly) -> Poly:
        """Rosenberg's penalty on each auxiliary bit, heavier than all else that the bit can change."""
        sway: Counter[int] = Counter()
        unit = common_unit(energy.values())

        def weigh(poly: Poly) -> None:
            for monomial, value in poly.items():
                sway.update(dict.fromkeys(monomial, abs(value)))

        weigh(energy)
        for (left, right), bit in reversed(self.products.items()):
            penalty = Poly({(left, right): 1, (left, bit): -2, (right, bit): -2, (bit,): 3}) * (sway[bit] + unit)
            weigh(penalty)
            energy.accumulate(penalty)
        return energy

    def _image(self, bit: int) -> Poly | None:
        if bit in self.flag_bits:
            return self.flag_bits[bit]
        arc = self.encoding.arc_image(bit)
        return self.encoding.fixed_image(bit) if arc is None else arc.substitute(self.encoding.fixed_image)

    def _over_bits(self, poly: Poly) -> Poly:
        return self.encoding.lower(poly).substitute(self._image)


def _quadratic_without_slack(formula: Formula) -> Penalty | None:
    if len(support(formula)) > MOST_INDICATOR_BITS and not (isinstance(formula, Bound) and formula.is_linear):
        return None
    penalty = slack_free(formula)
    return penalty if penalty and penalty.poly.degree <= 2 else None
