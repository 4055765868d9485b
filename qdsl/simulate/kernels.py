"""Compiled loops over the state. Their plain twin is `NumpyEngine`.

A mixer step is a row (size, inner, first pair, end pair, slot). It acts on the axis of that size,
with `inner` amplitudes between its entries. A step with no pairs is a Grover mixer.

A sweep takes the state through the cache once, a tile at a time, and does all that it can on each.
Its shape is (rows, stride, lanes): a tile is `rows` runs of `lanes` amplitudes, `stride` apart.
"""

from typing import Any

import numpy as np

from qdsl._support.compiled import kernel, part
from qdsl.simulate.packs import (
    WIDE,
    blend,
    cross_cube,
    crossed,
    imaginary_overlap,
    load,
    narrow,
    plus,
    prefetch,
    single,
    store,
    turn_cube,
    wide,
)

Array = np.ndarray

# What a sweep does beside mixing: set the first state, apply the cost phase, sum probabilities, store the tile.
PREPARE, PHASE, MEASURE, WRITE_BACK = 1, 2, 4, 8

FEWEST_FOR_CUBES = 2**12  # a smaller tile stays in or near the first-level cache from one bit to the next
ROWS_AHEAD = 4  # the processor does not foresee the jump from one row to the next
_TAU_HIGH, _TAU_LOW = 6.28318530717958623200, 2.44929359829470635445e-16


@kernel
def unit_phases(angles: Array, factors: Array) -> None:
    """exp(-i angle). The C library's sine does not vectorise, so this squares a series at a quarter of the angle."""
    for index in range(len(angles)):
        periods = np.rint(angles[index] * (1 / _TAU_HIGH))
        x = (angles[index] - periods * _TAU_HIGH - periods * _TAU_LOW) / -4
        cosine, sine = 1.0, 1.0
        for order in range(8, 0, -1):
            cosine = 1 - cosine * (x * x) * (1 / ((2 * order - 1) * 2 * order))
            sine = 1 - sine * (x * x) * (1 / (2 * order * (2 * order + 1)))
        half = complex(cosine, sine * x) * complex(cosine, sine * x)
        factors[index] = half * half


@part
def _grover(tile: Array, size: int, inner: int, lanes: range, cosine: float, sine: float, zero: Any) -> None:
    real, imaginary = (cosine - 1) / size, -sine / size
    for base in range(0, len(tile), size * inner):
        for lane in lanes:
            total = zero
            for entry in range(size):
                total = plus(total, load(tile, base + lane + entry * inner, zero))
            shift = blend(real, total, imaginary, total)
            for entry in range(size):
                place = base + lane + entry * inner
                store(tile, place, plus(load(tile, place, zero), shift))


@part
def _exchange(
    tile: Array, size: int, inner: int, lanes: range, pairs: Array, cosine: float, sine: float, zero: Any
) -> None:
    for pair in range(len(pairs)):
        left, right = pairs[pair, 0] * inner, pairs[pair, 1] * inner
        for base in range(0, len(tile), size * inner):
            for lane in lanes:
                a, b = load(tile, base + left + lane, zero), load(tile, base + right + lane, zero)
                store(tile, base + left + lane, blend(cosine, a, -sine, b))
                store(tile, base + right + lane, blend(cosine, b, -sine, a))


@part
def _grover_back(
    tile: Array, adjoint: Array, size: int, inner: int, lanes: range, cosine: float, sine: float, zero: Any
) -> float:
    real, imaginary, products = (cosine - 1) / size, sine / size, zero
    for base in range(0, len(tile), size * inner):
        for lane in lanes:
            ours, theirs = zero, zero
            for entry in range(size):
                ours = plus(ours, load(tile, base + lane + entry * inner, zero))
                theirs = plus(theirs, load(adjoint, base + lane + entry * inner, zero))
            products = plus(products, crossed(theirs, ours))
            ours, theirs = blend(real, ours, imaginary, ours), blend(real, theirs, imaginary, theirs)
            for entry in range(size):
                place = base + lane + entry * inner
                store(tile, place, plus(load(tile, place, zero), ours))
                store(adjoint, place, plus(load(adjoint, place, zero), theirs))
    return imaginary_overlap(products) / size


@part
def _exchange_back(
    tile: Array,
    adjoint: Array,
    size: int,
    inner: int,
    lanes: range,
    pairs: Array,
    cosine: float,
    sine: float,
    zero: Any,
) -> float:
    products = zero
    for pair in range(len(pairs)):
        left, right = pairs[pair, 0] * inner, pairs[pair, 1] * inner
        for base in range(0, len(tile), size * inner):
            for lane in lanes:
                i, j = base + left + lane, base + right + lane
                a, b, c, d = load(tile, i, zero), load(tile, j, zero), load(adjoint, i, zero), load(adjoint, j, zero)
                products = plus(products, plus(crossed(c, b), crossed(d, a)))
                store(tile, i, blend(cosine, a, sine, b))
                store(tile, j, blend(cosine, b, sine, a))
                store(adjoint, i, blend(cosine, c, sine, d))
                store(adjoint, j, blend(cosine, d, sine, c))
    return imaginary_overlap(products)


