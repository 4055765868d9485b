"""Changing a few cells on trial, seeing what follows, and keeping it or taking it back."""

from typing import NamedTuple

import numpy as np

from qdsl.search.general import network as ops
from qdsl.search.general.network import COST, FIRST_CELL, NONE, ONE, Network, inlined, inner

BREACH = 0.5  # what breaking a rule counts by itself, beside the distance from keeping it
VISIT = 8  # the work of visiting a node, where that of an edge is 1

SLOT = np.dtype(
    [
        ("value", float),
        ("pending", float),  # the value to come, once the queue reaches the node
        ("kept", float),  # before the trial
        ("is_queued", bool),
        ("is_touched", bool),
    ],
    align=True,
)
COUNTS = np.dtype(
    [
        *((name, np.int64) for name in ("head", "tail", "touched", "broken", "moved_route", "work")),
        ("violation", float),
        ("random", np.uint64),
    ],
    align=True,
)


class Board(NamedTuple):
    """The network's values for one answer."""

    slots: np.ndarray
    queue: np.ndarray  # a ring, whose size is a power of two
    touched: np.ndarray
    broken: np.ndarray  # rules, in no order
    places: np.ndarray  # of each rule in `broken`
    weights: np.ndarray  # of each rule's violation
    counts: np.ndarray  # one record


def empty_board(network: Network, weights: np.ndarray, seed: int) -> Board:
    size, counts = len(network.nodes), np.zeros(1, COUNTS)
    counts["random"] = seed
    queue, touched = np.zeros(2 ** size.bit_length(), np.int32), np.zeros(size, np.int32)
    broken, places = np.zeros(len(weights), np.int32), np.full(len(weights), NONE, np.int32)
    return Board(np.zeros(size, SLOT), queue, touched, broken, places, weights.copy(), counts)


