"""Declaring variables: the atoms that stand for them in expressions."""

import itertools
import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from qdsl._support import limits
from qdsl._support.errors import QdslError, Span, suggest
from qdsl.model.indexing import Indexable, position_in
from qdsl.model.keys import find
from qdsl.model.kinds import Kind, OneHot, Order
from qdsl.model.matrices import aligned
from qdsl.model.measures import WHOLE, YES_OR_NO, Indicator, Measure
from qdsl.model.model import Decision, Length
from qdsl.model.polynomial import Poly, constant, variable
from qdsl.model.quantities import Quantities
from qdsl.model.values import describe, is_member, label, show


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

    def arc(self, route: Any, origin: Any, destination: Any, vehicle: Any = None) -> Poly:
        decision, kind = self._route(route, "arc")
        ends = tuple(position_in(kind.position, end, decision.name) for end in (origin, destination))
        driver = _driver(decision, kind, vehicle)
        if ends[0] == ends[1]:
            return Poly()
        return (
            variable(decision.first_atom + kind.arc(*ends))
            if driver is None
            else self._measure(route.route, "arc", ends, driver)
        )

    def length(self, route: Any, matrix: Any, matrix_name: str, vehicle: Any = None) -> Poly:
        decision, kind = self._route(route, "length")
        kind.check_matrix(matrix, matrix_name)
        if (driver := _driver(decision, kind, vehicle)) is not None:
            return self._distance(route, "length", matrix, matrix_name, driver)
        self.lengths.append(Length(self.quantities.new_atom(), route.route, *aligned(matrix, kind.nodes, matrix_name)))
        return variable(self.lengths[-1].atom)

    def longest(self, route: Any, matrix: Any, matrix_name: str) -> Poly:
        _, kind = self._route(route, "longest")
        if kind.most_trips == 1:
            return self.length(route, matrix, matrix_name)
        kind.check_matrix(matrix, matrix_name)
        return self._distance(route, "longest", matrix, matrix_name, None)

    def of_stops(self, function: str, route: Any, *stops: Any, vehicle: Any = None) -> Poly:
        """`visited`, `before`, `position`, `arrival` or `trips`."""
        decision, kind = self._route(route, function)
        positions = tuple(position_in(kind.position, stop, decision.name) for stop in stops)
        driver = _driver(decision, kind, vehicle)
        if (last := max(positions, default=0)) >= len(kind.members):
            raise QdslError(
                f"`{function}` takes a stop, and {show(kind.nodes[last])} is a depot of `{decision}`",
                "run over the set of the variable, which leaves the depots out",
            )
        if function == "arrival" and kind.timing is None:
            raise QdslError(f"`arrival` needs the travel times of `{decision}`", "add travel = t to its declaration")
        if function == "visited" and driver is None and kind.members[positions[0]] in kind.required_stops:
            return constant(1)
        return self._measure(route.route, function, positions, driver)

    def _distance(self, route: Indexable, function: str, matrix: Any, name: str, driver: int | None) -> Poly:
        decision, kind = self._route(route, function)
        assert route.route is not None
        if (key := (route.route, function, driver, id(matrix))) not in self.measures:
            self._matrices.append(matrix)
            rows, closed = aligned(matrix, kind.nodes, name)
            self.measures[key] = Measure(self.quantities.new_atom(), route.route, function, (), driver, rows)
            if driver is None:
                self.closed.update(decision.first_atom + kind.arc(*leg) for leg in closed)
            else:  # the other vehicles may have matrices of their own
                self.closed.update(*(self._measure(route.route, "arc", leg, driver).atoms for leg in closed))
        return variable(self.measures[key].atom)

    def _measure(
        self, number: int, function: str, stops: tuple[int, ...], driver: int | None = None, step: int | None = None
    ) -> Poly:
        if (key := (number, function, stops, driver, step)) not in self.measures:
            atom = (Indicator if function in YES_OR_NO else int)(self.quantities.new_atom())
            measure = self.measures[key] = Measure(atom, number, function, stops, driver, step=step)
            kind = self.decisions[number].route
            if kind and function in WHOLE:
                self.quantities.ranges[measure.atom] = 0, int(measure.interval(kind)[1])
        return variable(self.measures[key].atom)

    def _route(self, value: Any, function: str) -> tuple[Decision, Order]:
        if not isinstance(value, Indexable) or value.route is None:
            raise QdslError(
                f"`{function}` takes a route first, not {describe(value)}", "declare one, as in var v: tour(S)"
            )
        decision = self.decisions[value.route]
        assert decision.route
        return decision, decision.route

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
                return self._measure(route, "place", at[1:], step=at[0])
            return variable(first + kind.atom_at(at))

        return Indexable(name, axes, pick, route, is_one_hot=isinstance(kind, OneHot), given=index)


def _driver(decision: Decision, kind: Order, vehicle: Any) -> int | None:
    """The position of the vehicle that a function names, if it names one."""
    if vehicle is None:
        return None
    if not kind.vehicles:
        raise QdslError(
            f"`vehicle` needs named vehicles, and `{decision}` has none",
            'declare it as routes(S, depot = d, vehicles = ["van", "bike"]), or with vehicles = 0..K-1',
        )
    names = kind.vehicle_position
    if not is_member(vehicle) or (name := find(names, vehicle)) is None:
        written = show(vehicle) if is_member(vehicle) else describe(vehicle)
        listed = f"it has {', '.join(map(show, list(names)[:7]))}" + ", ..." * (len(names) > 7)
        raise QdslError(
            f"{written} is no vehicle of `{decision}`", suggest(written.strip('"'), list(map(label, names)), listed)
        )
    return names[name]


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
