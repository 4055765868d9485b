"""One layer of a quadratic cost on free bits, at any density.

The formula is from Ozaeta, van Dam and McMahon, "Expectation values from the single-layer quantum approximate
optimization algorithm on Ising problems" (arXiv 2012.03421).
"""

from copy import copy
from typing import Self

import numpy as np

from qdsl._support.compiled import kernel
from qdsl.compiler.ir.ansatz import Ansatz, z_terms
from qdsl.compiler.ir.mixers.x import XMixer
from qdsl.model.polynomial import Monomial

# A function's imaginary part at x + ih, over h, is its derivative. Nothing is subtracted, so no digit is lost.
COMPLEX_STEP = 1e-20
WORK_OF_A_COUPLING = 60  # its sines and cosines


def closed_form(ansatz: Ansatz) -> "ClosedForm | None":
    plan = ansatz.plan
    applies = ansatz.depth == 1 and set(plan.mixers) == {XMixer()} and max(each.degree for each in plan.generators) <= 2
    return ClosedForm(ansatz) if applies else None


class ClosedForm:
    """Its parts are the couplings. Each takes one pass over the neighbours of its two qubits."""

    method = "closed form"

    def __init__(self, ansatz: Ansatz) -> None:
        plan = ansatz.plan
        generators = [z_terms(generator) for generator in plan.generators]
        self._constants = np.array([terms.pop((), 0.0) for terms in generators])
        pairs: list[Monomial] = sorted({term for terms in generators for term in terms if len(term) > 1})
        place = {term: plan.width + number for number, term in enumerate(pairs)}
        coefficients = np.zeros((len(plan.generators), plan.width + len(pairs)))
        for row, terms in zip(coefficients, generators, strict=True):
            row[[place.get(term, term[0]) for term in terms]] = list(terms.values())
        self._linear, self._couplings = np.hsplit(coefficients, [plan.width])
        self._pairs = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        owners, others = self._pairs.ravel(), self._pairs[:, ::-1].ravel()
        order, degrees = np.lexsort((others, owners)), np.bincount(owners, minlength=plan.width)
        self._adjacency = np.append(0, np.cumsum(degrees)), others[order], order // 2
        self._counted, self._weights = np.arange(len(pairs)), np.ones(len(pairs))
        self.fields = np.hypot.reduce(np.hstack([coefficients, self._couplings]), axis=1) / np.sqrt(plan.width)
        self.fields[self.fields == 0] = 1
        self.work = WORK_OF_A_COUPLING + degrees[self._pairs].sum(axis=1)
        self.sizes = np.abs(self._couplings[0])

    def weighted(self, weights: np.ndarray) -> Self:
        part, kept = copy(self), np.flatnonzero(weights)
        part._counted, part._weights = self._counted[kept], (self._weights * weights)[kept]  # noqa: SLF001
        part.work, part.sizes = self.work[kept], (self.sizes * weights)[kept]
        return part

    def values(self, angles: np.ndarray) -> np.ndarray:
        return self._constants + self._amplitudes(angles[0, :-1] + 0j).real @ _waves(angles[0, -1])

    def values_and_slopes(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        phases, beta = angles[0, :-1], angles[0, -1]
        slopes = np.empty((len(phases), *angles.shape))
        for slot, step in enumerate(np.diag(COMPLEX_STEP / self.fields)):
            amplitudes = self._amplitudes(phases + 1j * step)
            slopes[:, 0, slot] = amplitudes.imag @ _waves(beta) / self.fields / step[slot]
        slopes[:, 0, -1] = amplitudes.real @ _waves(beta + 1j * COMPLEX_STEP).imag / self.fields / COMPLEX_STEP
        return self._constants + amplitudes.real @ _waves(beta), slopes

    def _amplitudes(self, phases: np.ndarray) -> np.ndarray:
        """For each generator, what multiplies each of the mixer's `_waves`."""
        fields, couplings = 2 * phases @ self._linear, 2 * phases @ self._couplings
        cosines, sines, pairs = np.cos(couplings), np.sin(couplings), self._pairs[self._counted]
        around = np.ones(len(fields), dtype=complex)
        np.multiply.at(around, self._pairs.ravel(), cosines.repeat(2))
        of_left, of_right, of_sums, of_differences = _products(pairs, *self._adjacency, cosines, sines)
        left, right = fields[pairs.T]
        direct = sines[self._counted] * (np.cos(left) * of_left + np.cos(right) * of_right)
        indirect = np.cos(left - right) * of_differences - np.cos(left + right) * of_sums
        counted = self._couplings[:, self._counted] * self._weights
        return np.column_stack([self._linear @ (np.sin(fields) * around), counted @ direct, counted @ indirect])


def _waves(beta: complex) -> np.ndarray:
    return np.array([np.sin(2 * beta), np.sin(4 * beta) / 2, np.sin(2 * beta) ** 2 / 2])


@kernel
def _products(
    pairs: np.ndarray,
    starts: np.ndarray,
    neighbours: np.ndarray,
    couplings: np.ndarray,
    cosines: np.ndarray,
    sines: np.ndarray,
) -> np.ndarray:
    """Products of cos a, cos b, cos(a + b) and cos(a - b), where a and b couple a pair's qubits to each third one."""
    products, beyond = np.empty((4, len(pairs)), dtype=np.complex128), len(starts)
    for number in range(len(pairs)):
        left, right = pairs[number, 0], pairs[number, 1]
        at_left, at_right = starts[left], starts[right]
        of_left = of_right = of_sums = of_differences = 1 + 0j
        while at_left < starts[left + 1] or at_right < starts[right + 1]:
            next_left = neighbours[at_left] if at_left < starts[left + 1] else beyond
            next_right = neighbours[at_right] if at_right < starts[right + 1] else beyond
            cos_a, sin_a, cos_b, sin_b = 1 + 0j, 0j, 1 + 0j, 0j
            if next_left <= next_right:
                if next_left != right:
                    cos_a, sin_a = cosines[couplings[at_left]], sines[couplings[at_left]]
                at_left += 1
            if next_right <= next_left:
                if next_right != left:
                    cos_b, sin_b = cosines[couplings[at_right]], sines[couplings[at_right]]
                at_right += 1
            of_left *= cos_a
            of_right *= cos_b
            of_sums *= cos_a * cos_b - sin_a * sin_b
            of_differences *= cos_a * cos_b + sin_a * sin_b
        products[0, number], products[1, number] = of_left, of_right
        products[2, number], products[3, number] = of_sums, of_differences
    return products
