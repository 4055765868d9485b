"""Polynomials and formulas as tables over the reachable states."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

import numpy as np

from qdsl._support import deadline
from qdsl.compiler.ir.flags import FlagSource, by_flags
from qdsl.compiler.ir.normal import magnitude
from qdsl.compiler.ir.registers.register import Register
from qdsl.model.formula import Formula, holds
from qdsl.model.polynomial import Monomial, Poly

BLOCK_STATES = 4096  # small registers are merged, because NumPy is slow along short axes
Terms = Mapping[Monomial, Any]


class _Block:
    """Neighbouring registers as one axis."""

    def __init__(self, registers: Sequence[Register]) -> None:
        self.size = prod(register.size for register in registers)
        self.end = registers[-1].qubits[-1] + 1
        self.columns: dict[int, np.ndarray] = {}
        inner = self.size
        for register in registers:
            inner //= register.size
            columns = register.columns()
            if len(registers) > 1:
                columns = columns[:, np.arange(self.size) // inner % register.size]
            self.columns.update(zip(register.qubits, columns, strict=True))

    def vector(self, terms: Terms, dtype: type) -> np.ndarray:
        values: np.ndarray = np.full(self.size, terms.get((), 0), dtype=dtype)
        by_first = defaultdict(list)
        for monomial, coefficient in terms.items():
            if monomial:
                by_first[monomial[0]].append((monomial[1:], coefficient))
        for first, rests in by_first.items():
            deadline.check()
            states = np.flatnonzero(self.columns[first])
            for rest, coefficient in rests:
                active = states
                for qubit in rest:
                    active = active[self.columns[qubit][active]]
                values[active] += coefficient
        return values


class StateSpace:
    """The product of the registers' states, with the first register varying slowest.

    Tables have an axis for each block, of length 1 where the value does not depend on it.
    """

    def __init__(self, registers: Sequence[Register], computed: Sequence[FlagSource] = ()) -> None:
        runs: list[list[Register]] = [[]]
        for register in registers:
            if runs[-1] and prod(member.size for member in runs[-1]) * register.size > BLOCK_STATES:
                runs.append([])
            runs[-1].append(register)
        self._blocks = [_Block(run) for run in runs]
        self.shape = tuple(block.size for block in self._blocks)
        self._flags: dict[int, np.ndarray] = {}
        for source in computed:
            self._flags.update(zip(source.flags, source.evaluate(self.exact), strict=True))

    def floats(self, poly: Poly) -> np.ndarray:
        return self._with_flags({monomial: float(value) for monomial, value in poly.items()}, float)

    def exact(self, poly: Poly) -> np.ndarray:
        """For whole coefficients. Floats hold small sums exactly; Python's integers take the rest."""
        return self.floats(poly) if magnitude(poly) < 2**53 else self._with_flags(poly, object)

    def holds(self, formula: Formula) -> np.ndarray:
        return np.asarray(holds(formula, self.exact), dtype=bool)

    def flat(self, table: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(np.broadcast_to(table, self.shape)).ravel()

    def bits(self, states: np.ndarray) -> np.ndarray:
        """A row of qubit values for each of these states."""
        positions = np.unravel_index(states, self.shape)
        return np.array(
            [
                column[chosen]
                for block, chosen in zip(self._blocks, positions, strict=True)
                for column in block.columns.values()
            ]
        ).T

    def _with_flags(self, terms: Terms, dtype: type) -> np.ndarray:
        parts = by_flags(terms)
        total = self._table(parts.pop((), {}), 0, dtype)
        for flags, part in parts.items():
            table = self._table(part, 0, dtype)
            for flag in flags:
                if _spans(table, self._flags[flag]):  # in place, since fresh memory costs more than the arithmetic
                    np.copyto(table, 0, where=np.logical_not(self._flags[flag]))
                else:
                    table = np.where(self._flags[flag], table, 0)
            total = np.add(
                total, table, out=next((each for each in (total, table) if _spans(each, total, table)), None)
            )
        return total

    def _table(self, terms: Terms, depth: int, dtype: type) -> np.ndarray:
        """A sum of (vector on this block) x (table on the later ones), done as one matrix product."""
        deadline.check()
        later = len(self._blocks) - depth - 1
        if not any(terms):
            return np.full((1,) * (later + 1), terms.get((), 0), dtype=dtype)
        block = self._blocks[depth]
        by_head: dict[Monomial, dict[Monomial, Any]] = defaultdict(dict)
        by_tail: dict[Monomial, dict[Monomial, Any]] = defaultdict(dict)
        for monomial, coefficient in terms.items():
            cut = sum(qubit < block.end for qubit in monomial)
            by_tail[monomial[cut:]][monomial[:cut]] = coefficient
            if cut < len(monomial):
                by_head[monomial[:cut]][monomial[cut:]] = coefficient
        if not by_head:
            return block.vector(terms, dtype).reshape(-1, *(1,) * later)
        if all(list(heads) == [()] for heads in by_tail.values()):
            return self._table(terms, depth + 1, dtype)[None]
        factors: list[tuple[Terms, Terms]] = [(by_tail.pop((), {}), {(): 1})]
        if len(by_head) <= len(by_tail):
            factors += [({head: 1}, tails) for head, tails in by_head.items()]
        else:
            factors += [(heads, {tail: 1}) for tail, heads in by_tail.items()]
        vectors = np.array([block.vector(heads, dtype) for heads, _ in factors])
        tables = np.array(np.broadcast_arrays(*(self._table(tails, depth + 1, dtype) for _, tails in factors)))
        return (vectors.T @ tables.reshape(len(factors), -1)).reshape(-1, *tables.shape[1:])


def _spans(table: np.ndarray, *others: np.ndarray) -> bool:
    return table.shape == np.broadcast_shapes(table.shape, *map(np.shape, others))
