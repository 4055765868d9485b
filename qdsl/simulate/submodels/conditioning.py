"""A plan with most qubits frozen, as tables over the states of the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qdsl.compiler.ir.draws import extent, means
from qdsl.compiler.ir.flags import FlagSource
from qdsl.compiler.ir.registers.at_most_one import AtMostOne
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.registers.k_hot import KHot
from qdsl.compiler.ir.scales import scale_of
from qdsl.compiler.ir.states.uniform import uniform
from qdsl.model.formula import Valuation, holds, relations, support
from qdsl.model.polynomial import Poly, linear
from qdsl.simulate.submodels.backgrounds import make_room, most_typical
from qdsl.simulate.submodels.pieces import Piece, freed_qubits, shrunk
from qdsl.simulate.submodels.whole import Part, Whole
from qdsl.simulate.tables import StateSpace

FEWEST_TERMS_OF_A_LOAD = 8
FLAT = 1e-9  # of the whole plan's scale: rounding


class Conditioned:
    """The free qubits keep their numbers. Every table is flat, with an entry for each of their states."""

    def __init__(self, whole: Whole, piece: Piece) -> None:
        plan, rows = whole.plan, whole.rows
        self._whole, self._numbers = whole, list(piece)
        self._state, self._centre = most_typical(whole.backgrounds, _loads(whole, piece)), whole.centre.copy()
        self.registers = tuple(
            shrunk(plan.registers[number], places, self._state, self._centre, whole.random)
            for number, places in piece.items()
        )
        self.mixers = tuple(plan.mixers[number] for number in piece)
        self._is_free = np.zeros(rows.ones + 1, dtype=bool)
        for register in self.registers:
            self._is_free[list(register.qubits)] = True
            self._centre[list(register.qubits)] = means(register)
        if len(whole.penalty):
            make_room(self._state, self._blurred(), self._may_flip(), whole.penalty)
        self._state = rows.batch(self._state[: rows.width, None])[:, 0]
        live: list[FlagSource] = [*plan.returns, *plan.dividers, *plan.clocks]
        self._free(live)
        numbers: list[int] = []
        while (reached := whole.oracles.touching(self._free_atoms())) != numbers:  # an oracle may read another's flag
            numbers = reached
            self._free([plan.oracles[number] for number in numbers])
        live += [plan.oracles[number] for number in numbers]
        self.space = StateSpace(self.registers, [_Frozen(source, self) for source in live])

    def frozen(self, poly: Poly) -> Poly:
        """Exactly, over the free atoms alone."""
        of, terms = self._whole.rows.of, Poly()
        for monomial, coefficient in poly.items():
            if all(self._is_free[of[atom]] or self._state[of[atom]] for atom in monomial):
                kept = tuple(atom for atom in monomial if self._is_free[of[atom]])
                terms[kept] = terms.get(kept, 0) + coefficient
        return terms

    def table(self, poly: Poly) -> np.ndarray:
        return self.space.flat(self.space.floats(poly))

    def verdicts(self) -> tuple[np.ndarray, int]:
        """Where the rules hold that the free qubits can both keep and break, and how many those are."""
        rules, feasible, live = self._whole.rules, self.table(Poly()) == 0, 0
        for number in rules.touching(self._free_atoms()):
            verdict = np.asarray(holds(rules.all[number], lambda poly: self.space.exact(self.frozen(poly))), bool)
            if verdict.any() and not verdict.all():
                feasible, live = feasible & self.space.flat(verdict), live + 1
        return feasible, live

    def share(self, part: Part) -> float:
        """How much of what the part touches is free."""
        return float(self._extents(part).sum()) / (part.extent or 1)

    def penalty(self, part: Part) -> np.ndarray:
        """From 0 up. A qubit has lost some of its rules, so the others count for more."""
        table = self.table(part.poly.restricted(self._is_free, self._state))
        table = table - table.min()
        # An oracle's jump is as high as in the whole plan already. It is only met more often.
        return table if part.poly.has_flags else table * self._lacking(table, part, part.scale)

    def objective(self) -> np.ndarray:
        """A move changes it as much as in the whole plan, through the fields and through the couplings alike.

        Frozen at 0 or 1, the other qubits would turn couplings into fields, which want other angles. So they stand at
        their means, and the couplings that are left grow to make up for them.
        """
        part = self._whole.objective
        if part.poly.has_flags:
            table = self.table(part.poly.restricted(self._is_free, self._state))
            mean = table.mean()
        else:
            table = self.table(part.poly.restricted(self._is_free, self._centre))
            slopes = part.poly.slopes(self._centre[:, None])[:, 0]
            fields = self.table(linear((qubit, slopes[qubit]) for each in self.registers for qubit in each.qubits))
            table = fields + (table - fields) * self._lacking(table - fields, part, part.coupling_scale)
            mean = part.poly.values(self._blurred()[:, None])[0]
        return np.asarray(mean + (table - table.mean()) * self._lacking(table, part, part.scale))

    def _lacking(self, table: np.ndarray, part: Part, wanted: float) -> float:
        """The factor that brings a table to the scale that is wanted."""
        extents = self._extents(part)
        if not extents.any() or wanted <= FLAT * part.scale:
            return 1.0
        tensor, scales = table.reshape([register.size for register in self.registers]), []
        for axis, pairs in enumerate(self._pairs):
            lines = np.moveaxis(tensor, axis, 0)
            changes = (lines - lines.mean(axis=0)) * 2**0.5 if pairs is None else lines[pairs[0]] - lines[pairs[1]]
            scales.append(scale_of(changes) / wanted)
        present = float(np.average(np.square(scales), weights=extents)) ** 0.5
        return 1 / present if present * wanted > FLAT * part.scale else 1.0

    @cached_property
    def _pairs(self) -> list[np.ndarray | None]:
        steps = (mixer.steps(state) for state, mixer in zip(uniform(self.registers), self.mixers, strict=True))
        return [None if each is None else np.hstack(each) for each in steps]

    def _extents(self, part: Part) -> np.ndarray:
        return np.asarray(part.touches[self._numbers] * [extent(register) for register in self.registers])

    def _blurred(self) -> np.ndarray:
        return np.where(self._is_free, self._centre, self._state)

    def _may_flip(self) -> np.ndarray:
        """The frozen qubits that can flip alone and leave every register valid and every flag as it is."""
        whole, may_flip = self._whole, np.zeros(len(self._state), dtype=bool)
        for register in whole.plan.registers:
            if isinstance(register, Bit | AtMostOne):
                qubits = list(register.qubits)
                may_flip[qubits] = isinstance(register, Bit) or self._state[qubits] > 0
        may_flip[[whole.rows.of[atom] for formula in whole.oracles.all for atom in support(formula)]] = False
        may_flip[[choice for returns in whole.plan.returns for choice in returns.choices]] = False
        return may_flip & ~self._is_free

    def _free(self, sources: Sequence[FlagSource]) -> None:
        self._is_free[[self._whole.rows.of[flag] for source in sources for flag in source.flags]] = True

    def _free_atoms(self) -> list[int]:
        return [self._whole.rows.atoms[row] for row in np.flatnonzero(self._is_free)]


@dataclass(frozen=True)
class _Frozen:
    """A source of flags that reads the frozen qubits as constants."""

    source: FlagSource
    model: Conditioned

    @property
    def flags(self) -> tuple[int, ...]:
        return self.source.flags

    def evaluate(self, value_of: Valuation) -> list[Any]:
        return self.source.evaluate(lambda poly: value_of(self.model.frozen(poly)))


def _loads(whole: Whole, piece: Piece) -> np.ndarray:
    """The sums over the frozen qubits that decide how much room the free ones have, as a row of weights each."""
    plan, rows = whole.plan, whole.rows
    free = [qubit for number, places in piece.items() for qubit in freed_qubits(plan.registers[number], places)]
    polys = [each.poly for number in whole.rules.touching(free) for each in relations(whole.rules.all[number])]
    polys += [linear((q, 1) for q in plan.registers[n].qubits) for n in piece if isinstance(plan.registers[n], KHot)]
    polys += [plan.objective] * bool(plan.gate.degree)
    polys = [poly for poly in polys if len(poly) >= FEWEST_TERMS_OF_A_LOAD]
    sums = np.zeros((len(polys), rows.ones + 1))
    for weights, poly in zip(sums, polys, strict=True):
        for monomial, coefficient in poly.items():
            if len(monomial) == 1:
                weights[rows.of[monomial[0]]] = coefficient
    sums[:, free] = 0
    return sums
