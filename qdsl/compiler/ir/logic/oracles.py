"""Computing a formula into a qubit: as one ESOP where it is narrow, else by its structure."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from qdsl.compiler.ir.counts import count_of
from qdsl.compiler.ir.gates import Gates
from qdsl.compiler.ir.logic.esop import EITHER, ONE, esop
from qdsl.compiler.ir.logic.running_sum import RunningSum
from qdsl.compiler.ir.logic.toffoli import Parity, toggle, wire
from qdsl.compiler.ir.normal import Bound, bit_of, join, literal_bound, truth_table
from qdsl.model.formula import Formula, Logic
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly

# How this value was found was not recorded.
MOST_GARBAGE = 16  # beyond it, the parts of a formula pay double to hand their scratch on

Extremes = Callable[[Poly], tuple[Number, Number]]


class OracleBuilder:
    """Each method leaves `garbage` behind: scratch that the caller releases after undoing the gates."""

    def __init__(self, gates: Gates, extremes: Extremes) -> None:
        self._gates = gates
        self._extremes = extremes

    def compute(self, formula: Formula, garbage: list[int]) -> int:
        """A scratch qubit that holds the formula's value."""
        value = self.value(formula, garbage)
        if len(value.qubits) == 1 and min(value.qubits) in garbage:
            target = min(value.qubits)
            value ^= wire(target)
        else:
            garbage.append(target := self._gates.borrow())
        toggle(self._gates, target, [value])
        return target

    def value(self, formula: Formula, garbage: list[int]) -> Parity:
        if isinstance(formula, bool):
            return Parity(flipped=formula)
        if isinstance(formula, Bound) and formula.literal is not None:
            return Parity(frozenset([bit_of(formula.literal)]), formula.literal < 0)
        ways = [lambda _, garbage: self._by_structure(as_clause(formula), garbage)]
        if table := truth_table(formula):
            ways.insert(0, lambda _, garbage: self._by_esop(*table, garbage))
        return self._gates.cheapest(ways, garbage)

    def _by_esop(self, bits: list[int], table: np.ndarray, garbage: list[int]) -> Parity:
        packed = int.from_bytes(np.packbits(table, bitorder="little").tobytes(), "little")
        value, target = Parity(), None
        for cube in esop(packed, len(bits)):
            factors = [
                Parity(frozenset([bit]), entry != ONE) for bit, entry in zip(bits, cube, strict=True) if entry != EITHER
            ]
            if len(factors) < 2:
                value ^= factors[0] if factors else ~Parity()
                continue
            if target is None:
                garbage.append(target := self._gates.borrow())
                value ^= wire(target)
            toggle(self._gates, target, factors)
        return value

    def _by_structure(self, formula: Formula, garbage: list[int]) -> Parity:
        if isinstance(formula, Bound):
            return self._by_adder(formula, garbage)
        assert isinstance(formula, Logic)
        if formula.op == "xor":
            parity = Parity()
            for value in self._values(formula.parts, garbage):
                parity ^= value
            return parity
        if formula.op == "or":
            return ~self._all([~value for value in self._values(formula.parts, garbage)], garbage)
        return self._all(self._values(_factored(formula.parts), garbage), garbage)

    def _all(self, factors: list[Parity], garbage: list[int]) -> Parity:
        if len(factors) == 1:
            return factors[0]
        garbage.append(target := self._gates.borrow())
        toggle(self._gates, target, factors, garbage)
        return wire(target)

    def _values(self, parts: tuple[Formula, ...], garbage: list[int]) -> list[Parity]:
        gates, values = self._gates, []
        compound = [part for part in parts if getattr(part, "literal", None) is None]
        for part in parts:
            own: list[int] = []
            with gates.recording() as computing:
                value = self.value(part, own)
            if len(own) > 1 and len(garbage) + len(own) * len(compound) > MOST_GARBAGE and len(compound) > 1:
                kept = gates.borrow()
                toggle(gates, kept, [value])
                gates.undo(computing)
                gates.release(own)
                own, value = [kept], wire(kept)
            garbage += own
            values.append(value)
        return values

    def _by_adder(self, relation: Bound, garbage: list[int]) -> Parity:
        least, most = map(int, self._extremes(relation.poly))
        if relation.low == relation.high:
            width = max(most - relation.low, relation.low - least, 1).bit_length()
            return self._all(
                [~wire(qubit) for qubit in self._add_up(relation.poly - relation.low, width, garbage)], garbage
            )

        def is_below(limit: int) -> Parity:
            if not least < limit <= most:
                return Parity(flipped=limit > most)
            width = (max(limit - least, most - limit + 1) - 1).bit_length() + 1
            return wire(self._add_up(relation.poly - limit, width, garbage)[-1])

        return is_below(relation.high + 1) ^ is_below(relation.low)

    def _add_up(self, poly: Poly, width: int, garbage: list[int]) -> list[int]:
        total = RunningSum(self._gates, width)
        garbage += total.qubits
        total.hold(poly)
        return total.digits()


def as_clause(formula: Formula) -> Formula:
    """A count that says "all" or "some" is a plain clause, which is cheaper than any sum."""
    count = count_of(formula) if isinstance(formula, Bound) else None
    if count is None or count.low > 0 or count.high not in (0, len(count.literals) - 1):
        return formula
    return join("or" if count.high else "and", [literal_bound(~literal) for literal in count.literals])


def _factored(parts: tuple[Formula, ...]) -> tuple[Formula, ...]:
    """(a or b) and (a or c) is a or (b and c): one flag for a graph's node, not one for each edge."""
    clauses, others = [], []
    for part in map(as_clause, parts):
        if isinstance(part, Logic) and part.op == "or":
            clauses.append(part.parts)
        else:
            others.append(part)
    while clauses:
        shared, uses = Counter(part for clause in clauses for part in clause).most_common(1)[0]
        if uses == 1:
            break
        rests = [join("or", [part for part in clause if part != shared]) for clause in clauses if shared in clause]
        others.append(join("or", [shared, join("and", rests)]))
        clauses = [clause for clause in clauses if shared not in clause]
    return (*others, *(Logic("or", clause) for clause in clauses))
