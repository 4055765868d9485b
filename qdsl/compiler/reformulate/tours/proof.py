"""What a proof that some arcs form a tour establishes."""

from dataclasses import dataclass, field

from qdsl.compiler.reformulate.parts import Part


@dataclass(frozen=True)
class Proof:
    """Every feasible answer is one round trip, and every round trip over the arcs keeps the `implied` rules."""

    ends: dict[int, tuple[int, int]]  # each arc's origin and destination
    size: int
    depot: int
    implied: set[Part]
    ranks: dict[int, int] = field(default_factory=dict)  # the city of each rank, but for the depot's
    first_rank: int = 0  # of the city after the depot; each later one has 1 more
    depot_rank: dict[int, int] = field(default_factory=dict)  # its value, where it has an atom that is not fixed
