"""From an invalid sample to a near valid answer. The objective is never consulted: that would be classical solving."""

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from qdsl.compiler.reformulate.rewrite import unused_quantities
from qdsl.model.derived import needed, sources, work_out
from qdsl.model.formula import Compare, Formula, Logic, holds, support
from qdsl.model.kinds import Atoms
from qdsl.model.measures import Survey
from qdsl.model.model import Model
from qdsl.model.numbers import Number
from qdsl.model.polynomial import variable

# The effort for one sample. How these were chosen was not recorded.
MOST_STEPS = 40
MOST_MOVES_A_STEP = 48
RULES_A_STEP = 2


class Repairer:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._rules = [formula for family in model.constraints for _, formula in family.instances]
        owner = {length.atom: length.decision for length in model.lengths}
        owner |= {measure.atom: measure.decision for measure in model.measures}
        # A route's own rules, such as its windows, are one more rule here: an atom that counts its faults is 0.
        ruled = (number for number, each in enumerate(model.decisions) if each.route and not each.route.is_plain)
        self._faults = dict(zip(ruled, unused_quantities(model), strict=False))
        self._rules += [Compare(variable(atom), "==") for atom in self._faults.values()]
        owner |= {atom: number for number, atom in self._faults.items()}
        for number, decision in enumerate(model.decisions):
            owner |= {decision.first_atom + atom: number for atom in range(decision.kind.atom_count or 1)}
        self._derived = needed(model.derived, (atom for rule in self._rules for atom in support(rule)))
        beneath = sources(self._derived)
        supports = [{each for atom in support(rule) for each in beneath.get(atom, (atom,))} for rule in self._rules]
        self._decisions_of = [sorted({owner[atom] for atom in atoms}) for atoms in supports]
        self._derived_of = defaultdict(list)
        for quantity in self._derived:
            for number in {owner[atom] for atom in beneath[quantity.atom]}:
                self._derived_of[number].append(quantity)
        self._rules_of: dict[int, list[int]] = defaultdict(list)
        for rule, decisions in enumerate(self._decisions_of):
            for number in decisions:
                self._rules_of[number].append(rule)
        constrained = {atom for atoms in supports for atom in atoms}
        self._lengths = [length for length in model.lengths if length.atom in constrained]
        self._measures = [measure for measure in model.measures if measure.atom in constrained]

    def repair(self, measured: Sequence[Sequence[int]], seed: int) -> list[Any] | None:
        """Values that satisfy every constraint, or None if a short search finds none."""
        source = random.Random(seed)  # ties fall at random, or they would favour the order of the user's data
        kinds = [decision.kind for decision in self._model.decisions]
        state = [kind.nearest(atoms, source) for kind, atoms in zip(kinds, measured, strict=True)]
        if not self._search(state, source):
            return None
        return [kind.read(encoding) for kind, encoding in zip(kinds, state, strict=True)]

    def _search(self, state: list[Atoms], source: random.Random) -> bool:
        """Min-conflicts with a tabu list: change one decision of a broken constraint, never to an earlier state."""
        atoms = {atom: value for pair in enumerate(state) for atom, value in self._atoms(*pair).items()}
        work_out(self._derived, atoms)
        violations = [_violation(rule, atoms) for rule in self._rules]
        visited = {tuple(state)}
        for _ in range(MOST_STEPS):
            if not (broken := [rule for rule, violation in enumerate(violations) if violation]):
                break
            chosen = source.sample(broken, min(len(broken), RULES_A_STEP))
            moves = [
                (number, encoding)
                for number in sorted({number for rule in chosen for number in self._decisions_of[rule]})
                for encoding in self._model.decisions[number].kind.neighbours(state[number])
            ]
            trials = []
            for number, encoding in source.sample(moves, min(len(moves), MOST_MOVES_A_STEP)):
                if (*state[:number], encoding, *state[number + 1 :]) not in visited:
                    self._move(atoms, number, state[number], encoding)
                    after = {rule: _violation(self._rules[rule], atoms) for rule in self._rules_of[number]}
                    self._move(atoms, number, encoding, state[number])
                    trials.append(
                        (
                            sum(violation - violations[rule] for rule, violation in after.items()),
                            number,
                            encoding,
                            after,
                        )
                    )
            if trials:
                _, number, encoding, after = min(trials, key=lambda trial: trial[0])
                self._move(atoms, number, state[number], encoding)
                state[number] = encoding
                visited.add(tuple(state))
                for rule, violation in after.items():
                    violations[rule] = violation
        return not any(violations)

    def _move(self, atoms: dict[int, Number], number: int, old: Atoms, new: Atoms) -> None:
        atoms.update(dict.fromkeys(self._atoms(number, old), 0) | self._atoms(number, new))
        work_out(self._derived_of[number], atoms)

    def _atoms(self, number: int, encoding: Atoms) -> dict[int, Number]:
        decision = self._model.decisions[number]
        value = decision.kind.read(encoding)
        atoms = decision.kind.atom_values(value, decision.first_atom)
        for length in self._lengths:
            if length.decision == number:
                atoms[length.atom] = length.along(self._model.route_of(length).legs(value))
        if (route := decision.route) and (measures := [each for each in self._measures if each.decision == number]):
            survey = Survey(route, value)
            atoms |= {measure.atom: survey.measure(measure) for measure in measures}
        if route and number in self._faults:
            atoms[self._faults[number]] = len(route.faults(value))
        return atoms


def _violation(formula: Formula, atoms: Mapping[int, Number]) -> Number:
    """How far a formula is from holding; 0 exactly where it holds."""
    if isinstance(formula, Logic) and formula.op in ("and", "or"):
        violations = [_violation(part, atoms) for part in formula.parts]
        return sum(violations) if formula.op == "and" else min(violations)
    if holds(formula, lambda poly: poly.evaluate(atoms)):
        return 0
    excess = formula.poly.evaluate(atoms) if isinstance(formula, Compare) else 0
    return max(excess, -excess) or 1
