"""The values that a sum can take, where each term takes its own independently."""

from collections.abc import Callable, Collection, Sequence

from qdsl._support import limits
from qdsl.model.numbers import Number, common_unit, exact

_BITS_PER_UNIT_OF_WORK = 4096  # shifted in about the time of one step of Python


def sumset(terms: Sequence[Collection[Number]]) -> set[Number]:
    """On a grid that is small enough, by the bitset method of subset sums. Otherwise pair by pair."""
    if not all(terms):
        return set()
    lows = [min(term) for term in terms]
    rises = [[value - low for value in term] for term, low in zip(terms, lows, strict=True)]
    unit = common_unit(rise for term in rises for rise in term)
    width = sum(map(max, rises)) // unit + 1
    allowed = limits.current()
    if width > allowed["set_size"] or width * sum(map(len, rises)) > _BITS_PER_UNIT_OF_WORK * allowed["work"]:
        return _by_pairs(terms)
    reached = 1
    for term in rises:
        before, reached = reached, 0
        for rise in term:
            reached |= before << rise // unit
    least = sum(lows)
    return {exact(least + step * unit) for step, bit in enumerate(reversed(f"{reached:b}")) if bit == "1"}


def _by_pairs(terms: Sequence[Collection[Number]]) -> set[Number]:
    sums: set[Number] = {0}
    pairs = 0
    for term in terms:
        pairs += len(sums) * len(term)
        limits.check("work", pairs, "listing this expression's values takes at least {} sums", "shorten its ranges")
        sums = pairwise(lambda a, b: a + b, sums, term)
    return sums


def pairwise(
    combine: Callable[[Number, Number], Number], left: Collection[Number], right: Collection[Number]
) -> set[Number]:
    limits.check("set_size", len(left) * len(right), "this expression may take {} values", "shorten its ranges")
    return set(map(exact, {combine(a, b) for a in left for b in right}))
