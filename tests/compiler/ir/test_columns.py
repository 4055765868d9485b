"""The batch evaluator, against the judge's evaluation of one assignment at a time."""

import itertools
import random

import numpy as np
import pytest

from qdsl.compiler.ir.columns import all_hold, evaluate, exactly
from qdsl.model.formula import Compare
from qdsl.model.polynomial import Poly

ASSIGNMENTS = [dict(enumerate(bits)) for bits in itertools.product((0, 1), repeat=9)]
BITS = np.array([list(each.values()) for each in ASSIGNMENTS], bool).T
MONOMIALS = [each for degree in range(10) for each in itertools.combinations(range(9), degree)]


@pytest.mark.parametrize("coefficients", [[1], [-3, 200], [2**52 + 1, -1], [2**80 + 1, -(2**80)]])
def test_whole_sums_are_exact_at_any_size_and_count(coefficients):
    draws = random.Random(0)
    poly = Poly({monomial: draws.choice(coefficients) for monomial in MONOMIALS})
    assert exactly(BITS.__getitem__, 512)(poly).tolist() == [poly.evaluate(each) for each in ASSIGNMENTS]


def test_quantities_keep_their_powers():
    columns = {-1: np.array([2.0, -3.0]), 0: np.array([True, False])}
    assert evaluate({(-1, -1): 2, (-1, 0): 2, (0,): 5, (): 1}.items(), columns.get, 2).tolist() == [18, 19]


def test_every_rule_must_hold():
    rules = [Compare(Poly({(0,): 1, (1,): 1, (): -1}), "=="), True, Compare(Poly({(1, 2): 1}), "<=")]
    expected = [each[0] + each[1] == 1 and not (each[1] and each[2]) for each in ASSIGNMENTS]
    assert all_hold(rules, exactly(BITS.__getitem__, 512), 512).tolist() == expected
