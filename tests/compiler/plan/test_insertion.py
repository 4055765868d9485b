"""Tours in insertion code, against brute force and Aer."""

import json
from dataclasses import replace
from itertools import permutations
from math import factorial

import numpy as np
import pytest
from scipy.linalg import hadamard

import qdsl
from benchmarks.tour_controls import untrained, without_couplings
from benchmarks.workloads import model_text, random_distances, random_tour
from qdsl.compiler.circuits.hamiltonian import energy_polynomial
from qdsl.compiler.plan.insertion import in_insertion_code
from qdsl.policy import device as adaptation
from qdsl.results.counts import ones
from qdsl.results.decoder_file import dump_decoder, load_decoder, read_decoder
from qdsl.simulate.estimators import StateEstimator
from qdsl.simulate.loss_functions import LOSSES
from qdsl.train.gradient import polish
from tests.support.compiling import compiled
from tests.support.states import largest_difference, on_aer, random_angles, simulated

TOUR = "param dist param other = dist set City = keys(dist) var trip: tour(City, start = 2) "


def coded(model, depth=2):
    compilation = compiled(model, depth=depth)
    compilation.ansatz = replace(compilation.ansatz, plan=in_insertion_code(compilation.ansatz.plan))
    return compilation


def lengths(dist):
    """Of every tour from stop 2."""
    tours = ((2, *rest) for rest in permutations(set(range(len(dist))) - {2}))
    return {tour: dist[tour, np.roll(tour, -1)].sum() for tour in tours}


def values(poly, width):
    return np.array([float(poly.evaluate(dict.fromkeys(ones(string), 1))) for string in range(2**width)])


@pytest.mark.parametrize(("stops", "is_transposed"), [(6, False), (6, True), (7, False)])
def test_the_strings_spell_exactly_the_tours_and_the_hamiltonian_prices_them(stops, is_transposed):
    """A matrix and its transpose take the code in opposite directions."""
    dist = random_distances(stops, 3).T if is_transposed else random_distances(stops, 3)
    compilation = coded(qdsl.parse(TOUR + "minimize length(trip, dist)", {"dist": dist}))
    width, expected = compilation.ansatz.plan.width, lengths(dist)
    decoder, _ = load_decoder(json.loads(json.dumps(dump_decoder(compilation.decoder, {}))))
    tours = [tuple(decoder.read(ones(string))[0]) for string in range(2**width)]
    assert set(tours) == set(expected)
    costs = [expected[tour] for tour in tours]
    assert np.allclose(compilation.hamiltonian.to_matrix(sparse=True).diagonal(), costs)
    exact = compilation.evaluate(qdsl.Angles([0, 0], [0, 0]))
    assert (exact.optimum, exact.worst_feasible, exact.p_feasible) == (min(costs), max(costs), pytest.approx(1))
    assert [exact.energy, exact.mean_feasible] == pytest.approx([np.mean(costs)] * 2)
    assert exact.p_optimal == pytest.approx(costs.count(min(costs)) / 2**width)
    assert exact.p_optimal_uniform == pytest.approx(list(expected.values()).count(min(costs)) / factorial(stops - 1))


@pytest.mark.parametrize("seed", range(3))
def test_the_cost_layer_is_the_largest_terms_of_the_whole_cost(seed):
    data = {"dist": random_distances(6, seed) / 4, "other": random_distances(6, seed + 9)}
    plan = coded(qdsl.parse(TOUR + "maximize 7 + 2 * length(trip, dist) - length(trip, other)", data)).ansatz.plan
    whole, kept = (hadamard(256) @ values(poly, 8) / 256 for poly in (energy_polynomial(plan), plan.cost))
    assert values(energy_polynomial(plan), 8).min() == -7 - max(lengths(2 * data["dist"] - data["other"]).values())
    degrees = np.array([string.bit_count() for string in range(256)])
    is_kept = (degrees < 2) | (abs(kept) > 1e-9)
    assert np.allclose(kept, whole * is_kept)
    assert degrees[is_kept].tolist().count(2) == 8 and degrees[is_kept].max() == 2
    assert abs(whole[~is_kept & (degrees == 2)]).max() <= abs(whole[is_kept & (degrees == 2)]).min()
    assert f"{(kept[1:] ** 2).sum() / (whole[1:] ** 2).sum():.0%} of the cost's variance" in plan.reductions[1]


@pytest.mark.parametrize("stops", [6, 7])
def test_the_simulator_is_the_circuit(stops):
    compilation = coded(random_tour(stops, 5))
    angles = random_angles(compilation, stops)
    assert largest_difference(simulated(compilation, angles), on_aer(compilation.bind(angles))) < 1e-9


def test_guessing_counts_both_directions_of_a_symmetric_tour_once_each():
    dist = random_distances(6, 0)
    compilation = coded(qdsl.parse(model_text("tsp"), {"dist": dist + dist.T}))
    assert compilation.evaluate(compilation.train()).p_optimal_uniform == pytest.approx(2 / 120)


