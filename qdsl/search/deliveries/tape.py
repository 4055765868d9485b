"""Whatever a model says that has no table of its own, as a tape: a straight-line program over a plan.

A step reads a quantity off the plan, or combines earlier steps. A formula's step is 0 where it holds, and else says
how far it is from holding. The plan's cost gains each step that `is_cost`, and its violation each that `is_rule`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qdsl.model.derived import Derived, Extremum
from qdsl.model.formula import Compare, Formula, Logic
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly
from qdsl.search.deliveries.tables import NONE, TapeStep

VISITED, BEFORE, POSITION, ARRIVAL, PLACE, ARC, TRIPS, LONGEST, DRIVEN = range(9)
PRODUCT, SUM, GREATEST, LEAST, LOOK_UP, FAILS, ODD, AT_MOST, BELOW, EQUAL, UNEQUAL = range(9, 20)
_RELATIONS = {"<=": AT_MOST, "<": BELOW, "==": EQUAL, "!=": UNEQUAL}
_OPPOSITES = {"<=": "<", "<": "<=", "==": "!=", "!=": "=="}  # of the negated polynomial


class Reading(NamedTuple):
    """A quantity of the plan. `a` and `b` are nodes, but a place's `b` is its step."""

    operation: int
    a: int = NONE
    b: int = NONE
    vehicle: int = NONE
    metric: int = NONE


class Tape:
    def __init__(self, read: Callable[[int], tuple[Reading, float]], derived: Sequence[Derived]) -> None:
        """`read` gives an atom's reading, and how much a small change of the plan changes it."""
        self._read, self._derived = read, {quantity.atom: quantity for quantity in derived}
        self._steps: list[tuple[int, ...]] = []
        self._strides: list[float] = []
        self._arguments: list[int] = []
        self._factors: list[float] = []
        self._atoms: dict[int, int] = {}
        self._costs: list[int] = []
        self._rules: list[int] = []
        self.watched: set[int] = set()  # the nodes that it names

    def charge(self, poly: Poly) -> None:
        if poly:
            self._costs.append(self._poly(poly))

    def prefer(self, formula: Formula, weight: Number) -> None:
        fails = self._combine(FAILS, [self._formula(formula)])
        self._costs.append(self._combine(SUM, [fails], [float(weight)]))

    def require(self, formula: Formula) -> None:
        self._rules.append(self._formula(formula))

    @property
    def cost_stride(self) -> float:
        return float(np.median([self._strides[step] for step in self._costs])) if self._costs else 0.0

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        steps = np.array([(*step, False, False) for step in self._steps], TapeStep.dtype)
        steps["is_cost"][self._costs], steps["is_rule"][self._rules] = True, True
        return steps, np.array(self._arguments, np.int32), np.array(self._factors, float)

    def _add(self, reading: Reading, stride: float, arguments: Sequence[int], factors: Sequence[float]) -> int:
        first = len(self._arguments)
        self._arguments += arguments
        self._factors += factors
        self._steps.append((reading.operation, first, len(self._arguments), *reading[1:]))
        self._strides.append(stride)
        return len(self._steps) - 1

    def _combine(self, operation: int, parts: Sequence[int], factors: Sequence[float] | None = None) -> int:
        factors = factors or [1.0] * len(parts)
        strides = [abs(factor) * self._strides[part] for part, factor in zip(parts, factors, strict=True)]
        typical = float(np.prod(strides)) if operation == PRODUCT else sum(strides) / max(1, sum(map(bool, strides)))
        return self._add(Reading(operation), 1.0 if operation == FAILS else typical, parts, factors)

    def _atom(self, atom: int) -> int:
        if atom not in self._atoms:
            self._atoms[atom] = self._quantity(self._derived[atom]) if atom in self._derived else self._reading(atom)
        return self._atoms[atom]

    def _reading(self, atom: int) -> int:
        reading, stride = self._read(atom)
        self.watched |= {reading.a, NONE if reading.operation == PLACE else reading.b} - {NONE}
        return self._add(reading, stride, (), ())

    def _quantity(self, quantity: Derived) -> int:
        parts = [self._poly(poly) for poly in quantity.polys]
        if isinstance(quantity, Extremum):
            return self._combine(GREATEST, parts)
        # The table's sorted rows follow the arguments, among the factors. `a` counts the arguments.
        rows = [float(number) for key, entry in sorted(quantity.table.items()) for number in (*key, entry)]
        stride = float(np.std([0.0, *map(float, quantity.table.values())]))
        return self._add(Reading(LOOK_UP, len(parts)), stride, parts + [0] * len(rows), [1.0] * len(parts) + rows)

    def _poly(self, poly: Poly) -> int:
        parts = [
            self._atom(atoms[0]) if len(atoms) == 1 else self._combine(PRODUCT, list(map(self._atom, atoms)))
            for atoms in poly
        ]
        for part, atoms in zip(parts, poly, strict=True):
            if not atoms:
                self._strides[part] = 0.0
        return self._combine(SUM, parts, list(map(float, poly.values())))

    def _formula(self, formula: Formula, is_negated: bool = False) -> int:
        if isinstance(formula, bool):
            return self._combine(SUM if formula != is_negated else PRODUCT, [])
        if isinstance(formula, Logic):
            if formula.op == "not":
                return self._formula(formula.parts[0], not is_negated)
            if formula.op == "xor":
                parts = [self._formula(part, is_negated and not at) for at, part in enumerate(formula.parts)]
                return self._combine(ODD, parts)
            parts = [self._formula(part, is_negated) for part in formula.parts]
            return self._combine(SUM if (formula.op == "and") != is_negated else LEAST, parts)
        assert isinstance(formula, Compare)
        gap = self._poly(-formula.poly if is_negated else formula.poly)
        relation = _RELATIONS[_OPPOSITES[formula.op] if is_negated else formula.op]
        return self._combine(relation, [gap], [1 / (self._strides[gap] or 1.0)])
