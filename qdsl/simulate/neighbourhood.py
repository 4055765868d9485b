"""What a warm start can do around its centre: as one whole state, or as small parts with the rest held still."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations
from math import prod
from typing import Any

import numpy as np

from qdsl.compiler.ir.columns import all_hold, evaluate
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.ir.states.warm import WarmState
from qdsl.compiler.ir.warm_start import ones_of, warm_states
from qdsl.model.formula import Formula, support
from qdsl.model.numbers import plain
from qdsl.model.polynomial import Poly
from qdsl.options.stages import MOST_ESTIMATE_STATES
from qdsl.simulate.engines import Engine
from qdsl.simulate.simulator import Simulator
from qdsl.simulate.warm import WarmEngine

# How these values were found was not recorded.
PART_STATES = 2**10
FEWEST_REGISTERS = 4  # in a part, even over `PART_STATES`: one register alone can seldom move and keep the rules
MOST_PARTS = 24  # that are simulated; each then stands for several


@dataclass(frozen=True, eq=False)
class Part:
    engine: Engine
    phases: np.ndarray  # a row for each generator, and a column for each level
    changes: (
        np.ndarray
    )  # of the cost from the centre's, infinite where infeasible; at an infeasible centre, of its violation
    moves: float  # how many of its registers differ from the centre at first, on average
    copies: int = 1


def whole(simulator: Simulator) -> Part:
    spectrum, states = simulator.spectrum, warm_states(simulator.ansatz.plan)
    centre = spectrum.level[_centre_state(states)]
    changes = _changes(spectrum.ranking, spectrum.feasible, spectrum.phases, centre)
    return Part(simulator.engine, spectrum.phases, changes, sum(state.tilt for state in states))


def parts(plan: Plan) -> list[Part]:
    """Strongly coupled registers share a part. No part holds more than `MOST_ESTIMATE_STATES`."""
    groups, rules = list(_groups(plan)), [(formula, set(support(formula))) for formula in plan.judged_constraints()]
    objective = plan.express(plan.model.objective * plan.model.sign) if plan.shrunk is None else plan.shrunk
    preferences = plan.judged_preferences() if plan.shrunk is None else []
    ones = ones_of(plan, [state.favoured or 0 for state in warm_states(plan)])
    is_feasible = _Tables(plan, [], ones).all_hold(formula for formula, _ in rules).all()
    found = []
    for alike in np.array_split(np.arange(len(groups)), min(len(groups), MOST_PARTS)):
        states = groups[alike[0]]
        registers = [state.register for state in states]
        tables, qubits = _Tables(plan, registers, ones), {qubit for each in registers for qubit in each.qubits}
        qubits |= {oracle.flag for oracle in plan.oracles}
        feasible = is_feasible & tables.all_hold(formula for formula, atoms in rules if not qubits.isdisjoint(atoms))
        charges = (float(weight) * ~tables.all_hold([formula]) for formula, weight in preferences)
        phases = np.array([tables.of(generator) for generator in plan.phases])
        changes = _changes(sum(charges, tables.of(objective)), feasible, phases, _centre_state(states))
        engine = WarmEngine(states, np.arange(tables.size), phases)
        found.append(Part(engine, phases, changes, sum(state.tilt for state in states), len(alike)))
    return found


def _centre_state(states: Sequence[WarmState]) -> int:
    number = 0
    for state in states:
        number = number * state.register.size + (state.favoured or 0)
    return number


def _changes(costs: np.ndarray, feasible: np.ndarray, phases: np.ndarray, centre: int) -> np.ndarray:
    return np.where(feasible, costs - costs[centre], np.inf) if feasible[centre] else phases[-1] - phases[-1, centre]


def _groups(plan: Plan) -> Iterator[list[WarmState]]:
    left = dict(enumerate(warm_states(plan)))
    owner = {qubit: number for number, register in enumerate(plan.registers) for qubit in register.qubits}
    couplings: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for generator in plan.generators:
        largest = max((abs(float(value)) for term, value in generator.items() if term[1:]), default=0) or 1
        for term, value in generator.items():
            for a, b in permutations({owner[qubit] for qubit in term if qubit in owner}, 2):
                couplings[a][b] += abs(float(value)) / largest
    while left:
        group, pull = list[WarmState](), defaultdict[int, float](float)
        while left:
            number = max((each for each in pull if each in left), key=pull.__getitem__, default=next(iter(left)))
            room = PART_STATES if len(group) >= FEWEST_REGISTERS else MOST_ESTIMATE_STATES // 4
            if group and prod(state.register.size for state in (*group, left[number])) > room:
                break
            group.append(left.pop(number))
            for other, strength in couplings[number].items():
                pull[other] += strength
        yield group


class _Tables:
    """Values over the states of some registers, the first varying slowest, with all others at the centre."""

    def __init__(self, plan: Plan, registers: Sequence[Register], ones: set[int]) -> None:
        self.size = inner = prod(register.size for register in registers)
        self._columns: dict[int, np.ndarray] = {}
        for register in registers:
            inner //= register.size
            states = np.arange(self.size) // inner % register.size
            self._columns.update(zip(register.qubits, register.columns()[:, states], strict=True))
        self._possible = ones | self._columns.keys()
        for oracle in plan.oracles:
            self._columns[oracle.flag] = self.all_hold([oracle.formula])
            self._possible.add(oracle.flag)

    def of(self, poly: Poly) -> np.ndarray:
        conditioned: dict[tuple[int, ...], Any] = defaultdict(int)
        for term, value in poly.items():
            if self._possible.issuperset(term):
                conditioned[tuple(atom for atom in term if atom in self._columns)] += value
        terms = ((term, plain(value)) for term, value in conditioned.items())
        return evaluate(terms, self._columns.__getitem__, self.size)

    def all_hold(self, formulas: Iterable[Formula]) -> np.ndarray:
        return all_hold(formulas, self.of, self.size)
