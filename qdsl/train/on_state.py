"""Training on the circuit's own state, held whole or as a product of its registers."""

from dataclasses import replace

import numpy as np

from qdsl.compiler.ir.angles import Angles, Training
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.options.stages import DEFAULT_DEPTH, TrainingOptions
from qdsl.simulate.estimators import ShotEstimator, StateEstimator
from qdsl.simulate.product_state import ProductEstimator
from qdsl.simulate.simulator import Simulator
from qdsl.train.gradient import FEWEST_STEPS, FEWEST_STEPS_UNASKED, train
from qdsl.train.optimizers import Cobyla
from qdsl.train.sampled import train_without_gradients
from qdsl.train.trainer import Trainer


def train_on_state(simulator: Simulator, options: TrainingOptions, seed: int) -> Angles:
    trainer = Trainer.of(options)
    if not trainer.uses_gradients:
        return train_sampled(simulator, trainer, seed)
    ansatz = simulator.ansatz
    effort = DEFAULT_DEPTH / ansatz.depth if ansatz.is_deepened else 1.0  # a deeper gradient takes longer
    fewest = FEWEST_STEPS_UNASKED if options.train_on == "auto" else FEWEST_STEPS
    return train(StateEstimator(simulator, trainer.loss), seed, effort, fewest=fewest)


def train_on_product_state(ansatz: Ansatz, options: TrainingOptions, seed: int) -> Angles:
    """For the uncoupled control at any width. Its loss has no gradient, but no noise either, which suits COBYLA."""
    trainer = Trainer.of(options)
    estimator = ProductEstimator(replace(ansatz, multi_angle=False), trainer.loss, seed)
    optimizer = Cobyla() if trainer.optimizer.needs_gradients else trainer.optimizer
    return train_without_gradients(estimator, optimizer, np.random.default_rng(seed))


def train_sampled(simulator: Simulator, trainer: Trainer, seed: int, start: np.ndarray | None = None) -> Angles:
    random, shots = np.random.default_rng(seed), trainer.shots
    if not shots:
        return train_without_gradients(StateEstimator(simulator, trainer.loss), trainer.optimizer, random, start)
    estimator = ShotEstimator(simulator, trainer.loss, shots, random)
    angles = train_without_gradients(estimator, trainer.optimizer, random, start)
    assert angles.training
    losses = angles.training.losses
    return replace(angles, training=Training(losses, len(losses) * shots, estimator.best_sampled))