@inlined
def uniform(board: Board) -> float:
    """SplitMix64. NumPy's generators would bring reference counting into the loop."""
    counts = board.counts[0]
    counts.random += np.uint64(0x9E3779B97F4A7C15)
    mixed = (counts.random ^ (counts.random >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def below(board: Board, count: int) -> int:
    return int(uniform(board) * count)


@inlined
def violation(rule: np.record, value: float) -> float:
    distance = max(rule.low - value, value - rule.high)
    return BREACH + distance * rule.scale if distance > 0 else 0.0


@inlined
def _put(board: Board, node: int, value: float) -> None:
    slot, counts = board.slots[np.uint32(node)], board.counts[0]
    slot.pending = value
    if not slot.is_queued:
        slot.is_queued = True
        board.queue[np.uint32(counts.tail & (len(board.queue) - 1))] = node
        counts.tail += 1


@inlined
def assign(network: Network, board: Board, cell: int, value: float) -> None:
    """A member that is put at a step of a route changes places with the one there, so it stays a route."""
    number = network.nodes[cell].route
    if number != NONE:
        board.counts[0].moved_route |= 1 << (number % 63)
        route = network.routes[number]
        if cell < route.first + route.size:
            steps = route.first + ops.STEP_OF_MEMBER * route.size
            ousted, vacated = board.slots[cell].pending, board.slots[steps + int(value)].pending
            _put(board, route.first + int(vacated), ousted)
            _put(board, steps + int(ousted), vacated)
            _put(board, steps + int(value), float(cell - route.first))
    _put(board, np.int64(cell), value)


@inner
def _follow_route(network: Network, board: Board, route: np.record) -> None:
    """Set its successors and the beginnings of its trips. A trip ends by choice, or where no more fits."""
    first, size, slots = route.first, route.size, board.slots
    last, load = NONE, 0.0
    board.counts[0].work += 3 * size
    for step in range(size + 1):
        member, begins = int(size), False
        if step < size:
            member = int(slots[first + step].pending)
        elif route.is_closed and not route.has_trips and size > 1:
            member = int(slots[first].pending)
        if route.has_trips and step < size:
            demand, cell = network.table[route.demands + member], first + ops.BEGINS_TRIP * size + member
            chooses = slots[first + ops.CHOOSES_NEW_TRIP * size + member].pending > 0
            begins = step == 0 or chooses or load + demand > route.capacity
            load = demand if begins else load + demand
            if slots[cell].pending != begins:
                _put(board, cell, 1.0 if begins else 0.0)
        successor, cell = float(size if begins else member), first + ops.SUCCESSOR * size + last
        if step and slots[cell].pending != successor:
            _put(board, cell, successor)
        last = member


@inner
def _searched(network: Network, board: Board, node: np.record) -> float:
    """0 where no row has the inputs' values as its keys."""
    keys, low, high = node.inputs_end - node.inputs, 0, int(network.table[node.offset])
    while low < high:
        middle, gap = (low + high) // 2, 0.0
        row = node.offset + 1 + middle * (keys + 1)
        for key in range(keys):
            gap = gap or network.table[row + key] - board.slots[network.inputs[node.inputs + key].end].value
        if gap == 0:
            return network.table[row + keys]
        low, high = (middle + 1, high) if gap < 0 else (low, middle)
    return 0.0


@inlined
def _computed(network: Network, board: Board, node: np.record) -> float:
    value = board.slots[network.inputs[node.inputs].end].value
    if node.op == ops.EXCESS:
        return max(value, 0.0) * node.constant
    if node.op == ops.IS_POSITIVE:
        return 1.0 if value > 0 else 0.0
    if node.op == ops.LOOKUP:
        return network.table[node.offset + int(value)]
    if node.op == ops.SEARCH:
        return _searched(network, board, node)
    if node.op == ops.PARITY:
        value = (node.constant + (value <= 0)) % 2
    for edge in range(node.inputs + 1, node.inputs_end):
        other = board.slots[network.inputs[edge].end].value
        if node.op == ops.PRODUCT:
            value *= other
        elif node.op == ops.LEAST:
            value = min(value, other)
        elif node.op == ops.GREATEST:
            value = max(value, other)
        elif other <= 0:
            value = 1 - value
    return value


@inner
def propagate(network: Network, board: Board) -> None:
    """Bring every node up to date with the cells that were assigned."""
    slots, counts, outputs = board.slots, board.counts[0], network.outputs
    if counts.moved_route:
        for number in range(len(network.routes)):
            if counts.moved_route >> (number % 63) & 1:
                _follow_route(network, board, network.routes[number])
        counts.moved_route = 0
    cost = slots[COST].value
    while counts.head < counts.tail:
        index = np.uint32(board.queue[np.uint32(counts.head & (len(board.queue) - 1))])
        counts.head += 1
        node, slot = network.nodes[index], slots[index]
        slot.is_queued = False
        counts.work += VISIT + (node.inputs_end - node.inputs) * (node.op > ops.SUM)
        before, after = slot.value, slot.pending if node.op <= ops.SUM else _computed(network, board, node)
        slot.value = slot.pending = after
        if after == before:
            continue
        if not slot.is_touched:
            slot.is_touched = True
            board.touched[np.uint32(counts.touched)] = index
            counts.touched += 1
        if node.op == ops.CHOICE:
            for member, bit in ((before, 0.0), (after, 1.0)):
                if network.indicators[node.offset + int(member)] != NONE:
                    _put(board, np.int64(network.indicators[node.offset + int(member)]), bit)
        counts.work += VISIT + node.outputs_end - node.outputs
        slope = 0.0
        for at in range(np.uint32(node.outputs), np.uint32(node.cost_outputs_end)):
            slope += outputs[at].weight * slots[np.uint32(outputs[at].partner)].value
        cost += slope * (after - before)
        for at in range(np.uint32(node.cost_outputs_end), np.uint32(node.outputs_end)):
            edge = outputs[at]
            partner = slots[np.uint32(edge.partner)].value
            if partner:
                change = edge.weight * partner * (after - before)
                _put(board, np.int64(edge.end), slots[np.uint32(edge.end)].pending + change)
    slots[COST].value = cost


@inner
def take_back(network: Network, board: Board) -> tuple[float, float, float]:
    """End the trial. It had changed the cost and the weighted violation by so much, and left this violation."""
    slots, counts = board.slots, board.counts[0]
    penalty, total, broken = 0.0, counts.violation, counts.broken
    for at in range(counts.touched):
        index = np.uint32(board.touched[at])
        slot, rule = slots[index], network.nodes[index].rule
        if rule != NONE:
            bounds = network.rules[np.uint32(rule)]
            before, after = violation(bounds, slot.kept), violation(bounds, slot.value)
            penalty += board.weights[np.uint32(rule)] * (after - before)
            total += after - before
            broken += (after > 0) - (before > 0)
        slot.value = slot.pending = slot.kept
        slot.is_touched = False
    counts.touched = 0
    cost = slots[COST].value - slots[COST].kept
    slots[COST].value = slots[COST].kept
    return cost, penalty, max(total, BREACH) if broken else 0.0


@inner
def keep(network: Network, board: Board) -> None:
    """End the trial, and make it the present answer."""
    slots, counts = board.slots, board.counts[0]
    for at in range(counts.touched):
        slot, rule = slots[board.touched[at]], network.nodes[board.touched[at]].rule
        if rule != NONE:
            after, place = violation(network.rules[rule], slot.value), board.places[rule]
            counts.violation += after - (violation(network.rules[rule], slot.kept) if place != NONE else 0.0)
            if after > 0 and place == NONE:
                board.broken[counts.broken], board.places[rule] = rule, counts.broken
                counts.broken += 1
            elif after == 0 and place != NONE:
                counts.broken -= 1
                board.broken[place] = board.broken[counts.broken]
                board.places[board.broken[place]] = place
                board.places[rule] = NONE
        slot.kept, slot.is_touched = slot.value, False
    counts.touched, slots[COST].kept = 0, slots[COST].value
    counts.violation = max(counts.violation, BREACH) if counts.broken else 0.0


@inner
def set_up(network: Network, board: Board, cells: np.ndarray) -> None:
    """Fill an empty board."""
    slots, counts = board.slots, board.counts[0]
    slots[ONE].value = slots[ONE].pending = slots[ONE].kept = 1
    for index in range(FIRST_CELL, len(slots)):
        node = network.nodes[index]
        if index < FIRST_CELL + len(cells):
            _put(board, index, cells[index - FIRST_CELL])
        elif node.op == ops.INDICATOR:  # so far its cell holds member 0
            _put(board, index, 1.0 if node.constant == 0 else 0.0)
        else:
            _put(board, index, node.constant)
    counts.moved_route = -1
    propagate(network, board)
    for at in range(len(network.rules)):  # also those whose node stayed at 0
        if not slots[network.rules[at].node].is_touched:
            board.touched[counts.touched] = network.rules[at].node
            counts.touched += 1
    keep(network, board)
