"""Drawing the moves of a subproblem: a few that belong together, each an ejection chain of a few variables.

A move starts from one variable. Where that would upset a rule, a random partner from that rule is tied to it, as a
mixer ties the two bits of a swap. Drawing never evaluates the objective, though a route's moves favour near members.
Only a sample changes the answer.
"""

from typing import Any, NamedTuple

import numpy as np

from qdsl._support.compiled import inlined, part
from qdsl.search.general import graph as ops
from qdsl.search.general.graph import COST, FIRST_VARIABLE, NONE, ONE, Graph, Rule
from qdsl.search.general.state import VISIT, GraphState, assign, propagate, take_back, violation
from qdsl.search.general.tuning import Tuning
from qdsl.search.randomness import below, uniform

_widened: Any = np.int64  # with one type for all indices, each function is compiled once

# Set by hand; the trials were not recorded.
MOST_PARTNERS = 64
PROBES = 4  # random inputs of a node that are tried before they are taken in turn
NEAR_AMONG = 4  # a route's new neighbour is the nearest of up to its size over this many random members


class Moves(NamedTuple):
    """A row for each qubit. Moves are made in order, so where two set one variable, the later wins."""

    variables: np.ndarray
    values: np.ndarray
    lengths: np.ndarray
    marks: np.ndarray  # equal for moves that do the same
    qubo: np.ndarray  # what they change in the penalised cost


def no_moves(graph: Graph, size: int) -> Moves:
    shape = size, MOST_PARTNERS + 2 * graph.routes["size"].max(initial=1) + 1
    return Moves(
        np.zeros(shape, np.int64), np.zeros(shape), np.zeros(size, np.int64), np.zeros(size), np.zeros((size, size))
    )


@part
def make(graph: Graph, state: GraphState, moves: Moves, chosen: int) -> None:
    """On trial, the moves whose bits are set."""
    for move in range(len(moves.lengths)):
        if chosen >> move & 1:
            for at in range(moves.lengths[move]):
                assign(graph, state, moves.variables[move, at], moves.values[move, at])
    propagate(graph, state)


@inlined
def _append(moves: Moves, move: int, variable: int, value: float) -> None:
    at = moves.lengths[move]
    moves.variables[move, at], moves.values[move, at], moves.lengths[move] = variable, value, at + 1


