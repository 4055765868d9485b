"""What the operators mean, on data and on decisions."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

from qdsl._support import limits
from qdsl._support.errors import QdslError
from qdsl.model.conversion import CLOSED
from qdsl.model.formula import Boolean, Compare, Formula, Logic, connect, holds, negate, relations, support
from qdsl.model.indexing import Indexable
from qdsl.model.keys import NumberKey, numeric
from qdsl.model.measures import is_bit
from qdsl.model.numbers import Number, common_unit, digits, exact
from qdsl.model.polynomial import Poly, as_poly, constant, product, variable
from qdsl.model.quantities import Quantities
from qdsl.model.rows import RealMap, Reals
from qdsl.model.unfolding import unfolded
from qdsl.model.values import describe, is_mapping, is_number

# Bounds on, and units of, the work of grounding. How they were chosen was not recorded.
MOST_INTERPOLATED_VALUES = 32
_TERMS_BETWEEN_CHECKS = 256
_WORK_PER_LIST = 4
_WORK_PER_PRODUCT = 4
_CONTAINERS = (tuple, dict)
_MIRRORED = {">=": "<=", ">": "<"}


class Algebra:
    """Arithmetic and relations. It knows the range of each integer, to count a relation as 0 or 1."""

    def __init__(self, quantities: Quantities) -> None:
        self.quantities = quantities
        self.ranges = quantities.ranges
        self._work = 0
        self._most_work = limits.current()["work"]

    def spend(self, entries: int) -> None:
        """Count the entries and terms that an operation runs over: one step of a loop can touch millions."""
        self._work += entries
        if self._work > self._most_work:
            limits.check("work", self._work, "the model's expressions touch at least {} values")

    def nested(self, entries: tuple[Any, ...]) -> tuple[Any, ...]:
        """Count a new list at its written-out size, which `[a, a]` doubles without using memory."""
        self.spend(_written_size(entries, {}) - _WORK_PER_LIST)
        return entries

    def number(self, value: Any) -> Any:
        if isinstance(value, int | Poly | Fraction):
            return value
        if isinstance(value, Compare | Logic):
            return self._indicator(value)
        if type(value) is NumberKey:
            return value.number
        raise QdslError(f"expected a number, not {describe(value)}", number_repair(value))

    def total(self, terms: Iterable[Any]) -> Any:
        offset: Number = 0
        poly = None
        most = limits.current()["terms"]
        for count, term in enumerate(terms, 1):
            if type(term) is int:
                offset += term
                continue
            if type(term) is not Poly and type(term := self.number(term)) is not Poly:
                offset += term
                if type(term) is Fraction:
                    self.spend(_WORK_PER_PRODUCT)
                    offset = sized(offset)
                continue
            self.spend(len(term))
            poly = Poly() if poly is None else poly
            poly.accumulate(term)
            if not count % _TERMS_BETWEEN_CHECKS:  # fractions that are added grow without bound
                sized(Poly({monomial: poly[monomial] for monomial in term if monomial in poly}))
            if len(poly) > most:
                limits.check("terms", len(poly), "this sum has at least {} terms")
        if poly is None:
            return sized(exact(offset))
        poly.accumulate(constant(offset))
        return poly

    def multiply(self, left: Any, right: Any) -> Any:
        result = self.number(left) * self.number(right)
        if type(result) is Poly:
            self.spend(_WORK_PER_PRODUCT * len(result))
        return sized(result)

    def divide(self, op: str, left: Any, right: Any) -> Any:
        left, right = self.number(left), self.number(right)
        if isinstance(right, Poly):
            raise QdslError("division by a decision", "divide by data only; multiply the other side instead")
        if right == 0:
            raise QdslError("division by zero", "check the data, or guard it with `if`")
        if op == "/":
            return self.multiply(left, 1 / Fraction(right))
        if isinstance(left, Poly):
            raise QdslError(
                f"`{op}` takes data only, not a decision",
                f"add an integer variable for the quotient, or index a list, as in [e {op} 2 for e in 0..9][k]",
            )
        return exact(left // right if op == "//" else left % right)

    def power(self, base: Any, exponent: Any) -> Any:
        base, exponent = self.number(base), self.number(exponent)
        if isinstance(exponent, Poly):
            raise QdslError(
                "an exponent must be data, not a decision", "index a list of powers, as in [2 ** e for e in 0..9][k]"
            )
        if isinstance(base, Poly):
            if exponent < 0 or exponent.denominator != 1:
                raise QdslError(
                    "a decision's exponent must be a whole number, 0 or more",
                    "index a list of powers, as in [e ** 0.5 for e in 0..9][k]",
                )
            limits.check("degree", exponent, "this power has degree {}")
            return self.multiply(product([base] * int(exponent)), 1)
        if base == 0 and exponent < 0:
            raise QdslError("division by zero", "check the data, or guard it with `if`")
        if abs(base) not in (0, 1):
            limits.check("digits", abs(exponent) * Fraction(digits(base)) / 2, "this power has at least {} digits")
        if exponent.denominator == 1:
            return sized(exact(Fraction(base) ** int(exponent)))
        if base < 0:
            raise QdslError("a negative number has no fractional power", "take abs() first")
        return sized(exact(float(base) ** float(exponent)))

    def greatest(self, values: Iterable[Any]) -> Poly:
        polys = [as_poly(self.number(value)) for value in values]
        self.spend(_WORK_PER_PRODUCT * sum(map(len, polys)))
        return self.quantities.greatest(polys)

    def relate(self, op: str, left: Any, right: Any) -> Formula:
        """A relation with decisions on at least one side."""
        if op in ("==", "!=") and any(isinstance(side, Compare | Logic) for side in (left, right)):
            first, second = _as_truth(left), _as_truth(right)
            if first is not None and second is not None:
                return connect("xor", [first, second, op == "=="])
        difference = as_poly(self.number(left)) - self.number(right)
        self.spend(len(difference))
        if op in _MIRRORED:
            difference, op = -difference, _MIRRORED[op]
        formula = unfolded(difference, op, self.quantities)
        self.spend(len(difference) * formula.size if isinstance(formula, Logic) else 0)
        return formula

    def _indicator(self, formula: Any) -> Poly:
        if isinstance(formula, Boolean):
            return formula.poly if formula.op == "!=" else 1 - formula.poly
        if isinstance(formula, Compare) or _tests_one_quantity(formula):
            is_plain = self.quantities.derived.keys().isdisjoint(support(formula))
            return self._interpolate(formula) if is_plain else self._tabulate(formula)
        parts = [self._indicator(part) for part in formula.parts]
        if formula.op == "and":
            return product(parts)
        if formula.op == "xor":
            return (1 - product(1 - part * 2 for part in parts)) * Fraction(1, 2)
        return 1 - (parts[0] if formula.op == "not" else product(1 - part for part in parts))

    def _tabulate(self, formula: Formula) -> Poly:
        """The same as `_interpolate`, as a table: a derived quantity's values may be fractions, and far apart."""
        poly = next(relations(formula)).poly
        tested = poly - poly.offset
        monomial, scale = next(iter(tested.items()))

        def holds_at(value: Number) -> int:
            return int(holds(formula, lambda side: side.offset + Fraction(side[monomial]) / scale * value))

        table = {key: holds_at(*key) for key in self.quantities.values([tested])}
        self.spend(_WORK_PER_PRODUCT * len(table))
        return self.quantities.lookup([tested], table)

    def _interpolate(self, formula: Formula) -> Poly:
        """The polynomial that is 1 at each satisfying value of the one quantity that the formula tests."""
        poly = next(relations(formula)).poly
        unit = common_unit(value for monomial, value in poly.items() if monomial)
        steps = (poly - poly.offset) * (1 / Fraction(unit))
        low, high = self._extremes(steps)
        if not high - low < MOST_INTERPOLATED_VALUES:
            raise QdslError(
                "this relation spans too many values to be used as a number",
                "add a binary variable b, and the constraint b == (the relation)",
            )
        reach = range(int(low), int(high) + 1)
        monomial, scale = next(iter(steps.items()))

        def holds_at(value: int) -> bool:
            return holds(formula, lambda side: side.offset + Fraction(side[monomial]) / scale * value)

        return (
            self.total(
                product((steps - other) * Fraction(1, value - other) for other in reach if other != value)
                for value in reach
                if holds_at(value)
            )
            + Poly()
        )

    def _extremes(self, poly: Poly) -> tuple[Any, Any]:
        low: Any = 0
        high: Any = 0
        for monomial, value in poly.items():
            corners = [value]
            for atom in monomial:
                if atom < 0 and atom not in self.ranges:
                    return 0, float("inf")
                reached = [corner * end for corner in corners for end in self.ranges.get(atom, (0, 1))]
                corners = [min(reached), max(reached)]
            low, high = low + min(corners), high + max(corners)
        return low, high


