"""The valid assignments of rules that a partial assignment can always complete: capacities, conflicts and covers.

Each variable in turn leaves its safe value with a chance of a half, if the rules so far allow it. That reaches every
valid assignment, but not uniformly. For a knapsack it is the quantum tree generator of arXiv 2310.06623.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qdsl.compiler.ir.normal import Bound
from qdsl.model.formula import Formula
from qdsl.model.numbers import Number

MOST_COUNTED = 2**22  # assignments; counting means listing them, which takes about a second at this size
ESTIMATING_DRAWS = 256


@dataclass(frozen=True, eq=False)
class Sequential:
    safe: tuple[int, ...]  # for each variable, the value that breaks no rule
    rooms: tuple[int, ...]  # for each rule, what the variables that leave their safe values may use
    uses: tuple[tuple[tuple[int, int], ...], ...]  # for each variable, its rules and how much it uses of each

    @cached_property
    def _listing(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The columns, and the halvings of each one's chance. None where there are too many."""
        if self._estimate > MOST_COUNTED:
            return None
        rooms, halvings, history = _Rooms(self, 1), np.zeros(1, dtype=np.int32), []
        for variable in range(len(self.safe)):
            fits = rooms.fits(variable)
            parents = np.repeat(np.arange(len(fits), dtype=np.int32), 1 + fits)
            if len(parents) > 4 * MOST_COUNTED:  # the estimate was far too low
                return None
            leaves = np.append(False, parents[1:] == parents[:-1])
            rooms.take(variable, leaves, parents)
            halvings = (halvings + fits)[parents]
            history.append((parents, leaves))
        columns, states = np.empty((len(self.safe), len(halvings)), dtype=bool), np.arange(len(halvings))
        for variable, (parents, leaves) in reversed(list(enumerate(history))):
            columns[variable], states = leaves[states] ^ bool(self.safe[variable]), parents[states]
        return columns, halvings

    @cached_property
    def _estimate(self) -> int:
        """Knuth's: the mean over random assignments of the inverse of their chance."""
        halvings = sum(fits for fits, _ in self._drawn(ESTIMATING_DRAWS, np.random.default_rng(0)))
        return sum(2**each for each in np.asarray(halvings).tolist()) // ESTIMATING_DRAWS

    @property
    def is_counted(self) -> bool:
        return self._listing is not None

    @property
    def size(self) -> int:
        """An estimate, unless it `is_counted`."""
        return len(self._listing[1]) if self._listing else max(self._estimate, MOST_COUNTED + 1)

    def columns(self) -> np.ndarray:
        assert self._listing
        return self._listing[0]

    @property
    def amplitudes(self) -> np.ndarray:
        assert self._listing
        return 0.5 ** (self._listing[1] / 2)

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        leaves = np.array([leaves for _, leaves in self._drawn(count, random)])
        return leaves ^ np.array(self.safe, dtype=bool)[:, None]

    def _drawn(self, count: int, random: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        rooms = _Rooms(self, count)
        for variable in range(len(self.safe)):
            fits = rooms.fits(variable)
            rooms.take(variable, leaves := fits & (random.random(count) < 0.5))
            yield fits, leaves

    def holds(self, bits: np.ndarray) -> np.ndarray:
        rooms, is_valid = _Rooms(self, bits.shape[1]), np.ones(bits.shape[1], dtype=bool)
        for variable, row in enumerate(bits):
            leaves = row ^ bool(self.safe[variable])
            is_valid &= ~leaves | rooms.fits(variable)
            rooms.take(variable, leaves & is_valid)
        return is_valid

    def linear_range(self, coefficients: Mapping[int, Number]) -> tuple[Number, Number]:
        """Bounds that need not be reached."""
        values = coefficients.values()
        return sum(min(0, value) for value in values), sum(max(0, value) for value in values)

    @cached_property
    def last_users(self) -> dict[int, int]:
        return {rule: variable for variable, uses in enumerate(self.uses) for rule, _ in uses}


class _Rooms:
    """What many partial assignments have left of each rule that is under way."""

    def __init__(self, sequence: Sequential, count: int) -> None:
        self._sequence, self._count = sequence, count
        self._left: dict[int, np.ndarray] = {}

    def fits(self, variable: int) -> np.ndarray:
        fits = np.ones(self._count, dtype=bool)
        for rule, amount in self._sequence.uses[variable]:
            if rule not in self._left:
                room = self._sequence.rooms[rule]
                self._left[rule] = np.full(self._count, room, dtype=np.min_scalar_type(room))
            fits &= self._left[rule] >= amount
        return fits

    def take(self, variable: int, leaves: np.ndarray, parents: np.ndarray | None = None) -> None:
        """`parents` says from which of the assignments so far each new one grew."""
        if parents is not None:
            self._left, self._count = {rule: left[parents] for rule, left in self._left.items()}, len(parents)
        for rule, amount in self._sequence.uses[variable]:
            if self._sequence.last_users[rule] == variable:
                del self._left[rule]
            elif leaves.any():
                self._left[rule][leaves] -= amount


def sequential(rules: Sequence[Formula], width: int) -> Sequential | None:
    """Over variables from 0 to `width`. None unless each has a value that is safe for all its rules."""
    safe: dict[int, int] = {}
    rooms, uses = [], defaultdict(list)
    for number, rule in enumerate(rules):
        if not (isinstance(rule, Bound) and rule.is_linear and max(rule.poly.atoms) < width):
            return None
        least, most = rule.reach
        if rule.low > least and rule.high < most:
            return None
        is_upper = rule.low == least
        rooms.append(rule.high - least if is_upper else most - rule.low)
        for (variable,), weight in rule.terms:
            value = int((weight < 0) == is_upper)
            if safe.setdefault(variable, value) != value:
                return None
            uses[variable].append((number, abs(weight)))
    variables = range(width)
    return Sequential(
        tuple(safe.get(each, 0) for each in variables), tuple(rooms), tuple(tuple(uses[each]) for each in variables)
    )
