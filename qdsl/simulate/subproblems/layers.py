"""The QAOA layers of a subproblem, as a value that compiled code can take."""

from typing import NamedTuple

import numpy as np

CHOICES = 4  # the most of a one-hot register. `CHOICES * register + choice` numbers the rows of its QUBO


class Layers(NamedTuple):
    """With none, the circuit guesses uniformly."""

    gamma: np.ndarray
    beta: np.ndarray
    is_coupled: bool = True  # False for the controls, which drop every term that joins two registers
    warm_start: float = 0.5  # the chance that a bit is 1 before the first layer; one-hot registers start uniform


class Simulation(NamedTuple):
    """What a kernel needs to sample subproblems without allocating."""

    layers: Layers
    scratch: np.ndarray
    samples: np.ndarray  # an outcome for each shot
