"""Decisions to bits. A binary atom keeps its number; integers and slack get new ones."""

import bisect
import itertools
import math
from collections.abc import Callable
from fractions import Fraction
from functools import reduce

from qdsl._support import limits
from qdsl.compiler.ir.clock import Clock
from qdsl.compiler.ir.flags import FIRST_FLAG, Returns
from qdsl.compiler.ir.normal import bound, normalise, substitute
from qdsl.compiler.ir.registers.at_most_one import AtMostOne
from qdsl.compiler.ir.registers.integer import Integer
from qdsl.compiler.ir.registers.k_hot import KHot
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.ir.registers.permutation import Permutation
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.plan.choices import Choices, one_hot_integers
from qdsl.compiler.plan.derivation import Derivation
from qdsl.compiler.plan.route_resources import RouteResources, bounded_lengths
from qdsl.compiler.plan.route_rules import ImpliedConstraint, RouteRules
from qdsl.compiler.plan.rules import Origin, Rule, contradiction
from qdsl.compiler.plan.steps import Steps
from qdsl.model.formula import Compare, Formula, conjuncts, map_polys, support
from qdsl.model.kinds import Order
from qdsl.model.model import Decision, Family, Model
from qdsl.model.polynomial import Poly, constant, linear, total, variable

TOO_MANY_QUBITS = "make the model smaller (--first N keeps N locations)"


