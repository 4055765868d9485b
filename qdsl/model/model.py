"""The ground model: what the user wrote, with data filled in. It alone judges an answer."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

from qdsl._support.errors import InfeasibleError, Span
from qdsl.model.derived import Derived, Interval, work_out
from qdsl.model.formula import Compare, Formula, holds, support
from qdsl.model.kinds import Kind, Member, Order
from qdsl.model.measures import Measure, measured
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly, linear
from qdsl.model.precedences import Precedence, conflicts, find_precedences
from qdsl.model.values import label, to_plain
from qdsl.model.visits import Visit, clashes, find_visits

CLOSED_LEGS = "closed legs"  # the space keeps this constraint's name apart from any that a user can write


@dataclass(frozen=True, eq=False)
class Decision:
    """One variable at one index."""

    name: str
    index: tuple[Member, ...]
    kind: Kind
    first_atom: int
    span: Span | None = None

    @property
    def read_atoms(self) -> range:
        return range(self.first_atom, self.first_atom + self.kind.read_count)

    @property
    def route(self) -> Order | None:
        """Its kind, if that is any kind of route."""
        return self.kind if isinstance(self.kind, Order) else None

    def __str__(self) -> str:
        return indexed(self.name, self.index)


@dataclass(frozen=True, eq=False)
class Length:
    """A route's length under a matrix whose rows follow the route's nodes. It is never expanded here."""

    atom: int
    decision: int
    matrix: Sequence[Sequence[Number]]
    closed: tuple[tuple[int, int], ...] = ()  # legs that hold 0 in the matrix; a Model turns them into a constraint

    def along(self, legs: Iterable[tuple[int, int]]) -> Number:
        return sum(self.matrix[a][b] for a, b in legs)

    def interval(self) -> Interval:
        """A route has at most two legs for each node."""
        legs = 2 * len(self.matrix)
        return legs * min(0, *map(min, self.matrix)), legs * max(0, *map(max, self.matrix))


@dataclass(frozen=True, eq=False)
class Family:
    """A `constraint` statement, with a formula for each index."""

    name: str
    instances: tuple[tuple[tuple[Member, ...], Formula], ...]
    via: str | None = None
    weight: Number | None = None
    span: Span | None = None


@dataclass(frozen=True, eq=False)
class Preference:
    """A `prefer` statement, with a formula and a weight for each index."""

    name: str
    instances: tuple[tuple[tuple[Member, ...], Formula, Number], ...]


class BrokenRoute(str):
    """A route's name among the broken rules. A name alone does not say which window or load is at fault."""

    faults: Sequence[str] = ()


