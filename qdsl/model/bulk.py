"""A large sum of products, grounded in bulk.

In `sum(d[i, j] * x[t, i] * x[t + 1, j] for t for i for j)` no factor uses all the loops. So each is
evaluated once for each value of its own loop variables, and arrays spread it over the rest.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from qdsl.model.numbers import exact
from qdsl.model.polynomial import Monomial, Poly, without_zeros
from qdsl.model.values import is_number

# Below this, a plain loop is used. How the crossover was found was not recorded.
FEWEST_BINDINGS = 1000
_NO_ATOM = 1 << 62


@dataclass(frozen=True)
class Part:
    """A filter or a factor, and the loops whose variables it reads."""

    run: Callable[[], Any]
    loops: tuple[int, ...]


def bulk_sum(
    binders: Sequence[Callable[[Any], None]],
    entries: Sequence[Sequence[Any]],
    filters: Sequence[Part],
    factors: Sequence[Part],
) -> Poly | None:
    """None unless every factor is a number or a multiple of one binary atom."""
    import numpy as np

    sizes = [len(values) for values in entries]
    grid = np.indices(sizes, dtype=np.int32).reshape(len(sizes), -1)

    def spread(part: Part) -> tuple[list[Any], Any]:
        """The part's distinct values, and which of them each binding has."""
        keys = np.zeros(grid.shape[1], dtype=np.int64)
        for loop in part.loops:
            keys = keys * sizes[loop] + grid[loop]
        _, examples, which = np.unique(keys, return_index=True, return_inverse=True)
        values = []
        for positions in grid[:, examples].T.tolist():
            for loop in part.loops:
                binders[loop](entries[loop][positions[loop]])
            values.append(part.run())
        return values, which

    for condition in filters:
        passes, which = spread(condition)
        grid = grid[:, np.array(passes, dtype=bool)[which]]
    coefficients, columns = np.ones(grid.shape[1], dtype=object), []
    for factor in factors:
        values, which = spread(factor)
        terms = list(map(_as_term, values))
        if None in terms:
            return None
        atoms, scales = zip(*filter(None, terms), strict=True) if terms else ((), ())
        if any(scale != 1 for scale in scales):
            coefficients = coefficients * np.array(scales, dtype=object)[which]
        if any(atom != _NO_ATOM for atom in atoms):
            columns.append(np.array(atoms)[which])
    if not columns:
        return None
    table = np.sort(columns, axis=0)
    is_clean = (table[-1] != _NO_ATOM) & (table[1:] != table[:-1]).all(axis=0)
    sums: dict[Monomial, Any] = {}
    for monomial, coefficient, clean in zip(
        zip(*table.tolist(), strict=True), coefficients.tolist(), is_clean.tolist(), strict=True
    ):
        if not clean:
            monomial = tuple(sorted(set(monomial) - {_NO_ATOM}))
        sums[monomial] = sums.get(monomial, 0) + coefficient
    return without_zeros(sums)


def _as_term(value: Any) -> tuple[int, Any] | None:
    if is_number(value):
        return _NO_ATOM, exact(value)
    if isinstance(value, Poly) and len(value) == 1:
        ((monomial, scale),) = value.items()
        return (monomial[0], scale) if len(monomial) == 1 and monomial[0] >= 0 else None
    return None
