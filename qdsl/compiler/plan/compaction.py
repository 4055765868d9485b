"""One-hot registers recoded in binary. Fewer qubits need less routing, which on a device can outweigh denser terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qdsl.compiler.ir.gates import Angle, Gates
from qdsl.compiler.ir.mixers.grover import GroverMixer
from qdsl.compiler.ir.mixers.mixer import Mixer
from qdsl.compiler.ir.mixers.table import mixer_for
from qdsl.compiler.ir.mixers.xy import XYMixer
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.registers.at_most_one import AtMostOne
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.registers.integer import Integer
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.ir.states.initial_state import InitialState
from qdsl.compiler.ir.states.uniform import uniform
from qdsl.compiler.ir.subspace import Subspace
from qdsl.model.polynomial import Poly, product, total, variable


@dataclass(frozen=True)
class LeftOverMixer(GroverMixer):
    """On a register that was under the global mixer, once recoding has given the first register exchanges.

    It acts by exchanges too. Released files of angles know it by the global mixer's name and scales.
    """

    name = "global"
    reflection_rate = 0

    def suits(self, register: Register) -> bool:
        return XYMixer().suits(register) or isinstance(register, Bit)

    def add_gates(self, gates: Gates, states: Sequence[InitialState], beta: Angle) -> None:
        mixer_for(states[0].register, XYMixer()).add_gates(gates, states, beta)

    def steps(self, state: InitialState) -> list[np.ndarray] | None:
        return mixer_for(state.register, XYMixer()).steps(state)


def compacted(plan: Plan, largest: int, prefer_exchanges: bool = False) -> Plan:
    """Recode the one-hot registers of up to `largest` members. The reachable answers stay the same."""
    chosen = [isinstance(register, OneHot) and 2 < register.size <= largest for register in plan.registers]
    if not any(chosen) or plan.sources or plan.final_check is not None:
        return plan
    registers: list[Register] = []
    mixers: list[Mixer] = []
    images: dict[int, Poly] = {}
    for register, mixer, is_recoded in zip(plan.registers, plan.mixers, chosen, strict=True):
        first = registers[-1].qubits[-1] + 1 if registers else 0
        qubits = tuple(range(first, first + ((register.size - 1).bit_length() if is_recoded else len(register.qubits))))
        new, spelled = (
            _binary(qubits, register.size)
            if is_recoded
            else ([replace(register, qubits=qubits)], map(variable, qubits))
        )
        images.update(zip(register.qubits, spelled, strict=True))
        registers += new
        wanted = XYMixer() if is_recoded and prefer_exchanges else mixer
        mixers += [mixer_for(each, wanted) for each in new]
    if not mixers[0].is_global:
        mixers = [
            mixer_for(each, LeftOverMixer()) if mixer.is_global else mixer
            for each, mixer in zip(registers, mixers, strict=True)
        ]
    subspace = Subspace(registers)

    def recode(poly: Poly) -> Poly:
        return subspace.reduce(poly.substitute(images.get))

    return replace(
        plan,
        initial_states=uniform(registers),
        mixers=tuple(mixers),
        cost=recode(plan.cost),
        violation=recode(plan.violation),
        objective=recode(plan.objective),
        pinned_penalties=recode(plan.pinned_penalties),
        shrunk=None if plan.shrunk is None else recode(plan.shrunk),
        outliers=tuple(replace(tier, count=recode(tier.count)) for tier in plan.outliers),
        express=partial(_recoded, plan.express, images),
        subspace=subspace,
        reductions=(*plan.reductions, f"one-hot registers in binary code ({sum(chosen)})"),
    )


def _recoded(express: Callable[[Poly], Poly], images: dict[int, Poly], poly: Poly) -> Poly:
    """Not a closure, which would keep a plan from being pickled."""
    return express(poly).substitute(images.get)


def _binary(qubits: tuple[int, ...], size: int) -> tuple[list[Register], list[Poly]]:
    """The registers for a number below `size`, and for each member the polynomial that is 1 at its number."""
    bits = list(map(variable, qubits))
    if size == 3:
        return [AtMostOne(qubits)], [1 - total(bits), *bits]
    spelled = [
        product(bit if number >> place & 1 else 1 - bit for place, bit in enumerate(bits)) for number in range(size)
    ]
    return [Integer(qubits, size)] if size & (size - 1) else [Bit((qubit,)) for qubit in qubits], spelled
