"""A model that is no route, under the loop's options: none of them changes the answer, and none is ignored."""

import pytest

import qdsl
from qdsl.baselines import guessing as baseline
from qdsl.search.chains import ChainSearch
from qdsl.search.general import effort
from tests.support import routes

MASTS = """var x[0..59]: binary
maximize sum((1 + i * i % 7) * x[i] for i in 0..59)
constraint apart[i in 0..59, k in [1, 3]]: x[i] + x[(i + k) % 60] <= 1
"""


@pytest.fixture(autouse=True)
def _short_rounds(monkeypatch):
    monkeypatch.setattr(effort, "steps_in_a_round", lambda *_: 10)


def solve(**options):
    return qdsl.solve(qdsl.parse(MASTS), **{"refine": 2, "workers": 1} | options)


def test_workers_and_a_cluster_give_the_same_answer():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False, "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        remote = solve(workers=None, scheduler=cluster.scheduler_address)
    assert remote.to_dict() == solve(workers=2).to_dict() == solve().to_dict()


def test_an_interrupted_run_resumes_to_the_same_answer(monkeypatch, tmp_path):
    steps, propose, path = [], ChainSearch.propose, tmp_path / "c.json"

    def interrupted(search, round_number):
        if round_number == 2:
            raise KeyboardInterrupt
        return propose(search, round_number)

    with monkeypatch.context() as patch:
        patch.setattr(ChainSearch, "propose", interrupted)
        assert solve(checkpoint=path).decomposition.stopped_by == "interrupt"
    resumed = solve(checkpoint=path, callback=steps.append)
    assert [step.number for step in steps] == list(range(3, steps[0].total + 1))
    assert steps[-1].objective == resumed.objective and resumed.to_dict() == solve().to_dict()


def test_a_route_and_another_model_refuse_each_others_checkpoints(tmp_path):
    def tour(**options):
        return routes.solve(routes.model(routes.distances(14)), refine=2, **options)

    for writer, reader in ((solve, tour), (tour, solve)):
        path = tmp_path / f"{writer.__name__}.json"
        writer(checkpoint=path)
        with pytest.raises(qdsl.QdslError, match="another model or other data"):
            reader(checkpoint=path)


def test_a_time_limit_stops_the_search():
    result = solve(time_limit=1e-9)
    assert (result.decomposition.stopped_by, result.subproblems) == ("time limit", 0)


def test_guesses_get_as_many_small_models_and_shots_as_circuits():
    circuits, guesses = solve(), solve(baseline="uniform", max_size=4)
    assert (guesses.subproblems, guesses.shots, guesses.backend) == (circuits.subproblems, circuits.shots, None)
    assert "of up to 4 moves, 16 uniform guesses each" in str(guesses) and "valid shots" not in str(circuits)


@pytest.mark.parametrize("options", [{"mixer": "xy"}, {"mixer": "grover"}, {"workers": 2, "backend": "fake_manila"}])
def test_an_option_without_effect_is_named(options):
    with pytest.warns(qdsl.QdslWarning, match=f"`{next(iter(options))}` .* has no effect"):
        solve(refine=0, max_size=3, **options)


def test_the_guesses_that_are_tried_do_not_grow_with_the_search(monkeypatch):
    monkeypatch.setattr(baseline, "MOST_DECOMPOSED_WORK", 1)
    monkeypatch.setattr(baseline, "MOST_REJECTED_WORK", 1)
    batch, tried = baseline.Batch, []
    monkeypatch.setattr(baseline, "Batch", lambda *arguments: tried.append(arguments[-1]) or batch(*arguments))
    totals = []
    for refine in (2, 40):
        solve(refine=refine)
        totals.append(sum(tried))
        tried.clear()
    assert totals[0] == totals[1] > 0
