"""Bad input, as the user sees it."""

from pathlib import Path

import pytest

HEAD = "param dist = [[0, 1], [2, 0]]\nvar x[0..2]: binary\n"


@pytest.mark.parametrize(
    ("line", "marked", "cause", "repair"),
    [
        ("constraint c: x[0] = 1", "=", "syntax error", "write `==`"),
        ("minimize (x[0] + 1", "(", "never closed", "add `)`"),
        ("minimze x[0]", "minimze", "syntax error", "did you mean `minimize`?"),
        ("minimize dst[0, 1] * x[0]", "dst", "unknown name `dst`", "did you mean `dist`?"),
        ("minimize summ([x[0]])", "summ", "unknown function", "did you mean `sum`?"),
        ("var y: binry", "binry", "unknown kind", "did you mean `binary`?"),
        ("param load", "load", "no data for `load`", "--data FILE"),
        ("minimize x[3]", "x[3]", "index 3 is out of range", "it has 0, 1, 2"),
        ("minimize dist[0, -1]", "dist[0, -1]", "index -1 is out of range", "0..1"),
        ("minimize dist[x[0] - 1, 0]", "dist[x[0] - 1, 0]", "can pick it", "narrow their ranges"),
        ("minimize 1 / x[0]", "1 / x[0]", "division by a decision", "multiply"),
        ("minimize x[0] / 0", "x[0] / 0", "division by zero", "check the data"),
        ("minimize x[0] % 2", "x[0] % 2", "takes data only", "integer variable"),
        ("minimize 2 ** x[0]", "2 ** x[0]", "exponent must be data", "list of powers"),
        ("minimize 1 if x[0] else 2", "1 if x[0] else 2", "`if` takes data", "implies"),
        ("constraint c: x[0] + x[1]", "x[0] + x[1]", "expected a relation", "compare it"),
        ("var dist: binary", "dist", "already declared on line 1", "another name"),
        ("set S = S", "S", "in terms of itself", "other names"),
        ("var k: integer(3..1)", "integer(3..1)", "is empty", "lower bound first"),
        ("constraint c: x[0] via mixr", "mixr", "cannot go via", "did you mean `mixer`?"),
        ("qfunc main(output q: qbit) { allocate(q); }", "qfunc main", "Classiq", "qdsl new"),
    ],
)
def test_an_error_has_a_place_a_mark_a_cause_and_a_repair(cli, line, marked, cause, repair):
    Path("m.qmod").write_text(HEAD + line)
    run = cli("check", "m.qmod")
    column = line.index(marked)
    first, source, mark, last = run.err.splitlines()
    assert (run.status, run.out) == (2, "")
    assert first.startswith(f"m.qmod:3:{column + 1}: ") and cause in first
    assert source == f"  3 | {line}"
    assert mark == f"    | {' ' * column}{'^' * len(marked)}"
    assert repair in last


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ("[[0, 1], [1]]", "ragged: row 1"),
        ("[[0, 1, 2], [1, 0, 2]]", "not square"),
        ("[[0, NaN], [1, 0]]", "dist[0][1] is NaN"),
        ('[[0, "far"], [1, 0]]', "must be a number"),
    ],
)
def test_bad_matrices(cli, models, matrix, cause):
    Path("d.json").write_text(matrix)
    run = cli("solve", models / "tsp.qmod", "--data", "dist=d.json", "--json")
    (error,) = run.json["errors"]
    assert (run.status, run.json["status"]) == (2, "error")
    assert cause in error["message"] and error["repair"]
    assert ("NaN" if "NaN" in matrix else "dist") in Path(error["file"]).read_text().splitlines()[error["line"] - 1]


def test_check_reports_every_error_once_and_in_order(cli):
    Path("m.qmod").write_text(
        "param n = 3 +\nvar x[0..2]: binary\nminimize a + b + n\nconstraint c: x[7]\nconstraint d: x[0] = 1\n"
    )
    errors = cli("check", "m.qmod", "--json").json["errors"]
    assert [(error["line"], error["column"]) for error in errors] == [(1, 14), (3, 10), (3, 14), (4, 15), (5, 20)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["-D", "dst=1"], "did you mean `dist`?"),
        (["--data", "none.json"], "there is no file"),
        (["--first", "3"], "needs a routing file"),
        (["--strategy", "mixr"], "did you mean `mixer`?"),
        (["--depth", "0"], "from 1 up"),
        (["--gamma", "0.1"], "both gamma and beta"),
        (["--limit", "state=4"], "did you mean `states`?"),
    ],
)
def test_bad_options(cli, models, options, words):
    run = cli("solve", models / "tsp.qmod", *options)
    assert (run.status, run.out) == (2, "")
    assert words in run.err


def test_a_state_too_large_is_refused_with_what_to_try(cli, models):
    run = cli(
        "solve", models / "tsp.qmod", "-D", "dist=[[i + j * j for i in 0..15] for j in 0..15]", "--decompose", "off"
    )
    assert run.status == 2
    assert "states" in run.err and "--first" in run.err


@pytest.mark.parametrize("rule", ["x + y == 3", "(x xor y) and (y xor z) and (x xor z)", "1 > 2"])
def test_an_infeasible_model_presents_no_answer(cli, rule):
    Path("m.qmod").write_text(f"var x: binary var y: binary var z: binary minimize x constraint c: {rule}")
    run = cli("solve", "m.qmod", "--json")
    assert (run.status, run.json["status"], run.json["objective"], run.json["solution"]) == (
        1,
        "infeasible",
        None,
        None,
    )
    assert "infeasible" in cli("solve", "m.qmod").out.lower()


def test_users_text_cannot_steer_the_terminal(cli):
    Path("m.qmod").write_text('var x: binary minimize "\x1b[2J"')
    run = cli("check", "m.qmod")
    assert run.status == 2 and "\x1b" not in run.err
