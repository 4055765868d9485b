"""A matrix with a 1 in each row and at most one in each column: each step takes a value that no other has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import perm
from typing import Any

import numpy as np

from qdsl.compiler.ir.gates import Angle, Gates, scaled
from qdsl.compiler.ir.registers.one_hot import miscount, w_state
from qdsl.compiler.ir.registers.permutation import MOST_STEPS_FOR_ALL_EXCHANGES, exchange_lines
from qdsl.compiler.ir.registers.register import Register, ring
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly, total


@dataclass(frozen=True)
class Injection(Register):
    """For fewer `steps` than values; with as many, it is a `Permutation`."""

    steps: int

    default_mixer = "xy"

    @property
    def values(self) -> int:
        return len(self.qubits) // self.steps

    @property
    def rows(self) -> list[tuple[int, ...]]:
        values = self.values
        return [self.qubits[step * values : (step + 1) * values] for step in range(self.steps)]

    @property
    def size(self) -> int:
        return perm(self.values, self.steps)

    @property
    def description(self) -> str:
        return f"{self.steps} different values of {self.values}"

    def orders(self) -> np.ndarray:
        """Every choice of values in lexicographic order, with a row for each step."""
        orders = np.zeros((0, 1), dtype=np.int16)
        for size in range(self.values - self.steps + 1, self.values + 1):
            blocks = [
                np.vstack([np.full(orders.shape[1], first, np.int16), orders + (orders >= first)])
                for first in range(size)
            ]
            orders = np.hstack(blocks)
        return orders

    def columns(self) -> np.ndarray:
        return (self.orders()[:, None, :] == np.arange(self.values)[:, None]).reshape(len(self.qubits), -1)

    @property
    def initial_ones(self) -> Sequence[int]:
        return self.qubits[:: self.values]

    def superpose(self, gates: Gates) -> None:
        # Inside-out shuffle: each row picks among one more value than the last, and its holder gets the new one.
        rows = self.rows
        for step, row in enumerate(rows):
            new = self.values - self.steps + step
            w_state(gates, row[: new + 1])
            for shift in range(new):
                for number, earlier in enumerate(rows[:step]):
                    value = (number + shift) % new
                    # The relative phases of these two Toffolis cancel on every valid state.
                    gates.add("rccx", row[value], earlier[value], earlier[new])
                    gates.add("rccx", row[value], earlier[new], earlier[value])

    def linear_range(self, coefficients: Mapping[int, Number]) -> tuple[Number, Number]:
        matrix = [[coefficients.get(qubit, 0) for qubit in row] for row in self.rows]
        columns = [(0, *column) for column in zip(*matrix, strict=True)]  # a value may stay unused
        both_ways = matrix, columns
        return max(sum(map(min, lines)) for lines in both_ways), min(sum(map(max, lines)) for lines in both_ways)

    def violation(self) -> Poly:
        clashes = (pair for column in zip(*self.rows, strict=True) for pair in combinations(sorted(column), 2))
        return total(miscount(row, 1) for row in self.rows) + Poly(dict.fromkeys(clashes, 1))

    @property
    def exclusive(self) -> Sequence[Sequence[int]]:
        return [*self.rows, *zip(*self.rows, strict=True)]

    @property
    def moves(self) -> Sequence[Any]:
        """(axis, a, b): exchange two steps (axis 0), or two values (axis 1), which is how an unused one comes in."""
        return [(axis, *pair) for axis, size in enumerate((self.steps, self.values)) for pair in _pairs(size)]

    def move_gates(self, gates: Gates, move: Any, beta: Angle) -> None:
        axis, a, b = move
        lines = list(zip(*self.rows, strict=True)) if axis else self.rows
        exchange_lines(gates, lines[a], lines[b], beta)
        if axis and self.values - self.steps > 1:
            # Where both values are unused the exchange gave a phase, and the move must do nothing.
            with gates.recording() as to_used:
                gates.fold_parity(lines[a])
                gates.fold_parity(lines[b])
            gates.add("rzz", lines[a][0], lines[b][0], angle=scaled(beta, -0.5))
            for line in (lines[a], lines[b]):
                gates.add("rz", line[0], angle=scaled(beta, -0.5))
            gates.undo(to_used)

    def move_pairs(self) -> list[np.ndarray]:
        orders = self.orders()
        weights = self.values ** np.arange(self.steps - 1, -1, -1, dtype=np.int64)
        codes, pairs = weights @ orders, []
        for axis, a, b in self.moves:
            if axis:
                change = (b - a) * (weights @ ((orders == a).view(np.int8) - (orders == b).view(np.int8)))
            else:
                change = (orders[b] - orders[a]).astype(np.int64) * (weights[a] - weights[b])
            first = np.flatnonzero(change > 0)
            pairs.append(np.array([first, np.searchsorted(codes, codes[first] + change[first])], dtype=np.int32))
        return pairs


def _pairs(size: int) -> list[tuple[int, int]]:
    if size > MOST_STEPS_FOR_ALL_EXCHANGES:
        return ring(size)
    return sorted(combinations(range(size), 2), key=lambda pair: sum(pair) % size)  # disjoint pairs run side by side
