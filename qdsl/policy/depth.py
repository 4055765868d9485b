"""More layers, and gentler penalties, for a plan whose valid states are rare.

Guessing draws valid answers only. A circuit must first gather its shots on them, and from a share s of the initial
state that takes about 1/√s layers, as in amplitude amplification.
"""

import math
from dataclasses import replace

import numpy as np

from qdsl._support import limits
from qdsl._support.errors import LimitError
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.plan import Plan
from qdsl.options.stages import DEFAULT_DEPTH, DEFAULT_SHOTS, PlanOptions
from qdsl.policy.plans import plain_plan
from qdsl.policy.thresholds import (
    LEAD,
    MOST_LAYERS,
    MOST_STATE_LAYERS,
    MOST_TABLE_ENTRIES,
    MOST_TERM_LAYERS,
    ROUTE_STRETCH,
    WINDOWS_STRETCH,
)
from qdsl.simulate.degeneracy import distinct_answers
from qdsl.simulate.tables import StateSpace


def for_rare_states(ansatz: Ansatz, options: PlanOptions, is_depth_open: bool) -> Ansatz:
    """It trains nothing and its draws have a fixed seed, so every command arrives at the same circuit, and quickly."""
    if not (is_depth_open or ansatz.depth > DEFAULT_DEPTH) or (depth := _needed_depth(ansatz)) <= DEFAULT_DEPTH:
        return ansatz
    ansatz = replace(ansatz, depth=depth, is_deepened=True) if is_depth_open else ansatz
    return replace(ansatz, plan=with_capped_penalties(ansatz.plan, options))


def with_capped_penalties(plan: Plan, options: PlanOptions) -> Plan:
    try:
        return plain_plan(plan.model, options, caps_penalties=True)
    except LimitError:
        return plan


def _route_depth(plan: Plan, space: StateSpace, valid: np.ndarray) -> int:
    """The initial state favours an answer with many encodings, such as one that leaves many stops out.

    So the share that counts is its chance to match the best guess, over that of one more guess.
    """
    costs = space.flat(space.floats(plan.cost))
    guesses, shots = _drawn(costs[distinct_answers(plan, space, valid)]), _drawn(costs[valid])
    share = len(valid) / plan.states * min(1, _matching(shots, guesses) / _matching(guesses, guesses))
    if any(decision.route and decision.route.timing for decision in plan.model.decisions):
        return math.ceil(WINDOWS_STRETCH * share**-0.5)
    return math.ceil(ROUTE_STRETCH * share**-0.5)


def _drawn(costs: np.ndarray) -> np.ndarray:
    return np.random.default_rng(0).choice(costs, DEFAULT_SHOTS)


def _matching(draws: np.ndarray, guesses: np.ndarray) -> float:
    """The share of the draws that are as good as the best guess. None counts as one."""
    return max(1, int((draws <= guesses.min() + 1e-12 * np.abs(guesses).max()).sum())) / len(draws)


def _needed_depth(ansatz: Ansatz) -> int:
    plan, allowed = ansatz.plan, limits.current()
    if (
        plan.strategy != "auto"
        or ansatz.multi_angle
        or not (plan.violation or plan.identities)
        or plan.pinned_penalties
    ):
        return DEFAULT_DEPTH
    terms = max(1, sum(map(len, plan.generators)))
    most = min(MOST_LAYERS, MOST_STATE_LAYERS // plan.states, MOST_TERM_LAYERS // terms, allowed["layers"])
    entries = sum(register.size * len(register.qubits) for register in plan.registers)
    if most <= DEFAULT_DEPTH or entries > MOST_TABLE_ENTRIES or plan.states > allowed["states"]:
        return DEFAULT_DEPTH
    space = StateSpace(plan.registers, plan.sources)
    violation = space.flat(space.floats(plan.violation))
    is_valid = violation < 1e-12 * (1 + np.abs(violation).max())
    if plan.model.has_route_rules and is_valid.any():
        return min(most, _route_depth(plan, space, np.flatnonzero(is_valid)))
    share = float(is_valid.mean())
    if not 0 < share < DEFAULT_DEPTH**-2:
        return DEFAULT_DEPTH
    guesses = _drawn(space.flat(space.floats(plan.cost))[is_valid])
    guessing = _matching(guesses, guesses)
    return min(most, math.ceil(share**-0.5)) if share < LEAD * guessing else DEFAULT_DEPTH
