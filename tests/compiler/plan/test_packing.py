"""Large clusters of overlapping groups are packed without a solver."""

import math

import numpy as np
import pytest

import qdsl
from qdsl.compiler.plan import packing
from qdsl.compiler.plan.structure import find_structure

INDEPENDENT_SET = """param n  param edges  var x[0..n-1]: binary
maximize sum(x[i] for i in 0..n-1)
constraint apart[(u, v) in edges]: x[u] + x[v] <= 1"""


def saved_bits(nodes, density):
    edges = np.argwhere(np.triu(np.random.default_rng(nodes).random((nodes, nodes)) < density, 1)).tolist()
    groups = find_structure(
        qdsl.parse(INDEPENDENT_SET, {"n": nodes, "edges": list(map(tuple, edges))}), "auto", True
    ).groups
    bits = [bit for group in groups for bit in group.bits]
    assert len(bits) == len(set(bits))
    return len(bits) - sum(math.log2(group.register.size) for group in groups)


def test_a_large_cluster_never_reaches_the_solver(monkeypatch):
    monkeypatch.setattr(packing, "_solve", lambda *_: pytest.fail("solved"))
    assert saved_bits(200, 0.05) == saved_bits(200, 0.05) > 100 * (2 - math.log2(3))  # a perfect matching's


@pytest.mark.parametrize(("nodes", "density"), [(30, 0.3), (50, 0.12)])
def test_exchanges_come_near_the_solver(nodes, density, monkeypatch):
    monkeypatch.setattr(packing, "MOST_SEARCH_STEPS", 0)
    best = saved_bits(nodes, density)
    monkeypatch.setattr(packing, "MOST_SOLVER_CANDIDATES", 0)
    assert 0.9 * best <= saved_bits(nodes, density) <= best + 1e-9
