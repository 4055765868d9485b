"""A layer's mixers as rows of numbers for the kernels."""

from functools import lru_cache

import numpy as np

from qdsl.plan.ansatz import Ansatz


@lru_cache(maxsize=2)
def mixer_steps(ansatz: Ansatz, lanes: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The steps and their pairs, for a state with one more axis of `lanes` at the end."""
    plan, no_pairs = ansatz.plan, np.zeros((2, 0), dtype=np.int32)
    if plan.is_global:
        return np.array([(plan.states, lanes, 0, 0, ansatz.mixer_slots[0])]), no_pairs
    steps, pairs, inner, first = [], [no_pairs], plan.states * lanes, 0
    for register, mixer, slot in zip(plan.registers, plan.mixers, ansatz.mixer_slots, strict=True):
        inner //= register.size
        for move in [no_pairs] if mixer == "grover" else register.move_pairs():
            steps.append((register.size, inner, first, first + move.shape[1], slot))
            pairs.append(move.astype(np.int32))
            first += move.shape[1]
    return np.array(steps), np.hstack(pairs)
