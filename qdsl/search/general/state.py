"""Incremental evaluation of the graph: change a few variables on trial, propagate, and keep it or take it back."""

from typing import NamedTuple

import numpy as np

from qdsl._support.compiled import inlined, part
from qdsl.search.general import graph as ops
from qdsl.search.general.graph import COST, FIRST_VARIABLE, NONE, ONE, Graph, Node, Route, Rule
from qdsl.search.records import Record

BREACH = 0.5  # what breaking a rule counts by itself, beside the distance from keeping it
VISIT = 8  # the work of visiting a node, where that of an edge is 1


class NodeState(Record):
    value: float
    pending: float  # the value to come, once the queue reaches the node
    kept: float  # before the trial
    is_queued: bool
    is_touched: bool


class Counts(Record):
    head: int  # of the queue
    tail: int
    touched: int
    broken: int
    moved_route: int  # a bit for each route, modulo 63
    work: int
    violation: float
    random: np.uint64


class GraphState(NamedTuple):
    """The graph's values for one answer."""

    nodes: np.ndarray
    queue: np.ndarray  # a ring, whose size is a power of two
    touched: np.ndarray
    broken: np.ndarray  # rules, in no order
    places: np.ndarray  # of each rule in `broken`
    weights: np.ndarray  # of each rule's violation
    counts: np.ndarray  # one record of Counts


def empty_state(graph: Graph, weights: np.ndarray, seed: int) -> GraphState:
    size, counts = len(graph.nodes), np.zeros(1, Counts.dtype)
    counts["random"] = seed
    queue, touched = np.zeros(2 ** size.bit_length(), np.int32), np.zeros(size, np.int32)
    broken, places = np.zeros(len(weights), np.int32), np.full(len(weights), NONE, np.int32)
    return GraphState(np.zeros(size, NodeState.dtype), queue, touched, broken, places, weights.copy(), counts)


@inlined
def violation(rule: Rule, value: float) -> float:
    distance = max(rule.low - value, value - rule.high)
    return BREACH + distance * rule.scale if distance > 0 else 0.0


@inlined
def _put(state: GraphState, node: int, value: float) -> None:
    node_state, counts = state.nodes[np.uint32(node)], state.counts[0]
    node_state.pending = value
    if not node_state.is_queued:
        node_state.is_queued = True
        state.queue[np.uint32(counts.tail & (len(state.queue) - 1))] = node
        counts.tail += 1


@inlined
def assign(graph: Graph, state: GraphState, variable: int, value: float) -> None:
    """A member that is put at a step of a route changes places with the one there, so it stays a route."""
    number = graph.nodes[variable].route
    if number != NONE:
        state.counts[0].moved_route |= 1 << (number % 63)
        route = graph.routes[number]
        if variable < route.first + route.size:
            steps = route.first + ops.STEP_OF_MEMBER * route.size
            ousted, vacated = state.nodes[variable].pending, state.nodes[steps + int(value)].pending
            _put(state, route.first + int(vacated), ousted)
            _put(state, steps + int(ousted), vacated)
            _put(state, steps + int(value), float(variable - route.first))
    _put(state, variable, value)


@part
def _follow_route(graph: Graph, state: GraphState, route: Route) -> None:
    """Set its successors and the beginnings of its trips. A trip ends by choice, or where no more fits."""
    first, size, node_states = route.first, route.size, state.nodes
    last, load = NONE, 0.0
    state.counts[0].work += 3 * size
    for step in range(size + 1):
        member, begins = int(size), False
        if step < size:
            member = int(node_states[first + step].pending)
        elif route.is_closed and not route.has_trips and size > 1:
            member = int(node_states[first].pending)
        if route.has_trips and step < size:
            demand, variable = graph.table[route.demands + member], first + ops.BEGINS_TRIP * size + member
            chooses = node_states[first + ops.CHOOSES_NEW_TRIP * size + member].pending > 0
            begins = step == 0 or chooses or load + demand > route.capacity
            load = demand if begins else load + demand
            if node_states[variable].pending != begins:
                _put(state, variable, 1.0 if begins else 0.0)
        successor, variable = float(size if begins else member), first + ops.SUCCESSOR * size + last
        if step and node_states[variable].pending != successor:
            _put(state, variable, successor)
        last = member


@part
def _searched(graph: Graph, state: GraphState, node: Node) -> float:
    """0 where no row has the inputs' values as its keys."""
    keys, low, high = node.inputs_end - node.inputs, 0, int(graph.table[node.offset])
    while low < high:
        middle, gap = (low + high) // 2, 0.0
        row = node.offset + 1 + middle * (keys + 1)
        for key in range(keys):
            gap = gap or graph.table[row + key] - state.nodes[graph.inputs[node.inputs + key].end].value
        if gap == 0:
            return graph.table[row + keys]
        low, high = (middle + 1, high) if gap < 0 else (low, middle)
    return 0.0


@inlined
def _computed(graph: Graph, state: GraphState, node: Node) -> float:
    value = state.nodes[graph.inputs[node.inputs].end].value
    if node.op == ops.EXCESS:
        return max(value, 0.0) * node.constant
    if node.op == ops.IS_POSITIVE:
        return 1.0 if value > 0 else 0.0
    if node.op == ops.LOOKUP:
        return graph.table[node.offset + int(value)]
    if node.op == ops.SEARCH:
        return _searched(graph, state, node)
    if node.op == ops.PARITY:
        value = (node.constant + (value <= 0)) % 2
    for edge in range(node.inputs + 1, node.inputs_end):
        other = state.nodes[graph.inputs[edge].end].value
        if node.op == ops.PRODUCT:
            value *= other
        elif node.op == ops.LEAST:
            value = min(value, other)
        elif node.op == ops.GREATEST:
            value = max(value, other)
        elif other <= 0:
            value = 1 - value
    return value


