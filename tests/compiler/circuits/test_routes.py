"""Vehicle routing against brute force, Aer and "A Feasibility-Preserved Quantum Approximate Solver for the CVRP"."""

import itertools
import json

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qdsl
from qdsl.compiler.circuits import loads
from qdsl.compiler.circuits.emit import append_gates
from qdsl.compiler.ir.flags import Returns
from qdsl.compiler.ir.gates import Gates
from tests.support.compiling import compiled, explained
from tests.support.random_models import splits
from tests.support.states import largest_difference, on_aer, random_angles, simulated, sparse_amplitudes


@pytest.fixture
def published(shared):
    return {instance["name"]: instance for instance in json.loads((shared / "cvrp-published.json").read_text())}


def load(models, instance):
    return qdsl.load(models / "cvrp.qmod", {key: instance[key] for key in ("coords", "demand", "capacity")})


def test_every_published_run_is_reproduced(models, published):
    for instance in published.values():
        for run in instance["runs"]:
            program = compiled(load(models, instance), mixer="global", gamma=run["gamma"], beta=run["beta"])
            exact = program.evaluate(program.train())
            assert exact.energy / exact.optimum - 1 == pytest.approx(run["gap"], abs=1e-5)
            assert exact.p_optimal == pytest.approx(run["p_optimal"], abs=1e-5)


@pytest.mark.parametrize("mixer", ["global", "grover", "xy"])
def test_three_customers_on_aer(models, mixer):
    model = load(models, {"coords": [(0, 0), (3, 1), (1, 4), (5, 2)], "demand": [0, 1, 3, 1], "capacity": 4})
    program = compiled(model, mixer=mixer, depth=2)
    angles = random_angles(program, 0)
    assert largest_difference(simulated(program, angles), on_aer(program.bind(angles))) < 1e-9


@pytest.mark.parametrize("mixer", ["auto", "global"])
@pytest.mark.parametrize(("name", "gates", "qubits"), [("P3", 600, 16), ("P2", 1450, 28)])
def test_circuit_sizes(models, published, name, gates, qubits, mixer):
    plan = explained(load(models, published[name]), depth=1, mixer=mixer)
    assert plan.two_qubit_gates <= gates and plan.qubits <= qubits


@pytest.mark.parametrize("way", ["table", "adder"])
@pytest.mark.parametrize(
    ("demands", "capacity"), [((1, 3, 1, 2), 4), ((12, 17, 15, 0), 33), ((2, 2, 3, 1, 5), 7), ((1, 1, 1), 3)]
)
def test_the_returns_on_every_valid_state(way, demands, capacity):
    size = len(demands)
    places = tuple(tuple(range(step * size, (step + 1) * size)) for step in range(size))
    returns = Returns((), places, tuple(range(size**2, size**2 + size - 1)), demands, capacity)
    gates = Gates(size**2 + size - 1)
    if way == "table":
        flags = loads.returns_by_table(gates, returns, loads.reachable_loads(returns), [])
    else:
        flags = loads.returns_by_adder(gates, returns, [])
    circuit = QuantumCircuit(gates.width)
    append_gates(circuit, gates.ops, [])
    cases = list(itertools.product(itertools.permutations(range(size)), itertools.product((0, 1), repeat=size - 1)))
    starts = [
        sum(1 << row[customer] for row, customer in zip(places, order, strict=True))
        + sum(np.array(choices) << returns.choices)
        for order, choices in cases
    ]
    ends = sparse_amplitudes(circuit, *map(int, starts))
    by_start = {end & (1 << size**2 + size - 1) - 1: end for end in ends}
    assert len(ends) == len(cases)
    for (order, choices), start in zip(cases, starts, strict=True):
        carried = demands[order[0]]
        for customer, choice, flag in zip(order[1:], choices, flags, strict=True):
            goes_back = bool(choice) or carried + demands[customer] > capacity
            carried = demands[customer] + (0 if goes_back else carried)
            assert by_start[start] >> flag & 1 == goes_back


def test_a_whole_wide_circuit_with_the_adder(models, monkeypatch):
    monkeypatch.setattr(loads, "MOST_TABLED_LOADS", 0)
    data = {"dist": [[0, 3, 4, 5], [2, 0, 7, 1], [6, 2, 0, 3], [1, 8, 2, 0]], "demand": [2.5, 1.2, 0, 3.1], "depot": 2}
    program = compiled(qdsl.load(models / "cvrp.qmod", data | {"capacity": 4.3}), depth=1, mixer="global")
    angles = random_angles(program, 1)
    bound = program.logical_circuit.assign_parameters([*angles.beta, *angles.gamma])
    actual = {outcome: abs(amplitude) ** 2 for outcome, amplitude in sparse_amplitudes(bound, 0).items()}
    assert largest_difference(simulated(program, angles), actual) < 1e-9


