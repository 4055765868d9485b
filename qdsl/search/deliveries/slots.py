"""A small model: a one-hot register for each of a few pieces, over a few slots that it could go into.

A slot's price is what the piece alone would add there, in cost and weighted violation.
"""

from typing import NamedTuple

import numpy as np

from qdsl.search.deliveries.board import Board, put_in, take_out, turn_round
from qdsl.search.deliveries.network import BREACHES, LATENESS, NEVER, NONE, Network, record
from qdsl.search.deliveries.pieces import MOST_PIECES, PIECE
from qdsl.search.deliveries.prices import detour, driving_of, lateness, length_price, load_price
from qdsl.search.deliveries.scoring import penalised, score
from qdsl.search.general.network import inlined, inner
from qdsl.search.general.trials import below

SLOTS = 4  # of a register
CHEAP, DRAWN = 8, 8  # the slots that the program prices, where the model has one: the cheapest so far, and any
NEAR_STOPS, ALL_TRIPS_UP_TO = 24, 12  # among more trips than that, only those of the nearest stops are looked at

# A piece one way round. It takes `duration` if it starts from `earliest` to `latest`, and is `late` in itself.
SHAPE = record("load length duration earliest latest late driving", "first last breaches sheet")
# The piece goes `after` a visit, or is left out if that is NONE. Its `way` is a row of `shapes`. It delays
# the next visit by `delay`.
CHOICE = record("price growth late delay", "after trip way")


class Small(NamedTuple):
    pieces: np.ndarray  # all that are out
    members: np.ndarray  # the piece of each register
    sizes: np.ndarray  # of each register
    shapes: np.ndarray  # two for each register: forward, and turned round
    choices: np.ndarray  # a row for each register
    qubo: np.ndarray  # by `register * SLOTS + choice`: prices on the diagonal, couplings below
    leads: np.ndarray  # of two choices of one slot, whether the first goes ahead
    pull: np.ndarray  # for each register and node, the piece's stops that must follow it, less those that must precede


def blank(network: Network, size: int) -> Small:
    qubits = size * SLOTS
    return Small(
        *(np.zeros(MOST_PIECES, PIECE), np.zeros(size, np.int64), np.zeros(size, np.int64)),
        *(np.zeros(2 * size, SHAPE), np.zeros((size, CHEAP + DRAWN + 1), CHOICE)),
        *(np.zeros((qubits, qubits)), np.zeros((qubits, qubits), bool), np.zeros((size, len(network.nodes)), np.int32)),
    )


@inner
def _measure(network: Network, board: Board, small: Small, at: int, first: int, last: int) -> None:
    shape, node, stop = small.shapes[at], network.nodes[first], first
    shape.first, shape.last, shape.breaches, shape.sheet = first, last, 0, NONE
    shape.load, shape.length, shape.late = node.demand, 0.0, 0.0
    shape.duration, shape.earliest, shape.latest = node.service, node.open, node.close
    while stop != last:
        other = board.visits[stop].previous if at % 2 else board.visits[stop].next
        node = network.nodes[other]
        shape.load += node.demand
        if network.terms[0].is_gauged:
            shape.length += network.gauges[0, stop, other]
        if len(network.closed):
            shape.breaches += network.closed[stop, other]
        if len(network.travel):
            reach = shape.duration - shape.late + network.travel[stop, other]
            wait, late = max(0.0, node.open - reach - shape.latest), max(0.0, shape.earliest + reach - node.close)
            shape.duration += network.travel[stop, other] + node.service + wait
            shape.earliest = max(node.open - reach, shape.earliest) - wait
            shape.latest, shape.late = min(node.close - reach, shape.latest) + late, shape.late + late
        stop = other


@inlined
def _copy(target: np.record, source: np.record) -> None:
    target.price, target.growth, target.late, target.delay = source.price, source.growth, source.late, source.delay
    target.after, target.trip, target.way = source.after, source.trip, source.way


@inlined
def _list(row: np.ndarray, count: int, most: int) -> int:
    """Put the row's last entry among its first `count`, which are the cheapest in order. Gives their new count."""
    at, price = min(count, most - 1), row[-1].price
    while at > 0 and row[at - 1].price > price:
        _copy(row[at], row[at - 1])
        at -= 1
    _copy(row[at], row[-1])
    return min(count + 1, most)


@inner
def _pull(network: Network, board: Board, small: Small, register: int) -> int:
    """Fill in its row of `pull`, and mark tied stops' trips as near. Gives the precedences that turning breaks."""
    piece, pull, inside = small.pieces[small.members[register]], small.pull[register], 0
    pull[:] = 0
    stop = piece.first
    while True:
        node = network.nodes[stop]
        inside += pull[stop]
        for link in range(node.links, node.ties_end):
            other = network.links[link]
            pull[other] += -1 if link < node.links_end else 1
            if board.visits[other].trip != NONE:
                board.trips[board.visits[other].trip].is_near = True
        board.counts[0].work += (node.ties_end - node.links) / 2
        if stop == piece.last:
            return -inside
        stop = board.visits[stop].next


@inlined
def _trip_price(network: Network, board: Board, small: Small, register: int, number: int) -> float:
    """What the piece adds wherever it goes in the trip. Precedences count as at its start."""
    shape, column = small.shapes[2 * register], network.fleet[number].column
    price = load_price(network, board, number, shape.load) - load_price(network, board, number, 0.0)
    price += 0.0 if board.trips[number].size else network.terms[0].trip_cost
    stop, breaches = shape.first, 0
    while True:
        price, breaches = price + network.serving[stop, column], breaches + network.barred[stop, column]
        node = network.nodes[stop]
        for link in range(node.links, node.links_end):
            breaches -= board.visits[network.links[link]].trip == number
        if stop == shape.last:
            return price + board.weights[BREACHES] * breaches
        stop = board.visits[stop].next


