"""Glauber dynamics on the valid answers of packing and covering problems, such as independent sets and knapsacks.

A step gives one bit a random value, unless that breaks a rule. Clearing a bit (in a covering problem, setting one)
never does, so all valid answers are connected, and the walk tends to the uniform distribution over them.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from qdsl.baselines.batch import LARGEST_EXACT, random_bits
from qdsl.compiler.ir.columns import evaluate
from qdsl.compiler.ir.normal import Bound, magnitude, normalise
from qdsl.model.formula import Formula, Logic, conjuncts, holds, relations, support
from qdsl.model.model import Model
from qdsl.model.polynomial import Monomial, Poly

# How these were chosen was not recorded. No mixing time is proved, so the result says that the draws are a walk's.
MOST_WALKERS = 8192
FIRST_SWEEPS = 30
SWEEPS_BETWEEN_DRAWS = 2


class Walk:
    def __init__(self, rules: Iterable[Formula], width: int, safe: bool) -> None:
        """`safe` is the value of a bit that breaks no rule."""
        self._width, self._safe = width, safe
        self._rivals: dict[int, list[int]] = defaultdict(list)  # the most common rule: one of two bits must be safe
        self._rules: dict[int, list[Formula]] = defaultdict(list)
        self._polys: dict[int, Poly] = {}  # by their identity, which each bound keeps
        for rule in rules:
            bits = support(rule)
            if len(bits) == 2 and all(_holds_at(rule, {a: safe, b: not safe}) for a, b in (bits, bits[::-1])):
                if not _holds_at(rule, dict.fromkeys(bits, not safe)):
                    self._rivals[bits[0]].append(bits[1])
                    self._rivals[bits[1]].append(bits[0])
                continue
            self._polys |= {id(bound.poly): bound.poly for bound in relations(rule)}
            for bit in bits:
                self._rules[bit].append(rule)
        self._slopes: dict[int, dict[int, list[tuple[Monomial, int]]]] = defaultdict(lambda: defaultdict(list))
        for key, poly in self._polys.items():
            for monomial, coefficient in poly.items():
                for bit in monomial:
                    self._slopes[bit][key].append((tuple(set(monomial) - {bit}), int(coefficient)))
        self._bits = np.empty((width, 0), bool)
        self._sums: dict[int, np.ndarray] = {}

    def draw(self, random: np.random.Generator, size: int) -> np.ndarray:
        """A row for each bit and a column for each draw."""
        draws: list[np.ndarray] = []
        while len(draws) * self._bits.shape[1] < size:
            sweeps = SWEEPS_BETWEEN_DRAWS
            if not self._bits.size:
                self._start(min(size, MOST_WALKERS))
                sweeps = FIRST_SWEEPS
            for _ in range(sweeps):
                self._sweep(random)
            draws.append(self._bits.copy())
        return np.hstack(draws)[:, :size]

    def _start(self, walkers: int) -> None:
        self._bits = np.full((self._width, walkers), self._safe)
        self._sums = {key: evaluate(poly.items(), self._bits.__getitem__, walkers) for key, poly in self._polys.items()}

    def _sweep(self, random: np.random.Generator) -> None:
        bits, walkers = self._bits, self._bits.shape[1]
        coins = random_bits(random, bits.size).reshape(bits.shape)
        for bit in random.permutation(self._width).tolist():
            flips = coins[bit]
            if rivals := self._rivals.get(bit):
                flips &= bits[rivals].all(0) if self._safe else ~bits[rivals].any(0)
            if bit in self._rules:
                flips &= self._keeps_rules(bit, flips, walkers)
            bits[bit] ^= flips

    def _keeps_rules(self, bit: int, flips: np.ndarray, walkers: int) -> np.ndarray:
        """Which of these flips are allowed. The sums follow those."""
        sums, step = self._sums, np.where(self._bits[bit], -1.0, 1.0)
        flipped = {
            key: sums[key] + step * evaluate(slope, self._bits.__getitem__, walkers)
            for key, slope in self._slopes[bit].items()
        }
        for rule in self._rules[bit]:
            flips = flips & holds(rule, lambda poly: flipped.get(id(poly), sums[id(poly)]))
        sums |= {key: np.where(flips, value, sums[key]) for key, value in flipped.items()}
        return flips


def walk_for(model: Model) -> Walk | None:
    """None unless all decisions are bits, and all rules pull them one way."""
    if model.derived or not all(decision.kind.is_yes_or_no for decision in model.decisions):
        return None
    written = (formula for family in model.constraints for _, formula in family.instances)
    rules = [rule for formula in written for rule in conjuncts(normalise(formula)) if rule is not True]
    for safe in (False, True):
        if all(_is_monotone(rule, safe) for rule in rules):
            return Walk(rules, len(model.decisions), safe)
    return None


def _is_monotone(rule: Formula, safe: bool) -> bool:
    if isinstance(rule, Logic):
        return rule.op in ("and", "or") and all(_is_monotone(part, safe) for part in rule.parts)
    if not isinstance(rule, Bound) or magnitude(rule.poly) >= LARGEST_EXACT or min(rule.poly.values()) < 0:
        return False
    return (rule.high if safe else rule.low) == rule.reach[safe]


def _holds_at(rule: Formula, bits: dict[int, bool]) -> bool:
    return bool(holds(rule, lambda poly: poly.evaluate(bits)))
