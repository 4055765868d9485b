"""A plan's cost and violations, in floats. A plan with pieces out is scored as if they were left out."""

from qdsl.search.deliveries import program as ops
from qdsl.search.deliveries.board import Board, excess, refresh
from qdsl.search.deliveries.network import (
    BREACHES,
    KINDS_OF_VIOLATION,
    LATENESS,
    LENGTH,
    LOAD,
    NONE,
    OTHER,
    SLACK,
    Network,
)
from qdsl.search.general.network import inlined, inner


@inner
def score(network: Network, board: Board) -> None:
    terms, totals, violations = network.terms[0], board.counts[0], board.violations
    cost = load = late = length = longest = too_long = 0.0
    breaches, placed = terms.pairs + 0, 0
    for number in range(totals.in_use):
        trip, vehicle = board.trips[number], network.fleet[number]
        if trip.is_stale:
            refresh(network, board, number)
        trip.offset, placed = placed, placed + trip.size
        cost, late, breaches = cost + trip.cost, late + trip.late, breaches + trip.breaches - trip.ordered
        load += excess(trip.load, vehicle.capacity)
        length, longest = length + trip.length, max(longest, trip.length)
        too_long += excess(trip.length, vehicle.most_length)
    violations[LOAD], violations[LATENESS] = load / terms.typical_load, late / terms.typical_time
    violations[LENGTH] = (too_long + excess(length, terms.most_length)) / terms.typical_length
    violations[BREACHES] = breaches
    totals.cost, totals.guide = cost + terms.longest * longest, terms.lean * length
    totals.length, totals.longest = length, longest
    totals.work += totals.in_use + 2 * len(network.steps) + len(network.arguments) / 4
    if len(network.steps):
        _run(network, board)


@inlined
def penalised(board: Board) -> float:
    total = board.counts[0].cost + board.counts[0].guide
    for kind in range(KINDS_OF_VIOLATION):
        total += board.weights[kind] * board.violations[kind]
    return total


@inner
def _run(network: Network, board: Board) -> None:
    values, arguments, factors = board.values, network.arguments, network.factors
    cost = violation = 0.0
    for at in range(len(network.steps)):
        step = network.steps[at]
        operation, first, end, value = step.operation, step.first, step.end, 0.0
        if operation <= ops.ARC:
            value = _of_a_stop(network, board, at)
        elif operation <= ops.DRIVEN:
            value = _of_trips(network, board, at)
        elif operation == ops.SUM:
            size = 0.0
            for part in range(first, end):
                term = factors[part] * values[arguments[part]]
                value, size = value + term, size + abs(term)
            value = value if abs(value) > SLACK * 1e-3 * size else 0.0  # what rounding left of a tie
        elif operation == ops.PRODUCT:
            value = 1.0
            for part in range(first, end):
                value *= values[arguments[part]]
        elif operation <= ops.LEAST:
            value = values[arguments[first]]
            for part in range(first + 1, end):
                other = values[arguments[part]]
                value = max(value, other) if operation == ops.GREATEST else min(value, other)
        elif operation == ops.LOOK_UP:
            value = _entry(network, board, at)
        elif operation == ops.FAILS:
            value = 1.0 if values[arguments[first]] else 0.0
        elif operation == ops.ODD:
            value = 1.0
            for part in range(first, end):
                value = value if values[arguments[part]] else 1 - value
        else:
            value = _miss(operation, factors[first] * values[arguments[first]])
        values[at] = value
        cost, violation = cost + (value if step.is_cost else 0.0), violation + (value if step.is_rule else 0.0)
    board.counts[0].cost += cost
    board.violations[OTHER] = violation


@inlined
def _miss(relation: int, gap: float) -> float:
    if relation == ops.UNEQUAL:
        return 0.0 if gap else 1.0
    holds = gap == 0 if relation == ops.EQUAL else gap < 0 if relation == ops.BELOW else gap <= 0
    return 0.0 if holds else 0.5 + abs(gap)


@inlined
def _of_a_stop(network: Network, board: Board, at: int) -> float:
    step, visits, nodes = network.steps[at], board.visits, len(network.nodes)
    if step.operation == ops.ARC and not network.nodes[step.a].is_stop:
        for number in range(board.counts[0].in_use):
            start = visits[nodes + 2 * number]
            if (
                (step.vehicle < 0 or step.vehicle == number)
                and start.node == step.a
                and visits[start.next].node == step.b
            ):
                return 1.0 if step.a != step.b else 0.0
        return 0.0
    one = _visit_of(network, board, step.a)
    skipped = 1 if network.terms[0].is_led else 0  # a tour's start, or a path's, takes step 0
    if one.trip == NONE or (step.vehicle >= 0 and step.vehicle != one.trip):
        return 0.0
    if step.operation == ops.VISITED:
        return 1.0
    if step.operation == ops.POSITION:
        return one.position + skipped
    if step.operation == ops.ARRIVAL:
        return one.start
    if step.operation == ops.PLACE:
        return 1.0 if board.trips[one.trip].offset + one.position + skipped == step.b else 0.0
    if step.operation == ops.ARC:
        return 1.0 if visits[one.next].node == step.b else 0.0
    other = _visit_of(network, board, step.b)
    return 1.0 if other.trip == one.trip and one.position < other.position else 0.0


@inlined
def _visit_of(network: Network, board: Board, node: int):  # type: ignore[no-untyped-def]
    """A member that is no stop is where the one trip begins or ends."""
    if network.nodes[node].is_stop:
        return board.visits[node]
    return board.visits[len(network.nodes) + (0 if network.fleet[0].first == node else 1)]


@inlined
def _of_trips(network: Network, board: Board, at: int) -> float:
    step, value = network.steps[at], 0.0
    if step.vehicle != NONE:
        return board.lengths[step.vehicle, step.gauge]
    is_first = True
    for number in range(board.counts[0].in_use):
        if board.trips[number].size == 0 and not network.terms[0].is_fixed:
            continue
        if step.operation == ops.TRIPS:
            value += 1
        else:
            length = board.lengths[number, step.gauge]
            value = value + length if step.operation == ops.DRIVEN or is_first else max(value, length)
        is_first = False
    return value


@inlined
def _entry(network: Network, board: Board, at: int) -> float:
    """By bisection of the table's rows."""
    step, factors = network.steps[at], network.factors
    rows, width = step.first + step.a, step.a + 1
    low, high = 0, (step.end - rows) // width
    while low < high:
        middle, order = (low + high) // 2, 0.0
        for column in range(step.a):
            key = factors[rows + middle * width + column]
            order = board.values[network.arguments[step.first + column]] - key
            if abs(order) > SLACK * abs(key):
                break
            order = 0.0
        if order == 0:
            return factors[rows + middle * width + step.a]
        low, high = (middle + 1, high) if order > 0 else (low, middle)
    return 0.0
