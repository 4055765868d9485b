"""Taking pieces out of a plan. Which ones is a matter of chance and nearness, never of cost.

Strings of neighbouring trips are as in Christiaens and Vanden Berghe, "Slack induction by string removals for vehicle
routing problems".
"""

import numpy as np

from qdsl.search.deliveries.board import Board, excess, take_out
from qdsl.search.deliveries.network import NONE, ZERO, Network, record
from qdsl.search.deliveries.tuning import Tuning
from qdsl.search.general.network import inlined, inner
from qdsl.search.general.trials import below, uniform

MOST_PIECES = 48
# A piece is put back in the order of `key`, and not unturned after the visit that it `shuns`.
PIECE = record("key", "first last shuns", "is_placed may_skip")


@inner
def _take(board: Board, pieces: np.ndarray, count: int, first: int, last: int, most: int) -> int:
    """Gives the count of pieces."""
    if count >= most:
        return count
    for other in range(count):
        if pieces[other].first == first:
            return count
    piece = pieces[count]
    piece.first, piece.last, piece.shuns, piece.is_placed = first, last, NONE, False
    if board.visits[first].trip != NONE:
        piece.shuns = board.visits[first].previous
        take_out(board, first, last)
    return count + 1


@inlined
def _along(network: Network, board: Board, stop: int, steps: int) -> int:
    """The stop so many steps on, or back if negative, or the last one on the way."""
    for _ in range(abs(steps)):
        other = board.visits[stop].next if steps > 0 else board.visits[stop].previous
        if other >= len(network.nodes):
            break
        stop = other
    return stop


@inlined
def _seed(network: Network, board: Board, tuning: Tuning) -> int:
    stop = network.stops[below(board, len(network.stops))]
    if board.violations.sum() > 0 and uniform(board) < tuning.focus:
        for _ in range(30):
            number = board.visits[stop].trip
            if number != NONE:
                trip = board.trips[number]
                if trip.late or trip.breaches or excess(trip.load, network.fleet[number].capacity):
                    break
            if network.nodes[stop].is_watched and board.violations[-1]:
                break
            stop = network.stops[below(board, len(network.stops))]
    return stop


@inlined
def _strings(network: Network, board: Board, pieces: np.ndarray, seed: int, most: int, tuning: Tuning) -> int:
    """Single stops, from strings that pass near the seed."""
    wanted = min(most, 2 + below(board, tuning.most_stops - 1))
    longest, count = 1 + below(board, tuning.longest_string), ZERO
    is_scattered = uniform(board) < 0.1
    for neighbour in network.near[seed]:
        stop = network.stops[below(board, len(network.stops))] if is_scattered and count else neighbour
        number = board.visits[stop].trip
        if count >= wanted:
            break
        if number == NONE:
            count = _take(board, pieces, count, stop, stop, most)
        elif not board.trips[number].is_touched or board.counts[0].in_use < 3 or uniform(board) < 0.2:
            size = 1 + below(board, min(longest, wanted - count))
            stop = _along(network, board, stop, -below(board, size))
            for _ in range(size):
                following = board.visits[stop].next
                count, stop = _take(board, pieces, count, stop, stop, most), following
                if stop >= len(network.nodes):
                    break
    if len(network.links) and len(network.fleet) > 1 and uniform(board) < tuning.together:
        at = 0
        while at < count:
            node, at = network.nodes[pieces[at].first], at + 1
            for link in range(node.links, node.ties_end):
                count = _take(board, pieces, count, network.links[link], network.links[link], most)
    for at in range(0 if uniform(board) >= tuning.restless else 1, count):
        pieces[at].shuns = NONE
    return count


@inlined
def _stretches(network: Network, board: Board, pieces: np.ndarray, seed: int, most: int) -> int:
    """Whole stretches: between two near stops of a trip, to the end of a trip, or of any length."""
    visits, count, everything = board.visits, ZERO, len(network.nodes)
    near, kind = network.near[seed], uniform(board)
    other = near[min(len(near) - 1, 1 + below(board, 1 + below(board, 12)))]
    if visits[seed].trip == NONE or visits[other].trip == NONE:
        return 0
    if kind < 0.7 and visits[seed].trip == visits[other].trip and seed != other:
        gap = visits[other].position - visits[seed].position
        if kind > 0.2 and gap > 1:  # which joins the two
            return _take(board, pieces, count, visits[seed].next, visits[other].previous, most)
        if kind > 0.2 and gap < 0:  # which may then follow the seed
            return _take(board, pieces, count, other, _along(network, board, other, below(board, -gap)), most)
        if gap < 0:
            seed, other = other, seed
        if kind < 0.1:  # turned round, it joins the two
            return _take(board, pieces, count, visits[seed].next, other, most)
        return _take(board, pieces, count, seed, visits[other].previous, most)
    for turn in range(2 + below(board, 2)):
        stop = seed if turn == 0 else other if turn == 1 else near[below(board, min(len(near), 20))]
        if visits[stop].trip != NONE:
            steps = everything if kind < 0.5 else below(board, 1 + below(board, board.trips[visits[stop].trip].size))
            first = _along(network, board, stop, -steps) if kind < 0.05 or uniform(board) < 0.5 else stop
            last = _along(network, board, stop, steps) if kind < 0.05 or first == stop else stop
            count = _take(board, pieces, count, first, last, most)
    for at in range(1, count):
        pieces[at].shuns = NONE
    return count


@inner
def ruin(network: Network, board: Board, pieces: np.ndarray, most: int, tuning: Tuning) -> int:
    """Take out at most so many pieces, and give their count."""
    seed, count = _seed(network, board, tuning), 0
    if uniform(board) < tuning.whole:
        count = _stretches(network, board, pieces, seed, most)
    if count == 0:
        count = _strings(network, board, pieces, seed, most, tuning)
    order, insists = uniform(board), uniform(board) < tuning.insisting
    for at in range(count):
        piece, stop = pieces[at], pieces[at].first
        node, piece.key = network.nodes[stop], 1 + uniform(board)
        if order < 0.3:
            piece.key *= 1 / (1e-9 + node.demand) if len(network.travel) == 0 else node.close - node.open + 1e-9
        piece.may_skip = node.is_optional and not (insists and at < 4)
        while stop != piece.last:
            stop = board.visits[stop].next
            piece.may_skip &= network.nodes[stop].is_optional
    return count
