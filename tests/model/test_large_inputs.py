"""The short cuts that large models load by agree with the plain ways, and what is too large is refused."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qdsl
from qdsl.model.matrices import euclidean
from qdsl.model.rows import SHORTEST_PACKED_ROW, extremes, mapped_packed, number_row
from qdsl.model.sumsets import sumset

NUMBERS = st.integers(-9, 9) | st.builds(Fraction, st.integers(-9, 9), st.integers(1, 4)) | st.just(10**12)


@given(st.lists(st.sets(NUMBERS, max_size=4), max_size=4))
def test_a_sumset_has_every_sum(terms):
    assert sumset(terms) == set(map(sum, itertools.product(*terms)))


def test_a_wide_index():
    model = qdsl.parse("var x[0..99]: integer(0..50)\nminimize [i * i % 17 for i in 0..5000][sum(x[i] for i in 0..99)]")
    assert model.judge([49] * 100).objective == 4900**2 % 17


def test_a_vast_fleet_is_refused():
    with pytest.raises(qdsl.QdslError, match="`vehicles` limit"):
        qdsl.parse("var v: routes(1..2, depot = 0, vehicles = 0..999999)")


@pytest.mark.parametrize("size", [3, 40, SHORTEST_PACKED_ROW])
def test_the_extremes_of_a_row(size):
    row = number_row([0.1 * (i % 7) - 0.3 for i in range(size)])
    assert extremes(row) == (min(row), max(row))


@pytest.mark.parametrize("is_labelled", [False, True])
def test_converting_packed_rows(is_labelled):
    points = tuple((3 * i, 4 * i) for i in range(SHORTEST_PACKED_ROW))
    matrix = euclidean(dict(enumerate(points)) if is_labelled else points)
    assert mapped_packed(matrix, lambda legs: np.ceil(legs / 2))[2][9] == 18
    assert mapped_packed([[0, 1], [1, 0]], np.ceil) is None
