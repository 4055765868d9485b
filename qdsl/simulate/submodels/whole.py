"""What sub-models must know of the whole plan. It all comes from samples of the initial state."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qdsl.compiler.ir.batches import BatchPoly, Rows
from qdsl.compiler.ir.draws import Draws, extent, means
from qdsl.compiler.ir.normal import normalise
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.scales import moves, scale_of
from qdsl.model.formula import Formula, conjuncts, support
from qdsl.model.polynomial import Poly
from qdsl.simulate.losses import standard_deviation
from qdsl.simulate.submodels.backgrounds import nearly_feasible
from qdsl.simulate.submodels.pieces import Sites


@dataclass(frozen=True, eq=False)
class Part:
    """The objective, the pinned penalties or the violation."""

    poly: BatchPoly
    touches: np.ndarray  # for each register
    extent: int  # of those registers
    mean: float
    deviation: float
    scale: float  # as in `cost_scales`, but over the registers that it touches
    coupling_scale: float  # the same, without the part that is linear about the qubits' means


class Formulas:
    """Formulas, found by their atoms."""

    def __init__(self, formulas: Iterable[Formula]) -> None:
        self.all = list(formulas)
        self._numbers = defaultdict(list)
        for number, formula in enumerate(self.all):
            for atom in support(formula):
                self._numbers[atom].append(number)

    def touching(self, atoms: Iterable[int]) -> list[int]:
        return sorted({number for atom in atoms for number in self._numbers.get(atom, ())})


class Whole:
    def __init__(self, plan: Plan, random: np.random.Generator) -> None:
        self.plan, self.random = plan, random
        self.rows = rows = Rows(plan)
        self.draws = Draws(plan, random)
        self.centre = np.concatenate([*map(means, plan.registers), np.ones(rows.ones + 1 - plan.width)])
        self.objective, self.pinned, self.violation = map(
            self._part, (plan.objective, plan.pinned_penalties, plan.violation)
        )
        self.oracles = Formulas(oracle.formula for oracle in plan.oracles)

    @cached_property
    def rules(self) -> Formulas:
        """The constraints that a reachable state may break."""
        plan = self.plan
        written = plan.judged_constraints() if plan.violation or plan.pinned_penalties else ()
        parts = (part for formula in written for part in conjuncts(plan.subspace.simplify(normalise(formula))))
        return Formulas(part for part in parts if not isinstance(part, bool))

    @cached_property
    def penalty(self) -> BatchPoly:
        if self.plan.violation and self.plan.pinned_penalties:
            return BatchPoly(self.plan.violation + self.plan.pinned_penalties, self.rows)
        return self.violation.poly if self.plan.violation else self.pinned.poly

    @cached_property
    def backgrounds(self) -> np.ndarray:
        return nearly_feasible(self.penalty, self.rows, self.draws, self.random)

    @cached_property
    def sites(self) -> Sites:
        return Sites(self.plan, self.rows, [self.objective.poly, self.penalty])

    def _part(self, exact: Poly) -> Part:
        poly, extents = BatchPoly(exact, self.rows), np.array([extent(register) for register in self.plan.registers])
        touches = np.full(len(extents), poly.has_flags)
        touches[self.draws.owner[poly.factors[poly.factors < self.plan.width]]] = True
        if not touches.any():
            return Part(poly, touches, 0, poly.offset, 0.0, 0.0, 0.0)
        fields, samples = poly.slopes(self.centre[:, None])[:, 0], []
        for before, after in moves(self.plan, self.rows, [poly]):
            start = poly.values(before)
            change = poly.values(after) - start
            samples.append([start, change, change - fields @ (after - before)])
        values, *changes = np.hstack(samples)
        own = int(extents[touches].sum())
        scale, coupling_scale = (scale_of(each) * (extents.sum() / own) ** 0.5 for each in changes)
        deviation = standard_deviation(values, np.full(len(values), 1 / len(values)))
        return Part(poly, touches, own, float((values / len(values)).sum()), deviation, scale, coupling_scale)
