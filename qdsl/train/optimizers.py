"""The optimisers, by name."""

from collections.abc import Callable
from typing import ClassVar, Protocol

import numpy as np

Objective = Callable[[np.ndarray], float]


class Optimizer(Protocol):
    # If so, `train.gradient` does the search wherever the loss is exact, and `minimize` only where it is sampled.
    needs_gradients: ClassVar[bool] = False

    def minimize(self, loss: Objective, start: np.ndarray, evaluations: int, random: np.random.Generator) -> np.ndarray:
        """From values of the loss alone. A step of 1 is a sizeable rotation."""


class Cobyla(Optimizer):
    """Powell's constrained optimisation by linear approximation, from SciPy."""

    def minimize(self, loss: Objective, start: np.ndarray, evaluations: int, random: np.random.Generator) -> np.ndarray:
        from scipy.optimize import minimize

        options = {"maxiter": max(evaluations, len(start) + 2), "rhobeg": 0.5}
        return minimize(loss, start, method="COBYLA", options=options).x


class Spsa(Optimizer):
    """Spall's simultaneous perturbation stochastic approximation, with his exponents.

    Steps are scaled by the slopes seen so far, since losses differ widely in steepness. How their first size was
    found was not recorded.
    """

    def minimize(self, loss: Objective, start: np.ndarray, evaluations: int, random: np.random.Generator) -> np.ndarray:
        point, squares = start.copy(), 0.0
        for step in range(1, evaluations // 2 + 1):
            direction, probe = random.choice([-1.0, 1.0], len(point)), 0.25 / step**0.101
            slope = (loss(point + probe * direction) - loss(point - probe * direction)) / (2 * probe)
            squares += slope**2
            if squares:
                point -= 0.25 / step**0.602 * slope / np.sqrt(squares / step) * direction
        return point


class MultiStartLbfgs(Spsa):
    """L-BFGS-B from several starts. Samples give no gradient, so on them it is SPSA."""

    needs_gradients = True


OPTIMIZERS: dict[str, Optimizer] = {"auto": MultiStartLbfgs(), "cobyla": Cobyla(), "spsa": Spsa()}
