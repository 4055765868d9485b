"""A clock: one register that keeps a running sum along a route, such as the time or a trip's length.

Its program is a list of operations on whole numbers from 0 to below 2^width. What they find out is put in flags.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from qdsl.compiler.ir.flags import FlagStep
from qdsl.model.formula import Valuation
from qdsl.model.polynomial import Poly, total

Axis = tuple[Poly, ...]  # cases, of which exactly one is 1 on every reachable state


@dataclass(frozen=True, eq=False)
class Table:
    """A number that depends on a few things, such as the stops at two neighbouring steps."""

    axes: tuple[Axis, ...]
    entries: np.ndarray  # of Python's integers, with a dimension for each axis

    @cached_property
    def indices(self) -> list[Poly]:
        return [total(case * number for number, case in enumerate(axis)) for axis in self.axes]


@dataclass(frozen=True, eq=False)
class Add:
    """Modulo 2^width, so an entry may be negative."""

    table: Table


@dataclass(frozen=True, eq=False)
class Raise:
    """Take the table's entry where `restart` is 1, and also, if it `waits`, where the entry is greater."""

    table: Table
    restart: Poly
    waits: bool


@dataclass(frozen=True, eq=False)
class Check:
    """The flag is 1 where the sum is over the table's entry."""

    table: Table
    flag: int


@dataclass(frozen=True, eq=False)
class Read:
    """Copy the sum to these flags, lowest digit first, where `when` is 1. On any state they get one copy at most."""

    when: Poly
    digits: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Peak:
    """The same, but of several sums the greatest stays."""

    when: Poly
    digits: tuple[int, ...]


Operation = Add | Raise | Check | Read | Peak


@dataclass(frozen=True, eq=False)
class Clock:
    """The register starts at 0. Its polynomials may use the flags of a plan's returns and dividers."""

    width: int
    operations: tuple[Operation, ...]

    @cached_property
    def flags(self) -> tuple[int, ...]:
        checks = [each.flag for each in self.operations if isinstance(each, Check)]
        digits = [digit for each in self.operations if isinstance(each, Read | Peak) for digit in each.digits]
        return tuple(dict.fromkeys([*checks, *digits]))

    def with_polys(self, change: Callable[[Poly], Poly]) -> "Clock":
        def changed(operation: Operation) -> Operation:
            if isinstance(operation, Read | Peak):
                return replace(operation, when=change(operation.when))
            if isinstance(operation, Raise):
                operation = replace(operation, restart=change(operation.restart))
            axes = tuple(tuple(map(change, axis)) for axis in operation.table.axes)
            return replace(operation, table=Table(axes, operation.table.entries))

        return Clock(self.width, tuple(map(changed, self.operations)))

    def evaluate(self, value_of: Valuation) -> list[Any]:
        dtype: Any = np.int32 if self.width < 30 else np.int64 if self.width < 62 else object

        def whole(values: Any) -> np.ndarray:
            return np.asarray(values, dtype=dtype)

        def look_up(table: Table) -> np.ndarray:
            at = tuple(np.asarray(value_of(index)).astype(np.intp) for index in table.indices)
            return whole(whole(table.entries % 2**self.width)[at])

        now = whole(0)
        flags: dict[int, Any] = {}
        kept: dict[tuple[int, ...], np.ndarray] = {}
        for operation in self.operations:
            if isinstance(operation, Add):
                now = whole(now + look_up(operation.table) & 2**self.width - 1)
            elif isinstance(operation, Raise):
                entry = look_up(operation.table)
                now = np.where((value_of(operation.restart) > 0) | (operation.waits and now < entry), entry, now)
            elif isinstance(operation, Check):
                flags[operation.flag] = now > look_up(operation.table)
            else:
                before = kept.get(operation.digits, whole(0))
                kept[operation.digits] = np.where((value_of(operation.when) > 0) & (now > before), now, before)
        for digits, number in kept.items():
            flags |= {digit: number >> place & 1 > 0 for place, digit in enumerate(digits)}
        return [flags[flag] for flag in self.flags]

    @cached_property
    def steps(self) -> Sequence[FlagStep]:
        """One for each operation. They carry the sum, and the greatest that each set of digits has been given."""
        last = {each.digits: each for each in self.operations if isinstance(each, Read | Peak)}
        steps = []
        for each in self.operations:
            if isinstance(each, Read | Peak):
                polys, flags = [each.when], each.digits if last[each.digits] is each else ()
            else:
                polys = [*each.table.indices, *([each.restart] if isinstance(each, Raise) else [])]
                flags = (each.flag,) if isinstance(each, Check) else ()
            atoms = frozenset(atom for poly in polys for atom in poly.atoms)
            steps.append(FlagStep(atoms, flags, partial(self._step, each, len(flags))))
        return steps

    def _step(self, operation: Operation, flags: int, carried: Any, value_of: Valuation) -> tuple[Any, list[Any]]:
        now, kept = carried or (0, ())
        if isinstance(operation, Read | Peak):
            peaks = dict(kept)
            peak = max(peaks.pop(operation.digits, 0), now if value_of(operation.when) > 0 else 0)
            return (now, (*peaks.items(), *[(operation.digits, peak)] * (not flags))), [
                peak >> place & 1 for place in range(flags)
            ]
        table = operation.table
        # A partial assignment that is about to break another rule may name no case.
        at = tuple(int(value_of(index)) % size for index, size in zip(table.indices, table.entries.shape, strict=True))
        entry = int(table.entries[at]) % 2**self.width
        if isinstance(operation, Check):
            return (now, kept), [now > entry]
        if isinstance(operation, Add):
            return ((now + entry) % 2**self.width, kept), []
        return (entry if value_of(operation.restart) > 0 or (operation.waits and now < entry) else now, kept), []
