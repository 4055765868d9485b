"""What a partial assignment leaves of one rule. Partial assignments that leave the same of every rule share a node."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple, Protocol

from qdsl.compiler.ir.flags import FIRST_FLAG, FlagStep, SteppedSource
from qdsl.compiler.ir.normal import Bound, substitute
from qdsl.model.formula import Formula, support
from qdsl.model.polynomial import Poly, constant

Partners = Mapping[int, set[int]]  # for each variable, those that are 0 wherever it is 1


class Tracker(Protocol):
    start: Hashable

    @property
    def watched(self) -> Iterable[int]:
        """The variables on which it must be stepped. After the last, the rule is settled."""

    def step(self, state: Any, variable: int, value: int) -> Hashable | None:
        """None where the rule can no longer hold."""


def tracker_for(
    rule: Formula, place: Mapping[int, int], partners: Partners, sources: Sequence[SteppedSource]
) -> "Tracker":
    """`place` is each variable's number in the order."""
    if isinstance(rule, Bound) and rule.is_linear and max(rule.poly.atoms) < FIRST_FLAG:
        return _PartialSum(rule, place)
    return _Residual(rule, place, partners, sources_of(support(rule), sources))


def sources_of(atoms: Iterable[int], sources: Sequence[SteppedSource]) -> list[SteppedSource]:
    """Those that compute the flags among the atoms, and those that they read in turn."""
    wanted, needed = set(atoms), []
    for source in reversed(sources):
        if not wanted.isdisjoint(source.flags):
            needed.append(source)
            wanted.update(atom for step in source.steps for atom in step.atoms)
    return needed[::-1]


class _PartialSum:
    """The state is the sum so far, or `_MET` once no choice of the rest can break the rule."""

    _MET = "met"
    start: Hashable = 0

    def __init__(self, rule: Bound, place: Mapping[int, int]) -> None:
        self._rule, self._rest = rule, {}
        least = most = 0
        for (variable,), weight in sorted(rule.terms, key=lambda term: -place[term[0][0]]):
            self._rest[variable] = weight, least, most
            least, most = least + min(0, weight), most + max(0, weight)

    @property
    def watched(self) -> Iterable[int]:
        return self._rest

    def step(self, state: Any, variable: int, value: int) -> Hashable | None:
        if state == self._MET:
            return state
        weight, least, most = self._rest[variable]
        total = state + weight * value
        if total + least > self._rule.high or total + most < self._rule.low:
            return None
        return self._MET if self._rule.low <= total + least and total + most <= self._rule.high else total


class _Left(NamedTuple):
    formula: Formula
    carries: tuple[Any, ...] = ()  # of each source of flags, such as the load or the time so far
    ones: frozenset[int] = frozenset()  # the atoms at 1 that a later step of a source reads


class _Residual:
    """The state is the formula with the known values put in. Flags are worked out as soon as their inputs are known."""

    def __init__(
        self, rule: Formula, place: Mapping[int, int], partners: Partners, sources: Sequence[SteppedSource]
    ) -> None:
        self.start: Hashable = _Left(rule, (None,) * len(sources))
        own = {atom for atom in support(rule) if atom < FIRST_FLAG}
        self._zeroed: dict[int, list[int]] = defaultdict(list)
        for atom in own:
            for partner in partners.get(atom, ()):
                if place[partner] < place[atom]:
                    self._zeroed[partner].append(atom)
        read = {atom for source in sources for step in source.steps for atom in step.atoms if atom < FIRST_FLAG}
        self.watched = sorted(own | read | self._zeroed.keys(), key=place.__getitem__) or [
            min(place, key=place.__getitem__)
        ]
        self._place = place
        self._due: dict[int, list[tuple[int, FlagStep]]] = defaultdict(list)
        self._last_read: dict[int, int] = {}
        known = dict(place)
        for number, source in enumerate(sources):
            ready = place[self.watched[0]]
            for step in source.steps:
                ready = max([ready, *(known[atom] for atom in step.atoms)])
                known |= dict.fromkeys(step.flags, ready)
                self._due[ready].append((number, step))
                self._last_read |= {atom: max(ready, self._last_read.get(atom, 0)) for atom in step.atoms}

    def step(self, state: Any, variable: int, value: int) -> Hashable | None:
        if state.formula is True:
            return state
        now, carries = self._place[variable], list(state.carries)
        known = {variable: value, **dict.fromkeys(self._zeroed.get(variable, ()) if value else (), 0)}
        bits = dict.fromkeys(state.ones, 1) | {variable: value}
        for number, step in self._due.get(now, ()):
            carries[number], values = step.run(carries[number], partial(Poly.evaluate, values=bits))
            flags = dict(zip(step.flags, map(int, values), strict=True))
            bits |= flags
            known |= flags
        formula = assigned(state.formula, known)
        if isinstance(formula, bool):
            return _Left(True) if formula else None
        ones = frozenset(atom for atom, bit in bits.items() if bit and self._last_read.get(atom, -1) > now)
        return _Left(formula, tuple(carries), ones)


_atoms_of: Callable[[Formula], frozenset[int]] = lru_cache(maxsize=4096)(lambda rule: frozenset(support(rule)))


def assigned(formula: Formula, values: Mapping[int, int]) -> Formula:
    if _atoms_of(formula).isdisjoint(values):
        return formula
    return substitute(formula, lambda atom: constant(values[atom]) if atom in values else None)


def partners_in(rules: Iterable[Formula]) -> Partners:
    """From the rules that allow at most one of some variables."""
    partners: dict[int, set[int]] = defaultdict(set)
    for rule in rules:
        if isinstance(rule, Bound) and rule.is_linear and rule.high == 1 and all(value == 1 for _, value in rule.terms):
            for atom in (group := {atom for atom in rule.poly.atoms if atom < FIRST_FLAG}):
                partners[atom] |= group - {atom}
    return dict(partners)