@part
def propagate(graph: Graph, state: GraphState) -> None:
    """Bring every node up to date with the variables that were assigned."""
    node_states, counts, outputs = state.nodes, state.counts[0], graph.outputs
    if counts.moved_route:
        for number in range(len(graph.routes)):
            if counts.moved_route >> (number % 63) & 1:
                _follow_route(graph, state, graph.routes[number])
        counts.moved_route = 0
    cost = node_states[COST].value
    while counts.head < counts.tail:
        index = np.uint32(state.queue[np.uint32(counts.head & (len(state.queue) - 1))])
        counts.head += 1
        node, node_state = graph.nodes[index], node_states[index]
        node_state.is_queued = False
        counts.work += VISIT + (node.inputs_end - node.inputs) * (node.op > ops.SUM)
        before, after = node_state.value, node_state.pending if node.op <= ops.SUM else _computed(graph, state, node)
        node_state.value = node_state.pending = after
        if after == before:
            continue
        if not node_state.is_touched:
            node_state.is_touched = True
            state.touched[np.uint32(counts.touched)] = index
            counts.touched += 1
        if node.op == ops.CHOICE:
            for member, bit in ((before, 0.0), (after, 1.0)):
                if graph.indicators[node.offset + int(member)] != NONE:
                    _put(state, int(graph.indicators[node.offset + int(member)]), bit)
        counts.work += VISIT + node.outputs_end - node.outputs
        slope = 0.0
        for at in range(np.uint32(node.outputs), np.uint32(node.cost_outputs_end)):
            slope += outputs[at].weight * node_states[np.uint32(outputs[at].partner)].value
        cost += slope * (after - before)
        for at in range(np.uint32(node.cost_outputs_end), np.uint32(node.outputs_end)):
            edge = outputs[at]
            partner = node_states[np.uint32(edge.partner)].value
            if partner:
                change = edge.weight * partner * (after - before)
                _put(state, int(edge.end), node_states[np.uint32(edge.end)].pending + change)
    node_states[COST].value = cost


@part
def take_back(graph: Graph, state: GraphState) -> tuple[float, float, float]:
    """End the trial. It had changed the cost and the weighted violation by so much, and left this violation."""
    node_states, counts = state.nodes, state.counts[0]
    penalty, total, broken = 0.0, counts.violation, counts.broken
    for at in range(counts.touched):
        index = np.uint32(state.touched[at])
        node_state, rule = node_states[index], graph.nodes[index].rule
        if rule != NONE:
            bounds = graph.rules[np.uint32(rule)]
            before, after = violation(bounds, node_state.kept), violation(bounds, node_state.value)
            penalty += state.weights[np.uint32(rule)] * (after - before)
            total += after - before
            broken += (after > 0) - (before > 0)
        node_state.value = node_state.pending = node_state.kept
        node_state.is_touched = False
    counts.touched = 0
    cost = node_states[COST].value - node_states[COST].kept
    node_states[COST].value = node_states[COST].kept
    return cost, penalty, max(total, BREACH) if broken else 0.0


@part
def keep(graph: Graph, state: GraphState) -> None:
    """End the trial, and make it the present answer."""
    node_states, counts = state.nodes, state.counts[0]
    for at in range(counts.touched):
        node_state, rule = node_states[state.touched[at]], graph.nodes[state.touched[at]].rule
        if rule != NONE:
            after, place = violation(graph.rules[rule], node_state.value), state.places[rule]
            counts.violation += after - (violation(graph.rules[rule], node_state.kept) if place != NONE else 0.0)
            if after > 0 and place == NONE:
                state.broken[counts.broken], state.places[rule] = rule, counts.broken
                counts.broken += 1
            elif after == 0 and place != NONE:
                counts.broken -= 1
                state.broken[place] = state.broken[counts.broken]
                state.places[state.broken[place]] = place
                state.places[rule] = NONE
        node_state.kept, node_state.is_touched = node_state.value, False
    counts.touched, node_states[COST].kept = 0, node_states[COST].value
    counts.violation = max(counts.violation, BREACH) if counts.broken else 0.0


@part
def set_up(graph: Graph, state: GraphState, variables: np.ndarray) -> None:
    """Fill an empty state."""
    node_states, counts = state.nodes, state.counts[0]
    node_states[ONE].value = node_states[ONE].pending = node_states[ONE].kept = 1
    for index in range(FIRST_VARIABLE, len(node_states)):
        node = graph.nodes[index]
        if index < FIRST_VARIABLE + len(variables):
            _put(state, index, variables[index - FIRST_VARIABLE])
        elif node.op == ops.INDICATOR:  # so far its variable holds member 0
            _put(state, index, 1.0 if node.constant == 0 else 0.0)
        else:
            _put(state, index, node.constant)
    counts.moved_route = -1
    propagate(graph, state)
    for at in range(len(graph.rules)):  # also those whose node stayed at 0
        if not node_states[graph.rules[at].node].is_touched:
            state.touched[counts.touched] = graph.rules[at].node
            counts.touched += 1
    keep(graph, state)
