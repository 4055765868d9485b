"""Rules on the difference of two ranks. They are judged by their meaning, so any way to write one will do."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

from qdsl.compiler.reformulate.parts import Part
from qdsl.model.formula import Compare, Formula, Logic, holds, map_polys, relations
from qdsl.model.polynomial import Poly

MOST_BITS = 2
_FIRST, _SECOND = -1, -2


@dataclass(frozen=True, eq=False)
class Shape:
    """A formula over the two ranks and the bits from 0 up. Its gap is the second rank less the first."""

    formula: Formula
    bits: int
    _kept: dict[Hashable, bool] = field(default_factory=dict)

    @cached_property
    def is_on_gap(self) -> bool:
        for relation in relations(self.formula):
            for monomial, value in relation.poly.items():
                if monomial and monomial[0] < 0:
                    mirror = (_FIRST + _SECOND - monomial[0], *monomial[1:])
                    if min(monomial[1:], default=0) < 0 or relation.poly.get(mirror) != -value:
                        return False
        return True

    @cached_property
    def directions(self) -> list[int]:
        """For each bit: 1 if setting it makes the gap positive, -1 if negative, and else 0."""

        def signs(bit: int) -> set[int]:
            cases = product(self._telling_gaps, (bits for bits in self._settings() if bits[bit]))
            return {(gap > 0) - (gap < 0) for gap, bits in cases if self._holds(gap, bits)}

        return [each.pop() if len(each) == 1 else 0 for each in map(signs, range(self.bits))]

    def is_kept(self, roles: tuple[int, ...], widest: int, closed: tuple[int, ...]) -> bool:
        """Whether it holds at every gap up to `widest` but 0 and the `closed` ones.

        A bit whose role is 1 or -1 is set at just that gap, and any other bit may be either.
        """
        if (key := (roles, widest, closed)) not in self._kept:
            gaps = {*self._telling_gaps, *(sign * gap for sign in (1, -1) for gap in (1, 2, widest))} - {0, *closed}
            self._kept[key] = all(
                self._holds(gap, bits)
                for gap in gaps
                if abs(gap) <= widest
                for bits in product(*((int(gap == role),) if role else (0, 1) for role in roles))
            )
        return self._kept[key]

    @cached_property
    def _telling_gaps(self) -> set[int]:
        """Those about 0 and each relation's root. Between them, the formula's truth does not change."""
        roots = {0}
        for relation, bits in product(relations(self.formula), self._settings()):
            at_zero, at_one = (relation.poly.evaluate({_SECOND: gap, **dict(enumerate(bits))}) for gap in (0, 1))
            if at_zero != at_one:
                roots.add(at_zero // (at_zero - at_one))
        return {root + step for root in roots for step in (-1, 0, 1)}

    def _settings(self) -> Iterator[tuple[int, ...]]:
        return product((0, 1), repeat=self.bits)

    def _holds(self, gap: int, bits: tuple[int, ...]) -> bool:
        values = {_SECOND: gap, **dict(enumerate(bits))}
        return bool(holds(self.formula, lambda poly: poly.evaluate(values)))


class GapRule(NamedTuple):
    first: int
    second: int
    bits: list[int]
    shape: Shape


def gap_rules(parts: list[Part], ranges: Mapping[int, tuple[int, int]]) -> dict[Part, GapRule]:
    """Thousands of rows have a few shapes, and each shape is studied once."""
    shapes: dict[Hashable, Shape] = {}
    rules = {}
    for part in parts:
        if not 2 <= len(part.atoms) <= 2 + MOST_BITS:
            continue
        second, first, *bits = sorted(part.atoms)
        if first < 0 and min(bits, default=0) >= 0 and first in ranges and second in ranges:
            names = {first: _FIRST, second: _SECOND} | {bit: number for number, bit in enumerate(bits)}
            formula = _renamed(part.formula, names)
            if (shape := shapes.get(key := _signature(formula))) is None:
                shape = shapes[key] = Shape(formula, len(bits))
            if shape.is_on_gap:
                rules[part] = GapRule(first, second, bits, shape)
    return rules


def _renamed(formula: Formula, names: Mapping[int, int]) -> Formula:
    """The names keep the atoms' order, so monomials stay sorted."""
    return map_polys(formula, lambda poly: Poly({tuple(map(names.__getitem__, key)): poly[key] for key in poly}))


def _signature(formula: Formula) -> Hashable:
    if isinstance(formula, Logic):
        return formula.op, *map(_signature, formula.parts)
    return (formula.op, frozenset(formula.poly.items())) if isinstance(formula, Compare) else formula
