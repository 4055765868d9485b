"""Presolve for precedences: the steps and the arcs that they close."""

from collections.abc import Iterator, Sequence
from itertools import product

from qdsl.compiler.ir.normal import bound
from qdsl.compiler.plan.encoding import Encoding
from qdsl.compiler.plan.rules import Origin, Rule
from qdsl.model.model import Decision
from qdsl.model.polynomial import linear
from qdsl.model.precedences import Precedence, predecessors


class Closures:
    """Only precedences with no `via` count, since the others are to be enforced as they stand."""

    def __init__(self, encoding: Encoding, precedences: Sequence[Precedence]) -> None:
        self.rules: list[Rule] = []
        self.notes: list[str] = []  # for `explain`
        self._encoding, model = encoding, encoding.model
        for number, decision in enumerate(model.decisions if precedences else ()):
            route = decision.route
            pinned = {route.position[stop] for stop in route.pinned.values()} if route else set()
            own = [p for p in precedences if p.decision == number and not model.constraints[p.family].via]
            if own := [p for p in own if pinned.isdisjoint((p.first, p.second))]:  # the encoding keeps the others
                self._close(decision, own)

    def _close(self, decision: Decision, precedences: list[Precedence]) -> None:
        encoding, route, earlier = self._encoding, decision.route, predecessors(precedences)
        assert route
        later = {stop: {other for other in earlier if stop in earlier[other]} for stop in earlier}
        size, first = len(route.members), decision.first_atom
        legs = set(_closed_legs(earlier, later, range(size, len(route.nodes))))
        places = {
            (step, stop)
            for stop, step in product(earlier, range(size))
            if not len(earlier[stop]) <= step < size - len(later[stop])
        }
        open_bits = (first + route.place(*place) for place in sorted(places))
        cells = [bit for bit in open_bits if encoding.is_free(bit) and bit not in encoding.given]
        arcs = [first + route.arc(*leg) for leg in sorted(legs)]
        families = encoding.model.constraints
        origins = tuple(Origin(families[p.family], families[p.family].instances[p.instance][0]) for p in precedences)
        for bits, what in ((cells, "places"), (arcs, "arcs")):
            if bits:
                self.rules.append(Rule(bound(linear((bit, 1) for bit in bits), 0, 0), origins))
                self.notes.append(f"the precedences of `{decision}` close {len(bits)} of its {what}")


def _closed_legs(earlier: dict[int, set[int]], later: dict[int, set[int]], depots: range) -> Iterator[tuple[int, int]]:
    for second, firsts in earlier.items():
        for first in firsts:
            yield second, first
            if not later[first].isdisjoint(firsts):  # a third stop lies between
                yield first, second
            yield from product([first], depots)
            yield from product(depots, [second])
