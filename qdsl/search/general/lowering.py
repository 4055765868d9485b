"""A model's objective, rules and preferences as a graph, in time and memory that follow its terms."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from qdsl.model.derived import Derived, Extremum
from qdsl.model.formula import RELATIONS, Compare, Formula, Logic
from qdsl.model.model import Model
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly, constant, total, variable
from qdsl.search.general import graph as ops
from qdsl.search.general.builder import GraphBuilder, Term
from qdsl.search.general.graph import COST, ONE, Graph
from qdsl.search.general.variables import Variables, as_float
from qdsl.search.neighbourhood import NotDecomposable

EXACT_BELOW = 2**52  # sums of whole numbers in floats
ROUNDING = 1e-13  # of a row's largest term, where they are not exact


class Lowering:
    def __init__(self, model: Model) -> None:
        if model.has_route_rules:
            raise NotDecomposable(
                "the model cannot be decomposed: a route with a fleet, windows, optional stops, ends or route "
                "functions must be its only variable",
                "make the model smaller, or drop its other variables",
            )
        self._builder = GraphBuilder()
        self.variables = Variables(model, self._builder)
        self.is_exact = True  # whether the graph's verdict on a rule is always the judge's
        self._nodes: dict[int, int] = {}
        self._fractional: set[int] = set()
        for length in model.lengths:
            self._nodes[length.atom], is_whole = self.variables.length_node(self._builder, length)
            self._fractional |= set() if is_whole else {length.atom}
        for quantity in model.derived:
            self._nodes[quantity.atom] = self._derived(quantity)
        for family in model.constraints:
            for _, formula in family.instances:
                for part, is_negated in _parts("and", formula, False):
                    self._require(part, is_negated)
        self._add_cost(model)
        self.graph: Graph = self._builder.graph(self.variables.count)
        del self._builder, self._nodes

    def _add_cost(self, model: Model) -> None:
        """Divided by its largest coefficient, rounded to a power of two so that whole numbers stay exact."""
        wishes = [(formula, weight) for soft in model.preferences for _, formula, weight in soft.instances]
        objective = (model.objective - model.objective.offset) * model.sign
        largest = _largest([*objective.values(), *(weight for _, weight in wishes)])
        shrink = Fraction(2) ** (largest.denominator.bit_length() - largest.numerator.bit_length())
        if 2**-100 < shrink < 2**100:  # by far the most common, and much quicker in floats
            terms = [(a, b, weight * float(shrink)) for a, b, weight in self._terms(objective)]
        else:
            terms = self._terms(objective * shrink)
        for formula, weight in wishes:
            is_broken = self._builder.computed(ops.IS_POSITIVE, [self._violation(formula, False)], 0, 1)
            terms.append((is_broken, ONE, float(weight * shrink)))
        self._builder.feed(COST, terms)

    def _derived(self, quantity: Derived) -> int:
        builder, polys = self._builder, quantity.polys
        arguments = [builder.sum(self._terms(poly), as_float(poly.offset)) for poly in polys]
        numbers = [number for poly in polys for number in poly.values()]
        if isinstance(quantity, Extremum):
            node = builder.extreme(ops.GREATEST, arguments)
        else:
            rows = [(*keys, entry) for keys, entry in sorted(quantity.table.items())]
            offset = builder.tabled(np.array([len(rows), *(as_float(number) for row in rows for number in row)], float))
            numbers += quantity.table.values()
            low, high = map(as_float, quantity.interval({}))
            node = builder.computed(ops.SEARCH, arguments, low, high, offset=offset)
        if any(n.denominator > 1 for n in numbers) or any(self._fractional & poly.atoms for poly in polys):
            self._fractional.add(quantity.atom)
        return node

    def _node(self, atom: int) -> int:
        if atom not in self._nodes:
            self._nodes[atom] = self.variables.node(self._builder, atom)
        return self._nodes[atom]

    def _terms(self, poly: Poly) -> list[Term]:
        terms = []
        for monomial, coefficient in poly.items():
            factors = list(map(self._node, monomial))
            if len(factors) > 2 or len(set(factors)) < len(factors):
                factors = [self._builder.product(factors)]
            if factors:
                terms.append((factors[0], factors[1] if len(factors) > 1 else ONE, as_float(coefficient)))
        return terms

    def _row(self, poly: Poly, op: str) -> tuple[list[Term], float, float, float]:
        """For `poly op 0` with `<`, `<=` or `==`: its terms, the bounds on their sum, and one over a typical weight."""
        whole = poly if all(value in (1, -1) for value in poly.values()) else poly.integral()[0]
        largest = _largest(whole.values())
        if largest >= EXACT_BELOW:
            whole = whole * Fraction(1, largest)
        terms, limit = self._terms(whole), -as_float(whole.offset)
        reach = sum(abs(weight) * self._size(a) * self._size(b) for a, b, weight in terms)
        is_exact = max(largest, reach) < EXACT_BELOW and self._fractional.isdisjoint(whole.atoms)
        self.is_exact &= is_exact
        slack = 0 if is_exact else ROUNDING * abs(limit)
        high = limit + slack if op != "<" else limit - 1 if is_exact else limit - (slack or ROUNDING)
        typical = sum(abs(weight) for _, _, weight in terms) / max(1, len(terms))
        return terms, limit - slack if op == "==" else -math.inf, high, 1 / (typical or 1)

    def _size(self, node: int) -> float:
        low, high = self._builder.bounds(node)
        return max(-low, high)

    def _require(self, formula: Formula, is_negated: bool) -> None:
        if (row := _as_row(formula, is_negated)) is not None:
            terms, low, high, scale = self._row(*row)
            self._builder.rules.append((self._builder.sum(terms), low, high, scale))
        elif not isinstance(formula, bool) or formula == is_negated:
            self._builder.rules.append((self._violation(formula, is_negated), -math.inf, 0, 1))

    def _violation(self, formula: Formula, is_negated: bool) -> int:
        """A new node that is 0 where the formula holds, and elsewhere grows with the distance from there."""
        builder = self._builder
        if isinstance(formula, bool):
            return builder.sum([], float(formula == is_negated))
        if (row := _as_row(formula, is_negated)) is not None:
            return self._distance(*row)
        if not isinstance(formula, Logic):  # `!=`
            return builder.extreme(ops.LEAST, [self._distance(side, "<") for side in (formula.poly, -formula.poly)])
        if formula.op == "not":
            return self._violation(formula.parts[0], not is_negated)
        if formula.op == "xor":
            parts = [self._violation(part, False) for part in formula.parts]
            return builder.computed(ops.PARITY, parts, 0, 1, constant=not is_negated)
        parts = [self._violation(part, is_negated) for part in formula.parts]
        if (formula.op == "or") != is_negated:
            return builder.extreme(ops.LEAST, parts)
        return builder.extreme(ops.GREATEST, parts)

    def _distance(self, poly: Poly, op: str) -> int:
        terms, low, high, scale = self._row(poly, op)
        sides = [self._builder.sum(terms, -high)]
        if op == "==":
            sides.append(self._builder.sum([(a, b, -weight) for a, b, weight in terms], low))
        excesses = [
            self._builder.computed(ops.EXCESS, [side], 0, max(0, self._builder.bounds(side)[1]) * scale, scale)
            for side in sides
        ]
        return excesses[0] if op != "==" else self._builder.extreme(ops.GREATEST, excesses)


def _largest(numbers: Iterable[Number]) -> Number:
    return max((max(number, -number) for number in numbers), default=0) or 1


def _parts(op: str, formula: Formula, is_negated: bool) -> Iterator[tuple[Formula, bool]]:
    """The parts that `and` or `or` joins, with negations pushed inward."""
    if isinstance(formula, Logic) and formula.op == "not":
        yield from _parts(op, formula.parts[0], not is_negated)
    elif isinstance(formula, Logic) and formula.op != "xor" and (formula.op == op) != is_negated:
        for part in formula.parts:
            yield from _parts(op, part, is_negated)
    else:
        yield formula, is_negated


def _as_row(formula: Formula, is_negated: bool) -> tuple[Poly, str] | None:
    """The formula as one `poly op 0` with `<`, `<=` or `==`, if it is a comparison or a clause."""
    if isinstance(formula, Compare):
        if formula.op in ("==", "!="):
            return (formula.poly, "==") if (formula.op == "==") != is_negated else None
        poly, op = (-formula.poly, "<" if formula.op == "<=" else "<=") if is_negated else (formula.poly, formula.op)
        is_conflict = op == "<=" and len(poly) == 3 and poly.offset == -1 and poly.degree == 1
        if is_conflict and all(m[0] >= 0 and value == 1 for m, value in poly.items() if m):
            return Poly({tuple(sorted(poly.atoms)): 1}), "<="  # a product wakes only when both bits are set
        return poly, op
    failures = []
    for part, is_part_negated in _parts("or", formula, is_negated):
        if (failure := _literal(part, not is_part_negated)) is None:
            return None
        failures.append(failure)
    return (failures[0] * failures[1], "<=") if len(failures) == 2 else (total(failures) - (len(failures) - 1), "<=")


def _literal(formula: Formula, is_negated: bool) -> Poly | None:
    """1 where a comparison on one bit holds, and 0 elsewhere."""
    if not isinstance(formula, Compare) or len(atoms := formula.poly.atoms) != 1 or (atom := min(atoms)) < 0:
        return None
    off, on = (RELATIONS[formula.op](formula.poly.evaluate({atom: bit}), 0) != is_negated for bit in (0, 1))
    return constant(int(off)) if on == off else variable(atom) if on else 1 - variable(atom)
