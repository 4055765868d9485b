"""A plan's generators as small tables, each over the states of a few registers."""

from collections import Counter, defaultdict
from functools import reduce
from math import prod

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz, z_terms
from qdsl.model.polynomial import Monomial
from qdsl.options.stages import MOST_ESTIMATE_STATES

MOST_ENTRIES = 2**20  # of all tables
MOST_TABULATING = 10**8  # entries, counted for each product of Z that adds to them

Scope = tuple[int, ...]  # registers, by number


class TooMuchWork(Exception):
    """The light cones of this plan are beyond their budget."""


class Terms:
    """A table has an axis for the generators, then one for each register of its scope. Equal tables are kept once.

    Each has mean 0 along every register, so the terms are uncorrelated among uniform samples.
    """

    def __init__(self, ansatz: Ansatz, most_meetings: int) -> None:
        """`most_meetings` bounds the pairs of terms that share a register."""
        plan = ansatz.plan
        self.sizes = [register.size for register in plan.registers]
        owners = [number for number, register in enumerate(plan.registers) for _ in register.qubits]
        generators = [z_terms(generator) for generator in plan.generators]
        self.constants = np.array([terms.pop((), 0.0) for terms in generators])
        products: dict[Scope, list[Monomial]] = defaultdict(list)
        for product in generators[0] | generators[-1]:
            products[tuple(sorted({owners[qubit] for qubit in product}))].append(product)
        self._check(products, most_meetings)
        signs = [row for register in plan.registers for row in 1.0 - 2 * register.columns()]
        tables: dict[Scope, np.ndarray] = {}
        for scope, members in products.items():
            table = tables[scope] = np.zeros((len(plan.generators), *(self.sizes[each] for each in scope)))
            for product in members:
                along = {register: np.ones(self.sizes[register]) for register in scope}
                for qubit in product:
                    along[owners[qubit]] *= signs[qubit]
                values = reduce(np.multiply.outer, along.values())
                table += np.multiply.outer([terms.get(product, 0) for terms in generators], values)
        _centre(tables)
        self.constants += tables.pop((), 0)
        self.scopes = [scope for scope, table in tables.items() if table.any()]
        self.tables: list[np.ndarray] = []
        self._numbers: dict[tuple[tuple[int, ...], bytes], int] = {}
        self._turned: dict[tuple[int, tuple[int, ...]], int] = {}
        self.table_of = [self._number(tables[scope]) for scope in self.scopes]
        self.touching: list[list[int]] = [[] for _ in self.sizes]
        for term, scope in enumerate(self.scopes):
            for register in scope:
                self.touching[register].append(term)

    def turned(self, term: int, axes: tuple[int, ...]) -> int:
        """The number of the term's table with its registers in another order."""
        key = self.table_of[term], axes
        if key not in self._turned:
            self._turned[key] = self._number(self.tables[key[0]].transpose(0, *(axis + 1 for axis in axes)))
        return self._turned[key]

    def _number(self, table: np.ndarray) -> int:
        number = self._numbers.setdefault((table.shape, table.tobytes()), len(self.tables))
        if number == len(self.tables):
            self.tables.append(table)
        return number

    def _check(self, products: dict[Scope, list[Monomial]], most_meetings: int) -> None:
        degrees = Counter(register for scope in products for register in scope)
        entries = [prod(self.sizes[register] for register in scope) for scope in products]
        if (
            max(self.sizes) ** 2 > MOST_ESTIMATE_STATES  # a mixer is a matrix
            or sum(degree**2 for degree in degrees.values()) > most_meetings
            or max(entries, default=0) > MOST_ESTIMATE_STATES
            or sum(entries) > MOST_ENTRIES
            or sum(size * len(each) for size, each in zip(entries, products.values(), strict=True)) > MOST_TABULATING
        ):
            raise TooMuchWork


def _centre(tables: dict[Scope, np.ndarray]) -> None:
    """Move each table's mean along a register into the table without that register."""
    for length in range(max(map(len, tables), default=0), 0, -1):
        for scope in [scope for scope in tables if len(scope) == length]:
            for axis in range(length):
                mean = tables[scope].mean(axis + 1, keepdims=True)
                if mean.any():
                    tables[scope] -= mean
                    rest = scope[:axis] + scope[axis + 1 :]
                    tables[rest] = tables.get(rest, 0) + mean.squeeze(axis + 1)
