"""A clock's gates and its simulation, against plain arithmetic."""

import itertools
import random

import numpy as np
import pytest

from qdsl.compiler.circuits.clocks import compute_clock
from qdsl.compiler.ir.clock import Add, Check, Clock, Peak, Raise, Read, Table
from qdsl.compiler.ir.flags import FIRST_FLAG
from qdsl.compiler.ir.gates import Gates
from qdsl.model.polynomial import constant, variable
from tests.support.reversible import run_on_basis_states

ROWS = (0, 1, 2), (3, 4, 5)
STATES = [
    {*pair, *(bit for bit, is_set in zip((6, 7), free, strict=True) if is_set)}
    for pair in itertools.product(*ROWS)
    for free in itertools.product((0, 1), repeat=2)
]
CONDITIONS = constant(0), constant(1), variable(6), 1 - variable(7), variable(6) * (1 - variable(7)), variable(0)


def random_clock(source, width):
    flags = itertools.count(FIRST_FLAG)
    peak = tuple(itertools.islice(flags, width))

    def table():
        choices = [*(tuple(map(variable, row)) for row in ROWS), *((1 - bit, bit) for bit in CONDITIONS)]
        axes = tuple(source.sample(choices, source.randint(1, 3)))
        shape = [len(axis) for axis in axes]
        entries = [source.randrange(2**width) for _ in range(np.prod(shape))]
        return Table(axes, np.array(entries, dtype=object).reshape(shape))

    makers = [
        lambda: Add(table()),
        lambda: Raise(table(), source.choice(CONDITIONS), source.random() < 0.6),
        lambda: Check(table(), next(flags)),
        lambda: Read(source.choice(CONDITIONS), tuple(itertools.islice(flags, width))),
        lambda: Peak(source.choice(CONDITIONS), peak),
    ]
    return Clock(width, tuple(make() for make in [*source.choices(makers, k=6), makers[3]]))


def by_hand(clock, state):
    ones, now, flags = dict.fromkeys(state, 1), 0, dict.fromkeys(clock.flags, 0)
    for step in clock.operations:
        if isinstance(step, Read | Peak):
            kept = sum(flags[digit] << place for place, digit in enumerate(step.digits))
            kept = max(kept, now * step.when.evaluate(ones))
            flags |= {digit: kept >> place & 1 for place, digit in enumerate(step.digits)}
            continue
        entry = step.table.entries[tuple([case.evaluate(ones) for case in axis].index(1) for axis in step.table.axes)]
        if isinstance(step, Add):
            now = (now + entry) % 2**clock.width
        elif isinstance(step, Check):
            flags[step.flag] = now > entry
        elif step.restart.evaluate(ones) or (step.waits and entry > now):
            now = entry
    return list(flags.values())


@pytest.mark.parametrize(("seed", "width"), [*((seed, 1 + seed % 4) for seed in range(24)), (0, 31), (1, 64)])
def test_a_random_program(seed, width):
    clock = random_clock(random.Random(seed), width)
    expected = np.array([by_hand(clock, state) for state in STATES], dtype=bool)
    values = clock.evaluate(lambda poly: np.array([poly.evaluate(dict.fromkeys(state, 1)) for state in STATES]))
    assert (expected == np.array([np.broadcast_to(value, len(STATES)) for value in values]).T).all()
    if width < 8:
        gates, garbage = Gates(8), []
        held = compute_clock(gates, clock, {}, garbage)
        starts = np.array([[bit in state for bit in range(8)] for state in STATES])
        ends, _ = run_on_basis_states(gates.ops, gates.width, starts)
        assert (ends[:, [held[flag] for flag in clock.flags]] == expected).all()
        assert (ends[:, :8] == starts).all() and not np.delete(ends, [*range(8), *garbage], axis=1).any()
