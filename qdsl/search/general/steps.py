"""One step of a chain: draw moves, make their small model, sample it, and accept a sample or none."""

import math
from typing import NamedTuple

import numpy as np

from qdsl.search.general.circuit import Circuit, simulate
from qdsl.search.general.moves import Moves, draw, make
from qdsl.search.general.network import COST, FIRST_CELL, NONE, Network, inner
from qdsl.search.general.trials import Board, below, keep, set_up, take_back, uniform
from qdsl.search.general.tuning import Tuning
from qdsl.simulate.kernels import kernel

STATES_PER_SHOT = 4  # where there are too few moves to fill a small model, so that sampling is no enumeration
LEAST_WEIGHT, MOST_WEIGHT = 1e-30, 1e30

GAUGES = np.dtype(
    [
        *((name, float) for name in ("temperature", "pressure", "best_violation", "best_cost")),
        *((name, np.int64) for name in ("strayed", "models")),
    ],
    align=True,
)


class Record(NamedTuple):
    """What a chain carries beside its board."""

    gauges: np.ndarray  # one record; the pressure multiplies all rules' weights
    best: np.ndarray  # cells
    strayed: np.ndarray  # the cells that may differ from the best's, so that a new best copies no others
    has_strayed: np.ndarray


@inner
def _note_best(network: Network, board: Board, record: Record) -> None:
    gauges = record.gauges[0]
    present = board.counts[0].violation, board.slots[COST].value
    if present < (gauges.best_violation, gauges.best_cost):
        gauges.best_violation, gauges.best_cost = present
        for cell in record.strayed[: gauges.strayed]:
            record.best[cell], record.has_strayed[cell] = board.slots[FIRST_CELL + cell].value, False
        gauges.strayed = 0


@inner
def _fill(
    network: Network, board: Board, moves: Moves, size: int, pressure: float, clip: float, qubo: np.ndarray
) -> None:
    """The QUBO that is exact for up to two moves at once, in units of its typical coefficient."""
    for move in range(size):
        for other in range(move, -1, -1):
            make(network, board, moves, 1 << move | 1 << other)
            cost, penalty, _ = take_back(network, board)
            qubo[move, other] = cost + pressure * penalty
            if other < move:
                alone = qubo[move, move] + qubo[other, other]
                is_coupled = abs(qubo[move, other] - alone) > 1e-9 * abs(alone)
                qubo[move, other] = qubo[move, other] - alone if is_coupled else 0.0
    # A geometric mean, because one penalty may dwarf all costs.
    logarithms, count = 0.0, 0
    for move in range(size):
        if 0 < abs(qubo[move, move]) < np.inf:
            logarithms, count = logarithms + math.log(abs(qubo[move, move])), count + 1
    typical = math.exp(logarithms / count) if count else 1.0
    for move in range(size):
        for other in range(move + 1):
            scaled = qubo[move, other] / typical
            qubo[move, other] = 0.0 if np.isnan(scaled) else min(max(scaled, -clip), clip)


