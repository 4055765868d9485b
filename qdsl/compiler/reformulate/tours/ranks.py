"""Proving that ranks bar every subtour, as in the formulation of Miller, Tucker and Zemlin, and bar nothing else.

Ranks that rise along every arc between the other cities leave no cycle that avoids the depot. The other way, a tour
gets ranks that count its steps, and each rule on ranks is checked against all such. A rule that fails the check can
carry over to the steps only if no other ranks are possible.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import permutations, product

from qdsl.compiler.reformulate.parts import Part, Side
from qdsl.compiler.reformulate.tours.degrees import Degrees
from qdsl.compiler.reformulate.tours.domains import Ranges
from qdsl.compiler.reformulate.tours.gaps import MOST_BITS, GapRule, gap_rules
from qdsl.compiler.reformulate.tours.proof import Proof
from qdsl.model.polynomial import constant

MOST_UNPAIRED_ROWS = 3  # the depot's, and those of a first and a last city that closed legs dictate

Rise = tuple[int, int, int]  # an arc, and two ranks of which it makes the second the greater


def prove_by_ranks(degrees: Degrees, parts: list[Part], ranges: Ranges, valued: set[int]) -> Proof | None:
    """`valued` are the atoms that matter outside the constraints, as in the objective."""
    rules = gap_rules(parts, ranges)
    for rises, grid in product(_rises(rules, degrees), (degrees, degrees.transposed())):
        for pairing, depot, ranks in _cities(grid, rises):
            ranking = _Ranking(grid.ends(pairing), len(pairing), depot, ranks, rises, ranges)
            if ranking.bars_subtours() and (proof := ranking.proof(parts, rules, valued)):
                return proof
    return None


def _rises(rules: dict[Part, GapRule], degrees: Degrees) -> list[set[Rise]]:
    """In groups that share no rank: times of arrival rise along arcs too."""
    at: dict[int, list[Rise]] = defaultdict(list)
    for first, second, bits, shape in rules.values():
        for bit, direction in zip(bits, shape.directions, strict=True):
            if direction and bit in degrees.rows_of:
                rise = (bit, first, second) if direction > 0 else (bit, second, first)
                at[first].append(rise)
                at[second].append(rise)
    groups = []
    while at:
        waiting, group = [next(iter(at))], set[Rise]()
        while waiting:
            group.update(found := at.pop(waiting.pop(), []))
            waiting += {rank for _, *ranks in found for rank in ranks if rank in at}
        groups.append(group)
    return groups


def _cities(degrees: Degrees, rises: set[Rise]) -> Iterator[tuple[list[int], int, dict[int, int]]]:
    """Ways to pair the rows into cities, each with its depot and the city of each rank."""
    left: dict[int, int] = {}
    entered: dict[int, int] = {}
    for arc, lower, higher in rises:
        origin, destination = degrees.rows_of[arc]
        if left.setdefault(lower, origin) != origin or entered.setdefault(higher, destination) != destination:
            return
    paired = {left[rank]: entered[rank] for rank in left.keys() & entered.keys()}
    rows = range(len(degrees.leaving))
    origins, destinations = sorted(set(rows) - paired.keys()), sorted(set(rows) - set(paired.values()))
    if len(origins) != len(destinations) or len(origins) > MOST_UNPAIRED_ROWS:
        return
    for order, depot in product(permutations(destinations), origins):
        pairing = paired | dict(zip(origins, order, strict=True))
        city = {row: origin for origin, row in pairing.items()}
        ranks = {rank: city[row] for rank, row in entered.items()} | left
        if len(set(ranks.values())) == len(ranks) and {depot, *ranks.values()} == set(rows):
            yield [pairing[origin] for origin in rows], depot, ranks


class _Ranking:
    def __init__(
        self,
        ends: dict[int, tuple[int, int]],
        size: int,
        depot: int,
        ranks: dict[int, int],
        rises: set[Rise],
        ranges: Ranges,
    ) -> None:
        self.ends, self.size, self.depot, self.rises, self.ranges = ends, size, depot, rises, ranges
        self.arcs = {leg: arc for arc, leg in ends.items()}
        self.rank_of = {city: rank for rank, city in ranks.items()}
        self.ranks = {rank: city for rank, city in ranks.items() if city != depot}
        self.depot_rank = self.rank_of.get(depot)
        self.steps = size - 1

    def bars_subtours(self) -> bool:
        return all(
            (arc, self.rank_of[origin], self.rank_of[destination]) in self.rises
            for arc, (origin, destination) in self.ends.items()
            if self.depot not in (origin, destination)
        )

    def proof(self, parts: list[Part], rules: dict[Part, GapRule], valued: set[int]) -> Proof | None:
        parts = [part for part in parts if self.depot_rank in part.atoms or not part.atoms.isdisjoint(self.ranks)]
        alone: dict[int, list[Part]] = defaultdict(list)
        for part in parts:
            if len(quantities := [atom for atom in part.atoms if atom < 0]) == 1:
                alone[quantities[0]].append(part)
        firsts = [rank for rank, city in self.ranks.items() if (self.depot, city) in self.arcs]
        floors = [self._least_as_first(rank, alone[rank]) for rank in firsts]
        ceiling = max(self.ranges[rank][1] for rank in self.ranks)
        if not floors or self.depot_rank in valued:
            return None
        are_steps = ceiling - min(floors) == self.steps - 1
        if not are_steps and not valued.isdisjoint(self.ranks):
            return None
        choices = [min(floors)] if are_steps else [max(floors) if max(floors) >= 0 else 1, ceiling - self.steps + 1]
        for first, at_depot in ((choice, each) for choice in choices for each in self._depot_ranks(choice)):
            images = {rank: constant(value) for rank, value in at_depot.items()}
            implied = {part for part in parts if self._is_kept(part.given(images), rules, first)}
            others = [part for part in parts if part not in implied]
            lows, highs = zip(*(self.ranges[rank] for rank in self.ranks), strict=True)
            is_roomy = max(lows) <= first and first + self.steps - 1 <= min(highs)
            if all(self.depot_rank not in part.atoms for part in others) if are_steps else is_roomy and not others:
                return Proof(self.ends, self.size, self.depot, implied, self.ranks, first, at_depot)
        return None

    def _depot_ranks(self, first: int) -> list[dict[int, int]]:
        """Before all the others, or after them."""
        if self.depot_rank is None:
            return [{}]
        low, high = self.ranges[self.depot_rank]
        return [{self.depot_rank: min(max(value, low), high)} for value in (first - 1, first + self.steps)]

    def _least_as_first(self, rank: int, parts: Sequence[Part]) -> int:
        """A floor under a rank where its city follows the depot."""
        arc, least = self.arcs[self.depot, self.ranks[rank]], self.ranges[rank][0]
        if self.depot_rank is not None and (arc, self.depot_rank, rank) in self.rises:
            least = max(least, self.ranges[self.depot_rank][0] + 1)
        for terms, limit in (side for part in parts for side in part.sides if side.terms[rank] < 0):
            rest = sum(value if atom == arc else min(value, 0) for atom, value in terms.items() if atom != rank)
            least = max(least, -((limit - rest) // -terms[rank]))
        return least + any(part.atoms == {rank, arc} and not part.holds_at({rank: least, arc: 1}) for part in parts)

    def _is_kept(self, part: Part, rules: dict[Part, GapRule], first: int) -> bool:
        """Whether every tour keeps the rule, with ranks that count up from `first`."""
        quantities = [atom for atom in part.atoms if atom < 0]
        if not quantities or not all(atom in self.ranks for atom in quantities):
            return part.formula is True
        if rule := rules.get(part):
            leg = self.ranks[rule.first], self.ranks[rule.second]
            gaps = {leg: 1, leg[::-1]: -1}
            roles = tuple(gaps.get(self.ends.get(bit, (-1, -1)), 0) for bit in rule.bits)
            closed = tuple(gap for each, gap in gaps.items() if each not in self.arcs)
            return rule.shape.is_kept(roles, self.steps - 1, closed)
        if len(quantities) > 1:
            return False
        rank, city = quantities[0], self.ranks[quantities[0]]
        end_arcs = {1: self.arcs.get((self.depot, city)), self.steps: self.arcs.get((city, self.depot))}
        steps = [step for step in range(1, self.size) if end_arcs.get(step, 0) is not None]
        if part.sides:  # each is linear in the step, between the first and the last
            telling = {*steps[:2], *steps[-2:]}
            return all(self._most(side, rank, step, first) <= side.limit for side in part.sides for step in telling)
        bits, step_of = sorted(part.atoms - {rank}), {arc: step for step, arc in end_arcs.items()}
        return len(bits) <= MOST_BITS and all(
            part.holds_at({rank: first + step - 1, **dict(zip(bits, values, strict=True))})
            for step in steps
            for values in product(*((int(step_of[bit] == step),) if bit in step_of else (0, 1) for bit in bits))
        )

    def _most(self, side: Side, rank: int, step: int, first: int) -> int:
        """A ceiling on the sum where the rank's city is at this step: one arc enters it, and one leaves."""
        city, most = self.ranks[rank], side.terms[rank] * (first + step - 1)
        bits = {atom: value for atom, value in side.terms.items() if atom != rank}
        entering = {other: self.arcs.get((other, city)) for other in range(self.size)}
        leaving = {other: self.arcs.get((city, other)) for other in range(self.size)}
        for arcs, last in ((entering, 1), (leaving, self.steps)):
            values = {other: bits.pop(arc, 0) for other, arc in arcs.items() if arc is not None}
            most += max(
                (value for other, value in values.items() if (other == self.depot) == (step == last)), default=0
            )
        return most + sum(value for value in bits.values() if value > 0)
