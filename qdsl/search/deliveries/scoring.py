"""A plan's cost and violations, in floats. A plan with segments out is scored as if they were left out."""

from qdsl._support.compiled import inlined, part
from qdsl.search.deliveries import tape as ops
from qdsl.search.deliveries.state import RouteState, Visit, excess, refresh
from qdsl.search.deliveries.tables import (
    BREACHES,
    KINDS_OF_VIOLATION,
    LATENESS,
    LENGTH,
    LOAD,
    NONE,
    OTHER,
    SLACK,
    RouteTables,
)


@part
def score(tables: RouteTables, state: RouteState) -> None:
    terms, totals, violations = tables.terms[0], state.counts[0], state.violations
    cost = load = late = length = longest = too_long = 0.0
    breaches, placed = terms.pairs + 0, 0
    for number in range(totals.in_use):
        trip, vehicle = state.trips[number], tables.fleet[number]
        if trip.is_stale:
            refresh(tables, state, number)
        trip.offset, placed = placed, placed + trip.size
        cost, late, breaches = cost + trip.cost, late + trip.late, breaches + trip.breaches - trip.ordered
        load += excess(trip.load, vehicle.capacity)
        length, longest = length + trip.length, max(longest, trip.length)
        too_long += excess(trip.length, vehicle.most_length)
    violations[LOAD], violations[LATENESS] = load / terms.typical_load, late / terms.typical_time
    violations[LENGTH] = (too_long + excess(length, terms.most_length)) / terms.typical_length
    violations[BREACHES] = breaches
    totals.cost, totals.guide = cost + terms.longest * longest, terms.length_bias * length
    totals.length, totals.longest = length, longest
    totals.work += totals.in_use + 2 * len(tables.steps) + len(tables.arguments) / 4
    if len(tables.steps):
        _run(tables, state)


@inlined
def penalised(state: RouteState) -> float:
    total = state.counts[0].cost + state.counts[0].guide
    for kind in range(KINDS_OF_VIOLATION):
        total += state.weights[kind] * state.violations[kind]
    return total


@inlined
def violation(state: RouteState) -> float:
    """Of all kinds together. NumPy's `sum` would take long to compile."""
    total = 0.0
    for each in state.violations:
        total += each
    return total


@part
def _run(tables: RouteTables, state: RouteState) -> None:
    values, arguments, factors = state.values, tables.arguments, tables.factors
    cost = broken = 0.0
    for at in range(len(tables.steps)):
        step = tables.steps[at]
        operation, first, end, value = step.operation, step.first, step.end, 0.0
        if operation <= ops.ARC:
            value = _of_a_stop(tables, state, at)
        elif operation <= ops.DRIVEN:
            value = _of_trips(tables, state, at)
        elif operation == ops.SUM:
            size = 0.0
            for argument in range(first, end):
                term = factors[argument] * values[arguments[argument]]
                value, size = value + term, size + abs(term)
            value = value if abs(value) > SLACK * 1e-3 * size else 0.0  # what rounding left of a tie
        elif operation == ops.PRODUCT:
            value = 1.0
            for argument in range(first, end):
                value *= values[arguments[argument]]
        elif operation <= ops.LEAST:
            value = values[arguments[first]]
            for argument in range(first + 1, end):
                other = values[arguments[argument]]
                value = max(value, other) if operation == ops.GREATEST else min(value, other)
        elif operation == ops.LOOK_UP:
            value = _entry(tables, state, at)
        elif operation == ops.FAILS:
            value = 1.0 if values[arguments[first]] else 0.0
        elif operation == ops.ODD:
            value = 1.0
            for argument in range(first, end):
                value = value if values[arguments[argument]] else 1 - value
        else:
            value = _miss(operation, factors[first] * values[arguments[first]])
        values[at] = value
        cost, broken = cost + (value if step.is_cost else 0.0), broken + (value if step.is_rule else 0.0)
    state.counts[0].cost += cost
    state.violations[OTHER] = broken


@inlined
def _miss(relation: int, gap: float) -> float:
    if relation == ops.UNEQUAL:
        return 0.0 if gap else 1.0
    holds = gap == 0 if relation == ops.EQUAL else gap < 0 if relation == ops.BELOW else gap <= 0
    return 0.0 if holds else 0.5 + abs(gap)


@inlined
def _of_a_stop(tables: RouteTables, state: RouteState, at: int) -> float:
    step, visits, nodes = tables.steps[at], state.visits, len(tables.nodes)
    if step.operation == ops.ARC and not tables.nodes[step.a].is_stop:
        for number in range(state.counts[0].in_use):
            start = visits[nodes + 2 * number]
            if (
                (step.vehicle < 0 or step.vehicle == number)
                and start.node == step.a
                and visits[start.next].node == step.b
            ):
                return 1.0 if step.a != step.b else 0.0
        return 0.0
    one = _visit_of(tables, state, step.a)
    skipped = 1 if tables.terms[0].is_led else 0  # a tour's start, or a path's, takes step 0
    if one.trip == NONE or (step.vehicle >= 0 and step.vehicle != one.trip):
        return 0.0
    if step.operation == ops.VISITED:
        return 1.0
    if step.operation == ops.POSITION:
        return one.position + skipped
    if step.operation == ops.ARRIVAL:
        return one.start
    if step.operation == ops.PLACE:
        return 1.0 if state.trips[one.trip].offset + one.position + skipped == step.b else 0.0
    if step.operation == ops.ARC:
        return 1.0 if visits[one.next].node == step.b else 0.0
    other = _visit_of(tables, state, step.b)
    return 1.0 if other.trip == one.trip and one.position < other.position else 0.0


@inlined
def _visit_of(tables: RouteTables, state: RouteState, node: int) -> Visit:
    """A member that is no stop is where the one trip begins or ends."""
    if tables.nodes[node].is_stop:
        return state.visits[node]
    return state.visits[len(tables.nodes) + (0 if tables.fleet[0].first == node else 1)]


@inlined
def _of_trips(tables: RouteTables, state: RouteState, at: int) -> float:
    step, value = tables.steps[at], 0.0
    if step.vehicle != NONE:
        return state.lengths[step.vehicle, step.metric]
    is_first = True
    for number in range(state.counts[0].in_use):
        if state.trips[number].size == 0 and not tables.terms[0].is_fixed:
            continue
        if step.operation == ops.TRIPS:
            value += 1
        else:
            length = state.lengths[number, step.metric]
            value = value + length if step.operation == ops.DRIVEN or is_first else max(value, length)
        is_first = False
    return value


@inlined
def _entry(tables: RouteTables, state: RouteState, at: int) -> float:
    """By bisection of the table's rows."""
    step, factors = tables.steps[at], tables.factors
    rows, width = step.first + step.a, step.a + 1
    low, high = 0, (step.end - rows) // width
    while low < high:
        middle, order = (low + high) // 2, 0.0
        for column in range(step.a):
            key = factors[rows + middle * width + column]
            order = state.values[tables.arguments[step.first + column]] - key
            if abs(order) > SLACK * abs(key):
                break
            order = 0.0
        if order == 0:
            return factors[rows + middle * width + step.a]
        low, high = (middle + 1, high) if order > 0 else (low, middle)
    return 0.0
