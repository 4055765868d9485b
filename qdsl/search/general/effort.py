"""How much work a model gets by default. Work is counted, not timed, so no clock changes an answer.

The sizes and budgets were set by hand. The runs that gave the rates of an edge and an amplitude were not recorded.
"""

from dataclasses import replace

import numpy as np

from qdsl.options.stages import DEFAULT_DEPTH
from qdsl.results.result_data import MOVES
from qdsl.search.chains import Chain
from qdsl.search.general.graph import COST, Graph
from qdsl.search.general.stepper import MoveStepper
from qdsl.search.settings import DEFAULT_SHOTS, Effort, Settings, Sizes

SIZE, SIZE_ON_CIRCUITS = 10, 8
REFINE_ON_A_DEVICE, MODELS_ON_A_DEVICE = 20, 20_000
# Subproblems for each variable. Between the last two, the most is twice the count of variables.
FEWEST_REFINE, MOST_REFINE_IF_SMALL, MOST_REFINE = 5, 400, 1500
# A unit of work is about a microsecond of one core.
WORK, WORK_IN_A_ROUND, WORK_OF_A_PILOT = 40e6, 0.4e6, 0.2e6
WORK_OF_AN_EDGE, WORK_OF_AN_AMPLITUDE = 0.0017, 0.005


def walking_work(stepper: MoveStepper, chain: Chain) -> float:
    """Of a step, without its circuit. Rules make it vary a hundredfold, so a pilot chain counts it and is dropped."""
    random, steps, total = np.random.default_rng(0), 8, 0.0
    while True:
        chain, _, edges = stepper.annealed(chain, np.full(steps, 0.05), int(random.integers(2**63)))
        total += (work := edges * WORK_OF_AN_EDGE) + steps * _work_of_a_step(0, SIZE, DEFAULT_DEPTH)
        if total > WORK_OF_A_PILOT / 2 or steps > 4 * len(stepper.graph.free):
            return work / steps
        steps *= 2


def sizes(graph: Graph, walking: float) -> Sizes:
    variables = max(1, len(graph.free))
    affordable = WORK / _work_of_a_step(walking, SIZE, DEFAULT_DEPTH) / variables
    refine = int(min(max(affordable, FEWEST_REFINE), max(2 * variables, MOST_REFINE_IF_SMALL), MOST_REFINE))
    plain = Sizes(range(1, 17), Effort(SIZE, refine), Effort(SIZE_ON_CIRCUITS, 2), lambda size: size, MOVES)
    on_device = Effort(SIZE_ON_CIRCUITS, max(1, min(REFINE_ON_A_DEVICE, MODELS_ON_A_DEVICE // variables)))
    return replace(plain, on_device=replace(plain, on_circuits=on_device))


def _work_of_a_step(walking: float, size: int, depth: int, shots: int = DEFAULT_SHOTS) -> float:
    trials = (size**2 + 3 * shots) / (SIZE**2 + 3 * DEFAULT_SHOTS)
    return 1 + depth * 2**size * WORK_OF_AN_AMPLITUDE + walking * trials


def steps_in_a_round(graph: Graph, walking: float, settings: Settings) -> int:
    work = max(WORK_IN_A_ROUND, 2 * len(graph.inputs))  # a round also sends the graph, and fills a state
    return max(1, int(work / _work_of_a_step(walking, settings.max_size, settings.depth, settings.shots)))


def first_weight(graph: Graph) -> float:
    """Twice what a typical node can change the cost by. From there, weights adapt."""
    into_cost = graph.inputs[graph.nodes["inputs"][COST] : graph.nodes["inputs_end"][COST]]
    slopes = np.bincount(into_cost["end"], np.abs(into_cost["weight"]))
    return 2 * float(slopes[slopes > 0].mean()) if slopes.any() else 1.0
