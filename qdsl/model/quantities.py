"""Making derived quantities while a model is grounded, and finding the values that an index can take."""

import itertools
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence

from qdsl._support import limits
from qdsl._support.errors import QdslError
from qdsl.model.derived import Derived, Extremum, Interval, Lookup, interval_of, needed, work_out
from qdsl.model.model import Decision
from qdsl.model.numbers import Number, exact
from qdsl.model.polynomial import Poly, constant, variable
from qdsl.model.sumsets import pairwise, sumset

# A bound on the work of grounding. How it was chosen was not recorded.
MOST_LISTED_STATES = 2**14

Key = tuple[Number, ...]
Axis = list[dict[int, Number]]  # the states of some atoms, which depend on no others


class Quantities:
    """Hands out the negative atoms. An expression that is written twice gets one."""

    def __init__(self, ranges: dict[int, tuple[int, int]]) -> None:
        self.ranges = ranges  # of the quantities that are whole numbers
        self.derived: dict[int, Derived] = {}
        self.owners: list[Decision] = []  # the decisions that have binary atoms, in order
        self._intervals: dict[int, Interval] = {}  # of the other quantities, except lengths
        self._cases: dict[int, int] = {}
        self._known: dict[Hashable, Poly] = {}
        self._atoms = itertools.count(-1, -1)

    def new_atom(self) -> int:
        return next(self._atoms)

    def is_whole(self, poly: Poly) -> bool:
        """Whether it is a whole number at every assignment."""
        return all(value.denominator == 1 for value in poly.values()) and all(
            atom >= 0 or atom in self.ranges for atom in poly.atoms
        )

    def greatest(self, polys: Iterable[Poly]) -> Poly:
        flat = (each for poly in polys for each in self._arguments(poly))
        distinct = list({frozenset(poly.items()): poly for poly in flat}.values())
        interval = None
        if (known := self._known_intervals(distinct)) is not None:
            ends = [interval_of(poly, known) for poly in distinct]
            leader = max(range(len(ends)), key=ends.__getitem__)
            distinct = [poly for at, poly in enumerate(distinct) if at == leader or ends[at][1] > ends[leader][0]]
            interval = Extremum(0, tuple(distinct)).interval(known)
        if len(distinct) == 1:
            return distinct[0]
        key = frozenset(frozenset(poly.items()) for poly in distinct)
        is_whole = all(map(self.is_whole, distinct))
        return self._named(key, lambda atom: Extremum(atom, tuple(distinct)), interval, is_whole)

    def lookup(self, indices: Sequence[Poly], table: Mapping[Key, Number], is_complete: bool = True) -> Poly:
        """Unless the table is complete, the indices can take other values too, at which the entry is 0."""
        entries = {*table.values(), *([] if is_complete else [0])}
        if len(entries) == 1:
            return constant(entries.pop())
        sparse = {key: entry for key, entry in table.items() if entry}
        key = tuple(frozenset(poly.items()) for poly in indices), frozenset(sparse.items())
        is_whole = all(entry.denominator == 1 for entry in entries)
        interval = min(entries), max(entries)
        return self._named(key, lambda atom: Lookup(atom, tuple(indices), sparse), interval, is_whole)

    def cases(self, poly: Poly) -> int:
        """How many polynomials without an extremum it can equal."""
        return math.prod(self._cases.get(atom, 1) for atom in poly.atoms)

    def values(self, polys: Sequence[Poly]) -> Iterable[Key]:
        """All that the polynomials can equal together. For tangled ones of many decisions, some more."""
        atoms = {atom for poly in polys for atom in poly.atoms}
        derived = () if atoms.isdisjoint(self.derived) else needed(list(self.derived.values()), atoms)
        axes = self._axes(atoms.union(*(poly.atoms for each in derived for poly in each.polys)) - self.derived.keys())
        if not derived and all(poly.degree < 2 for poly in polys):
            own_atoms, axis_atoms = [poly.atoms for poly in polys], [set[int]().union(*axis) for axis in axes]
            if all(sum(not own.isdisjoint(each) for own in own_atoms) == 1 for each in axis_atoms):
                return _combinations([_linear_values(poly, axes) for poly in polys])
        if math.prod(map(len, axes)) > MOST_LISTED_STATES:
            return _combinations([self._values_alone(poly, len(polys) > 1) for poly in polys])
        found = set()
        for states in itertools.product(*axes):
            state = {atom: value for each in states for atom, value in each.items()}
            work_out(derived, state)
            found.add(tuple(exact(poly.evaluate(state)) for poly in polys))
        return sorted(found)

    def _values_alone(self, poly: Poly, may_be_listed: bool) -> set[Number]:
        """Term by term, as if no two shared a decision."""
        if may_be_listed:
            return {value for (value,) in self.values([poly])}
        summands = []
        for monomial, coefficient in poly.items():
            terms = {coefficient}
            for atom in set(monomial):
                powers = {value ** monomial.count(atom) for value in self._atom_values(atom)}
                terms = pairwise(lambda a, b: a * b, terms, powers)
            summands.append(terms)
        return sumset(summands)

    def _atom_values(self, atom: int) -> Iterable[Number]:
        if (quantity := self.derived.get(atom)) is None:
            return self._integers(atom) if atom < 0 else (0, 1)
        low, high = self.ranges.get(atom) or self._intervals[atom]
        if isinstance(quantity, Lookup):
            return [value for value in {0, *quantity.table.values()} if low <= value <= high]
        return [value for poly in quantity.polys for (value,) in self.values([poly]) if low <= value <= high]

    def _integers(self, atom: int) -> range:
        if atom not in self.ranges:
            raise QdslError(
                "a route's length takes too many values to be used this way",
                "add a binary variable b, and a constraint such as b == (length(v, dist) > 10)",
            )
        low, high = self.ranges[atom]
        limits.check("set_size", high - low + 1, "an integer here has {} values", "declare it with a shorter range")
        return range(low, high + 1)

    def _axes(self, atoms: set[int]) -> list[Axis]:
        integers = {atom: self._integers(atom) for atom in sorted(atoms) if atom < 0}
        count = sum(map(len, integers.values()))
        limits.check("set_size", count, "the integers here have {} values in all", "declare them with shorter ranges")
        axes: list[Axis] = [[{atom: value} for value in values] for atom, values in integers.items()]
        by_owner = defaultdict(set)
        for bit in (atom for atom in atoms if atom >= 0):
            by_owner[bisect_right(self.owners, bit, key=lambda owner: owner.first_atom) - 1].add(bit)
        for number, bits in by_owner.items():
            owner = self.owners[number]
            groups = [{owner.first_atom + atom for atom in group} for _, group in owner.kind.one_hot_groups()]
            for group in sorted(groups, key=lambda group: -len(group & bits)):
                if shared := group & bits:
                    states: Axis = [{bit: 1} for bit in sorted(shared)]
                    axes.append(states if shared == group else [*states, {}])
                    bits -= shared
            axes += [[{}, {bit: 1}] for bit in sorted(bits)]
        return axes

    def _arguments(self, poly: Poly) -> Iterable[Poly]:
        """`max(max(a, b), c)` has three."""
        quantity = self.derived.get(min(poly.atoms, default=0))
        is_nested = isinstance(quantity, Extremum) and poly == variable(quantity.atom) and not quantity.is_absolute
        return quantity.polys if quantity and is_nested else (poly,)

    def _known_intervals(self, polys: Iterable[Poly]) -> dict[int, Interval] | None:
        known = {}
        for atom in {atom for poly in polys for atom in poly.atoms if atom < 0}:
            if (interval := self.ranges.get(atom) or self._intervals.get(atom)) is None:
                return None
            known[atom] = interval
        return known

    def _named(self, key: Hashable, make: Callable[[int], Derived], interval: Interval | None, is_whole: bool) -> Poly:
        if key not in self._known:
            atom = self.new_atom()
            quantity = self.derived[atom] = make(atom)
            if interval and is_whole:
                self.ranges[atom] = int(interval[0]), int(interval[1])
            elif interval:
                self._intervals[atom] = interval
            if isinstance(quantity, Extremum):
                self._cases[atom] = min(2**32, sum(map(self.cases, quantity.polys)))
            self._known[key] = variable(atom)
        return self._known[key]


def _linear_values(poly: Poly, axes: Iterable[Axis]) -> set[Number]:
    def at(state: dict[int, Number]) -> Number:
        return sum(poly.get((atom,), 0) * value for atom, value in state.items())

    return sumset([{poly.offset}, *(set(map(at, axis)) for axis in axes)])


def _combinations(values: Sequence[set[Number]]) -> Iterable[Key]:
    limits.check("cells", math.prod(map(len, values)), "these indices take {} values", "shorten their ranges")
    return itertools.product(*map(sorted, values))
