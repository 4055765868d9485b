"""Shrinking an objective's huge coefficients, in a way that keeps the order of all answers."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from qdsl.compiler.ir.subspace import Subspace
from qdsl.model.numbers import Number, common_unit
from qdsl.model.polynomial import Poly, constant

# How these values were found was not recorded.
LEAST_HUGE = 9_999  # smaller numbers stay as written, however far they stand out
FLATTENING_RATIO = 20  # to the next coefficient down: from here, training sees little else
ROUNDING_RATIO = 2**32  # and from here, sums of floats begin to lose the rest


@dataclass(frozen=True)
class Outliers:
    """The objective is the shrunk one plus `excess * count`, for each tier of outliers."""

    count: Poly  # over qubits and flags, with whole coefficients
    excess: Number
    step: Number = 0  # what is left of the unit


def shrink(objective: Poly, subspace: Subspace, ratio: int) -> tuple[Poly, tuple[Outliers, ...]]:
    """Multiples of a unit that outweighs all the rest decide first, however little it outweighs the rest by."""

    def width(part: Poly) -> Number:
        least, most = subspace.extremes(part)
        return most - least

    sizes = {max(value, -value) for monomial, value in objective.items() if monomial and value}
    largest, offset = max(sizes, default=0), objective.offset
    if sizes and max(offset, -offset) >= max(LEAST_HUGE, ROUNDING_RATIO * largest):
        rest, tiers = shrink(objective - offset, subspace, ratio)
        return rest, (*tiers, Outliers(constant(1), offset))
    if largest < LEAST_HUGE:
        return objective, ()
    falling = sorted(sizes, reverse=True)
    for place, (large, small) in enumerate(pairwise(falling), 1):
        least_unit = max(LEAST_HUGE, ratio * small)
        if large < least_unit:
            continue
        # With no large common unit, as for 99999 beside 100000, the remainders join the rest.
        unit = common if (common := common_unit(falling[:place])) >= least_unit else large
        multiples = ((key, round(Fraction(value) / unit)) for key, value in objective.items())
        count = Poly({key: multiple for key, multiple in multiples if multiple})
        rest = objective - count * unit
        if unit > 2 * (width(rest) + small):
            rest, tiers = shrink(rest, subspace, ratio)
            step = min(unit, width(rest) + falling[-1])
            return rest + count * step, (*tiers, Outliers(count, unit - step, step))
    return objective, ()