def _tests_one_quantity(formula: Formula) -> bool:
    """As `k in [1, 4, 6]` does. Taken part by part, its degree would grow with each part."""
    first, *others = (relation.poly - relation.poly.offset for relation in relations(formula))
    return bool(others) and all(other in (first, -first) for other in others)


def _written_size(value: Any, known: dict[int, int]) -> int:
    size = _WORK_PER_LIST + len(value)
    if not isinstance(value, Reals | RealMap):
        for entry in value.values() if isinstance(value, dict) else value:
            if isinstance(entry, _CONTAINERS):
                size += known.get(id(entry)) or known.setdefault(id(entry), _written_size(entry, known))
    return size


def sized(value: Any) -> Any:
    """Refuse a number or polynomial that has grown past the limits."""
    if isinstance(value, Poly):
        limits.check("degree", value.degree, "this product has degree {}")
        limits.check("digits", max(map(digits, set(value.values())), default=0), "a coefficient here has {} digits")
        return value
    limits.check("digits", digits(value), "this number has {} digits")
    return exact(value)


def number_repair(value: Any) -> str:
    if isinstance(value, Indexable):
        return value.as_number()
    if isinstance(value, str):
        return 'write a number without quotes, or look the text up in a mapping, as in {"a": 1}[text]'
    if value is CLOSED:
        return "give a finite number, or leave such entries out with a filter, as in `if d[i, j] < inf`"
    return "index a list or a variable down to one number"


