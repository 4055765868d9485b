"""Parameter transfer: angles for any plan, trained on small sub-models that are scaled to behave like it."""

from dataclasses import replace

import numpy as np

from qdsl._support import progress
from qdsl._support.warning import warn
from qdsl.compiler.ir.angles import Angles, Estimate, Training
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.scales import cost_scales, mixer_scale
from qdsl.model.formula import support
from qdsl.options.stages import MOST_ESTIMATE_STATES, TrainingOptions
from qdsl.simulate.simulator import Simulator
from qdsl.simulate.spectrum import evolves_by_level
from qdsl.simulate.submodels.estimator import SubModelEstimator, sampled_levels, sub_models
from qdsl.simulate.submodels.pieces import WIDEST_LOCAL_ORACLE
from qdsl.simulate.submodels.whole import Whole
from qdsl.train.gradient import polish, train
from qdsl.train.on_state import train_on_state
from qdsl.train.ramp import linear_ramp
from qdsl.train.sampled import train_without_gradients
from qdsl.train.trainer import Trainer

# `benchmarks.estimate_quality` measures these values' angles against the state's. How they were found was not recorded.
# How many sub-models, and the states of each. Small ones are searched widely; fresh large ones judge and refine.
TO_SEARCH, TO_REFINE = (4, 2**12), (3, MOST_ESTIMATE_STATES)
# Beyond this size each sub-model sees little of the plan, so there are more of them.
MOST_NEAR_STATES, TO_REFINE_FAR = 2**28, (8, 2**14)
# Larger angles, times their scale, rely on the periods of a sub-model's costs, which a far larger plan does not share.
LARGEST_FAR_ANGLE = 2.5
SEARCH_EFFORT, REFINING_EFFORT = 0.08, 0.01
# The ramp's gamma and beta, times their scales.
FIRST_ANGLES, LAST_ANGLES = (0.25, -0.65), (0.85, -0.05)


def train_by_transfer(ansatz: Ansatz, options: TrainingOptions, seed: int) -> Angles:
    """No state that it holds has more than `MOST_ESTIMATE_STATES` entries."""
    if ansatz.plan.states <= MOST_ESTIMATE_STATES:
        return _train_whole(ansatz, options, seed)
    plain = replace(ansatz, multi_angle=False)
    matrix, training = _transferred(plain, Trainer.of(options), seed)
    if ansatz.multi_angle:
        warn("an estimate trains one angle for all terms of a layer", "for an angle each, use --train-on state")
    return ansatz.to_angles(matrix @ ansatz.embedding, training)


def untrained_angles(ansatz: Ansatz) -> np.ndarray:
    """The linear ramp, in the plan's natural units."""
    gamma, beta = linear_ramp(FIRST_ANGLES, LAST_ANGLES, ansatz.depth, midpoints=True).T
    phases = [gamma / scale for scale in cost_scales(ansatz.plan)]
    return np.asarray(np.column_stack([*phases, beta / mixer_scale(ansatz.plan)]) @ ansatz.embedding)


def _train_whole(ansatz: Ansatz, options: TrainingOptions, seed: int) -> Angles:
    simulator = Simulator(ansatz)
    angles = train_on_state(simulator, options, seed)
    mean = simulator.evaluate(ansatz.to_matrix(angles)).mean_feasible
    estimate = Estimate("whole state", mean, exact=mean is not None)
    return replace(angles, training=replace(angles.training or Training(()), estimate=estimate))


def _transferred(ansatz: Ansatz, trainer: Trainer, seed: int) -> tuple[np.ndarray, Training]:
    progress.report("Making sub-models")
    plan, ramp = ansatz.plan, untrained_angles(ansatz)
    if plan.feasible_registers:  # no part of a diagram is a smaller one
        return _untrained(ramp, trainer)
    is_near = plan.states <= MOST_NEAR_STATES or evolves_by_level(plan)
    # A long sum crosses its limit far more sharply than any part of it does, which misleads sub-models.
    if not is_near and any(len(support(oracle.formula)) > WIDEST_LOCAL_ORACLE for oracle in plan.oracles):
        return _untrained(ramp, trainer)
    whole = Whole(plan, np.random.default_rng(seed))

    def estimator(count: int, states: int) -> SubModelEstimator:
        stand_ins = [sampled_levels(whole, states)] if evolves_by_level(plan) else sub_models(whole, count, states)
        return SubModelEstimator(ansatz, whole, stand_ins, trainer.loss, trainer.shots)

    judge = estimator(*(TO_REFINE if is_near else TO_REFINE_FAR))
    if not judge.work:
        return _untrained(ramp, trainer)
    if not trainer.uses_gradients:
        searched, refined = [], [train_without_gradients(judge, trainer.optimizer, whole.random)]
    else:
        # Penalties and oracles make many local optima, and which of them a search finds depends on its sub-models.
        scouts = [estimator(*TO_SEARCH) for _ in range(2 if plan.violation else 1)]
        searched = [train(scout, seed + number, SEARCH_EFFORT) for number, scout in enumerate(scouts)]
        searched.append(polish(scouts[0], ramp, REFINING_EFFORT))
        largest = np.inf if is_near else LARGEST_FAR_ANGLE / np.array(cost_scales(plan))
        found = [each for each in map(ansatz.to_matrix, searched) if (np.abs(each[:, :-1]) <= largest).all()]
        starts = sorted([*found, ramp], key=judge.loss)
        refined = [polish(judge, start, REFINING_EFFORT) for start in starts[: len(scouts)]]
    losses = tuple(loss for run in (*searched, *refined) if run.training for loss in run.training.losses)
    estimate = Estimate("sampled costs" if evolves_by_level(plan) else "sub-models")
    best = min(map(ansatz.to_matrix, refined), key=judge.loss)
    return best, Training(losses, len(losses) * (trainer.shots or 0), estimate=estimate)


def _untrained(ramp: np.ndarray, trainer: Trainer) -> tuple[np.ndarray, Training]:
    cause = "no small model can stand in for this one, so the angles are an untrained linear ramp"
    if not trainer.is_default:
        cause += ", whatever the loss and the optimizer"
    warn(cause, "to train them, use --train-on backend")
    return ramp, Training((), estimate=Estimate("linear ramp"))
