"""Constraints on their way through the planner, and the record of what became of each."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import Any

from qdsl._support.errors import InfeasibleError, QdslError
from qdsl.compiler.ir.plan import Enforcement
from qdsl.model.formula import Formula, support
from qdsl.model.model import Family, indexed

SYMMETRY = Family("the fixed start", ())
MOST_NAMED_ORIGINS = 6


@dataclass(frozen=True)
class Origin:
    family: Family
    index: tuple[Any, ...]

    def __str__(self) -> str:
        return indexed(self.family.name, self.index)


@dataclass(frozen=True, eq=False)
class Rule:
    """One conjunct of one or more constraints, in normal form."""

    formula: Formula
    origins: tuple[Origin, ...]
    before_presolve: tuple[Formula, ...] = ()
    guards_derived_bits: bool = False  # an eliminated step is 0 or 1 only where this holds

    @property
    def family(self) -> Family:
        return self.origins[0].family

    @property
    def via(self) -> str | None:
        return self.family.via

    @property
    def is_declared(self) -> bool:
        """Whether the encoding itself needs it. A kind's family lists no instances of its own."""
        return self.guards_derived_bits or any(not origin.family.instances for origin in self.origins)

    def reads(self, bits: Container[int]) -> bool:
        return any(bit in bits for formula in (self.formula, *self.before_presolve) for bit in support(formula))

    def refusal(self, cause: str, repair: str, kind: type[QdslError] = QdslError) -> QdslError:
        return kind(f"`{self.origins[0]}` {cause}", repair, self.family.span)


def contradiction(origins: Iterable[Origin], needs_others: bool = False) -> InfeasibleError:
    """`needs_others` says that it rests on values which rules that are not named have fixed."""
    distinct = list(dict.fromkeys(origins))
    names = [f"`{origin}`" for origin in distinct[:MOST_NAMED_ORIGINS]]
    reason = f"{names[0]} can never hold" if len(names) == 1 else f"{names[0]} cannot hold with {', '.join(names[1:])}"
    reason += f" and {len(distinct) - len(names):,} more" * (len(distinct) > len(names))
    reason += ", given the values that other rules fix" * needs_others
    where = next((origin.family.span for origin in distinct if origin.family.span), None)
    return InfeasibleError(f"the model is infeasible: {reason}", "relax it, or check its data", where)


class Ledger:
    """Which instances of each family are enforced in which way, and why."""

    def __init__(self, families: Iterable[Family]) -> None:
        self._ways: dict[Family, dict[str, tuple[set[Any], dict[str, None]]]] = {family: {} for family in families}

    def record(self, origins: Iterable[Origin], way: str, why: str) -> None:
        for origin in (origin for origin in origins if origin.family is not SYMMETRY):
            indices, reasons = self._ways[origin.family].setdefault(way, (set(), {}))
            indices.add(origin.index)
            reasons[why] = None

    def rows(self) -> tuple[Enforcement, ...]:
        rows = []
        for family, ways in self._ways.items():
            if "start" in ways:  # what the fixed start settles is one more part of keeping the permutation
                indices, reasons = ways.pop("start")
                ways.setdefault("mixer" if list(ways) == ["mixer"] else "presolve", (set(), reasons))[0].update(indices)
            # An instance counts under presolve only if nothing of it was left to enforce.
            enforced = {index for way, (indices, _) in ways.items() if way != "presolve" for index in indices}
            for way, (indices, reasons) in ways.items():
                if count := len(indices - enforced if way == "presolve" else indices):
                    shown = [*reasons][:3] + ["and more of the kind"] * (len(reasons) > 3)
                    rows.append(Enforcement(family.name, count, way, "; ".join(shown)))
            if not ways and family.span:
                rows.append(Enforcement(family.name, 0, "presolve", "its index set is empty"))
        return tuple(rows)
