"""A register whose states are all the assignments that keep some rules, whatever those are."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qdsl.compiler.ir.diagrams.connecting import Listing, Moves, choose_moves, matches
from qdsl.compiler.ir.diagrams.diagram import Diagram
from qdsl.compiler.ir.diagrams.sequence import Sequential
from qdsl.compiler.ir.flags import FIRST_FLAG
from qdsl.compiler.ir.registers.register import Register
from qdsl.model.formula import Formula, support
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly


@dataclass(frozen=True, eq=False, repr=False)
class ValidSet:
    """Its variables are numbered from 0, in the order of the register's qubits. Copies of the register share it."""

    assignments: Diagram | Sequential
    rules: tuple[Formula, ...]
    block_of: tuple[int, ...]
    exclusive: tuple[
        tuple[int, ...], ...
    ] = ()  # groups with at most one 1; the first that a variable is in are disjoint
    rows: tuple[tuple[int, ...], ...] = ()

    @property
    def reads_flags(self) -> bool:
        return any(atom >= FIRST_FLAG for rule in self.rules for atom in support(rule))

    @cached_property
    def moves(self) -> Moves:
        """None where a rule reads a load or a clock: a guard would have to run it twice for every move."""
        return Moves((), False) if self.reads_flags else choose_moves(self.rules, self.block_of, self.assignments)

    @cached_property
    def columns(self) -> np.ndarray:
        return self.assignments.columns()

    @cached_property
    def pairs(self) -> list[np.ndarray]:
        listing = Listing(self.columns)
        return [pairs for move in self.moves.moves if (pairs := listing.pairs(move)).size]

    @cached_property
    def pairs_for_a_state(self) -> float:
        """At most, and to judge by a few draws."""
        bits = self.assignments.draw(64, np.random.default_rng(0))
        return float(sum(matches(bits, move).mean() for move in self.moves.moves))

    def __repr__(self) -> str:
        """Angle files know their circuit by this."""
        layers = self.assignments.layers if isinstance(self.assignments, Diagram) else ()
        parts = [layer.tolist() for layer in layers], self.rules, [move.pattern for move in self.moves.moves]
        return f"ValidSet({hashlib.sha256(repr(parts).encode()).hexdigest()[:16]})"

    def __getstate__(self) -> dict[str, object]:
        return {name: part for name, part in vars(self).items() if name not in ("columns", "pairs")}


@dataclass(frozen=True)
class Feasible(Register):
    valid: ValidSet = field()

    @property
    def default_mixer(self) -> str:  # type: ignore[override]
        return "guarded" if self.valid.moves.connect else "grover"

    @property
    def size(self) -> int:
        return self.valid.assignments.size

    @property
    def is_counted(self) -> bool:
        return isinstance(assignments := self.valid.assignments, Diagram) or assignments.is_counted

    @property
    def diagram_width(self) -> int | None:
        return assignments.width if isinstance(assignments := self.valid.assignments, Diagram) else None

    @property
    def description(self) -> str:
        if isinstance(diagram := self.valid.assignments, Diagram):
            return f"{len(self.qubits):,} bits in a diagram of width {diagram.width:,}"
        return f"{len(self.qubits):,} bits in a sequential state, which is not uniform"

    def columns(self) -> np.ndarray:
        return self.valid.columns

    @property
    def table_bytes(self) -> int:
        return self.size * (len(self.qubits) + 32 + int(24 * self.valid.pairs_for_a_state))

    def linear_range(self, coefficients: Mapping[int, Number]) -> tuple[Number, Number]:
        own = {place: coefficients[qubit] for place, qubit in enumerate(self.qubits) if qubit in coefficients}
        return self.valid.assignments.linear_range(own)

    def violation(self) -> Poly:
        """Rules in general have no short polynomial. `circuits.hamiltonian` makes one where they do."""
        return Poly()

    @property
    def exclusive(self) -> Sequence[Sequence[int]]:
        return self._placed(self.valid.exclusive)

    @property
    def rows(self) -> Sequence[tuple[int, ...]]:
        return self._placed(self.valid.rows)

    def _placed(self, groups: Iterable[Sequence[int]]) -> list[tuple[int, ...]]:
        return [tuple(self.qubits[place] for place in group) for group in groups]
