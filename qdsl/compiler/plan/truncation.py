"""The part of a tour's cost that a shallow circuit holds, in insertion code.

The cost has a term on nearly every subset of the qubits. The circuit takes those on one qubit, and as many again on
two: further ones add less signal than their gates take. The stops are numbered so that the kept terms hold most of the
variance. All of it comes from the legs, and no tour is priced.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np

from qdsl.compiler.plan.insertion_code import arcs_in_signs, width
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Monomial, Poly, product, total, variable

LEAST_VARIANCE = 1e-9  # in units of the legs' range: below it, all tours cost about the same
DIGITS = 9  # to which shares are rounded, so that ties fall the same way on every machine

Legs = Mapping[tuple[int, int], Number]


@dataclass(frozen=True)
class Truncation:
    stops: tuple[int, ...]  # in their order of insertion
    is_reversed: bool  # whether the code spells the tour backwards
    terms: tuple[Monomial, ...]  # the products of Z that are kept
    share: float  # theirs, of the cost's variance over all bit strings

    def leg(self, origin: int, destination: int) -> tuple[int, int]:
        """The model's arc for one of the code's."""
        ends = self.stops[origin], self.stops[destination]
        return (ends[1], ends[0]) if self.is_reversed else ends

    def cost(self, legs: Legs) -> Poly:
        """The kept terms and the mean, over bits."""
        arcs, scale = arcs_in_signs(len(self.stops)), 2 ** width(len(self.stops))
        return total(
            product(1 - variable(qubit) * 2 for qubit in term)
            * Fraction(sum(legs[self.leg(*ends)] * arc.get(term, 0) for ends, arc in arcs.items()), scale)
            for term in [(), *self.terms]
        )


def best_truncation(legs: Legs, stops: int) -> Truncation | None:
    """The best that swaps of two stops reach, from each rotation in each direction. None for a flat cost."""
    least, most = min(legs.values()), max(legs.values())
    matrix = np.zeros((stops, stops))
    for ends, leg in legs.items():
        matrix[ends] = (leg - least) / (most - least or 1)
    expansion = _Expansion(stops)
    found = [expansion.climb(matrix, turn, is_reversed) for is_reversed in (False, True) for turn in range(stops)]
    best = max(found, key=lambda each: each.share)
    return best if best.share else None


class _Expansion:
    """What each arc adds to each product of Z."""

    def __init__(self, stops: int) -> None:
        arcs, qubits = arcs_in_signs(stops), range(width(stops))
        self.origins, self.destinations = np.array(list(arcs)).T
        self.singles, self.pairs = list(combinations(qubits, 1)), list(combinations(qubits, 2))

        def table(terms: list[Monomial]) -> np.ndarray:
            return np.array([[arc.get(term, 0) for term in terms] for arc in arcs.values()]) / 2.0 ** len(qubits)

        self.fields, self.couplings = table([*self.singles]), table([*self.pairs])
        whole = table(sorted({term for arc in arcs.values() for term in arc if term}))
        self.covariance = whole @ whole.T
        self.swaps = np.tile(np.arange(stops), (1 + stops * (stops - 1) // 2, 1))  # the first changes nothing
        for row, (i, j) in zip(self.swaps[1:], combinations(range(stops), 2), strict=True):
            row[[i, j]] = j, i

    def climb(self, matrix: np.ndarray, turn: int, is_reversed: bool) -> Truncation:
        order, matrix = np.roll(self.swaps[0], turn), matrix.T if is_reversed else matrix
        while True:
            orders = order[self.swaps]
            weights = matrix[orders[:, self.origins], orders[:, self.destinations]]
            variances = (weights @ self.covariance * weights).sum(axis=1, keepdims=True)
            variances[variances < LEAST_VARIANCE] = np.inf
            fields, couplings = (
                ((weights @ each) ** 2 / variances).round(DIGITS) for each in (self.fields, self.couplings)
            )
            largest = np.argsort(-couplings, axis=1, kind="stable")[:, : len(self.singles)]
            shares = (fields.sum(axis=1) + np.take_along_axis(couplings, largest, axis=1).sum(axis=1)).round(DIGITS)
            if not (best := int(shares.argmax())):
                kept = (self.pairs[at] for at in sorted(largest[0]) if couplings[0, at])
                return Truncation(tuple(order.tolist()), is_reversed, (*self.singles, *kept), float(shares[0]))
            order = orders[best]
