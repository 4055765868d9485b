"""Finding the choices that an `all_different` keeps apart, where there are more values than choices."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from math import prod

from qdsl.compiler.ir.registers.injection import Injection
from qdsl.compiler.plan.grids import Grid
from qdsl.compiler.plan.groups import Candidate, Counted
from qdsl.compiler.plan.presolve import Fixing
from qdsl.compiler.plan.rules import Origin, Rule
from qdsl.model.formula import Differs, Unshared, relations
from qdsl.model.model import Family

Row = tuple[int, ...]


def injection_candidates(
    as_written: Counted, presolved: Counted, row_of: Mapping[int, Row], fixed: Mapping[int, Fixing]
) -> Iterator[Candidate]:
    """`row_of` has each bit's choice. Presolve may complete a rectangle, or punch holes in one."""
    left = {row: tuple(bit for bit in row if bit not in fixed) for row in set(row_of.values())}
    grids = list(_rectangles(presolved, {bit: row for row in left.values() for bit in row}))
    taken = {cell for grid in grids for cell in grid.cells}
    if fixed:
        grids += [
            grid.without_placed(fixed) for grid in _rectangles(as_written, row_of) if taken.isdisjoint(grid.cells)
        ]
    for grid in grids:
        if len(grid.rows) > 1:
            register = Injection(grid.cells, len(grid.rows))
            # It cannot leave out a forbidden cell, so with many of those a register for each row has fewer states.
            if register.size < prod(sum(cell not in fixed for cell in row) for row in grid.rows):
                yield Candidate(register, grid.rules)


def _rectangles(counted: Counted, row_of: Mapping[int, Row]) -> Iterator[Grid]:
    @cache
    def keeps_apart(family: Family) -> bool:
        found = (relation for _, formula in family.instances for relation in relations(formula))
        return any(isinstance(relation, Differs | Unshared) for relation in found)

    declared = {count.literals: rules for count, rules in counted.items() if count.low == count.high == 1}
    columns: dict[tuple[Origin, tuple[Row, ...]], dict[Row, tuple[Rule, ...]]] = defaultdict(dict)
    for count, rules in counted.items():
        if count.high == 1 and all(literal in row_of for literal in count.literals):
            for origin in (origin for rule in rules for origin in rule.origins if keeps_apart(origin.family)):
                columns[origin, tuple(row_of[literal] for literal in count.literals)][count.literals] = rules
    for (_, rows), lines in columns.items():
        cells = tuple(zip(*sorted(lines), strict=True))
        is_whole = len(set(rows)) == len(rows) < len(lines) and tuple(tuple(sorted(row)) for row in cells) == rows
        if is_whole and all(row in declared for row in rows):
            sources = [*(declared[row] for row in rows), *lines.values()]
            yield Grid(cells, tuple(dict.fromkeys(rule for source in sources for rule in source)))
