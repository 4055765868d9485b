"""Decisions as cells: the nodes of their atoms, and the way between an answer and the cells' values."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np

from qdsl.model.kinds import Kind, OneHot, Order
from qdsl.model.model import Length, Model
from qdsl.model.numbers import Number
from qdsl.search.decomposer import Values
from qdsl.search.general.network import (
    BEGINS_TRIP,
    CHOOSES_NEW_TRIP,
    FIRST_CELL,
    LOOKUP,
    MEMBER_AT_STEP,
    NONE,
    ONE,
    ROUTE,
    STEP_OF_MEMBER,
    SUCCESSOR,
)
from qdsl.search.general.wiring import Wiring

LARGEST = 10**100  # leaves floats room for products and penalties


def as_float(number: Number) -> float:
    return float(max(-LARGEST, min(number, LARGEST)))


class Cells:
    """A bit, an integer and a one-hot variable are one cell each. A route is five for each member."""

    def __init__(self, model: Model, wiring: Wiring) -> None:
        self._model = model
        self._first: list[int] = []
        self._route_numbers: dict[int, int] = {}
        for number, decision in enumerate(model.decisions):
            self._first.append(wiring.count)
            if decision.route:
                self._route_numbers[number] = len(wiring.routes)
                _add_route(wiring, decision.route)
                continue
            kind = decision.kind
            if isinstance(kind, OneHot):
                cell = wiring.choice(len(kind.members))
            else:
                low, high = kind.bounds or (0, 1)
                cell = wiring.number(as_float(low), as_float(high))
            wiring.free += [cell] * (len(set(wiring.bounds(cell))) > 1)
        self.count = wiring.count - FIRST_CELL
        self._by_first_atom = {decision.first_atom: number for number, decision in enumerate(model.decisions)}
        self._first_atoms = sorted(self._by_first_atom)

    def node(self, wiring: Wiring, atom: int) -> int:
        """Of an atom that a decision owns."""
        first_atom = self._first_atoms[bisect_right(self._first_atoms, atom) - 1]
        number, atom = self._by_first_atom[first_atom], atom - first_atom
        kind, first = self._model.decisions[number].kind, self._first[number]
        if not isinstance(kind, Order):
            return wiring.indicator(first, atom) if isinstance(kind, OneHot) else first
        size = len(kind.members)
        if atom < kind.read_count:
            return wiring.indicator(first + MEMBER_AT_STEP * size + atom // size, atom % size)
        origin, destination = kind.arc_ends(atom)
        if origin == size:
            return first + BEGINS_TRIP * size + destination
        return wiring.indicator(first + SUCCESSOR * size + origin, destination)

    def length_node(self, wiring: Wiring, length: Length) -> tuple[int, bool]:
        """And whether it is always whole."""
        size, first = len(self._model.route_of(length).members), self._first[length.decision]
        matrix = np.zeros((size + 1, size + 1))  # the last column is the depot, or the end of an open path
        for row, numbers in zip(matrix, length.matrix, strict=False):
            row[: len(numbers)] = list(map(as_float, numbers))
        offset = wiring.tabled(matrix)
        wiring.routes[self._route_numbers[length.decision]][(ROUTE.names or ()).index("matrix")] = offset
        terms = [(first + BEGINS_TRIP * size + member, ONE, leg) for member, leg in enumerate(matrix[size]) if leg]
        for member, row in enumerate(matrix[:size]):
            successor, start = first + SUCCESSOR * size + member, offset + member * (size + 1)
            terms.append((wiring.computed(LOOKUP, [successor], row.min(), row.max(), offset=start), ONE, 1))
        return wiring.sum(terms), bool((matrix == matrix.round()).all())

    def spell(self, values: Sequence[Any]) -> np.ndarray:
        """Successors and the beginnings of trips are left to follow from the rest."""
        cells = np.zeros(FIRST_CELL + self.count)
        for decision, first, value in zip(self._model.decisions, self._first, values, strict=True):
            kind = decision.kind
            if isinstance(kind, Order):
                runs, order = _runs(cells, first, kind), [kind.position[member] for member in kind.visits(value)]
                runs[MEMBER_AT_STEP], runs[STEP_OF_MEMBER] = order, np.argsort(order)
                runs[CHOOSES_NEW_TRIP, [kind.position[trip[0]] for trip in kind.trips(value)[1:]]] = 1
            else:
                cells[first] = kind.members.index(value) if isinstance(kind, OneHot) else as_float(value)
        return cells[FIRST_CELL:]

    def read(self, cells: np.ndarray) -> Values:
        padded = np.append(np.zeros(FIRST_CELL), cells)
        return [_value(d.kind, padded, first) for d, first in zip(self._model.decisions, self._first, strict=True)]


def _add_route(wiring: Wiring, kind: Order) -> None:
    number, first, size = len(wiring.routes), wiring.count, len(kind.members)
    for run in range(5):
        for _ in range(size):
            if run in (MEMBER_AT_STEP, SUCCESSOR):
                wiring.choice(size + (run == SUCCESSOR), number)
            else:
                wiring.number(0, size - 1 if run == STEP_OF_MEMBER else 1, number)
    demands, capacity = kind.whole_loads() or ((0,) * size, 0)
    listed = wiring.tabled(np.array(list(map(as_float, demands))))
    shape = [first, size, kind.first_free_step, kind.is_closed, kind.has_trips]
    wiring.routes.append([*shape, listed, NONE, as_float(capacity)])
    if size - kind.first_free_step > 1:
        wiring.free += range(first + kind.first_free_step, first + size)
        wiring.free += range(first + CHOOSES_NEW_TRIP * size, first + (CHOOSES_NEW_TRIP + kind.has_trips) * size)


def _runs(cells: np.ndarray, first: int, kind: Order) -> np.ndarray:
    return cells[first : first + 5 * len(kind.members)].reshape(5, -1)


def _value(kind: Kind, cells: np.ndarray, first: int) -> Any:
    if isinstance(kind, OneHot):
        return kind.members[int(cells[first])]
    if not isinstance(kind, Order):
        low, high = kind.bounds or (0, 1)
        return max(low, min(int(cells[first]), high))
    runs, trips = _runs(cells, first, kind).astype(int), list[list[Any]]()
    for member in runs[MEMBER_AT_STEP]:
        if not trips or runs[BEGINS_TRIP, member]:
            trips.append([])
        trips[-1].append(kind.members[member])
    return trips if kind.has_trips else trips[0]
