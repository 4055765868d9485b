"""The batched fast path must be the very model that a device would run."""

from itertools import pairwise

import numpy as np
import pytest

from qdsl.running.compilation import Compilation
from qdsl.search.routes.cuts import choose_cuts, nearest, rearranged, subproblems
from qdsl.search.routes.extraction import extract
from qdsl.search.routes.kernels import merge
from qdsl.search.routes.submodels import Shape, template
from qdsl.simulate.subproblems.batch import batch_probabilities
from tests.support import routes
from tests.support.states import on_aer

SHAPES = [
    Shape(segments, directions, loaded) for segments in (3, 4) for directions in (1, 2) for loaded in (False, True)
]
SHAPES += [Shape(5, 2, True), Shape(6)]
PRICED = [Shape(3, 2, True, True), Shape(4, 1, True, True), Shape(5, 2, True, True)]
PRICE = 2.5


def cut_up(shape, count, seed=1):
    random = np.random.default_rng(seed)
    dist = routes.distances(14) + random.integers(30, size=(14, 14))
    network = extract(routes.model(dist, "routes" if shape.has_capacity else "tour"))
    cycle = network.with_returns(np.append(0, 1 + random.permutation(13)), 1)
    if shape.is_priced:  # some trips are overloaded from the start
        random.shuffle(cycle[1:])
    network = network.with_visits(len(cycle))
    cuts = choose_cuts(network, nearest(network), cycle, shape, count, random)
    return network, cycle, cuts, subproblems(network, cycle, cuts, shape, PRICE)


@pytest.mark.parametrize(
    ("shape", "mixer"),
    [*((shape, "xy") for shape in SHAPES + PRICED), (Shape(4, 2), "grover"), (Shape(4, 2), "global")],
    ids=str,
)
def test_costs_and_chances_are_those_of_the_compiled_model(shape, mixer):
    shared, batch = template(shape, 2, mixer), cut_up(shape, 2)[-1]
    costs, angles = shared.costs(batch), np.array([[0.002, 0.7], [0.003, -0.4]])
    chances = batch_probabilities(shared.ansatz, costs, angles)
    for row in range(len(batch)):
        model = batch.model(shape, row)
        program = Compilation(model, shared.options.replaced(gamma=[0.002, 0.003], beta=[0.7, -0.4]))
        bits = program.simulator.outcomes(np.arange(program.ansatz.plan.states))
        answers = [program.decoder.read(np.flatnonzero(each).tolist()) for each in bits]
        states = [shared.state_of[shared.sequence(values)] for values in answers]
        assert sorted(states) == list(range(len(costs)))
        assert [float(model.judge(values).objective) for values in answers] == pytest.approx(costs[states, row])
        assert program.simulator.engine.state_probabilities(angles) == pytest.approx(chances[states, row], abs=1e-5)
    assert chances.std() > 0.1 / len(costs)


@pytest.mark.parametrize("seed", range(30))
def test_the_batch_has_the_distribution_of_each_emitted_circuit(seed):
    random = np.random.default_rng(seed)
    has_capacity, depth = seed % 2 == 1, int(random.integers(1, 4))
    shape = Shape(
        3 if has_capacity else int(random.integers(3, 5)), int(random.integers(1, 3)), has_capacity, seed % 4 == 3
    )
    shared, batch = template(shape, depth, ["xy", "grover", "global"][seed % 3]), cut_up(shape, 3, seed)[-1]
    angles, row = random.uniform(-1, 1, (depth, 2)) * [0.01, 1.5], random.integers(len(batch))
    expected = batch_probabilities(shared.ansatz, shared.costs(batch), angles)[:, row]
    options = shared.options.replaced(gamma=angles[:, 0].tolist(), beta=angles[:, 1].tolist())
    program, found = Compilation(batch.model(shape, row), options), np.zeros(len(expected))
    circuit = program.circuit
    for outcome, chance in on_aer(circuit).items():
        assert outcome < 2**circuit.num_clbits or chance < 1e-9, "a scratch qubit is left set"
        if chance > 1e-12:
            values = program.decoder.read([bit for bit in range(circuit.num_clbits) if outcome >> bit & 1])
            found[shared.state_of[shared.sequence(values)]] += chance
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_subproblem_prices_the_change_to_the_whole_route(shape):
    network, cycle, cuts, batch = cut_up(shape, 12)
    shared = template(shape, 2, "xy")
    for row, costs in enumerate(shared.costs(batch).T):
        changed = [rearranged(cycle, cuts[row].tolist(), each, shape.directions) for each in shared.sequences.tolist()]
        real = np.array([network.cost(each) for each in changed]) - network.cost(cycle)
        assert changed[0].tolist() == cycle.tolist()
        assert (costs - costs[0])[real <= 0] == pytest.approx(real[real <= 0])
        assert (costs[real > 0] >= costs[0]).all()


def priced(network, cycle):
    trips = np.split(cycle, np.flatnonzero(network.is_anchor[cycle]))
    overload = sum(max(0, network.demands[trip].sum() - network.capacity) for trip in trips)
    return network.leg(cycle, np.roll(cycle, -1)).sum() + PRICE * overload


@pytest.mark.parametrize("shape", PRICED, ids=str)
def test_a_priced_subproblem_charges_each_overload_once(shape):
    network, cycle, cuts, batch = cut_up(shape, 6)
    shared = template(shape, 2, "xy")
    assert network.overload(cycle)
    for row, costs in enumerate(shared.costs(batch).T):
        changed = [rearranged(cycle, cuts[row].tolist(), each, shape.directions) for each in shared.sequences.tolist()]
        real = np.array([priced(network, each) for each in changed]) - priced(network, cycle)
        assert (costs - costs[0])[real <= 0] == pytest.approx(real[real <= 0])
        assert (costs[real > 0] >= costs[0]).all()


def legs_of(cycle):
    return {frozenset(leg) for leg in pairwise([*cycle, cycle[0]])}


@pytest.mark.parametrize("shape", PRICED, ids=str)
def test_merging_swaps_the_legs_of_the_sample_or_does_nothing(shape):
    network, first, cuts, _ = cut_up(shape, 300)
    shared, random = template(shape, 2, "xy"), np.random.default_rng(0)
    tables, late = (network.location, network.legs, network.demands, network.capacity), 0
    for earlier, later in cuts.reshape(-1, 2, shape.segments):
        cycle = first
        for cut, state in zip((earlier, later), random.integers(len(shared.sequences), size=2), strict=True):
            sampled = rearranged(first, cut.tolist(), shared.sequences[state].tolist(), shape.directions)
            ends = np.stack([first[cut], np.roll(first, -1)[cut]], axis=1).reshape(1, -1)
            changed, _ = merge(cycle, first, ends, shared.joined[[state]], np.array([np.inf]), PRICE, *tables)
            assert sorted(changed) == sorted(first)
            if cycle is first:
                assert changed.tolist() == sampled.tolist()
            elif legs_of(changed) != legs_of(cycle):
                late += 1
                assert legs_of(changed) ^ legs_of(cycle) == legs_of(sampled) ^ legs_of(first)
            cycle = changed
    assert late > 10