class Encoding:
    """The bits of a model, and the rules that its variables' kinds put on them.

    An arc counts as a bit of its own while the planner reasons, which keeps rules on arcs linear.
    It gets no qubit: `arc_image` spells it out in places at the end. So it is with the other yes-or-no functions.
    """

    def __init__(self, model: Model, integer_registers: bool) -> None:
        self.model = model
        self.integer_registers = integer_registers
        self.bits: list[int] = []
        self.given: dict[int, int] = {}
        self.rules: list[Rule] = []
        self.registers: list[Register] = []
        self.reserved: set[int] = set()  # the bits of those registers
        self.domain: list[Formula] = []
        self.returns: dict[Decision, Returns] = {}  # over bits
        self.steps: dict[Decision, Steps] = {}  # of the routes that have rules or functions beyond arcs and lengths
        self.identities: dict[Decision, list[Poly]] = {}  # of those among them with several encodings of one answer
        self.kept: list[tuple[Origin, str, str]] = []  # the kinds' rules that need no enforcing: the way, and why
        self.whys: dict[Family, str] = {}  # for some of those that do
        self.clocks: list[Clock] = []  # over bits
        self._spelled: dict[int, tuple[Decision, Poly]] = {}  # the functions' bits
        self._ordered: set[Decision] = set()  # the routes whose places a register holds under every strategy
        self.flags = itertools.count(FIRST_FLAG)
        self.families = {decision.name: Family(decision.name, ()) for decision in model.decisions}
        self._quantities: dict[int, Poly] = {}
        self.routes = [decision for decision in model.decisions if decision.route]
        self._unused = itertools.count(model.atom_count)
        self.narrowing: set[Origin] = set()  # the constraints that shortened an integer's range
        self._ranges = _integer_ranges(model, self.narrowing)
        self._one_hot = one_hot_integers(model, self._ranges)
        self.choices = Choices(model.derived)
        self.derivation = Derivation(self.choices, self.flags)
        model.check_demands()
        limits.check("qubits", least_qubits(model), "the model needs about {} qubits", TOO_MANY_QUBITS)
        for decision in model.decisions:
            self._encode(decision)
        for number, decision in enumerate(model.decisions) if model.has_route_rules else ():
            self._lower_route(number, decision)
        for length in (length for length in model.lengths if length.atom not in self._quantities):
            first_atom, route = model.decisions[length.decision].first_atom, model.route_of(length)
            self._quantities[length.atom] = linear(
                (first_atom + route.arc(origin, destination), distance)
                for origin, row in enumerate(length.matrix)
                for destination, distance in enumerate(row)
            )
        for quantity in model.derived:
            self._quantities[quantity.atom] = self.derivation.image(quantity, list(map(self.lower, quantity.polys)))

    def lower(self, poly: Poly) -> Poly:
        """From atoms to bits, arcs and the flags of derived quantities."""
        if not self._one_hot and not self.model.derived:
            return poly.substitute(self._quantities.get) if self._quantities else poly
        terms = []
        for monomial, coefficient in poly.items():  # factor by factor, lest a power of a one-hot integer explode
            bits = Poly({tuple(atom for atom in monomial if atom >= 0): coefficient})
            terms.append(reduce(self.choices.times, (self._quantities[atom] for atom in monomial if atom < 0), bits))
        lowered = total(terms)
        limits.check("terms", len(lowered), "the expanded model has {} terms")
        return lowered

    def lower_rule(self, formula: Formula) -> Formula:
        """The same, to normal form."""
        return normalise(map_polys(self.choices.restated(formula), self.lower))

    def new_counter(self, most: int) -> Poly:
        """New free bits whose weighted sum takes every value from 0 to `most`, and no other."""
        weights = [1 << place for place in range(most.bit_length() - 1)]
        weights += [most - sum(weights)] * (most > 0)
        return linear(zip(self.new_bits(len(weights)), weights, strict=True))

    def new_bits(self, count: int) -> list[int]:
        bits = list(itertools.islice(self._unused, count))
        self.bits += bits
        return bits

    def is_free(self, bit: int) -> bool:
        """Whether presolve may fix the bit, or a register take it."""
        return bit < FIRST_FLAG and bit not in self.reserved and self.route_of_arc(bit) is None

    def is_function(self, bit: int) -> bool:
        """Whether the bit stands for `visited`, `before` or the like."""
        return bit in self._spelled

    def may_stray(self, bit: int) -> bool:
        """Whether the bit is sure to be 0 or 1 only where a route's places are an order, which they may not be."""
        route = self.route_of_arc(bit)
        return route is not None and not (route in self.steps and route in self._ordered)

    def route_of_arc(self, bit: int) -> Decision | None:
        if bit in self._spelled:
            return self._spelled[bit][0]
        position = bisect.bisect_right(self.routes, bit, key=lambda route: route.first_atom) - 1
        route = self.routes[position] if position >= 0 else None
        return route if route and route.kind.read_count <= bit - route.first_atom < route.kind.atom_count else None

    def arc_image(self, bit: int) -> Poly | None:
        decision = self.route_of_arc(bit)
        if decision is None or (route := decision.route) is None:
            return None
        if bit in self._spelled:
            return self._spelled[bit][1]
        if not route.is_plain:
            return self.steps[decision].arc(*route.arc_ends(bit - decision.first_atom))

        def visit(step: int, member: int) -> Poly:
            return variable(decision.first_atom + route.place(step, member))

        returns = list(map(variable, self.returns[decision].flags)) if decision in self.returns else []
        return route.arc_polynomial(*route.arc_ends(bit - decision.first_atom), visit, returns)

    def _encode(self, decision: Decision) -> None:
        kind, first = decision.kind, decision.first_atom
        if kind.bounds:
            self._encode_quantity(decision)
            return
        self.bits += decision.read_atoms
        self.given |= {first + atom: bit for atom, bit in kind.fixed_atoms().items()}
        if decision.route:
            self._encode_trips(decision, decision.route)
        for part, atoms in kind.one_hot_groups():
            self._exactly_one(decision, part, [first + atom for atom in atoms])
            if not decision.route:
                self.choices.add(first + atom for atom in atoms)

    def _encode_quantity(self, decision: Decision) -> None:
        low, high = self._ranges[decision.first_atom]
        count = high - low + 1
        if decision.first_atom in self._one_hot:
            bits = self.new_bits(count)
            self._exactly_one(decision, (), bits)
            self.choices.add(bits)
            self.choices.integers[decision.first_atom] = dict(enumerate(bits, low))
            steps = linear(zip(bits, range(count), strict=True))
        elif self.integer_registers and count & (count - 1):
            bits = self.new_bits(count.bit_length())
            self._reserve(Integer(tuple(bits), count))
            steps = linear((bit, 1 << place) for place, bit in enumerate(bits))
        else:
            steps = self.new_counter(high - low)
        self._quantities[decision.first_atom] = steps + low

    def _encode_trips(self, decision: Decision, route: Order) -> None:
        """The bits after the places: where a vehicle goes back to the depot, and where the sections end."""
        steps, atoms = len(route.members), tuple(decision.read_atoms)
        choices, bars = atoms[steps**2 : steps**2 + route.return_count], atoms[steps**2 + route.return_count :]
        if route.has_trips:  # loads and trips mean something on a whole permutation only
            self.hold_order(decision)
        if route.most_trips == 1:
            self.given |= dict.fromkeys(choices, 0)
        elif route.most_trips == 2 and len(choices) > 1:
            self._reserve(AtMostOne(choices))
            self.domain.append(Compare(linear((bit, 1) for bit in choices) - 1, "<="))
            self.choices.add_exclusive(choices)
        if bars:
            self._reserve(OneHot(bars) if route.sections.bars == 1 else KHot(bars, route.sections.bars))
            self.domain.append(Compare(linear((bit, 1) for bit in bars) - route.sections.bars, "=="))
            self.choices.add_exclusive(bars if route.sections.bars == 1 else ())
        if (loads := route.whole_loads()) is None:
            return
        demands, capacity = loads
        if route.is_plain or (choices and route.most_trips != 1 and sum(demands) > capacity > 0):
            rows = tuple(atoms[step * steps : (step + 1) * steps] for step in range(steps))
            flags = tuple(itertools.islice(self.flags, len(choices)))
            # An optional stop that is too large is never served, so the load register need not hold it.
            fitting = tuple(min(demand, capacity) for demand in demands)
            self.returns[decision] = Returns(flags, rows, choices, fitting, capacity)

    def hold_order(self, decision: Decision) -> None:
        """Keep a route's places a permutation under every strategy."""
        route = decision.route
        assert route
        if decision not in self._ordered and len(route.movable) > 1:
            places = decision.read_atoms[: len(route.members) ** 2]
            self._reserve(Permutation(tuple(bit for bit in places if bit not in self.given)))
        self._ordered.add(decision)

    def _lower_route(self, number: int, decision: Decision) -> None:
        measures = [measure for measure in self.model.measures if measure.decision == number]
        if (route := decision.route) is None or (route.is_plain and not measures):
            return
        bits = [constant(self.given[bit]) if bit in self.given else variable(bit) for bit in decision.read_atoms]
        choices = bits[len(route.members) ** 2 :][: route.return_count]
        returns = list(map(variable, self.returns[decision].flags)) if decision in self.returns else choices
        steps = self.steps[decision] = Steps(route, bits, returns, self.choices, self.flags, self.derivation.flag)

        def new_bit(spell: Callable[[], Poly]) -> Poly:
            if not (poly := spell()).degree:
                return poly
            self._spelled[bit := next(self._unused)] = decision, poly
            return variable(bit)

        rules = RouteRules(steps, new_bit, resources := RouteResources(steps, self.flags))
        self._quantities |= {measure.atom: rules.image(measure) for measure in measures}
        for length in bounded_lengths(self.model, number) if self.integer_registers else ():
            self._quantities[length.atom] = resources.longest(length.matrix)
        for implied in rules.implied(total(choices), decision in self.returns):
            self._require(decision, implied)
        if clocks := resources.clocks():  # they too mean something on a whole permutation only
            self.clocks += clocks
            self.hold_order(decision)
        if route.skippable or (route.return_count and not route.is_plain):
            has_order = any(each.function == "place" for each in measures) or _uses_places(self.model, decision)
            self.identities[decision] = rules.identity(lambda i, j: decision.first_atom + route.arc(i, j), has_order)

    def _require(self, decision: Decision, implied: ImpliedConstraint) -> None:
        """Its family lists an instance, which tells it from the rules that a valid encoding rests on."""
        name = f"{decision.name} ({implied.topic})"
        family = self.families.setdefault(name, Family(name, (((), True),), span=decision.span))
        origin = Origin(family, decision.index + implied.index)
        if implied.kept:
            self.kept.append((origin, *implied.kept))
        if implied.why:
            self.whys[family] = implied.why
        if implied.formula:
            self.domain.append(implied.formula)
            self.rules.append(Rule(substitute(normalise(implied.formula), self.fixed_image), (origin,)))

    def _reserve(self, register: Register) -> None:
        self.registers.append(register)
        self.reserved.update(register.qubits)

    def _exactly_one(self, decision: Decision, part: tuple[object, ...], bits: list[int]) -> None:
        self.domain.append(Compare(linear((bit, 1) for bit in bits) - 1, "=="))
        if open_bits := [bit for bit in bits if bit not in self.given]:
            origin = Origin(self.families[decision.name], decision.index + part)
            self.rules.append(Rule(bound(linear((bit, 1) for bit in open_bits), 1, 1), (origin,)))

    def fixed_image(self, bit: int) -> Poly | None:
        return constant(self.given[bit]) if bit in self.given else None


