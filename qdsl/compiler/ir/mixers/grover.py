"""The Grover mixer of Bärtschi and Eidenbenz (arXiv 2006.00354), on each register."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qdsl.compiler.ir.gates import Angle, Gates
from qdsl.compiler.ir.mixers.mixer import Mixer
from qdsl.compiler.ir.parities import multi_controlled_phase
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.ir.states.initial_state import InitialState
from qdsl.compiler.ir.states.uniform import uniform_states


@dataclass(frozen=True)
class GroverMixer(Mixer):
    """exp(-i beta |F><F|), where F is the initial state."""

    name = "grover"
    reflection_rate = 1

    def suits(self, register: Register) -> bool:
        return not isinstance(register, Bit)  # there it would be the X mixer at half the angle

    def add_gates(self, gates: Gates, states: Sequence[InitialState], beta: Angle) -> None:
        with gates.drafting() as preparation:
            for state in states:
                for control in state.grover_controls:
                    if control not in state.ones:
                        gates.add("x", control)
                state.prepare(gates)
        gates.undo(preparation)
        multi_controlled_phase(gates, [control for state in states for control in state.grover_controls], beta)
        gates.ops += preparation

    def steps(self, state: InitialState) -> list[np.ndarray] | None:
        return None

    def moved(self, register: Register, bits: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return uniform_states(register, bits.shape[1], random)

    def angle_scale(self, register: Register) -> float:
        return 0.5  # its spectrum is half as wide as that of X

    def spectral_width(self, register: Register) -> float:
        return 1.0