@part
def _reorder(graph: Graph, state: GraphState, moves: Moves, move: int, variable: int, wanted: float) -> None:
    """Exchange two members of a route, shift one, or reverse a stretch, so that one gets a new successor."""
    route, node_states = graph.routes[graph.nodes[variable].route], state.nodes
    first, size = route.first, route.size
    run, member = divmod(variable - first, size)
    if size - route.fixed_steps < 2:
        return
    if run == ops.MEMBER_AT_STEP:
        if wanted >= 0 and min(member, node_states[first + size + int(wanted)].value) >= route.fixed_steps:
            _append(moves, move, variable, wanted)
            return
        member, wanted = int(node_states[variable].value), -1.0
    elif run >= ops.CHOOSES_NEW_TRIP:
        variable = first + ops.CHOOSES_NEW_TRIP * size + member
        _append(moves, move, variable, 1 - node_states[variable].value)
        return
    other = int(wanted) if 0 <= wanted < size else (member + 1 + below(state, size - 1)) % size
    if wanted < 0 and route.matrix != NONE:
        row = route.matrix + member * (size + 1)
        for _ in range(below(state, 1 + 2 * size // NEAR_AMONG)):
            rival = (member + 1 + below(state, size - 1)) % size
            other = rival if graph.table[row + rival] < graph.table[row + other] else other
    here, there = int(node_states[first + size + member].value), int(node_states[first + size + other].value)
    beside = here + 1 if there > here else here - 1
    if beside == there or (wanted < 0 and uniform(state) < 0.25):
        beside = here
    beside, there = max(beside, route.fixed_steps), max(there, route.fixed_steps)
    way, direction = below(state, 3), 1 if there > beside else -1
    if way == 0 or (route.matrix == NONE and uniform(state) < 0.5):
        _append(moves, move, first + beside, node_states[first + there].value)
        return
    for step in range(beside, there, direction):
        source = beside + there - step if way == 1 else there if step == beside else step - direction
        _append(moves, move, first + step, node_states[first + source].value)


@part
def _change(graph: Graph, state: GraphState, moves: Moves, move: int, variable: int, wanted: float) -> None:
    """Add to the move: set the variable as wanted or, for NaN, to any other value."""
    node, value, start = graph.nodes[variable], state.nodes[variable].value, moves.lengths[move]
    if node.route != NONE:
        _reorder(graph, state, moves, move, variable, -1.0 if np.isnan(wanted) else wanted)
    elif not np.isnan(wanted):
        _append(moves, move, variable, wanted)
    elif node.op == ops.CHOICE or node.high - node.low == 1:
        size = int(node.high - node.low) + 1
        _append(moves, move, variable, node.low + (int(value - node.low) + 1 + below(state, size - 1)) % size)
    else:
        rises = value == node.low or (value < node.high and uniform(state) < 0.5)
        stride = np.floor(((node.high - value if rises else value - node.low) + 1) ** (uniform(state) ** 2))
        _append(moves, move, variable, value + stride if rises else value - stride)
    for at in range(start, moves.lengths[move]):
        assign(graph, state, moves.variables[move, at], moves.values[move, at])
    propagate(graph, state)


@inlined
def _can_go(graph: Graph, state: GraphState, index: int, direction: float) -> bool:
    """Up, down, or for NaN either way. A variable that the move has set stays so."""
    node, node_state = graph.nodes[index], state.nodes[index]
    if node.op <= ops.INDICATOR and state.nodes[node.owner if node.op == ops.INDICATOR else index].is_touched:
        return False
    if node.op == ops.INDICATOR and graph.nodes[node.owner].high == 0:
        return False
    return (node_state.value < node.high and not direction <= 0) or (node_state.value > node.low and not direction >= 0)


@inlined
def _is_upset(graph: Graph, state: GraphState, index: int) -> bool:
    rule, node_state = graph.nodes[index].rule, state.nodes[index]
    return rule != NONE and violation(graph.rules[rule], node_state.value) > violation(
        graph.rules[rule], node_state.kept
    )


@part
def _crossing(graph: Graph, state: GraphState, index: int, change: float) -> int:
    """An input of an upset equation that is in a second one too, as the fourth corner of a swap in a grid is."""
    node, found, count = graph.nodes[index], NONE, 0
    for at in range(node.inputs, node.inputs_end):
        edge = graph.inputs[at]
        state.counts[0].work += VISIT
        direction = change * edge.weight * state.nodes[edge.partner].value
        if not _can_go(graph, state, edge.end, direction):
            continue
        for output in range(graph.nodes[edge.end].cost_outputs_end, graph.nodes[edge.end].outputs_end):
            row = graph.outputs[output].end
            if row != index and state.nodes[row].is_touched and _is_upset(graph, state, row):
                shift = state.nodes[row].value - state.nodes[row].kept
                if shift * direction * graph.outputs[output].weight < 0:
                    count += 1
                    found = at if below(state, count) == 0 else found
    return found


@part
def _trace(graph: Graph, state: GraphState, index: int, change: float, edge_at: int) -> tuple[int, float]:
    """Walk down at random to a variable, and a value for it that changes the node this way. NaN is for any change."""
    node_states = state.nodes
    while graph.nodes[index].op >= ops.SUM:
        node, count = graph.nodes[index], graph.nodes[index].inputs_end - graph.nodes[index].inputs
        is_directed = node.op <= ops.IS_POSITIVE and not np.isnan(change)
        at, wanted = 0, np.nan
        for probe in range(count + PROBES if count else 0):
            state.counts[0].work += VISIT
            at = below(state, count) if probe < PROBES else at + 1 if at + 1 < count else 0
            edge = graph.inputs[node.inputs + at if edge_at == NONE else edge_at]
            value, wanted = node_states[edge.end].value, change if is_directed else np.nan
            if is_directed and node.op == ops.SUM:
                slope = edge.weight * node_states[edge.partner].value
                wanted = change / slope if slope else 0.0
            elif is_directed and node.op == ops.PRODUCT:
                wanted = (
                    change * value / node_states[index].value if node_states[index].value else 0.0 if value else np.nan
                )
            elif is_directed and node.op == ops.EXCESS:
                wanted = (node_states[index].value + change) / node.constant - value
            elif is_directed and node.op == ops.IS_POSITIVE:
                wanted = -value if change < 0 else 1.0
            elif is_directed:  # only the extreme part brings it back; of the others, a near one is likelier
                gap = value - node_states[index].value
                is_open = (change < 0) == (node.op == ops.LEAST) and uniform(state) * (abs(gap / change) + 1) ** 2 < 1
                wanted = change - gap if gap == 0 or is_open else 0.0
            if _can_go(graph, state, edge.end, wanted):
                index, change, edge_at = _widened(edge.end), wanted, NONE
                break
        else:
            return NONE, np.nan
    node = graph.nodes[index]
    if node.op == ops.INDICATOR:
        return _widened(node.owner), np.nan if node_states[index].value else node.constant
    if node.op == ops.CHOICE or np.isnan(change):
        return index, np.nan
    stride = max(1.0, np.ceil(abs(change) - 1e-9))
    return index, min(max(node_states[index].value + (stride if change > 0 else -stride), node.low), node.high)


@inlined
def _way_back(rule: Rule, value: float) -> float:
    return rule.low - value if value < rule.low else rule.high - value


@part
def _tie(graph: Graph, state: GraphState, moves: Moves, move: int, reach: int) -> bool:
    """Give the move up to so many partners. Whether it then upsets no rule."""
    for partners in range(reach + 1):
        index, upset = NONE, 0
        for at in range(state.counts[0].touched):
            if _is_upset(graph, state, state.touched[at]):
                index, upset = _widened(state.touched[at]) if index == NONE else index, upset + 1
        if not upset:
            return True
        room = moves.variables.shape[1] - moves.lengths[move]
        if (
            partners == reach
            or upset > 2 * (reach - partners) + 1
            or 2 * room < moves.variables.shape[1] - MOST_PARTNERS
        ):
            break
        rule = graph.rules[graph.nodes[index].rule]
        change, edge_at = _way_back(rule, state.nodes[index].value), _widened(NONE)
        if upset > 1 and rule.low > -np.inf:
            edge_at = _crossing(graph, state, index, change)
        variable, value = _trace(graph, state, index, change, edge_at)
        if variable == NONE:
            break
        _change(graph, state, moves, move, variable, value)
    return False


@inlined
def _is_hemmed_in(graph: Graph, state: GraphState, variable: int, reach: int) -> bool:
    """Whether setting a clear bit clashes with more others than a move may clear. Far quicker than a trial."""
    node, node_states, clashes = graph.nodes[variable], state.nodes, 0
    if node_states[variable].value or node.low or node.high != 1:
        return False
    state.counts[0].work += (node.outputs_end - node.cost_outputs_end) // 2
    for at in range(np.uint32(node.cost_outputs_end), np.uint32(node.outputs_end)):
        edge = graph.outputs[at]
        if node_states[np.uint32(edge.partner)].value and edge.partner != ONE:
            row = graph.nodes[edge.end]
            if row.rule != NONE and row.inputs_end - row.inputs == 2:
                clashes += edge.weight * node_states[edge.partner].value + row.constant > graph.rules[row.rule].high
                if clashes > reach:
                    return True
    return False


@part
def _neighbour(graph: Graph, state: GraphState, variable: int) -> tuple[int, float]:
    """A random variable that shares a product or a rule with this one."""
    index, node = variable, graph.nodes[variable]
    if node.route != NONE:
        route = graph.routes[node.route]
        return route.first + route.fixed_steps + below(state, route.size - route.fixed_steps), np.nan
    if node.op == ops.CHOICE:
        member = int(state.nodes[variable].value) if uniform(state) < 0.5 else below(state, int(node.high) + 1)
        index = _widened(graph.indicators[node.offset + member])
    origin = index
    while index != NONE and graph.nodes[index].outputs < graph.nodes[index].outputs_end:
        node = graph.nodes[index]
        edge = graph.outputs[node.outputs + below(state, node.outputs_end - node.outputs)]
        if edge.partner != ONE:
            index = _widened(edge.partner)
        elif edge.end != COST:
            index = _widened(edge.end)
        if edge.partner != ONE or edge.end == COST or uniform(state) < 0.5:
            break
    if index in (NONE, origin):
        return NONE, np.nan
    return _trace(graph, state, index, np.nan, _widened(NONE))


@part
def draw(graph: Graph, state: GraphState, moves: Moves, tuning: Tuning) -> tuple[int, int]:
    """Fill the first rows of `moves`. How many, and the broken rule that they are about, if any."""
    counts, size = state.counts[0], len(moves.lengths)
    focus = NONE
    if counts.broken and uniform(state) < tuning.focus:
        focus = state.broken[below(state, counts.broken)]
    is_loose, is_picky = uniform(state) < tuning.loose, uniform(state) < tuning.picky
    first_reach = below(state, 2) if is_loose else int(tuning.reach ** (uniform(state) ** 2))
    move = failures = glances = 0
    moves.lengths[:] = 0
    while move < size and failures < 2 * tuning.patience and len(graph.free):
        variable, value = NONE, np.nan
        counts.work += 4 * VISIT
        if focus != NONE and failures < tuning.patience and (move == 0 or uniform(state) < 0.5):
            rule = graph.rules[focus]
            change = _way_back(rule, state.nodes[rule.node].value)
            variable, value = _trace(graph, state, _widened(rule.node), change, _widened(NONE))
        elif move and failures < tuning.patience and uniform(state) < tuning.cohesion:
            earlier = below(state, move)
            variable, value = _neighbour(graph, state, moves.variables[earlier, below(state, moves.lengths[earlier])])
        elif not move or failures >= tuning.patience or uniform(state) < 0.5:
            variable = graph.free[below(state, len(graph.free))]
        if variable == NONE and failures % 4 == 3:
            variable = graph.free[below(state, len(graph.free))]
        if variable < FIRST_VARIABLE or graph.nodes[variable].low == graph.nodes[variable].high:
            failures += 1
            continue
        reach = min(MOST_PARTNERS, first_reach + int(failures * tuning.widening))
        if focus == NONE and failures < tuning.patience:
            # Among clashing bits, most draws would set one that cannot be set, or clear one for nothing.
            is_bare = glances and state.nodes[variable].value == graph.nodes[variable].high == 1
            most = 1 + int(failures * tuning.crowding) if is_picky else max(1, reach)
            if (is_bare and uniform(state) > tuning.clearing) or _is_hemmed_in(graph, state, variable, most):
                glances += 1
                failures += glances % tuning.glances == 0
                continue
        failures += 1
        _change(graph, state, moves, move, _widened(variable), value)
        is_good = _tie(graph, state, moves, move, reach) or is_loose or failures > tuning.patience
        mark = 0.0
        for at in range(counts.touched):
            index = state.touched[at]
            if index < FIRST_VARIABLE + graph.variable_count and state.nodes[index].value != state.nodes[index].kept:
                mark += 1 + (index * 2654435761 + int(state.nodes[index].value % 2**20) * 40503) ** 2 % 2147483647
        take_back(graph, state)
        for earlier in range(move):
            is_good &= moves.marks[earlier] != mark
        if is_good and mark:
            moves.marks[move], move, failures = mark, move + 1, 0
        else:
            moves.lengths[move] = 0
    return move, focus