def _uses_places(model: Model, decision: Decision) -> bool:
    formulas = [formula for family in model.constraints for _, formula in family.instances]
    formulas += [formula for soft in model.preferences for _, formula, _ in soft.instances]
    polys = (model.objective, *(poly for quantity in model.derived for poly in quantity.polys))
    used = itertools.chain(*map(support, formulas), *(poly.atoms for poly in polys))
    return any(atom in decision.read_atoms for atom in used)


def least_qubits(model: Model) -> int:
    return sum(decision.kind.read_count for decision in model.decisions)


def _integer_ranges(model: Model, narrowing: set[Origin]) -> dict[int, tuple[int, int]]:
    """Each integer's range, narrowed by the constraints that bound it alone. Those join `narrowing`."""
    ranges = {d.first_atom: d.kind.bounds for d in model.decisions if d.kind.bounds}
    for family in model.constraints if ranges else ():
        for index, formula in family.instances if family.via in (None, "mixer") else ():
            for part in conjuncts(formula):
                if not isinstance(part, Compare) or part.op == "!=" or part.poly.degree != 1:
                    continue
                atom, *others = part.poly.atoms
                if not others and atom in ranges:
                    low, high = _narrowed(ranges[atom], part, atom)
                    if (low, high) != ranges[atom]:
                        narrowing.add(Origin(family, index))
                    ranges[atom] = low, high
                    if low > high:
                        raise contradiction([Origin(family, index)])
    return ranges


def _narrowed(ends: tuple[int, int], relation: Compare, atom: int) -> tuple[int, int]:
    (low, high), slope = ends, relation.poly[(atom,)]
    root, strict = -Fraction(relation.poly.offset) / slope, relation.op == "<"
    if slope > 0 or relation.op == "==":
        high = min(high, math.ceil(root) - 1 if strict else math.floor(root))
    if slope < 0 or relation.op == "==":
        low = max(low, math.floor(root) + 1 if strict else math.ceil(root))
    return low, high
