"""Finding permutation matrices among counting rules."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from qdsl.compiler.ir.normal import bit_of
from qdsl.compiler.plan.groups import Counted
from qdsl.compiler.plan.presolve import Fixing
from qdsl.compiler.plan.rules import Rule
from qdsl.model.polynomial import Poly

Line = frozenset[int]


@dataclass(frozen=True)
class Grid:
    """A square of literals with one true in each row and each column."""

    rows: tuple[tuple[int, ...], ...]
    rules: tuple[Rule, ...]

    @property
    def columns(self) -> tuple[tuple[int, ...], ...]:
        return tuple(zip(*self.rows, strict=True))

    @property
    def cells(self) -> tuple[int, ...]:
        return tuple(cell for row in self.rows for cell in row)

    def without_placed(self, fixed: Mapping[int, Fixing]) -> "Grid":
        """Drop the row and the column of each cell that is known to be true."""
        placed = {cell for cell in self.cells if bit_of(cell) in fixed and fixed[bit_of(cell)].value == (cell >= 0)}
        gone = {cell for column in self.columns if placed.intersection(column) for cell in column}
        rows = [tuple(cell for cell in row if cell not in gone) for row in self.rows if placed.isdisjoint(row)]
        return Grid(tuple(rows), self.rules)

    def with_steps_as_rows(self, objective: Poly) -> "Grid":
        """A route's cost couples neighbouring steps only, but every pair of stops."""

        def coupled_pairs(lines: tuple[tuple[int, ...], ...]) -> int:
            line_of = {bit_of(cell): number for number, line in enumerate(lines) for cell in line}
            pairs = {(line_of.get(term[0]), line_of.get(term[1])) for term in objective if len(term) == 2}
            return len({frozenset(pair) for pair in pairs if None not in pair})

        return Grid(self.columns, self.rules) if coupled_pairs(self.columns) < coupled_pairs(self.rows) else self


def find_grids(counted: Counted) -> Iterator[Grid]:
    """In a square, it is enough that one direction caps each line at one and the other demands one."""
    capping: dict[Line, tuple[Rule, ...]] = {}
    demanding: dict[Line, tuple[Rule, ...]] = {}
    for count, rules in counted.items():
        for view in (count, count.negated()):
            if view.high == 1 and (view is count or view.low == 0):
                capping[frozenset(view.literals)] = rules
            if view.low == 1 and (view is count or view.high > 1):
                demanding[frozenset(view.literals)] = rules
    crossing, parallel = _by_literal(capping), _by_literal(demanding)
    taken: set[int] = set()
    for seed in demanding:
        columns = _disjoint_lines(seed, crossing) if taken.isdisjoint(seed) else None
        rows = columns and _disjoint_lines(columns[0], parallel, within=frozenset().union(*columns))
        if columns and rows and all(len(row & column) == 1 for row in rows for column in columns):
            sources = [*(demanding[row] for row in rows), *(capping[column] for column in columns)]
            cells = tuple(tuple(min(row & column) for column in columns) for row in rows)
            grid = Grid(cells, tuple(dict.fromkeys(rule for source in sources for rule in source)))
            if len(set(map(bit_of, grid.cells))) == len(grid.cells):
                taken.update(grid.cells)
                yield grid


def _by_literal(lines: Mapping[Line, object]) -> dict[tuple[int, int], list[Line]]:
    index = defaultdict(list)
    for line in lines:
        for literal in line:
            index[literal, len(line)].append(line)
    return index


def _disjoint_lines(
    seed: Line, index: dict[tuple[int, int], list[Line]], within: Line | None = None
) -> list[Line] | None:
    """A line of the seed's length through each of its literals, meeting nothing else."""
    lines: list[Line] = []
    used = set(seed)
    for literal in sorted(seed, key=bit_of):
        fitting = (line for line in index.get((literal, len(seed)), ()) if within is None or line <= within)
        line = next((line for line in fitting if line & used == {literal}), None)
        if line is None:
            return None
        lines.append(line)
        used |= line
    return lines
