"""A plan's polynomials and flags on a batch of states, at any width.

A batch has a row for each qubit, then one for each flag, then a row of ones; and a column for each state.
"""

from collections.abc import Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np

from qdsl.compiler.ir.columns import exactly
from qdsl.compiler.ir.plan import Plan
from qdsl.model.formula import Valuation
from qdsl.model.polynomial import Monomial, Poly


class Rows:
    """Which row of a batch holds each atom."""

    def __init__(self, plan: Plan) -> None:
        self.width = plan.width
        self.sources = plan.sources
        self.atoms = [*range(plan.width), *sorted(flag for source in self.sources for flag in source.flags)]
        self.of = {atom: row for row, atom in enumerate(self.atoms)}
        self.ones = len(self.atoms)

    def batch(self, bits: np.ndarray) -> np.ndarray:
        """From the qubits' rows alone."""
        batch = np.ones((self.ones + 1, bits.shape[1]))
        batch[: self.width] = bits
        for source in self.sources:
            for flag, values in zip(source.flags, source.evaluate(self.valuation(batch)), strict=True):
                batch[self.of[flag]] = values
        return batch

    def valuation(self, batch: np.ndarray) -> Valuation:
        """Exact, for whole coefficients."""
        return exactly(cache(lambda atom: batch[self.of[atom]] != 0), batch.shape[1])


class BatchPoly:
    """The multilinear extension of a polynomial, with its gradient and its restrictions, as sparse matrix products.

    Rows may hold fractions, which stand for independent bits with those means.
    """

    def __init__(self, poly: Mapping[Monomial, Any], rows: Rows) -> None:
        self._rows = rows
        self.offset = float(poly.get((), 0))
        monomials = [monomial for monomial in poly if monomial]
        degree = max(map(len, monomials), default=1)
        padded = [[rows.of[atom] for atom in each] + [rows.ones] * (degree - len(each)) for each in monomials]
        self.factors = np.array(padded, dtype=np.int32).reshape(-1, degree)  # the rows that each term multiplies
        self.coefficients = np.array([float(poly[monomial]) for monomial in monomials])
        self.rounding = 1e-12 * float(np.abs(self.coefficients).sum())

    def __len__(self) -> int:
        return len(self.coefficients)

    @property
    def has_flags(self) -> bool:
        return bool(((self.factors >= self._rows.width) & (self.factors < self._rows.ones)).any())

    def values(self, batch: np.ndarray) -> np.ndarray:
        heads, _, shares = self._by_head
        return self.offset + np.einsum("rs,rs->s", shares @ self._products(heads, batch), batch)

    def slopes(self, batch: np.ndarray) -> np.ndarray:
        """For each row, the change from its 0 to its 1, with all other rows as they are."""
        heads, matrix, _ = self._by_head
        return matrix @ self._products(heads, batch)

    def restricted(self, inside: np.ndarray, outside: np.ndarray) -> Poly:
        """Over the rows marked `inside`, with the others at their values in `outside`."""
        weights = self.coefficients * np.where(inside, 1, outside)[self.factors].prod(axis=1)
        is_kept = inside[self.factors]
        is_live = is_kept.any(axis=1) & (weights != 0)
        terms: dict[Monomial, Any] = {(): self.offset + weights[~is_live].sum()}
        kept = np.where(is_kept, self.factors, -1)[is_live]
        for factors, weight in zip(kept.tolist(), weights[is_live].tolist(), strict=True):
            monomial = tuple([self._rows.atoms[row] for row in factors if row >= 0])
            terms[monomial] = terms.get(monomial, 0) + weight
        return Poly(terms)

    @staticmethod
    def _products(heads: np.ndarray, batch: np.ndarray) -> np.ndarray:
        products = np.ones((len(heads), batch.shape[1]))
        for rows in heads.T:
            products *= batch[rows]
        return products

    @cached_property
    def _by_head(self) -> tuple[np.ndarray, Any, Any]:
        """Each term, once for each of its factors, as that factor times a *head*: the product of the others.

        Terms share heads, so sparse matrices from heads to rows do the rest: one whole, one divided by the degree.
        """
        from scipy.sparse import csr_array

        ones = self._rows.ones
        terms, places = np.nonzero(self.factors != ones)
        others = np.arange(self.factors.shape[1] - 1)
        heads = self.factors[terms[:, None], others + (others >= places[:, None])]
        number = np.zeros(len(terms), dtype=np.int64)
        for rows in heads.T:
            number = np.unique(number * (ones + 1) + rows, return_inverse=True)[1]
        distinct = heads[np.unique(number, return_index=True)[1]]
        where, shape = (self.factors[terms, places], number), (ones + 1, len(distinct))
        whole = self.coefficients[terms]
        degrees = (self.factors != ones).sum(axis=1)[terms]
        return distinct, csr_array((whole, where), shape), csr_array((whole / degrees, where), shape)
