"""Continuous columns that whole numbers determine, removed without changing the optimum.

A constant, or a column that an equation defines, is substituted. The others may stand in a row alone, or
as the difference of two. Such a system is totally unimodular, so for any choice of the whole columns it
has an optimum on the grid of its right sides, and each column becomes a whole number of steps. The same argument
bounds whole columns that stand only in differences, such as the ranks of a tour.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import cast

from qdsl.formats.implied_bounds import Range, least, tightened
from qdsl.formats.rows import TOLERANCE, Column, Row
from qdsl.formats.tolerance import simplest, simplified, widened
from qdsl.model.numbers import Number, common_unit
from qdsl.model.polynomial import Poly, constant, variable, without_zeros

Bounds = dict[int, list[Number | None]]
End = tuple[int, bool]  # a column, and whether its upper end is meant


class Removal:
    """Of the `loose` columns. It rewrites the rows in place."""

    def __init__(
        self, columns: list[Column], loose: list[Column], rows: list[Row], objective: Poly, maximize: bool
    ) -> None:
        self.columns = {column.atom: column for column in columns}
        self.objective = without_zeros(objective)
        self._changes: list[tuple[int, Poly]] = []
        self._costed = set(self.objective.atoms)
        self._rows, self._sign = rows, -1 if maximize else 1
        self._loose = {column.atom for column in loose}
        self._uses: dict[int, set[int]] = defaultdict(set)
        for number, row in enumerate(rows):
            row.poly = without_zeros(row.poly)
            for atom in row.poly.atoms & self._loose:
                self._uses[atom].add(number)

    @property
    def meanings(self) -> dict[int, Poly]:
        """Each changed column, in terms of those that are left."""
        meanings: dict[int, Poly] = {}
        for atom, image in reversed(self._changes):
            meanings[atom] = image.substitute(meanings.get)
        return meanings

    def run(self) -> list[Column]:
        """The columns that could not be removed."""
        for atom in sorted(self._loose, reverse=True):
            low, high = self.columns[atom].bounds
            if low is not None and low == high:
                self._eliminate(atom, constant(low))
        for row in self._rows:
            if row.switch is None and row.low is not None and row.low == row.high:
                self._solve(row, row.low)
        if not self._loose:
            return []
        ranges = self._ranges()
        refused: set[int] = set()
        for first in sorted(self._loose, reverse=True):
            if first not in self._loose:
                continue
            group = self._linked(first)
            if not self._put_on_grid(group, ranges):
                refused |= group
            self._loose -= group
        return [column for atom, column in self.columns.items() if atom in refused]

    def bound_differences(self, ranges: dict[int, Range]) -> None:
        """For whole columns: give finite bounds to each group that differences link, and to any in no row."""
        while self._loose:
            group = self._linked(first := max(self._loose))
            if len(group) > 1 or not self._uses[first]:
                self._put_on_grid(group, ranges)
            self._loose -= group

    def _solve(self, row: Row, side: Number) -> None:
        """Let an equation define one column, whose bounds become the row's sides."""
        in_products = {atom for key in row.poly if key[1:] for atom in key}
        if not (candidates := (row.poly.atoms & self._loose) - in_products):
            return
        atom = min(candidates, key=lambda each: (len(self._uses[each]), each))
        slope, bounds = row.poly[atom,], self.columns[atom].bounds
        rest = row.poly - variable(atom) * slope
        self._eliminate(atom, (side - rest) * (1 / Fraction(slope)))
        ends = [None if end is None else side - slope * end for end in bounds]
        row.poly = rest
        row.low, row.high = ends if slope < 0 else ends[::-1]

    def _eliminate(self, atom: int, image: Poly) -> None:
        self._loose.remove(atom)
        del self.columns[atom]
        self._substitute(atom, image)

    def _substitute(self, atom: int, image: Poly) -> None:
        change = {atom: image}.get
        for number in self._uses[atom]:
            self._rows[number].poly = self._rows[number].poly.substitute(change)
        for other in image.atoms & self._loose:
            self._uses[other] |= self._uses[atom]
        if atom in self._costed:
            self.objective = self.objective.substitute(change)
            self._costed |= image.atoms
        self._changes.append((atom, image))

    def _ranges(self) -> dict[int, Range]:
        declared = {atom: c.range if c.is_whole else cast(Range, c.bounds) for atom, c in self.columns.items()}
        sides = [side for row in self._rows if row.switch is None for side in widened(row).sides]
        return tightened(declared, sides, declared.keys() - self._loose)

    def _linked(self, first: int) -> set[int]:
        group, waiting = {first}, [first]
        while waiting:
            atom = waiting.pop()
            for number in self._uses[atom]:
                if atom in (found := self._rows[number].poly.atoms & self._loose):
                    waiting.extend(found - group)
                    group |= found
        return group

    def _put_on_grid(self, group: set[int], ranges: dict[int, Range]) -> bool:
        rows = self._difference_rows(group)
        if rows is None or any(key[1:] and group.intersection(key) for key in self.objective):
            return False
        is_whole = all(self.columns[atom].is_whole for atom in group)
        ends = {atom: ranges[atom] if is_whole else self.columns[atom].bounds for atom in group}
        bounds = {atom: [None if end is None else simplest(end) for end in ends[atom]] for atom in group}
        floors, ceilings = _limits(rows, bounds)
        step = common_unit(value for poly in floors + ceilings for value in poly.values())
        step = Fraction(1 if is_whole or step.denominator == 1 else step)
        costs = {atom: self._sign * self.objective.get((atom,), 0) for atom in group}
        capped = _capped(rows, bounds)
        if step < TOLERANCE or any(cost and (atom, cost < 0) not in capped for atom, cost in costs.items()):
            return False
        limits = floors + ceilings
        if len(group) == 1 and all(row.switch is None for row in rows):  # it rests on the side that it is pushed to
            limits = (ceilings if min(costs.values()) < 0 else floors) or limits
        reach = _reach(limits, ranges)
        if reach is None:
            return False
        low, high = (math.floor(reach[0]), math.ceil(reach[1])) if is_whole else reach
        if len(group) > 1:  # a vertex is a sum along a path of differences
            high = len(group) * max(high, -low)
            low = -high
        for atom, (own_low, own_high) in bounds.items():
            column = self.columns[atom]
            column.kind = "integer"
            column.low = (low if own_low is None else max(low, own_low)) / step
            column.high = (high if own_high is None else min(high, own_high)) / step
            if step != 1:
                column.name = f"{column.name} in steps of {step}"
                self._substitute(atom, variable(atom) * step)
        return True

    def _difference_rows(self, group: set[int]) -> list[Row] | None:
        """The group's rows, scaled to give its columns slopes of 1 and -1, if each holds one or a difference."""
        rows = []
        for number in {number for atom in group for number in self._uses[atom]}:
            row = self._rows[number]
            slopes = {key: value for key, value in row.poly.items() if group.intersection(key)}
            if not slopes or row.ends == (None, None):
                continue
            first, *others = slopes.values()
            if row.both_ways or any(key[1:] for key in slopes) or others not in ([], [-first]):
                return None
            self._rows[number] = simplified(row, max(first, -first))
            rows.append(self._rows[number])
        return rows


