import numpy as np
import pytest

from qdsl.options.choices import CHOICES
from qdsl.simulate.loss_functions import LOSSES
from qdsl.train.optimizers import OPTIMIZERS
from qdsl.train.ramp import linear_ramp


def test_the_options_offer_what_the_tables_hold():
    assert set(CHOICES["loss"]) == set(LOSSES)
    assert set(CHOICES["optimizer"]) == set(OPTIMIZERS)


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_an_optimizer_finds_the_bottom_of_a_bowl(name):
    end = OPTIMIZERS[name].minimize(
        lambda x: np.sum((x - [0.5, -0.3]) ** 2), np.zeros(2), 200, np.random.default_rng(0)
    )
    assert end == pytest.approx([0.5, -0.3], abs=0.02)


def test_the_layers_of_a_ramp():
    assert linear_ramp((0, 4), (4, 0), 3).tolist() == [[0, 4], [2, 2], [4, 0]]
    assert linear_ramp((0, 4), (4, 0), 2, midpoints=True).tolist() == [[1, 3], [3, 1]]
    assert linear_ramp((0, 4), (4, 0), 1).tolist() == [[2, 2]]
