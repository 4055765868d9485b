"""A parity network for the couplings between two one-hot rows, at one CX each instead of two.

Adding a row's qubits onto a target one after another takes the target through the row's running
parities. Those span every function of a one-hot row, so one rotation at each does for the whole row.
At the end the target has only flipped, since the row holds one 1.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qdsl.compiler.ir.gates import Angle, Gates, scaled
from qdsl.compiler.ir.parities import by_edge_colour, parity_phases
from qdsl.model.polynomial import Monomial

Row = tuple[int, ...]
_ROUNDING = 1e-14


class Couplings:
    """A layer's terms, from which those between two rows can be taken."""

    def __init__(self, terms: Mapping[Monomial, Angle], rows: Sequence[Row]) -> None:
        self.terms: dict[Monomial, Any] = dict(terms)
        self._slots = 1 + max((slot for angle in self.terms.values() for slot, _ in angle), default=0)
        row_of = {qubit: number for number, row in enumerate(rows) for qubit in row}
        self.between: dict[Monomial, int] = defaultdict(int)  # how many terms join each pair of rows
        for term in terms:
            if len(term) == 2 and term[0] in row_of and term[1] in row_of and row_of[term[0]] != row_of[term[1]]:
                self.between[tuple(sorted((row_of[term[0]], row_of[term[1]])))] += 1

    def take(self, sources: Row, targets: Row) -> dict[tuple[int, int], Angle]:
        """The RZ angle on each target after each source was added. The remainder joins the one-qubit terms."""
        matrix = np.zeros((self._slots, len(sources), len(targets)))
        for i, j in np.ndindex(matrix.shape[1:]):
            for slot, value in self.terms.pop(tuple(sorted((sources[i], targets[j]))), ()):
                matrix[slot, i, j] = value
        source_signs, target_signs = 1 - 2 * np.eye(len(sources)), 1 - 2 * np.eye(len(targets))
        running_signs = np.cumprod(source_signs, axis=1)[:, :-1]
        rotations = -np.diff(matrix - matrix[:, :, -1:], axis=1)
        noise = _ROUNDING * np.abs(matrix).max(axis=(1, 2))
        rest = (
            source_signs @ matrix @ target_signs - running_signs @ rotations @ target_signs
        )  # a row part plus a column part
        for row, part in ((sources, rest[:, :, 0]), (targets, rest[:, 0, :])):
            for qubit, values in zip(row, ((part[:, :1] - part) / 2).T, strict=True):
                for slot, value in self.terms.pop((qubit,), ()):
                    values[slot] += value
                if angle := _angle(values, noise):
                    self.terms[(qubit,)] = angle
        angles = {(i, j): _angle(rotations[:, i, j], noise) for i, j in np.ndindex(rotations.shape[1:])}
        return {place: angle for place, angle in angles.items() if angle}


def _angle(values: np.ndarray, noise: np.ndarray) -> Angle:
    return tuple((slot, float(value)) for slot, value in enumerate(values) if abs(value) > noise[slot])


def parity_network_phases(gates: Gates, terms: Mapping[Monomial, Angle], rows: Sequence[Row]) -> None:
    """`parity_phases`, with a parity network for each pair of rows that is dense enough to gain by it."""
    couplings = Couplings(terms, rows)
    dense = [(a, b) for (a, b), count in couplings.between.items() if 2 * count > len(rows[a]) * (len(rows[b]) - 1)]
    for a, b in by_edge_colour(dense):
        sources, targets = rows[a], rows[b]
        rotations = couplings.take(sources, targets)
        for j in sorted({j for _, j in rotations}):
            for i, source in enumerate(sources):
                gates.add("cx", source, targets[j])
                if (i, j) in rotations:
                    gates.add("rz", targets[j], angle=scaled(rotations[i, j], 2))
            gates.add("x", targets[j])
    parity_phases(gates, couplings.terms)
