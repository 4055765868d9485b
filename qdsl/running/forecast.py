"""The jobs that a run of one circuit will send, priced before it is trained."""

from qdsl.options.bundle import Options
from qdsl.options.stages import DEFAULT_TRAIN_SHOTS
from qdsl.running.sampling import Runnable, job_price
from qdsl.train.batched import batch_sizes


def training_prices(compilation: Runnable, options: Options) -> list[float]:
    if options.training.train_on != "backend" or compilation.given_angles:
        return []
    first, *later = batch_sizes(compilation.ansatz)
    shots = options.training.train_shots or DEFAULT_TRAIN_SHOTS
    return [job_price(compilation, shots, size) for size in (first + 1, *later)]  # with the untrained circuit


def planned_prices(compilation: Runnable, options: Options) -> list[float]:
    """Of each job of the whole run: as many as the budget covers, and at least those that make a run."""
    backend, final = compilation.backend.unspent(), job_price(compilation, compilation.shots)
    if training := training_prices(compilation, options):
        while len(training) > 1 and not backend.covers([*training, final]):
            training.pop()
        return [*training, final]
    rounds = [final] * (options.warm.rounds or 1)
    return rounds[: max(1, backend.affordable(rounds))]


def require_a_run(compilation: Runnable, options: Options) -> None:
    """Refuse a budget that is too small before any training."""
    if compilation.backend.budget is None:
        return
    training = training_prices(compilation, options)[:1]
    what = "a job of training and the final job" if training else "one round" if options.warm.rounds else "the job"
    compilation.backend.require([*training, job_price(compilation, compilation.shots)], what)
