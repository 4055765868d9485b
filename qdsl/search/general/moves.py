"""Drawing the moves of a small model: a few that belong together, each changing a few cells.

A move starts from one cell. Where that would upset a rule, a random partner from that rule is tied to it, as a mixer
ties the two bits of a swap. Drawing never evaluates the objective, though a route's moves favour near members. Only a
sample changes the answer.
"""

from typing import Any, NamedTuple

import numpy as np

from qdsl.search.general import network as ops
from qdsl.search.general.network import COST, FIRST_CELL, NONE, ONE, Network, inlined, inner
from qdsl.search.general.trials import VISIT, Board, assign, below, propagate, take_back, uniform, violation
from qdsl.search.general.tuning import Tuning

_widened: Any = np.int64  # with one type for all indices, each function is compiled once

MOST_PARTNERS = 64
PROBES = 4  # random inputs of a node that are tried before they are taken in turn
NEAR_AMONG = 4  # a route's new neighbour is the nearest of up to its size over this many random members


class Moves(NamedTuple):
    """A row for each qubit. Moves are made in order, so where two set one cell, the later wins."""

    cells: np.ndarray
    values: np.ndarray
    lengths: np.ndarray
    marks: np.ndarray  # equal for moves that do the same


def no_moves(network: Network, size: int) -> Moves:
    shape = size, MOST_PARTNERS + 2 * network.routes["size"].max(initial=1) + 1
    return Moves(np.zeros(shape, np.int64), np.zeros(shape), np.zeros(size, np.int64), np.zeros(size))


@inner
def make(network: Network, board: Board, moves: Moves, chosen: int) -> None:
    """On trial, the moves whose bits are set."""
    for move in range(len(moves.lengths)):
        if chosen >> move & 1:
            for at in range(moves.lengths[move]):
                assign(network, board, moves.cells[move, at], moves.values[move, at])
    propagate(network, board)


@inlined
def _append(moves: Moves, move: int, cell: int, value: float) -> None:
    at = moves.lengths[move]
    moves.cells[move, at], moves.values[move, at], moves.lengths[move] = cell, value, at + 1


