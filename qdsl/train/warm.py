"""Angles for a warm start. The estimators of the plain mixers do not hold for it."""

from dataclasses import replace

import numpy as np

from qdsl.compiler.ir.angles import Angles, Estimate
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.options.stages import TrainingOptions
from qdsl.simulate.improvement import ImprovementEstimator, SampledImprovement
from qdsl.simulate.neighbourhood import parts, whole
from qdsl.simulate.simulator import Simulator
from qdsl.train.gradient import train
from qdsl.train.sampled import train_without_gradients
from qdsl.train.trainer import Trainer

# How this value was found was not recorded.
EFFORT = 0.03  # every round trains again, and there are few angles
METHOD = "sub-models around the start"


def train_warm_start(
    ansatz: Ansatz, simulator: Simulator | None, options: TrainingOptions, shots: int, seed: int
) -> Angles:
    """On the simulator's state, or without one on small parts. `shots` are those that the circuit will get."""
    trainer = Trainer.of(options)
    estimator = ImprovementEstimator(
        ansatz, [whole(simulator)] if simulator else parts(ansatz.plan), trainer.loss, shots
    )
    random = np.random.default_rng(seed)
    if trainer.shots:
        sampled = SampledImprovement(estimator, trainer.shots, random)
        angles = train_without_gradients(sampled, trainer.optimizer, random)
    elif not trainer.uses_gradients:
        angles = train_without_gradients(estimator, trainer.optimizer, random)
    else:
        angles = train(estimator, seed, EFFORT)
    assert angles.training
    spent = len(angles.training.losses) * (trainer.shots or 0)
    return replace(
        angles, training=replace(angles.training, shots=spent, estimate=None if simulator else Estimate(METHOD))
    )
