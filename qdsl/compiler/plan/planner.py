"""The planner's second half: enforce what the registers do not keep, and put the plan together."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from qdsl._support import collector, limits
from qdsl._support.errors import QdslError
from qdsl.compiler.ir.ansatz import z_terms
from qdsl.compiler.ir.counts import count_of
from qdsl.compiler.ir.flags import Oracle, SteppedSource
from qdsl.compiler.ir.mixers.table import mixers_for
from qdsl.compiler.ir.normal import MOST_TABLE_BITS, Bound, bound, join, magnitude, substitute
from qdsl.compiler.ir.outliers import FLATTENING_RATIO, ROUNDING_RATIO, Outliers, shrink
from qdsl.compiler.ir.plan import Enforcement, Plan
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.states.uniform import uniform
from qdsl.compiler.ir.subspace import Subspace
from qdsl.compiler.plan.absorbing import absorbed
from qdsl.compiler.plan.encoding import TOO_MANY_QUBITS
from qdsl.compiler.plan.layout import Layout
from qdsl.compiler.plan.penalties import MOST_INDICATOR_BITS, Meaning, capped, penalise, tabled_indicator
from qdsl.compiler.plan.reasons import Reasons
from qdsl.compiler.plan.rules import Rule, contradiction
from qdsl.compiler.plan.structure import Structure, find_structure
from qdsl.compiler.plan.ways import choose_way, oracle_size, outgrows_oracle
from qdsl.model.formula import Formula, support
from qdsl.model.model import Family, Model
from qdsl.model.numbers import Number, exact
from qdsl.model.polynomial import Poly, constant, total, variable
from qdsl.options.stages import PlanOptions

# How these values were found was not recorded.
WEIGHT_MARGIN = Fraction(1, 16)
LARGEST_COST = 10**304  # leaves a float room for penalties
SPLIT_THE_RULE = "it fits neither a penalty nor an oracle: split it into shorter rules, or round its numbers"
SHRUNK = "huge costs are shrunk in the circuit and its energy, and all answers keep their order"


@dataclass(frozen=True)
class Violation:
    """A part of S, over qubits and flags."""

    poly: Poly
    least: Number  # its smallest value above 0
    weight: Number | None = None  # where the model pins one
    is_declared: bool = False
    may_dip: bool = False  # below 0, on a state that spells no route


@collector.paused()
def make_plan(model: Model, options: PlanOptions, caps_penalties: bool = False, tries_diagrams: bool = False) -> Plan:
    """With `tries_diagrams`, open rules go into registers wherever their diagram fits."""
    return Planner(model, options, caps_penalties, tries_diagrams).plan()


class Planner:
    def __init__(
        self, model: Model, options: PlanOptions, caps_penalties: bool = False, tries_diagrams: bool = False
    ) -> None:
        self.model = model
        self.options = options
        self.caps_penalties, self.is_capped = caps_penalties, False
        self._lay_out(find_structure(model, options.strategy, options.reduce))
        self._absorb(takes_all=tries_diagrams or options.strategy == "feasible")

    def _absorb(self, takes_all: bool) -> None:
        """Put the rules that the fixed registers leave open into registers of their own."""
        asked = [rule for rule in self.structure.rules if rule.via == "mixer" or (takes_all and not rule.via)]
        if not asked or all(self._verdict(rule) is True for rule in asked):
            return
        # What the fixed registers keep is recorded now, since some are about to be merged.
        open_rules = self.open_rules()
        structure = replace(self.structure, rules=list(open_rules))
        wanted = {rule: open_rules[rule] for rule in asked if rule in open_rules}
        layout = self.layout
        sources: list[SteppedSource] = [*layout.returns(), *layout.dividers(), *layout.clocks(), *self.oracles]
        self._lay_out(absorbed(structure, self.layout, wanted, sources, must=self.options.strategy == "feasible"))

    def _lay_out(self, structure: Structure) -> None:
        self.structure, options = structure, self.options
        self.layout = Layout(self.structure)
        self.subspace = Subspace(self.layout.registers)
        self.reasons = Reasons(self.structure, options.strategy)
        self.oracles: list[Oracle] = []
        self.slack: list[tuple[Poly, Meaning]] = []  # over bits
        for oracle in self.structure.encoding.derivation.oracles:
            if isinstance(formula := self._on_qubits(oracle.formula), bool):
                self.layout.settle(oracle.flag, formula)
            else:
                self.oracles.append(Oracle(oracle.flag, formula))

    def plan(self) -> Plan:
        open_rules = self.open_rules()
        violations, by_oracle = self._enforce(open_rules)
        limits.check("qubits", self.layout.width, "the circuit needs {} qubits", TOO_MANY_QUBITS)
        charges, soft = self._charges()
        written = self.subspace.reduce(self.layout.express_atoms(self.model.objective * self.model.sign + charges))
        objective, outliers = self._shrunk(self._with_long_products_flagged(written), violations)
        if magnitude(objective) > LARGEST_COST:
            cause = "the objective's numbers are too large to turn into angles"
            raise QdslError(cause, "scale them down, or use one huge number for all that is to be avoided")
        floor, ceiling = self.subspace.extremes(objective)
        cost, pinned_penalties = Poly(objective), Poly()
        flags = [self._flag(formula) for formula in by_oracle]
        violations += [
            Violation((1 - flag) * _excess(formula), 1) for flag, formula in zip(flags, by_oracle, strict=True)
        ]
        if len(flags) == 1:
            # A state that is cheap only because it cheats then loses its lead. With several flags,
            # this was measured to flatten too much of the cost.
            cost = (objective - ceiling) * flags[0] + ceiling
        free = []
        for violation in self._with_valid_routes_first(violations):
            if weight := violation.weight or self.options.penalty_weight:
                cost.accumulate(violation.poly, exact(weight))
                pinned_penalties.accumulate(violation.poly, exact(weight))
            else:
                free.append(violation)
        # Breaking any rule then costs more than the objective can ever gain.
        spread = (ceiling - floor) * (1 + WEIGHT_MARGIN) or 1
        safe_weight = Fraction(spread) / min((violation.least for violation in free), default=1)
        registers = self.layout.registers or [Bit((0,))]  # a circuit needs a qubit, even if all is fixed
        return Plan(
            model=self.model,
            strategy=self.options.strategy,
            initial_states=uniform(registers),
            mixers=mixers_for(registers, self.options.mixer),
            cost=cost,
            violation=total(violation.poly for violation in free),
            weight=exact(self.options.penalty_weight or safe_weight),
            pinned=bool(violations) and not free,
            ceiling=ceiling,
            objective=objective,
            gate=flags[0] if len(flags) == 1 else constant(1),
            pinned_penalties=pinned_penalties,
            express=self.layout.express_atoms,
            domain=tuple(self.structure.encoding.domain),
            enforcements=(*self.structure.ledger.rows(), *soft),
            subspace=self.subspace,
            reductions=self.structure.reductions + (SHRUNK,) * bool(outliers),
            returns=self.layout.returns(),
            dividers=self.layout.dividers(),
            clocks=self.layout.clocks(),
            identities=self.structure.encoding.identities,
            oracles=tuple(self.oracles),
            final_check=join("and", list(open_rules.values())) if self.options.strategy == "oracle" else None,
            shrunk=objective if outliers else None,
            outliers=outliers,
            one_hot_integers=self.structure.encoding.choices.integers,
            is_capped=self.is_capped,
        )

    def _shrunk(self, objective: Poly, violations: Sequence[Violation]) -> tuple[Poly, tuple[Outliers, ...]]:
        # A pinned weight was chosen against the objective as written, which then stays while floats can hold it.
        is_pinned = self.options.penalty_weight or any(violation.weight for violation in violations)
        ratio = FLATTENING_RATIO if self.options.reduce and not is_pinned else ROUNDING_RATIO
        return shrink(objective, self.subspace, ratio)

    def open_rules(self) -> dict[Rule, Formula]:
        """The rules that the registers do not keep, each with its formula over qubits."""
        remaining: dict[Rule, Formula] = {}
        for rule in self.structure.rules:
            verdict = self._verdict(rule)
            if verdict is False:
                raise contradiction(
                    [*rule.origins, *self.reasons.registers_origins(rule)], rule.reads(self.structure.fixed)
                )
            if verdict is True and rule.via != "penalty":
                self.structure.ledger.record(rule.origins, "mixer", self.reasons.kept(rule))
            else:
                remaining[rule] = verdict
            if rule.via == "oracle" or (rule.via is None and self.options.strategy == "oracle"):
                self._check_oracle_size(rule, verdict)
        return remaining

    def _verdict(self, rule: Rule) -> Formula:
        verdict = self._on_qubits(rule.formula)
        # A permutation keeps its rows whole, also where presolve took a forbidden cell out of one.
        if rule.before_presolve not in ((), (rule.formula,)) and not isinstance(verdict, bool):
            verdict = all(self._on_qubits(formula) is True for formula in rule.before_presolve) or verdict
        return verdict

    def _check_oracle_size(self, rule: Rule, formula: Formula) -> None:
        try:
            _limit_oracle(formula)
        except QdslError as error:
            repair = "write `via penalty`" if self._penalty_fits(rule) else SPLIT_THE_RULE
            raise rule.refusal(error.cause, f"{repair}, or {error.repair}", type(error)) from None

    def _penalty_fits(self, rule: Rule) -> bool:
        """Only on the way to a refusal, since the trial leaves its slack in the layout."""
        try:
            z_terms(self._penalty(rule)[0].poly)
            limits.check("qubits", self.layout.width, "the circuit needs {} qubits")
        except QdslError:
            return False
        return True

    def _enforce(self, open_rules: dict[Rule, Formula]) -> tuple[list[Violation], list[Formula]]:
        """The penalties, and the formulas that go to oracles."""
        families: dict[Family, list[Rule]] = defaultdict(list)
        for rule in open_rules:
            families[rule.family].append(rule)
        violations, by_oracle = [], []
        for rules in families.values():
            way, merit = choose_way(rules, [open_rules[rule] for rule in rules], self.options.strategy, self._express)
            for rule in rules:
                if way == "oracle":
                    by_oracle.append(open_rules[rule])
                    how = merit or "each layer computes a flag for it, with no slack"
                else:
                    violation, how = self._penalty(rule)
                    violations.append(violation)
                if self.options.strategy == "oracle" and rule.via is None:
                    self.structure.ledger.record(rule.origins, "oracle", f"one flag, measured last, checks it; {how}")
                else:
                    self.structure.ledger.record(rule.origins, way, f"{self.reasons.not_kept(rule)}; {how}")
        return violations, by_oracle

    def _penalty(self, rule: Rule) -> tuple[Violation, str]:
        width = self.layout.width
        try:
            penalty = penalise(rule.formula, self._new_slack)
            if self.caps_penalties and (flat := capped(rule.formula, penalty)) is not penalty:
                penalty, self.is_capped = flat, True
            self.layout.place_new_bits()
            poly = self._express(penalty.poly)
        except QdslError as error:
            can_switch = not rule.is_declared and _oracle_fits(self._on_qubits(rule.formula))
            repair = "write `via oracle`" if can_switch else SPLIT_THE_RULE
            raise rule.refusal(
                f"has too large a penalty: {error.cause}", f"{repair}, or {error.repair}", type(error)
            ) from None
        may_dip = any(map(self.layout.is_derived, support(rule.formula)))
        slack = self.layout.width - width
        how = f"the penalty is {penalty.form}, with {slack or 'no'} slack qubit{'' if slack == 1 else 's'}"
        return Violation(poly, penalty.least, rule.family.weight, rule.is_declared, may_dip), how

    def _new_slack(self, most: int, meaning: Meaning) -> Poly:
        self.slack.append((self.structure.encoding.new_counter(most), meaning))
        return self.slack[-1][0]

    def _charges(self) -> tuple[Poly, list[Enforcement]]:
        """What the broken preferences add. It must be the weight exactly, so no slack or square will do."""
        charges, rows = Poly(), []
        for preference in self.model.preferences:
            oracles = len(self.oracles)
            for _, formula, weight in preference.instances:
                if (broken := self.structure.encoding.choices.broken(formula)) is None:
                    broken = 1 - self._indicator(self.structure.encoding.lower_rule(formula))
                charges.accumulate(broken, weight)
            why = "it is soft: each broken instance adds its weight to the cost"
            why += "; an oracle tells which are broken" * (len(self.oracles) > oracles)
            rows.append(Enforcement(preference.name, len(preference.instances), "penalty", why))
        return charges, rows

    def _indicator(self, formula: Formula) -> Poly:
        on_qubits = self._on_qubits(formula)
        if len(support(formula)) <= MOST_INDICATOR_BITS:
            indicator = tabled_indicator(formula)
            if not outgrows_oracle(indicator, on_qubits, self._express):
                return indicator
        return self._flag(on_qubits)

    def _with_long_products_flagged(self, objective: Poly) -> Poly:
        """A product of n qubits is 2ⁿ products of Z, which is a waste unless other terms need them too."""
        objective = Poly(objective)
        longest = max(MOST_TABLE_BITS, len(objective).bit_length() + 2)
        for monomial in [monomial for monomial in objective if len(monomial) > longest]:
            objective.accumulate(self._flag(bound(Poly({monomial: 1}), 1, 1)), objective.pop(monomial))
        return objective

    def _express(self, poly: Poly) -> Poly:
        return self.subspace.reduce(self.layout.express_bits(poly))

    def _flag(self, formula: Formula) -> Poly:
        if isinstance(formula, bool):
            return constant(int(formula))
        self.oracles.append(Oracle(next(self.structure.encoding.flags), formula))
        return variable(self.oracles[-1].flag)

    def _on_qubits(self, formula: Formula) -> Formula:
        count = count_of(formula)
        return self.subspace.simplify(substitute(count.as_formula() if count else formula, self.layout.image))

    def _with_valid_routes_first(self, violations: Sequence[Violation]) -> list[Violation]:
        """On a broken route, a penalty on arcs or on an eliminated step can turn negative. Outweigh that."""
        deficit = -sum(min(0, self.subspace.extremes(each.poly)[0]) for each in violations if each.may_dip)
        return [
            replace(each, poly=each.poly * (1 + math.ceil(deficit / each.least)))
            if each.is_declared and deficit
            else each
            for each in violations
        ]


def _excess(formula: Formula) -> Poly:
    """At least 1 where the formula fails. For a one-sided bound it is the distance, which shows the way back."""
    if isinstance(formula, Bound) and formula.low == formula.reach[0]:
        return formula.poly - formula.high
    if isinstance(formula, Bound) and formula.high == formula.reach[1]:
        return formula.low - formula.poly
    return constant(1)


def _limit_oracle(formula: Formula) -> None:
    limits.check("oracle_gates", oracle_size(formula), "needs an oracle of about {} gates")


def _oracle_fits(formula: Formula) -> bool:
    try:
        _limit_oracle(formula)
    except QdslError:
        return False
    return True
