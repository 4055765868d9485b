import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import qdsl
from qdsl.formats.starts.reading import read_start
from qdsl.results.result_data import Sample
from tests.support.random_models import random_model

LP = (
    "Maximize\n obj: 3 a + 2 b + n\nSubject To\n cap: a + b + n <= 3\nBounds\n n <= 4\nBinary\n a b\nGeneral\n n\nEnd\n"
)
OTHER_SOLVERS = {
    "gurobi": "# Solution for model m\n# Objective value = 5\na 1\nb -0\nn 1.9999999997e+00\n",
    "gurobi json": '{"SolutionInfo": {}, "Vars": [{"VarName": "a", "X": 1}, {"VarName": "n", "X": "2"}]}',
    "scip": "solution status: optimal solution found\nobjective value:   5\na    1 \t(obj:3)\nn    2 \t(obj:1)\n",
    "highs": "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 5\n# Columns 3\na 1\nb 0\nn 2\n"
    "# Rows 1\ncap 3\n\n# Dual solution values\nNone\n",
    "highs sparse": "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 5\n# Columns -2 sparse\na 1 0\nn 2 2\n",
    "cbc": "Optimal - objective value 5.00000000\n      0 a    1    3\n      2 n    2    1\n",
    "miplib": "=obj= 5\na 1\nn 2\n",
    "cplex": '<?xml version = "1.0"?>\n<CPLEXSolution>\n<variables>\n<variable name="a" index="0" value="1"/>\n'
    '<variable name="b" index="1" value="0"/>\n<variable name="n" index="2" value="2"/>\n</variables></CPLEXSolution>',
    "table": "\ufeffname,value\r\na,1\r\nb,0\r\nn,2\r\n",
}
MODEL = """var x[0..1, 0..1]: binary
var colour: onehot(["red", "blue"])
constraint few[i in 0..1]: x[i, 0] + x[i, 1] <= 1
maximize x[0, 0] + colour["red"]"""
TOUR = "var trip: tour(0..3)\nminimize trip[1, 2]"
VANS = "var vans: routes(1..3, depot = 0, demand = [0, 2, 2, 2], capacity = 4)\nminimize vans[0, 1]"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def from_text(model, text):
    Path("start.sol").write_bytes(text.encode())
    return read_start(qdsl.parse(model) if isinstance(model, str) else model, "start.sol")


@pytest.mark.parametrize("text", OTHER_SOLVERS.values(), ids=OTHER_SOLVERS)
def test_other_solvers_files(text):
    Path("m.lp").write_text(LP)
    assert from_text(qdsl.load("m.lp"), text) == [1, 0, 2]


def test_a_continuous_column_follows_from_the_others():
    Path("m.lp").write_text("Minimize\n obj: t\nSubject To\n c: t - 0.5 a - 1.5 b >= 0\nBinary\n a b\nEnd\n")
    model = qdsl.load("m.lp")
    assert model.solution(from_text(model, "t 1.5000001\na 0\nb 1")) == {"t": 1.5, "a": 0, "b": 1}


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6))
def test_every_answer_that_qdsl_writes_is_read_back(seed):
    case = random_model(seed)
    assume(case.feasible)
    model, solution = qdsl.parse(case.text), case.feasible[seed % len(case.feasible)][1]
    values = read_start(model, solution)
    assert model.solution(values) == solution
    result = qdsl.Result(model, (Sample(0, 1, values, model),), 1)
    for name in ("a.json", "a.csv"):
        result.save(name)
        assert read_start(model, name) == values
    assert read_start(model, result) == read_start(model, result.values) == values


@pytest.mark.parametrize(("text", "name", "value"), [(TOUR, "a.tour", [0, 3, 1, 2]), (VANS, "a.sol", [[3], [2, 1]])])
def test_the_benchmark_libraries_formats(text, name, value):
    model = qdsl.parse(text)
    qdsl.Result(model, (Sample(0, 1, [value], model),), 1).save(name)
    assert read_start(model, name) == [value]


def test_spellings_and_shapes():
    expected, model = [0, 1, 0, 0, "blue"], qdsl.parse(MODEL)
    assert from_text(MODEL, "x[0,0] 0\nx(0_1) 1\nx_1_0 0\nx[1, 1] = 0\ncolour[red] 0\ncolour[blue] 1") == expected
    assert read_start(model, {"x": np.array([[0.0, 1], [0, 0]]), "colour": "blue"}) == expected
    assert read_start(model, {"x": {(0, 0): False, (0, 1): True, (1, 0): 0, (1, 1): 0}, "colour": "blue"}) == expected
    assert read_start(qdsl.parse(TOUR), [2, 1, 0, 3, 2]) == [[0, 3, 2, 1]]
    assert read_start(qdsl.parse(VANS), [[0, 1, 2, 0], [], [3]]) == [[[1, 2], [3]]]


@pytest.mark.parametrize(
    ("model", "start", "words"),
    [
        (MODEL, {"x": [[1, 1], [1, 1]], "colour": "red"}, "infeasible: it breaks `few[0]` and 1 more"),
        (MODEL, {"x": [[0, 0], [0, 0]]}, "no value for `colour`"),
        (MODEL, {"x": [[0, 0], [0, 0]], "color": "red"}, "did you mean `colour`"),
        (MODEL, {"x": [[0, 0], [0, 0]], "colour": "green"}, "`colour` the member `green`"),
        (MODEL, {"x": [[0, 0], [0, 0], [0, 0]]}, "lists 3 values for `x`, which has 2"),
        (MODEL, {"x": {"2": {"0": 1}}}, "has `x[2]`"),
        (MODEL, {"status": "no_feasible_sample", "solution": None}, "no solution"),
        (MODEL, "x[0,0] 0\nx[0,1] 0.5", "start.sol:2:1: the start gives `x[0, 1]` the value 0.5"),
        (MODEL, "x[0,0] nan", "no number"),
        (MODEL, "x[0,0] 1e999", "no number"),
        (MODEL, "x[0,0] 0\nx[0, 0] 0", "twice"),
        (MODEL, '{"colour": "red", "colour": "blue"}', "twice"),
        (MODEL, "colour[red] 1\ncolour[blue] 1", "bits of `colour`"),
        (MODEL, "hello", "cannot read this line"),
        (MODEL, '{"x": ', "not JSON"),
        (MODEL, " \n", "empty"),
        (MODEL, "solution status: infeasible\nno solution available", "found no solution"),
        (MODEL, "TOUR_SECTION\n1\n2\n-1", "one `tour`"),
        (TOUR, "TOUR_SECTION\n1\n2\n5\n-1", "start.sol:4:1: the model has no stop number 5"),
        (TOUR, [0, 1, 2], "does not visit 3"),
        (TOUR, [0, 1, 1, 2], "visits 1 more than once"),
        (VANS, "Route #1: 1 2 3", "load 6/4"),
    ],
)
def test_a_bad_start_is_named(model, start, words):
    with pytest.raises(qdsl.QdslError) as raised:
        from_text(model, start if isinstance(start, str) else json.dumps(start))
    assert words in str(raised.value) and "start.sol" in str(raised.value)
    assert raised.value.exit_status == 2
