import numpy as np
import pytest

import qdsl
from qdsl.running.backends import aer
from qdsl.search.routes.submodels import Batch, Shape
from qdsl.search.routes.tasks import RouteTask
from qdsl.search.settings import Settings
from qdsl.simulate.subproblems.batch import batch_probabilities
from tests.support.ibm_service import Cloud, forbid_network
from tests.support.routes import distances, model, served, solve


@pytest.mark.parametrize("kind", ["tour", "routes"])
def test_wholly_on_aer(kind, monkeypatch):
    ran, run_ideal = [], aer.run_ideal
    monkeypatch.setattr(aer, "run_ideal", lambda circuit, *more: ran.append(circuit) or run_ideal(circuit, *more))
    problem = model(distances(8, seed=3), kind)
    start = solve(problem, backend="aer", max_size=4, depth=1, refine=0)
    ran.clear()
    result = solve(problem, backend="aer", max_size=4, depth=1, refine=2)
    assert (result.backend, result.feasible_share, result.subproblems) == ("aer", 1, len(ran))
    assert result.subproblems > start.subproblems and result.objective <= start.objective


def test_aer_draws_from_the_distribution_of_the_fast_path():
    angles, batch = np.array([[0.6, 0.4], [0.9, -0.3]]), Batch(distances(6)[None] + np.tri(6) * 300)
    settings = Settings("aer", max_size=4, refine=2, shots=16, depth=2, mixer="xy", seed=0, baseline=None)
    task = RouteTask(Shape(3, 2), batch, angles, (0,), settings)
    shared, (program,) = task.template, task.compile(None)
    costs = shared.costs(batch)
    chances = batch_probabilities(shared.ansatz, costs / costs.std(), angles)[:, 0]
    for sample in program.decoder.decode(aer.run_ideal(program.circuit, 20000, 0)).samples:
        assert sample.count / 20000 == pytest.approx(
            chances[shared.state_of[shared.sequence(sample.values)]], abs=0.015
        )


def test_noisy_shots_are_dropped_on_a_fake():
    result = solve(model(distances(6)), backend="fake_guadalupe", max_size=3, refine=1, mixer="xy")
    assert sorted(served("tour", result.solution["v"])) == list(range(6)) and 0 < result.feasible_share < 1


@pytest.fixture
def cloud(tmp_path, monkeypatch):
    attempts = forbid_network(monkeypatch)
    monkeypatch.chdir(tmp_path)
    yield Cloud(tmp_path / "cloud", monkeypatch)
    assert not attempts


def test_a_round_is_one_job_and_a_lost_one_is_named(cloud):
    problem, options = model(distances(4)), {"backend": "ibm_large", "max_size": 4, "refine": 2}
    result = solve(problem, **options)
    assert len(cloud.jobs) == 2 and result.subproblems == 8
    cloud.keeps_results = False
    with pytest.warns(qdsl.QdslWarning, match="left out"), pytest.raises(qdsl.QdslError, match="job-2 on ibm_large"):
        solve(problem, **options)


def test_shots_that_twirling_adds_do_not_raise_the_valid_share(cloud):
    result = solve(model(distances(4)), backend="ibm_large", max_size=4, refine=1, shots=16, twirling="all")
    assert result.feasible_share == 1
