"""Finding the groups of bits that a register could hold."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from qdsl.compiler.ir.counts import Count, count_of
from qdsl.compiler.ir.normal import bit_of
from qdsl.compiler.ir.registers.at_most_one import AtMostOne
from qdsl.compiler.ir.registers.k_hot import KHot
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.plan.rules import Rule

Counted = dict[Count, tuple[Rule, ...]]


@dataclass(frozen=True, eq=False)
class Candidate:
    """A register whose `qubits` are still literals, and the rules that call for it."""

    register: Register
    rules: tuple[Rule, ...]

    @cached_property
    def bits(self) -> frozenset[int]:
        return frozenset(map(bit_of, self.register.qubits))


def counted_rules(rules: Iterable[Rule], is_free: Callable[[int], bool]) -> Counted:
    """What the rules say about counts, with those on the same literals put together."""
    by_literals: dict[tuple[int, ...], tuple[Count, tuple[Rule, ...]]] = {}
    for rule in rules:
        count = count_of(rule.formula) if rule.via in (None, "mixer") else None
        if count and len(count.literals) > 1 and all(is_free(bit_of(literal)) for literal in count.literals):
            count = count if count.literals[0] >= 0 else count.negated()
            known, others = by_literals.get(count.literals, (count, ()))
            narrowed = replace(count, low=max(count.low, known.low), high=min(count.high, known.high))
            if narrowed.low <= narrowed.high:
                by_literals[count.literals] = narrowed, (*others, rule)
    return _with_cliques({count.canonical(): rules for count, rules in by_literals.values()})


def simple_candidates(counted: Counted) -> Iterator[Candidate]:
    for count, rules in counted.items():
        if (count.low, count.high) == (0, 1):
            yield Candidate(AtMostOne(count.literals), rules)
        elif count.low == count.high > 0:
            yield Candidate(OneHot(count.literals) if count.low == 1 else KHot(count.literals, count.low), rules)


def _with_cliques(counted: Counted) -> Counted:
    """Add the groups that are spelled pair by pair."""
    pairs = {frozenset(count.literals): rules for count, rules in counted.items() if _is_exclusive_pair(count)}
    conflicts: dict[int, set[int]] = defaultdict(set)
    for a, b in pairs:
        conflicts[a].add(b)
        conflicts[b].add(a)

    def pair_rules(clique: Sequence[int]) -> tuple[Rule, ...]:
        return tuple(rule for pair in combinations(clique, 2) for rule in pairs[frozenset(pair)])

    found = dict(counted)
    covered: set[frozenset[int]] = set()
    for count, rules in counted.items():
        some = count.negated()
        if some.low == 1 < some.high and all(b in conflicts[a] for a, b in combinations(some.literals, 2)):
            found[Count(some.literals, 1, 1)] = rules + pair_rules(some.literals)
            covered.update(map(frozenset, combinations(some.literals, 2)))
    for pair in pairs:
        if pair in covered:
            continue
        clique, open_to_all = sorted(pair), set.intersection(*(conflicts[literal] for literal in pair))
        while open_to_all:
            clique.append(max(sorted(open_to_all), key=lambda literal: len(conflicts[literal] & open_to_all)))
            open_to_all &= conflicts[clique[-1]]
        if len(clique) > 2:
            found.setdefault(Count(tuple(sorted(clique, key=bit_of)), 0, 1), pair_rules(clique))
            covered.update(map(frozenset, combinations(clique, 2)))
    return found


def _is_exclusive_pair(count: Count) -> bool:
    return len(count.literals) == 2 and (count.low, count.high) == (0, 1)
