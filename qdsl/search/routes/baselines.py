"""The classical baselines of Picariello et al., "Quantum Approaches to Urban Logistics" (arXiv:2512.10813), appendix A.

Both search for an order of the stops. For `routes`, the van goes back whenever the next does not fit.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from qdsl._support import progress
from qdsl._support.compiled import kernel
from qdsl._support.deadline import clock
from qdsl.search.routes.network import RoadNetwork

PHEROMONE_RANGE = (0.01, 5.0)
EVAPORATION = 0.1  # the paper gives no rate
_BATCHES = 200


def run_baseline(network: RoadNetwork, name: str, seed: int, deadline: float) -> tuple[np.ndarray, str | None]:
    """The best order found, anchor first, and what stopped the search if it did not finish."""
    size = len(network.legs)
    step_rows = np.full(size, -1)
    step_rows[network.step_visits] = np.arange(len(network.step_visits))
    demands = np.zeros(size) if network.demands is None else network.demands
    problem = network.legs, demands, network.capacity, step_rows, np.ascontiguousarray(network.step_costs)
    random = np.random.default_rng(seed)
    best = np.append(0, 1 + random.permutation(size - 1))
    if size < 3:
        return best, None
    try:
        for share_done in (_annealing if name == "annealing" else _ants)(problem, best, random):
            progress.report(f"Baseline: {name}", share_done)
            if clock() > deadline:
                return best, "time limit"
        while sum(_two_opt(problem, best, start) for start in range(1, size)):
            progress.report("Baseline: 2-opt")
            if clock() > deadline:
                return best, "time limit"
    except KeyboardInterrupt:
        return best, "interrupt"
    return best, None


def _annealing(problem: Any, best: np.ndarray, random: np.random.Generator) -> Iterator[float]:
    order, steps = best.copy(), 100 * len(best) ** 2 // _BATCHES
    largest = np.abs(problem[0]).max() or 1.0  # a huge placeholder's square would overflow
    spread = (problem[0] / largest).std() * largest
    cooling = np.array([spread, 0, 0])  # the starting temperature, steps done, steps since a gain
    for batch in range(_BATCHES):
        _anneal(problem, order, best, random.random((steps, 4)), cooling, max(1, steps * _BATCHES // 100))
        yield batch / _BATCHES


def _ants(problem: Any, best: np.ndarray, random: np.random.Generator) -> Iterator[float]:
    size, rounds = len(best), 100 + 3 * len(best)
    lengths = problem[0] - min(0, problem[0].min())
    shortest = lengths[lengths > 0].min() if lengths.any() else 1.0
    appeal, pheromone = (shortest / np.maximum(lengths, shortest / 2)) ** (2 + math.log(size)), np.ones((size, size))
    for done in range(rounds):
        weights = pheromone * appeal + 1e-300
        orders = [_walk(weights, random.random(size)) for _ in range(min(2 * size, 50))]
        costs = np.array([_cost(problem, order) for order in orders])
        if costs.min() < _cost(problem, best):
            best[:] = orders[costs.argmin()]
        pheromone *= 1 - EVAPORATION
        for order, cost in zip(orders, costs - min(0, costs.min()) + shortest, strict=True):
            pheromone[order, np.roll(order, -1)] += (abs(costs.min()) + shortest) / cost / len(orders)
        np.clip(pheromone, *PHEROMONE_RANGE, out=pheromone)
        yield done / rounds


@kernel
def _cost(problem: Any, order: np.ndarray) -> float:
    legs, demands, capacity, step_rows, step_costs = problem
    total, load = legs[order[-1], 0], 0.0
    for position in range(1, len(order)):
        before, here = order[position - 1], order[position]
        load += demands[here]
        if demands[here] > 0 and load > capacity:
            total, load = total + legs[before, 0] + legs[0, here], demands[here]
        else:
            total += legs[before, here]
        if step_rows[here] >= 0:
            total += step_costs[step_rows[here], position - 1]
    return total


@kernel
def _anneal(
    problem: Any, order: np.ndarray, best: np.ndarray, draws: np.ndarray, cooling: np.ndarray, patience: int
) -> None:
    cost, best_cost = _cost(problem, order), _cost(problem, best)
    for move, one, other, luck in draws:
        i, j = 1 + int(one * (len(order) - 1)), 1 + int(other * (len(order) - 1))
        changed, low, high = order.copy(), min(i, j), max(i, j)
        if move < 1 / 3:
            changed[i], changed[j] = order[j], order[i]
        elif move < 2 / 3:
            changed[low + (i > j) : high + (i > j)] = order[low + (i < j) : high + (i < j)]
            changed[j] = order[i]
        else:
            changed[low : high + 1] = order[low : high + 1][::-1]
        changed_cost = _cost(problem, changed)
        cooling[1] += 1
        cooling[2] = 0 if changed_cost < cost else cooling[2] + 1
        if changed_cost - cost <= -cooling[0] / (1 + math.log(cooling[1])) * math.log(1 - luck):
            order[:], cost = changed, changed_cost
            if cost < best_cost:
                best[:], best_cost = order, cost
        if cooling[2] >= patience:
            cooling[0], cooling[2] = cooling[0] * 1.2, 0


@kernel
def _walk(weights: np.ndarray, draws: np.ndarray) -> np.ndarray:
    order = np.arange(len(weights))
    for position in range(1, len(order) - 1):
        chances = np.cumsum(weights[order[position - 1]][order[position:]])
        chosen = position + min(np.searchsorted(chances, draws[position] * chances[-1]), len(chances) - 1)
        order[position], order[chosen] = order[chosen], order[position]
    return order


@kernel
def _two_opt(problem: Any, order: np.ndarray, start: int) -> int:
    cost, gains = _cost(problem, order), 0
    for end in range(start + 2, len(order) + 1):
        changed = order.copy()
        changed[start:end] = order[start:end][::-1]
        changed_cost = _cost(problem, changed)
        if changed_cost < cost - 1e-12 * abs(cost):
            order[:], cost, gains = changed, changed_cost, gains + 1
    return gains
