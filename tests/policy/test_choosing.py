"""What `solve` does with a model and its options, as a table."""

import pytest

import qdsl
from qdsl.options.bundle import Options
from qdsl.policy.choosing import choose

CUT = "param n\nvar x[0..n-1]: binary\nmaximize sum((1 + i % 3) * (x[i] - x[(i + 1) % n]) ** 2 + x[i] for i in 0..n-1)"
TOUR = "param n\nparam dist = [[(7 * i + 3 * j * j) % 23 for j in 0..n-1] for i in 0..n-1]\nvar v: tour(0..n-1)\nminimize length(v, dist)"
VANS = TOUR.replace("tour(0..n-1)", "routes(1..n-1, depot = 0, demand = [1 for i in 0..n-1], capacity = 3)")
TEXTS = {"CUT": CUT, "TOUR": TOUR, "VANS": VANS}

# The model, its size and the options; then the method, the trainer, the sampler, the layers and the qubits.
CIRCUITS = [
    ("tsp", 0, {}, "circuit", "state", "aer", 3, 9),
    ("tsp", 0, {"backend": "subspace"}, "circuit", "state", "subspace", 3, 9),
    ("tsp", 0, {"max_size": 3, "gamma": [0.1], "beta": [0.2]}, "circuit", "given", "aer", 1, 9),
    ("tsp", 0, {"rounds": 2}, "rounds", "state", "aer", 3, 6),
    ("tsp", 0, {"train_on": "backend"}, "circuit", "backend", "aer", 3, 9),
    ("tsp", 0, {"train_on": "estimate"}, "circuit", "estimate", "aer", 3, 9),
    ("tsp", 0, {"strategy": "penalty"}, "circuit", "state", "aer", 3, 9),
    ("job_shop", 0, {}, "circuit", "state", "aer", 3, 13),
    ("job_shop", 0, {"depth": 2}, "circuit", "state", "aer", 2, 13),
    ("time_windows", 0, {}, "circuit", "state", "subspace", 3, 26),
    ("cvrp", 0, {}, "circuit", "state", "subspace", 3, 28),
    ("prizes", 0, {}, "circuit", "state", "subspace", 3, 29),
    ("CUT", 12, {}, "circuit", "state", "aer", 3, 12),
    ("CUT", 12, {"decompose": "off"}, "circuit", "state", "aer", 3, 12),
    ("CUT", 22, {}, "circuit", "state", "aer", 3, 22),
    ("CUT", 23, {}, "circuit", "estimate", "aer", 3, 23),
    ("CUT", 23, {"optimizer": "spsa"}, "circuit", "state", "aer", 3, 23),
    ("CUT", 60, {"backend": "aer_mps"}, "circuit", "estimate", "aer_mps", 3, 60),
    ("CUT", 4, {"backend": "fake_manila", "depth": 1}, "circuit", "state", "fake_manila", 1, 4),
    ("CUT", 16, {"start": {"x": [0] * 16}}, "rounds", "estimate", "aer", 3, 16),
    ("TOUR", 10, {}, "circuit", "state", "subspace", 3, 81),
    ("TOUR", 11, {"decompose": "off"}, "circuit", "estimate", "subspace", 3, 100),
    ("VANS", 8, {}, "circuit", "state", "subspace", 3, 67),
]
# Then the neighbourhood, and a part of the reason.
SEARCHES = [
    ("tsp", 0, {"decompose": "on"}, "tours", "asks for it"),
    ("tsp", 0, {"baseline": "uniform"}, "tours", "asks for it"),
    ("tsp", 0, {"max_size": 3}, "tours", "--max-size"),
    ("fair_shifts", 0, {"backend": "aer"}, "routes with rules", "memory"),
    ("cvrp", 0, {"start": {"plan": [[1], [2], [3], [4]]}}, "tours", "lean"),
    ("CUT", 27, {}, "any model", "`states` limit"),
    ("CUT", 60, {}, "any model", "`states` limit"),
    ("CUT", 7, {"backend": "fake_manila"}, "any model", "fake_manila has 5"),
    ("TOUR", 11, {}, "tours", "suits one circuit"),
    ("VANS", 9, {}, "tours", "suits one circuit"),
]


def chosen(models, name, size, options):
    model = qdsl.parse(TEXTS[name], {"n": size}) if size else qdsl.load(models / f"{name}.qmod")
    return choose(model, Options().updated(**options))


@pytest.mark.parametrize("row", CIRCUITS, ids=lambda row: str(row[:3]))
def test_one_circuit(models, row):
    plan = chosen(models, *row[:3])
    run, circuit = plan.run, plan.circuit
    assert (run.method, run.trainer, run.sampler, circuit.ansatz.depth, circuit.circuit_ir.width) == row[3:]


@pytest.mark.parametrize("row", SEARCHES, ids=lambda row: str(row[:3]))
def test_a_search(models, row):
    plan = chosen(models, *row[:3])
    assert (plan.run.method, plan.search.name) == ("search", row[3])
    assert row[4] in plan.run.reasons["method"]


@pytest.mark.parametrize(
    "options", [[], ["--rounds", 2], ["--decompose", "on", "--refine", 1], ["--train-on", "estimate"]], ids=str
)
def test_explain_prints_the_run_that_solve_reports(cli, options):
    run = cli("explain", "tsp", "--json", *options).json["run"]
    assert run == cli("solve", "tsp", "--json", "--workers", 1, *options).json["run"]
    assert all(reason in cli("explain", "tsp", *options).out for reason in run["reasons"].values())


def test_where_free_memory_decides_the_reason_says_so(models, monkeypatch):
    monkeypatch.setattr("qdsl.simulate.memory.available_bytes", lambda: 1)
    assert "free memory" in chosen(models, "CUT", 12, {"backend": "aer"}).run.reasons["trainer"]
    assert "free memory" in chosen(models, "CUT", 12, {"backend": "subspace"}).run.reasons["method"]
