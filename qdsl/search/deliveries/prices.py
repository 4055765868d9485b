"""What a piece adds to a trip, in driving, lateness, length and load, without putting it there."""

import numpy as np

from qdsl.search.deliveries.board import Board, excess
from qdsl.search.deliveries.network import LENGTH, LOAD, Network
from qdsl.search.general.network import inlined


@inlined
def driving_of(legs: np.ndarray, board: Board, shape: np.record, is_turned: bool) -> float:
    total, stop = 0.0, shape.first
    while stop != shape.last:
        other = board.visits[stop].previous if is_turned else board.visits[stop].next
        total, stop = total + legs[stop, other], other
    return total


@inlined
def through(shape: np.record, arrival: float) -> tuple[float, float]:
    """When a vehicle leaves the piece, and how late it is in it."""
    start = min(max(arrival, shape.earliest), shape.latest)
    return start + shape.duration - shape.late, shape.late + max(0.0, arrival - shape.latest)


@inlined
def lateness(network: Network, shape: np.record, node: int, leave: float, following: np.record) -> tuple[float, float]:
    """From leaving a node, through the piece, to the trip's end. And the arrival at the following visit."""
    leave, late = through(shape, leave + network.travel[node, shape.first])
    arrival = leave + network.travel[shape.last, following.node]
    return late + max(0.0, arrival - following.latest) + following.late_after, arrival


@inlined
def detour(matrix: np.ndarray, before: int, shape: np.record, after: int) -> float:
    return float(matrix[before, shape.first]) + float(matrix[shape.last, after]) - float(matrix[before, after])


@inlined
def length_price(network: Network, board: Board, number: int, growth: float, elsewhere: float) -> float:
    """Of the bounds on length and of the longest trip, with one trip so much longer and the others so much."""
    terms, totals, length = network.terms[0], board.counts[0], board.trips[number].length + growth
    over = excess(length, network.fleet[number].most_length)
    over += excess(totals.length + growth + elsewhere, terms.most_length)
    return board.weights[LENGTH] * over / terms.typical_length + terms.longest * max(0.0, length - totals.longest)


@inlined
def load_price(network: Network, board: Board, number: int, load: float) -> float:
    over = excess(board.trips[number].load + load, network.fleet[number].capacity)
    return board.weights[LOAD] * over / network.terms[0].typical_load
