"""Sorting what a model says of its route: into tables that price a position at a glance, and a rest for the tape."""

from collections import defaultdict
from typing import Any

import numpy as np

from qdsl.model.formula import Compare, Formula, conjuncts, holds, support
from qdsl.model.kinds import Order
from qdsl.model.model import Model
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly
from qdsl.model.rows import floats
from qdsl.search.deliveries import tape as ops
from qdsl.search.deliveries.tables import NEVER, NONE
from qdsl.search.deliveries.tape import Reading

LARGEST = 1e100  # a leg that is dearer is seen as this, so that sums stay finite
_OPERATIONS = {
    "visited": ops.VISITED,
    "before": ops.BEFORE,
    "position": ops.POSITION,
    "arrival": ops.ARRIVAL,
    "place": ops.PLACE,
    "arc": ops.ARC,
    "trips": ops.TRIPS,
    "longest": ops.LONGEST,
    "length": ops.DRIVEN,
}
_YES_OR_NO = (ops.VISITED, ops.BEFORE, ops.PLACE, ops.ARC)


class Classification:
    """Tables have a last row and column for the dummy node. A reading's `metric` is its place in `matrices`."""

    def __init__(self, model: Model, kind: Order) -> None:
        self._kind, size, columns = kind, len(kind.nodes) + 1, len(kind.vehicles or [None])
        self.matrices: list[np.ndarray] = []
        self._numbers: dict[int, int] = {}
        self._readings = {each.atom: Reading(ops.DRIVEN, metric=self.number_of(each.matrix)) for each in model.lengths}
        for each in model.measures:
            nodes = each.stops if each.step is None else (*each.stops, each.step)
            self._readings[each.atom] = Reading(_OPERATIONS[each.function], *nodes)._replace(
                vehicle=NONE if each.vehicle is None else each.vehicle,
                metric=NONE if each.matrix is None else self.number_of(each.matrix),
            )
        pinned = set(kind.pinned.values())
        self.is_stop = np.zeros(size, bool)
        self.is_stop[: len(kind.members)] = [member not in pinned for member in kind.members]
        self.is_optional = np.zeros(size, bool)
        self.is_optional[[kind.position[stop] for stop in kind.skippable]] = True
        # For each vehicle, or NONE for all: the factor of a matrix, or of an arc.
        self.leg_costs: dict[int, dict[int | tuple[int, int], float]] = defaultdict(lambda: defaultdict(float))
        self.serving, self.barred = np.zeros((size, columns)), np.zeros((size, columns), np.uint8)
        self.closed, self.ahead = np.zeros((size, size), np.uint8), np.zeros((size, size), bool)
        self.trip_cost = self.longest = 0.0
        self.most_trips = kind.most_trips or len(kind.members)
        self.metric = NONE  # the one matrix whose bounds and longest trip the tables hold
        self.most_length, self.most_lengths = NEVER, np.full(columns, NEVER)
        self.other_costs = Poly()
        self.other_wishes: list[tuple[Formula, Number]] = []
        self.other_rules: list[Formula] = []
        self._sort(model)

    def number_of(self, matrix: Any) -> int:
        if id(matrix) not in self._numbers:
            table = np.pad(np.array([floats(row) for row in matrix]).clip(-LARGEST, LARGEST), (0, 1))
            np.fill_diagonal(table, 0)
            known = [at for at, other in enumerate(self.matrices) if np.array_equal(table, other)]
            self._numbers[id(matrix)] = known[0] if known else len(self.matrices)
            self.matrices += [] if known else [table]
        return self._numbers[id(matrix)]

    def reading(self, atom: int) -> Reading | None:
        """None for a derived quantity."""
        if atom < 0:
            return self._readings.get(atom)
        if atom >= self._kind.read_count:
            return Reading(ops.ARC, *self._kind.arc_ends(atom))
        step, member = divmod(atom, len(self._kind.members))
        return Reading(ops.PLACE, member, step)

    def _sort(self, model: Model) -> None:
        for atoms, factor in (model.objective * model.sign).items():
            if atoms and not (len(atoms) == 1 and self._charge(atoms[0], float(factor))):
                self.other_costs[atoms] = factor
        for preference in model.preferences:
            for _, formula, weight in preference.instances:
                literals = self._literals(formula)
                atom, is_wanted = literals[0] if len(literals) == 1 else (None, False)
                if atom is None or not self._charge(atom, float(-weight if is_wanted else weight)):
                    self.other_wishes.append((formula, weight))
        for family in model.constraints:
            for part in (part for _, formula in family.instances for part in conjuncts(formula) if part is not True):
                literals = self._literals(part)
                is_held = all(self._require(*literal) for literal in literals) if literals else self._bound(part)
                if not is_held:
                    self.other_rules.append(part)

    def _charge(self, atom: int, factor: float) -> bool:
        """Whether the tables take this cost."""
        match self.reading(atom):
            case Reading(ops.DRIVEN, vehicle=vehicle, metric=metric):
                self.leg_costs[vehicle][metric] += factor
            case Reading(ops.ARC, a, b, vehicle):
                self.leg_costs[vehicle][a, b] += factor * (a != b)
            case Reading(ops.VISITED, stop, vehicle=vehicle) if self.is_stop[stop]:
                self.serving[stop, _columns(vehicle)] += factor
            case Reading(ops.TRIPS) if self._kind.has_trips:
                self.trip_cost += factor
            case Reading(ops.LONGEST, vehicle=-1, metric=metric) if factor > 0 and self._claim(metric):
                self.longest += factor
            case _:
                return False
        return True

    def _claim(self, metric: int) -> bool:
        if self.metric == NONE and self.matrices[metric].min() >= 0:
            self.metric = metric
        return self.metric == metric

    def _literals(self, formula: Formula) -> list[tuple[int, bool]]:
        """The yes-or-no atoms with the values that they must have, where the formula says no more than that."""
        atoms = support(formula)
        if not atoms or not all((read := self.reading(atom)) and read.operation in _YES_OR_NO for atom in atoms):
            return []
        if len(atoms) == 1:
            no, yes = (holds(formula, lambda poly, bit=bit: poly.evaluate({atoms[0]: bit})) for bit in (0, 1))  # type: ignore[misc]
            return [] if no == yes else [(atoms[0], bool(yes))]
        if isinstance(formula, Compare) and formula.poly.degree == 1 and formula.op in ("==", "<="):
            low, high = formula.poly.extremes()
            if low == 0 or (high == 0 and formula.op == "=="):
                return [(atom, (formula.poly[atom,] < 0) == (low == 0)) for atom in atoms]
        return []

    def _require(self, atom: int, is_wanted: bool) -> bool:
        """Whether the tables take this rule."""
        reading, is_stop = self.reading(atom), self.is_stop
        assert reading
        operation, a, b, vehicle, _ = reading
        if operation == ops.VISITED and is_stop[a]:
            is_named = np.zeros(self.barred.shape[1], bool)
            is_named[_columns(vehicle)] = True
            self.barred[a] |= is_named != is_wanted
            self.is_optional[a] &= not is_wanted
            return True
        if operation == ops.ARC and vehicle == NONE and not is_wanted:
            self.closed[a, b] |= a != b
            return True
        if not is_wanted or a == b or vehicle != NONE or operation not in (ops.ARC, ops.BEFORE):
            return False
        if operation == ops.ARC:  # to demand an arc is to close its rivals
            others = np.arange(len(is_stop))
            self.closed[a] |= (others != b) & is_stop[a]
            self.closed[:, b] |= (others != a) & is_stop[b]
            is_held = is_stop[a] or is_stop[b]
        else:
            self.ahead[a, b] = is_stop[a] and is_stop[b]
            first, last = (self._kind.pinned.get(step) for step in (0, len(self._kind.members) - 1))
            is_held = (is_stop[a] or self._kind.nodes[a] == first) and (is_stop[b] or self._kind.nodes[b] == last)
        self.is_optional[[a, b]] = False
        return bool(is_held)

    def _bound(self, formula: Formula) -> bool:
        """Whether the tables take this as a ceiling on a length, or on the trips."""
        if not isinstance(formula, Compare) or formula.op != "<=" or formula.poly.degree != 1:
            return False
        atom, *others = support(formula)
        if others or formula.poly[atom,] < 0:
            return False
        most = -float(formula.poly.offset) / float(formula.poly[atom,])
        match self.reading(atom):
            case Reading(ops.DRIVEN, vehicle=-1, metric=metric) if self._claim(metric):
                self.most_length = min(self.most_length, most)
            case Reading(ops.DRIVEN | ops.LONGEST, vehicle=vehicle, metric=metric) if self._claim(metric):
                self.most_lengths[_columns(vehicle)] = self.most_lengths[_columns(vehicle)].clip(max=most)
            case Reading(ops.TRIPS) if most >= 1 and not self._kind.vehicles:
                self.most_trips = min(self.most_trips, -formula.poly.offset // formula.poly[atom,])
            case _:
                return False
        return True


def _columns(vehicle: int) -> slice:
    return slice(None) if vehicle == NONE else slice(vehicle, vehicle + 1)
