"""What two choices of a subproblem add together, beyond their prices: in one position, one vehicle or one bound."""

import math

import numpy as np

from qdsl._support.compiled import inlined, part
from qdsl.search.deliveries.insertion import Choice, Reinsertion
from qdsl.search.deliveries.prices import Shape, lateness, length_price, load_price, through
from qdsl.search.deliveries.state import RouteState
from qdsl.search.deliveries.tables import BREACHES, LATENESS, LENGTH, NEVER, NONE, RouteTables
from qdsl.simulate.subproblems.layers import CHOICES


@part
def pull_between(state: RouteState, subproblem: Reinsertion, register: int, first: int, last: int) -> int:
    """The precedences that ask for a segment to go ahead of the register's, less those that ask for the opposite."""
    total = subproblem.pull[register, first] + 0
    while first != last:
        first = state.visits[first].next
        total += subproblem.pull[register, first]
    return total


@inlined
def _joint(matrix: np.ndarray, before: int, one: Shape, other: Shape, after: int) -> float:
    """What two segments in one position add beyond their own detours."""
    added = float(matrix[one.last, other.first]) + float(matrix[before, after])
    return added - float(matrix[one.last, after]) - float(matrix[before, other.first])


@inlined
def _in_turn(tables: RouteTables, state: RouteState, subproblem: Reinsertion, one: Choice, other: Choice) -> float:
    """The coupling of two choices in one trip, with the first ahead."""
    terms, weights, number, vehicle = tables.terms[0], state.weights, one.trip, tables.fleet[one.trip]
    first, second, here = subproblem.shapes[one.way], subproblem.shapes[other.way], state.visits[other.after]
    there, shares, joint = state.visits[here.next], one.after == other.after, 0.0
    price = load_price(tables, state, number, first.load + second.load) + load_price(tables, state, number, 0.0)
    price -= load_price(tables, state, number, first.load) + load_price(tables, state, number, second.load)
    if shares:
        price += vehicle.rate * _joint(tables.legs[vehicle.sheet], here.node, first, second, there.node)
        price -= 0.0 if state.trips[number].size else terms.trip_cost
        if len(tables.closed):
            price += weights[BREACHES] * _joint(tables.closed, here.node, first, second, there.node)
    if terms.has_metric:
        joint = _joint(tables.metrics[0], here.node, first, second, there.node) if shares else 0.0
        price += (terms.length_bias + state.counts[0].shadow) * joint
        price += length_price(tables, state, number, one.growth + other.growth + joint, 0.0)
        price += length_price(tables, state, number, 0.0, 0.0) - length_price(tables, state, number, one.growth, 0.0)
        price -= length_price(tables, state, number, other.growth, 0.0)
    if len(tables.travel):
        if shares:
            gone, late = through(first, here.leave + tables.travel[here.node, first.first])
            late += lateness(tables, second, first.last, gone, there)[0] - one.late
        else:  # waiting on the way takes up some of the first one's delay
            waited = here.waited - state.visits[state.visits[one.after].next].waited
            late = lateness(tables, second, here.node, here.leave + max(0.0, one.delay - waited), there)[0]
        price += weights[LATENESS] * max(0.0, late - other.late) / terms.typical_time
    return price


@part
def couple(tables: RouteTables, state: RouteState, subproblem: Reinsertion, count: int) -> None:
    """Fill in `qubo` and `leads`."""
    visits, weight = state.visits, state.weights[BREACHES]
    for register in range(count):
        for choice in range(subproblem.sizes[register]):
            at, one = register * CHOICES + choice, subproblem.choices[register, choice]
            subproblem.qubo[at, :at] = 0.0
            subproblem.qubo[at, at] = one.price - subproblem.choices[register, 0].price
        for earlier in range(register):
            segment = subproblem.segments[subproblem.members[earlier]]
            pull = pull_between(state, subproblem, register, segment.first, segment.last) if len(tables.links) else 0
            for choice in range(subproblem.sizes[register]):
                at, one = register * CHOICES + choice, subproblem.choices[register, choice]
                for rival in range(subproblem.sizes[earlier] if one.after != NONE else 0):
                    to, other = earlier * CHOICES + rival, subproblem.choices[earlier, rival]
                    if other.trip != one.trip:
                        subproblem.qubo[at, to] = _apart(tables, state, one, other) + weight * abs(pull)
                        continue
                    gap, ahead, behind = visits[other.after].position - visits[one.after].position, NEVER, NEVER
                    if gap >= 0:
                        ahead = _in_turn(tables, state, subproblem, one, other) + weight * max(0, pull)
                    if gap <= 0:
                        behind = _in_turn(tables, state, subproblem, other, one) + weight * max(0, -pull)
                    subproblem.leads[at, to], subproblem.leads[to, at] = ahead < behind, ahead >= behind
                    subproblem.qubo[at, to] = min(ahead, behind)
                    if (
                        gap == 0 and subproblem.qubo[at, to] < 0
                    ):  # m segments in a position make m - 1 joints, not one a pair
                        subproblem.qubo[at, to] *= 2 / _offers(subproblem, count, one.after)


@inlined
def _apart(tables: RouteTables, state: RouteState, one: Choice, other: Choice) -> float:
    terms = tables.terms[0]
    if other.after == NONE or terms.most_length >= NEVER:
        return 0.0
    room = terms.most_length - state.counts[0].length
    over = max(0.0, one.growth + other.growth - room) + max(0.0, -room)
    over -= max(0.0, one.growth - room) + max(0.0, other.growth - room)
    return state.weights[LENGTH] * over / terms.typical_length


@inlined
def _offers(subproblem: Reinsertion, count: int, after: int) -> int:
    offers = 0
    for register in range(count):
        has_it = False
        for choice in range(subproblem.sizes[register]):
            has_it |= subproblem.choices[register, choice].after == after
        offers += has_it
    return offers


@part
def squash(qubo: np.ndarray, sizes: np.ndarray, count: int, softness: float) -> None:
    """Bring every coefficient between -1 and 1, so that one set of angles suits all, and no penalty wraps round."""
    scale, gaps = 0.0, 0
    for register in range(count):
        for at in range(register * CHOICES + 1, register * CHOICES + sizes[register]):
            if qubo[at, at] > 0:
                scale, gaps = scale + math.log(qubo[at, at]), gaps + 1
                break
    scale = softness * math.exp(scale / gaps) if gaps else 1e-9
    for register in range(count):
        for at in range(register * CHOICES, register * CHOICES + sizes[register]):
            for other in range(at + 1):
                qubo[at, other] /= abs(qubo[at, other]) + scale
