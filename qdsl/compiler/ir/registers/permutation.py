"""A permutation matrix, row by row: a row is a step, and a column is what stands at that step."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from math import factorial, isqrt, pi
from typing import Any

import numpy as np

from qdsl.compiler.ir.gates import Angle, Gates, scaled
from qdsl.compiler.ir.registers.one_hot import miscount, w_state
from qdsl.compiler.ir.registers.register import Register, ring
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly, total

# How these values were found was not recorded.
FEWEST_STEPS_FOR_RUNS = 6  # below it, single exchanges reach the optimum well enough, with fewer gates
MOST_STEPS_FOR_ALL_EXCHANGES = 9  # beyond it a ring keeps the gates quadratic in the steps


class Permutation(Register):
    default_mixer = "xy"

    @property
    def steps(self) -> int:
        return isqrt(len(self.qubits))

    @property
    def rows(self) -> list[tuple[int, ...]]:
        steps = self.steps
        return [self.qubits[step * steps : (step + 1) * steps] for step in range(steps)]

    @property
    def size(self) -> int:
        return factorial(self.steps)

    @property
    def description(self) -> str:
        return f"permutation of {self.steps}"

    def orders(self) -> np.ndarray:
        """Every permutation in lexicographic order, with a row for each step."""
        orders = np.zeros((0, 1), dtype=np.int8)
        for size in range(1, self.steps + 1):
            blocks = [
                np.vstack([np.full(orders.shape[1], first, np.int8), orders + (orders >= first)])
                for first in range(size)
            ]
            orders = np.hstack(blocks)
        return orders

    def columns(self) -> np.ndarray:
        return (self.orders()[:, None, :] == np.arange(self.steps, dtype=np.int8)[:, None]).reshape(
            len(self.qubits), -1
        )

    @property
    def initial_ones(self) -> Sequence[int]:
        return self.rows[0][2:]

    @property
    def grover_controls(self) -> Sequence[int]:
        return self.rows[0][1:]

    def superpose(self, gates: Gates) -> None:
        # Inside-out shuffle: each new column picks a row, whose old entry moves to the new row.
        rows = self.rows
        gates.add("h", rows[0][1])
        gates.add("cx", rows[0][1], rows[1][0])
        for row in (0, 1):
            gates.add("x", rows[row][row])
            gates.add("cx", rows[row][1 - row], rows[row][row])
        for new in range(2, self.steps):
            w_state(gates, [row[new] for row in rows[: new + 1]])
            for shift in range(new):
                for row in range(new):
                    column = (row + shift) % new
                    # The relative phases of these two Toffolis cancel on every valid state.
                    gates.add("rccx", rows[row][new], rows[row][column], rows[new][column])
                    gates.add("rccx", rows[row][new], rows[new][column], rows[row][column])

    def linear_range(self, coefficients: Mapping[int, Number]) -> tuple[Number, Number]:
        matrix = [[coefficients.get(qubit, 0) for qubit in row] for row in self.rows]
        both_ways = matrix, list(zip(*matrix, strict=True))
        return max(sum(map(min, lines)) for lines in both_ways), min(sum(map(max, lines)) for lines in both_ways)

    def violation(self) -> Poly:
        return total(miscount(line, 1) for line in self.exclusive)

    @property
    def exclusive(self) -> Sequence[Sequence[int]]:
        return [*self.rows, *zip(*self.rows, strict=True)]

    @property
    def moves(self) -> Sequence[Any]:
        """(a, b, length): exchange the runs of that many steps from a and from b."""
        steps = self.steps
        if steps > MOST_STEPS_FOR_ALL_EXCHANGES:
            return [(*pair, 1) for pair in ring(steps)]
        # Pairs with the same sum are disjoint, so they run side by side.
        pairs = sorted(combinations(range(steps), 2), key=lambda pair: sum(pair) % steps)
        # Two neighbouring runs trade places for only three new legs, so these moves follow a route's cost closely.
        lengths = range(2, steps // 2 + 1) if steps >= FEWEST_STEPS_FOR_RUNS else ()
        runs = [(start, start + length, length) for length in lengths for start in range(steps - 2 * length + 1)]
        return [(*pair, 1) for pair in pairs] + runs

    def move_gates(self, gates: Gates, move: Any, beta: Angle) -> None:
        *starts, length = move
        upper, lower = (self.qubits[start * self.steps : (start + length) * self.steps] for start in starts)
        exchange_lines(gates, upper, lower, beta)

    def move_pairs(self) -> list[np.ndarray]:
        orders = self.orders()
        weights = self.steps ** np.arange(self.steps - 1, -1, -1)
        codes = np.asarray(sum(weight * row.astype(np.int64) for weight, row in zip(weights, orders, strict=True)))
        pairs = []
        for a, b, length in self.moves:
            first = np.flatnonzero(orders[a] < orders[b])
            swapped = codes[first]
            for upper, lower in zip(range(a, a + length), range(b, b + length), strict=True):
                swapped += (orders[lower, first] - orders[upper, first]) * (weights[upper] - weights[lower])
            pairs.append(np.array([first, np.searchsorted(codes, swapped)], dtype=np.int32))
        return pairs


def exchange_lines(gates: Gates, upper: Sequence[int], lower: Sequence[int], beta: Angle) -> None:
    """exp(-i beta SWAP) of two runs of qubits that never have a 1 at the same place."""
    # The swap is -1 for each place that holds a singlet, so rotate singlets into view.
    with gates.recording() as to_sign:
        for pair in zip(upper, lower, strict=True):
            gates.add("givens", *pair, angle=pi / 4)
        gates.fold_parity(upper)
    gates.add("rz", upper[0], angle=scaled(beta, 2))
    gates.undo(to_sign)
