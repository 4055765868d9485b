"""Training on a backend's samples. On hardware each job has a receipt, from which the same command resumes."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qdsl._support import stored
from qdsl._support.errors import BackendError, QdslError
from qdsl._support.shell import quote
from qdsl.compiler.ir.angles import Angles, Estimate, Training
from qdsl.options.bundle import Options
from qdsl.options.stages import DEFAULT_TRAIN_SHOTS
from qdsl.results.decoder_file import dump_decoder
from qdsl.results.usage import QPU_BUDGET
from qdsl.running.backends.backend import Counts
from qdsl.running.backends.receipts import Receipt, new_receipt_path, numbered, read_receipt
from qdsl.running.budget import OverBudget
from qdsl.running.journal import Journal
from qdsl.running.sample_estimator import SampleEstimator
from qdsl.running.sampling import Runnable, backend_name, job_price, sample_each
from qdsl.train import stopping
from qdsl.train.batched import refine
from qdsl.train.trainer import Trainer

_log = logging.getLogger("qdsl")


def train_on_backend(compilation: Runnable, start: Angles, options: Options) -> Angles:
    ansatz, random = compilation.ansatz, np.random.default_rng([options.seed, 1])  # apart from the final samples
    shots = options.training.train_shots or DEFAULT_TRAIN_SHOTS
    jobs = _Jobs(compilation, shots, random, options.sampling.receipt or new_receipt_path())
    estimator = SampleEstimator(ansatz, compilation.decoder, Trainer.of(options.training).loss, jobs.run)
    best = refine(estimator, first := ansatz.to_matrix(start), random)
    estimate = start.training.estimate if start.training else None
    if estimate and not np.array_equal(best, first):  # the prediction was for other angles
        estimate = Estimate(f"{estimate.method}, refined on {backend_name(compilation)}")
    losses = tuple(estimator.losses()[0].tolist())
    return ansatz.to_angles(best, Training(losses, estimator.shots, estimator.best_sampled, estimate, jobs.count))


@dataclass
class _Jobs:
    compilation: Runnable
    shots: int
    random: np.random.Generator
    receipt: Path  # the run's own, after which these are named
    count: int = 0

    def run(self, batch: list[Angles]) -> list[Counts]:
        try:
            counts = self._run(batch, self.count + 1)
        except OverBudget:
            if not self.count:
                raise
            stopping.stop(QPU_BUDGET)
        self.count += 1
        return counts

    def _run(self, batch: list[Angles], number: int) -> list[Counts]:
        seed, backend = int(self.random.integers(2**31)), self.compilation.backend
        if not backend.is_hardware:
            return sample_each(self.compilation, batch, self.shots, seed)
        decoder = dump_decoder(
            self.compilation.decoder, {"qubits": self.compilation.circuit_ir.width, "angles": batch[0]}
        )
        decoder["training_job"] = {"shots": self.shots, "angles": [angles.to_dict() for angles in batch]}
        path = first = numbered(self.receipt, "train", number)
        attempt, price = 1, job_price(self.compilation, self.shots, len(batch))
        then = f"training job {number} goes on to its next attempt"
        while path.is_file():  # a lost job keeps its receipt, so that every later run counts its cost
            kept = _own_receipt(Receipt(path, backend.name, decoder))
            try:
                if counts := Journal(backend).collect(kept, price, then):
                    return counts
            except BackendError as error:
                raise BackendError(error.cause, f"try again, or delete {path} to have this job sent anew") from None
            path = numbered(first, "attempt", attempt := attempt + 1)
        again = f"the same command with --receipt {quote(str(self.receipt))}"
        _log.info("Training job %d has the receipt %s. If this stops, %s resumes", number, path, again)
        return sample_each(self.compilation, batch, self.shots, seed, Receipt(path, backend.name, decoder))


def _own_receipt(wanted: Receipt) -> Receipt:
    """That of a job which an earlier run paid for."""
    assert wanted.path
    kept = read_receipt(wanted.path)
    if stored.fingerprint([kept.backend, kept.decoder]) != stored.fingerprint([wanted.backend, wanted.decoder]):
        raise QdslError(
            f"{wanted.path} is the receipt of another model, device or options, so nothing was submitted",
            "repeat the command that wrote it, or choose another --receipt",
        )
    return kept
