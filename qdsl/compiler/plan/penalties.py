"""Exact penalties: 0 where a rule holds (for some value of the slack), and positive where it does not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import comb, prod

import numpy as np

from qdsl.compiler.ir.counts import count_of
from qdsl.compiler.ir.normal import Bound, bound, complement, literal_poly, truth_table
from qdsl.compiler.ir.symbolic import vanishing_polynomial
from qdsl.model.formula import Formula, Logic, support
from qdsl.model.numbers import Number, exact
from qdsl.model.polynomial import Poly, constant, product, total

# How these values were found was not recorded.
# Every rule has a slack-free form, but past these sizes it costs more gates than slack does.
MOST_INDICATOR_BITS = 8
MOST_SLACK_FREE_TERMS = 512
MOST_PRODUCT_BITS = 12

Meaning = Poly | Formula  # what slack must equal, where its rule holds, for the penalty to be 0
NewCounter = Callable[[int, Meaning], Poly]


@dataclass(frozen=True)
class Penalty:
    poly: Poly
    least: Number  # its smallest value above 0
    form: str
    is_steep: bool = False  # it grows faster than the square of the rule's gap


def penalise(formula: Formula, new_counter: NewCounter) -> Penalty:
    if penalty := slack_free(formula):
        return penalty
    if count := count_of(formula):
        formula = count.as_formula()
    if isinstance(formula, Bound):
        excess = formula.poly - formula.low
        gap = excess - new_counter(formula.high - formula.low, excess)
        return Penalty(gap * gap, 1, "squared, with slack")
    assert isinstance(formula, Logic)
    if formula.op == "xor":
        return _parity(formula, new_counter)
    parts = [penalise(part, new_counter) for part in formula.parts]
    if formula.op == "and":
        return Penalty(total(part.poly for part in parts), min(part.least for part in parts), "a sum over its parts")
    return _either(formula.parts, parts, new_counter)


def _either(claims: Sequence[Formula], parts: list[Penalty], new_counter: NewCounter) -> Penalty:
    """The product of the parts. Where that would be vast, slack bits point at one part, and only that one counts."""
    polys = [part.poly for part in parts]
    is_wide = len(set().union(*(poly.atoms for poly in polys))) > MOST_PRODUCT_BITS
    if not is_wide or prod(sum(2 ** len(monomial) for monomial in poly) for poly in polys) <= 2**16:
        return Penalty(product(polys), prod(part.least for part in parts), "a product over its parts")
    pointers: list[Poly] = []
    for claim in claims:  # the first part that holds
        pointers.append(new_counter(1, Logic("and", (claim, bound(total(pointers), 0, 0)))))
    gap = total(pointers) - 1
    chosen = total(pointer * poly for pointer, poly in zip(pointers, polys, strict=True))
    return Penalty(gap * gap + chosen, min(1, *(part.least for part in parts)), "that of one part, picked by slack")


def slack_free(formula: Formula) -> Penalty | None:
    if isinstance(formula, bool):
        return Penalty(constant(int(not formula)), 1, "a constant")
    if isinstance(formula, Bound) and formula.low == formula.high:
        return _equality(formula)
    options = []
    count = count_of(formula)
    for relation in (formula, count and count.as_formula()):
        if isinstance(relation, Bound):
            options.append(_equality(relation) if relation.low == relation.high else _vanishing(relation))
    if len(support(formula)) <= MOST_INDICATOR_BITS:
        options.append(_flat(formula))
    return min(filter(None, options), key=lambda penalty: (penalty.poly.degree, len(penalty.poly)), default=None)


def capped(formula: Formula, penalty: Penalty) -> Penalty:
    """A polynomial with many roots soars beyond them, and then no one angle tells near misses from valid states."""
    return _flat(formula) if penalty.is_steep and len(support(formula)) <= MOST_INDICATOR_BITS else penalty


def _flat(formula: Formula) -> Penalty:
    return Penalty(1 - tabled_indicator(formula), 1, "1 where it is broken")


def tabled_indicator(formula: Formula) -> Poly:
    """The polynomial that is 1 where a narrow formula holds, by the Möbius transform of its truth table."""
    table = truth_table(formula)
    assert table
    bits, values = table[0], table[1].astype(np.int64)
    for place in range(len(bits)):
        halves = values.reshape(-1, 2, 2**place)
        halves[:, 1] -= halves[:, 0]
    return Poly(
        {
            tuple(bit for place, bit in enumerate(bits) if row >> place & 1): int(values[row])
            for row in np.flatnonzero(values).tolist()
        }
    )


def _equality(rule: Bound) -> Penalty:
    gap = (rule.poly - rule.low) * rule.unit
    if rule.low in rule.reach:
        return Penalty(gap if rule.low == rule.reach[0] else -gap, rule.unit, "its own gap, which is never negative")
    return Penalty(gap * gap, rule.unit**2, "its gap squared")


def _vanishing(rule: Bound) -> Penalty | None:
    """A polynomial in the rule's sum, with a root at each allowed value."""
    allowed = rule.high - rule.low + 1
    open_below, open_above = rule.low > rule.reach[0], rule.high < rule.reach[1]
    degree = allowed + (allowed % 2 and open_below and open_above)
    if degree > 2 and (degree > MOST_INDICATOR_BITS or _terms(rule, degree) > MOST_SLACK_FREE_TERMS):
        return None
    excess = rule.poly - rule.low
    if degree == 2:
        poly = excess * (excess - 1) * exact(0.5)
    else:
        poly = Poly()
        for coefficient in vanishing_polynomial(allowed, open_below, open_above):
            poly = poly * excess + coefficient
    poly = Poly({key: exact(value) for key, value in poly.items()})
    return Penalty(poly, 1, "a polynomial that is 0 on its allowed values", is_steep=degree > 2)


def _terms(rule: Bound, degree: int) -> int:
    return sum(comb(len(rule.poly.atoms), size) for size in range(degree * rule.poly.degree + 1))


def _parity(formula: Logic, new_counter: NewCounter) -> Penalty:
    """An odd number of parts hold. A part that is no literal gets a slack bit that must agree with it."""
    ones, agreements = Poly(), []
    for part in formula.parts:
        literal = getattr(part, "literal", None)
        if literal is not None:
            ones += literal_poly(literal)
            continue
        witness = new_counter(1, part)
        ones += witness
        for factor, claim in ((witness, part), (1 - witness, complement(part))):
            penalty = penalise(claim, new_counter)
            agreements.append(Penalty(factor * penalty.poly, penalty.least, penalty.form))
    gap = ones - 1 - new_counter((len(formula.parts) - 1) // 2, (ones - 1) * exact(0.5)) * 2
    least = min([1, *(penalty.least for penalty in agreements)])
    return Penalty(total([gap * gap, *(penalty.poly for penalty in agreements)]), least, "squared parity, with slack")
