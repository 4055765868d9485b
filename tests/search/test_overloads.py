"""A long run on `routes` passes through overloaded plans, and never ends on one."""

import json

import numpy as np
import pytest

import qdsl
from benchmarks.delivery_judge import brute_force, judge
from benchmarks.workloads import model_text
from qdsl.search.routes.overloads import PricedSearch
from tests.support.routes import distances, solve


def full_vans(stops, seed, one_way=False):
    random = np.random.default_rng(seed)
    dist = distances(stops + 1, seed) + one_way * random.integers(500, size=(stops + 1, stops + 1))
    demand = [0, *random.integers(10, 30, stops).tolist()]
    data = {"dist": dist.tolist(), "demand": demand, "capacity": sum(demand) // 2 + 2}
    return qdsl.parse(model_text("cvrp"), data), data


def watch(monkeypatch, see):
    propose = PricedSearch.propose
    monkeypatch.setattr(PricedSearch, "propose", lambda self, number: see(self, number) or propose(self, number))


@pytest.mark.parametrize("one_way", [False, True])
def test_it_crosses_overloads_to_the_optimum(one_way, monkeypatch):
    (model, data), overloads = full_vans(6, 3, one_way), []
    watch(monkeypatch, lambda search, _: overloads.append(search.network.overload(search.cycle)))
    result, data = solve(model, refine=200), data | {"vehicles": 4}
    assert any(overloads)
    assert result.objective == judge("fleet", data, result.solution["plan"]) == brute_force("fleet", data)


def test_a_run_that_is_stopped_while_overloaded_gives_a_valid_plan_and_resumes(monkeypatch, tmp_path):
    (model, data), path = full_vans(14, 0), tmp_path / "c.json"
    whole = solve(model, refine=200)

    def interrupt(search, number):
        if number > 20 and search.network.overload(search.cycle):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        watch(patch, interrupt)
        stopped = solve(model, refine=200, checkpoint=path)
    assert stopped.subproblems < whole.subproblems and "price" in json.loads(path.read_text())["state"]
    assert stopped.objective == judge("fleet", data | {"vehicles": 14}, stopped.solution["plan"])
    assert solve(model, refine=200, checkpoint=path).to_dict() == whole.to_dict()


def test_the_priced_small_models_run_as_circuits(monkeypatch):
    def stop(search, number):
        if number:
            raise KeyboardInterrupt

    watch(monkeypatch, stop)
    model, _ = full_vans(4, 0)
    summary = solve(model, refine=200, backend="aer", max_size=3, depth=1).to_dict()["decomposition"]
    assert (summary["stopped_by"], summary["valid_share"]) == ("interrupt", 1)
