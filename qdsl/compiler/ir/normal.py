"""Normal forms: whole-number bounds on a polynomial of bits, joined by `and`, `or` and `xor`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from qdsl._support import deadline
from qdsl.compiler.ir.columns import all_hold, exactly
from qdsl.compiler.ir.symbolic import Shape, normal_logic
from qdsl.model.formula import Compare, Formula, Logic, Valuation, connect, support
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Monomial, Poly, linear, variable

# How these values were found was not recorded.
MOST_TABLE_BITS = 10
BIG_M_RATIO = 100  # to what the row needs; a smaller M stays as written


@dataclass(frozen=True)
class Bound:
    """`low <= poly <= high`. The coefficients are coprime, the first is positive, and none is constant."""

    terms: tuple[tuple[Monomial, int], ...]
    low: int
    high: int
    unit: Number = field(default=1, compare=False)  # of an equality as written, which its penalty keeps

    @cached_property
    def poly(self) -> Poly:
        return Poly(self.terms)

    @cached_property
    def reach(self) -> tuple[int, int]:
        least, most = self.poly.extremes()
        return int(least), int(most)

    @property
    def is_linear(self) -> bool:
        return all(len(monomial) == 1 for monomial, _ in self.terms)

    @property
    def literal(self) -> int | None:
        """The bit that this sets, or its complement `~bit` for one that it clears."""
        if len(self.terms) > 1 or not self.is_linear:
            return None
        return self.terms[0][0][0] if self.low else ~self.terms[0][0][0]

    def holds(self, value_of: Valuation) -> Any:
        value = value_of(self.poly)
        return (value >= self.low) & (value <= self.high)


def bound(poly: Poly, low: Number | None, high: Number | None, unit: Number | None = None) -> Formula:
    """The normal form of `low <= poly <= high`. An equality as written passes the `unit` of `poly`."""
    offset = poly.offset
    if not poly.degree:
        return (low is None or low <= offset) and (high is None or offset <= high)
    whole, scale = (poly - offset).integral()
    ends = [None if end is None else Fraction(end - offset) / scale for end in (low, high)]
    if whole[min(whole)] < 0:
        whole, ends = -whole, [None if end is None else -end for end in reversed(ends)]
    least, most = whole.extremes()
    first = least if ends[0] is None else max(least, math.ceil(ends[0]))
    last = most if ends[1] is None else min(most, math.floor(ends[1]))
    if first > last or (first, last) == (least, most):
        return first <= last
    if len(whole) == 1 and (size := whole.degree) > MOST_TABLE_BITS:  # a long product is 1 when all its bits are
        ones = linear((bit, 1) for bit in whole.atoms)
        return bound(ones, size, size) if first else bound(ones, 0, size - 1)
    if first < last and (first == least or last == most):
        # A big M. One term settles the row as soon as it covers the gap, so any more of it only costs slack.
        gap = most - last if first == least else first - least
        huge = BIG_M_RATIO * gap
        if max(whole.values()) >= huge or min(whole.values()) <= -huge:
            tight = Poly({key: max(-gap, min(gap, value)) for key, value in whole.items()})
            least_now, most_now = tight.extremes()
            return bound(tight, None, most_now - gap) if first == least else bound(tight, least_now + gap, None)
    terms: Any = tuple(sorted(whole.items()))
    return Bound(terms, int(first), int(last), 1 if unit is None else unit * scale)


def magnitude(poly: Poly) -> Number:
    """No partial sum of the terms is larger."""
    return sum(max(value, -value) for value in poly.values())


def literal_bound(literal: int) -> Bound:
    return Bound((((bit_of(literal),), 1),), int(literal >= 0), int(literal >= 0))


def bit_of(literal: int) -> int:
    return literal if literal >= 0 else ~literal


def literal_poly(literal: int) -> Poly:
    return variable(literal) if literal >= 0 else 1 - variable(~literal)


def complement(formula: Formula) -> Formula:
    if isinstance(formula, Bound):
        return join("or", [bound(formula.poly, None, formula.low - 1), bound(formula.poly, formula.high + 1, None)])
    if isinstance(formula, Logic):
        if formula.op == "xor":
            return join("xor", [*formula.parts, True])
        return join("or" if formula.op == "and" else "and", [complement(part) for part in formula.parts])
    return not formula


def join(op: str, parts: list[Formula]) -> Formula:
    return connect(op, parts, complement)


def normalise(formula: Formula) -> Formula:
    """From the model's comparisons and logic, once they are over bits."""
    deadline.check()
    if isinstance(formula, Compare):
        if formula.op in ("==", "!="):
            equal = bound(formula.poly, 0, 0, unit=1)
            return equal if formula.op == "==" else complement(equal)
        return bound(formula.poly, None, 0) if formula.op == "<=" else complement(bound(formula.poly, 0, None))
    if not isinstance(formula, Logic):
        return formula
    if formula.op == "not" and not isinstance(formula.parts[0], Logic):
        return complement(normalise(formula.parts[0]))
    if formula.op == "xor" or (formula.op != "not" and not any(isinstance(part, Logic) for part in formula.parts)):
        return join(formula.op, [normalise(part) for part in formula.parts])
    leaves: dict[Formula, int] = {}
    shape = _shape(formula, leaves)
    return _fill(normal_logic(shape, len(leaves)), list(leaves))


def _shape(formula: Formula, leaves: dict[Formula, int]) -> Shape:
    # SymPy would expand an xor exponentially, so an xor is a leaf.
    if isinstance(formula, Logic) and formula.op != "xor":
        return (formula.op, *(_shape(part, leaves) for part in formula.parts))
    return leaves.setdefault(normalise(formula), len(leaves))


def _fill(shape: Shape, leaves: list[Formula]) -> Formula:
    if not isinstance(shape, tuple):
        return shape if isinstance(shape, bool) else leaves[shape]
    parts = [_fill(part, leaves) for part in shape[1:]]
    return complement(parts[0]) if shape[0] == "not" else join(shape[0], parts)


def rewrite(formula: Formula, change: Callable[[Bound], Formula]) -> Formula:
    if isinstance(formula, Logic):
        return join(formula.op, [rewrite(part, change) for part in formula.parts])
    return change(formula) if isinstance(formula, Bound) else formula


def substitute(formula: Formula, image: Callable[[int], Poly | None]) -> Formula:
    def change(old: Bound) -> Formula:
        poly = old.poly.substitute(image)
        return old if poly is old.poly else bound(poly, old.low, old.high, old.unit if old.low == old.high else None)

    return rewrite(formula, change)


def truth_table(formula: Formula) -> tuple[list[int], np.ndarray] | None:
    """The bits of a narrow formula, and its value on each assignment: the first bit counts 1, the next 2."""
    bits = support(formula)
    if len(bits) > MOST_TABLE_BITS:
        return None
    place = {bit: position for position, bit in enumerate(bits)}

    def renumber(old: Bound) -> Formula:
        return replace(
            old, terms=tuple((tuple(place[bit] for bit in monomial), value) for monomial, value in old.terms)
        )

    return bits, _shape_table(rewrite(formula, renumber), len(bits))


@lru_cache(maxsize=4096)
def _shape_table(formula: Formula, width: int) -> np.ndarray:
    return all_hold([formula], exactly(table_columns(width).__getitem__, 2**width), 2**width)


def table_columns(width: int) -> np.ndarray:
    """Each bit's value on each row of a truth table."""
    return (np.arange(2**width) >> np.arange(width)[:, None] & 1).astype(bool)
