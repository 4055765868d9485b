"""From an invalid sample to a near valid answer. The objective is never consulted: that would be classical solving."""

import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from qdsl.model.formula import Compare, Formula, Logic, holds, support
from qdsl.model.kinds import Integer, Kind, OneHot, Order, Tour
from qdsl.model.model import Model
from qdsl.model.numbers import Number

MOST_STEPS = 40
MOST_MOVES_A_STEP = 48
RULES_A_STEP = 2

Spelling = tuple[int, ...]  # the atoms from which a kind reads its value


class Repairer:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._rules = [formula for family in model.constraints for _, formula in family.instances]
        owner = {length.atom: length.decision for length in model.lengths}
        for number, decision in enumerate(model.decisions):
            owner |= {decision.first_atom + atom: number for atom in range(decision.kind.atom_count or 1)}
        self._decisions_of = [sorted({owner[atom] for atom in support(rule)}) for rule in self._rules]
        self._rules_of: dict[int, list[int]] = defaultdict(list)
        for rule, decisions in enumerate(self._decisions_of):
            for number in decisions:
                self._rules_of[number].append(rule)
        constrained = {atom for rule in self._rules for atom in support(rule)}
        self._lengths = [length for length in model.lengths if length.atom in constrained]

    def repair(self, measured: Sequence[Sequence[int]], seed: int) -> list[Any] | None:
        """Values that satisfy every constraint, or None if a short search finds none."""
        chance = random.Random(seed)  # ties fall at random, or they would favour the order of the user's data
        kinds = [decision.kind for decision in self._model.decisions]
        state = [nearest(kind, atoms, chance) for kind, atoms in zip(kinds, measured, strict=True)]
        if not self._search(state, chance):
            return None
        return [kind.read(spelling) for kind, spelling in zip(kinds, state, strict=True)]

    def _search(self, state: list[Spelling], chance: random.Random) -> bool:
        """Change one decision of a broken constraint at a time, never back to an earlier state."""
        atoms = {atom: value for pair in enumerate(state) for atom, value in self._atoms(*pair).items()}
        gaps = [_gap(rule, atoms) for rule in self._rules]
        visited = {tuple(state)}
        for _ in range(MOST_STEPS):
            if not (broken := [rule for rule, gap in enumerate(gaps) if gap]):
                break
            chosen = chance.sample(broken, min(len(broken), RULES_A_STEP))
            moves = [
                (number, spelling)
                for number in sorted({number for rule in chosen for number in self._decisions_of[rule]})
                for spelling in _neighbours(self._model.decisions[number].kind, state[number])
            ]
            trials = []
            for number, spelling in chance.sample(moves, min(len(moves), MOST_MOVES_A_STEP)):
                if (*state[:number], spelling, *state[number + 1 :]) not in visited:
                    self._move(atoms, number, state[number], spelling)
                    after = {rule: _gap(self._rules[rule], atoms) for rule in self._rules_of[number]}
                    self._move(atoms, number, spelling, state[number])
                    trials.append((sum(gap - gaps[rule] for rule, gap in after.items()), number, spelling, after))
            if trials:
                _, number, spelling, after = min(trials, key=lambda trial: trial[0])
                self._move(atoms, number, state[number], spelling)
                state[number] = spelling
                visited.add(tuple(state))
                for rule, gap in after.items():
                    gaps[rule] = gap
        return not any(gaps)

    def _move(self, atoms: dict[int, Number], number: int, old: Spelling, new: Spelling) -> None:
        atoms.update(dict.fromkeys(self._atoms(number, old), 0) | self._atoms(number, new))

    def _atoms(self, number: int, spelling: Spelling) -> dict[int, Number]:
        decision = self._model.decisions[number]
        kind, value = decision.kind, decision.kind.read(spelling)
        if isinstance(kind, Integer):
            return {decision.first_atom: value}
        atoms: dict[int, Number] = {decision.first_atom + atom: 1 for atom in kind.ones(value)}
        for length in self._lengths:
            if length.decision == number and isinstance(kind, Order):
                atoms[length.atom] = sum(length.matrix[a][b] for a, b in kind.legs(value))
        return atoms


def nearest(kind: Kind, atoms: Sequence[int], chance: random.Random) -> Spelling:
    """The valid spelling at the least Hamming distance. An atom that was derived from others may be any integer."""
    if isinstance(kind, Integer):
        return (min(max(atoms[0], kind.low), kind.high),)
    bits = [int(atom > 0) for atom in atoms]
    if isinstance(kind, OneHot):
        return _one_hot(chance.choice([at for at, bit in enumerate(bits) if bit == max(bits)]), len(bits))
    if not isinstance(kind, Order):
        return tuple(bits)
    size = len(kind.members)
    agreement = np.reshape([bit + chance.random() / (size + 1) for bit in bits[: size**2]], (size, size))
    if isinstance(kind, Tour):
        agreement[0, kind.position[kind.start]] += 2 * size
    _, members = linear_sum_assignment(agreement, maximize=True)
    return (*(bit for member in members.tolist() for bit in _one_hot(member, size)), *bits[size**2 :])


def _neighbours(kind: Kind, spelling: Spelling) -> Iterator[Spelling]:
    if isinstance(kind, Integer):
        strides = (sign * 2**power for power in range((kind.high - kind.low).bit_length()) for sign in (1, -1))
        yield from ((spelling[0] + stride,) for stride in strides if kind.low <= spelling[0] + stride <= kind.high)
    elif isinstance(kind, OneHot):
        yield from (_one_hot(at, len(spelling)) for at, bit in enumerate(spelling) if not bit)
    else:
        size = len(kind.members) if isinstance(kind, Order) else 0
        for a, b in combinations(range(size * isinstance(kind, Tour), size**2, size or 1), 2):
            swapped = list(spelling)
            swapped[a : a + size], swapped[b : b + size] = spelling[b : b + size], spelling[a : a + size]
            yield tuple(swapped)
        yield from ((*spelling[:at], 1 - spelling[at], *spelling[at + 1 :]) for at in range(size**2, len(spelling)))


def _one_hot(chosen: int, size: int) -> Spelling:
    return tuple(int(at == chosen) for at in range(size))


def _gap(formula: Formula, atoms: Mapping[int, Number]) -> Number:
    """How far a formula is from holding; 0 exactly where it holds."""
    if isinstance(formula, Logic) and formula.op in ("and", "or"):
        gaps = [_gap(part, atoms) for part in formula.parts]
        return sum(gaps) if formula.op == "and" else min(gaps)
    if holds(formula, lambda poly: poly.evaluate(atoms)):
        return 0
    excess = formula.poly.evaluate(atoms) if isinstance(formula, Compare) else 0
    return max(excess, -excess) or 1
