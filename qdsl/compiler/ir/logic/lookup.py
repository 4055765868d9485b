"""A rotation whose angle is looked up in a table: a multiplexer that pays only for the rows that can occur.

The angle is written as a sum over parities of the wires. Interpolating one wire at a time takes no more terms than the
table has rows, where a full multiplexer takes one for every bit string.
"""

from collections.abc import Sequence
from math import pi

import numpy as np

from qdsl.compiler.ir.gates import Gates

NEGLIGIBLE_ANGLE = 1e-13


def needed_columns(rows: np.ndarray, values: np.ndarray, droppable: Sequence[int]) -> list[int]:
    """The columns that still tell unequal values apart, once each of `droppable` that can go has gone, in turn."""
    weights = np.random.default_rng(0).integers(2**63, size=rows.shape[1] + 1, dtype=np.uint64) | np.uint64(1)
    keys, kept = rows.astype(np.uint64) @ weights[:-1], set(range(rows.shape[1]))
    classes = np.unique(values, return_inverse=True)[1]
    for column in droppable:
        without = keys - rows[:, column].astype(np.uint64) * weights[column]
        order = np.argsort(without)
        # Keys that collide by chance only keep a column that could have gone.
        if not ((np.diff(without[order]) == 0) & (np.diff(classes[order]) != 0)).any():
            keys = without
            kept.remove(column)
    return sorted(kept)


def look_up(gates: Gates, target: int, wires: Sequence[int], rows: np.ndarray, angles: np.ndarray) -> None:
    """Turn a target that is 0 about Y, by the angle of the row that the wires hold. There are at most 62 wires."""
    numbers, first = np.unique(rows.astype(np.int64) @ (1 << np.arange(len(wires), dtype=np.int64)), return_index=True)
    angles = angles[first]
    if np.isin(angles, (0, pi)).all() and (parity := _as_parity(numbers, angles > 0, len(wires))) is not None:
        _add_parity(gates, target, wires, parity)
        if parity >> len(wires):
            gates.add("x", target)
        return
    terms, held = _interpolated(numbers, angles, len(wires)), 0
    for mask in sorted(terms, key=_gray_rank):
        _add_parity(gates, target, wires, held ^ mask)
        gates.add("ry", target, angle=terms[held := mask])
    _add_parity(gates, target, wires, held)


def _add_parity(gates: Gates, target: int, wires: Sequence[int], mask: int) -> None:
    for place, qubit in enumerate(wires):
        if mask >> place & 1:
            gates.add("cx", qubit, target)


def _gray_rank(mask: int) -> int:
    rank = 0
    while mask:
        rank, mask = rank ^ mask, mask >> 1
    return rank


def _as_parity(numbers: np.ndarray, bits: np.ndarray, width: int) -> int | None:
    """By elimination over GF(2): the wires whose parity gives the bits, and at place `width` a constant."""
    pivots: dict[int, tuple[int, bool]] = {}
    for number, bit in zip(numbers.tolist(), bits.tolist(), strict=True):
        number |= 1 << width
        while number and (top := number.bit_length() - 1) in pivots:
            number, bit = number ^ pivots[top][0], bit ^ pivots[top][1]
        if number:
            pivots[top] = number, bit
        elif bit:
            return None
    parity = 0
    for top, (number, bit) in sorted(pivots.items()):
        parity |= (bit ^ (number & parity).bit_count() % 2) << top
    return parity


def _interpolated(numbers: np.ndarray, values: np.ndarray, width: int) -> dict[int, float]:
    """By mask, the coefficient of (-1)^parity. `numbers` are sorted and distinct."""
    if not len(values) or np.ptp(values) < NEGLIGIBLE_ANGLE:
        return {0: float(values[0])} if len(values) and abs(values[0]) > NEGLIGIBLE_ANGLE else {}
    if len(values) == 2**width:  # every row occurs, so this is the Walsh-Hadamard transform
        for place in range(width):
            low, high = values.reshape(-1, 2, 2**place).swapaxes(0, 1)
            values = np.stack([low + high, low - high], axis=1).ravel() / 2
        return {mask: value for mask, value in enumerate(values.tolist()) if abs(value) > NEGLIGIBLE_ANGLE}
    top = 1 << width - 1
    is_high, rests = numbers >= top, numbers & top - 1
    both, low, high = np.intersect1d(rests[~is_high], rests[is_high], assume_unique=True, return_indices=True)
    odd = _interpolated(both, (values[~is_high][low] - values[is_high][high]) / 2, width - 1)
    rests, first = np.unique(rests, return_index=True)
    signs = 1.0 - 2 * (np.bitwise_count(rests[:, None] & np.array(list(odd), dtype=np.int64)) & 1)
    left = values[first] - np.where(is_high[first], -1, 1) * (signs @ np.array(list(odd.values())))
    return _interpolated(rests, left, width - 1) | {mask | top: value for mask, value in odd.items()}
