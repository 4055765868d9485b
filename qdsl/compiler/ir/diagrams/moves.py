"""Moves between valid assignments, each with the guard under which both its ends are valid.

A move flips a few variables. Those that keep every linear equality are short vectors of its null space, as in the
mixers of Choco-Q. Two of them that pull opposite ways on another rule make an exchange.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations, product

from qdsl._support import deadline
from qdsl.compiler.ir.diagrams.trackers import Partners, assigned, partners_in
from qdsl.compiler.ir.logic.guards import Condition, Guard
from qdsl.compiler.ir.normal import Bound
from qdsl.model.formula import Formula, relations, support

LONGEST_NULL_VECTOR = 4  # enough to swap two entries of a permutation, or two members of a partition
MOST_SEARCH_STEPS = 300_000  # for the null vectors of one length: about a second

Vector = tuple[tuple[int, int], ...]  # variables in order, each with its value at one end; the first is 1
Edges = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Move:
    """It exchanges the `pattern` with its complement."""

    pattern: Vector
    guard: Guard
    frame: Edges  # CX gates after which the two ends differ in the first variable alone
    controls: tuple[int, ...]  # the literals that then tell the two ends from every other valid state


def tiers(rules: Sequence[Formula], block_of: Sequence[int]) -> Iterator[list[Vector]]:
    """Candidates for moves, the nearest first. `block_of` numbers each variable's block along the order."""
    basic = _null_vectors(rules, len(block_of))
    by_span = defaultdict(list)
    for vector in basic:
        by_span[max(1, block_of[vector[-1][0]] - block_of[vector[0][0]])].append(vector)
    pulls, seen = _pulls(rules, by_span[1]), set(basic)
    yield by_span[1]
    for distance in range(1, max([block_of[-1], *map(len, pulls)]) + 1):
        exchanges = (_joined(*pair) for each in pulls for pair in zip(each, each[distance:], strict=False))
        fresh = [vector for vector in dict.fromkeys(exchanges) if vector and vector not in seen]
        seen.update(fresh)
        yield by_span[distance + 1]
        yield fresh


def _is_equation(rule: Formula) -> bool:
    return isinstance(rule, Bound) and rule.is_linear and rule.low == rule.high


def _null_vectors(rules: Sequence[Formula], width: int) -> list[Vector]:
    """By iterative deepening: each further variable must mend an equality that those before it break."""
    equations = [rule.poly for rule in rules if isinstance(rule, Bound) and _is_equation(rule)]
    columns: list[dict[int, int]] = [{} for _ in range(width)]
    for number, equation in enumerate(equations):
        for (variable,), weight in equation.items():
            columns[variable][number] = int(weight)
    closing = defaultdict(list)  # by what is left to mend
    for variable, column in enumerate(columns):
        for value, sign in ((1, -1), (0, 1)):
            closing[frozenset((number, sign * weight) for number, weight in column.items())].append((variable, value))
    found: dict[Vector, None] = {((variable, 1),): None for variable in range(width) if not columns[variable]}
    partial: dict[Vector, Mapping[int, int]] = {((each, 1),): columns[each] for each in range(width) if columns[each]}
    for length in range(2, LONGEST_NULL_VECTOR + 1):
        longer: dict[Vector, Mapping[int, int]] = {}
        for vector, gaps in partial.items():
            deadline.check()
            first, taken = vector[0][0], dict(vector)
            for entry in closing.get(frozenset(gaps.items()), ()):
                if entry[0] > first and entry[0] not in taken:
                    found[tuple(sorted((*vector, entry)))] = None
            if length == LONGEST_NULL_VECTOR or len(longer) > MOST_SEARCH_STEPS:
                continue
            number = min(gaps, key=lambda number: len(equations[number]))
            for (variable,), weight in equations[number].items():
                if variable > first and variable not in taken:
                    sign = -1 if (weight > 0) == (gaps[number] > 0) else 1
                    sums = {
                        key: gaps.get(key, 0) + sign * columns[variable].get(key, 0)
                        for key in {*gaps, *columns[variable]}
                    }
                    if left := {key: value for key, value in sums.items() if value}:
                        longer[tuple(sorted((*vector, (variable, int(sign > 0)))))] = left
        partial = longer if len(longer) <= MOST_SEARCH_STEPS else {}
    return sorted(found)


