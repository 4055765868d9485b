"""Searching for angles with exact gradients, from several starts."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from qdsl import progress
from qdsl.angles import Angles, Training
from qdsl.plan.ansatz import Ansatz
from qdsl.simulate.simulator import Simulator
from qdsl.training.losses import make_loss, spread

# The budget counts work, not time, so that a seed gives the same angles on any machine.
WORK_BUDGET = 1_500_000_000
FEWEST_STEPS, MOST_STEPS = 40, 600
_GRADIENT_COST = 3


class _Spent(Exception):
    pass


class Search:
    """Works on points: angles in units in which 1 is a telling turn for the slot."""

    def __init__(self, simulator: Simulator, loss_name: str) -> None:
        self.ansatz, self.engine = simulator.ansatz, simulator.engine
        self.loss = make_loss(loss_name, self.ansatz, simulator.landscape)
        self.units = angle_units(simulator)
        self.budget = float(
            np.clip(WORK_BUDGET / (self.engine.work * self.ansatz.depth * _GRADIENT_COST), FEWEST_STEPS, MOST_STEPS)
        )
        self.spent = 0.0
        self.best = np.inf, np.zeros((self.ansatz.depth, self.ansatz.slots))
        self.history: list[float] = []

    def value(self, point: np.ndarray) -> float:
        value = self.loss(self.engine.level_probabilities(point * self.units))[0]
        self._note(value, point, 1 / _GRADIENT_COST)
        return value

    def descend(self, start: np.ndarray) -> None:
        from scipy.optimize import minimize

        def value_and_slope(flat: np.ndarray) -> tuple[float, np.ndarray]:
            point = flat.reshape(start.shape)
            value, slopes = self.engine.gradient(point * self.units, self.loss)
            self._note(value, point, 1)
            return value, (slopes * self.units).ravel()

        minimize(value_and_slope, start.ravel(), jac=True, method="L-BFGS-B", options={"ftol": 1e-7, "maxiter": 150})

    def _note(self, value: float, point: np.ndarray, cost: float) -> None:
        if value < self.best[0]:
            self.best = value, point.copy()
        self.history.append(self.best[0])
        self.spent += cost
        progress.report("Training", self.spent / self.budget)
        if self.spent >= self.budget:
            raise _Spent


def train(simulator: Simulator, loss_name: str, seed: int) -> Angles:
    search = Search(simulator, loss_name)
    starts = _starts(search, np.random.default_rng(seed))
    with suppress(_Spent):
        while True:
            batch = [next(starts) for _ in range(int(np.clip(search.budget / 3, 9, 48)))]
            for start in sorted(batch, key=search.value)[:4]:
                search.descend(start)
    return search.ansatz.to_angles(search.best[1] * search.units, Training(tuple(search.history)))


def angle_units(simulator: Simulator) -> np.ndarray:
    ansatz, landscape = simulator.ansatz, simulator.landscape
    plan = ansatz.plan
    phases = [1 / (spread(row, landscape.uniform) or 1) for row in landscape.phases]
    # A mixer's spectrum is 1 wide for Grover and 2 for X, and grows with the exchanges that meet at a step.
    widths = [
        1 if mixer in ("grover", "global") else 2 * max(1.0, len(register.moves) / len(register.qubits) ** 0.5) ** 0.5
        for register, mixer in zip(plan.registers, plan.mixers, strict=True)
    ]
    return np.array(phases + [1 / np.mean(widths)] * (ansatz.slots - ansatz.phase_slots))


def ramps(ansatz: Ansatz, depth: int) -> list[np.ndarray]:
    """Annealing schedules of several sizes: the phase rises as the mixer fades."""
    elapsed = (np.arange(depth)[:, None] + 0.5) / depth
    is_phase = np.arange(ansatz.slots) < ansatz.phase_slots
    sizes = (1.0, 2.0, 0.5)
    return [np.where(is_phase, phase * (0.3 + elapsed), mixer * (elapsed - 1.3)) for phase in sizes for mixer in sizes]


def _starts(search: Search, random: np.random.Generator) -> Iterator[np.ndarray]:
    """The ramps first, then ramps and scatters of ever more varied sizes."""
    ansatz = search.ansatz
    is_phase = np.arange(ansatz.slots) < ansatz.phase_slots
    yield from (plain := ramps(ansatz, ansatz.depth))
    while True:
        yield plain[0] * np.exp(random.normal(0.2, 0.7, ansatz.slots)) * (1 + 0.3 * random.normal(size=plain[0].shape))
        reach = np.where(is_phase, np.exp(random.uniform(0, 2.5)), np.pi)
        yield random.uniform(-1, 1, plain[0].shape) * reach
