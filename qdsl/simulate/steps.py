"""A layer's mixers as rows of numbers for the kernels, grouped into sweeps that fit the cache."""

from dataclasses import dataclass

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz

TILE = 2**15  # amplitudes: half a megabyte, which stays in the second-level cache
FEWEST_LANES = 32  # shorter runs waste the memory's bursts


@dataclass(frozen=True)
class Sweep:
    shape: tuple[int, int, int]
    tiles: int
    steps: np.ndarray


def mixer_steps(ansatz: Ansatz) -> tuple[np.ndarray, np.ndarray]:
    """The steps, and the pairs of states that they exchange."""
    plan, no_pairs = ansatz.plan, np.zeros((2, 0), dtype=np.int32)
    if plan.is_global:
        return np.array([(plan.states, 1, 0, 0, ansatz.mixer_slots[0])]), no_pairs.T.copy()
    steps, pairs, inner, first = [], [no_pairs], plan.states, 0
    for state, mixer, slot in zip(plan.initial_states, plan.mixers, ansatz.mixer_slots, strict=True):
        register, moves = state.register, mixer.steps(state)
        inner //= register.size
        for move in [no_pairs] if moves is None else moves:
            steps.append((register.size, inner, first, first + move.shape[1], slot))
            pairs.append(move.astype(np.int32))
            first += move.shape[1]
    return np.array(steps), np.ascontiguousarray(np.hstack(pairs).T)


def in_sweeps(steps: np.ndarray, states: int) -> list[Sweep]:
    """From the innermost axis out, each sweep takes as many axes as fit a tile."""
    sweeps, stride = [], 1
    spans = sorted(set((steps[:, 0] * steps[:, 1]).tolist()))
    while stride < states:
        room = TILE if stride == 1 else stride * max(1, TILE // min(stride, FEWEST_LANES))
        beyond = [span for span in spans if span > stride]
        span = max([beyond[0], *(span for span in beyond if span <= room)])
        rows = span // stride
        lanes = min(stride, max(4, TILE // rows // 4 * 4))
        own = steps[(steps[:, 1] >= stride) & (steps[:, 1] < span)] // [1, stride, 1, 1, 1]
        sweeps.append(Sweep((rows, stride, lanes), states // span * -(-stride // lanes), own))
        stride = span
    return sweeps


def idle_sweep(states: int) -> Sweep:
    """It mixes nothing, and visits the states in order."""
    lanes = min(states, TILE // 4)
    return Sweep((1, states, lanes), -(-states // lanes), np.empty((0, 5), dtype=np.int64))
