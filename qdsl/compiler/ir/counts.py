"""Recognising a rule that only counts: so many of these bits, some perhaps negated, are 1."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from math import comb

import numpy as np

from qdsl.compiler.ir.normal import Bound, bit_of, bound, literal_poly, table_columns, truth_table
from qdsl.model.formula import Formula
from qdsl.model.polynomial import Poly, total


@dataclass(frozen=True)
class Count:
    """Between `low` and `high` of the literals hold. A literal is a bit, or `~bit` for its negation."""

    literals: tuple[int, ...]
    low: int
    high: int

    def negated(self) -> "Count":
        """The same rule, about the negations."""
        size = len(self.literals)
        return Count(tuple(~literal for literal in self.literals), size - self.high, size - self.low)

    def canonical(self) -> "Count":
        """Of the two ways to say it, the one with fewer 1s."""
        return min(self, self.negated(), key=Count._awkwardness)

    def _awkwardness(self) -> tuple[int, ...]:
        return self.low + self.high, sum(literal < 0 for literal in self.literals), self.literals[0] < 0

    @property
    def poly(self) -> Poly:
        return total(map(literal_poly, self.literals))

    def as_formula(self) -> Formula:
        return bound(self.poly, self.low, self.high)


@lru_cache(maxsize=4096)
def count_of(formula: Formula) -> Count | None:
    count = None
    if isinstance(formula, Bound):
        count = _linear_count(formula) if formula.is_linear else _symmetric_count(formula)
    if count is None and not isinstance(formula, bool) and (table := truth_table(formula)):
        count = _tabled_count(*table)
    return count or _clause_count(formula)


def _from_allowed(literals: Sequence[int], allowed: Sequence[bool]) -> Count | None:
    counts = [count for count, is_allowed in enumerate(allowed) if is_allowed]
    if not counts or counts[-1] - counts[0] + 1 != len(counts):
        return None
    return Count(tuple(literals), counts[0], counts[-1]).canonical()


def _linear_count(rule: Bound) -> Count | None:
    """It counts if, for each k, the lightest and the heaviest k literals get the same verdict."""
    weights = sorted(abs(value) for _, value in rule.terms)
    lightest = accumulate(weights, initial=rule.reach[0])
    heaviest = accumulate(reversed(weights), initial=rule.reach[0])
    allowed = []
    for least, most in zip(lightest, heaviest, strict=True):
        allowed.append(rule.low <= least and most <= rule.high)
        if not allowed[-1] and rule.low <= most and least <= rule.high:
            return None
    return _from_allowed([bit if value > 0 else ~bit for (bit,), value in rule.terms], allowed)


def _symmetric_count(rule: Bound) -> Count | None:
    """A quadratic, such as a squared sum, that treats all its literals alike."""
    first, *others = bits = sorted(rule.poly.atoms)
    if rule.poly.degree != 2 or sum(len(monomial) == 2 for monomial in rule.poly) != comb(len(bits), 2):
        return None
    for sign in (1, -1):
        literals = [first, *(bit if sign * rule.poly[first, bit] > 0 else ~bit for bit in others)]
        poly = rule.poly.substitute({bit_of(literal): literal_poly(literal) for literal in literals}.get)
        singles = {poly.get((bit,), 0) for bit in bits}
        pairs = {value for monomial, value in poly.items() if len(monomial) == 2}
        if len(singles) == len(pairs) == 1:
            single, pair = singles.pop(), pairs.pop()
            values = [poly.offset + single * count + pair * comb(count, 2) for count in range(len(bits) + 1)]
            return _from_allowed(literals, [rule.low <= value <= rule.high for value in values])
    return None


def _tabled_count(bits: list[int], satisfied: np.ndarray) -> Count | None:
    if not bits or not satisfied.any():
        return None
    columns = table_columns(len(bits))
    shares = columns[:, satisfied].mean(axis=1)
    if (shares != 0.5).any():
        flipped = shares > 0.5
    else:  # half of them hold, so literals of one sign push each other out
        flipped = (columns[:, satisfied] == columns[0, satisfied]).mean(axis=1) > 0.5
        flipped[0] = False
    counts = (columns ^ flipped[:, None]).sum(axis=0)
    allowed = np.bincount(counts[satisfied], minlength=len(bits) + 1) > 0
    if (allowed[counts] != satisfied).any():
        return None
    return _from_allowed([~bit if flip else bit for bit, flip in zip(bits, flipped, strict=True)], list(allowed))


def _clause_count(formula: Formula) -> Count | None:
    if getattr(formula, "op", None) != "or":
        return None
    literals = [getattr(part, "literal", None) for part in formula.parts]  # type: ignore[union-attr]
    distinct = sorted({literal for literal in literals if literal is not None}, key=bit_of)
    if None in literals or len(set(map(bit_of, distinct))) < len(distinct):
        return None
    return Count(tuple(distinct), 1, len(distinct)).canonical()
