"""The compiled loops that contract a `TensorNetwork`, and run it backwards for the slopes."""

import numpy as np

from qdsl._support.compiled import kernel

INNER_RUN = 32  # entries: enough to hide the outer loop, and few enough to list their offsets anew for each step


@kernel
def contract(
    starts: np.ndarray,
    steps: np.ndarray,
    axes: np.ndarray,
    sources: np.ndarray,
    roots: np.ndarray,
    weights: np.ndarray,
    pool: np.ndarray,
    tables: np.ndarray,
    means: np.ndarray,
    slopes: np.ndarray,
    memory: np.ndarray,
    offsets: np.ndarray,
) -> None:
    """Add some cones of one shape to the `means`, and to their `slopes` by the pool's entries unless that has no rows.

    A cone has a row of `sources`, which says where in the `pool` each leaf begins, a root in `tables`, and a weight.
    `memory` and `offsets` are room to work in.
    """
    leaves, last, end = sources.shape[1], starts[-2], starts[-1]
    values, adjoints = memory[0], memory[1]
    for cone in range(len(sources)):
        for leaf in range(leaves):
            for entry in range(starts[leaf + 1] - starts[leaf]):
                values[starts[leaf] + entry] = pool[sources[cone, leaf] + entry]
        for entry in range(starts[leaves], end):
            values[entry] = 0
        _run(starts, steps, axes, values, adjoints, offsets, 1)
        for generator in range(len(means)):
            for entry in range(end - last):
                means[generator] += weights[cone] * tables[generator, roots[cone] + entry] * values[last + entry].real
        for generator in range(len(slopes)):
            for entry in range(last):
                adjoints[entry] = 0
            for entry in range(end - last):
                adjoints[last + entry] = weights[cone] * tables[generator, roots[cone] + entry]
            _run(starts, steps, axes, values, adjoints, offsets, -1)
            for leaf in range(leaves):
                for entry in range(starts[leaf + 1] - starts[leaf]):
                    slopes[generator, sources[cone, leaf] + entry] += adjoints[starts[leaf] + entry]


@kernel
def _run(
    starts: np.ndarray,
    steps: np.ndarray,
    axes: np.ndarray,
    values: np.ndarray,
    adjoints: np.ndarray,
    offsets: np.ndarray,
    direction: int,
) -> None:
    for count in range(len(steps)):
        step = count if direction > 0 else len(steps) - 1 - count
        # The inner axes' offsets are listed first, and the outer ones' after them.
        first, listed = 0, 1
        offsets[0, 0] = offsets[0, 1] = offsets[0, 2] = 0
        for axis in range(steps[step, 2], steps[step, 3] + 1):
            is_past = axis == steps[step, 3]
            if not first and (listed >= INNER_RUN or is_past):
                first, listed = listed, 1
                offsets[first, 0], offsets[first, 1] = starts[steps[step, 0]], starts[steps[step, 1]]
                offsets[first, 2] = starts[len(starts) - 1 - len(steps) + step]
            if not is_past:
                for row in range(first, first + listed * (axes[axis, 0] - 1)):
                    for tensor in range(3):
                        offsets[row + listed, tensor] = offsets[row, tensor] + axes[axis, tensor + 1]
                listed *= axes[axis, 0]
        for outer in range(first, first + listed):
            at_left, at_right, at_product = offsets[outer, 0], offsets[outer, 1], offsets[outer, 2]
            for inner in range(first):
                left, right = at_left + offsets[inner, 0], at_right + offsets[inner, 1]
                product = at_product + offsets[inner, 2]
                if direction > 0:
                    values[product] += values[left] * values[right]
                else:
                    adjoints[left] += adjoints[product] * values[right]
                    adjoints[right] += adjoints[product] * values[left]
