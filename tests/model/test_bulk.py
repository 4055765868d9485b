import pytest

import qdsl
from qdsl.model import expressions

HEAD = """
param d = {i: {j: (3 * i + j) % 5 - 1.5 for j in 0..3 if j != i} for i in 0..3}
param pairs = [(0, 1), (2, 3), (3, 1)]
var x[0..3, 0..3]: binary  var k: integer(0..3)
minimize """


@pytest.mark.parametrize(
    "objective",
    [
        "sum(d[i, j] * x[t, i] * x[(t + 1) % 4, j] for t in 0..3 for i in 0..3 for j in 0..3 if i != j)",
        "sum(x[t, i] * x[i, t] * -2 for t in 0..3 for i in 0..3)",
        "sum((x[a, t] if t else 3) * d[a, b] * x[b, t] for (a, b) in pairs for t in 0..3 if a < 3)",
        "sum(k * x[t, i] * (1 - x[i, t]) for t in 0..3 for i in 0..3)",
        "sum(i * x[t, i] for t in 0..3 for i in t..3)",
        "sum(t * i for t in 0..3 for i in 0..3) + sum(t * x[t, i] for t in 0..3 for i in 0..3 if false)",
    ],
)
def test_bulk_sums_equal_plain_ones(monkeypatch, objective):
    plain = qdsl.parse(HEAD + objective).objective
    monkeypatch.setattr(expressions, "FEWEST_BINDINGS", 1)
    assert qdsl.parse(HEAD + objective).objective == plain


def test_an_error_in_a_bulk_sum_keeps_its_place(monkeypatch):
    monkeypatch.setattr(expressions, "FEWEST_BINDINGS", 1)
    with pytest.raises(qdsl.QdslError, match="`d` has no key 0") as caught:
        qdsl.parse(HEAD + "sum(d[i, j] * x[i, j] for i in 0..3 for j in 0..3)")
    assert caught.value.where.text == "d[i, j]"