@pytest.mark.parametrize(
    ("text", "dist"),
    [
        (TOUR + "minimize length(trip, dist)", random_distances(5)),
        (TOUR + "minimize length(trip, dist)", random_distances(8)),
        (TOUR + "minimize length(trip, dist)", np.add.outer(range(6), range(6))),  # all tours tie
        (TOUR + "minimize length(trip, dist) + 9 * trip[1, 3]", random_distances(6)),
        (TOUR + "minimize length(trip, dist) constraint late: trip[1, 3] == 0", random_distances(6)),
        (TOUR + "var x: binary minimize length(trip, dist) + x", random_distances(6)),
        (TOUR.replace("start = 2", "optional = [1]") + "minimize length(trip, dist)", random_distances(6)),
        (TOUR.replace("tour", "permutation") + "minimize length(trip, dist)", random_distances(6)),
    ],
)
def test_other_models_have_no_such_code(text, dist):
    assert in_insertion_code(compiled(qdsl.parse(text, {"dist": dist}), depth=1).ansatz.plan) is None


def test_the_couplings_find_the_optimum_where_no_angle_was_trained():
    chances = []
    for seed in range(15):
        circuit = coded(random_tour(6, seed), depth=3)
        control = without_couplings(circuit)
        chances.append([each.evaluate(untrained(each)).p_optimal for each in (circuit, control)])
    assert control.logical_circuit.num_nonlocal_gates() == 0
    coupled, uncoupled = np.median(chances, axis=0)
    assert coupled > max(0.04, 2 * uncoupled)


def test_training_never_looks_at_the_optimum(monkeypatch):
    compilation = coded(random_tour(6, 1))
    spectrum = compilation.simulator.spectrum
    monkeypatch.setattr(type(spectrum), "optimal", property(lambda _: pytest.fail("looked")))
    assert compilation.train().training.losses[-1] < 0


@pytest.fixture(scope="module")
def on_device():
    program = qdsl.compile(random_tour(6, 1), backend="fake_guadalupe")
    return program, program.train()


def test_a_noisy_device_takes_the_code_and_its_circuit_is_the_simulators(on_device):
    program, angles = on_device
    assert [trial.plan for trial in program.plan.trials if trial.chosen] == ["insertion code"]
    assert program.qubit_labels == [f"trip bit {bit}" for bit in range(8)]
    compilation = coded(program.model, len(angles.gamma))
    assert largest_difference(simulated(compilation, angles), on_aer(program.bind(angles))) < 1e-9


def test_its_decoder_file_gives_the_circuit_back_and_carries_over(on_device, tmp_path):
    program, angles = on_device
    decoder = program.save(tmp_path / "tour.qasm", angles)
    again = qdsl.solve(program.model, angles=decoder, backend="subspace")
    assert again.exact == program.evaluate(angles)
    assert read_decoder(decoder)[0].decode(again.counts).objective == again.objective
    assert qdsl.compile(random_tour(7, 2), angles=decoder).plan.qubits == 11
    with pytest.warns(qdsl.QdslWarning, match="other mixers"):
        assert qdsl.compile(random_tour(4, 2), angles=decoder).plan.states == 6


def test_a_stored_fingerprint_keeps_its_circuit():
    assert coded(random_tour(6, 1)).angles_for["fingerprint"] == "dce6ae0781cd106f"


def test_only_its_own_trained_angles_take_the_code(on_device, monkeypatch):
    program, angles = on_device
    monkeypatch.setattr(adaptation, "device_plans", lambda plan, _: [("auto", plan)])  # the others are slow to weigh

    def is_coded(stretch):
        given = {name: [float(f"{stretch * angle:.3g}") for angle in each] for name, each in angles.to_dict().items()}
        return compiled(program.model, backend="fake_guadalupe", **given).ansatz.plan.is_truncated

    assert is_coded(1) and not is_coded(1.1)
    estimator = StateEstimator(program._compilation.simulator, LOSSES["auto"])
    angles = polish(estimator, estimator.ansatz.to_matrix(untrained(program._compilation)))  # as a release printed them
    assert is_coded(1)


@pytest.mark.parametrize(
    "asked",
    [{"strategy": "mixer"}, {"mixer": "xy"}, {"reduce": False}, {"ansatz": "multi-angle"}, {"train_on": "backend"}],
    ids=str,
)
def test_whoever_names_a_way_is_not_offered_the_code(on_device, monkeypatch, asked):
    monkeypatch.setattr(adaptation, "in_insertion_code", lambda _: pytest.fail("offered"))
    monkeypatch.setattr(adaptation, "_error_costs", lambda *_: (0.0, 1.0))
    monkeypatch.setattr(adaptation, "_noisy_figures", lambda *_: (0.5, 0.5))
    assert compiled(on_device[0].model, backend="fake_guadalupe", **asked).trials