def truth(value: Any) -> Formula:
    formula = _as_truth(value)
    if formula is None:
        raise QdslError(f"expected a relation or a truth value, not {describe(value)}", _truth_repair(value))
    return formula


def _truth_repair(value: Any) -> str:
    if isinstance(value, Indexable):
        entry, clauses = value.loops()
        return f"give it its indices, or write any({entry} >= 1 {clauses})"
    if isinstance(value, tuple) or is_mapping(value):
        return "take one entry, or join the entries with all(...) or any(...)"
    return 'compare it, as in `... == "yes"`' if isinstance(value, str) else "compare it, as in `... >= 1`"


def data_truth(value: Any) -> bool:
    if value is True or value is False:
        return value
    if is_number(value := numeric(value)):
        return value != 0
    if isinstance(value, Poly | Compare | Logic):
        raise QdslError(
            "an `if` takes data, not a decision", "use `implies` in a constraint, or multiply by the decision"
        )
    return bool(truth(value))


def logic(op: str, parts: Iterable[Callable[[], Any]]) -> Formula:
    """Connect lazily: data that settles the matter guards the parts after it."""
    return connect(op, (truth(part()) for part in parts))


def _as_truth(value: Any) -> Formula | None:
    if isinstance(value, Compare | Logic):
        return value
    if isinstance(value, Poly) and not value.degree:
        value = value.offset
    if is_number(value := numeric(value)):
        return bool(value) if value in (0, 1) else None
    if not isinstance(value, Poly):
        return None
    for poly, finish in ((value, lambda formula: formula), (1 - value, negate)):
        if list(poly.values()) == [1] and all(map(is_bit, monomial := next(iter(poly)))):
            return finish(connect("and", (Compare(variable(atom) - 1, "==") for atom in monomial)))
    return None
