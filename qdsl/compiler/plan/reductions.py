"""Two savings on a permutation: fixing a round trip's start, and dropping the step that the others determine."""

from collections.abc import Sequence
from dataclasses import dataclass

from qdsl.compiler.ir.counts import Count, count_of
from qdsl.compiler.ir.normal import bit_of, literal_bound, literal_poly, substitute
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.plan.encoding import Encoding
from qdsl.compiler.plan.grids import Grid
from qdsl.compiler.plan.groups import Candidate
from qdsl.compiler.plan.rules import SYMMETRY, Origin, Rule
from qdsl.model.formula import support
from qdsl.model.model import Model
from qdsl.model.polynomial import Poly, total, variable


def fixed_start(grid: Grid, rules: Sequence[Rule], encoding: Encoding) -> Rule | None:
    """If shifting every step by one changes nothing, each answer has a rotation that starts with the first stop."""
    model, bits = encoding.model, set(grid.cells)
    shift = dict(zip(grid.cells, grid.cells[len(grid.rows) :] + grid.rows[0], strict=True))
    if model.derived or min(bits) < 0 or not _are_plain_atoms(bits, encoding) or _is_preferred(bits, model):
        return None
    objective = model.objective
    if any(objective.get(tuple(sorted([shift.get(a, a) for a in term]))) != value for term, value in objective.items()):
        return None
    others = {(rule.formula, rule.via, rule.family.weight) for rule in rules if rule not in grid.rules}
    for formula, *manner in others:
        if (substitute(formula, lambda bit: variable(shift[bit]) if bit in shift else None), *manner) not in others:
            return None
    return Rule(literal_bound(grid.cells[0]), (Origin(SYMMETRY, ()),))


def _are_plain_atoms(bits: set[int], encoding: Encoding) -> bool:
    """A declared route has arcs, which a shift would change unseen."""
    return max(bits) < encoding.model.atom_count and not any(min(bits) in route.read_atoms for route in encoding.routes)


def _is_preferred(bits: set[int], model: Model) -> bool:
    return any(not bits.isdisjoint(support(formula)) for soft in model.preferences for _, formula, _ in soft.instances)


@dataclass(frozen=True)
class Elimination:
    images: dict[int, Poly]  # the last step's bits, in terms of the others
    groups: list[Candidate]
    rules: list[Rule]


def eliminate_last_step(
    grid: Grid, groups: list[Candidate], rules: list[Rule], encoding: Encoding
) -> Elimination | None:
    """Where each step is a one-hot register, the last takes the stop that the others leave.

    What remains of "each stop once" is that no two of the other steps pick the same stop.
    """
    one_hots = {frozenset(group.register.qubits): group for group in groups if isinstance(group.register, OneHot)}
    is_whole = all(frozenset(row) in one_hots for row in grid.rows)
    if len(grid.rows) < 3 or not is_whole or max(map(bit_of, grid.cells)) >= encoding.model.atom_count:
        return None
    columns = {frozenset(column): column for column in grid.columns}
    images, kept = {}, []
    for *earlier, last in grid.columns:
        left_over = 1 - total(map(literal_poly, earlier))
        images[bit_of(last)] = left_over if last >= 0 else 1 - left_over
    for rule in rules:
        count = count_of(rule.formula) if rule.via is None else None
        views = (count, count.negated()) if count else ()
        column = next(
            (
                columns[key]
                for view in views
                if (key := frozenset(view.literals)) in columns and view.low <= 1 <= view.high
            ),
            None,
        )
        if column is None:
            kept.append(rule)
        else:
            columns.pop(frozenset(column))
            kept.append(Rule(Count(column[:-1], 0, 1).as_formula(), rule.origins, guards_derived_bits=True))
    if columns:
        return None
    return Elimination(images, [group for group in groups if group is not one_hots[frozenset(grid.rows[-1])]], kept)
