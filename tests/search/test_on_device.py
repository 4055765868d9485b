"""Small models as bindings of packed templates."""

import math
from copy import deepcopy
from itertools import product

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector
from qiskit.transpiler import InstructionProperties
from qiskit_ibm_runtime.fake_provider import FakeCairoV2, FakeGuadalupeV2

import qdsl
from benchmarks.delivery_data import random_data
from benchmarks.delivery_judge import judge
from benchmarks.workloads import model_text
from qdsl.compiler.circuits import packing
from qdsl.compiler.circuits.templates import Bits
from qdsl.running.backends import aer, trajectories
from qdsl.search import packed
from qdsl.search.qubos import OneHotJob, Subproblem
from qdsl.search.routes.cuts import nearest
from qdsl.search.routes.extraction import extract
from qdsl.search.routes.on_device import WindowSearch, applied
from qdsl.search.routes.tasks import RouteTask
from qdsl.search.routes.windows import draw_windows
from qdsl.simulate.subproblems import bits, one_hot
from qdsl.simulate.subproblems.layers import Layers
from tests.support.routes import distances, model, served, shortest_tour

FAKE = "fake_guadalupe"
RING = "var x[0..23]: binary\nmaximize sum(x[i] + x[(i + 1) % 24] - 2 * x[i] * x[(i + 1) % 24] for i in 0..23)"
MODELS = {
    "routes": lambda: model(distances(16), "routes"),
    "general": lambda: qdsl.parse(RING),
    "deliveries": lambda: qdsl.parse(model_text("time_windows"), random_data("time_windows", 16, 0)),
}


def solve(problem, **options):
    return qdsl.solve(problem, **{"decompose": "on", "backend": FAKE, "refine": 4} | options)


@pytest.fixture
def jobs(monkeypatch):
    sent, run = [], trajectories.run
    monkeypatch.setattr(trajectories, "run", lambda job, target: sent.append(job) or run(job, target))
    return sent


def chances(template, angles):
    """Of each outcome, by Qiskit."""
    circuit = template.circuit().assign_parameters(angles)
    wires = [circuit.find_bit(gate.qubits[0]).index for gate in circuit.data if gate.name == "measure"]
    return Statevector(circuit.remove_final_measurements(inplace=False)).probabilities(wires)


@pytest.mark.parametrize(("width", "is_chain", "depth"), [*product((1, 2, 5, 6), (True, False), (1, 2, 3))])
def test_a_template_of_bits_is_the_simulated_circuit(width, is_chain, depth):
    random = np.random.default_rng(width)
    qubo, circuit = np.tril(random.normal(size=(width, width))), Layers(*random.normal(size=(2, depth)), True, 0.3)
    qubo = np.triu(qubo, -1) if is_chain else qubo
    template = Bits(width, is_chain, circuit.warm_start, tuple(circuit.beta))
    found = chances(template, template.angles(qubo, circuit.gamma))
    assert found == pytest.approx(bits.probabilities(qubo, circuit), abs=1e-5)


@pytest.mark.parametrize("sizes", [(4, 4, 4), (3, 1, 2), (2, 3), (4,)])
def test_a_template_of_registers_is_the_simulated_circuit_where_its_couplings_form_a_chain(sizes):
    random = np.random.default_rng(sum(sizes))
    qubo, circuit = np.tril(random.normal(size=(12, 12))), Layers(*random.normal(size=(2, 2)))
    qubo[8:, 4:8] = 0  # so register 0 belongs in the middle
    job, found = OneHotJob([Subproblem(qubo, sizes)], circuit, 3, ()), np.zeros(math.prod(sizes))
    parts = job.parts()
    for outcome, chance in enumerate(chances(parts.template, parts.angles[0])):
        found[job.take(np.array([[outcome]]))[0][0]] += chance
    assert found == pytest.approx(one_hot.probabilities(qubo, sizes, circuit), abs=1e-5)
    assert set(job.take(job.guesses(1000, random))[0][0]) == set(range(math.prod(sizes)))


@pytest.mark.parametrize(("kind", "skew"), [("tour", 0), ("tour", 3), ("tour", 400), ("permutation", 0)])
def test_every_bit_string_is_a_route_whose_cost_the_qubo_gives(kind, skew):
    random = np.random.default_rng(skew)
    network = extract(model(distances(14) + random.integers(skew + 1, size=(14, 14)), kind))
    cycle = np.append(0, 1 + random.permutation(network.visits - 1))
    windows = draw_windows(network, nearest(network), cycle, (20, 4), 1.0, random)
    strings = np.array([*product((0, 1), repeat=4)])[1:]
    for row, changes in enumerate(windows.changes(strings)):
        for string, change in zip(strings, changes, strict=True):
            changed = applied(cycle, windows, row, string)
            assert sorted(changed) == sorted(cycle) and network.cost(changed) - network.cost(cycle) == change