@inner
def _reorder(network: Network, board: Board, moves: Moves, move: int, cell: int, wanted: float) -> None:
    """Exchange two members of a route, shift one, or reverse a stretch, so that one gets a new successor."""
    route, slots = network.routes[network.nodes[cell].route], board.slots
    first, size = route.first, route.size
    run, member = divmod(cell - first, size)
    if size - route.fixed_steps < 2:
        return
    if run == ops.MEMBER_AT_STEP:
        if wanted >= 0 and min(member, slots[first + size + int(wanted)].value) >= route.fixed_steps:
            _append(moves, move, cell, wanted)
            return
        member, wanted = int(slots[cell].value), -1.0
    elif run >= ops.CHOOSES_NEW_TRIP:
        cell = first + ops.CHOOSES_NEW_TRIP * size + member
        _append(moves, move, cell, 1 - slots[cell].value)
        return
    other = int(wanted) if 0 <= wanted < size else (member + 1 + below(board, size - 1)) % size
    if wanted < 0 and route.matrix != NONE:
        row = route.matrix + member * (size + 1)
        for _ in range(below(board, 1 + 2 * size // NEAR_AMONG)):
            rival = (member + 1 + below(board, size - 1)) % size
            other = rival if network.table[row + rival] < network.table[row + other] else other
    here, there = int(slots[first + size + member].value), int(slots[first + size + other].value)
    beside = here + 1 if there > here else here - 1
    if beside == there or (wanted < 0 and uniform(board) < 0.25):
        beside = here
    beside, there = max(beside, route.fixed_steps), max(there, route.fixed_steps)
    way, direction = below(board, 3), 1 if there > beside else -1
    if way == 0 or (route.matrix == NONE and uniform(board) < 0.5):
        _append(moves, move, first + beside, slots[first + there].value)
        return
    for step in range(beside, there, direction):
        source = beside + there - step if way == 1 else there if step == beside else step - direction
        _append(moves, move, first + step, slots[first + source].value)


@inner
def _change(network: Network, board: Board, moves: Moves, move: int, cell: int, wanted: float) -> None:
    """Add to the move: set the cell as wanted or, for NaN, to any other value."""
    node, value, start = network.nodes[cell], board.slots[cell].value, moves.lengths[move]
    if node.route != NONE:
        _reorder(network, board, moves, move, cell, -1.0 if np.isnan(wanted) else wanted)
    elif not np.isnan(wanted):
        _append(moves, move, cell, wanted)
    elif node.op == ops.CHOICE or node.high - node.low == 1:
        size = int(node.high - node.low) + 1
        _append(moves, move, cell, node.low + (int(value - node.low) + 1 + below(board, size - 1)) % size)
    else:
        rises = value == node.low or (value < node.high and uniform(board) < 0.5)
        stride = np.floor(((node.high - value if rises else value - node.low) + 1) ** (uniform(board) ** 2))
        _append(moves, move, cell, value + stride if rises else value - stride)
    for at in range(start, moves.lengths[move]):
        assign(network, board, moves.cells[move, at], moves.values[move, at])
    propagate(network, board)


@inlined
def _can_go(network: Network, board: Board, index: int, direction: float) -> bool:
    """Up, down, or for NaN either way. A cell that the move has set stays so."""
    node, slot = network.nodes[index], board.slots[index]
    if node.op <= ops.INDICATOR and board.slots[node.owner if node.op == ops.INDICATOR else index].is_touched:
        return False
    if node.op == ops.INDICATOR and network.nodes[node.owner].high == 0:
        return False
    return (slot.value < node.high and not direction <= 0) or (slot.value > node.low and not direction >= 0)


@inlined
def _is_upset(network: Network, board: Board, index: int) -> bool:
    rule, slot = network.nodes[index].rule, board.slots[index]
    return rule != NONE and violation(network.rules[rule], slot.value) > violation(network.rules[rule], slot.kept)


@inner
def _crossing(network: Network, board: Board, index: int, change: float) -> int:
    """An input of an upset equation that is in a second one too, as the fourth corner of a swap in a grid is."""
    node, found, count = network.nodes[index], NONE, 0
    for at in range(node.inputs, node.inputs_end):
        edge = network.inputs[at]
        board.counts[0].work += VISIT
        direction = change * edge.weight * board.slots[edge.partner].value
        if not _can_go(network, board, edge.end, direction):
            continue
        for output in range(network.nodes[edge.end].cost_outputs_end, network.nodes[edge.end].outputs_end):
            row = network.outputs[output].end
            if row != index and board.slots[row].is_touched and _is_upset(network, board, row):
                shift = board.slots[row].value - board.slots[row].kept
                if shift * direction * network.outputs[output].weight < 0:
                    count += 1
                    found = at if below(board, count) == 0 else found
    return found


@inner
def _trace(network: Network, board: Board, index: int, change: float, edge_at: int) -> tuple[int, float]:
    """Walk down at random to a cell, and a value for it that changes the node this way. NaN is for any change."""
    slots = board.slots
    while network.nodes[index].op >= ops.SUM:
        node, count = network.nodes[index], network.nodes[index].inputs_end - network.nodes[index].inputs
        is_directed = node.op <= ops.IS_POSITIVE and not np.isnan(change)
        at, wanted = 0, np.nan
        for probe in range(count + PROBES if count else 0):
            board.counts[0].work += VISIT
            at = below(board, count) if probe < PROBES else at + 1 if at + 1 < count else 0
            edge = network.inputs[node.inputs + at if edge_at == NONE else edge_at]
            value, wanted = slots[edge.end].value, change if is_directed else np.nan
            if is_directed and node.op == ops.SUM:
                slope = edge.weight * slots[edge.partner].value
                wanted = change / slope if slope else 0.0
            elif is_directed and node.op == ops.PRODUCT:
                wanted = change * value / slots[index].value if slots[index].value else 0.0 if value else np.nan
            elif is_directed and node.op == ops.EXCESS:
                wanted = (slots[index].value + change) / node.constant - value
            elif is_directed and node.op == ops.IS_POSITIVE:
                wanted = -value if change < 0 else 1.0
            elif is_directed:  # only the extreme part brings it back; of the others, a near one is likelier
                gap = value - slots[index].value
                is_open = (change < 0) == (node.op == ops.LEAST) and uniform(board) * (abs(gap / change) + 1) ** 2 < 1
                wanted = change - gap if gap == 0 or is_open else 0.0
            if _can_go(network, board, edge.end, wanted):
                index, change, edge_at = _widened(edge.end), wanted, NONE
                break
        else:
            return NONE, np.nan
    node = network.nodes[index]
    if node.op == ops.INDICATOR:
        return _widened(node.owner), np.nan if slots[index].value else node.constant
    if node.op == ops.CHOICE or np.isnan(change):
        return index, np.nan
    stride = max(1.0, np.ceil(abs(change) - 1e-9))
    return index, min(max(slots[index].value + (stride if change > 0 else -stride), node.low), node.high)


@inlined
def _way_back(rule: np.record, value: float) -> float:
    return rule.low - value if value < rule.low else rule.high - value


@inner
def _tie(network: Network, board: Board, moves: Moves, move: int, reach: int) -> bool:
    """Give the move up to so many partners. Whether it then upsets no rule."""
    for partners in range(reach + 1):
        index, upset = NONE, 0
        for at in range(board.counts[0].touched):
            if _is_upset(network, board, board.touched[at]):
                index, upset = _widened(board.touched[at]) if index == NONE else index, upset + 1
        if not upset:
            return True
        room = moves.cells.shape[1] - moves.lengths[move]
        if partners == reach or upset > 2 * (reach - partners) + 1 or 2 * room < moves.cells.shape[1] - MOST_PARTNERS:
            break
        rule = network.rules[network.nodes[index].rule]
        change, edge_at = _way_back(rule, board.slots[index].value), _widened(NONE)
        if upset > 1 and rule.low > -np.inf:
            edge_at = _crossing(network, board, index, change)
        cell, value = _trace(network, board, index, change, edge_at)
        if cell == NONE:
            break
        _change(network, board, moves, move, cell, value)
    return False


@inlined
def _is_hemmed_in(network: Network, board: Board, cell: int, reach: int) -> bool:
    """Whether setting a clear bit clashes with more others than a move may clear. Far quicker than a trial."""
    node, slots, clashes = network.nodes[cell], board.slots, 0
    if slots[cell].value or node.low or node.high != 1:
        return False
    board.counts[0].work += (node.outputs_end - node.cost_outputs_end) // 2
    for at in range(np.uint32(node.cost_outputs_end), np.uint32(node.outputs_end)):
        edge = network.outputs[at]
        if slots[np.uint32(edge.partner)].value and edge.partner != ONE:
            row = network.nodes[edge.end]
            if row.rule != NONE and row.inputs_end - row.inputs == 2:
                clashes += edge.weight * slots[edge.partner].value + row.constant > network.rules[row.rule].high
                if clashes > reach:
                    return True
    return False


@inner
def _neighbour(network: Network, board: Board, cell: int) -> tuple[int, float]:
    """A random cell that shares a product or a rule with this one."""
    index, node = cell, network.nodes[cell]
    if node.route != NONE:
        route = network.routes[node.route]
        return route.first + route.fixed_steps + below(board, route.size - route.fixed_steps), np.nan
    if node.op == ops.CHOICE:
        member = int(board.slots[cell].value) if uniform(board) < 0.5 else below(board, int(node.high) + 1)
        index = _widened(network.indicators[node.offset + member])
    origin = index
    while index != NONE and network.nodes[index].outputs < network.nodes[index].outputs_end:
        node = network.nodes[index]
        edge = network.outputs[node.outputs + below(board, node.outputs_end - node.outputs)]
        if edge.partner != ONE:
            index = _widened(edge.partner)
        elif edge.end != COST:
            index = _widened(edge.end)
        if edge.partner != ONE or edge.end == COST or uniform(board) < 0.5:
            break
    if index in (NONE, origin):
        return NONE, np.nan
    return _trace(network, board, index, np.nan, _widened(NONE))


@inner
def draw(network: Network, board: Board, moves: Moves, tuning: Tuning) -> tuple[int, int]:
    """Fill the first rows of `moves`. How many, and the broken rule that they are about, if any."""
    counts, size = board.counts[0], len(moves.lengths)
    focus = NONE
    if counts.broken and uniform(board) < tuning.focus:
        focus = board.broken[below(board, counts.broken)]
    is_loose, is_picky = uniform(board) < tuning.loose, uniform(board) < tuning.picky
    first_reach = below(board, 2) if is_loose else int(tuning.reach ** (uniform(board) ** 2))
    move = failures = glances = 0
    moves.lengths[:] = 0
    while move < size and failures < 2 * tuning.patience and len(network.free):
        cell, value = NONE, np.nan
        counts.work += 4 * VISIT
        if focus != NONE and failures < tuning.patience and (move == 0 or uniform(board) < 0.5):
            rule = network.rules[focus]
            change = _way_back(rule, board.slots[rule.node].value)
            cell, value = _trace(network, board, _widened(rule.node), change, _widened(NONE))
        elif move and failures < tuning.patience and uniform(board) < tuning.cohesion:
            earlier = below(board, move)
            cell, value = _neighbour(network, board, moves.cells[earlier, below(board, moves.lengths[earlier])])
        elif not move or failures >= tuning.patience or uniform(board) < 0.5:
            cell = network.free[below(board, len(network.free))]
        if cell == NONE and failures % 4 == 3:
            cell = network.free[below(board, len(network.free))]
        if cell < FIRST_CELL or network.nodes[cell].low == network.nodes[cell].high:
            failures += 1
            continue
        reach = min(MOST_PARTNERS, first_reach + int(failures * tuning.widening))
        if focus == NONE and failures < tuning.patience:
            # Among clashing bits, most draws would set one that cannot be set, or clear one for nothing.
            is_bare = glances and board.slots[cell].value == network.nodes[cell].high == 1
            most = 1 + int(failures * tuning.crowding) if is_picky else max(1, reach)
            if (is_bare and uniform(board) > tuning.clearing) or _is_hemmed_in(network, board, cell, most):
                glances += 1
                failures += glances % tuning.glances == 0
                continue
        failures += 1
        _change(network, board, moves, move, _widened(cell), value)
        is_good = _tie(network, board, moves, move, reach) or is_loose or failures > tuning.patience
        mark = 0.0
        for at in range(counts.touched):
            index = board.touched[at]
            if index < FIRST_CELL + network.cell_count and board.slots[index].value != board.slots[index].kept:
                mark += 1 + (index * 2654435761 + int(board.slots[index].value % 2**20) * 40503) ** 2 % 2147483647
        take_back(network, board)
        for earlier in range(move):
            is_good &= moves.marks[earlier] != mark
        if is_good and mark:
            moves.marks[move], move, failures = mark, move + 1, 0
        else:
            moves.lengths[move] = 0
    return move, focus
