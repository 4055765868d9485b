"""The insertion code, in which every bit string is a round trip. It depends on the number of stops alone.

Stops 0 and 1 form a loop. Each later stop has a few bits that name the earlier stop after which it is inserted.
Spare values repeat valid ones, so some tours have several strings.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from qdsl.model.polynomial import Poly, constant, product, total, variable

Arcs = Mapping[tuple[int, int], Poly]


def width(stops: int) -> int:
    return sum(len(qubits) for _, qubits in _registers(stops))


@cache
def arcs_in_bits(stops: int) -> Arcs:
    """Whether the tour takes each arc."""
    return _arcs(stops, variable, 1)


@cache
def arcs_in_signs(stops: int) -> Arcs:
    """The same times 2 ** width, with each atom standing for its qubit's Z."""
    return _arcs(stops, lambda qubit: 1 - variable(qubit), 2)


def places(stops: int, start: int) -> Sequence[Sequence[Poly]]:
    """For each step from `start`, whether it is at each stop. Only the readout needs these, and no cost enters them."""
    qubits = width(stops)
    table = np.zeros((2**qubits, stops, stops), dtype=np.int64)
    for string, visits in enumerate(table):
        order = [0, 1]
        for stop, own in _registers(stops):
            order.insert(order.index(_followed(stop, (string >> own.start) % 2 ** len(own))) + 1, stop)
        turn = order.index(start)
        visits[range(stops), order[turn:] + order[:turn]] = 1
    for qubit in range(qubits):  # the Möbius transform, from values to coefficients
        halves = table.reshape(-1, 2, 2**qubit, stops, stops)
        halves[:, 1] -= halves[:, 0]
    monomials = [tuple(qubit for qubit in range(qubits) if string >> qubit & 1) for string in range(2**qubits)]
    return [
        [Poly({monomial: value for monomial, value in zip(monomials, values, strict=True) if value}) for values in step]
        for step in table.transpose(1, 2, 0).tolist()
    ]


def _registers(stops: int) -> Iterator[tuple[int, range]]:
    """Each inserted stop with its qubits."""
    first = 0
    for stop in range(2, stops):
        yield stop, range(first, first := first + (stop - 1).bit_length())


def _followed(stop: int, value: int) -> int:
    """The latest stops take two values each, which differ in the lowest bit."""
    single = 2 * stop - (1 << (stop - 1).bit_length())
    return value if value < single else (value + single) // 2


def _arcs(stops: int, is_one: Callable[[int], Poly], true: int) -> Arcs:
    """`is_one` gives `true` where a qubit is 1. No product has a qubit twice, so one algebra serves bits and signs."""
    arcs, so_far = {(0, 1): constant(1), (1, 0): constant(1)}, 1
    for stop, qubits in _registers(stops):
        follows = [Poly() for _ in range(stop)]
        for value in range(2 ** len(qubits)):
            digits = (is_one(qubit) if value >> at & 1 else true - is_one(qubit) for at, qubit in enumerate(qubits))
            follows[_followed(stop, value)].accumulate(product(digits))
        cut = {(i, j): arc * follows[i] for (i, j), arc in arcs.items()}
        arcs = {ends: arc * true ** len(qubits) - cut[ends] for ends, arc in arcs.items()}
        for earlier in range(stop):
            arcs[earlier, stop] = follows[earlier] * so_far
            arcs[stop, earlier] = total(arc for (_, j), arc in cut.items() if j == earlier)
        so_far *= true ** len(qubits)
    return arcs
