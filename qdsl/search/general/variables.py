"""Decisions as the graph's variables: the nodes of their atoms, and the way between an answer and their values."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np

from qdsl.model.kinds import Kind, OneHot, Order
from qdsl.model.model import Length, Model
from qdsl.model.numbers import Number
from qdsl.search.general.builder import GraphBuilder
from qdsl.search.general.graph import (
    BEGINS_TRIP,
    CHOOSES_NEW_TRIP,
    FIRST_VARIABLE,
    LOOKUP,
    MEMBER_AT_STEP,
    NONE,
    ONE,
    STEP_OF_MEMBER,
    SUCCESSOR,
    Route,
)
from qdsl.search.neighbourhood import Values

LARGEST = 10**100  # leaves floats room for products and penalties


def as_float(number: Number) -> float:
    return float(max(-LARGEST, min(number, LARGEST)))


class Variables:
    """A bit, an integer and a one-hot decision are one variable each. A route has five for each member."""

    def __init__(self, model: Model, builder: GraphBuilder) -> None:
        self._model = model
        self._first: list[int] = []
        self._route_numbers: dict[int, int] = {}
        for number, decision in enumerate(model.decisions):
            self._first.append(builder.count)
            if decision.route:
                self._route_numbers[number] = len(builder.routes)
                _add_route(builder, decision.route)
                continue
            kind = decision.kind
            if isinstance(kind, OneHot):
                variable = builder.choice(len(kind.members))
            else:
                low, high = kind.bounds or (0, 1)
                variable = builder.number(as_float(low), as_float(high))
            builder.free += [variable] * (len(set(builder.bounds(variable))) > 1)
        self.count = builder.count - FIRST_VARIABLE
        self._by_first_atom = {decision.first_atom: number for number, decision in enumerate(model.decisions)}
        self._first_atoms = sorted(self._by_first_atom)

    def node(self, builder: GraphBuilder, atom: int) -> int:
        """Of an atom that a decision owns."""
        first_atom = self._first_atoms[bisect_right(self._first_atoms, atom) - 1]
        number, atom = self._by_first_atom[first_atom], atom - first_atom
        kind, first = self._model.decisions[number].kind, self._first[number]
        if not isinstance(kind, Order):
            return builder.indicator(first, atom) if isinstance(kind, OneHot) else first
        size = len(kind.members)
        if atom < kind.read_count:
            return builder.indicator(first + MEMBER_AT_STEP * size + atom // size, atom % size)
        origin, destination = kind.arc_ends(atom)
        if origin == size:
            return first + BEGINS_TRIP * size + destination
        return builder.indicator(first + SUCCESSOR * size + origin, destination)

    def length_node(self, builder: GraphBuilder, length: Length) -> tuple[int, bool]:
        """And whether it is always whole."""
        size, first = len(self._model.route_of(length).members), self._first[length.decision]
        matrix = np.zeros((size + 1, size + 1))  # the last column is the depot, or the end of an open path
        for row, numbers in zip(matrix, length.matrix, strict=False):
            row[: len(numbers)] = list(map(as_float, numbers))
        offset = builder.tabled(matrix)
        builder.routes[self._route_numbers[length.decision]][(Route.dtype.names or ()).index("matrix")] = offset
        terms = [(first + BEGINS_TRIP * size + member, ONE, leg) for member, leg in enumerate(matrix[size]) if leg]
        for member, row in enumerate(matrix[:size]):
            successor, start = first + SUCCESSOR * size + member, offset + member * (size + 1)
            terms.append((builder.computed(LOOKUP, [successor], row.min(), row.max(), offset=start), ONE, 1))
        return builder.sum(terms), bool((matrix == matrix.round()).all())

    def spell(self, values: Sequence[Any]) -> np.ndarray:
        """Successors and the beginnings of trips are left to follow from the rest."""
        variables = np.zeros(FIRST_VARIABLE + self.count)
        for decision, first, value in zip(self._model.decisions, self._first, values, strict=True):
            kind = decision.kind
            if isinstance(kind, Order):
                runs, order = _runs(variables, first, kind), [kind.position[member] for member in kind.visits(value)]
                runs[MEMBER_AT_STEP], runs[STEP_OF_MEMBER] = order, np.argsort(order)
                runs[CHOOSES_NEW_TRIP, [kind.position[trip[0]] for trip in kind.trips(value)[1:]]] = 1
            else:
                variables[first] = kind.members.index(value) if isinstance(kind, OneHot) else as_float(value)
        return variables[FIRST_VARIABLE:]

    def read(self, variables: np.ndarray) -> Values:
        padded = np.append(np.zeros(FIRST_VARIABLE), variables)
        return [_value(d.kind, padded, first) for d, first in zip(self._model.decisions, self._first, strict=True)]


def _add_route(builder: GraphBuilder, kind: Order) -> None:
    number, first, size = len(builder.routes), builder.count, len(kind.members)
    for run in range(5):
        for _ in range(size):
            if run in (MEMBER_AT_STEP, SUCCESSOR):
                builder.choice(size + (run == SUCCESSOR), number)
            else:
                builder.number(0, size - 1 if run == STEP_OF_MEMBER else 1, number)
    demands, capacity = kind.whole_loads() or ((0,) * size, 0)
    listed = builder.tabled(np.array(list(map(as_float, demands))))
    shape = [first, size, kind.first_free_step, kind.is_closed, kind.has_trips]
    builder.routes.append([*shape, listed, NONE, as_float(capacity)])
    if size - kind.first_free_step > 1:
        builder.free += range(first + kind.first_free_step, first + size)
        builder.free += range(first + CHOOSES_NEW_TRIP * size, first + (CHOOSES_NEW_TRIP + kind.has_trips) * size)


def _runs(variables: np.ndarray, first: int, kind: Order) -> np.ndarray:
    return variables[first : first + 5 * len(kind.members)].reshape(5, -1)


def _value(kind: Kind, variables: np.ndarray, first: int) -> Any:
    if isinstance(kind, OneHot):
        return kind.members[int(variables[first])]
    if not isinstance(kind, Order):
        low, high = kind.bounds or (0, 1)
        return max(low, min(int(variables[first]), high))
    runs, trips = _runs(variables, first, kind).astype(int), list[list[Any]]()
    for member in runs[MEMBER_AT_STEP]:
        if not trips or runs[BEGINS_TRIP, member]:
            trips.append([])
        trips[-1].append(kind.members[member])
    return trips if kind.has_trips else trips[0]
