"""The planner's first half: normalise, presolve, and choose the registers."""

from collections.abc import Iterator
from dataclasses import dataclass

from qdsl.model.formula import map_polys
from qdsl.model.model import Model
from qdsl.plan.encoding import Encoding
from qdsl.plan.grids import Grid, find_grids
from qdsl.plan.groups import Candidate, counted_rules, simple_candidates
from qdsl.plan.normal import bit_of, literal_bound, normalise, substitute
from qdsl.plan.packing import pack
from qdsl.plan.presolve import Fixing, merge, presolve
from qdsl.plan.rules import Ledger, Origin, Rule, contradiction
from qdsl.registers.one_hot import OneHot
from qdsl.registers.permutation import Permutation


@dataclass(frozen=True)
class Structure:
    encoding: Encoding
    ledger: Ledger
    fixed: dict[int, int]
    groups: list[Candidate]
    rules: list[Rule]  # all that presolve left, those that the groups keep among them


def find_structure(model: Model, strategy: str) -> Structure:
    encoding = Encoding(model, integer_registers=strategy in ("auto", "mixer"))
    ledger = Ledger([*encoding.families.values(), *model.constraints])
    written = merge([*encoding.rules, *_written_rules(model, encoding)])
    rules, fixed = presolve(written, encoding.is_free, ledger)
    counted = counted_rules(rules, encoding.is_free)
    # Presolve punches holes in a grid, so grids are sought in the rules as written first.
    grids = (
        [grid.without_placed(fixed) for grid in find_grids(counted_rules(written, encoding.is_free))] if fixed else []
    )
    taken = {cell for grid in grids for cell in grid.cells}
    grids += [grid for grid in find_grids(counted) if taken.isdisjoint(grid.cells)]
    grids = [grid.with_steps_as_rows(model.objective) for grid in grids if len(grid.rows) > 1]
    candidates = [*map(_permutation, grids), *_steps_first(list(simple_candidates(counted)), grids)]
    groups = pack([candidate for candidate in candidates if _is_allowed(candidate, strategy)])
    holes = sorted({bit for group in groups for bit in group.bits if bit in fixed})
    rules += [_keep_fixed(bit, fixed.pop(bit)) for bit in holes]
    groups += [Candidate(register, ()) for register in encoding.registers]
    return Structure(
        encoding, ledger, encoding.given | {bit: fixing.value for bit, fixing in fixed.items()}, groups, rules
    )


def _written_rules(model: Model, encoding: Encoding) -> Iterator[Rule]:
    for family in model.constraints:
        for index, formula in family.instances:
            normal = substitute(normalise(map_polys(formula, encoding.lower)), encoding.fixed_image)
            if normal is False:
                raise contradiction([Origin(family, index)])
            yield Rule(normal, (Origin(family, index),))


def _permutation(grid: Grid) -> Candidate:
    return Candidate(Permutation(grid.cells), grid.rules)


def _steps_first(candidates: list[Candidate], grids: list[Grid]) -> list[Candidate]:
    """Between a grid's rows and its columns, which leave as many states, the rows win."""
    row_of = {bit_of(cell): row for grid in grids for row in grid.rows for cell in row}
    return sorted(candidates, key=lambda candidate: len({row_of.get(bit) for bit in candidate.bits}) > 1)


def _is_allowed(candidate: Candidate, strategy: str) -> bool:
    if strategy in ("auto", "mixer"):
        return True
    insisted = [rule.via == "mixer" for rule in candidate.rules]
    if isinstance(candidate.register, Permutation):
        return sum(insisted) > candidate.register.steps
    return any(insisted) or (strategy == "onehot" and isinstance(candidate.register, OneHot))


def _keep_fixed(bit: int, fixing: Fixing) -> Rule:
    """A permutation register cannot leave out a forbidden cell, so that stays a rule."""
    return Rule(literal_bound(bit if fixing.value else ~bit), fixing.origins)
