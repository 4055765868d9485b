"""What the chosen registers guarantee: products that vanish, and bounds that hold."""

from collections import defaultdict
from collections.abc import Sequence

from qdsl.compiler.ir.normal import Bound, bound, rewrite
from qdsl.compiler.ir.registers.register import Register
from qdsl.model.formula import Formula
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Monomial, Poly


class Subspace:
    def __init__(self, registers: Sequence[Register]) -> None:
        self._owner = {qubit: register for register in registers for qubit in register.qubits}
        self._excludes: dict[int, set[int]] = defaultdict(set)
        self._group: dict[int, int] = {}
        for register in registers:
            for group in register.exclusive:
                for qubit in group:
                    self._excludes[qubit].update(other for other in group if other != qubit)
                    self._group.setdefault(qubit, group[0])

    def reduce(self, poly: Poly) -> Poly:
        """Drop the terms that are 0 on every reachable state."""
        excludes = self._excludes
        if not excludes:
            return poly
        return Poly(
            {
                monomial: value
                for monomial, value in poly.items()
                if len(monomial) < 2
                or (monomial[1] not in excludes[monomial[0]] and (len(monomial) == 2 or self._is_possible(monomial)))
            }
        )

    def _is_possible(self, monomial: Monomial) -> bool:
        return all(self._excludes[qubit].isdisjoint(monomial) for qubit in monomial)

    def extremes(self, poly: Poly) -> tuple[Number, Number]:
        """Bounds of a reduced polynomial over the reachable states."""
        by_register: dict[int, dict[int, Number]] = defaultdict(dict)
        by_groups: dict[Monomial, list[Number]] = defaultdict(lambda: [0])  # at most one of each is non-zero
        group = self._group
        for monomial, value in poly.items():
            if len(monomial) == 1 and monomial[0] in self._owner:
                by_register[self._owner[monomial[0]].qubits[0]][monomial[0]] = value
            elif monomial:
                by_groups[tuple([group.get(qubit, qubit) for qubit in monomial])].append(value)
        ranges = [self._owner[first].linear_range(coefficients) for first, coefficients in by_register.items()]
        ranges += [(min(values), max(values)) for values in by_groups.values()]
        return poly.offset + sum(low for low, _ in ranges), poly.offset + sum(high for _, high in ranges)

    def simplify(self, formula: Formula) -> Formula:
        """Settle each relation that holds on all reachable states, or on none."""

        def settle(relation: Bound) -> Formula:
            poly = self.reduce(relation.poly)
            least, most = self.extremes(poly)
            if most < relation.low or least > relation.high:
                return False
            return bound(
                poly, relation.low if least < relation.low else None, relation.high if most > relation.high else None
            )

        return rewrite(formula, settle)
