"""Finding the rows that let one arc leave each city, and one enter it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from qdsl.compiler.reformulate.parts import Part, Side

FEWEST_CITIES = 3

Bits = frozenset[int]


@dataclass(frozen=True)
class Degrees:
    """Each arc is in one row of `leaving` and one of `entering`. Which two rows are one city's is not yet known."""

    leaving: list[Bits]
    entering: list[Bits]

    @cached_property
    def rows_of(self) -> dict[int, tuple[int, int]]:
        entered = {arc: number for number, row in enumerate(self.entering) for arc in row}
        return {arc: (number, entered[arc]) for number, row in enumerate(self.leaving) for arc in row}

    @cached_property
    def _rows(self) -> set[Bits]:
        return {frozenset(), *self.leaving, *self.entering}

    def transposed(self) -> "Degrees":
        return Degrees(self.entering, self.leaving)

    def ends(self, pairing: Sequence[int]) -> dict[int, tuple[int, int]]:
        """Each arc's cities, where the city `i` has the rows `leaving[i]` and `entering[pairing[i]]`."""
        city = {row: number for number, row in enumerate(pairing)}
        return {arc: (origin, city[row]) for arc, (origin, row) in self.rows_of.items()}

    def imply(self, part: Part) -> bool:
        return bool(part.sides) and all(
            (signed := _signed(side))
            and self._rows.issuperset(signed)
            and bool(signed[0]) - bool(signed[1]) <= side.limit
            for side in part.sides
        )


def find_degrees(parts: Sequence[Part], bits: Collection[int]) -> Iterator[Degrees]:
    """Every square grid of `bits` with exactly one 1 in each row and each column."""
    rows: list[Bits] = []
    rows_at: dict[int, list[int]] = defaultdict(list)
    for row in sorted(_exactly_one(parts), key=lambda row: (-len(row), min(row))):  # other rules of the form are short
        crossed = [other for bit in row for other in rows_at[bit]]
        if len(set(crossed)) == len(crossed) and all(bit in bits and len(rows_at[bit]) < 2 for bit in row):
            for bit in row:
                rows_at[bit].append(len(rows))
            rows.append(row)
    # Closed legs can split the grid, so its sides are told apart piece by piece.
    pieces = [piece for piece in _pieces(rows, rows_at) if piece]
    whole = [row for piece in pieces for row in piece.leaving], [row for piece in pieces for row in piece.entering]
    for grid in [*pieces, *[Degrees(*whole)] * (len(pieces) > 1)]:
        if len(grid.leaving) >= FEWEST_CITIES:
            yield Degrees(sorted(grid.leaving, key=min), sorted(grid.entering, key=min))


def _pieces(rows: list[Bits], rows_at: dict[int, list[int]]) -> Iterator[Degrees | None]:
    side: dict[int, int] = {}
    for first in range(len(rows)):
        if first in side:
            continue
        side[first], reached, is_grid = 0, [first], True
        for number in reached:
            for bit in rows[number]:
                is_grid &= len(rows_at[bit]) == 2
                for other in rows_at[bit]:
                    if other not in side:
                        side[other] = 1 - side[number]
                        reached.append(other)
                    is_grid &= other == number or side[other] != side[number]
        leaving, entering = ([rows[number] for number in reached if side[number] == each] for each in (0, 1))
        if sum(map(_spread, leaving)) > sum(map(_spread, entering)):  # the arcs from a city are declared together
            leaving, entering = entering, leaving
        yield Degrees(leaving, entering) if is_grid and len(leaving) == len(entering) else None


def _spread(row: Bits) -> int:
    return max(row) - min(row)


def _exactly_one(parts: Sequence[Part]) -> list[Bits]:
    """From equations, pairs of inequalities, and balances of flow with such a row."""
    at_most, at_least, balances = Counter[Bits](), Counter[Bits](), []
    for part in parts:
        for side in part.sides:
            if abs(side.limit) > 1 or not (signed := _signed(side)):
                continue
            added, taken = signed
            if added and taken:
                balances += [signed] * (len(part.sides) == 2 and not any(each.limit for each in part.sides))
            elif side.limit == (1 if added else -1):
                (at_most if added else at_least)[added or taken] += 1
    rows = at_most & at_least
    return [*rows.elements(), *(taken for added, taken in balances if added in rows)]


def _signed(side: Side) -> tuple[Bits, Bits] | None:
    """The atoms that it adds and those that it subtracts, if it has no other coefficients."""
    if not set(side.terms.values()) <= {1, -1}:
        return None
    added = frozenset(atom for atom, value in side.terms.items() if value > 0)
    return added, frozenset(side.terms.keys() - added)
