"""An exact decision diagram, built from the rules one layer at a time.

See Bergman, Cire, van Hoeve and Hooker, "Decision Diagrams for Optimization". It is built here because the libraries
for binary diagrams take a formula, where a load or a clock is a state that is carried from layer to layer.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qdsl._support import deadline
from qdsl.compiler.ir.diagrams.trackers import Tracker
from qdsl.model.numbers import Number

DEAD = -1


class TooWide(NamedTuple):
    rules: list[int]  # by their numbers, those with the most states first


@dataclass(frozen=True, eq=False)
class Diagram:
    """Each path from the root is one valid assignment, and no two nodes of a layer leave the same choices open."""

    layers: tuple[np.ndarray, ...]  # for each variable, a row for each node: the next node after a 0, and after a 1

    @property
    def width(self) -> int:
        return max(map(len, self.layers), default=1)

    @property
    def nodes(self) -> int:
        return sum(map(len, self.layers))

    @cached_property
    def _paths(self) -> list[np.ndarray]:
        """Below each arc, in Python's integers."""
        paths, below = [], np.array([1, 0], dtype=object)  # the last entry serves the dead arcs
        for layer in reversed(self.layers):
            paths.append(below[layer])
            below = np.append(paths[-1].sum(axis=1), 0)
        return paths[::-1]

    @property
    def size(self) -> int:
        return int(self._paths[0].sum()) if self.layers else 1

    @cached_property
    def chances(self) -> list[np.ndarray]:
        """Of a 1 at each node, for a uniformly random path."""
        return [(paths[:, 1] / paths.sum(axis=1)).astype(float) for paths in self._paths]

    def columns(self) -> np.ndarray:
        columns, nodes = np.empty((len(self.layers), self.size), dtype=bool), np.zeros(1, dtype=np.int32)
        for row, layer, paths in zip(columns, self.layers, self._paths, strict=True):
            children = layer[nodes].ravel()
            live = np.flatnonzero(children != DEAD)
            row[:] = np.repeat((live & 1).astype(bool), paths.astype(np.int64)[nodes].ravel()[live])
            nodes = children[live]
        return columns

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        bits, nodes = np.empty((len(self.layers), count), dtype=bool), np.zeros(count, dtype=np.intp)
        for row, layer, chances in zip(bits, self.layers, self.chances, strict=True):
            row[:] = random.random(count) < chances[nodes]
            nodes = layer[nodes, row.astype(np.intp)]
        return bits

    def holds(self, bits: np.ndarray) -> np.ndarray:
        nodes = np.zeros(bits.shape[1], dtype=np.intp)
        for row, layer in zip(bits, self.layers, strict=True):
            nodes = np.where(nodes == DEAD, DEAD, layer[nodes, row.astype(np.intp)])
        return nodes != DEAD

    def linear_range(self, coefficients: Mapping[int, Number]) -> tuple[Number, Number]:
        """The shortest and the longest path."""
        return self._shortest(coefficients), -self._shortest({key: -value for key, value in coefficients.items()})

    def _shortest(self, lengths: Mapping[int, Number]) -> Number:
        below = np.zeros(1, dtype=object)
        for variable, layer in reversed(list(enumerate(self.layers))):
            zero, one = below[layer[:, 0]], below[layer[:, 1]] + lengths.get(variable, 0)
            below = np.where((layer[:, 1] == DEAD) | ((layer[:, 0] != DEAD) & (zero <= one)), zero, one)
        return below[0]

    def constants(self) -> dict[int, int]:
        """The variables that have one value on every path."""
        dead = [(layer == DEAD).all(axis=0) for layer in self.layers]
        return {variable: int(values[0]) for variable, values in enumerate(dead) if values.any()}

    def without(self, constants: Mapping[int, int]) -> "Diagram":
        layers: list[np.ndarray] = []
        for variable, layer in enumerate(self.layers):
            if variable not in constants:
                layers.append(layer)
            elif layers:
                layers[-1] = np.append(layer[:, constants[variable]], DEAD)[layers[-1]]
        return Diagram(tuple(layers))


def build_diagram(order: Sequence[int], trackers: Sequence[Tracker], most_nodes: int) -> Diagram | TooWide | None:
    """Top down, with a column of state numbers for each rule that is under way. None where no assignment is valid."""
    place = {variable: position for position, variable in enumerate(order)}
    watchers = defaultdict(list)
    for rule, tracker in enumerate(trackers):
        for variable in tracker.watched:
            watchers[variable].append(rule)
    ends = [max(tracker.watched, key=place.__getitem__) for tracker in trackers]
    columns: dict[int, np.ndarray] = {}
    states: dict[int, list[Hashable]] = {}
    layers, width, nodes = [], 1, 0
    for variable in order:
        deadline.check()
        arcs = np.arange(2 * width)  # those that are still alive: twice the node, plus the value
        stepped = {}
        for rule in watchers[variable]:
            before = columns.pop(rule, np.zeros(width, dtype=np.int64))
            known = states.pop(rule, [trackers[rule].start])
            after, states[rule] = _stepped(trackers[rule], known, 2 * before[arcs >> 1] + (arcs & 1), variable)
            stepped[rule] = np.full(2 * width, DEAD)
            stepped[rule][arcs] = after
            arcs = arcs[after != DEAD]
        if not len(arcs):
            return None
        columns = {rule: column[arcs >> 1] for rule, column in columns.items()}
        columns |= {rule: column[arcs] for rule, column in stepped.items() if ends[rule] != variable}
        keys = np.column_stack([np.zeros(len(arcs), dtype=np.int64), *columns.values()])
        _, first, children = np.unique(keys.view(f"V{keys.strides[0]}").ravel(), return_index=True, return_inverse=True)
        layer = np.full(2 * width, DEAD, dtype=np.int32)
        layer[arcs] = children
        layers.append(layer.reshape(-1, 2))
        columns, nodes, width = {rule: column[first] for rule, column in columns.items()}, nodes + width, len(first)
        if nodes > most_nodes:
            return TooWide(sorted(columns or stepped, key=lambda rule: -len(states[rule])))
    return _reduced(layers)


def _stepped(
    tracker: Tracker, known: Sequence[Hashable], arcs: np.ndarray, variable: int
) -> tuple[np.ndarray, list[Hashable]]:
    """Each distinct state and value is stepped once. `arcs` are twice a state's number, plus the value."""
    distinct, where = np.unique(arcs, return_inverse=True)
    numbers: dict[Hashable, int] = {}
    after = (tracker.step(known[arc >> 1], variable, arc & 1) for arc in distinct.tolist())
    table = [DEAD if state is None else numbers.setdefault(state, len(numbers)) for state in after]
    return np.array(table, dtype=np.int64)[where], list(numbers)


def _reduced(layers: Sequence[np.ndarray]) -> Diagram:
    """Bottom up: drop the nodes with no way on, and merge those with the same two children."""
    reduced, numbers = [], np.array([0, DEAD], dtype=np.int32)
    for layer in reversed(layers):
        children = numbers[layer]
        is_live = (children != DEAD).any(axis=1)
        distinct, where = np.unique(children[is_live], axis=0, return_inverse=True)
        numbers = np.full(len(layer) + 1, DEAD, dtype=np.int32)
        numbers[:-1][is_live] = where.ravel()
        reduced.append(distinct)
    return Diagram(tuple(reduced[::-1]))