@part
def _is_cube(steps: Array, number: int) -> bool:
    """Whether this step and the next two turn three neighbouring bits."""
    if number < 0 or number + 3 > len(steps):
        return False
    for step in range(number, number + 3):
        if steps[step, 0] != 2 or steps[step, 3] - steps[step, 2] != 1:
            return False
    return bool(steps[number, 1] == 2 * steps[number + 1, 1] == 4 * steps[number + 2, 1])


@part
def _cube_turns(steps: Array, number: int, angles: Array, sign: float) -> tuple[tuple[float, float, float], float]:
    """Tangents, and the product of the cosines. No float has a cosine near enough to 0 for either to overflow."""
    low, middle, high = angles[steps[number + 2, 4]], angles[steps[number + 1, 4]], angles[steps[number, 4]]
    tangents = sign * np.tan(low), sign * np.tan(middle), sign * np.tan(high)
    return tangents, np.cos(low) * np.cos(middle) * np.cos(high)


@part
def _cubes(tile: Array, inner: int, lanes: int, tangents: Any, scale: float, zero: Any) -> None:
    for base in range(0, len(tile), 8 * inner):
        place = base
        while place < base + inner:
            turn_cube(tile, place, inner, tangents, scale, zero)
            place += lanes


@part
def _cubes_back(tile: Array, adjoint: Array, inner: int, lanes: int, tangents: Any, scale: float, zero: Any) -> Any:
    sums = zero, zero, zero
    for base in range(0, len(tile), 8 * inner):
        place = base
        while place < base + inner:
            sums = cross_cube(adjoint, tile, place, inner, sums)
            turn_cube(tile, place, inner, tangents, scale, zero)
            turn_cube(adjoint, place, inner, tangents, scale, zero)
            place += lanes
    return imaginary_overlap(sums[0]), imaginary_overlap(sums[1]), imaginary_overlap(sums[2])


@part
def mix_tile(tile: Array, steps: Array, pairs: Array, angles: Array, width: int) -> None:
    """`width` is the length of one more axis, at the end."""
    done = 0
    for number in range(len(steps)):
        if number < done:
            continue
        if len(tile) >= FEWEST_FOR_CUBES and _is_cube(steps, number):
            inner, done = steps[number + 2, 1] * width, number + 3
            tangents, scale = _cube_turns(steps, number, angles, 1.0)
            if inner % 2:
                _cubes(tile, inner, 1, tangents, scale, single())
            else:
                _cubes(tile, inner, 2, tangents, scale, narrow())
            continue
        size, inner, first, end, slot = steps[number]
        cosine, sine, inner = np.cos(angles[slot]), np.sin(angles[slot]), inner * width
        packed, rest = range(0, inner - inner % WIDE, WIDE), range(inner - inner % WIDE, inner)
        if first == end:
            if len(packed):
                _grover(tile, size, inner, packed, cosine, sine, wide())
            if len(rest):
                _grover(tile, size, inner, rest, cosine, sine, single())
        else:
            if len(packed):
                _exchange(tile, size, inner, packed, pairs[first:end], cosine, sine, wide())
            if len(rest):
                _exchange(tile, size, inner, rest, pairs[first:end], cosine, sine, single())


mix = kernel(mix_tile)


@part
def mix_back(tile: Array, adjoint: Array, steps: Array, pairs: Array, angles: Array, width: int, slopes: Array) -> None:
    done = len(steps)
    for number in range(len(steps) - 1, -1, -1):
        if number >= done:
            continue
        if len(tile) >= FEWEST_FOR_CUBES and _is_cube(steps, number - 2):
            inner, done = steps[number, 1] * width, number - 2
            tangents, scale = _cube_turns(steps, done, angles, -1.0)
            if inner % 2:
                overlaps = _cubes_back(tile, adjoint, inner, 1, tangents, scale, single())
            else:
                overlaps = _cubes_back(tile, adjoint, inner, 2, tangents, scale, narrow())
            for bit in range(3):
                slopes[steps[number - bit, 4]] += 2 * overlaps[bit]
            continue
        size, inner, first, end, slot = steps[number]
        cosine, sine, inner = np.cos(angles[slot]), np.sin(angles[slot]), inner * width
        packed, rest = range(0, inner - inner % WIDE, WIDE), range(inner - inner % WIDE, inner)
        if first == end:
            if len(packed):
                slopes[slot] += 2 * _grover_back(tile, adjoint, size, inner, packed, cosine, sine, wide())
            if len(rest):
                slopes[slot] += 2 * _grover_back(tile, adjoint, size, inner, rest, cosine, sine, single())
        else:
            own = pairs[first:end]
            if len(packed):
                slopes[slot] += 2 * _exchange_back(tile, adjoint, size, inner, packed, own, cosine, sine, wide())
            if len(rest):
                slopes[slot] += 2 * _exchange_back(tile, adjoint, size, inner, rest, own, cosine, sine, single())


