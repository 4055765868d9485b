"""The line of a device's qubits on which a circuit errs least, by beam search and simulated annealing."""

import math
from collections import defaultdict
from collections.abc import Set
from itertools import pairwise
from statistics import median

import numpy as np
from qiskit.transpiler import Target

from qdsl.compiler.circuits.calibration import placement_cost
from qdsl.compiler.circuits.long_path import anneal_path

# How these values were found was not recorded.
BEAM_WIDTH = 400
LONGEST_BY_BEAM_ALONE = 40  # beyond, the beam takes the good qubits first and walls itself in
LONGEST_THAT_THE_BEAM_SETTLES = 12  # if it finds none so short, annealing is not worth compiling
STEPS_A_QUBIT = 2_000

Couplers = dict[int, dict[int, float]]


def best_line(
    target: Target, length: int, gates_a_coupler: float, seed: int = 0, taken: Set[int] = frozenset()
) -> list[int] | None:
    """A path with low gate and readout errors, or None if none is found. The target must hold no dead coupler."""
    couplers: Couplers = defaultdict(dict)
    for placements in target.values():
        for qubits, properties in placements.items():
            if len(qubits or ()) == 2 and taken.isdisjoint(qubits):
                a, b = qubits
                cost = min(couplers[a].get(b, math.inf), gates_a_coupler * placement_cost(properties))
                couplers[a][b] = couplers[b][a] = cost
    if length > len(couplers):
        return None
    readouts, turns = target.get("measure", {}), target.get("sx", {})
    own = {  # a two-qubit gate comes with about one `sx`
        qubit: placement_cost(readouts.get((qubit,))) + gates_a_coupler * placement_cost(turns.get((qubit,)))
        for qubit in couplers
    }
    paths = [_by_beam(couplers, own, length)]
    if length > LONGEST_BY_BEAM_ALONE or (length > LONGEST_THAT_THE_BEAM_SETTLES and not (paths[0] or taken)):
        paths.append(_by_annealing(couplers, own, length, seed))
    return min(
        filter(None, paths),
        key=lambda path: sum(own[qubit] for qubit in path) + sum(couplers[a][b] for a, b in pairwise(path)),
        default=None,
    )


def _by_beam(couplers: Couplers, own: dict[int, float], length: int) -> list[int]:
    paths: list[tuple[float, tuple[int, ...]]] = sorted((cost, (qubit,)) for qubit, cost in own.items())
    for _ in range(length - 1):
        paths = sorted(
            (cost + step + own[qubit], (*path, qubit))
            for cost, path in paths
            for qubit, step in couplers[path[-1]].items()
            if qubit not in path
        )[:BEAM_WIDTH]
    return list(paths[0][1]) if paths else []


def _by_annealing(couplers: Couplers, own: dict[int, float], length: int, seed: int) -> list[int]:
    count = max(couplers) + 1
    neighbours = np.full((count, max(map(len, couplers.values()))), -1)
    costs, own_costs = np.zeros((count, count)), np.zeros(count)
    for qubit, steps in couplers.items():
        neighbours[qubit, : len(steps)] = list(steps)
        costs[qubit, list(steps)], own_costs[qubit] = list(steps.values()), own[qubit]
    unit = median(own[qubit] + cost for qubit, steps in couplers.items() for cost in steps.values()) or 1.0
    path = anneal_path(neighbours, costs / unit, own_costs / unit, length, STEPS_A_QUBIT * length, seed)
    return path.tolist()