@pytest.mark.parametrize("side_by_side", [True, False])
def test_each_model_gets_the_shots_of_its_own_angles(side_by_side):
    """With these angles, a bit is 1 exactly where its coefficient is negative."""
    wanted, template = np.arange(11) % 8, Bits(3, False, 0.5, (-math.pi / 4,))
    qubos = np.array([np.diag(1 - 2 * (each >> np.arange(3) & 1)) for each in wanted])
    parts = packed.Parts(template, template.angles(qubos, [math.pi / 2]))
    job = packed.submission(parts, FakeGuadalupeV2(), side_by_side, 5, 0)
    (circuit, rows), counts = *job.pubs, []
    for row in rows:
        counts.append(aer.run_ideal(aer.without_idle_qubits(circuit.assign_parameters(row))[0], 7, 0))
    assert (len(rows) < 6) == side_by_side
    assert packed.outcomes(parts, counts, 5, np.random.default_rng(0)).tolist() == [[each] * 5 for each in wanted]


@pytest.mark.parametrize("name", MODELS)
def test_one_template_serves_a_run_with_the_users_options(name, jobs, monkeypatch):
    placed, place = [], packing.Packer._on_lines
    monkeypatch.setattr(packed, "_packer", None)
    monkeypatch.setattr(packing.Packer, "_on_lines", lambda *given: placed.append(given[1]) or place(*given))
    result = solve(MODELS[name](), max_size=2, shots=3, depth=2)
    (template,) = placed
    assert (template.width, len(template.beta)) == (4 if name == "deliveries" else 2, 2)
    assert {job.shots for job in jobs} == {3} and len(jobs) > 1 and jobs[0].circuits[0].num_clbits > template.width
    assert result.subproblems > sum(sum(job.runs) for job in jobs) and result.objective


@pytest.mark.parametrize("name", MODELS)
def test_guesses_get_the_same_small_models_and_no_job(name, jobs):
    guesses = solve(MODELS[name](), baseline="uniform")
    assert not jobs and guesses.backend is None
    circuits = solve(MODELS[name]())
    assert (guesses.shots, guesses.decomposition.max_size) == (circuits.shots, circuits.decomposition.max_size)
    assert guesses.subproblems == pytest.approx(circuits.subproblems, rel=0.05)


@pytest.mark.parametrize("name", MODELS)
def test_guesses_get_the_smaller_models_of_a_small_device(name):
    guesses, circuits = (solve(MODELS[name](), backend="fake_manila", refine=1, baseline=b) for b in ("uniform", None))
    assert (guesses.shots, guesses.decomposition.max_size) == (circuits.shots, circuits.decomposition.max_size)


def test_a_fakes_seconds_are_estimated_also_where_no_job_ran():
    usage = solve(MODELS["routes"](), refine=0).usage
    assert (usage.jobs, usage.estimated) == (0, True)


def test_guesses_have_no_use_for_a_depth():
    with pytest.warns(qdsl.QdslWarning, match="guesses have no layers"):
        solve(model(distances(6)), baseline="uniform", depth=2)


def test_a_classical_baseline_says_which_options_it_has_no_use_for():
    with pytest.warns(qdsl.QdslWarning, match="baseline has no small models") as caught:
        solve(model(distances(6)), baseline="ants", shots=4, depth=2, max_size=5, mixer="xy")
    assert len(caught) == 5


