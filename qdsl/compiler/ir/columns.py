"""The batch evaluator: polynomials and formulas on many assignments at once.

A *column* holds one atom's value in each assignment. That of a bit is boolean.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from qdsl.model.formula import Formula, Valuation, holds
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Monomial, Poly

Columns = Callable[[int], np.ndarray]  # from an atom


def evaluate(
    terms: Iterable[tuple[Monomial, Number | float]], column: Columns, size: int, dtype: Any = float
) -> np.ndarray:
    """Products of bits are counted for each coefficient, which is far quicker than summing them one by one."""
    total, scalar = np.zeros(size, dtype), float if dtype is float else int
    alike = defaultdict(list)
    for monomial, coefficient in terms:
        alike[coefficient].append(monomial)
    for coefficient, monomials in alike.items():
        are_bits = all(not monomial or monomial[0] >= 0 for monomial in monomials)
        count = np.zeros(size, np.min_scalar_type(len(monomials)) if are_bits else dtype)
        for monomial in monomials:
            product = column(monomial[0]) if monomial else True
            for atom in monomial[1:]:
                product = product * column(atom)
            count += product
        total += np.multiply(count, scalar(coefficient), dtype=dtype)
    return total


def exactly(column: Columns, size: int) -> Valuation:
    """For whole coefficients on bits. Python's integers take the sums that 64 bits cannot hold."""

    def value_of(poly: Poly) -> np.ndarray:
        fits = sum(max(value, -value) for value in poly.values()) < 2**62
        return evaluate(poly.items(), column, size, np.int64 if fits else object)

    return value_of


def all_hold(formulas: Iterable[Formula], value_of: Valuation, size: int) -> np.ndarray:
    """Whether each assignment keeps every formula."""
    verdict = np.ones(size, bool)
    for formula in formulas:
        verdict &= np.asarray(holds(formula, value_of), bool)
        if not verdict.any():
            break
    return verdict
