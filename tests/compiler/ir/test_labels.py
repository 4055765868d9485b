import pytest

import qdsl
from qdsl.compiler.ir.labels import qubit_labels
from qdsl.compiler.plan.compaction import compacted
from tests.support.compiling import compiled

KNAPSACK = "var x[0..11]: binary maximize x[0] constraint c: sum((i + 2) * x[i] for i in 0..11) <= 31"


def labels_of(text, **options):
    made = compiled(qdsl.parse(text), **options)
    return qubit_labels(made.ansatz.plan, made.circuit_ir.width)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('var x[["a", "b"]]: binary', ["x[a]", "x[b]"]),
        ("var k: integer(2..6) minimize k", ["k bit 0", "k bit 1", "k bit 2"]),
        ('var v[0..0]: onehot(["r", "g", "b"])', ["v[0, r]", "v[0, g]", "v[0, b]"]),
        ("var x: binary constraint c: x == 1", ["idle qubit"]),
    ],
)
def test_qubits_are_named_as_the_model_writes_them(text, expected):
    assert labels_of(text)[: len(expected)] == expected


def test_slack_the_flag_and_scratch_follow_the_variables():
    labels = labels_of(KNAPSACK, strategy="penalty")
    assert labels[10:13] == ["x[10]", "x[11]", "slack 0"]
    labels = labels_of(KNAPSACK, strategy="oracle")
    assert labels[labels.index("feasibility flag") + 1] == "scratch 0"


def test_a_choice_in_binary_code_has_bits():
    plan = compacted(compiled(qdsl.parse("var v: onehot(1..4) minimize v[2]")).ansatz.plan, 8)
    assert qubit_labels(plan, 2) == ["v bit 0", "v bit 1"]


def test_the_qubits_that_spell_a_tour_are_its_places():
    made = compiled(qdsl.parse('var t: tour(["a", "b", "c", "d"])'))
    labels = qubit_labels(made.ansatz.plan, made.circuit_ir.width)
    ones = [labels.index(name) for name in ("t[1, c]", "t[2, d]", "t[3, b]") if name in labels]
    assert made.decoder.read(ones) == [["a", "c", "d", "b"]]


@pytest.mark.parametrize("strategy", ["auto", "penalty"])
def test_each_qubit_of_each_example_has_its_own_name(models, strategy):
    for path in models.glob("*.qmod"):
        made = compiled(qdsl.load(path), strategy=strategy, depth=1)
        width = made.circuit_ir.width
        assert len(set(qubit_labels(made.ansatz.plan, width))) == width, path.name
