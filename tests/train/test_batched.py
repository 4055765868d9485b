from types import SimpleNamespace

import numpy as np
import pytest

import qdsl
from qdsl.train import stopping
from qdsl.train.batched import refine
from tests.support.compiling import compiled

LEAST = np.array([[0.3, -0.6], [0.5, -0.4], [0.7, -0.2]])


def truth(angles):
    return -np.exp(-np.mean((angles / LEAST - 1) ** 2) * 3)


@pytest.fixture
def well(models):
    """A known loss, seen through noise."""
    ansatz = compiled(qdsl.load(models / "tsp.qmod"), depth=3).ansatz

    def make(noise, seed):
        random, seen, sizes = np.random.default_rng(seed), [], []

        def measure(batch):
            sizes.append(len(batch))
            seen.extend(truth(angles) + noise * random.normal() for angles in batch)

        def losses():
            return np.array(seen), np.full(len(seen), noise)

        return SimpleNamespace(ansatz=ansatz, measure=measure, losses=losses, sizes=sizes)

    return make


@pytest.mark.parametrize("seed", range(3))
def test_a_few_batches_close_most_of_the_gap(well, seed):
    estimator, start = well(0.02, seed), LEAST * [0.6, 1.4]
    best = refine(estimator, start, np.random.default_rng(seed))
    assert truth(start) > -0.65 and truth(best) < -0.93
    assert len(estimator.sizes) == 5 and max(estimator.sizes) <= 20


def test_noise_does_not_lead_away_from_a_good_start(well):
    ends = [truth(refine(well(0.2, seed), LEAST, np.random.default_rng(seed))) for seed in range(10)]
    assert np.mean(ends) < -0.97 and max(ends) < -0.8


def test_no_batch_is_sent_after_the_time_limit(well):
    estimator = well(0.02, 0)
    with stopping.watching(1e-12) as watch:
        assert (refine(estimator, LEAST, np.random.default_rng(0)) == LEAST).all()
    assert (estimator.sizes, watch.stopped_by) == ([], "time limit")
