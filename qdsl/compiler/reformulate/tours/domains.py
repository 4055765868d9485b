"""What the rules on a single variable leave of its range."""

from collections.abc import Sequence

from qdsl.compiler.reformulate.parts import Part
from qdsl.model.kinds import Binary, Integer
from qdsl.model.model import Model

Ranges = dict[int, tuple[int, int]]


def narrowed(model: Model, parts: Sequence[Part]) -> Ranges:
    """The range of each binary and integer decision, by its atom. It is empty if the rules contradict each other."""
    ranges = {d.first_atom: d.kind.bounds or (0, 1) for d in model.decisions if isinstance(d.kind, Binary | Integer)}
    for part in parts:
        if not part.atoms or not ranges.keys() >= part.atoms:
            continue
        if len(part.atoms) == 1 and (bit := min(part.atoms)) >= 0:
            low, high = ranges[bit]
            ranges[bit] = max(low, not part.holds_at({bit: 0})), min(high, part.holds_at({bit: 1}))
            continue
        for terms, limit in part.sides:
            if len(terms) == 1:
                ((atom, slope),) = terms.items()
                low, high = ranges[atom]
                ranges[atom] = (low, min(high, limit)) if slope > 0 else (max(low, -limit), high)
            elif limit == 0 and min(terms) >= 0 and min(terms.values()) > 0:  # a sum of bits that is 0
                ranges |= {atom: (ranges[atom][0], 0) for atom in terms}
    return {atom: (int(low), int(high)) for atom, (low, high) in ranges.items()}
