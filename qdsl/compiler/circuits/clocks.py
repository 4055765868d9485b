"""A clock's operations as reversible arithmetic.

The adder and the comparator are those of Cuccaro et al., "A new quantum ripple-carry addition circuit",
arXiv:quant-ph/0410184.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import reduce
from operator import xor

import numpy as np

from qdsl.compiler.ir.clock import Add, Check, Clock, Peak, Raise, Read, Table
from qdsl.compiler.ir.gates import Gates
from qdsl.compiler.ir.logic.toffoli import FALSE, TRUE, Parity, toggle, wire
from qdsl.model.polynomial import Monomial, Poly


def compute_clock(gates: Gates, clock: Clock, wires: Mapping[int, int], garbage: list[int]) -> dict[int, int]:
    """The qubit that holds each flag. The caller undoes these gates, then releases the garbage."""
    return _Builder(gates, clock, wires, garbage).run()


class _Builder:
    def __init__(self, gates: Gates, clock: Clock, wires: Mapping[int, int], garbage: list[int]) -> None:
        self._gates, self._clock, self._wires, self._garbage = gates, clock, wires, garbage
        self._products: dict[frozenset[Monomial], int] = {}
        self._held = dict(zip(clock.flags, self._fresh(len(clock.flags)), strict=True))
        self._now = self._fresh(clock.width)
        self._peaks: set[tuple[int, ...]] = set()

    def run(self) -> dict[int, int]:
        for number, operation in enumerate(self._clock.operations):
            if isinstance(operation, Add | Raise) and not number:  # the register is still 0
                self._start(operation)
            elif isinstance(operation, Add):
                with self._operand(operation.table) as operand:
                    self._add(operand)
            elif isinstance(operation, Raise):
                self._raise(operation)
            elif isinstance(operation, Check):
                with self._operand(operation.table) as operand:
                    self._flip_if_greater(self._held[operation.flag], self._now, operand, TRUE)
            else:
                self._keep(operation)
        return self._held

    def _start(self, operation: Add | Raise) -> None:
        when = TRUE if isinstance(operation, Add) or operation.waits else self._parity(operation.restart)
        self._write(operation.table, self._now, when)

    def _raise(self, operation: Raise) -> None:
        """The old sum cannot be erased, so each of these leaves one register behind."""
        stays, entry = ~self._parity(operation.restart), self._fresh(self._clock.width)
        self._write(operation.table, entry)
        if operation.waits and stays != FALSE:
            (ahead,) = self._fresh(1)
            self._flip_if_greater(ahead, self._now, entry, stays)
            stays = wire(ahead)
        self._take(self._now, entry, ~stays)

    def _keep(self, operation: Read | Peak) -> None:
        when, kept = self._parity(operation.when), [self._held[digit] for digit in operation.digits]
        if isinstance(operation, Read) or operation.digits not in self._peaks:
            self._peaks.add(operation.digits)
            for source, target in zip(self._now, kept, strict=True):
                toggle(self._gates, target, [when, wire(source)])
            return
        is_greater, *copy = self._fresh(1 + len(kept))
        self._flip_if_greater(is_greater, self._now, kept, when)
        for source, target in zip(self._now, copy, strict=True):
            self._gates.add("cx", source, target)
        self._take(kept, copy, wire(is_greater))

    def _take(self, register: Sequence[int], spent: Sequence[int], when: Parity) -> None:
        """Where the condition holds, the register takes the value of the other, which is left as garbage."""
        for target, source in zip(register, spent, strict=True):
            self._gates.add("cx", target, source)
            toggle(self._gates, target, [when, wire(source)])

    def _add(self, operand: Sequence[int]) -> None:
        gates, carry_in = self._gates, self._gates.borrow()
        *columns, (top_carry, top, top_addend) = zip([carry_in, *operand], self._now, operand, strict=False)
        self._carry(columns)
        gates.add("cx", top_carry, top)
        gates.add("cx", top_addend, top)
        for carry, total, addend in reversed(columns):
            gates.add("rccx", carry, total, addend)
            gates.add("cx", addend, carry)
            gates.add("cx", carry, total)
        gates.release([carry_in])

    def _flip_if_greater(self, target: int, left: Sequence[int], right: Sequence[int], when: Parity) -> None:
        """The left is greater where adding it to the right's complement carries out of the top."""
        gates, carry_in = self._gates, self._gates.borrow()
        with gates.recording() as comparing:
            for qubit in right:
                gates.add("x", qubit)
            self._carry(list(zip([carry_in, *right], left, right, strict=False)))
        toggle(gates, target, [when, wire(right[-1])])
        gates.undo(comparing)
        gates.release([carry_in])

    def _carry(self, columns: Sequence[tuple[int, int, int]]) -> None:
        for carry, total, addend in columns:
            self._gates.add("cx", addend, total)
            self._gates.add("cx", addend, carry)
            self._gates.add("rccx", carry, total, addend)

    @contextmanager
    def _operand(self, table: Table) -> Iterator[list[int]]:
        for case in (case for axis in table.axes for case in axis):
            self._parity(case)  # any product is computed now, so that it outlasts the operand
        operand = [self._gates.borrow() for _ in range(self._clock.width)]
        with self._gates.recording() as writing:
            self._write(table, operand)
        yield operand
        self._gates.undo(writing)
        self._gates.release(operand)

    def _write(self, table: Table, register: Sequence[int], when: Parity = TRUE) -> None:
        axes = [[self._parity(case) for case in axis] for axis in table.axes]
        self._xor(table.entries % 2 ** len(register), axes, [when], register)

    def _xor(
        self, entries: np.ndarray, axes: list[list[Parity]], controls: list[Parity], register: Sequence[int]
    ) -> None:
        """An axis's first case is written outright, and each other as its difference from that."""
        cases, *inner = axes
        if inner:
            self._xor(entries[0], inner, controls, register)
            for case, row in zip(cases[1:], entries[1:], strict=True):
                self._xor(row ^ entries[0], inner, [*controls, case], register)
            return
        for place, target in enumerate(register):
            digit = [FALSE, FALSE]  # where it is 0, and where it is 1
            for case, entry in zip(cases, entries, strict=True):
                digit[entry >> place & 1] ^= case
            toggle(self._gates, target, [*controls, min(digit[1], ~digit[0], key=lambda each: len(each.qubits))])

    def _parity(self, bit: Poly) -> Parity:
        """A polynomial that is 0 or 1 is the xor of its odd terms."""
        odd = [monomial for monomial, coefficient in bit.items() if coefficient % 2]
        parity = reduce(xor, (wire(self._qubit(*each)) for each in odd if len(each) == 1), Parity(flipped=() in odd))
        products = frozenset(monomial for monomial in odd if len(monomial) > 1)
        if products and products not in self._products:
            (self._products[products],) = self._fresh(1)
            for monomial in sorted(products):
                toggle(self._gates, self._products[products], [wire(self._qubit(atom)) for atom in monomial])
        return parity ^ wire(self._products[products]) if products else parity

    def _qubit(self, atom: int) -> int:
        return self._wires.get(atom, atom)

    def _fresh(self, count: int) -> list[int]:
        qubits = [self._gates.borrow() for _ in range(count)]
        self._garbage += qubits
        return qubits
