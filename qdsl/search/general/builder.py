"""Putting a graph together, node by node."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from qdsl.search.general import graph as ops
from qdsl.search.general.graph import COST, NONE, ONE, Edge, Graph, Node, Route, Rule

Term = tuple[int, int, float]  # two nodes and a weight
_FIELDS = ("op", "low", "high", "constant", "owner", "offset", "route")


class GraphBuilder:
    def __init__(self) -> None:
        self._nodes: list[tuple[int, float, float, float, int, int, int]] = []
        self._edges: list[tuple[int, int, int, float]] = []  # source, target, partner, weight
        self._indicators: list[int] = []
        self._table: list[np.ndarray] = [np.zeros(0)]
        self._table_size = 0
        self.rules: list[tuple[int, float, float, float]] = []
        self.routes: list[list[float]] = []
        self.free: list[int] = []
        self._add(ops.NUMBER, 1, 1, constant=1)
        self._add(ops.SUM, -math.inf, math.inf)

    @property
    def count(self) -> int:
        return len(self._nodes)

    def bounds(self, node: int) -> tuple[float, float]:
        return self._nodes[node][1:3]

    def _add(
        self,
        op: int,
        low: float,
        high: float,
        constant: float = 0,
        owner: int = NONE,
        offset: int = NONE,
        route: int = NONE,
    ) -> int:
        self._nodes.append((op, low, high, constant, owner, offset, route))
        return self.count - 1

    def number(self, low: float, high: float, route: int = NONE) -> int:
        return self._add(ops.NUMBER, low, high, route=route)

    def choice(self, size: int, route: int = NONE) -> int:
        self._indicators += [NONE] * size
        return self._add(ops.CHOICE, 0, size - 1, offset=len(self._indicators) - size, route=route)

    def indicator(self, variable: int, member: int) -> int:
        place = int(self._nodes[variable][_FIELDS.index("offset")]) + member
        if self._indicators[place] == NONE:
            self._indicators[place] = self._add(ops.INDICATOR, 0, 1, constant=member, owner=variable)
        return self._indicators[place]

    def tabled(self, numbers: np.ndarray) -> int:
        """Where they begin in the table."""
        self._table.append(numbers.ravel())
        self._table_size += numbers.size
        return self._table_size - numbers.size

    def computed(
        self, op: int, inputs: Iterable[int], low: float, high: float, constant: float = 0, offset: int = NONE
    ) -> int:
        node = self._add(op, low, high, constant, offset=offset)
        self._edges += [(source, node, ONE, 1) for source in inputs]
        return node

    def extreme(self, op: int, inputs: Sequence[int]) -> int:
        pick = min if op == ops.LEAST else max
        lows, highs = zip(*map(self.bounds, inputs), strict=True)
        return self.computed(op, inputs, pick(lows), pick(highs))

    def product(self, factors: Sequence[int]) -> int:
        low = high = 1.0
        for factor in factors:
            low, high = _times((low, high), self.bounds(factor))
        return self.computed(ops.PRODUCT, factors, low, high)

    def sum(self, terms: Sequence[Term], constant: float = 0) -> int:
        low = high = constant
        for source, partner, weight in terms:
            least, most = self.bounds(source) if partner == ONE else _times(self.bounds(source), self.bounds(partner))
            low, high = low + min(weight * least, weight * most), high + max(weight * least, weight * most)
        node = self._add(ops.SUM, low, high, constant)
        self.feed(node, terms)
        return node

    def feed(self, node: int, terms: Sequence[Term]) -> None:
        self._edges += [(source, node, partner, weight) for source, partner, weight in terms]
        self._edges += [(partner, node, source, weight) for source, partner, weight in terms if partner != ONE]

    def graph(self, variable_count: int) -> Graph:
        nodes = np.zeros(self.count, Node.dtype)
        for name, column in zip(_FIELDS, zip(*self._nodes, strict=True), strict=True):
            nodes[name] = column
        rules = np.zeros(len(self.rules), Rule.dtype)
        rules[:] = self.rules
        nodes["rule"] = NONE
        nodes["rule"][rules["node"]] = np.arange(len(rules))
        routes = np.zeros(len(self.routes), Route.dtype)
        routes[:] = list(map(tuple, self.routes))

        source, target, partner, weight = np.array(self._edges, float).reshape(-1, 4).T
        source, target = source.astype(int), target.astype(int)
        for name, ends in (("outputs", source), ("inputs", target)):
            counts = np.bincount(ends, minlength=self.count)
            nodes[f"{name}_end"] = np.cumsum(counts)
            nodes[name] = nodes[f"{name}_end"] - counts
        nodes["cost_outputs_end"] = nodes["outputs"] + np.bincount(source[target == COST], minlength=self.count)

        def edges(end: np.ndarray, order: np.ndarray) -> np.ndarray:
            listed = np.zeros(len(order), Edge.dtype)
            listed["end"], listed["partner"], listed["weight"] = end[order], partner[order], weight[order]
            return listed

        return Graph(
            nodes,
            edges(target, np.lexsort((target, source))),
            edges(source, np.argsort(target, kind="stable")),
            rules,
            routes,
            np.array(self._indicators, np.int32),
            np.concatenate(self._table),
            np.array(self.free, np.int32),
            variable_count,
        )


def _times(left: tuple[float, float], right: tuple[float, float]) -> tuple[float, float]:
    corners = [a * b for a in left for b in right]
    return min(corners), max(corners)
