"""A fake device's jobs with bindings, which Aer would take too long over."""

import numpy as np
from qiskit.transpiler import Target

from qdsl.running.backends.backend import Counts, Submission
from qdsl.simulate.trajectories import noisy_counts


def run(submission: Submission, target: Target) -> list[Counts]:
    random, shots = np.random.default_rng(submission.seed), submission.shots
    return [each for circuit, rows in submission.pubs for each in noisy_counts(circuit, rows, shots, target, random)]
