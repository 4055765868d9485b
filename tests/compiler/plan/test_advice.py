"""A refusal names another way only where that way works."""

import pytest

import qdsl
from qdsl._support.errors import LimitError

TEXT = """
var x[0..13]: binary
maximize sum(x[i] for i in 0..13)
constraint load: sum((7 * i + 3) * x[i] * x[(i + 1) % 14] for i in 0..13) <= 200 via {}
"""
SMALL = {"oracle": {"oracle_gates": 100}, "penalty": {"terms": 600}}


def refusal(way, limits):
    with pytest.raises(LimitError) as caught:
        assert qdsl.compile(qdsl.parse(TEXT.format(way)), depth=1, limits=limits).circuit
    assert "--limit" in caught.value.repair
    return caught.value.repair


@pytest.mark.parametrize(("way", "other"), [("oracle", "penalty"), ("penalty", "oracle")])
def test_the_advice_works_when_followed(way, other):
    assert f"via {other}" in refusal(way, SMALL[way])
    assert qdsl.compile(qdsl.parse(TEXT.format(other)), depth=1, limits=SMALL[way]).circuit


# 200 terms are too few for the penalty itself, and 600 for its products of Z.
@pytest.mark.parametrize(("way", "terms"), [("penalty", 200), ("oracle", 200), ("oracle", 600)])
def test_where_neither_way_fits_neither_is_advised(way, terms):
    repair = refusal(way, {"oracle_gates": 100, "terms": terms})
    assert "split" in repair and "via" not in repair
