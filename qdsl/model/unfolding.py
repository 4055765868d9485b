"""A relation on an extremum as logic over its arguments: `max(a, b) <= c` is `a <= c and b <= c`."""

from qdsl.model.derived import Extremum
from qdsl.model.formula import RELATIONS, Compare, Formula, connect
from qdsl.model.polynomial import Poly
from qdsl.model.quantities import Quantities

# Bounds on the size of the logic. How they were chosen was not recorded.
MOST_CASES = 1024
MOST_EXTREMA = 2  # as in `max(..) - min(..) <= c`. The cases of a longer sum multiply


def unfolded(poly: Poly, op: str, quantities: Quantities) -> Formula:
    """`poly op 0`."""
    if not poly.degree:
        return bool(RELATIONS[op](poly.offset, 0))
    extremum = _foremost(poly, quantities) if quantities.derived else None
    if extremum is None:
        return Compare(poly, op)
    slope = poly[(extremum.atom,)]
    rest = poly - Poly({(extremum.atom,): slope})
    sides = [rest + argument * slope for argument in extremum.polys]
    if op in ("<", "<="):
        return connect("and" if slope > 0 else "or", (unfolded(side, op, quantities) for side in sides))
    # One argument is at the mark, and none is past it.
    hits = [unfolded(side, op, quantities) for side in sides]
    if extremum.is_absolute and not rest.degree and rest.offset * slope <= 0:
        return connect("or" if op == "==" else "and", hits)
    excesses = [side if slope > 0 else -side for side in sides]
    if op == "==":
        return connect("and", [connect("or", hits), *(unfolded(excess, "<=", quantities) for excess in excesses)])
    return connect("or", [connect("and", hits), *(unfolded(-excess, "<", quantities) for excess in excesses)])


def _foremost(poly: Poly, quantities: Quantities) -> Extremum | None:
    """An extremum that is a term of its own, unless the logic would be too long."""
    extrema = [each for atom in sorted(poly.atoms) if isinstance(each := quantities.derived.get(atom), Extremum)]
    if not 0 < len(extrema) <= MOST_EXTREMA or quantities.cases(poly) > max(MOST_CASES, len(extrema[0].polys)):
        return None
    in_products = {atom for monomial in poly if len(monomial) > 1 for atom in monomial}
    return None if any(each.atom in in_products for each in extrema) else extrema[0]
