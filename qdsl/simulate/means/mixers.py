"""A register's mixer as a matrix over its states."""

import numpy as np

from qdsl.compiler.ir.mixers.mixer import Mixer
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.states.initial_state import InitialState, amplitudes_of


class MixerMatrix:
    def __init__(self, state: InitialState, mixer: Mixer) -> None:
        self.initial, self._moves, self._rate = amplitudes_of(state), mixer.steps(state), mixer.reflection_rate
        moves = None if self._moves is None else tuple(move.tobytes() for move in self._moves)
        self.key = self.initial.tobytes(), moves, self._rate  # equal for mixers that act alike

    def matrices(self, betas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each angle the unitary, and its derivative."""
        betas, identity = betas[:, None, None], np.eye(len(self.initial), dtype=complex)
        if self._moves is None:
            projector, phases = np.outer(self.initial, self.initial), np.exp(-1j * self._rate * betas)
            return identity + (phases - 1) * projector, -1j * self._rate * phases * projector
        unitary = np.tile(identity, (len(betas), 1, 1))
        slope, stay, leave = np.zeros_like(unitary), np.cos(betas), -1j * np.sin(betas)
        for move in self._moves:
            states, partners = move.ravel(), move[::-1].ravel()
            unitary[:, states] = stay * unitary[:, states] + leave * unitary[:, partners]
            slope[:, states] = stay * slope[:, states] + leave * slope[:, partners] - 1j * unitary[:, partners]
        return unitary, slope


def distinct_mixers(plan: Plan) -> tuple[list[MixerMatrix], list[int]]:
    """The kinds of mixer, and the number of each register's kind."""
    mixers = list(map(MixerMatrix, plan.initial_states, plan.mixers))
    distinct = {mixer.key: mixer for mixer in mixers}
    numbers = {key: number for number, key in enumerate(distinct)}
    return list(distinct.values()), [numbers[mixer.key] for mixer in mixers]
