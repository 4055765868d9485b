"""Draws from a plan's registers, for rules that chance alone hardly ever keeps, and beside a warm start."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from qdsl._support.errors import QdslError
from qdsl.baselines.batch import Batch
from qdsl.compiler.ir.draws import uniform_states
from qdsl.compiler.ir.normal import bit_of
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.registers.at_most_one import AtMostOne
from qdsl.compiler.ir.registers.injection import Injection
from qdsl.compiler.ir.registers.k_hot import KHot
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.ir.registers.permutation import Permutation
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.ir.warm_start import warm_states
from qdsl.compiler.plan.packing import pack_greedily
from qdsl.compiler.plan.structure import find_structure
from qdsl.model.model import Model


@dataclass(frozen=True)
class RegisterDraws:
    """Every valid answer is one state of the registers, so those that pass the judge are uniform too."""

    registers: list[Register]  # over literals of the model's atoms
    fixed: dict[int, int]
    choices: list[range]  # the atoms of the one-hot decisions among them

    def redraw(self, batch: Batch, random: np.random.Generator) -> np.ndarray:
        """Replace the atoms that the registers hold, and say which draws still spell a value for each decision."""
        batch.columns |= {atom: np.full(batch.size, bool(bit)) for atom, bit in self.fixed.items()}
        for register in self.registers:
            for literal, row in zip(register.qubits, uniform_states(register, batch.size, random), strict=True):
                batch.columns[bit_of(literal)] = row if literal >= 0 else ~row
        spelled = np.ones(batch.size, bool)
        for atoms in self.choices:
            spelled &= np.sum([batch.columns[atom] for atom in atoms], axis=0) == 1
        return spelled


def register_draws(model: Model) -> RegisterDraws | None:
    """None where registers would add nothing to the kinds. How the user wants a rule enforced does not matter here."""
    if any(decision.route for decision in model.decisions):
        return None
    families = tuple(replace(family, via=None, weight=None) for family in model.constraints)
    try:
        structure = find_structure(replace(model, constraints=families), "auto", reduce=False, packing=pack_greedily)
    except QdslError:
        return None
    owner = {atom: each.read_atoms for each in model.decisions if not each.kind.bounds for atom in each.read_atoms}
    groups = [
        group
        for group in structure.groups
        if isinstance(group.register, OneHot | AtMostOne | KHot | Permutation | Injection)
        and group.bits <= owner.keys()
    ]
    while True:  # a decision that is redrawn in part would not be uniform
        held = structure.fixed.keys() | {bit for group in groups for bit in group.bits}
        whole = {atom for atoms in set(owner.values()) if held.issuperset(atoms) for atom in atoms}
        if all(group.bits <= whole for group in groups):
            break
        groups = [group for group in groups if group.bits <= whole]
    fixed = {atom: bit for atom, bit in structure.fixed.items() if atom in whole}
    choices = [each.read_atoms for each in model.decisions if each.kind.axes and each.first_atom in whole]
    return RegisterDraws([group.register for group in groups], fixed, choices) if whole else None


def warm_start_counts(plan: Plan, shots: int, random: np.random.Generator) -> dict[str, int]:
    """Samples of a warm-started initial state, which is a product over the registers."""
    characters = np.full((plan.measured, shots), ord("0"), dtype=np.uint8)
    for register, start in zip(plan.registers, warm_states(plan), strict=True):
        states = random.choice(register.size, shots, p=start.chances)
        characters[list(register.qubits)] += register.columns()[:, states]
    return Counter(row.tobytes().decode() for row in characters[::-1].T)
