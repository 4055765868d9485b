"""The guarded mixer: a product of partial swaps, each of which acts only where both its ends are valid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qdsl.compiler.ir.diagrams.connecting import matches
from qdsl.compiler.ir.gates import Angle, Gates, scaled
from qdsl.compiler.ir.logic.guards import GuardedRotations
from qdsl.compiler.ir.mixers.mixer import Mixer
from qdsl.compiler.ir.registers.feasible import Feasible, ValidSet
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.ir.states.initial_state import InitialState

PROPOSALS = 4  # for a random move of one state, of which the first valid one is taken


@dataclass(frozen=True)
class GuardedMixer(Mixer):
    name = "guarded"

    def suits(self, register: Register) -> bool:
        return isinstance(register, Feasible) and bool(register.valid.moves.moves)

    def add_gates(self, gates: Gates, states: Sequence[InitialState], beta: Angle) -> None:
        (state,) = states
        moves, own = _valid(state.register).moves.moves, Gates(len(state.register.qubits))
        rotations = GuardedRotations(own, [move.guard for move in moves])
        for number, move in enumerate(moves):
            (pivot, _), *others = move.pattern
            rotations.free(dict(move.pattern))
            if not move.guard and [value for _, value in others] == [0]:
                own.add("xy", pivot, others[0][0], angle=beta)
                continue
            with own.recording() as frame:
                for edge in move.frame:
                    own.add("cx", *edge)
            rotations.rotate(number, "x", pivot, scaled(beta, 2), move.controls)
            own.undo(frame)
        gates.place(own, state.register.qubits)

    def steps(self, state: InitialState) -> list[np.ndarray]:
        return _valid(state.register).pairs

    def moved(self, register: Register, bits: np.ndarray, random: np.random.Generator) -> np.ndarray:
        valid, moved, waiting = _valid(register), bits.copy(), np.arange(bits.shape[1])
        moves = valid.moves.moves
        flips = np.zeros((len(moves), len(bits)), dtype=bool)
        for row, move in zip(flips, moves, strict=True):
            row[list(dict(move.pattern))] = True
        fits = np.array([matches(bits, move) | matches(bits, move, 0) for move in moves])
        for _ in range(PROPOSALS):
            lots = fits[:, waiting] * random.integers(1, 2**16, (len(moves), len(waiting)), dtype=np.uint16)
            proposed = bits[:, waiting] ^ flips[lots.argmax(axis=0)].T
            is_valid = valid.assignments.holds(proposed)
            moved[:, waiting[is_valid]], waiting = proposed[:, is_valid], waiting[~is_valid]
        return moved

    def spectral_width(self, register: Register) -> float:
        """It grows with the root of the moves that meet at a block."""
        valid = _valid(register)
        return 2 * max(1.0, 2 * valid.pairs_for_a_state / (valid.block_of[-1] + 1)) ** 0.5


def _valid(register: Register) -> ValidSet:
    assert isinstance(register, Feasible)
    return register.valid
