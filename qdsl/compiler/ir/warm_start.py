"""Warm-starting a plan from one of its states."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import cast

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.states.warm import WarmState

Centre = tuple[int, ...]  # for each register, the number of the state that it favours

LARGEST_TILT = 0.25
# Of n registers, this times √n differ from the start at first. On dense cuts of 18 bits, the resulting tilt of 0.22
# gained as much as 0.15 from a middling answer, and nearly twice as much from a local optimum.
MOVES_PER_ROOT = 0.93


def tilt_for(plan: Plan) -> float:
    """The chance that a register differs from the start. Were it fixed, a wide circuit would forget its start."""
    return min(LARGEST_TILT, MOVES_PER_ROOT / len(plan.registers) ** 0.5)


def warm_started(ansatz: Ansatz, centre: Centre | None, tilt: float | None = None) -> Ansatz:
    """Without a centre, this is the plain circuit in the gates of a warm-started one."""
    plan, tilt = ansatz.plan, tilt_for(ansatz.plan) if tilt is None else tilt
    favoured = zip(plan.registers, centre or [None] * len(plan.registers), strict=True)
    states = tuple(WarmState(register, state, tilt) for register, state in favoured)
    return replace(ansatz, plan=replace(plan, initial_states=states))


def warm_states(plan: Plan) -> Sequence[WarmState]:
    assert plan.is_warm_started
    return cast(Sequence[WarmState], plan.initial_states)


def with_open_turns(ansatz: Ansatz) -> Ansatz:
    """For gates that serve every centre: the `turns` of all registers take the slots after a layer's own."""
    states = warm_states(warm_started(ansatz, None).plan)
    slots = accumulate((state.register.size - 1 for state in states), initial=ansatz.slots)
    opened = tuple(replace(state, first_slot=slot) for state, slot in zip(states, slots, strict=False))
    return replace(ansatz, plan=replace(ansatz.plan, initial_states=opened))


def centre_of(plan: Plan, ones: Collection[int]) -> Centre | None:
    """None if some register is in none of its states."""
    centre = []
    for register in plan.registers:
        held = [qubit in ones for qubit in register.qubits]
        if held not in (states := register.columns().T.tolist()):
            return None
        centre.append(states.index(held))
    return tuple(centre)


def ones_of(plan: Plan, centre: Sequence[int]) -> set[int]:
    """The qubits at 1."""
    return {
        qubit
        for register, state in zip(plan.registers, centre, strict=True)
        for qubit, is_one in zip(register.qubits, register.columns()[:, state], strict=True)
        if is_one
    }
