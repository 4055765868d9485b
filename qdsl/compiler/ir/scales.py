"""The natural sizes of a plan's angles. An angle times its scale carries over between instances and sizes."""

from collections.abc import Iterator, Sequence

import numpy as np

from qdsl.compiler.ir.batches import BatchPoly, Rows
from qdsl.compiler.ir.draws import Draws, extent
from qdsl.compiler.ir.mixers.mixer import Mixer
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.registers.register import Register

# How these values were found was not recorded.
FEWEST_SAMPLES, MOST_SAMPLES = 512, 2**13
SAMPLING_WORK = 2**27  # samples times terms
BATCH_ENTRIES = 2**21


def cost_scales(plan: Plan) -> list[float]:
    """For each generator, half the root mean square of its change under one move of a mixer, from the initial state.

    On free bits its square is the mean over the qubits of h² + ΣJ² in the Ising form. It is sampled with a fixed
    seed, to a few percent, and is 1 for a constant.
    """
    rows = Rows(plan)
    # Behind its gate the cost may be flat on nearly all initial states, so it is measured without.
    cost = plan.objective + plan.pinned_penalties if plan.gate.degree else plan.cost
    polys = [BatchPoly(generator, rows) for generator in (cost, *plan.generators[1:])]
    changes = [
        [poly.values(after) - poly.values(before) for poly in polys] for before, after in moves(plan, rows, polys)
    ]
    return [scale_of(each) or 1.0 for each in np.hstack(changes)]


def mixer_scale(plan: Plan) -> float:
    """The same for beta: 1 for the X mixer and for rings of exchanges."""
    return registers_scale(plan.registers, plan.mixers)


def registers_scale(registers: Sequence[Register], mixers: Sequence[Mixer]) -> float:
    scales = [mixer.angle_scale(register) for register, mixer in zip(registers, mixers, strict=True)]
    return float(np.average(scales, weights=list(map(extent, registers))))


def moves(plan: Plan, rows: Rows, polys: Sequence[BatchPoly]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of initial states, before and after one move. There are fewer where the polynomials are long."""
    draws = Draws(plan, np.random.default_rng(0))
    for count in batch_sizes(rows, polys, MOST_SAMPLES):
        bits = draws.initial(count)
        yield rows.batch(bits), rows.batch(draws.one_moved(bits))


def batch_sizes(rows: Rows, polys: Sequence[BatchPoly], most: int) -> list[int]:
    work = 16 * rows.ones + sum(poly.factors.size for poly in polys)
    samples = min(most, max(FEWEST_SAMPLES, SAMPLING_WORK // work))
    heads = rows.ones + sum(poly.factors.size for poly in polys if poly.factors.shape[1] > 2)
    size = min(samples, max(16, BATCH_ENTRIES // heads))
    return [size] * (samples // size)


def scale_of(changes: np.ndarray) -> float:
    largest = float(np.abs(changes).max(initial=0))  # taken out, lest the squares overflow
    return largest and largest * float(np.sqrt(np.mean((changes / largest) ** 2))) / 2
