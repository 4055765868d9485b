"""Angles with no state vector: the first method that suits the plan and fits its budget.

Budgets count multiplications, not time, so that the angles do not depend on the machine's speed.
"""

from dataclasses import replace

import numpy as np

from qdsl._support import progress
from qdsl._support.warning import warn
from qdsl.compiler.ir.angles import Angles, Estimate, Training
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.plan import Plan
from qdsl.model.numbers import common_unit
from qdsl.options.stages import MOST_ESTIMATE_STATES, TrainingOptions
from qdsl.simulate.means.estimator import MeanEstimator, Means, sampled
from qdsl.train import stopping
from qdsl.train.gradient import polish, train_smoothly
from qdsl.train.sampled import train_without_gradients
from qdsl.train.trainer import Trainer
from qdsl.train.transfer import train_by_transfer

# How these values were found was not recorded.
# For one evaluation:
MOST_TO_SEARCH = 2_000_000
MOST_TO_POLISH = 30_000_000
MOST_TO_JUDGE = 2_000_000_000

FEWEST_SAMPLED = 32  # parts
SEARCH_EFFORT = 0.15  # means are smoother than the losses on a whole state
MOST_BROKEN = 7  # beyond this mean violation, a thousand shots may well hold no feasible sample


def train_on_estimate(ansatz: Ansatz, options: TrainingOptions, seed: int) -> Angles:
    """The angles' `training.estimate` says how they were found, and what they are known to give."""
    # A plan that is no larger than a sub-model is trained whole, on the very loss that was asked for.
    means = exact_means(ansatz) if ansatz.plan.states > MOST_ESTIMATE_STATES else None
    if means is None:
        return train_by_transfer(ansatz, options, seed)
    plain = replace(ansatz, multi_angle=False) if ansatz.multi_angle else ansatz
    angles, method = _train(plain, means, options, seed)
    matrix = plain.to_matrix(angles)
    progress.report("Evaluating the angles")
    is_late = stopping.is_due() and means.work.sum() > MOST_TO_POLISH
    estimate = Estimate(method) if is_late else _described(ansatz.plan, method, means.values(matrix))
    if ansatz.multi_angle:
        warn("an estimate trains one angle for all terms of a layer", "for an angle each, use --train-on state")
    return ansatz.to_angles(matrix @ ansatz.embedding, replace(angles.training or Training(()), estimate=estimate))


def exact_means(ansatz: Ansatz) -> Means | None:
    """The cheapest exact method for the plan's shared angles, if one applies and can afford an evaluation."""
    plan = ansatz.plan
    if plan.is_global or plan.sources:  # these tie all registers together
        return None
    if plan.is_warm_started or plan.feasible_registers:  # both methods take small registers in uniform states
        return None
    from qdsl.simulate.means.closed_form import closed_form  # numba is slow to import
    from qdsl.simulate.means.light_cones import light_cones

    plain = replace(ansatz, multi_angle=False) if ansatz.multi_angle else ansatz
    if (means := closed_form(plain)) is not None:
        return means if means.work.sum() <= MOST_TO_JUDGE else None
    return light_cones(plain, MOST_TO_JUDGE)


def _train(ansatz: Ansatz, means: Means, options: TrainingOptions, seed: int) -> tuple[Angles, str]:
    """Search on the means where that is affordable. Else transfer angles, and polish those on the means if that is."""
    trainer = Trainer.of(options)
    # A tail, or the noise of shots, takes whole distributions, which only the sub-models have.
    means_suffice = not (trainer.loss.needs_distribution or trainer.shots)
    if means_suffice and (searched := _affordable(ansatz.plan, means, seed)) is not None:
        estimator = MeanEstimator(ansatz, searched, trainer.loss)
        if trainer.uses_gradients:
            return train_smoothly(estimator, seed, SEARCH_EFFORT), means.method
        return train_without_gradients(estimator, trainer.optimizer, np.random.default_rng(seed)), means.method
    angles = train_by_transfer(ansatz, options, seed)
    if means_suffice and trainer.uses_gradients and means.work.sum() <= MOST_TO_POLISH:
        return polish(MeanEstimator(ansatz, means, trainer.loss), ansatz.to_matrix(angles), SEARCH_EFFORT), means.method
    assert angles.training
    assert angles.training.estimate
    return angles, f"{angles.training.estimate.method}, evaluated by {means.method}"


def _affordable(plan: Plan, means: Means, seed: int) -> Means | None:
    """All parts of the means, or a sample of them, that a whole search can afford."""
    if means.work.sum() <= MOST_TO_SEARCH:
        return means
    if _has_penalties(plan):  # their mean is a small difference of large terms, which a sample would upset
        return None
    sample = sampled(means, MOST_TO_SEARCH / 2, np.random.default_rng(seed))
    return sample if len(sample.work) >= FEWEST_SAMPLED else None


def _described(plan: Plan, method: str, values: np.ndarray) -> Estimate:
    """The mean cost is the mean objective only where every sample is feasible and the cost is the objective."""
    broken = values[1] / float(common_unit(plan.violation.values())) if plan.violation else 0
    if broken > MOST_BROKEN:
        cause = f"at this depth the mean violation of a sample is {broken:,.0f}, so few or none will be feasible"
        warn(cause, "use --repair, or more layers")
    if plan.outliers or _has_pinned_weights(plan) or broken > MOST_BROKEN:
        return Estimate(method)
    return Estimate(method, 0.0 + plan.model.sign * float(values[0]), exact=not plan.violation)


def _has_pinned_weights(plan: Plan) -> bool:
    return plan.pinned or (bool(plan.violation) and any(family.weight for family in plan.model.constraints))


def _has_penalties(plan: Plan) -> bool:
    return plan.pinned or bool(plan.violation)
