"""Sorting states into levels, one table at a time, so that only one table is in memory at once."""

import numpy as np

from qdsl.model.numbers import Number

CHUNK = 2**18  # entries worked on at once, to keep temporary arrays small
_FINEST = 2**-52


class Levels:
    def __init__(self, start: np.ndarray | None = None) -> None:
        """`start` numbers the levels to begin with; by default all states share one."""
        self.level = np.zeros((), dtype=np.uint32) if start is None else start.astype(np.uint32)
        self.count = self.level.size
        self.values: list[np.ndarray] = []  # for each table, its value on each level

    def split(self, table: np.ndarray, unit: Number) -> None:
        """Part the states that differ in a table, whose values are whole multiples of `unit` apart."""
        ranks, values = _ranked(np.asarray(table, dtype=float, order="C"), float(unit))
        del table
        joint = self.count * len(values)
        keys = self.level * (np.uint32 if joint < 2**32 else np.int64)(len(values)) + ranks
        del ranks
        self.level, present = _compact(np.asarray(keys), joint)
        self.count = len(present)
        self.values = [*(older[present // len(values)] for older in self.values), values[present % len(values)]]

    def sizes(self, level: np.ndarray) -> np.ndarray:
        """How many of these states each level has."""
        sizes = np.zeros(self.count, dtype=np.int64)
        for part in np.array_split(level, 1 + len(level) // max(CHUNK, self.count)):
            sizes += np.bincount(part, minlength=self.count)
        return sizes


def _ranked(table: np.ndarray, unit: float) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's rank among the distinct values, and those values."""
    least, flat = table.min(), table.reshape(-1)
    step = max(unit, (table.max() - least) * _FINEST, np.finfo(float).tiny)
    top = int(np.rint((table.max() - least) / step))
    keys = np.empty(table.size, dtype=np.uint32 if top < 2**32 else np.int64)
    for start in range(0, table.size, CHUNK):
        keys[start : start + CHUNK] = np.rint((flat[start : start + CHUNK] - least) / step)
    ranks, present = _compact(keys, top + 1)
    values = np.empty(len(present))
    values[ranks] = flat
    return ranks.reshape(table.shape), values


def _compact(keys: np.ndarray, bound: int) -> tuple[np.ndarray, np.ndarray]:
    """Renumber keys below `bound` from 0 without gaps. Also gives the old number of each."""
    if bound > 2 * keys.size:
        present, ranks = np.unique(keys, return_inverse=True)
        return ranks.astype(np.uint32).reshape(keys.shape), present
    is_present = np.zeros(bound, dtype=bool)
    is_present[keys] = True
    renumbered = np.cumsum(is_present, dtype=np.uint32) - np.uint32(1)
    return np.asarray(renumbered[keys]), np.flatnonzero(is_present)
