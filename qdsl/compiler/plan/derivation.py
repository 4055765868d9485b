"""Derived quantities as polynomials of bits, exactly, and with no qubits for their values.

One of few states is tabled. A wider one is a sum over cases, each under a flag that an oracle computes.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import reduce

import numpy as np

from qdsl._support import limits
from qdsl.compiler.ir.flags import Oracle
from qdsl.compiler.ir.normal import normalise
from qdsl.compiler.plan.choices import Choices
from qdsl.model.derived import Derived, Extremum, Lookup
from qdsl.model.formula import Compare, Formula, connect
from qdsl.model.numbers import Number, exact
from qdsl.model.polynomial import Monomial, Poly, constant, total, variable, without_zeros

# How this value was found was not recorded.
MOST_TABLED_STATES = 256


class Derivation:
    def __init__(self, choices: Choices, flags: Iterator[int]) -> None:
        self.oracles: list[Oracle] = []  # over bits, and the flags of those before them
        self._choices = choices
        self._flags = flags
        self._known: dict[Formula, Poly] = {}

    def image(self, quantity: Derived, arguments: Sequence[Poly]) -> Poly:
        """The arguments are the quantity's polynomials over bits."""
        return self._greatest(arguments) if isinstance(quantity, Extremum) else self._entry(quantity, arguments)

    def _greatest(self, arguments: Sequence[Poly]) -> Poly:
        first = arguments[0]
        leads = [argument - first for argument in arguments]  # what all have in common drops out
        if (tabled := self._tabled(leads, max)) is not None:
            return first + tabled
        limits.check("terms", 2 * len(arguments) * sum(map(len, arguments)), "comparing all of a `max` takes {} terms")
        cases = []
        for place, lead in enumerate(leads[1:], 1):  # the first of the greatest wins
            wins = [Compare(rival - lead, "<" if at < place else "<=") for at, rival in enumerate(leads) if at != place]
            cases.append(self._choices.times(self.flag(connect("and", wins)), lead))
        return total([first, *cases])

    def _entry(self, lookup: Lookup, indices: Sequence[Poly]) -> Poly:
        if not all(map(self._sole_group, indices)):
            tabled = self._tabled(indices, lookup.of, allowance=2 * len(lookup.table))
            if tabled is not None:
                return tabled
        indicators = [self._indicators(index, {key[at] for key in lookup.table}) for at, index in enumerate(indices)]
        return total(
            reduce(self._choices.times, (each[value] for each, value in zip(indicators, key, strict=True))) * entry
            for key, entry in lookup.table.items()
        )

    def _indicators(self, index: Poly, values: set[Number]) -> dict[Number, Poly]:
        """For each value, the polynomial that is 1 where the index takes it."""
        found: dict[Number, Poly] = defaultdict(Poly)
        if group := self._sole_group(index):
            for bit in group:
                found[index.evaluate({bit: 1})][(bit,)] = 1
            return found
        for value in sorted(values):
            tabled = self._tabled([index - value], lambda gaps: int(not gaps[0]))
            found[value] = self.flag(Compare(index - value, "==")) if tabled is None else tabled
        return found

    def _sole_group(self, *polys: Poly) -> tuple[int, ...] | None:
        groups = {self._choices.group_of.get(bit) for poly in polys for bit in poly.atoms}
        return groups.pop() if len(groups) == 1 else None

    def _tabled(
        self, polys: Sequence[Poly], function: Callable[[list[Number]], Number], allowance: int = 0
    ) -> Poly | None:
        """The function of the polynomials, by the Möbius transform of its table. None where that has too many rows."""

        def at(bits: Monomial) -> Number:
            state = dict.fromkeys(bits, 1)
            return exact(function([poly.evaluate(state) for poly in polys]))

        if group := self._sole_group(*polys):
            return without_zeros({(bit,): at((bit,)) for bit in group})
        used: dict[tuple[int, ...] | int, list[Monomial]] = defaultdict(list)
        for bit in sorted({bit for poly in polys for bit in poly.atoms}):
            used[self._choices.group_of.get(bit, bit)].append((bit,))
        # An axis's first state is the one that holds where its other bits are 0.
        axes = [bits if isinstance(key, tuple) and len(key) == len(bits) else [(), *bits] for key, bits in used.items()]
        if math.prod(map(len, axes)) > max(MOST_TABLED_STATES, allowance):
            return None
        table = np.array([at(sum(state, ())) for state in itertools.product(*axes)], dtype=object)
        table = table.reshape([len(axis) for axis in axes])
        for axis in range(len(axes)):
            lines = np.moveaxis(table, axis, 0)
            lines[1:] -= lines[:1]
        terms = (tuple(sorted(sum(state, ()))) for state in itertools.product(*([(), *axis[1:]] for axis in axes)))
        return without_zeros(dict(zip(terms, table.ravel().tolist(), strict=True)))

    def flag(self, written: Formula) -> Poly:
        if isinstance(formula := normalise(written), bool):
            return constant(int(formula))
        if formula not in self._known:
            self.oracles.append(Oracle(next(self._flags), formula))
            self._known[formula] = variable(self.oracles[-1].flag)
        return self._known[formula]
