"""Choosing moves that connect the valid assignments, and listing the pairs that each exchanges."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qdsl.compiler.ir.diagrams.diagram import Diagram
from qdsl.compiler.ir.diagrams.moves import Guarding, Move, tiers
from qdsl.compiler.ir.diagrams.sequence import Sequential, sequential
from qdsl.compiler.ir.logic.guards import is_plain
from qdsl.model.formula import Formula

# Moves for each variable. On partitions of nine nodes, three layers found the optimum in 9% of the shots with one, in
# 23% with three, and in 26% with four, which is all that there are.
USUAL_MOVES, MOST_MOVES = 4, 12
MOST_LISTED = 2**14  # assignments, for an exact test of connection; beyond, it is tested on draws
TESTED_DRAWS = 256


class Moves(NamedTuple):
    moves: tuple[Move, ...]
    connect: bool


class Listing:
    """Finds an assignment's number by a random linear hash, so that a move is one xor."""

    def __init__(self, columns: np.ndarray) -> None:
        self._columns = columns
        for seed in range(64):
            self._weights = np.random.default_rng(seed).integers(2**63, size=len(columns), dtype=np.uint64)
            self._keys = np.zeros(columns.shape[1], dtype=np.uint64)
            for weight, column in zip(self._weights, columns, strict=True):
                self._keys[np.flatnonzero(column)] ^= weight
            self._order = np.argsort(self._keys).astype(np.int32)
            self._sorted = self._keys[self._order]
            if np.diff(self._sorted).all():
                break

    def pairs(self, move: Move) -> np.ndarray:
        """Two rows of numbers. It does not read the guard, so the gates and the simulator check each other."""
        first, *others = sorted(move.pattern, key=lambda entry: -entry[1])  # ones are rare, so they sift quickest
        sources = np.flatnonzero(self._columns[first[0]]).astype(np.int32)
        for variable, value in others:
            sources = sources[self._columns[variable][sources] == value]
        wanted = self._keys[sources] ^ np.bitwise_xor.reduce(self._weights[[variable for variable, _ in move.pattern]])
        places = np.searchsorted(self._sorted, wanted).clip(max=len(self._sorted) - 1)
        is_valid = self._sorted[places] == wanted
        return np.array([sources[is_valid], self._order[places[is_valid]]])


def matches(bits: np.ndarray, move: Move, end: int = 1) -> np.ndarray:
    """Which columns have the move's pattern, or with `end` 0 its complement."""
    return np.logical_and.reduce([bits[at] if value == end else ~bits[at] for at, value in move.pattern])


def choose_moves(rules: Sequence[Formula], block_of: Sequence[int], valid: Diagram | Sequential) -> Moves:
    """Whole tiers until the moves connect, and then cheap ones up to the usual number."""
    guarding, test, width = Guarding(rules), _Connection(valid), len(block_of)
    moves: list[Move] = []
    # Under capacities, conflicts and covers, single flips lead from anywhere to the safe values. Exchanges then take
    # two to five times the gates, for little.
    if sequential(rules, width):
        flips = guarding.moves(((variable, 1),) for variable in range(width))
        return Moves(tuple(filter(test.may_act, flips)), True)
    is_connected = False
    for tier in filter(None, tiers(rules, block_of)):
        if len(moves) + len(tier) > (USUAL_MOVES if is_connected else MOST_MOVES) * width and moves:
            break
        # Once the moves connect, a further one is worth its gates only if its guard is a few plain controls.
        found = [move for move in guarding.moves(tier) if not is_connected or is_plain(move.guard)]
        moves += filter(test.may_act, found)
        is_connected = is_connected or (bool(found and moves) and test.passes(moves))
    return Moves(_in_order(moves), is_connected)


def _in_order(moves: Sequence[Move]) -> tuple[Move, ...]:
    """By their last variable, which did best of five orders on facility location and assignments."""
    return tuple(sorted(moves, key=lambda move: move.pattern[::-1]))


class _Connection:
    def __init__(self, valid: Diagram | Sequential) -> None:
        self._valid = valid
        self._pairs: dict[Move, np.ndarray] = {}

    @cached_property
    def _listing(self) -> Listing | None:
        return Listing(self._valid.columns()) if self._valid.size <= MOST_LISTED else None

    def may_act(self, move: Move) -> bool:
        if self._listing is None:
            return True
        self._pairs[move] = self._listing.pairs(move)
        return bool(self._pairs[move].size)

    def passes(self, moves: Sequence[Move]) -> bool:
        if self._listing is None:
            return self._passes_on_draws(moves)
        from scipy.sparse import coo_array, csgraph

        pairs, size = np.hstack([self._pairs[move] for move in moves]), self._valid.size
        graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(size, size))
        return csgraph.connected_components(graph, directed=False, return_labels=False) == 1

    def _passes_on_draws(self, moves: Sequence[Move]) -> bool:
        """Two necessary conditions: each draw has a move, and the moves span the draws' differences over GF(2)."""
        bits = self._valid.draw(TESTED_DRAWS, np.random.default_rng(0))
        stuck = bits
        for move in moves:
            if stuck.size and (can_move := matches(stuck, move) | matches(stuck, move, 0)).any():
                moved = stuck[:, can_move]
                moved[[variable for variable, _ in move.pattern]] ^= True
                can_move[can_move] = self._valid.holds(moved)
                stuck = stuck[:, ~can_move]
        basis: dict[int, int] = {}
        for move in moves:
            if rest := _outside(sum(1 << variable for variable, _ in move.pattern), basis):
                basis[rest.bit_length()] = rest
        differences = np.packbits(bits ^ bits[:, :1], axis=0, bitorder="little").T
        return not stuck.size and not any(
            _outside(int.from_bytes(row.tobytes(), "little"), basis) for row in differences
        )


def _outside(vector: int, basis: dict[int, int]) -> int:
    while vector and vector.bit_length() in basis:
        vector ^= basis[vector.bit_length()]
    return vector
