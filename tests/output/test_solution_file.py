import csv
import json
from pathlib import Path

import pytest

import qdsl
from qdsl import Result
from qdsl.output import solution_file
from qdsl.results.result_data import Sample

QUICK = "--backend", "subspace", "--depth", 1


def answer(model, *values):
    return Result(model, (Sample(int(model.judge(values).objective), 1, values, model),), 1)


def test_a_published_sol_is_reproduced(shared, models, tmp_path):
    published = (shared / "cvrplib/A-n32-k5.sol").read_text()
    trips = [list(map(int, line.split()[2:])) for line in published.splitlines() if line.startswith("Route")]
    answer(qdsl.load(models / "cvrp.qmod", qdsl.read_data(shared / "cvrplib/A-n32-k5.vrp")), trips).save(
        tmp_path / "a.sol"
    )
    assert (tmp_path / "a.sol").read_text().split() == published.split()


def test_tour_and_json(cli, models):
    run = cli("solve", models / "tsp.qmod", *QUICK, "-o", "a.json", "--json")
    assert json.loads(Path("a.json").read_text()) == run.json
    assert cli("solve", models / "tsp.qmod", *QUICK, "-o", "a.tour").status == 0
    assert Path("a.tour").read_text().endswith("DIMENSION : 4\nTOUR_SECTION\n1\n2\n3\n4\n-1\nEOF\n")


def test_csv_holds_no_formula(tmp_path):
    names = ["=1+1", "@a", " -b", "+c", "d,\ne"]
    model = qdsl.parse('param s\nvar v: tour(s)\nvar k[["=x"]]: integer(-3..3)', {"s": names})
    answer(model, names, -2).save(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["value"] for row in rows] == ["'=1+1", "'@a", "' -b", "'+c", r"d,\ne", "-2"]
    assert (rows[-1]["index"], rows[2]["step"]) == ("'=x", "2")


@pytest.mark.parametrize(
    ("text", "more", "words"),
    [
        ("tour(0..3)", ["-o", "a.txt"], "cannot tell a format"),
        ("tour(0..3)", ["-o", "a.sol"], "one `routes` variable"),
        ("permutation(0..3)", ["-o", "a.tour"], "one `tour` variable"),
        ("tour([2, 5, 7])", ["-o", "a.tour"], "renumber"),
        ("binary", ["-o", "missing/a.csv"], "cannot write"),
        ("binary", ["-o", "a.csv", "--no-wait"], "no answer for -o"),
        ("binary", ["-o", "a.csv", "--data", "dist=./a.csv"], "would overwrite"),
        ("binary", ["-o", "a.json", "--checkpoint", "a.json"], "would overwrite"),
    ],
)
def test_a_bad_name_is_refused_before_solving(text, more, words, cli, monkeypatch):
    monkeypatch.setattr("qdsl.api.solving.solve", lambda *_, **__: pytest.fail("it solved"))
    Path("m.qmod").write_text(f"var v: {text}")
    run = cli("solve", "m.qmod", *more)
    assert run.status == 2 and words in run.err


def test_no_answer_leaves_the_file_alone(cli):
    Path("m.qmod").write_text("var x: binary\nconstraint a: x == 1\nconstraint b: x == 0")
    Path("a.csv").write_text("yesterday")
    run = cli("solve", "m.qmod", "-o", "a.csv")
    assert (run.status, Path("a.csv").read_text()) == (1, "yesterday") and "not written" in run.err


def test_a_failed_write_still_prints_the_answer(cli, models, monkeypatch):
    def full(_):
        raise qdsl.QdslError("no space left")

    monkeypatch.setattr(solution_file, "write_files", full)
    run = cli("solve", models / "tsp.qmod", *QUICK, "-o", "a.tour")
    assert run.status == 2 and "0 → 1" in run.out and "no space left" in run.err
