"""Which estimator and which search the options ask for."""

from dataclasses import replace

import numpy as np

from qdsl.compiler.ir.angles import Angles, Training
from qdsl.compiler.ir.plan import Plan
from qdsl.options.stages import DEFAULT_DEPTH, TrainingOptions
from qdsl.simulate import memory
from qdsl.simulate.estimators import ShotEstimator, StateEstimator
from qdsl.simulate.simulator import Simulator
from qdsl.train.gradient import FEWEST_STEPS, FEWEST_STEPS_UNASKED, train
from qdsl.train.sampled import train_without_gradients

MOST_QUICK_STATES = 2**22
MOST_QUICK_EXCHANGED_STATES = 2**20  # in one register; beyond, its exchanges miss the cache at every step
MOST_QUICK_TILTED_STATES = 2**14  # every round trains again


def training_source(plan: Plan, options: TrainingOptions) -> str:
    """What `train_on` means for this plan. `auto` is never the backend, whose time may cost money."""
    if options.train_on != "auto":
        return options.train_on
    needs_state = options.train_shots or options.optimizer != "auto"
    is_quick = plan.states <= (MOST_QUICK_TILTED_STATES if plan.is_tilted else MOST_QUICK_STATES)
    exchanged = (each.size for each, mixer in zip(plan.registers, plan.mixers, strict=True) if mixer == "xy")
    is_quick = is_quick and max(exchanged, default=0) <= MOST_QUICK_EXCHANGED_STATES
    return "state" if (is_quick or needs_state) and memory.fits(plan) else "estimate"


def train_on_state(simulator: Simulator, options: TrainingOptions, seed: int) -> Angles:
    if options.train_shots or options.optimizer != "auto":
        return train_sampled(simulator, options.loss, options.optimizer, options.train_shots, seed)
    ansatz = simulator.ansatz
    effort = DEFAULT_DEPTH / ansatz.depth if ansatz.is_deepened else 1.0  # a deeper gradient takes longer
    fewest = FEWEST_STEPS_UNASKED if options.train_on == "auto" else FEWEST_STEPS
    return train(StateEstimator(simulator, options.loss), seed, effort, fewest=fewest)


def train_sampled(
    simulator: Simulator, loss_name: str, optimizer: str, shots: int | None, seed: int, start: np.ndarray | None = None
) -> Angles:
    """Without `shots` the loss is exact."""
    random = np.random.default_rng(seed)
    if not shots:
        return train_without_gradients(StateEstimator(simulator, loss_name), optimizer, random, start)
    estimator = ShotEstimator(simulator, loss_name, shots, random)
    angles = train_without_gradients(estimator, optimizer, random, start)
    assert angles.training
    losses = angles.training.losses
    return replace(angles, training=Training(losses, len(losses) * shots, estimator.best_sampled))
