import itertools

import numpy as np
import pytest

import qdsl

PAPER = {"strategy": "onehot", "mixer": "grover", "reduce": False, "backend": "subspace"}


@pytest.mark.parametrize("optimizer", ["cobyla", "spsa"])
@pytest.mark.parametrize("train_shots", [None, 200])
def test_training_without_gradients_beats_the_untrained_circuit(models, optimizer, train_shots):
    result = qdsl.solve(
        qdsl.load(models / "tsp_binary.qmod"), depth=2, optimizer=optimizer, train_shots=train_shots, **PAPER
    )
    assert result.exact.p_optimal > 3 * 4 / 4**4
    training = result.to_dict()["training"]
    assert training["evaluations"] <= 200 and training["shots"] == training["evaluations"] * (train_shots or 0)


def test_approximation_ratios_against_every_bit_string():
    dist, weight = np.array([[0, 4, 9], [2, 0, 6], [7, 1, 0]]), 27
    model = qdsl.parse("param dist var v: permutation(keys(dist)) minimize length(v, dist)", {"dist": dist})
    result = qdsl.solve(model, gamma=[0], beta=[0], penalty_weight=weight, **PAPER)

    def energy(x):
        return (
            x[0] @ dist @ x[1]
            + x[1] @ dist @ x[2]
            + weight * (((x.sum(0) - 1) ** 2).sum() + ((x.sum(1) - 1) ** 2).sum())
        )

    worst = max(energy(np.reshape(bits, (3, 3))) for bits in itertools.product((0, 1), repeat=9))
    mean = np.mean([energy(np.eye(3)[list(stops)]) for stops in itertools.product(range(3), repeat=3)])
    paths = [energy(np.eye(3)[list(stops)]) for stops in itertools.permutations(range(3))]
    assert result.approximation_ratios == pytest.approx(
        {
            "expected": (mean - worst) / (min(paths) - worst),
            "best_sample": 1,
            "expected_feasible": (np.mean(paths) - max(paths)) / (min(paths) - max(paths)),
            "best_sample_feasible": 1,
        }
    )
