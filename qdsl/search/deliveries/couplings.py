"""What two choices of a small model add together, beyond their prices: in one slot, one vehicle or one bound."""

import numpy as np

from qdsl.search.deliveries.board import Board
from qdsl.search.deliveries.network import BREACHES, LATENESS, LENGTH, NEVER, NONE, Network
from qdsl.search.deliveries.prices import lateness, length_price, load_price, through
from qdsl.search.deliveries.slots import SLOTS, Small
from qdsl.search.general.network import inlined, inner


@inner
def pull_between(board: Board, small: Small, register: int, first: int, last: int) -> int:
    """The precedences that ask for a piece to go ahead of the register's, less those that ask for the opposite."""
    total = small.pull[register, first] + 0
    while first != last:
        first = board.visits[first].next
        total += small.pull[register, first]
    return total


@inlined
def _joint(matrix: np.ndarray, before: int, one: np.record, other: np.record, after: int) -> float:
    """What two pieces in one slot add beyond their own detours."""
    added = float(matrix[one.last, other.first]) + float(matrix[before, after])
    return added - float(matrix[one.last, after]) - float(matrix[before, other.first])


@inlined
def _in_turn(network: Network, board: Board, small: Small, one: np.record, other: np.record) -> float:
    """The coupling of two choices in one trip, with the first ahead."""
    terms, weights, number, vehicle = network.terms[0], board.weights, one.trip, network.fleet[one.trip]
    first, second, here = small.shapes[one.way], small.shapes[other.way], board.visits[other.after]
    there, shares, joint = board.visits[here.next], one.after == other.after, 0.0
    price = load_price(network, board, number, first.load + second.load) + load_price(network, board, number, 0.0)
    price -= load_price(network, board, number, first.load) + load_price(network, board, number, second.load)
    if shares:
        price += vehicle.rate * _joint(network.legs[vehicle.sheet], here.node, first, second, there.node)
        price -= 0.0 if board.trips[number].size else terms.trip_cost
        if len(network.closed):
            price += weights[BREACHES] * _joint(network.closed, here.node, first, second, there.node)
    if terms.is_gauged:
        joint = _joint(network.gauges[0], here.node, first, second, there.node) if shares else 0.0
        price += (terms.lean + board.counts[0].shadow) * joint
        price += length_price(network, board, number, one.growth + other.growth + joint, 0.0)
        price += length_price(network, board, number, 0.0, 0.0) - length_price(network, board, number, one.growth, 0.0)
        price -= length_price(network, board, number, other.growth, 0.0)
    if len(network.travel):
        if shares:
            gone, late = through(first, here.leave + network.travel[here.node, first.first])
            late += lateness(network, second, first.last, gone, there)[0] - one.late
        else:  # waiting on the way takes up some of the first one's delay
            waited = here.waited - board.visits[board.visits[one.after].next].waited
            late = lateness(network, second, here.node, here.leave + max(0.0, one.delay - waited), there)[0]
        price += weights[LATENESS] * max(0.0, late - other.late) / terms.typical_time
    return price


@inner
def couple(network: Network, board: Board, small: Small, count: int) -> None:
    """Fill in `qubo` and `leads`."""
    visits, weight = board.visits, board.weights[BREACHES]
    for register in range(count):
        for choice in range(small.sizes[register]):
            at, one = register * SLOTS + choice, small.choices[register, choice]
            small.qubo[at, :at] = 0.0
            small.qubo[at, at] = one.price - small.choices[register, 0].price
        for earlier in range(register):
            piece = small.pieces[small.members[earlier]]
            pull = pull_between(board, small, register, piece.first, piece.last) if len(network.links) else 0
            for choice in range(small.sizes[register]):
                at, one = register * SLOTS + choice, small.choices[register, choice]
                for rival in range(small.sizes[earlier] if one.after != NONE else 0):
                    to, other = earlier * SLOTS + rival, small.choices[earlier, rival]
                    if other.trip != one.trip:
                        small.qubo[at, to] = _apart(network, board, one, other) + weight * abs(pull)
                        continue
                    gap, ahead, behind = visits[other.after].position - visits[one.after].position, NEVER, NEVER
                    if gap >= 0:
                        ahead = _in_turn(network, board, small, one, other) + weight * max(0, pull)
                    if gap <= 0:
                        behind = _in_turn(network, board, small, other, one) + weight * max(0, -pull)
                    small.leads[at, to], small.leads[to, at] = ahead < behind, ahead >= behind
                    small.qubo[at, to] = min(ahead, behind)
                    if gap == 0 and small.qubo[at, to] < 0:  # m pieces in a slot make m - 1 joints, not one a pair
                        small.qubo[at, to] *= 2 / _offers(small, count, one.after)


@inlined
def _apart(network: Network, board: Board, one: np.record, other: np.record) -> float:
    terms = network.terms[0]
    if other.after == NONE or terms.most_length >= NEVER:
        return 0.0
    room = terms.most_length - board.counts[0].length
    over = max(0.0, one.growth + other.growth - room) + max(0.0, -room)
    over -= max(0.0, one.growth - room) + max(0.0, other.growth - room)
    return board.weights[LENGTH] * over / terms.typical_length


@inlined
def _offers(small: Small, count: int, after: int) -> int:
    offers = 0
    for register in range(count):
        has_it = False
        for choice in range(small.sizes[register]):
            has_it |= small.choices[register, choice].after == after
        offers += has_it
    return offers
