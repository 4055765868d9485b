"""A circuit in which nothing entangles two registers. Each is evolved alone, so it may be of any width."""

from collections import defaultdict

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.batches import BatchPoly, Rows
from qdsl.compiler.ir.mixers.mixer import Mixer
from qdsl.compiler.ir.states.initial_state import InitialState, amplitudes_of
from qdsl.simulate.loss_functions import Loss
from qdsl.simulate.losses import VIOLATION_SHARE, standard_deviation

# How these values were found was not recorded.
MOST_REGISTER_STATES = 2**16
TRAINING_SHOTS = 256
CVAR_TAIL, DRAWS = 0.2, 10  # as in training on a backend


class _Alike:
    """Registers of one shape under one mixer, with a row of amplitudes for each."""

    def __init__(
        self, shape: InitialState, mixer: Mixer, qubits: np.ndarray, slots: list[int], fields: np.ndarray
    ) -> None:
        self.qubits, self.columns, self._slots = qubits, shape.register.columns(), slots
        self.phases = fields[:, qubits] @ (1 - 2.0 * self.columns)  # by slot, register and state
        self._start, self._rate, self._moves = amplitudes_of(shape), mixer.reflection_rate, mixer.steps(shape)
        self.chances = self._start**2

    def probabilities(self, angles: np.ndarray) -> np.ndarray:
        start = self._start
        state = np.tile(start.astype(complex), (len(self.qubits), 1))
        for row in angles:
            state *= np.exp(-1j * np.tensordot(row[: len(self.phases)], self.phases, 1))
            beta = row[self._slots, None]
            if self._moves is None:
                state += (np.exp(-1j * self._rate * beta) - 1) * (state @ start)[:, None] * start
            for pairs in self._moves or ():
                ends = state[:, pairs]
                state[:, pairs] = np.cos(beta)[..., None] * ends - 1j * np.sin(beta)[..., None] * ends[:, ::-1]
        return np.abs(state) ** 2


class ProductState:
    def __init__(self, ansatz: Ansatz) -> None:
        plan, self._width = ansatz.plan, ansatz.plan.width
        fields = np.zeros((ansatz.phase_slots, plan.width))
        for (qubit,), angle in ansatz.phase_terms.items():
            assert isinstance(angle, tuple)
            for slot, coefficient in angle:
                fields[slot, qubit] = coefficient
        alike = defaultdict(list)
        for state, mixer, slot in zip(plan.initial_states, plan.mixers, ansatz.mixer_slots, strict=True):
            qubits = state.register.qubits
            alike[state.on(range(len(qubits))), mixer].append((qubits, slot))
        self._groups = [
            _Alike(*kind, np.array([qubits for qubits, _ in members]), [slot for _, slot in members], fields)
            for kind, members in alike.items()
        ]

    def bits(self, angles: np.ndarray, shots: int, random: np.random.Generator) -> np.ndarray:
        """A row for each qubit, and a column for each shot."""
        bits = np.empty((self._width, shots), dtype=bool)
        for group in self._groups:
            for qubits, below in zip(group.qubits, np.cumsum(group.probabilities(angles), axis=1), strict=True):
                bits[qubits] = group.columns[:, np.searchsorted(below, random.random(shots) * below[-1])]
        return bits

    def register_deviations(self) -> list[float]:
        """For each phase slot, the root mean square over the registers of its spread in the initial state."""
        variances = [each.phases**2 @ each.chances - (each.phases @ each.chances) ** 2 for each in self._groups]
        return np.sqrt(np.hstack(variances).clip(0).mean(axis=1)).tolist()


class ProductEstimator:
    """The loss of samples of the product state, on the whole cost. Every evaluation has the same random numbers."""

    def __init__(self, ansatz: Ansatz, loss: Loss, seed: int) -> None:
        self.ansatz, self._state, self._seed = ansatz, ProductState(ansatz), seed
        self._emphasis = loss.emphasis(CVAR_TAIL, DRAWS)
        self.standard_deviations = self._state.register_deviations()
        self._rows = Rows(ansatz.plan)
        self._cost, self._violation = (
            BatchPoly(each, self._rows) for each in (ansatz.plan.cost, ansatz.plan.violation)
        )
        costs, violations = self._sampled(np.zeros((0, ansatz.slots)))
        self._ceiling, self._violation_scale = costs.max(), violations.mean() or 1
        self._spread = standard_deviation(costs, np.full(len(costs), 1 / len(costs))) or 1

    def loss(self, angles: np.ndarray) -> float:
        costs, violations = self._sampled(angles)
        gains = np.minimum((costs - self._ceiling) / self._spread, 0)
        is_valid = violations <= self._violation.rounding
        scores = np.sort(np.where(is_valid, gains, VIOLATION_SHARE * (1 + violations / self._violation_scale)))
        return float(np.diff(self._emphasis(np.linspace(0, 1, len(scores) + 1))[0]) @ scores)

    def _sampled(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        batch = self._rows.batch(self._state.bits(angles, TRAINING_SHOTS, np.random.default_rng(self._seed)))
        return self._cost.values(batch), self._violation.values(batch)