@inner
def offer(network: Network, board: Board, small: Small, register: int, is_whole_fleet: bool) -> None:
    """Fill a register with the piece's cheapest slots, cheapest first."""
    piece, row, visits = small.pieces[small.members[register]], small.choices[register], board.visits
    terms, totals, weights, trial = network.terms[0], board.counts[0], board.weights, small.choices[register, -1]
    ways, has_links, has_program = 1 + (piece.first != piece.last), len(network.links) > 0, len(network.steps) > 0
    for way in range(ways):
        first, last = (piece.last, piece.first) if way else (piece.first, piece.last)
        _measure(network, board, small, 2 * register + way, first, last)
    for number in range(totals.in_use):
        board.trips[number].is_near = is_whole_fleet or totals.in_use <= ALL_TRIPS_UP_TO
    if totals.in_use > ALL_TRIPS_UP_TO:
        for at in range(min(NEAR_STOPS, network.near.shape[1])):
            number = visits[network.near[piece.last if at % 2 and ways > 1 else piece.first, at]].trip
            board.trips[max(number, 0)].is_near = True
    if has_links:
        small.shapes[2 * register + 1].breaches += _pull(network, board, small, register)
    most, count, seen, has_empty, worst = CHEAP if has_program else SLOTS, 0, 0, False, NEVER
    if piece.may_skip:
        trial.price, trial.after, trial.trip, trial.way = 0.0, NONE, NONE, 2 * register
        count = _list(row, count, most)
    for number in range(totals.in_use):
        trip, vehicle = board.trips[number], network.fleet[number]
        if (has_empty and not terms.is_named) if trip.size == 0 else not trip.is_near:
            continue
        has_empty |= trip.size == 0
        legs, base = network.legs[vehicle.sheet], _trip_price(network, board, small, register, number)
        if terms.is_gauged:
            base -= length_price(network, board, number, 0.0, 0.0)
        totals.work += ways * (trip.size + 4)
        for way in range(ways):
            shape, following = small.shapes[2 * register + way], len(network.nodes) + 2 * number
            if shape.sheet != vehicle.sheet:
                shape.sheet, shape.driving = vehicle.sheet, driving_of(legs, board, shape, way == 1)
            fixed = base + vehicle.rate * shape.driving + weights[BREACHES] * shape.breaches
            for _ in range(trip.size + 1):
                after, here = following, visits[following]
                following = here.next
                there = visits[following]
                if has_links:
                    fixed -= weights[BREACHES] * small.pull[register, here.node]
                price, growth = fixed + vehicle.rate * detour(legs, here.node, shape, there.node), 0.0
                if len(network.closed):
                    price += weights[BREACHES] * detour(network.closed, here.node, shape, there.node)
                if terms.is_gauged:
                    growth = shape.length + detour(network.gauges[0], here.node, shape, there.node)
                    price += (terms.lean + totals.shadow) * growth + length_price(network, board, number, growth, 0.0)
                if (price >= worst and not has_program) or (after == piece.shuns and way == 0 and trip.size):
                    continue
                if len(network.travel):
                    late, arrival = lateness(network, shape, here.node, here.leave, there)
                    trial.late, trial.delay = late, max(0.0, arrival - there.start)
                    price += weights[LATENESS] * (here.late + late - trip.late) / terms.typical_time
                trial.price, trial.growth = price, growth
                trial.after, trial.trip, trial.way = after, number, 2 * register + way
                if has_program:  # a reservoir
                    place, seen = seen if seen < DRAWN else below(board, seen + 1), seen + 1
                    if place < DRAWN:
                        _copy(row[CHEAP + place], trial)
                if price < worst or count < most:
                    count = _list(row, count, most)
                    worst = row[most - 1].price if count == most else NEVER
    small.sizes[register] = (
        _repriced(network, board, small, register, count, min(seen, DRAWN)) if has_program else count
    )


@inner
def _repriced(network: Network, board: Board, small: Small, register: int, cheap: int, drawn: int) -> int:
    """The tables know nothing of the program, so each listed slot is tried, and the whole plan scored."""
    row, count, kept = small.choices[register], cheap, 0
    for at in range(CHEAP, CHEAP + drawn):
        is_new = True
        for other in range(cheap):
            is_new &= row[other].after != row[at].after or row[other].way != row[at].way
        if is_new:
            _copy(row[count], row[at])
            count += 1
    for at in range(count):
        _copy(row[-1], row[at])
        enter(board, small, row[-1], row[-1].after)
        row[-1].price = seen_price(network, board)
        leave(board, small, row[-1])
        if kept < SLOTS or row[-1].price < row[kept - 1].price:
            kept = _list(row, kept, SLOTS)
    score(network, board)
    return kept


@inlined
def seen_price(network: Network, board: Board) -> float:
    score(network, board)
    return penalised(board) + board.counts[0].shadow * board.counts[0].length


@inlined
def enter(board: Board, small: Small, choice: np.record, after: int) -> None:
    shape = small.shapes[choice.way]
    if choice.after != NONE:
        if choice.way % 2:
            turn_round(board, shape.last, shape.first)
        put_in(board, shape.first, shape.last, after, choice.trip)


@inlined
def leave(board: Board, small: Small, choice: np.record) -> None:
    shape = small.shapes[choice.way]
    if choice.after != NONE:
        take_out(board, shape.first, shape.last)
        if choice.way % 2:
            turn_round(board, shape.first, shape.last)
