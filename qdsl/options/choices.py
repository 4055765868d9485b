"""The options that take one of a few names. A test checks them against the tables that give the names meaning."""

from typing import Literal, get_args

Strategy = Literal["auto", "feasible", "mixer", "onehot", "penalty", "oracle"]
Mixer = Literal["auto", "grover", "global", "xy", "guarded"]
Loss = Literal["auto", "mean", "cvar"]
Optimizer = Literal["auto", "cobyla", "spsa"]
TrainOn = Literal["auto", "state", "estimate", "backend"]

CHOICES: dict[str, tuple[str, ...]] = {
    "strategy": get_args(Strategy),
    "ansatz": ("qaoa", "multi-angle"),
    "mixer": get_args(Mixer),
    "loss": get_args(Loss),
    "optimizer": get_args(Optimizer),
    "train_on": get_args(TrainOn),
    "decoupling": ("XpXm", "XX", "XY4", "off"),
    "twirling": ("off", "gates", "measure", "all"),
    "decompose": ("auto", "on", "off"),
    "baseline": ("annealing", "ants", "uniform", "uncoupled"),
}
