"""One step of large neighbourhood search on any model: draw moves, sample their QUBO, and accept a sample or none."""

import math
from typing import NamedTuple

import numpy as np

from qdsl._support.compiled import kernel, part
from qdsl.search.general.graph import COST, FIRST_VARIABLE, NONE, Graph
from qdsl.search.general.moves import Moves, draw, make
from qdsl.search.general.state import GraphState, keep, set_up, take_back
from qdsl.search.general.tuning import Tuning
from qdsl.search.randomness import below, measure, uniform
from qdsl.search.records import Record
from qdsl.search.settings import STATES_FOR_A_SHOT
from qdsl.simulate.subproblems.bits import simulate
from qdsl.simulate.subproblems.layers import Simulation

LEAST_WEIGHT, MOST_WEIGHT = 1e-30, 1e30


class Statistics(Record):
    temperature: float
    pressure: float  # which multiplies all rules' weights
    best_violation: float
    best_cost: float
    strayed: int
    subproblems: int


class Progress(NamedTuple):
    """What a chain carries beside the graph's state."""

    statistics: np.ndarray  # one record
    start: np.ndarray  # the variables before the first step
    best: np.ndarray  # variables
    strayed: np.ndarray  # the variables that may differ from the best's, so that a new best copies no others
    has_strayed: np.ndarray


@part
def _note_best(state: GraphState, progress: Progress) -> None:
    statistics = progress.statistics[0]
    present = state.counts[0].violation, state.nodes[COST].value
    if present < (statistics.best_violation, statistics.best_cost):
        statistics.best_violation, statistics.best_cost = present
        for variable in progress.strayed[: statistics.strayed]:
            progress.best[variable], progress.has_strayed[variable] = (
                state.nodes[FIRST_VARIABLE + variable].value,
                False,
            )
        statistics.strayed = 0


@part
def _fill(graph: Graph, state: GraphState, moves: Moves, size: int, pressure: float, clip: float) -> None:
    """The QUBO that is exact for up to two moves at once, in units of its typical coefficient."""
    qubo = moves.qubo
    for move in range(size):
        for other in range(move, -1, -1):
            make(graph, state, moves, 1 << move | 1 << other)
            cost, penalty, _ = take_back(graph, state)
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


@part
def _accept(
    graph: Graph,
    state: GraphState,
    progress: Progress,
    moves: Moves,
    samples: np.ndarray,
    acceptance: float,
    tuning: Tuning,
) -> None:
    """A sample that beats the best so far; else one of the samples or none, by the heat-bath rule (Gumbel-max)."""
    statistics, pressure = progress.statistics[0], progress.statistics[0].pressure
    best = statistics.best_violation, statistics.best_cost
    chosen, chosen_rise, least = 0, 0.0, statistics.temperature * math.log(-math.log(1 - uniform(state)))
    least_rise = np.inf
    for at in range(len(samples)):
        is_new = samples[at] != 0
        for earlier in range(at):
            is_new &= samples[earlier] != samples[at]
        if not is_new:
            continue
        make(graph, state, moves, samples[at])
        cost, penalty, violation = take_back(graph, state)
        rise = cost + pressure * penalty
        if abs(rise) < 1e-13 * abs(state.nodes[COST].value):
            rise = 0.0
        least_rise = min(least_rise, rise) if rise > 0 else least_rise
        score = rise + statistics.temperature * math.log(-math.log(1 - uniform(state)))
        if (violation, state.nodes[COST].value + cost) < best:
            best, score, least = (violation, state.nodes[COST].value + cost), -np.inf, np.inf
        if score < least:
            chosen, chosen_rise, least = samples[at], rise, score
    if least_rise < np.inf:  # the temperature follows the acceptance rate, so the cost needs no known scale
        temperature = statistics.temperature or least_rise * acceptance
        statistics.temperature = temperature * math.exp(tuning.adaptation_rate * (acceptance - (chosen_rise > 0)))
        statistics.temperature = min(statistics.temperature, MOST_WEIGHT**6)
    make(graph, state, moves, chosen)
    for index in state.touched[: state.counts[0].touched]:
        variable = index - FIRST_VARIABLE
        if variable < graph.variable_count and not progress.has_strayed[variable]:
            progress.has_strayed[variable], progress.strayed[statistics.strayed] = True, variable
            statistics.strayed += 1
    keep(graph, state)
    _note_best(state, progress)


@part
def _reweigh(state: GraphState, progress: Progress, tuning: Tuning, focus: int) -> None:
    """Dynamic constraint weighting: a rule that stays broken weighs more, and while none is broken all weigh less."""
    statistics = progress.statistics[0]
    if focus != NONE and state.places[focus] != NONE:
        state.weights[focus] = min(state.weights[focus] * (1 + tuning.raising), MOST_WEIGHT / statistics.pressure)
    elif len(state.weights) and not state.counts[0].broken:
        statistics.pressure = max(statistics.pressure * (1 - tuning.easing / len(state.weights)), LEAST_WEIGHT)


@kernel(allocates=False)
def anneal(
    graph: Graph,
    state: GraphState,
    progress: Progress,
    moves: Moves,
    simulation: Simulation,
    acceptance: np.ndarray,
    tuning: Tuning,
) -> None:
    """Take a simulated step for each target acceptance rate."""
    set_up(graph, state, progress.start)
    _note_best(state, progress)
    statistics, state.counts[0].work = progress.statistics[0], 0
    for rate in acceptance:
        size, focus = draw(graph, state, moves, tuning)
        if not size:
            continue
        shots = len(simulation.samples)
        if size < len(moves.lengths):  # so that sampling is no enumeration
            shots = min(shots, max(1, (1 << size) // STATES_FOR_A_SHOT))
        samples = simulation.samples[:shots]
        if len(simulation.layers.gamma):
            _fill(graph, state, moves, size, statistics.pressure, tuning.clip)
            simulate(moves.qubo, size, simulation.layers, simulation.scratch)
            measure(state, simulation.scratch[0], 1 << size, samples)
        else:
            for shot in range(shots):
                samples[shot] = below(state, 1 << size)
        statistics.subproblems += 1
        _accept(graph, state, progress, moves, samples, rate, tuning)
        _reweigh(state, progress, tuning, focus)


@kernel(allocates=False)
def draw_subproblem(
    graph: Graph, state: GraphState, progress: Progress, moves: Moves, tuning: Tuning
) -> tuple[int, int]:
    """A step up to its circuit, for a backend. Gives the count of moves, and the broken rule that they are about."""
    set_up(graph, state, progress.start)
    size, focus = draw(graph, state, moves, tuning)
    _fill(graph, state, moves, size, progress.statistics[0].pressure, tuning.clip)
    return size, focus


@kernel(allocates=False)
def accept_samples(
    graph: Graph, state: GraphState, progress: Progress, moves: Moves, focus: int, samples: np.ndarray, tuning: Tuning
) -> None:
    """The rest of that step. A backend's steps are too few to climb, so they all take the last acceptance rate."""
    set_up(graph, state, progress.start)
    _accept(graph, state, progress, moves, samples, tuning.last_acceptance, tuning)
    _reweigh(state, progress, tuning, focus)
