"""The sequential state: each variable is turned only where the rules so far allow it. It is valid, but not uniform."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import pi

import numpy as np

from qdsl.compiler.ir.diagrams.sequence import Sequential
from qdsl.compiler.ir.gates import Gates
from qdsl.compiler.ir.logic.guards import Condition, GuardedRotations
from qdsl.compiler.ir.normal import bound, literal_poly
from qdsl.compiler.ir.registers.feasible import Feasible
from qdsl.compiler.ir.states.initial_state import InitialState
from qdsl.model.polynomial import Poly


@dataclass(frozen=True)
class SequentialState(InitialState):
    register: Feasible = field()

    @property
    def _sequence(self) -> Sequential:
        assert isinstance(sequence := self.register.valid.assignments, Sequential)
        return sequence

    @property
    def ones(self) -> Sequence[int]:
        return [qubit for qubit, safe in zip(self.register.qubits, self._sequence.safe, strict=True) if safe]

    @property
    def is_uniform(self) -> bool:
        return False

    @property
    def amplitudes(self) -> np.ndarray:
        return self._sequence.amplitudes

    def prepare(self, gates: Gates) -> None:
        sequence, guards = self._sequence, []
        used = [Poly() for _ in sequence.rooms]
        for variable, uses in enumerate(sequence.uses):
            fits = (Condition(rule, bound(used[rule], None, sequence.rooms[rule] - size), size) for rule, size in uses)
            guards.append(tuple(each for each in fits if each.formula is not True))
            for rule, amount in uses:
                used[rule] = used[rule] + literal_poly(~variable if sequence.safe[variable] else variable) * amount
        is_open = [all(each.formula is not False for each in guard) for guard in guards]
        own = Gates(len(guards))
        rotations = GuardedRotations(own, [guard * can for guard, can in zip(guards, is_open, strict=True)])
        for variable in (variable for variable, can in enumerate(is_open) if can):
            rotations.rotate(variable, "y", variable, -pi / 2 if sequence.safe[variable] else pi / 2)
        gates.place(own, self.register.qubits)
