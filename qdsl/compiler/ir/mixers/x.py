"""The X mixer, or transverse field, on a free bit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qdsl.compiler.ir.gates import Angle, Gates, scaled
from qdsl.compiler.ir.mixers.mixer import Mixer
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.ir.states.initial_state import InitialState


@dataclass(frozen=True)
class XMixer(Mixer):
    """Under a warm start it rotates about the axis of the initial state, which it therefore leaves alone."""

    name = "x"
    reflection_rate = 2

    def suits(self, register: Register) -> bool:
        return isinstance(register, Bit)

    def add_gates(self, gates: Gates, states: Sequence[InitialState], beta: Angle) -> None:
        (state,) = states
        if state.amplitudes is None:
            gates.add("rx", *state.register.qubits, angle=scaled(beta, 2))
            return
        with gates.drafting() as preparation:
            state.prepare(gates)
        gates.undo(preparation)
        gates.add("rz", *state.register.qubits, angle=scaled(beta, 2))
        gates.ops += preparation

    def steps(self, state: InitialState) -> list[np.ndarray] | None:
        return [np.array([[0], [1]])] if state.amplitudes is None else None

    def moved(self, register: Register, bits: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return ~bits
