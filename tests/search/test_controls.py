"""The controls of a search: what they sample, and that they are the same run with no job sent."""

import itertools

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qdsl
from qdsl.compiler.circuits.templates import Bits
from qdsl.search import run
from qdsl.search.routes.scale import spreads
from qdsl.search.routes.submodels import Batch, Shape, template
from qdsl.search.routes.tasks import RouteTask
from qdsl.simulate.subproblems import bits, one_hot
from qdsl.simulate.subproblems.layers import Layers
from qdsl.simulate.subproblems.uncoupled import bit_chances, choice_chances, chosen, tossed
from tests.support.ibm_service import Cloud, forbid_network
from tests.support.routes import distances, model, solve

GAMMA, BETA = [0.7, 1.3], [-0.6, -0.3]
PICKS = "var x[0..11]: binary\nmaximize sum((i * j % 7 - 3) * x[i] * x[j] for i in 0..11 for j in 0..i)"
SHIFTS = """
param dist = euclidean([(i * 37 % 101, i * i % 103) for i in 0..8])
var plan: routes(1..8, depot = 0, vehicles = 2, travel = dist)
minimize longest(plan, dist)"""


def test_uncoupled_bits_are_the_devices_circuit_without_its_two_qubit_gates():
    qubo = np.tril(np.random.default_rng(0).normal(size=(2, 2)))
    shared = Bits(2, is_chain=True, warm_start=0.4, beta=tuple(BETA))
    angles = shared.angles(qubo, GAMMA)
    angles[2::3] = 0  # the ZZ terms
    circuit = shared.circuit().assign_parameters(angles).remove_final_measurements(inplace=False)
    expected = Statevector(circuit).probabilities()
    compiled = bits.probabilities(qubo, Layers(np.array(GAMMA), np.array(BETA), False, 0.4))
    assert compiled == pytest.approx(expected, abs=1e-5)
    shots = tossed(bit_chances(qubo[None], 0.4, GAMMA, BETA), 40_000, np.random.default_rng(0))
    assert np.bincount(shots[0]) / 40_000 == pytest.approx(expected, abs=0.01)


def test_uncoupled_registers_are_the_circuit_of_the_mean_fields():
    sizes, qubo = [4, 2, 3], np.tril(np.random.default_rng(1).normal(size=(12, 12)))
    rows = [range(4 * register, 4 * register + size) for register, size in enumerate(sizes)]
    states = list(itertools.product(*rows))
    costs = np.array([sum(qubo[a, b] for a in state for b in state) for state in states])
    fields = [
        np.mean(costs[[row in state for state in states]]) if row in sum(map(list, rows), []) else 0
        for row in range(12)
    ]
    expected = one_hot.probabilities(np.diag(fields), sizes, Layers(np.array(GAMMA), np.array(BETA)))
    compiled = one_hot.probabilities(qubo, sizes, Layers(np.array(GAMMA), np.array(BETA), False))
    assert compiled == pytest.approx(expected, abs=1e-5)
    chances = choice_chances((qubo + np.tril(qubo, -1).T)[None], np.array([sizes]), GAMMA, BETA)
    shots = chosen(chances, 40_000, np.random.default_rng(0))[0] @ [1, 4, 8]
    assert np.bincount(shots, minlength=24) / 40_000 == pytest.approx(expected, abs=0.01)


def test_uncoupled_pieces_keep_the_terms_of_one_place_and_drop_the_joins():
    shared = template(Shape(5), 1, "xy")
    places = np.random.default_rng(0).normal(size=(5, 5))[np.arange(5), shared.sequences].sum(axis=1)
    assert shared.uncoupled(places) == pytest.approx(places - places.mean())
    rings = np.array([[2 in np.roll(order, -1)[order == 1] for order in shared.sequences]], float).T
    assert shared.uncoupled(rings).std() < rings.std() / 1.5


@pytest.mark.parametrize("shape", [Shape(3), Shape(3, 2), Shape(4, 2), Shape(5)], ids=str)
def test_the_terms_give_the_spread_of_all_states(shape):
    size = shape.segments * shape.directions
    batch = Batch(np.random.default_rng(0).random((3, size, size)))
    costs = template(shape, 1, "xy").costs(batch)
    assert len(costs) == shape.states and spreads(shape, batch) == pytest.approx(costs.std(axis=0))


def test_aer_gets_a_shot_for_each_four_states_of_a_route(monkeypatch):
    seen, read = set(), RouteTask.read

    def noting(task, samples):
        seen.add((task.shape.states, sum(sample.count for sample in samples[0])))
        return read(task, samples)

    monkeypatch.setattr(RouteTask, "read", noting)
    assert solve(model(distances(7)), backend="aer", max_size=4, depth=1, refine=1).shots == 2
    assert (8, 2) in seen and seen <= {(2, 1), (6, 1), (8, 2)}


@pytest.fixture(params=["tour", PICKS, SHIFTS], ids=["tour", "picks", "shifts"])
def problem(request):
    return model(distances(12)) if request.param == "tour" else qdsl.parse(request.param)


@pytest.mark.parametrize("backend", ["subspace", "aer", "fake_guadalupe"])
def test_a_control_is_the_run_of_its_baseline(problem, backend):
    options = {"decompose": "on", "backend": backend, "refine": 1, "max_size": 3, "workers": 1}
    result = qdsl.solve(problem, controls=True, **options)
    for name, control in result.to_dict()["controls"].items():
        alone = qdsl.solve(problem, baseline=name, **options)
        assert control == {"objective": alone.objective} and alone.usage is None
        assert (alone.shots, alone.decomposition.unit) == (result.shots, result.decomposition.unit)
        assert f"{name} guesses" in str(alone) and "--controls" not in str(alone)
    assert "Uncoupled" in str(result) and "does most of the work" not in str(result)


def test_controls_send_no_job_and_spend_nothing(tmp_path, monkeypatch):
    forbid_network(monkeypatch)
    monkeypatch.chdir(tmp_path)
    cloud = Cloud(tmp_path / "cloud", monkeypatch)
    problem, options = model(distances(8)), {"backend": "ibm_large", "refine": 2}
    plain = solve(problem, **options)
    result = solve(problem, controls=True, **options)
    solve(problem, baseline="uncoupled", **options)
    assert result.controls and (result.usage, result.solution) == (plain.usage, plain.solution)
    assert len(cloud.jobs) == 2 * plain.usage.jobs


def test_without_controls_the_text_and_the_report_credit_the_search(tmp_path):
    result = solve(model(distances(8)), refine=1)
    result.report(tmp_path / "report.html")
    for text in str(result), (tmp_path / "report.html").read_text():
        assert "the classical search does most of the work; --controls" in text
    with pytest.raises(qdsl.QdslError, match="a baseline runs none"):
        solve(model(distances(8)), controls=True, baseline="uniform")


@pytest.mark.filterwarnings("ignore:the controls are left out")
def test_ctrl_c_after_the_search_keeps_its_answer(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    expected = solve(model(distances(8)), refine=1).solution
    monkeypatch.setattr(run, "_controls", interrupted)
    result = solve(model(distances(8)), refine=1, controls=True)
    assert (result.solution, result.decomposition.stopped_by) == (expected, "interrupt")


def test_a_limit_that_passes_before_clustering_leaves_the_nearest_first_route():
    dist = distances(30)
    result = solve(model(dist), time_limit=1e-9)
    order = result.solution["v"]
    assert (result.subproblems, result.decomposition.stopped_by) == (0, "time limit")
    assert all(dist[here, order[at]] == dist[here, order[at:]].min() for at, here in enumerate(order[:-1], 1))
