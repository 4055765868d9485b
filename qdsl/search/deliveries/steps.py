"""One step of a chain: take pieces out, put them back by the samples of small models, and accept the plan or not."""

import math

import numpy as np

from qdsl.search.deliveries.board import Board
from qdsl.search.deliveries.circuit import Circuit, simulate, squash
from qdsl.search.deliveries.couplings import couple, pull_between
from qdsl.search.deliveries.network import KINDS_OF_VIOLATION, NEVER, NONE, ZERO, Network, record
from qdsl.search.deliveries.pieces import MOST_PIECES, ruin
from qdsl.search.deliveries.scoring import penalised, score
from qdsl.search.deliveries.slots import SLOTS, Small, enter, leave, offer, seen_price
from qdsl.search.deliveries.tuning import Tuning
from qdsl.search.general.network import inlined, inner
from qdsl.search.general.trials import uniform
from qdsl.simulate.kernels import kernel

STATES_PER_SHOT = 8  # a smaller model gets fewer shots, so that sampling is no enumeration
LEAST_WEIGHT, MOST_WEIGHT = 1e-2, 1e9  # in units

# A step of several simulated models; the first plan; a step of one model, up to its circuit, and from its samples on.
SAMPLE, BUILD, ONLY_DRAW, ONLY_ACCEPT = range(4)
GAUGES = record("temperature best_violation best_cost present", "models registers")