@part
def locate(shape: tuple[int, int, int], number: int) -> tuple[int, int]:
    """A tile's first amplitude, and its count of lanes."""
    rows, stride, lanes = shape
    outer, across = divmod(number, (stride + lanes - 1) // lanes)
    return outer * rows * stride + across * lanes, min(lanes, stride - across * lanes)


@part
def copy_rows(
    source: Array, start: int, step: int, target: Array, to: int, to_step: int, rows: int, width: int
) -> None:
    for row in range(rows):
        for lane in range(0, width - width % WIDE, WIDE):
            prefetch(source, start + (row + ROWS_AHEAD) * step + lane)
            store(target, to + row * to_step + lane, load(source, start + row * step + lane, wide()))
        for lane in range(width - width % WIDE, width):
            store(target, to + row * to_step + lane, load(source, start + row * step + lane, single()))


@kernel
def sweep(
    first: int,
    end: int,
    shape: tuple[int, int, int],
    actions: int,
    state: Array,
    level: Array,
    factors: Array,
    steps: Array,
    pairs: Array,
    angles: Array,
    probabilities: Array,
) -> None:
    """Tiles from `first` to `end`. Only a sweep of stride 1 can prepare the state or apply the cost phase."""
    rows, stride, lanes = shape
    buffer = np.empty(rows * lanes if stride > 1 else 0, dtype=np.complex128)
    for number in range(first, end):
        start, width = locate(shape, number)
        tile, levels = state[start : start + rows], level[start : start + rows]
        if stride > 1:
            tile = buffer[: rows * width]
            copy_rows(state, start, stride, tile, 0, width, rows, width)
        elif actions & PREPARE:
            for index in range(rows):
                store(tile, index, load(factors, levels[index], single()))
        elif actions & PHASE:
            for index in range(rows):
                factor, value = factors[levels[index]], load(tile, index, single())
                store(tile, index, blend(factor.real, value, factor.imag, value))
        mix_tile(tile, steps, pairs, angles, width)
        run = width if stride > 1 else rows
        for row in range(len(tile) // run if actions & MEASURE else 0):
            levels, amplitudes = level[start + row * stride :], tile[row * run : (row + 1) * run]
            for index in range(0, run if stride > 1 else 0, 16):
                prefetch(levels, ROWS_AHEAD * stride + index)
            for index in range(run):
                probabilities[levels[index]] += amplitudes[index].real ** 2 + amplitudes[index].imag ** 2
        if stride > 1 and actions & WRITE_BACK:
            copy_rows(tile, 0, width, state, start, stride, rows, width)


@kernel
def sweep_back(
    first: int,
    end: int,
    shape: tuple[int, int, int],
    actions: int,
    state: Array,
    adjoint: Array,
    level: Array,
    factors: Array,
    weights: Array,
    steps: Array,
    pairs: Array,
    angles: Array,
    slopes: Array,
) -> None:
    """Undoes a sweep on the state and on its adjoint, which begins as the state times the loss's `weights`.

    `slopes` gains the derivative by each slot, and after those by each level's phase.
    """
    rows, stride, lanes = shape
    buffers = np.empty((2, rows * lanes + 20 if stride > 1 else 0), dtype=np.complex128)  # offset in the cache's sets
    by_level = slopes[len(angles) :]
    for number in range(first, end):
        start, width = locate(shape, number)
        tile, partner = state[start : start + rows], adjoint[start : start + rows]
        if stride > 1:
            tile, partner = buffers[0, : rows * width], buffers[1, : rows * width]
            copy_rows(state, start, stride, tile, 0, width, rows, width)
            if not actions & MEASURE:
                copy_rows(adjoint, start, stride, partner, 0, width, rows, width)
        run = width if stride > 1 else rows
        for row in range(len(tile) // run if actions & MEASURE else 0):
            levels = level[start + row * stride :]
            for index in range(run):
                value = load(tile, row * run + index, single())
                store(partner, row * run + index, blend(weights[levels[index]], value, 0.0, value))
        mix_back(tile, partner, steps, pairs, angles, width, slopes)
        if stride > 1:
            copy_rows(tile, 0, width, state, start, stride, rows, width)
            copy_rows(partner, 0, width, adjoint, start, stride, rows, width)
        levels = level[start : start + rows]
        for index in range(rows if actions & (PREPARE | PHASE) else 0):
            ours, theirs = load(tile, index, single()), load(partner, index, single())
            by_level[levels[index]] += 2 * imaginary_overlap(crossed(theirs, ours))
            if actions & PHASE:
                factor = factors[levels[index]]
                store(tile, index, blend(factor.real, ours, -factor.imag, ours))
                store(partner, index, blend(factor.real, theirs, -factor.imag, theirs))
