"""Flags: bits that a layer computes from the qubits, uses in its phase, and uncomputes.

In a polynomial a flag is an atom from `FIRST_FLAG` up. It adds no state to simulate.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from qdsl.model.formula import Formula, Valuation, holds, support
from qdsl.model.polynomial import Monomial, Poly, linear, variable

FIRST_FLAG = 1 << 40


class FlagStep(NamedTuple):
    """A part of a source's work on one assignment, for a diagram, which learns the qubits one after another."""

    atoms: frozenset[int]  # that it reads
    flags: tuple[int, ...]  # that it settles
    run: Callable[
        [Any, Valuation], tuple[Any, Sequence[Any]]
    ]  # from what is carried, None at first, to that and the flags


class FlagSource(Protocol):
    @property
    def flags(self) -> tuple[int, ...]: ...

    def evaluate(self, value_of: Valuation) -> list[Any]:
        """The value of each flag."""


class SteppedSource(FlagSource, Protocol):
    @property
    def steps(self) -> Sequence[FlagStep]: ...


@dataclass(frozen=True, eq=False)
class Returns:
    """For each step after the first, whether the van goes back to the depot before it.

    It does if the step's free choice is 1, or if the next demand does not fit.
    """

    flags: tuple[int, ...]
    places: tuple[tuple[int, ...], ...]  # a row of qubits for each step
    choices: tuple[int, ...]
    demands: tuple[int, ...]  # whole and coprime
    capacity: int

    def evaluate(self, value_of: Valuation) -> list[Any]:
        load, *arriving = (value_of(linear(zip(row, self.demands, strict=True))) for row in self.places)
        returns = []
        for demand, choice in zip(arriving, self.choices, strict=True):
            returns.append((value_of(variable(choice)) > 0) | (load + demand > self.capacity))
            load = np.where(returns[-1], 0, load) + demand
        return returns

    @property
    def steps(self) -> Sequence[FlagStep]:
        """They carry the load."""
        steps = [FlagStep(frozenset(self.places[0]), (), partial(self._load, self.places[0], None))]
        for row, choice, flag in zip(self.places[1:], self.choices, self.flags, strict=True):
            steps.append(FlagStep(frozenset([*row, choice]), (flag,), partial(self._load, row, choice)))
        return steps

    def _load(self, row: Sequence[int], choice: int | None, load: Any, value_of: Valuation) -> tuple[int, list[bool]]:
        demand = value_of(linear(zip(row, self.demands, strict=True)))
        if choice is None:
            return demand, []
        returns = value_of(variable(choice)) > 0 or load + demand > self.capacity
        return demand if returns else load + demand, [returns]


@dataclass(frozen=True, eq=False)
class Oracle:
    """1 where a formula holds. The formula may use the flags of `Returns` and clocks, and of the oracles before it."""

    flag: int
    formula: Formula

    @property
    def flags(self) -> tuple[int, ...]:
        return (self.flag,)

    def evaluate(self, value_of: Valuation) -> list[Any]:
        return [holds(self.formula, value_of)]

    @property
    def steps(self) -> Sequence[FlagStep]:
        return [
            FlagStep(frozenset(support(self.formula)), self.flags, lambda _, value_of: (None, self.evaluate(value_of)))
        ]


def by_flags(terms: Mapping[Monomial, Any]) -> dict[Monomial, Poly]:
    """For each product of flags, the polynomial in qubits that it multiplies."""
    parts: dict[Monomial, Poly] = defaultdict(Poly)
    for monomial, coefficient in terms.items():
        cut = len(monomial)
        while cut and monomial[cut - 1] >= FIRST_FLAG:
            cut -= 1
        parts[monomial[cut:]][monomial[:cut]] = coefficient
    return parts
