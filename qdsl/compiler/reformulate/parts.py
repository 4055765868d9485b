"""A model's constraints as separate conjuncts, in a form that their scaling and sign do not change."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from qdsl.model.formula import Compare, Formula, Logic, conjuncts, holds, relations
from qdsl.model.model import Family, Model
from qdsl.model.numbers import Number, common_unit
from qdsl.model.polynomial import Poly

_NEGATED = {"<=": "<", "<": "<=", "==": "!=", "!=": "=="}


class Side(NamedTuple):
    """A sum with coprime whole coefficients, and the most that it may be where its atoms are whole."""

    terms: dict[int, int]
    limit: int


@dataclass(frozen=True, eq=False)
class Part:
    """One conjunct of one instance of a constraint."""

    family: Family
    instance: int
    formula: Formula

    @cached_property
    def atoms(self) -> set[int]:
        return atoms_of(self.formula)

    @cached_property
    def comparison(self) -> Compare | None:
        formula = self.formula
        if isinstance(formula, Logic) and formula.op == "not" and isinstance(inner := formula.parts[0], Compare):
            return Compare(-inner.poly, _NEGATED[inner.op])
        return formula if isinstance(formula, Compare) else None

    @cached_property
    def sides(self) -> list[Side]:
        """One for a linear inequality, two for a linear equation, and none for anything else."""
        row = self.comparison
        if row is None or row.op == "!=" or row.poly.degree != 1:
            return []
        unit = common_unit(value for monomial, value in row.poly.items() if monomial)
        terms = {monomial[0]: value // unit for monomial, value in row.poly.items() if monomial}
        below, above = -row.poly.offset // unit, row.poly.offset // unit
        if row.op == "==":
            return [Side(terms, below), Side({atom: -value for atom, value in terms.items()}, above)]
        return [Side(terms, below if row.op == "<=" else -above - 1)]

    def holds_at(self, values: Mapping[int, Number]) -> bool:
        return bool(holds(self.formula, lambda poly: poly.evaluate(values)))

    def given(self, images: Mapping[int, Poly]) -> "Part":
        """With these atoms replaced."""
        if images.keys().isdisjoint(self.atoms):
            return self
        return replace(self, formula=substituted(self.formula, images))


def parts_of(model: Model) -> list[Part]:
    return [
        Part(family, number, conjunct)
        for family in model.constraints
        for number, (_, formula) in enumerate(family.instances)
        for conjunct in conjuncts(formula)
    ]


def atoms_of(formula: Formula) -> set[int]:
    return {atom for relation in relations(formula) for monomial in relation.poly for atom in monomial}


def substituted(formula: Formula, images: Mapping[int, Poly]) -> Formula:
    """A formula that is left with no atom becomes true or false."""
    formula = _mapped(formula, images)
    return formula if atoms_of(formula) else bool(holds(formula, lambda poly: poly.offset))


def _mapped(formula: Formula, images: Mapping[int, Poly]) -> Formula:
    """Each relation keeps its class, which the planner goes by: no pass does more to a `onehot` than renumber it."""
    if isinstance(formula, Logic):
        return Logic(formula.op, tuple(_mapped(part, images) for part in formula.parts))
    return type(formula)(formula.poly.substitute(images.get), formula.op) if isinstance(formula, Compare) else formula