def test_a_cvrplib_file_against_brute_force(cli, models, shared):
    path = shared / "cvrplib" / "E-n13-k4.vrp"
    data = qdsl.read_data(path, first=7)
    best = min(
        sum(data["dist"][a][b] for trip in trips for a, b in itertools.pairwise([0, *trip, 0]))
        for order in itertools.permutations(range(1, 7))
        for trips in splits(list(order))
        if all(sum(data["demand"][stop] for stop in trip) <= data["capacity"] for trip in trips)
    )
    assert (
        cli("solve", models / "cvrp.qmod", "--data", path, "--first", 7, "--depth", 1, "--json").json["objective"]
        == best
    )


def test_trips_show_their_loads_and_lengths(cli, models):
    out = cli("solve", models / "cvrp.qmod", "-D", "coords=[(0,0),(3,4),(0,2)]", "-D", "demand=[0,3,2.5]").out
    assert "load 3/4    length 10  0 → 1 → 0" in out and "load 2.5/4  length 4   0 → 2 → 0" in out


def test_routes_and_preferences_survive_the_decoder_file(cli, models, tmp_path):
    for name in ("cvrp", "urban_delivery"):
        program = compiled(qdsl.load(models / f"{name}.qmod"), depth=1)
        counts = program.simulator.sample(np.zeros((1, program.ansatz.slots)), 200, 0)
        (tmp_path / "counts.json").write_text(json.dumps(counts))
        decoded = cli("decode", qdsl.compile(program.model, depth=1).save("c.qpy"), "counts.json", "--json").json
        assert decoded["samples"] == program.decoder.decode(counts).to_dict()["samples"] != []


@pytest.mark.parametrize(
    ("definition", "status", "message"),
    [
        ("demand=[0,1,5,1,2]", 1, "customer 2 has a demand of 5, above the capacity of 4"),
        ("demand=[0,1,-3,1,2]", 2, "the demand of customer 2 is negative"),
        ("demand=[0,1,3]", 2, "the lists differ in length"),
        ("demand=[0,1,3,1,1,1]", 2, "the lists differ in length"),
        ("depot=9", 2, "index 9 is out of range"),
    ],
)
def test_bad_data(cli, models, definition, status, message):
    for command in ("check", "solve"):
        run = cli(command, models / "cvrp.qmod", "-D", definition)
        assert run.status == status and message in run.out + run.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("var v: routes(0..2, depot = 0, demand = [0, 1, 1], capacity = 2)", "the depot, 0, is among the customers"),
        (
            "var v: tour(0..2) minimize length(v, shortest_paths([(0, 1, 1), (1, 0, 1), (2, 0, 1)]))",
            "2 is unreachable from 0",
        ),
        ("var x: binary prefer p: x weight -1", "must be a number, 0 or more"),
    ],
)
def test_bad_models(text, message):
    with pytest.raises(qdsl.QdslError, match=message):
        qdsl.parse(text)


def test_a_mislabelled_file(shared):
    with pytest.raises(qdsl.QdslError, match="LOWER_DIAG_ROW needs 28 numbers for 7 locations, and the file has 21"):
        qdsl.read_data(shared / "cvrplib" / "eil7.vrp")


@pytest.mark.parametrize(
    "line", ["DISTANCE : 200", "SERVICE_TIME : 10", "VEHICLES : 2", "TIME_WINDOW_SECTION\n1 0 9\n2 0 9"]
)
def test_a_rule_that_the_model_does_not_take_is_refused(models, tmp_path, line):
    text = "DIMENSION: 2\nCAPACITY: 5\nEDGE_WEIGHT_TYPE: EUC_2D\n{}\nNODE_COORD_SECTION\n1 0 0\n2 3 4\nDEMAND_SECTION\n1 2\n2 0\nDEPOT_SECTION\n2\n-1\n"
    path = tmp_path / "small.vrp"
    path.write_text(text.format(""))
    assert qdsl.read_data(path).items() >= {"depot": 1, "capacity": 5, "n": 2}.items()
    path.write_text(text.format(line))
    with pytest.raises(qdsl.QdslError, match=r"does not take(?s:.*)solve it with \w+\.qmod"):
        qdsl.load(models / "cvrp.qmod", data=qdsl.read_data(path))


@pytest.mark.parametrize("strategy", ["auto", "onehot"])
def test_rules_on_arcs_add_no_coupling(models, strategy):
    text = (models / "urban_delivery.qmod").read_text()
    with_rules, without = (
        compiled(qdsl.parse(source), strategy=strategy, reduce=False).ansatz.phase_terms
        for source in (text.replace("(0, 0), (5, 4)", ""), text[: text.index("constraint road")])
    )
    assert {term for term in with_rules if len(term) > 1} <= set(without)
