"""A route's subproblems as tasks for the sampler, with angles that all of one shape share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qdsl.compiler.ir.angles import Angles
from qdsl.results.result_data import Sample
from qdsl.running.compilation import Compilation
from qdsl.search.routes.scale import spreads
from qdsl.search.routes.submodels import Batch, Shape, Template, template
from qdsl.search.sampling import Sampler, Tally
from qdsl.search.settings import UNIFORM, Settings, shots_for
from qdsl.simulate.estimators import StateEstimator
from qdsl.simulate.loss_functions import ExpectedBest
from qdsl.simulate.subproblems.batch import batch_probabilities
from qdsl.train.gradient import train

CHUNK = 32  # subproblems that share a random stream: fixed, so that the count of workers changes nothing
# Budgets, set by hand: subproblems that are trained, those that compare their angles, and the effort of each search.
TRAINED, COMPARED = 4, 32
TRAINING_EFFORT, UNCOUPLED_EVALUATIONS = 0.05, 120
NO_SAMPLE = -1
CLUSTERING = 0  # heads the random streams of its tasks


@dataclass(frozen=True)
class BestSamples:
    """For each subproblem, its best distinct samples."""

    states: np.ndarray
    changes: np.ndarray  # of the cost, against state 0


def stacked(parts: Sequence[BestSamples]) -> BestSamples:
    return BestSamples(np.vstack([part.states for part in parts]), np.vstack([part.changes for part in parts]))


@dataclass(frozen=True)
class RouteTask:
    shape: Shape
    batch: Batch
    angles: np.ndarray | None  # gamma in units of each cost's spread; None to guess uniformly
    stream: tuple[int, ...]
    settings: Settings
    keep: int = 1
    wants_change: bool = False
    is_scaled_by_table: bool = False  # as the angles of an earlier release's checkpoint are

    @property
    def shots(self) -> int:
        """Clustering's models can be far smaller than refinement's, whose shots the settings give."""
        is_clustering = self.stream[0] == CLUSTERING
        return shots_for(self.shape.states, self.settings.shots) if is_clustering else self.settings.shots

    @property
    def template(self) -> Template:
        return template_for(self.shape, self.settings)

    def simulate(self, random: np.random.Generator) -> tuple[BestSamples, Tally]:
        costs, size = self.template.costs(self.batch), (len(self.batch), self.shots)
        if self.angles is None:
            states = random.integers(len(costs), size=size)
        else:
            phases = _phases(self.template, costs, self._spreads(costs), self.settings)
            cumulative = np.cumsum(batch_probabilities(self.template.ansatz, phases, self.angles).T)
            draws = np.arange(len(self.batch))[:, None] + random.random(size)
            states = np.searchsorted(cumulative, draws) % len(costs)
        return self._best(costs, states), Tally(len(self.batch), len(self.batch) * self.settings.shots)

    def _spreads(self, costs: np.ndarray) -> np.ndarray:
        if self.is_scaled_by_table:
            return np.where((spread := costs.std(axis=0)) > 0, spread, 1)
        return spreads(self.shape, self.batch)

    def compile(self, device: Any) -> list[Compilation]:
        """Each subproblem as a model of its own, with the transferred angles."""
        assert self.angles is not None
        compilations = []
        for row, spread in enumerate(self._spreads(self.template.costs(self.batch))):
            angles = Angles(*(self.angles / [spread, 1]).T.tolist())
            options = self.template.options.replaced(backend=device, gamma=angles.gamma, beta=angles.beta)
            compilations.append(Compilation(self.batch.model(self.shape, row), options))
        return compilations

    def read(self, samples: Sequence[Sequence[Sample]]) -> BestSamples:
        shared = self.template
        states = np.full((len(samples), max(1, *map(len, samples))), NO_SAMPLE)
        for row, found in zip(states, samples, strict=True):
            row[: len(found)] = [shared.state_of[shared.sequence(sample.values)] for sample in found]
        return self._best(shared.costs(self.batch), states)

    def _best(self, costs: np.ndarray, states: np.ndarray) -> BestSamples:
        rows = np.arange(len(states))[:, None]
        changes = np.where(states == NO_SAMPLE, np.inf, costs[states, rows] - costs[0, rows])
        if self.wants_change:  # reversing a single stop, say, changes nothing
            changes[np.abs(changes) <= 1e-12 * np.abs(costs[0, rows])] = np.inf
        kept_states, kept_changes = [], []
        for _ in range(self.keep):
            column = changes.argmin(axis=1)[:, None]
            kept_changes.append(changes[rows, column])
            kept_states.append(np.where(np.isfinite(kept_changes[-1]), states[rows, column], 0))
            changes[changes == kept_changes[-1]] = np.inf
        return BestSamples(np.hstack(kept_states), np.hstack(kept_changes))


def template_for(shape: Shape, settings: Settings) -> Template:
    return template(shape, settings.depth, settings.mixer)


def tasks_for(
    sampler: Sampler, shape: Shape, batch: Batch, stream: tuple[int, ...], keep: int = 1, wants_change: bool = False
) -> list[RouteTask]:
    settings, angles = sampler.settings, _shared_angles(sampler, shape, batch)
    size = CHUNK if settings.is_simulated else 1
    whole = RouteTask(shape, batch, angles, stream, settings, keep, wants_change, _has_old_angles(sampler, shape))
    return [
        replace(whole, batch=batch[start : start + size], stream=(*stream, shape.segments, start))
        for start in range(0, len(batch), size)
    ]


def _has_old_angles(sampler: Sampler, shape: Shape) -> bool:
    """Without loads, the terms give the very spread that a table of all states did."""
    return shape.has_capacity and shape.key in sampler.angles


def _shared_angles(sampler: Sampler, shape: Shape, batch: Batch) -> np.ndarray | None:
    settings = sampler.settings
    if settings.baseline == UNIFORM:
        return None
    key = shape.key + ", scaled by terms" * (shape.has_capacity and not _has_old_angles(sampler, shape))
    if key not in sampler.angles:
        sampler.angles[key] = transferable_angles(template_for(shape, settings), batch, sampler).tolist()
    return np.array(sampler.angles[key])


def transferable_angles(shared: Template, batch: Batch, sampler: Sampler) -> np.ndarray:
    """Train on a few subproblems, and keep the angles whose best sample is best, on average, on many."""
    settings = sampler.settings
    costs, scales = shared.costs(batch[:COMPARED]), spreads(shared.shape, batch[:COMPARED])
    phases, ranked = _phases(shared, costs, scales, settings), np.argsort(costs, axis=0)
    rises = np.diff(np.take_along_axis(costs / scales, ranked, axis=0), axis=0)

    def expected_best(angles: np.ndarray) -> float:
        chances = np.take_along_axis(batch_probabilities(shared.ansatz, phases, angles.reshape(-1, 2)), ranked, axis=0)
        return float((rises * (1 - np.cumsum(chances, axis=0)[:-1]).clip(0) ** settings.shots).sum())

    candidates: list[np.ndarray] = []
    for row in range(min(TRAINED, len(batch))):
        compilation = Compilation(batch.model(shared.shape, row), shared.options)
        angles = compilation.ansatz.to_matrix(
            train(StateEstimator(compilation.simulator, ExpectedBest()), settings.seed, TRAINING_EFFORT)
        )
        candidates.append(angles * [scales[row], 1])
        if sampler.is_out_of_time():
            break
    best = min(candidates, key=expected_best)
    if (
        settings.baseline and not sampler.is_out_of_time()
    ):  # they were trained with couplings, so the control tunes them
        from scipy.optimize import minimize

        options = {
            "maxfev": UNCOUPLED_EVALUATIONS,
            "initial_simplex": best.ravel() + 0.3 * np.eye(best.size + 1, best.size, -1),
        }
        return np.asarray(minimize(expected_best, best.ravel(), method="Nelder-Mead", options=options).x.reshape(-1, 2))
    return best


def _phases(shared: Template, costs: np.ndarray, scales: np.ndarray, settings: Settings) -> np.ndarray:
    standardised = np.asarray((costs - costs[0]) / scales)
    return shared.uncoupled(standardised) if settings.baseline else standardised
