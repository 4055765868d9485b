"""The subproblems of a decomposition: put segments of a route in order, and perhaps reverse some.

Segment 0 stays first. Where segments may be reversed, `2 * segment + backwards` numbers the rows of the data.
"""

import math
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Any

import numpy as np

from qdsl.formats.model_file import load_text
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.running.compilation import Compilation

_ORDER = """
param leg
set Segment = 0..{segments}-1
set Direction = 0..{directions}-1
var order: tour(Segment)
minimize sum(leg[{directions} * a + f, {directions} * b + g] * arc(order, a, b) * {direction_a} * {direction_b}
             for a in Segment for b in Segment for f in Direction for g in Direction)"""
_REVERSALS = "\nvar backwards[1..{segments}-1]: binary"
_IN_DIRECTION = "((backwards[{0}] if {1} else 1 - backwards[{0}]) if {0} else 1 - {1})"
# A segment with a depot visit passes on so negative a load that no stretch across it can be too heavy.
_LOADS = "param entering  param leaving  param passing  param capacity  param overload\n"
_LOAD = """
    sum(leaving[{directions} * a + f] * order[s, a] * {direction_a} for a in Segment for f in Direction)
    + sum(passing[a] * order[t, a] for t in s+1..e-1 for a in Segment)
    + sum(entering[{directions} * a + f] * order[e % {segments}, a] * {direction_a}
          for a in Segment for f in Direction)"""
_STRETCHES = "for s in Segment for e in s+1..{segments}"
_CAPACITY = f"\nprefer fits: all({_LOAD} <= capacity {_STRETCHES}) weight overload"
# Here only a segment with a depot visit enters or leaves with a load, so each trip is one stretch.
_PRICED_CAPACITY = f" + price * sum(min(overload, max(0, {_LOAD} - capacity)) {_STRETCHES})\nparam price"


@dataclass(frozen=True)
class Shape:
    segments: int
    directions: int = 1  # 2 if segments may be reversed
    has_capacity: bool = False
    is_priced: bool = False  # an overload costs by its size, and not one flat charge

    @property
    def key(self) -> str:
        """Checkpoints keep the angles under it, so its words are fixed."""
        loads = ", loaded" * self.has_capacity + ", priced" * self.is_priced
        return f"{self.segments} pieces" + ", turning" * (self.directions > 1) + loads

    @property
    def states(self) -> int:
        return int(math.factorial(self.segments - 1) * self.directions ** (self.segments - 1))

    @property
    def text(self) -> str:
        in_direction = {
            f"direction_{p}": _IN_DIRECTION.format(p, f) if self.directions > 1 else "1" for p, f in ("af", "bg")
        }
        parts = _ORDER + _REVERSALS * (self.directions > 1)
        if self.has_capacity:
            capacity = _PRICED_CAPACITY if self.is_priced else _CAPACITY
            parts = _LOADS + _ORDER + capacity + _REVERSALS * (self.directions > 1)
        return parts.format(segments=self.segments, directions=self.directions, **in_direction)


@dataclass(frozen=True)
class Batch:
    """The params of subproblems of one shape, with a first axis over the subproblems."""

    leg: np.ndarray
    entering: np.ndarray | None = None  # the load from a segment's start to its first depot visit, or all of it
    leaving: np.ndarray | None = None
    passing: np.ndarray | None = None
    capacity: np.ndarray | None = None
    overload: np.ndarray | None = None  # its flat charge, or with a price, the most of it that a trip pays for
    price: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.leg)

    def __getitem__(self, rows: Any) -> "Batch":
        return Batch(**{name: values[rows] for name, values in self.params().items()})

    def model(self, shape: Shape, row: int) -> Model:
        return load_text(shape.text, self[row].params(), ())

    def params(self) -> dict[str, Any]:
        return {field.name: values for field in fields(self) if (values := getattr(self, field.name)) is not None}


class Template:
    """What all subproblems of a shape share. It is compiled once, since the data changes only the phase."""

    def __init__(self, shape: Shape, depth: int, mixer: str) -> None:
        self.shape = shape
        self.options = Options().replaced(depth=depth, mixer=mixer, reduce=False)
        blank = Batch(np.zeros((1, shape.segments * shape.directions, shape.segments * shape.directions)))
        compilation = Compilation(blank.model(Shape(shape.segments, shape.directions), 0), self.options)
        self.ansatz = compilation.ansatz
        bits = compilation.simulator.outcomes(np.arange(self.ansatz.plan.states))
        self._bits = bits
        # For each reachable state, the data's row at each step. State 0 leaves the route as it is.
        self.sequences = np.array(
            [self.sequence(compilation.decoder.read(np.flatnonzero(row).tolist())) for row in bits]
        )

    def sequence(self, values: Any) -> tuple[int, ...]:
        order, *backwards = values
        return tuple(
            self.shape.directions * segment + (backwards[segment - 1] if segment and backwards else 0)
            for segment in order
        )

    @cached_property
    def state_of(self) -> dict[tuple[int, ...], int]:
        return {tuple(sequence): state for state, sequence in enumerate(self.sequences.tolist())}

    @cached_property
    def joined(self) -> np.ndarray:
        """For each state, the end that each end is joined to. Cut `c` lies between the ends `2c` and `2c + 1`."""
        segments, backwards = np.divmod(self.sequences, self.shape.directions)
        starts, ends = 2 * ((segments - 1) % self.shape.segments) + 1, 2 * segments
        exits, entries = np.where(backwards, starts, ends), np.roll(np.where(backwards, ends, starts), -1, axis=1)
        joined = np.empty((len(segments), 2 * self.shape.segments), dtype=int)
        np.put_along_axis(joined, np.hstack([exits, entries]), np.hstack([entries, exits]), axis=1)
        return joined

    @cached_property
    def _one_qubit_basis(self) -> np.ndarray:
        vectors, sizes, _ = np.linalg.svd(self._bits - self._bits.mean(axis=0), full_matrices=False)
        return np.asarray(vectors[:, sizes > 1e-9])

    def uncoupled(self, costs: np.ndarray) -> np.ndarray:
        """The sums of one-qubit terms that are nearest to the costs, by least squares over the valid states."""
        return np.asarray(self._one_qubit_basis @ (self._one_qubit_basis.T @ costs))

    def costs(self, batch: Batch) -> np.ndarray:
        """Each subproblem's objective, with a row for each state and a column for each subproblem."""
        if self.shape.is_priced:
            from qdsl.search.routes.kernels import priced_costs

            params = {name: np.ascontiguousarray(np.moveaxis(each, 0, -1)) for name, each in batch.params().items()}
            return np.asarray(priced_costs(self.sequences, self.shape.directions, **params))
        steps = self.sequences.T
        legs = np.ascontiguousarray(np.moveaxis(batch.leg, 0, -1))
        costs = sum(legs[here, there] for here, there in zip(steps, np.roll(steps, -1, axis=0), strict=True))
        if batch.entering is None or batch.leaving is None or batch.passing is None:
            return np.asarray(costs)
        entering, leaving, passing = (
            np.ascontiguousarray(loads.T) for loads in (batch.entering, batch.leaving, batch.passing)
        )
        load, heaviest = leaving[steps[0]], 0.0
        for rows in steps[1:]:
            heaviest = np.maximum(heaviest, load + entering[rows])
            load = np.maximum(load + passing[rows // self.shape.directions], leaving[rows])
        return costs + batch.overload * (np.maximum(heaviest, load + entering[0]) > batch.capacity)


@cache
def template(shape: Shape, depth: int, mixer: str) -> Template:
    return Template(shape, depth, mixer)
