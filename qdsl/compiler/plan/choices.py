"""Bits of which exactly one is 1: those of a `onehot`, or of an integer with a bit for each value.

Polynomials and rules over them have short forms, which are right wherever each group holds its one 1.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from qdsl.model.derived import Derived, Lookup, needed, sources, work_out
from qdsl.model.formula import Compare, Differs, Formula, Logic, Overlap, connect, holds, relations, support
from qdsl.model.model import Model
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Monomial, Poly, linear, variable

# How these values were found was not recorded.
MOST_ONE_HOT_VALUES = 64
FEW_VALUES = 12  # beyond, an `all_different` gets one-hot integers only if they take a third of their values
MOST_LISTED_PAIRS = 256


def one_hot_integers(model: Model, ranges: Mapping[int, tuple[int, int]]) -> set[int]:
    """The integers that index data, or that an `all_different` keeps apart."""
    counts = {atom: high - low + 1 for atom, (low, high) in ranges.items() if high - low < MOST_ONE_HOT_VALUES}
    if not counts:
        return set()
    indices = (poly.atoms for quantity in model.derived if isinstance(quantity, Lookup) for poly in quantity.polys)
    chosen = {atom for atoms in indices if len(atoms) == 1 for atom in atoms if counts.get(atom, 0) > 2}
    rules = (formula for family in model.constraints for _, formula in family.instances)
    pairs = (relation for rule in rules for relation in relations(rule) if isinstance(relation, Differs))
    rivals = Counter(atom for pair in pairs if len(pair.poly.atoms) <= 2 for atom in pair.poly.atoms)
    return chosen | {atom for atom, size in rivals.items() if 0 < counts.get(atom, 0) <= max(FEW_VALUES, 3 * size + 3)}


class Choices:
    def __init__(self, derived: Sequence[Derived]) -> None:
        self.integers: dict[int, dict[int, int]] = {}  # for each one-hot integer, the bit of each value
        self.group_of: dict[int, tuple[int, ...]] = {}
        self._exclusive: dict[int, int] = {}  # for a route's bits of which a register keeps at most one at 1, the first
        self._derived = derived
        self._sources = sources(derived)

    def add(self, bits: Iterable[int]) -> None:
        group = tuple(bits)
        self.group_of |= dict.fromkeys(group, group)

    def add_exclusive(self, bits: Sequence[int]) -> None:
        self._exclusive |= dict.fromkeys(bits, min(bits, default=0))

    def are_exclusive(self, bits: Iterable[int]) -> bool:
        return len({self._exclusive.get(bit, bit) for bit in bits}) < 2

    def times(self, left: Poly, right: Poly) -> Poly:
        """Without the terms that need two bits of one group."""
        return Poly({monomial: value for monomial, value in (left * right).items() if self._is_possible(monomial)})

    def _is_possible(self, monomial: Monomial) -> bool:
        return len({self.group_of.get(bit, (self._exclusive.get(bit, bit),))[0] for bit in monomial}) == len(monomial)

    def restated(self, formula: Formula, must_hold: bool = True) -> Formula:
        """The same rule, said in bits where it speaks of choices. Its other atoms stay."""
        if isinstance(formula, Overlap):
            return self._overlap(formula)
        if isinstance(formula, Logic) and formula.op == "not" and isinstance(part := formula.parts[0], Overlap):
            return self._overlap(Overlap(part.poly, "==" if part.op == "!=" else "!="))
        if isinstance(formula, bool) or not self.group_of:
            return formula
        if isinstance(formula, Logic) and formula.op == "and":
            pairs = [part for part in formula.parts if isinstance(part, Differs) and self._is_plain_pair(part)]
            others = itertools.filterfalse(set(pairs).__contains__, formula.parts)
            return connect("and", [*self._apart(pairs), *(self.restated(part, must_hold) for part in others)])
        if isinstance(formula, Differs) and self._is_plain_pair(formula):
            return connect("and", self._apart([formula]))
        if (verdicts := self._verdicts(formula, 2 if must_hold else 1)) is not None:
            return _ruled_out(verdicts, must_hold)
        if isinstance(formula, Logic):
            parts = [self.restated(part, False) for part in formula.parts]
            return formula if parts == list(formula.parts) else Logic(formula.op, tuple(parts))
        return formula

    def broken(self, formula: Formula) -> Poly | None:
        """For a rule on one or two choices, the polynomial that is 1 where it is broken."""
        if isinstance(formula, Overlap):
            return formula.poly if formula.op == "==" else 1 - formula.poly
        verdicts = self._verdicts(formula, 2)
        return None if verdicts is None else Poly({bits: 1 for bits, verdict in verdicts.items() if not verdict})

    def _overlap(self, relation: Overlap) -> Formula:
        pairs = [(variable(left), variable(right)) for left, right in relation.poly]
        if relation.op == "==":
            return connect("and", (Compare(left + right - 1, "<=") for left, right in pairs))
        shared = relation.poly.atoms
        alone = [bit for first in next(iter(relation.poly)) for bit in self.group_of[first] if bit not in shared]
        return connect("and", [_none_of(alone), *(Compare(left - right, "==") for left, right in pairs)])

    def _is_plain_pair(self, relation: Differs) -> bool:
        atoms = relation.poly.atoms
        return relation.poly.degree == 1 and len(atoms) == 2 and atoms <= self.integers.keys()

    def _apart(self, pairs: Iterable[Differs]) -> Iterator[Formula]:
        """For each value, at most one of the bits that stand for it."""
        rivals: dict[int, set[int]] = defaultdict(set)
        for pair in pairs:
            left, right = pair.poly.atoms
            cancelling = {-pair.poly[(right,)] * value: bit for value, bit in self.integers[right].items()}
            for value, bit in self.integers[left].items():
                if (other := cancelling.get(pair.poly[(left,)] * value + pair.poly.offset)) is not None:
                    rivals[bit].add(other)
                    rivals[other].add(bit)
        done: set[int] = set()
        for bit, others in sorted(rivals.items()):
            if bit in done:
                continue
            clique = {bit, *others}
            if all(rivals[other] | {other} == clique for other in others):
                done |= clique
                groups = [clique]
            else:
                groups = [{bit, other} for other in sorted(others) if bit < other]
            yield from (Compare(linear((each, 1) for each in sorted(group)) - 1, "<=") for group in groups)

    def _verdicts(self, formula: Formula, most_integers: int) -> dict[Monomial, bool] | None:
        """For a rule on so few one-hot integers and nothing else, whether it holds at each choice of their bits."""
        if not self.integers:
            return None
        written = support(formula)
        atoms = sorted({source for atom in written for source in self._sources.get(atom, (atom,))})
        if not 0 < len(atoms) <= most_integers or not all(atom in self.integers for atom in atoms):
            return None
        if math.prod(len(self.integers[atom]) for atom in atoms) > MOST_LISTED_PAIRS:
            return None
        derived, verdicts = needed(self._derived, written), {}
        for chosen in itertools.product(*(self.integers[atom].items() for atom in atoms)):
            state: dict[int, Number] = {atom: value for atom, (value, _) in zip(atoms, chosen, strict=True)}
            work_out(derived, state)
            verdicts[tuple(sorted(bit for _, bit in chosen))] = _holds_at(formula, state)
        return verdicts


def _holds_at(formula: Formula, state: Mapping[int, Number]) -> bool:
    return bool(holds(formula, lambda poly: poly.evaluate(state)))


def _ruled_out(verdicts: Mapping[Monomial, bool], must_hold: bool) -> Formula:
    """Bits that no allowed choice has are 0, which presolve can use. The other broken pairs make one sum."""
    allowed = [bits for bits, verdict in verdicts.items() if verdict]
    if len(allowed) in (0, len(verdicts)):
        return bool(allowed)
    if len(allowed) == 1 and not must_hold:
        return Compare(Poly({allowed[0]: 1}) - 1, "==")
    usable = {bit for bits in allowed for bit in bits}
    pairs = Poly({bits: 1 for bits, verdict in verdicts.items() if not verdict and usable.issuperset(bits)})
    unusable = sorted({bit for bits in verdicts for bit in bits} - usable)
    return connect("and", [_none_of(unusable), Compare(pairs, "==") if pairs else True])


def _none_of(bits: Sequence[int]) -> Formula:
    return Compare(linear((bit, 1) for bit in bits), "==") if bits else True