def _pulls(rules: Sequence[Formula], vectors: Sequence[Vector]) -> list[list[Vector]]:
    """For each linear inequality, the moves that change its sum: each turned so that it raises it, the least first."""
    touching = defaultdict(list)
    for vector in vectors:
        for variable, _ in vector:
            touching[variable].append(vector)
    pulls = []
    for rule in rules:
        if isinstance(rule, Bound) and rule.is_linear and not _is_equation(rule):
            near = dict.fromkeys(vector for variable in support(rule) for vector in touching[variable])
            weights = dict(rule.terms)
            changes = {each: sum(weights.get((at,), 0) * (2 * bit - 1) for at, bit in each) for each in near}
            ranked = sorted((each for each in near if changes[each]), key=lambda each: abs(changes[each]))
            pulls.append([each if changes[each] > 0 else _reversed(each) for each in ranked])
    return pulls


def _reversed(vector: Vector) -> Vector:
    return tuple((variable, 1 - value) for variable, value in vector)


def _joined(raising: Vector, other: Vector) -> Vector:
    """The first, with the second undone. Empty where they overlap."""
    if dict(raising).keys() & dict(other).keys():
        return ()
    vector = tuple(sorted((*raising, *_reversed(other))))
    return vector if vector[0][1] else _reversed(vector)


class Guarding:
    """A guard may take one end as valid. So a rule that is the same at both ends needs none."""

    def __init__(self, rules: Sequence[Formula]) -> None:
        self._rules, self._partners = rules, partners_in(rules)
        self._rules_of = defaultdict(list)
        for number, rule in enumerate(rules):
            for variable in support(rule):
                self._rules_of[variable].append(number)

    def moves(self, vectors: Iterable[Vector]) -> list[Move]:
        """Less those that no assignment allows."""
        guards = ((vector, self._guard(vector)) for vector in vectors)
        return [Move(vector, guard, *self._framed(vector)) for vector, guard in guards if guard is not None]

    def _framed(self, vector: Vector) -> tuple[Edges, tuple[int, ...]]:
        variables, values = zip(*vector, strict=True)
        pairs = combinations(range(len(vector)), 2)
        exclusive = frozenset((a, b) for a, b in pairs if variables[b] in self._partners.get(variables[a], ()))
        frame, tested = _frame(values, exclusive)
        controls = tuple(variables[b] if values[a] != values[b] else ~variables[b] for a, b in tested)
        return tuple((variables[a], variables[b]) for a, b in frame), controls

    def _guard(self, vector: Vector) -> Guard | None:
        deadline.check()
        ends = dict(vector), dict(_reversed(vector))
        zeros = dict.fromkeys(_excluded(ends[0], self._partners) & _excluded(ends[1], self._partners), 0)
        guard: list[Condition] = []
        for number in dict.fromkeys(number for variable, _ in vector for number in self._rules_of[variable]):
            first, second = (assigned(self._rules[number], zeros | end) for end in ends)
            if first is False or second is False:
                return None
            if first == second:
                continue
            if isinstance(first, Bound) and isinstance(second, Bound) and first.terms == second.terms:
                first, second = replace(first, low=max(first.low, second.low), high=min(first.high, second.high)), True
                if first.low > first.high:
                    return None
            overshoot = _overshoot(self._rules[number], {*ends[0], *zeros})
            guard += [Condition(number, each, overshoot) for each in (first, second) if each is not True]
        return tuple(guard)


def _overshoot(rule: Formula, changed: set[int]) -> int:
    """The most that these variables can add to the rule's sums, or take from them."""
    terms = (term for relation in relations(rule) for term in relation.terms)
    return sum(abs(weight) for monomial, weight in terms if not changed.isdisjoint(monomial))


@cache
def _frame(values: tuple[int, ...], exclusive: frozenset[tuple[int, int]]) -> tuple[Edges, Edges]:
    """Of all trees on the pattern's places, one that needs the fewest of its edges tested.

    An edge's test is the parity of its two ends. Places that exclude each other rule some parities out beforehand.
    """
    places = range(len(values))
    possible = [
        bits for bits in product((0, 1), repeat=len(values)) if not any(bits[a] and bits[b] for a, b in exclusive)
    ]
    others = [bits for bits in possible if len({bit ^ value for bit, value in zip(bits, values, strict=True)}) > 1]
    for count in places if len(values) <= LONGEST_NULL_VECTOR else ():
        for parents in product(*map(range, places[1:])):
            tree = tuple(zip(parents, places[1:], strict=True))
            for tested in combinations(tree, count):
                if all(any(bits[a] ^ bits[b] != values[a] ^ values[b] for a, b in tested) for bits in others):
                    return tree[::-1], tested
    star = tuple((0, place) for place in places[1:])
    return star, star


def _excluded(values: Mapping[int, int], partners: Partners) -> set[int]:
    return {other for variable, value in values.items() if value for other in partners.get(variable, ())}
