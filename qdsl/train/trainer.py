"""The training options as objects. Nothing else looks a loss or an optimiser up by its name."""

from dataclasses import dataclass

from qdsl.options.stages import TrainingOptions
from qdsl.simulate.loss_functions import LOSSES, Loss
from qdsl.train.optimizers import OPTIMIZERS, Optimizer


@dataclass(frozen=True)
class Trainer:
    loss: Loss
    optimizer: Optimizer
    shots: int | None  # for each evaluation; without them the loss is exact

    @classmethod
    def of(cls, options: TrainingOptions) -> "Trainer":
        return cls(LOSSES[options.loss], OPTIMIZERS[options.optimizer], options.train_shots)

    @property
    def uses_gradients(self) -> bool:
        return self.optimizer.needs_gradients and not self.shots

    @property
    def is_default(self) -> bool:
        return self == Trainer.of(TrainingOptions())