def _limits(rows: list[Row], bounds: Bounds) -> tuple[list[Poly], list[Poly]]:
    """The sums that a column, or a difference of two, is at least and at most."""
    floors = [constant(low) for low, _ in bounds.values() if low is not None]
    ceilings = [constant(high) for _, high in bounds.values() if high is not None]
    for side in (side for row in rows for side in row.sides):
        rest = Poly({key: value for key, value in side.items() if bounds.keys().isdisjoint(key)})
        for atom in side.atoms & bounds.keys():
            (ceilings if side[atom,] > 0 else floors).append(rest * -side[atom,])
    return floors, ceilings


def _capped(rows: list[Row], bounds: Bounds) -> set[End]:
    """The ends at which columns are bounded, whatever the whole columns are."""
    waiting = [(atom, bool(place)) for atom, ends in bounds.items() for place in (0, 1) if ends[place] is not None]
    followers: dict[End, list[End]] = defaultdict(list)
    for side in (side for row in rows if row.switch is None for side in row.sides):
        ends = [(atom, side[atom,] > 0) for atom in side.atoms & bounds.keys()]
        if len(ends) == 1:
            waiting += ends
            continue
        for end, (other, is_upper) in (ends, ends[::-1]):
            followers[other, not is_upper].append(end)
    capped = set()
    while waiting:
        capped.add(end := waiting.pop())
        waiting += followers.pop(end, [])
    return capped


def _reach(polys: list[Poly], ranges: dict[int, Range]) -> tuple[Number, Number] | None:
    """Bounds on the values of all these sums, if they have any."""
    ends: list[Number] = []
    for poly in polys:
        for sign in (1, -1):
            terms = [least(key, sign * value, ranges) for key, value in poly.items()]
            if None in terms:
                return None
            ends.append(sign * sum(term or 0 for term in terms))
    return min(ends, default=0), max(ends, default=0)
