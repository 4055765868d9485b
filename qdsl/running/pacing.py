"""Sharing the time limit among the stages of one circuit: planning, tables, training, and the samples."""

import time
from contextlib import AbstractContextManager, nullcontext

from qdsl._support import deadline
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.options.stages import DEFAULT_DEPTH
from qdsl.running.backends.choice import IDEAL
from qdsl.running.compilation import Compilation
from qdsl.running.sampling import holds_state
from qdsl.running.warm import compilation_for
from qdsl.train import stopping

# Of the time left. Sampling takes about as long as the tables did, which leaves a fifth for training at the least.
PREPARING_SHARE = 0.4
REPORTING_SHARE = 0.05  # for judging the samples, and for the guesses
LEAST_SECONDS_A_STATE = 3e-8  # for the tables: under half of what those of 2²⁶ states were measured to take


def attempt_at_one_circuit(options: Options) -> AbstractContextManager[None]:
    """Raises `OutOfTime` while a search still has time. Never on a device, where a search sends many more jobs."""
    backend = options.sampling.backend or "auto"
    is_ideal = isinstance(backend, str) and backend.lower() in IDEAL
    return deadline.attempt(PREPARING_SHARE) if is_ideal else nullcontext()


def prepared(model: Model, options: Options) -> tuple[Compilation, float]:
    """With the seconds to keep for its exact figures and samples, to judge by how long its tables take here."""
    if options.work.time_limit is None:
        return compilation_for(model, options), 0.0
    # Choosing a plan for a device trains on trial. So does recognising given angles, which no limit may change.
    with nullcontext() if options.chosen(["angles", "gamma"]) else stopping.watching(None) as watch:
        compilation = compilation_for(model, options)
    if watch and watch.stopped_by == stopping.INTERRUPT:
        raise KeyboardInterrupt
    if options.warm.is_asked or not (holds_state(compilation) and compilation.simulates("auto")):
        return compilation, 0.0
    deadline.check(LEAST_SECONDS_A_STATE * compilation.ansatz.plan.states)
    began = time.monotonic()
    layers = compilation.simulator.ansatz.depth
    return compilation, (time.monotonic() - began) * layers / DEFAULT_DEPTH