@inner
def _accept(
    network: Network, board: Board, record: Record, moves: Moves, samples: np.ndarray, uphill: float, tuning: Tuning
) -> None:
    """A sample that beats the best so far; else one of the samples or none, by their Boltzmann weights."""
    gauges, pressure = record.gauges[0], record.gauges[0].pressure
    best = gauges.best_violation, gauges.best_cost
    chosen, chosen_rise, least = np.int64(0), 0.0, gauges.temperature * math.log(-math.log(1 - uniform(board)))
    least_rise = np.inf
    for at in range(len(samples)):
        is_new = samples[at] != 0
        for earlier in range(at):
            is_new &= samples[earlier] != samples[at]
        if not is_new:
            continue
        make(network, board, moves, samples[at])
        cost, penalty, violation = take_back(network, board)
        rise = cost + pressure * penalty
        if abs(rise) < 1e-13 * abs(board.slots[COST].value):
            rise = 0.0
        least_rise = min(least_rise, rise) if rise > 0 else least_rise
        score = rise + gauges.temperature * math.log(-math.log(1 - uniform(board)))
        if (violation, board.slots[COST].value + cost) < best:
            best, score, least = (violation, board.slots[COST].value + cost), -np.inf, np.inf
        if score < least:
            chosen, chosen_rise, least = samples[at], rise, score
    if least_rise < np.inf:  # the temperature follows the share of steps uphill, so the cost needs no known scale
        temperature = gauges.temperature or least_rise * uphill
        gauges.temperature = temperature * math.exp(tuning.heating * (uphill - (chosen_rise > 0)))
        gauges.temperature = min(gauges.temperature, MOST_WEIGHT**6)
    make(network, board, moves, chosen)
    for index in board.touched[: board.counts[0].touched]:
        cell = index - FIRST_CELL
        if cell < network.cell_count and not record.has_strayed[cell]:
            record.has_strayed[cell], record.strayed[gauges.strayed] = True, cell
            gauges.strayed += 1
    keep(network, board)
    _note_best(network, board, record)


@inner
def _reweigh(board: Board, record: Record, tuning: Tuning, focus: int) -> None:
    """A rule that stays broken weighs more, and while none is broken all weigh less."""
    gauges = record.gauges[0]
    if focus != NONE and board.places[focus] != NONE:
        board.weights[focus] = min(board.weights[focus] * (1 + tuning.raising), MOST_WEIGHT / gauges.pressure)
    elif len(board.weights) and not board.counts[0].broken:
        gauges.pressure = max(gauges.pressure * (1 - tuning.easing / len(board.weights)), LEAST_WEIGHT)


@inner
def _sample(board: Board, chances: np.ndarray, samples: np.ndarray) -> None:
    total = np.float32(0)
    for at in range(len(chances)):
        total += chances[at]
        chances[at] = total
    for shot in range(len(samples)):
        mark, outcome, stride = uniform(board) * total, 0, len(chances) // 2
        while stride:
            outcome += stride * (chances[outcome + stride - 1] <= mark)
            stride //= 2
        samples[shot] = outcome


def shots_used(shots: int, size: int, full_size: int) -> int:
    return shots if size == full_size else min(shots, max(1, (1 << size) // STATES_PER_SHOT))


_shots_used = inner(shots_used)

# What `advance` does with each small model.
SAMPLE, ONLY_DRAW, ONLY_ACCEPT = range(3)


@kernel
def advance(
    network: Network,
    board: Board,
    record: Record,
    cells: np.ndarray,
    moves: Moves,
    qubo: np.ndarray,
    circuit: Circuit,
    scratch: np.ndarray,
    samples: np.ndarray,
    uphill: np.ndarray,
    tuning: Tuning,
    mode: int,
    focus: int,
) -> int:
    """From the cells, take a step for each share in `uphill`. Gives the last step's broken rule.

    For a backend, the step is cut in two where the circuit runs. One kernel serves both, to be compiled once.
    """
    set_up(network, board, cells)
    _note_best(network, board, record)
    gauges, board.counts[0].work = record.gauges[0], 0
    for share in uphill:
        used = samples[:]
        if mode != ONLY_ACCEPT:
            size, focus = draw(network, board, moves, tuning)
            if len(circuit.gamma):
                _fill(network, board, moves, size, gauges.pressure, tuning.clip, qubo)
            if mode == ONLY_DRAW or not size:
                continue
            used = samples[: _shots_used(len(samples), size, len(moves.lengths))]
            if len(circuit.gamma) or circuit.tilt != 0.5:
                simulate(qubo, size, circuit, scratch)
                _sample(board, scratch[0, : 1 << size], used)
            else:
                for shot in range(len(used)):
                    used[shot] = below(board, 1 << size)
            gauges.models += 1
        _accept(network, board, record, moves, used, share, tuning)
        _reweigh(board, record, tuning, focus)
    return focus
