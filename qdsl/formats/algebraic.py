"""Columns and rows, as LP files, MPS files and Qiskit's problems have them, to a Model."""

import re
from dataclasses import dataclass, field

from qdsl._support import limits
from qdsl._support.errors import QdslError, Span
from qdsl.formats import continuous, tolerance
from qdsl.formats.implied_bounds import Range, tightened
from qdsl.formats.rows import INFINITY, Column, Row
from qdsl.model.formula import Compare, Formula, map_polys
from qdsl.model.kinds import Binary, Integer, Kind, OneHot
from qdsl.model.model import Decision, Family, Model
from qdsl.model.numbers import Number, exact, parse_number
from qdsl.model.polynomial import Poly, variable, without_zeros

MOST_NAMES_SHOWN = 5


@dataclass
class Problem:
    name: str
    how_to_declare: str  # the repair for a continuous column
    columns: dict[str, Column] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    objective: Poly = field(default_factory=Poly)
    objective_name: str = "objective"
    maximize: bool = False

    def column(self, name: str, span: Span | None = None) -> Column:
        if name not in self.columns:
            limits.check("decisions", len(self.columns) + 1, "the model has at least {} decisions")
            self.columns[name] = Column(name, -1 - len(self.columns), span)
        return self.columns[name]

    def to_model(self) -> Model:
        if not self.columns:
            raise QdslError(f"{self.name} has no variables", "give it at least one")
        limits.check("terms", len(self.objective) + sum(len(row.poly) for row in self.rows), "the model has {} terms")
        written = {name: variable(column.atom) for name, column in self.columns.items()}
        self._check_indicators()
        meanings = self._remove_continuous()
        ranges = self._ranges()
        decisions, images, families = self._decisions(ranges)

        def renumbered(poly: Poly) -> Poly:
            return Poly({key: exact(value) for key, value in poly.substitute(images.get).items()})

        for row in self.rows:
            formula = map_polys(tolerance.settled(row, ranges).formula, renumbered)
            families.append(Family(row.name, (((), formula),), span=row.span))
        objective = renumbered(without_zeros(self.objective))
        columns = tuple((name, renumbered(poly.substitute(meanings.get))) for name, poly in written.items() if meanings)
        return Model(
            self.name, tuple(decisions), objective, self.maximize, self.objective_name, tuple(families), columns=columns
        )

    def _remove_continuous(self) -> dict[int, Poly]:
        """Leave whole columns only, and say what each continuous one has become."""
        loose = [column for column in self.columns.values() if not column.is_whole]
        if not loose:
            return {}
        removal = continuous.Removal(list(self.columns.values()), loose, self.rows, self.objective, self.maximize)
        # A file with no whole column has most likely lost its declarations.
        refused = removal.run() if len(loose) < len(self.columns) else loose
        _refuse(refused, "continuous, and qubits hold whole numbers only", self.how_to_declare)
        self.columns = {column.name: column for column in removal.columns.values()}
        self.objective = removal.objective
        return removal.meanings

    def _check_indicators(self) -> None:
        for row in self.rows:
            if row.switch and not (
                row.switch[0].is_whole and row.switch[1] in (0, 1) and _is_binary(row.switch[0].range)
            ):
                cause = f"the indicator `{row.switch[0].name}` must be a binary variable, compared with 0 or 1"
                raise QdslError(cause, "declare it binary", row.span)

    def _ranges(self) -> dict[int, Range]:
        ranges = {column.atom: column.range for column in self.columns.values()}
        open_atoms = {c.atom for c in self.columns.values() if c.kind != "spin" and not _is_binary(c.range)}
        if open_atoms and not any(map(_is_empty, ranges.values())):
            sides = [side for row in self.rows if row.switch is None for side in tolerance.widened(row).sides]
            ranges = tightened(ranges, sides, open_atoms)
        if not any(map(_is_empty, ranges.values())):
            ranges |= self._ranges_of_differences(ranges)
            for end, word in enumerate(("below", "above")):
                _refuse(
                    [column for column in self.columns.values() if ranges[column.atom][end] is None],
                    f"unbounded {word}, and no single constraint implies a bound",
                    "give each integer a finite lower and upper bound",
                )
        return ranges

    def _ranges_of_differences(self, ranges: dict[int, Range]) -> dict[int, Range]:
        """Bounds that keep an optimum, for the unbounded integers that stand only in differences."""
        endless = [column for column in self.columns.values() if None in ranges[column.atom]]
        if not endless:
            return {}
        removal = continuous.Removal(list(self.columns.values()), endless, self.rows, self.objective, self.maximize)
        removal.bound_differences(ranges)
        return {column.atom: column.range for column in endless if None not in column.range}

    def _decisions(self, ranges: dict[int, Range]) -> tuple[list[Decision], dict[int, Poly], list[Family]]:
        """The decisions, what each column becomes, and the bounds that their kinds do not express."""
        decisions, images, families = [], {}, []
        bits = quantities = 0
        for column in self.columns.values():
            low, high = ends = ranges[column.atom]
            kind: Kind
            rule: Formula = True
            if column.kind == "spin":
                kind, atom, image = OneHot((-1, 1)), bits, variable(bits + 1) - variable(bits)
            elif low is None or high is None or low > high:  # some range is empty, so any value serves
                kind, atom, image, rule = Binary(), bits, variable(bits), not _is_empty(ends)
            elif _is_binary(ends):  # a fixed one stays a bit, which keeps its permutation whole
                kind, atom, image = Binary(), bits, variable(bits)
                rule = low < high or Compare(image - low, "==")
            else:
                quantities -= 1
                kind, atom, image = Integer(low, high), quantities, variable(quantities)
            bits += kind.atom_count
            decisions.append(Decision(column.name, (), kind, atom, column.span))
            images[column.atom] = image
            if rule is not True:
                families.append(Family(f"bounds of {column.name}", (((), rule),), span=column.span))
        return decisions, images, families


def add_term(poly: Poly, columns: list[Column], coefficient: Number) -> None:
    """Zeros stay until the model is made."""
    monomial = tuple(sorted(column.atom for column in columns))
    poly[monomial] = poly.get(monomial, 0) + coefficient


def number_at(text: str, span: Span, may_be_infinite: bool = False) -> Number:
    if may_be_infinite and text.lower().lstrip("+-") in ("inf", "infinity"):
        return -INFINITY if text[0] == "-" else INFINITY
    try:
        return parse_number(re.sub(r"(?<=[0-9.])[dD](?=[+-]?[0-9]+$)", "e", text))  # Fortran writes 1D3
    except QdslError as error:
        raise QdslError(error.cause, error.repair or "write a number such as 12, -0.5 or 1e3", span) from None


def _is_binary(ends: Range) -> bool:
    return ends[0] in (0, 1) and ends[1] in (0, 1)


def _is_empty(ends: Range) -> bool:
    return ends[0] is not None and ends[1] is not None and ends[0] > ends[1]


def _refuse(columns: list[Column], fault: str, repair: str) -> None:
    if columns:
        names = ", ".join(f"`{column.name[:60]}`" for column in columns[:MOST_NAMES_SHOWN])
        names += f" and {len(columns) - MOST_NAMES_SHOWN:,} more" * (len(columns) > MOST_NAMES_SHOWN)
        raise QdslError(f"{names} {'are' if columns[1:] else 'is'} {fault}", repair, columns[0].span)
