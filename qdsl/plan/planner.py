"""The planner's second half: enforce what the registers do not keep, and put the plan together."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from qdsl import limits
from qdsl.errors import QdslError, raise_all
from qdsl.model.formula import Formula, map_polys, support
from qdsl.model.model import Model
from qdsl.model.numbers import Number, exact
from qdsl.model.polynomial import Poly, constant, total, variable
from qdsl.options import Options
from qdsl.plan.counts import count_of
from qdsl.plan.encoding import TOO_MANY_QUBITS
from qdsl.plan.flags import Oracle
from qdsl.plan.groups import Candidate
from qdsl.plan.layout import Layout
from qdsl.plan.mixers import choose_mixers
from qdsl.plan.normal import normalise, substitute
from qdsl.plan.penalties import MOST_INDICATOR_BITS, Penalty, penalise, tabled_indicator
from qdsl.plan.plan import Enforcement, Plan
from qdsl.plan.rules import Rule, contradiction
from qdsl.plan.structure import Structure, find_structure
from qdsl.plan.subspace import Subspace
from qdsl.registers.bit import Bit
from qdsl.registers.permutation import Permutation
from qdsl.registers.register import Register

WEIGHT_MARGIN = Fraction(1, 16)


def make_plan(model: Model, options: Options) -> Plan:
    planner = Planner(model, options)
    return planner.assemble(planner.penalties(planner.open_rules()))


class Planner:
    def __init__(self, model: Model, options: Options) -> None:
        self.model = model
        self.options = options
        self.structure: Structure = find_structure(model, options.strategy)
        self.layout = Layout(self.structure)
        self.subspace = Subspace(self.layout.registers)
        self.oracles: list[Oracle] = []
        self._group_of = {bit: group for group in self.structure.groups for bit in group.bits}

    def open_rules(self) -> list[Rule]:
        """The rules that the registers do not keep."""
        remaining, refusals = [], []
        for rule in self.structure.rules:
            verdict = self._verdict(rule.formula)
            # A permutation keeps its rows whole, also where presolve took a forbidden cell out of one.
            if rule.before_presolve not in ((), (rule.formula,)) and not isinstance(verdict, bool):
                verdict = all(self._verdict(formula) is True for formula in rule.before_presolve) or verdict
            if verdict is False:
                raise contradiction(
                    [*rule.origins, *(o for g in self._groups(rule) for r in g.rules for o in r.origins)]
                )
            if verdict is True and rule.via != "penalty":
                self.structure.ledger.record(rule.origins, "mixer", self._why_kept(rule))
            elif rule.via == "mixer":
                cause = f"cannot go via mixer: {self._why_not_kept(rule)}"
                refusals.append((rule.family, rule.refusal(cause, "remove the `via`, or write `via penalty`")))
            else:
                remaining.append(rule)
        raise_all(dict(reversed(refusals)).values())
        return remaining

    def penalties(self, rules: list[Rule]) -> list[tuple[Rule, Penalty]]:
        made = []
        for rule in rules:
            width = self.layout.width
            try:
                penalty = penalise(rule.formula, self.structure.encoding.new_counter)
                self.layout.place_new_bits()
                poly = self.subspace.reduce(self.layout.express_bits(penalty.poly))
            except QdslError as error:
                raise rule.refusal(f"has too large a penalty: {error.cause}", error.repair) from None
            slack = self.layout.width - width
            how = f"{penalty.form} ({slack} slack qubits)" if slack else f"{penalty.form}, with no slack"
            self.structure.ledger.record(rule.origins, "penalty", f"{self._why_not_kept(rule)}; the penalty is {how}")
            made.append((rule, replace(penalty, poly=poly)))
        return list(self._with_valid_routes_first(made))

    def assemble(self, penalties: list[tuple[Rule, Penalty]]) -> Plan:
        registers = self.layout.registers or [Bit((0,))]  # a circuit needs a qubit, even if all is fixed
        limits.check("qubits", self.layout.width, "the circuit needs {} qubits", TOO_MANY_QUBITS)
        objective = self.subspace.reduce(
            self.layout.express_atoms(self.model.objective * self.model.sign + self._charges())
        )
        floor, ceiling = self.subspace.extremes(objective)
        cost, free = Poly(objective), []
        for rule, penalty in penalties:
            weight = rule.family.weight or self.options.penalty_weight
            if weight is None:
                free.append(penalty)
            else:
                cost.accumulate(penalty.poly, exact(weight))
        # Breaking any rule then costs more than the objective can ever gain.
        spread = (ceiling - floor) * (1 + WEIGHT_MARGIN) or 1
        safe_weight: Number = exact(Fraction(spread) / min((penalty.least for penalty in free), default=1))
        why = "it is soft: each broken instance adds its weight to the cost"
        soft = [Enforcement(each.name, len(each.instances), "penalty", why) for each in self.model.preferences]
        return Plan(
            model=self.model,
            strategy=self.options.strategy,
            registers=tuple(registers),
            mixers=choose_mixers(registers, self.options.mixer, has_trips=bool(self.layout.returns())),
            cost=cost,
            violation=total(penalty.poly for penalty in free),
            weight=exact(self.options.penalty_weight or safe_weight),
            pinned=bool(penalties) and not free,
            ceiling=ceiling,
            express=self.layout.express_atoms,
            domain=tuple(self.structure.encoding.domain),
            enforcements=(*self.structure.ledger.rows(), *soft),
            subspace=self.subspace,
            returns=self.layout.returns(),
            oracles=tuple(self.oracles),
        )

    def _charges(self) -> Poly:
        """What the broken preferences add. It must be the weight exactly, so no slack or square will do."""
        charges = Poly()
        for preference in self.model.preferences:
            for _, formula, weight in preference.instances:
                normal = normalise(map_polys(formula, self.structure.encoding.lower))
                is_narrow = len(support(normal)) <= MOST_INDICATOR_BITS
                charges.accumulate(1 - (tabled_indicator(normal) if is_narrow else self._flag(normal)), weight)
        return charges

    def _flag(self, formula: Formula) -> Poly:
        """A flag that is 1 where the formula holds, unless the registers settle that."""
        on_qubits = self._verdict(formula)
        if isinstance(on_qubits, bool):
            return constant(int(on_qubits))
        self.oracles.append(Oracle(next(self.structure.encoding.flags), on_qubits))
        return variable(self.oracles[-1].flag)

    def _verdict(self, formula: Formula) -> Formula:
        count = count_of(formula)
        return self.subspace.simplify(substitute(count.as_formula() if count else formula, self.layout.image))

    def _with_valid_routes_first(self, made: list[tuple[Rule, Penalty]]) -> Iterator[tuple[Rule, Penalty]]:
        """On a broken route an arc can exceed 1, and a penalty on arcs turn negative. Outweigh that."""
        on_arcs = [p for rule, p in made if any(map(self.structure.encoding.route_of_arc, support(rule.formula)))]
        deficit = -sum(min(0, self.subspace.extremes(penalty.poly)[0]) for penalty in on_arcs)
        for rule, penalty in made:
            factor = 1 + math.ceil(deficit / penalty.least) if rule.is_declared else 1
            yield rule, replace(penalty, poly=penalty.poly * factor)

    def _groups(self, rule: Rule) -> list[Candidate]:
        return list(dict.fromkeys(self._group_of[bit] for bit in support(rule.formula) if bit in self._group_of))

    def _why_kept(self, rule: Rule) -> str:
        groups = self._groups(rule)
        if len(groups) != 1:
            return "it follows from the registers that hold its variables"
        register = groups[0].register
        partners = [name for name in _names(groups[0]) if name != rule.family.name]
        together = f"with {' and '.join(partners)}, " if partners else ""
        if isinstance(register, Permutation):
            return f"{together}its bits form a {register.description}, which the mixer never leaves"
        return f"{together}its bits form a register ({register.description}), which the mixer never leaves"

    def _why_not_kept(self, rule: Rule) -> str:
        if rule.via == "penalty":
            return "the model asks for it"
        if self.options.strategy == "penalty" and rule.via is None:
            return "the strategy asks for it"
        count = count_of(rule.formula)
        if not all(map(self.structure.encoding.is_free, support(rule.formula))):
            return "no register holds a rule on arcs, trips or integers"
        if count is None or not (count.low == count.high or count.high == 1):
            return "it is no one-hot, exactly-k or at-most-one group"
        if groups := self._groups(rule):
            return f"its bits are already in a register for {' and '.join(_names(groups[0]))}"
        return "the strategy keeps only one-hot groups in the mixer"


def _names(group: Candidate) -> list[str]:
    return list(dict.fromkeys(origin.family.name for rule in group.rules for origin in rule.origins))[:3]
