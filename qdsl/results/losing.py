"""A circuit that loses to guessing says so."""

from qdsl._support.warning import warn
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.exact import Exact
from qdsl.options.stages import DEFAULT_DEPTH, TrainingOptions
from qdsl.train.trainer import Trainer


def is_left_to_auto(ansatz: Ansatz, options: TrainingOptions) -> bool:
    """Whoever names a baseline strategy, a weight, a loss or a search gets just that."""
    is_open = Trainer.of(options).is_default
    return is_open and ansatz.plan.strategy in ("auto", "feasible", "mixer") and not ansatz.plan.pinned_penalties


def warn_of_losing(exact: Exact, ansatz: Ansatz, options: TrainingOptions, has_noise: bool) -> None:
    """A report on the finished circuit, which changes nothing. Where all valid answers tie, there is no contest."""
    if not exact.p_optimal * (1 + 1e-6) < exact.p_optimal_uniform < 1 - 1e-9:
        return
    cause = (
        f"this circuit loses to guessing: without noise {100 * exact.p_optimal:.3g}% of its shots are optimal, "
        f"against {100 * exact.p_optimal_uniform:.3g}% of random valid answers"
    )
    repair = f"try --depth {2 * max(ansatz.depth, DEFAULT_DEPTH)}" + " on a backend with less noise" * has_noise
    if not is_left_to_auto(ansatz, options):
        repair += ", or leave the strategy, the weights and the training to qdsl"
    elif exact.p_feasible < 0.9:
        repair += ", or make more states valid, with narrower ranges or with kinds such as onehot and tour"
    warn(cause, repair)
