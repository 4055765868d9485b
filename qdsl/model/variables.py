"""Declaring variables: the atoms that stand for them in expressions."""

import itertools
import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from qdsl._support import limits
from qdsl._support.errors import Span
from qdsl.model.indexing import Indexable
from qdsl.model.kinds import Kind, OneHot, Order
from qdsl.model.matrices import aligned
from qdsl.model.measures import WHOLE, YES_OR_NO, Indicator, Measure
from qdsl.model.model import Decision, Length
from qdsl.model.polynomial import Poly, variable
from qdsl.model.quantities import Quantities


class Variables:
    """Hands out atoms as a model's variables are declared."""

    def __init__(self, integer_ranges: dict[int, tuple[int, int]]) -> None:
        self.decisions: list[Decision] = []
        self.lengths: list[Length] = []
        self.measures: dict[Hashable, Measure] = {}
        self.closed: set[int] = set()  # atoms that closed legs hold at 0, besides those of the lengths
        self._matrices: list[Any] = []  # kept, since a measure's key has the identity of its matrix
        self.quantities = Quantities(integer_ranges)
        self._next_bit = 0

    def declare(self, name: str, axes: Sequence[tuple[Any, ...]], kind: Kind, span: Span | None = None) -> Any:
        """Add a decision for each index, and return what the name means in expressions."""
        limits.check("decisions", len(self.decisions) + math.prod(map(len, axes)), "the model has {} decisions")
        own_axes = tuple(map(_positions, kind.axes))
        cells = {
            positions: self._add(
                name, tuple(axis[p] for axis, p in zip(axes, positions, strict=True)), kind, own_axes, span
            )
            for positions in itertools.product(*(range(len(axis)) for axis in axes))
        }
        if not axes:
            return cells[()]
        return Indexable(name, tuple(map(_positions, axes)), cells.__getitem__, later_axes=len(own_axes))

    def declare_each(self, name: str, depth: int, kinds: Iterable[tuple[tuple[Any, ...], Kind]], span: Span) -> Any:
        """The same for indices that are listed one by one, each with a kind of its own."""
        tree: dict[Any, Any] = {}
        for index, kind in kinds:
            limits.check("decisions", len(self.decisions) + 1, "the model has at least {} decisions")
            level = tree
            for member in index[:-1]:
                level = level.setdefault(member, {})
            level[index[-1]] = self._add(name, index, kind, tuple(map(_positions, kind.axes)), span)
        return _nested(name, tree, depth)

    def distance(self, number: int, function: str, matrix: Any, name: str, vehicle: int | None) -> Poly:
        """A measure under a matrix. The legs that the matrix closes join `closed`."""
        decision = self.decisions[number]
        assert decision.route
        if (key := (number, function, vehicle, id(matrix))) not in self.measures:
            self._matrices.append(matrix)
            rows, closed = aligned(matrix, decision.route.nodes, name)
            self.measures[key] = Measure(self.quantities.new_atom(), number, function, (), vehicle, rows)
            if vehicle is None:
                self.closed.update(decision.first_atom + decision.route.arc(*leg) for leg in closed)
            else:  # the other vehicles may have matrices of their own
                self.closed.update(*(self.measure(number, "arc", leg, vehicle).atoms for leg in closed))
        return variable(self.measures[key].atom)

    def measure(
        self, number: int, function: str, stops: tuple[int, ...], vehicle: int | None = None, step: int | None = None
    ) -> Poly:
        """The atom of a measure of the route with this number. The same measure always gets the same atom."""
        if (key := (number, function, stops, vehicle, step)) not in self.measures:
            atom = (Indicator if function in YES_OR_NO else int)(self.quantities.new_atom())
            measure = self.measures[key] = Measure(atom, number, function, stops, vehicle, step=step)
            kind = self.decisions[number].route
            if kind and function in WHOLE:
                self.quantities.ranges[measure.atom] = 0, int(measure.interval(kind)[1])
        return variable(self.measures[key].atom)

    def _add(self, name: str, index: tuple[Any, ...], kind: Kind, axes: Any, span: Span | None) -> Any:
        first = self.quantities.new_atom() if kind.bounds else self._next_bit
        self._next_bit += kind.atom_count
        self.decisions.append(decision := Decision(name, index, kind, first, span))
        if kind.bounds:
            self.quantities.ranges[first] = kind.bounds
        else:
            self.quantities.owners.append(decision)
        if not axes:
            return variable(first)
        route = len(self.decisions) - 1 if decision.route else None
        if isinstance(kind, Order) and kind.timing:
            self.closed.update(first + kind.arc(*leg) for leg in kind.timing.closed)

        def pick(at: tuple[int, ...]) -> Poly:
            if route is not None and isinstance(kind, Order) and kind.skippable:
                return self.measure(route, "place", at[1:], step=at[0])
            return variable(first + kind.atom_at(at))

        return Indexable(name, axes, pick, route, is_one_hot=isinstance(kind, OneHot), given=index)


def _nested(name: str, tree: dict[Any, Any], depth: int, given: tuple[Any, ...] = ()) -> Indexable:
    entries = [_nested(name, entry, depth - 1, (*given, key)) if depth > 1 else entry for key, entry in tree.items()]
    first = entries[0] if entries else None
    later = first.depth if isinstance(first, Indexable) else depth - 1
    return Indexable(
        name,
        (_positions(list(tree)),),
        lambda positions: entries[positions[0]],
        later_axes=later,
        given=given,
        is_filtered=True,
    )


def _positions(axis: Sequence[Any]) -> dict[Any, int]:
    return {member: position for position, member in enumerate(axis)}
