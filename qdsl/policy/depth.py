"""More layers, and gentler penalties, for a plan whose valid states are rare.

Guessing draws valid answers only. A circuit must first gather its shots on them, and from a share s of the initial
state that takes about 1/√s layers, as in amplitude amplification.
"""

import math
from dataclasses import replace

import numpy as np

from qdsl._support import limits
from qdsl._support.errors import LimitError
from qdsl.compiler.ir.angles import Angles
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.plan.planner import make_plan
from qdsl.options.stages import DEFAULT_DEPTH, DEFAULT_SHOTS, PlanOptions
from qdsl.simulate.degeneracy import distinct_answers
from qdsl.simulate.estimators import StateEstimator
from qdsl.simulate.simulator import Simulator
from qdsl.simulate.tables import StateSpace
from qdsl.train.schedules import angle_units

MOST_LAYERS = 24
MOST_STATE_LAYERS = 2**22  # states times layers, which training's time follows
MOST_TERM_LAYERS = 2**17  # terms times layers, which the circuit's size follows
MOST_TABLE_ENTRIES = 2**25
# At the default depth the best answers' chance is roughly the valid share, which should be this many times guessing's.
LEAD = 4
WINDOWS_STRETCH = 2  # windows leave so few answers that gathering the shots on them only draws level with a guess
ROUTE_STRETCH = 1.5  # measured on random fleets, precedences and optional stops, for twice guessing's chance
TELLING_RATIO = 20  # of two losses' slopes, which chance does not give in a dozen dimensions


def for_rare_states(ansatz: Ansatz, options: PlanOptions, is_depth_open: bool) -> Ansatz:
    """It trains nothing and its draws have a fixed seed, so every command arrives at the same circuit, and quickly."""
    if not (is_depth_open or ansatz.depth > DEFAULT_DEPTH) or (depth := _needed_depth(ansatz)) <= DEFAULT_DEPTH:
        return ansatz
    ansatz = replace(ansatz, depth=depth, is_deepened=True) if is_depth_open else ansatz
    return replace(ansatz, plan=with_capped_penalties(ansatz.plan, options))


def recognised(angles: Angles, plain: Ansatz, options: PlanOptions, trains_plain: bool) -> Ansatz:
    """The circuit for bare angles: the one that these options train, unless they are a minimum of the other's loss.

    A device's circuits keep the shortest penalties, and angles travel to and from devices.
    """
    capped = for_rare_states(plain, options, is_depth_open=False)
    if not capped.plan.is_capped or angles.mu is None:
        return plain
    own, other = (plain, capped) if trains_plain else (capped, plain)
    return other if TELLING_RATIO * _slope(other, angles) < _slope(own, angles) else own


def _slope(ansatz: Ansatz, angles: Angles) -> float:
    """How steep the loss of the default training is at these angles."""
    estimator = StateEstimator(Simulator(ansatz), "auto")
    return float(np.linalg.norm(estimator.gradient(ansatz.to_matrix(angles))[1] * angle_units(estimator)))


def with_capped_penalties(plan: Plan, options: PlanOptions) -> Plan:
    try:
        return make_plan(plan.model, options, caps_penalties=True)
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