@dataclass(frozen=True)
class Verdict:
    objective: Number
    broken: tuple[str, ...]

    @property
    def feasible(self) -> bool:
        return not self.broken


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """An optimisation model with its data. `qdsl.load` and `qdsl.parse` make one."""

    name: str
    decisions: tuple[Decision, ...]
    objective: Poly
    maximize: bool = False
    objective_name: str = "objective"
    constraints: tuple[Family, ...] = ()
    preferences: tuple[Preference, ...] = ()
    lengths: tuple[Length, ...] = ()
    data: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()  # about its text and its data
    columns: tuple[tuple[str, Poly], ...] = ()  # an LP file's variables, where some are computed from the decisions
    derived: tuple[Derived, ...] = ()  # the values of `max`, `min` and `abs`, and of data indexed by decisions
    measures: tuple[Measure, ...] = ()  # the values of the other route functions

    def __post_init__(self) -> None:
        arcs = set[int]()
        for length in self.lengths:
            first_atom, route = self.decisions[length.decision].first_atom, self.route_of(length)
            arcs.update(first_atom + route.arc(*leg) for leg in length.closed)
        if arcs:
            earlier = [family for family in self.constraints if family.name == CLOSED_LEGS]
            arcs.update(atom for family in earlier for _, formula in family.instances for atom in support(formula))
            others = (family for family in self.constraints if family not in earlier)
            object.__setattr__(self, "constraints", (*others, closing(arcs)))
            object.__setattr__(self, "lengths", tuple(replace(length, closed=()) for length in self.lengths))

    @property
    def sign(self) -> int:
        """Turns the objective into a cost."""
        return -1 if self.maximize else 1

    @property
    def atom_count(self) -> int:
        return sum(decision.kind.atom_count for decision in self.decisions)

    @property
    def has_route_rules(self) -> bool:
        """Whether it has more of a route than its order, its arcs, its length and one capacity."""
        return bool(self.measures) or any(each.route and not each.route.is_plain for each in self.decisions)

    def intervals(self) -> dict[int, Interval]:
        """Bounds of each negative atom. Only an integer is sure to reach them."""
        known: dict[int, Interval] = {d.first_atom: d.kind.bounds for d in self.decisions if d.kind.bounds}
        known |= {length.atom: length.interval() for length in self.lengths}
        known |= {measure.atom: measure.interval(self.route_of(measure)) for measure in self.measures}
        for quantity in self.derived:
            known[quantity.atom] = quantity.interval(known)
        return known

    def judge(self, values: Sequence[Any]) -> Verdict:
        """Judge one value for each decision."""
        atoms = self.atom_values(values)

        def fails(formula: Formula) -> bool:
            return not holds(formula, lambda poly: poly.evaluate(atoms))

        broken = [name for pair in zip(self.decisions, values, strict=True) if (name := _name_if_broken(*pair))]
        broken += [indexed(f.name, index) for f in self.constraints for index, formula in f.instances if fails(formula)]
        charges = sum(weight for soft in self.preferences for _, formula, weight in soft.instances if fails(formula))
        return Verdict(self.objective.evaluate(atoms) + self.sign * charges, tuple(broken))

    @cached_property
    def precedences(self) -> tuple[Precedence, ...]:
        """The `before`s that its constraints demand outright."""
        families = ((formula for _, formula in family.instances) for family in self.constraints)
        return tuple(find_precedences(families, self.measures))

    def check_demands(self) -> None:
        """Raise if the model is plainly infeasible, as with a demand above the capacity or a cycle of precedences."""
        for decision in self.decisions:
            decision.kind.check_feasible(decision.span)
        families = ((formula for _, formula in family.instances) for family in self.constraints)
        visits = list(find_visits(families, self.measures))  # every precedence gives two
        for number in sorted({each.decision for each in visits}):
            route, own = self.decisions[number].route, [each for each in self.precedences if each.decision == number]
            assert route
            own_visits = [each for each in visits if each.decision == number]
            found: Iterable[tuple[str, Precedence | Visit]] = chain(conflicts(route, own), clashes(route, own_visits))
            for cause, culprit in found:
                family = self.constraints[culprit.family]
                rule = indexed(family.name, family.instances[culprit.instance][0])
                raise InfeasibleError(
                    f"the model is infeasible: {cause}", f"drop `{rule}`, or check its data", family.span
                )

    def route_of(self, quantity: Length | Measure) -> Order:
        route = self.decisions[quantity.decision].route
        assert route
        return route

    def closed_legs(self, decision: int) -> list[tuple[int, ...]]:
        """The legs that a route, or one of its vehicles, may not take, and whose 0 in a matrix is no distance."""
        first_atom, route = self.decisions[decision].first_atom, self.decisions[decision].route
        assert route
        formulas = (formula for f in self.constraints if f.name == CLOSED_LEGS for _, formula in f.instances)
        atoms = {atom - first_atom for formula in formulas for atom in support(formula)}
        of_one = (each.stops for each in self.measures if each.decision == decision and each.atom - first_atom in atoms)
        return [*(route.arc_ends(atom) for atom in atoms if route.read_count <= atom < route.atom_count), *of_one]

    def solution(self, values: Sequence[Any]) -> dict[str, Any]:
        """Values by variable, nested by their indices as text."""
        if self.columns:
            atoms = self.atom_values(values)
            return {name: to_plain(poly.evaluate(atoms)) for name, poly in self.columns}
        return self.nested(values, label, to_plain)

    def nested(self, values: Sequence[Any], key: Callable[[Any], Any], shown: Callable[[Any], Any]) -> dict[str, Any]:
        """Each value, as `shown`, under its variable's name and then the `key` of each index."""
        nested: dict[str, Any] = {}
        for decision, value in zip(self.decisions, values, strict=True):
            *path, last = decision.name, *map(key, decision.index)
            level = nested
            for part in path:
                level = level.setdefault(part, {})
            level[last] = shown(value)
        return nested

    def atom_values(self, values: Sequence[Any]) -> dict[int, Number]:
        atoms: dict[int, Number] = {}
        for decision, value in zip(self.decisions, values, strict=True):
            atoms |= decision.kind.atom_values(value, decision.first_atom)
        for length in self.lengths:
            atoms[length.atom] = length.along(self.route_of(length).legs(values[length.decision]))
        if self.measures:
            atoms |= measured(self.measures, [decision.kind for decision in self.decisions], values)
        work_out(self.derived, atoms)
        return atoms

    def __repr__(self) -> str:
        count = sum(len(family.instances) for family in self.constraints)
        return f"<Model {self.name}: {len(self.decisions)} decisions, {count} constraints>"


def _name_if_broken(decision: Decision, value: Any) -> str | None:
    if (route := decision.route) is None:
        return None if decision.kind.admits(value) else str(decision)
    if not (faults := route.faults(value)):
        return None
    name = BrokenRoute(decision)
    name.faults = faults
    return name


def indexed(name: str, index: tuple[Member, ...]) -> str:
    return f"{name}[{', '.join(map(label, index))}]" if index else name


def closing(atoms: Iterable[int]) -> Family:
    """The constraint that closed legs are not driven. The atoms are arcs, or count one vehicle's."""
    return Family(CLOSED_LEGS, (((), Compare(linear((atom, 1) for atom in sorted(atoms)), "==")),))
