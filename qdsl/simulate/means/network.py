"""A light cone as a tensor network, and the order in which to contract it.

A register has an index for its state in the ket, and one in the bra, before each mixer that can reach the root. After
the last of those it is as good as measured, and one index serves both. So the rim of a cone is only a classical
field, and the work follows the cone's cycles, not its qubits.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from itertools import accumulate
from math import prod

import numpy as np

from qdsl.options.stages import MOST_ESTIMATE_STATES
from qdsl.simulate.means.cone import Shape
from qdsl.simulate.means.terms import TooMuchWork

MOST_WORK = 2**22  # multiplications for one cone, which also bounds its memory
WORTH_CARE = 50_000
WORK_OF_A_STEP = 30  # besides its multiplications


@dataclass(frozen=True, eq=False)
class TensorNetwork:
    """All tensors lie in one array: the leaves, then each step's product. The last has the root's probabilities."""

    # For each leaf: its register, or the number of registers plus its term; then its layer, and 1 if it is in the bra.
    # A register that is never mixed has one leaf, for its initial probabilities, whose layer is the depth.
    leaves: np.ndarray
    starts: np.ndarray  # of each tensor, and the end of the last
    steps: np.ndarray  # the two factors, and the first of its axes and their end
    axes: np.ndarray  # the length, then the strides in both factors and in the product
    work: int


def network_of(shape: Shape) -> TensorNetwork:
    """The quick order suits a cone that is nearly a tree. The careful one is tried where that does badly."""
    found = []
    for is_careful in (False, True):
        with suppress(TooMuchWork):
            found.append(_network(shape, is_careful))
            if found[-1].work <= WORTH_CARE:
                break
    if not found:
        raise TooMuchWork
    return min(found, key=lambda network: network.work)


def _network(shape: Shape, is_careful: bool) -> TensorNetwork:
    depth = shape.mixings[0]
    firsts = [0, *accumulate(2 * mixings + 1 for mixings in shape.mixings)]
    lengths = [size for size, mixings in zip(shape.sizes, shape.mixings, strict=True) for _ in range(2 * mixings + 1)]

    def index(register: int, layer: int, side: int) -> int:
        return firsts[register] + min(2 * layer + side, 2 * shape.mixings[register])

    leaves: dict[tuple[int, int, int], list[int]] = {}
    for register, mixings in enumerate(shape.mixings):
        if not mixings:
            leaves[register, depth, 0] = [firsts[register]]
        for layer, side in _layers_and_sides(mixings):
            leaves[register, layer, side] = [index(register, layer + 1, side), index(register, layer, side)]
    for term, scope in enumerate(shape.scopes, len(shape.sizes)):
        for layer, side in _layers_and_sides(max(shape.mixings[register] for register in scope)):
            leaves[term, layer, side] = [index(register, layer, side) for register in scope]
    measured = {index(register, depth, 0) for register, mixings in enumerate(shape.mixings) if mixings == depth}
    steps = _Steps(list(leaves.values()), lengths, measured)
    for summed in _elimination_order(list(leaves.values()), lengths, measured, is_careful):
        steps.multiply(steps.holders[summed])
    steps.multiply({tensor for each in measured for tensor in steps.holders[each]})
    starts = np.cumsum([0, *steps.sizes])
    return TensorNetwork(
        np.array(list(leaves)), starts, np.array(steps.rows), np.array(steps.axes, np.int32), steps.work
    )


def _layers_and_sides(layers: int) -> list[tuple[int, int]]:
    return [(layer, side) for layer in range(layers) for side in (0, 1)]


def _elimination_order(tensors: list[list[int]], lengths: list[int], kept: set[int], is_careful: bool) -> Iterator[int]:
    """Greedily, the index whose sum leaves the smallest tensor or, with care, makes the fewest new neighbours."""
    neighbours: list[set[int]] = [set() for _ in lengths]  # each is its own too
    for indices in tensors:
        for index in indices:
            neighbours[index].update(indices)

    def entry(index: int) -> tuple[int, int, int]:
        near = neighbours[index]
        size = prod(map(lengths.__getitem__, near)) // lengths[index]
        if size > MOST_ESTIMATE_STATES or not is_careful:
            return size, size, -index  # among equals, the rim first
        return sum(len(near - neighbours[other]) for other in near), size, -index

    latest = {index: entry(index) for index in range(len(lengths)) if index not in kept}
    queue = list(latest.values())
    heapify(queue)
    while latest:
        least = heappop(queue)
        if latest.get(index := -least[-1]) != least:
            continue
        del latest[index]
        yield index
        near = neighbours[index] - {index}
        for other in near:
            neighbours[other] |= near
            neighbours[other].remove(index)
        changed = near.union(*(neighbours[other] for other in near)) if is_careful and least[0] else near
        for other in changed & latest.keys():
            latest[other] = entry(other)
            heappush(queue, latest[other])


class _Steps:
    """Records products of two tensors. An index is summed as soon as no other tensor holds it."""

    def __init__(self, leaves: list[list[int]], lengths: list[int], kept: set[int]) -> None:
        self._lengths, self._kept = lengths, kept
        self._strides: list[dict[int, int]] = []
        self.sizes: list[int] = []
        self.holders: list[set[int]] = [set() for _ in lengths]
        self.rows: list[tuple[int, int, int, int]] = []
        self.axes: list[tuple[int, int, int, int]] = []
        self.work = 0
        for indices in leaves:
            self._add(indices)

    def multiply(self, tensors: set[int]) -> None:
        """Into one, the smallest first."""
        queue = sorted((self.sizes[tensor], tensor) for tensor in tensors)
        while len(queue) > 1:
            self._multiply_two(heappop(queue)[1], heappop(queue)[1])
            heappush(queue, (self.sizes[-1], len(self.sizes) - 1))

    def _multiply_two(self, first: int, second: int) -> None:
        left, right, both = self._strides[first], self._strides[second], {first, second}
        indices = sorted(left | right)
        for index in indices:
            self.holders[index] -= both
        product = self._add([index for index in indices if self.holders[index] or index in self._kept])
        self.work += WORK_OF_A_STEP + prod(map(self._lengths.__getitem__, indices))
        if self.sizes[-1] > MOST_ESTIMATE_STATES or self.work > MOST_WORK:
            raise TooMuchWork
        self.rows.append((first, second, len(self.axes), len(self.axes) + len(indices)))
        self.axes += [(self._lengths[i], left.get(i, 0), right.get(i, 0), product.get(i, 0)) for i in indices[::-1]]

    def _add(self, indices: list[int]) -> dict[int, int]:
        strides, size = {}, 1
        for index in reversed(indices):
            strides[index] = size
            size *= self._lengths[index]
            self.holders[index].add(len(self.sizes))
        self._strides.append(strides)
        self.sizes.append(size)
        return strides
