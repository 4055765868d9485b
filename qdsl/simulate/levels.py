"""Sorting states into levels, one table at a time, so that only one table is in memory at once."""

from collections.abc import Iterator
from math import isqrt, prod

import numpy as np

from qdsl._support import deadline
from qdsl.model.numbers import Number

# How these values were found was not recorded.
CHUNK = 2**18  # entries worked on at once, to keep temporary arrays small
CACHED = 2**15  # entries whose temporary arrays stay in the cache
FEWEST_UNSORTED = 2**16  # below this many states, every table fits the cache and sorting is quick
MOST_SHARING = 8  # with fewer states to a level, looking a level up costs more than it saves
_FINEST = 2**-52


class Levels:
    def __init__(self, start: np.ndarray | None = None, shape: tuple[int, ...] = ()) -> None:
        """`start` numbers the levels to begin with; by default all states share one.

        Given the `shape` of many states, it gives up sorting at the first table whose values seldom repeat.
        """
        self.level = np.zeros((), dtype=np.uint32) if start is None else start.astype(np.uint32)
        self.count, self._shape = self.level.size, shape
        self.values: list[np.ndarray] = []  # for each table, its value on each level
        self.is_unsorted = False  # each state is its own level, in the states' order

    def split(self, table: np.ndarray, unit: Number) -> None:
        """Part the states that differ in a table, whose values are whole multiples of `unit` apart."""
        states = prod(self._shape)
        may_give_up = self._shape and states >= FEWEST_UNSORTED and not self.is_unsorted
        if may_give_up and (self.count == states or _sharing(table, float(unit), states) < MOST_SHARING):
            self.values = [self._flat(older[self.level]) for older in self.values]
            self.level = np.arange(states, dtype=np.uint32).reshape(self._shape)
            self.count, self.is_unsorted = states, True
        if self.is_unsorted:
            self.values.append(self._flat(table))
            return
        ranks, values = _ranked(table, float(unit))
        del table
        if not self.level.ndim and not self.values:
            self.level, self.count, self.values = ranks, len(values), [values]
            return
        if ranks.size == 1 and ranks.ndim <= self.level.ndim:  # a constant parts nothing
            self.values.append(np.repeat(values, self.count))
            return
        joint = self.count * len(values)
        keys = _joined(self.level, ranks, len(values), np.uint32 if joint < 2**32 else np.int64)
        del ranks
        self.level, present = _compact(keys, joint)
        self.count = len(present)
        self.values = [*(older[present // len(values)] for older in self.values), values[present % len(values)]]

    def sizes(self, level: np.ndarray) -> np.ndarray:
        """How many of these states each level has."""
        if self.is_unsorted:
            return np.broadcast_to(np.int64(1), self.count)
        sizes = np.zeros(self.count, dtype=np.int64)
        for part in np.array_split(level, 1 + len(level) // max(CHUNK, self.count)):
            sizes += np.bincount(part, minlength=self.count)
        return sizes

    def _flat(self, table: np.ndarray) -> np.ndarray:
        return np.require(np.broadcast_to(table, self._shape), float, "C").reshape(-1)


def _sharing(table: np.ndarray, unit: float, states: int) -> float:
    """How many states have a typical state's value, to judge by the equal pairs in a fixed sample."""
    draws = 16 * isqrt(states)
    sample = np.sort(table.flat[np.random.default_rng(0).integers(table.size, size=draws)].astype(float))
    lasts = np.flatnonzero(np.diff(sample) > max(unit / 2, (sample[-1] - sample[0]) * _FINEST))
    runs = np.diff(lasts, prepend=-1, append=draws - 1)
    return float(runs @ (runs - 1) / draws**2 * states)


def _ranked(table: np.ndarray, unit: float) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's rank among the distinct values, and those values."""
    if table.dtype == bool and table.any() and not table.all():
        return table.astype(np.uint32), np.array([0.0, 1.0])
    table = np.asarray(table, dtype=float, order="C")
    least, most, flat = table.min(), table.max(), table.reshape(-1)
    step = max(unit, (most - least) * _FINEST, np.finfo(float).tiny)
    top = int(np.rint((most - least) / step))
    keys = np.empty(table.size, dtype=np.uint32 if top < 2**32 else np.int64)
    by_key = np.full(top + 1, np.nan) if top < 2 * table.size else None
    for part in _parts(table.size):
        scaled = flat[part] - least
        scaled /= step
        keys[part] = whole = np.rint(scaled, out=scaled).astype(np.intp)
        if by_key is not None:
            by_key[whole] = flat[part]
    if by_key is not None:
        is_present = ~np.isnan(by_key)
        return _renumbered(keys, is_present).reshape(table.shape), by_key[is_present]
    ranks, present = _compact(keys, top + 1)
    values = np.empty(len(present))
    values[ranks] = flat
    return ranks.reshape(table.shape), values


def _joined(level: np.ndarray, ranks: np.ndarray, count: int, dtype: type) -> np.ndarray:
    """A key for each pair of a level and one of `count` ranks."""
    keys: np.ndarray = np.empty(np.broadcast_shapes(level.shape, ranks.shape), dtype)
    np.multiply(level, dtype(count), out=keys)
    keys += ranks
    return keys


def _compact(keys: np.ndarray, bound: int) -> tuple[np.ndarray, np.ndarray]:
    """Renumber keys below `bound` from 0 without gaps, in place if it can. Also gives the old number of each."""
    if bound > 2 * keys.size:
        present, ranks = np.unique(keys, return_inverse=True)
        return ranks.astype(np.uint32).reshape(keys.shape), present
    is_present, flat = np.zeros(bound, dtype=bool), keys.reshape(-1)
    for part in _parts(keys.size):
        is_present[flat[part].astype(np.intp)] = True
    return _renumbered(flat, is_present).reshape(keys.shape), np.flatnonzero(is_present)


def _renumbered(keys: np.ndarray, is_present: np.ndarray) -> np.ndarray:
    if not is_present.all():
        numbers = np.cumsum(is_present, dtype=np.uint32) - np.uint32(1)
        for part in _parts(len(keys)):
            keys[part] = numbers.take(keys[part])
    return keys.astype(np.uint32, copy=False)


def _parts(size: int) -> Iterator[slice]:
    for start in range(0, size, CACHED):
        deadline.check()
        yield slice(start, start + CACHED)
