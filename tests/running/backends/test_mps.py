import networkx as nx
import pytest

import qdsl

ANGLES = {"gamma": 0.6, "beta": -0.39, "backend": "aer_mps"}


def mean(result):
    return sum(sample.objective * sample.count for sample in result.samples) / result.shots


@pytest.mark.parametrize("name", ["max_cut", "tsp", "van_loading"])
def test_it_samples_the_simulators_state(models, name):
    result = qdsl.solve(qdsl.load(models / f"{name}.qmod"), **ANGLES, shots=4000, bond_limit=256)
    assert result.share_at(result.exact.optimum) == pytest.approx(result.exact.p_optimal, abs=0.03)
    assert result.feasible_share == pytest.approx(result.exact.p_feasible, abs=0.03)


def test_it_warns_only_when_it_truncated(models):
    dense = qdsl.load(models / "max_cut.qmod", nx.complete_graph(10))
    with pytest.warns(qdsl.QdslWarning, match="truncated the state at its bond limit of 2"):
        result = qdsl.solve(dense, **ANGLES, bond_limit=2)
    assert result.to_dict()["bond_limit"] == 2 and "bond limit of 2" in str(result)
    # A ring has the same mean on each edge at any length, and needs few bonds in the right order.
    order = sorted(range(100), key=lambda node: node * 37 % 100)
    ring = qdsl.solve(qdsl.load(models / "max_cut.qmod", nx.cycle_graph(order)), **ANGLES, shots=300)
    short = qdsl.solve(qdsl.load(models / "max_cut.qmod", nx.cycle_graph(10)), **ANGLES, shots=1)
    assert (ring.warnings, ring.exact) == ((), None)
    assert mean(ring) == pytest.approx(10 * short.exact.mean_feasible, abs=1)


def test_a_bond_limit_elsewhere_is_not_ignored_in_silence(models):
    with pytest.warns(qdsl.QdslWarning, match="bond_limit"):
        qdsl.solve(qdsl.load(models / "max_cut.qmod"), gamma=0.1, beta=0.1, backend="subspace", bond_limit=4)


def test_a_wide_entangled_circuit_fits_within_its_bond_limit(models):
    model = qdsl.load(models / "max_cut.qmod", nx.random_regular_graph(3, 100, seed=0))
    with pytest.warns(qdsl.QdslWarning, match="truncated"):
        assert qdsl.solve(model, **ANGLES, bond_limit=4, shots=10).feasible_share == 1
