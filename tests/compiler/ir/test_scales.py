import numpy as np
import pytest

import qdsl
from qdsl.compiler.ir.ansatz import z_terms
from qdsl.compiler.ir.batches import BatchPoly, Rows
from qdsl.compiler.ir.draws import Draws, means
from qdsl.compiler.ir.scales import cost_scales, mixer_scale
from qdsl.simulate.tables import StateSpace
from tests.support.compiling import compiled
from tests.support.random_models import random_model

QUBO = """
param unit = 1
var x[0..39]: binary
minimize unit * sum((i % 7 - 3) * x[i] * x[(5 * i + 1) % 40] + (i % 3) * x[i] for i in 0..39)
"""
REGISTERS = """
var a[0..5]: binary
var b[0..3]: binary
var c: onehot(0..4)
var d: integer(0..10)
var e: permutation(0..3)
minimize a[0] * c[1] + d + b[2] * e[0, 1]
constraint three: sum(a[i] for i in 0..5) == 2
constraint few: sum(b[i] for i in 0..3) <= 1
"""


def plan_of(text, data=None, **options):
    return compiled(qdsl.parse(text, data), **options).ansatz.plan


def test_the_scale_of_free_bits_is_that_of_the_ising_form():
    plan = plan_of(QUBO, reduce=False)
    squares = sum(len(term) * value**2 for term, value in z_terms(plan.cost).items())
    assert cost_scales(plan) == pytest.approx([(squares / plan.width) ** 0.5], rel=0.03)
    assert mixer_scale(plan) == 1


@pytest.mark.parametrize("unit", [1e-9, 7, 1e200])
def test_the_scale_follows_the_costs_unit(unit):
    assert cost_scales(plan_of(QUBO, {"unit": unit}))[0] == pytest.approx(unit * cost_scales(plan_of(QUBO))[0])


def test_under_a_global_mixer_the_scale_follows_the_whole_deviation():
    plan = plan_of(QUBO, reduce=False, mixer="global")
    variance = sum(value**2 for term, value in z_terms(plan.cost).items() if term)
    assert cost_scales(plan) == pytest.approx([(variance / 2) ** 0.5], rel=0.03)


@pytest.mark.parametrize("mixer", ["xy", "grover"])
def test_draws_are_uniform_and_their_moves_are_the_mixers(mixer):
    plan = plan_of(REGISTERS, reduce=False, mixer=mixer, strategy="mixer")
    assert len({type(register) for register in plan.registers}) >= 5
    draws = Draws(plan, np.random.default_rng(0))
    before = draws.initial(4000)
    after = draws.all_moved(before)
    for register, start, own_mixer in zip(plan.registers, plan.initial_states, plan.mixers, strict=True):
        number = {tuple(column): state for state, column in enumerate(register.columns().T)}
        old, new = ([number[tuple(column)] for column in bits[list(register.qubits)].T] for bits in (before, after))
        assert np.bincount(old) / 4000 == pytest.approx(np.full(register.size, 1 / register.size), abs=0.025)
        assert means(register) == pytest.approx(register.columns().mean(axis=1))
        if steps := own_mixer.steps(start):
            pairs = {frozenset(pair) for pair in np.hstack(steps).T.tolist()}
            assert set(map(frozenset, zip(old, new, strict=True))) == pairs


@pytest.mark.parametrize("seed", [seed for seed in range(25) if random_model(seed).feasible])
def test_a_batch_has_the_values_of_the_simulators_tables(seed):
    plan = plan_of(random_model(seed).text)
    space, rows = StateSpace(plan.registers, [*plan.returns, *plan.oracles]), Rows(plan)
    states = np.random.default_rng(seed).integers(plan.states, size=30)
    batch = rows.batch(space.bits(states).T)
    parts = (plan.objective - plan.ceiling) * plan.gate + plan.ceiling + plan.pinned_penalties
    for poly, same in ((plan.cost, parts), (plan.violation, plan.violation)):
        assert BatchPoly(same, rows).values(batch) == pytest.approx(space.flat(space.floats(poly))[states])
