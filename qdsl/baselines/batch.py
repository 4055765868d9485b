"""Many random values of a model's decisions at once, as arrays with an entry for each draw."""

from bisect import bisect_right
from typing import Any

import numpy as np

from qdsl.compiler.ir.columns import all_hold, evaluate
from qdsl.compiler.ir.normal import magnitude
from qdsl.model.derived import Derived, Extremum
from qdsl.model.formula import holds
from qdsl.model.kinds.binary import Binary
from qdsl.model.kinds.integer import Integer
from qdsl.model.kinds.onehot import OneHot
from qdsl.model.kinds.order import Order
from qdsl.model.kinds.routes import Routes
from qdsl.model.kinds.tour import Tour
from qdsl.model.model import Model
from qdsl.model.numbers import exact
from qdsl.model.polynomial import Poly
from qdsl.model.rows import PackedRow, stored

LARGEST_EXACT = 2**53  # of the whole numbers in a float


class TooLarge(ArithmeticError):
    """Floats would misjudge this model."""


def random_bits(random: np.random.Generator, size: int) -> np.ndarray:
    return np.unpackbits(np.frombuffer(random.bytes(size // 8 + 1), np.uint8), count=size).view(bool)


def shuffled(random: np.random.Generator, count: int, size: int) -> np.ndarray:
    """A column for each draw, with the numbers below `count` in random order."""
    return np.ascontiguousarray(random.permuted(np.tile(np.arange(count, dtype=np.int32), (size, 1)), axis=1).T)


class _Orders:
    """Draws of one route: the member at each step, and whether a trip begins there."""

    def __init__(self, kind: Order, random: np.random.Generator, size: int, fills_trips: bool) -> None:
        self.kind, steps = kind, len(kind.members)
        self.order = shuffled(random, steps - kind.first_free_step, size)
        if isinstance(kind, Tour):
            self.order = np.vstack([np.full(size, kind.anchor), self.order + (self.order >= kind.anchor)])
        self.begins = np.zeros((steps, size), bool)
        self.begins[0] = True
        if loads := kind.whole_loads():
            whole, capacity = loads
            demands = np.array(whole, dtype=np.int64 if sum(whole) < 2**62 else object)
            load = demands[self.order[0]]
            for step in range(1, steps):
                demand = demands[self.order[step]]
                self.begins[step] = (load + demand > capacity) | (not fills_trips and random_bits(random, size))
                load = np.where(self.begins[step], 0, load) + demand
        # Where each step goes next. The anchor of an open path is a dummy.
        self.following = np.where(np.roll(self.begins, -1, 0), kind.anchor, np.roll(self.order, -1, 0))
        self.successor = np.empty_like(self.order)
        np.put_along_axis(self.successor, self.order, self.following, 0)

    def column(self, atom: int) -> np.ndarray:
        steps = len(self.order)
        if atom < steps**2:
            return self.order[atom // steps] == atom % steps
        origin, destination = self.kind.arc_ends(atom)
        if origin == steps:
            return (self.begins & (self.order == destination)).any(0)
        return (self.successor[origin] == destination) & (origin != destination)

    def length(self, matrix: np.ndarray) -> np.ndarray:
        leaving = np.where(self.begins, matrix[self.kind.anchor][self.order], 0)
        with np.errstate(over="ignore"):  # huge legs may sum beyond a float
            return (matrix[self.order, self.following] + leaving).sum(0)

    def value(self, draw: int) -> Any:
        trips = np.split(self.order[:, draw], np.flatnonzero(self.begins[:, draw])[1:])
        members = [[self.kind.members[at] for at in trip] for trip in trips]
        return members if self.kind.has_trips else members[0]


class BulkModel:
    """What every batch of a model shares."""

    def __init__(self, model: Model, fills_trips: bool = False) -> None:
        """With `fills_trips`, a vehicle goes back only when the next stop does not fit."""
        self.model, self.fills_trips = model, fills_trips
        self.routes = [decision for decision in model.decisions if decision.route]
        self.matrices = [_floats(length.matrix) for length in model.lengths]
        self.derived = {quantity.atom: quantity for quantity in model.derived}
        self.rules = [formula for family in model.constraints for _, formula in family.instances]
        self.width = sum(len(each.route.members) if each.route else each.kind.read_count for each in model.decisions)

    @staticmethod
    def takes(model: Model) -> bool:
        """A subclass of a kind may have rules of its own, so the types must match."""
        kinds = [decision.kind for decision in model.decisions]
        are_small = all(abs(bound) < LARGEST_EXACT for kind in kinds for bound in kind.bounds or ())
        return (
            are_small
            and not model.has_route_rules
            and {*map(type, kinds)} <= {Binary, Integer, OneHot, Order, Tour, Routes}
        )


class Batch:
    """Each decision is drawn uniformly from its kind. A sampler may then replace the `columns` of some atoms."""

    def __init__(self, bulk: BulkModel, random: np.random.Generator, size: int) -> None:
        self.bulk, self.size, model = bulk, size, bulk.model
        self.columns: dict[int, np.ndarray] = {}
        self._orders: dict[int, _Orders] = {}
        for decision in model.decisions:
            kind, first = decision.kind, decision.first_atom
            if decision.route:
                self._orders[first] = _Orders(decision.route, random, size, bulk.fills_trips)
            elif kind.bounds:
                self.columns[first] = random.integers(*kind.bounds, size, endpoint=True).astype(float)
            elif kind.is_yes_or_no:
                self.columns[first] = random_bits(random, size)
            else:
                chosen = random.integers(kind.read_count, size=size)
                self.columns |= {first + at: chosen == at for at in range(kind.read_count)}
        for length, matrix in zip(model.lengths, bulk.matrices, strict=True):
            self.columns[length.atom] = self._orders[model.decisions[length.decision].first_atom].length(matrix)

    def column(self, atom: int) -> np.ndarray:
        if atom in self.columns:
            return self.columns[atom]
        if atom in self.bulk.derived:  # on first use, which comes after any redrawing
            for quantity in self.bulk.derived.values():
                self.columns[quantity.atom] = self._worked_out(quantity)
            return self.columns[atom]
        routes = self.bulk.routes
        first = routes[bisect_right(routes, atom, key=lambda route: route.first_atom) - 1].first_atom
        return self._orders[first].column(atom - first)

    def valid(self) -> np.ndarray:
        return all_hold(self.bulk.rules, self._side, self.size)

    def objectives(self) -> np.ndarray:
        model = self.bulk.model
        total = evaluate(model.objective.items(), self.column, self.size)
        for preference in model.preferences:
            for _, formula, weight in preference.instances:
                total += model.sign * float(weight) * np.logical_not(holds(formula, self._side))
        if not np.abs(total).max() < 1e150:  # so that squares can be summed
            raise TooLarge
        return total

    def values(self, draw: int) -> list[Any]:
        return [
            self._orders[decision.first_atom].value(draw)
            if decision.route
            else decision.kind.read([int(self.columns[atom][draw]) for atom in decision.read_atoms])
            for decision in self.bulk.model.decisions
        ]

    def _worked_out(self, quantity: Derived) -> np.ndarray:
        arguments = np.array([evaluate(poly.items(), self.column, self.size) for poly in quantity.polys])
        if isinstance(quantity, Extremum):
            return arguments.max(axis=0)
        arguments, which = arguments.round(9), np.zeros(self.size, np.intp)
        for row in arguments:  # numbering the keys a row at a time is far quicker than sorting whole columns
            values, ranks = np.unique(row, return_inverse=True)
            _, which = np.unique(which * len(values) + ranks, return_inverse=True)
        keys = np.empty((len(arguments), which.max() + 1))
        keys[:, which] = arguments
        entries = [quantity.of([exact(index) for index in key]) for key in keys.T.tolist()]
        return np.array(entries, dtype=float)[which]

    def _side(self, poly: Poly) -> np.ndarray:
        """What a relation compares with 0. Its coefficients are whole, but a quantity need not be."""
        if magnitude(poly) >= LARGEST_EXACT and not self.bulk.matrices:
            raise TooLarge
        side = evaluate(poly.items(), self.column, self.size)
        if self.bulk.matrices or self.bulk.derived:
            side[np.abs(side) < 1e-13 * max(1, abs(float(poly.offset)))] = 0
        return side


def _floats(matrix: Any) -> np.ndarray:
    """With a last row and column of zeros, for the anchor of an open path."""
    rows = [row.array if isinstance(row, PackedRow) else stored(row) for row in matrix]
    floats = np.zeros((len(rows) + 1, len(rows) + 1))
    for position, row in enumerate(rows):
        floats[position, :-1] = row
    np.fill_diagonal(floats, 0)
    return floats