@inlined
def _shots_used(shots: int, states: int) -> int:
    return max(1, min(shots, states // STATES_PER_SHOT))


@inlined
def _fill(network: Network, board: Board, small: Small, pieces: int, keeps_ties_apart: bool) -> int:
    """Give the next pieces a register each. One that is tied to another waits to see which trip that one joins."""
    count, waiting = ZERO, 0
    for at in range(pieces):
        waiting += not small.pieces[at].is_placed
    models = -(-waiting // len(small.members))
    while count * models < waiting:
        chosen = NONE
        for at in range(pieces):
            piece = small.pieces[at]
            if piece.is_placed or (chosen != NONE and piece.key >= small.pieces[chosen].key):
                continue
            is_free = True
            for register in range(count if keeps_ties_apart else 0):
                is_free &= pull_between(board, small, register, piece.first, piece.last) == 0
            chosen = at if is_free else chosen
        if chosen == NONE:
            break
        small.members[count], small.pieces[chosen].is_placed = chosen, True
        offer(network, board, small, count, np.bool_(False))
        count += 1
    return count


@inner
def _place(board: Board, small: Small, count: int, state: int, is_undone: bool) -> None:
    rest = state
    for register in range(count):
        at, rest = rest % small.sizes[register], rest // small.sizes[register]
        choice = small.choices[register, at]
        if is_undone:
            leave(board, small, choice)
            continue
        after, has_passed = choice.after, choice.after != NONE
        while has_passed:  # the pieces in this slot that go ahead of it
            has_passed, digits = False, state
            for earlier in range(register):
                rival, digits = digits % small.sizes[earlier], digits // small.sizes[earlier]
                shape = small.shapes[small.choices[earlier, rival].way]
                if (
                    board.visits[after].next == shape.first
                    and small.leads[earlier * SLOTS + rival, register * SLOTS + at]
                ):
                    after, has_passed = shape.last, True
        enter(board, small, choice, after)


@inlined
def _measure(board: Board, chances: np.ndarray, states: int, samples: np.ndarray) -> None:
    for at in range(1, states):
        chances[at] += chances[at - 1]
    for shot in range(len(samples)):
        luck, low, span = uniform(board) * chances[states - 1], 0, states
        while span > 1:
            low += span // 2 if chances[low + span // 2 - 1] <= luck else 0
            span -= span // 2
        samples[shot] = low


@inlined
def _place_best(network: Network, board: Board, small: Small, count: int, samples: np.ndarray) -> None:
    """Each distinct sample is tried on the plan, since the small model is exact for two pieces at the most."""
    best, lowest = samples[0], math.inf
    for shot in range(len(samples) if len(samples) > 1 else 0):
        is_new = True
        for earlier in range(shot):
            is_new &= samples[earlier] != samples[shot]
        if is_new:
            _place(board, small, count, samples[shot], np.bool_(False))
            price = seen_price(network, board)
            _place(board, small, count, samples[shot], np.bool_(True))
            best, lowest = (samples[shot], price) if price < lowest else (best, lowest)
    _place(board, small, count, best, np.bool_(False))
    score(network, board)


@inner
def _note_best(board: Board, gauges: np.record, best: np.ndarray) -> None:
    present = board.violations.sum(), board.counts[0].cost
    if present < (gauges.best_violation, gauges.best_cost):
        gauges.best_violation, gauges.best_cost = present
        for at in range(len(best)):
            best[at] = board.visits[at].next


@inlined
def _accepts(board: Board, gauges: np.record, before: float, uphill: float, heating: float) -> bool:
    """The Metropolis rule, at a temperature that follows the share of worse plans that is to be accepted."""
    rise = penalised(board) - before
    if rise <= 1e-12 * abs(before):
        return True
    if gauges.temperature == 0:
        gauges.temperature = rise * uphill
    chance = math.exp(-rise / gauges.temperature) if uphill else 0.0
    gauges.temperature *= math.exp(heating * (uphill - chance) / math.sqrt(uphill)) if uphill else 1.0
    return uniform(board) < chance


@inlined
def _settle(network: Network, board: Board, plan: np.ndarray, is_kept: bool) -> None:
    """Make the plan follow the board, or the board the plan."""
    for at in range(len(plan)):
        if is_kept:
            plan[at] = board.visits[at].next
        else:
            visit = board.visits[at]
            visit.next = plan[at]
            if visit.trip != NONE and board.trips[visit.trip].is_touched:
                visit.trip = NONE
    for number in range(board.counts[0].in_use):
        trip = board.trips[number]
        trip.is_stale |= trip.is_touched and not is_kept
        trip.is_touched = False
    board.counts[0].work += len(plan) / 4
    score(network, board)


@inlined
def _build(network: Network, board: Board, small: Small, order: np.ndarray) -> None:
    piece = small.pieces[0]
    for stop in order:
        piece.first, piece.last, piece.shuns, piece.may_skip = stop, stop, NONE, network.nodes[stop].is_optional
        offer(network, board, small, ZERO, np.bool_(True))
        enter(board, small, small.choices[0, 0], small.choices[0, 0].after)
        score(network, board)


@kernel
def advance(
    network: Network,
    board: Board,
    small: Small,
    record: np.ndarray,
    plan: np.ndarray,
    best: np.ndarray,
    circuit: Circuit,
    scratch: np.ndarray,
    samples: np.ndarray,
    models: int,
    uphill: float,
    tuning: Tuning,
    mode: int,
) -> None:
    """Take steps until so many small models are sampled. To BUILD, `samples` are the stops in their order."""
    gauges, terms, totals = record[0], network.terms[0], board.counts[0]
    score(network, board)
    if mode == BUILD:
        _build(network, board, small, samples)
        _settle(network, board, plan, True)
    _note_best(board, gauges, best)
    keeps_ties_apart = mode == SAMPLE and len(network.links) > 0 and len(network.fleet) > 1
    for _ in range(models):
        if gauges.models >= models:
            break
        before = penalised(board)
        pieces = ruin(network, board, small.pieces, MOST_PIECES if mode == SAMPLE else len(small.members), tuning)
        if terms.most_length < NEVER or network.fleet[0].most_length < NEVER:
            totals.shadow = tuning.shadow * uniform(board) ** 2 * terms.unit / terms.typical_length
        score(network, board)
        for _ in range(pieces):
            count = _fill(network, board, small, pieces, keeps_ties_apart)
            if count == 0:
                break
            couple(network, board, small, count)
            squash(small.qubo, small.sizes, count, tuning.softness)
            states, gauges.registers = small.sizes[:count].prod(), count
            if mode == ONLY_DRAW:
                return
            shots = samples[: _shots_used(len(samples), states)]
            if mode == SAMPLE:
                simulate(small.qubo, small.sizes, count, circuit, scratch)
                _measure(board, scratch[0], states, shots)
            gauges.models += states > 1
            _place_best(network, board, small, count, shots)
        _note_best(board, gauges, best)
        _settle(network, board, plan, _accepts(board, gauges, before, uphill, tuning.heating))
        for kind in range(KINDS_OF_VIOLATION):
            weight = board.weights[kind] * (1 + tuning.raising if board.violations[kind] else 1 - tuning.easing)
            board.weights[kind] = min(max(weight, LEAST_WEIGHT * terms.unit), MOST_WEIGHT * terms.unit)
    gauges.present = penalised(board)