def test_only_a_sample_changes_a_route(monkeypatch):
    moved = solve(MODELS["routes"]())
    monkeypatch.setattr(
        packed, "_by_partition", lambda counts, width: np.zeros((len(next(iter(counts))) // width, 1), int)
    )
    still = solve(MODELS["routes"]())
    assert moved.objective < still.objective == still.decomposition.first_plan_objective


def test_noisy_circuits_find_a_short_tour_and_beat_guesses_on_a_longer_one():
    assert solve(model(distances(12)), refine=40).objective == shortest_tour(distances(12))
    problem = model(distances(60))
    assert solve(problem, refine=10).objective < solve(problem, refine=10, baseline="uniform").objective


@pytest.mark.parametrize("stops", [2, 3, 5])
@pytest.mark.parametrize("kind", ["tour", "permutation", "routes"])
def test_the_smallest_routes(kind, stops):
    found = served(kind, solve(model(distances(stops), kind)).solution["v"])
    assert sorted(found) == list(range(kind == "routes", stops))


def test_rules_on_arcs_and_steps_are_met():
    rules = "constraint early: v[1, 9]\nconstraint shut[i in 1..10]: not arc(v, i, i + 1)"
    tour = solve(model(distances(12), "tour", rules), refine=60).solution["v"]
    assert tour[1] == 9 and 1 not in np.diff(tour)


@pytest.mark.parametrize("name", ["pickup_delivery", "prizes", "mixed_fleet", "ordered_path"])
def test_the_steps_of_a_job_join_to_a_valid_and_better_plan(name):
    data = random_data(name, 20, 1)
    problem = qdsl.parse(model_text(name), data)
    result = solve(problem, refine=40, baseline="uniform")
    (plan,) = result.solution.values()
    assert judge(name, data, plan) == result.objective != result.decomposition.first_plan_objective


def test_a_lost_qubit_costs_a_new_template_and_not_the_run(jobs, monkeypatch):
    device, propose, lost = FakeGuadalupeV2(), WindowSearch.propose, []
    device._target = deepcopy(device.target)

    def after_a_loss(search, round_number):
        if round_number == 1:
            lost.append(aer.without_idle_qubits(jobs[0].circuits[0])[1][0])
            device.target.update_instruction_properties("sx", (lost[0],), InstructionProperties(3.5e-8, 1.0))
        return propose(search, round_number)

    monkeypatch.setattr(WindowSearch, "propose", after_a_loss)
    assert solve(MODELS["routes"](), backend=device).decomposition.stopped_by is None and len(jobs) > 2
    assert all(lost[0] not in aer.without_idle_qubits(job.circuits[0])[1] for job in jobs[1:])


def test_a_device_with_two_kinds_of_coupler():
    result = solve(MODELS["routes"](), backend="fake_cairo")
    assert result.objective < result.decomposition.first_plan_objective


def test_a_dense_template_on_two_kinds_of_coupler_keeps_its_meaning():
    template, device = Bits(8, is_chain=False, warm_start=0.5, beta=(-0.6,)), FakeCairoV2()
    angles = np.random.default_rng(0).uniform(-1, 1, (1, template.circuit().num_parameters))
    pack = packing.Packer(device, side_by_side=True).pack(template, 1)
    wires = [(gate.name, tuple(pack.circuit.find_bit(bit).index for bit in gate.qubits)) for gate in pack.circuit.data]
    assert all(device.target.instruction_supported(*each) for each in wires)
    bound = aer.without_idle_qubits(pack.circuit.assign_parameters(pack.bindings(angles)[0]))[0]
    read = sorted(
        (bound.find_bit(g.clbits[0]).index, bound.find_bit(g.qubits[0]).index) for g in bound.data if g.clbits
    )
    found = Statevector(bound.remove_final_measurements(inplace=False)).probabilities([wire for _, wire in read])
    assert found == pytest.approx(chances(template, angles[0]), abs=1e-9)


def test_an_old_device_with_u_gates_and_no_durations():
    result = solve(MODELS["deliveries"](), backend="fake_cambridge", refine=1)
    assert result.status == "feasible" and str(result.usage).startswith("unknown, in ")


def test_a_device_with_no_working_coupler_is_refused_in_plain_words():
    with pytest.raises(qdsl.QdslError, match="no coupler of fake_kyoto works"):
        _ = qdsl.compile(model(distances(4)), backend="fake_kyoto", strategy="mixer", depth=1).circuit
    with pytest.raises(qdsl.QdslError, match="no coupler of fake_kyoto works"):
        solve(MODELS["routes"](), backend="fake_kyoto")


def test_a_routes_mixer_gets_small_models_that_have_one(monkeypatch):
    def stop(task, device):
        raise LookupError(task.template.options.plan.mixer)

    monkeypatch.setattr(RouteTask, "compile", stop)
    with pytest.raises(LookupError, match="grover"):
        solve(model(distances(6)), mixer="grover", max_size=3)


def test_another_providers_device_gets_one_model_at_a_time():
    result = solve(model(distances(9)), backend=GenericBackendV2(6, seed=0), refine=1)
    assert result.subproblems == 8 and result.objective <= result.decomposition.first_plan_objective


def test_a_resumed_route_ends_as_an_unbroken_one(tmp_path, monkeypatch):
    problem, propose, options = MODELS["routes"](), WindowSearch.propose, {"refine": 200, "shots": 1}
    whole, path = solve(problem, **options), tmp_path / "run.json"

    def interrupted(search, round_number):
        if round_number == 8:
            assert len(search.cycles) > 1
            raise KeyboardInterrupt
        return propose(search, round_number)

    with monkeypatch.context() as patch:
        patch.setattr(WindowSearch, "propose", interrupted)
        assert solve(problem, checkpoint=path, **options).decomposition.stopped_by == "interrupt"
    with pytest.raises(qdsl.QdslError, match="was made with"):
        solve(problem, checkpoint=path, mixer="grover", **options)
    resumed = solve(problem, checkpoint=path, **options)
    assert (resumed.solution, resumed.subproblems) == (whole.solution, whole.subproblems)
