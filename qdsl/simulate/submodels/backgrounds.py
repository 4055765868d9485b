"""The states at which the qubits outside a sub-model are frozen.

They are nearly feasible, since in a random state most rules would be broken whatever the free qubits did. The
objective plays no part in finding them, so training learns nothing here of where the optimum is.
"""

import numpy as np

from qdsl.compiler.ir.batches import BatchPoly, Rows
from qdsl.compiler.ir.draws import Draws

# How these values were found was not recorded.
FEWEST_STATES, MOST_STATES = 4, 48
FEWEST_STEPS, MOST_STEPS = 30, 200
DESCENT_WORK = 2**27  # states times steps times terms


def nearly_feasible(penalty: BatchPoly, rows: Rows, draws: Draws, random: np.random.Generator) -> np.ndarray:
    """A batch of initial states, each moved down the penalty until that is 0, or the work is spent."""
    work = DESCENT_WORK // (16 * rows.ones + penalty.factors.size)
    count = min(MOST_STATES, max(FEWEST_STATES, work // MOST_STEPS))
    batch = rows.batch(draws.initial(count))
    left, boldness = penalty.values(batch), np.full(count, 0.5)
    starts = np.flatnonzero(np.diff(draws.owner, prepend=-1))
    for _ in range(min(MOST_STEPS, max(FEWEST_STEPS, work // count))):
        if not (is_broken := left > penalty.rounding).any():
            break
        bits = batch[: rows.width] > 0
        moved = draws.all_moved(bits)
        relief = np.add.reduceat(penalty.slopes(batch)[: rows.width] * (bits * 1.0 - moved), starts).clip(0)
        # Many registers move at once, but no more than the penalty needs: a full van stays nearly full.
        chance = np.minimum(boldness, left / np.maximum(relief.sum(axis=0), penalty.rounding))
        luck = random.random(relief.shape)
        takes = (relief > 0) & (luck < chance)
        takes[((relief > 0) - luck).argmax(axis=0), np.arange(count)] = True
        trial = rows.batch(np.where(takes[draws.owner], moved, bits))
        after = penalty.values(trial)
        keeps = is_broken & (after <= left)
        batch, left = np.where(keeps, trial, batch), np.where(keeps, after, left)
        boldness = np.where(keeps, np.minimum(0.5, 1.5 * boldness), boldness / 2)
    return batch


def most_typical(batch: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """The state of a batch that is nearest to its mean in these weighted sums of the rows, such as a load."""
    totals = sums @ batch
    gaps = totals - totals.mean(axis=1, keepdims=True)
    gaps /= np.maximum(np.abs(gaps).mean(axis=1, keepdims=True), np.finfo(float).tiny)
    return batch[:, (gaps**2).sum(axis=0).argmin()].copy()


def make_room(state: np.ndarray, blurred: np.ndarray, may_flip: np.ndarray, penalty: BatchPoly) -> None:
    """Flip the frozen qubits that block free ones for no rule's sake, as a chosen node blocks its neighbours.

    In the circuit they would give way. `blurred` is the state with the free qubits at their means; both change.
    """
    for _ in range(MOST_STEPS):
        now, on_average = (penalty.slopes(np.column_stack([state, blurred])) * (1 - 2 * state)[:, None]).T
        blockers = np.flatnonzero(may_flip & (now <= penalty.rounding) & (on_average < -penalty.rounding))
        if not len(blockers):
            return
        state[blockers[0]] = blurred[blockers[0]] = 1 - state[blockers[0]]
        may_flip[blockers[0]] = False
