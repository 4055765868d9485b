import base64
import csv
import errno
import itertools
import json
import math
import os
import pickle
import re
from collections import Counter
from functools import partial
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist, squareform

import qdsl
from qdsl import Result
from qdsl.baselines.guessing import with_guessing
from qdsl.output.pictures.charts import draw_training
from qdsl.output.pictures.places import classical_scaling
from qdsl.output.pictures.plot import answer_drawing, costs_drawing
from qdsl.results.result_data import ResultData, Sample

QUICK = {"gamma": [0.1], "beta": [0.4], "backend": "subspace"}
FLAGS = ("--gamma", 0.1, "--beta", 0.4, "--backend", "subspace")
NAMES = ["<script>alert(1)</script>", "=1+1", "[red]", "$x^$"]
ROUTE = "param {0}\nparam dist = {1}({0})\nvar trip: {2}(keys(dist))\nminimize km: length(trip, dist)"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text, self.links = set(), "", []
        self.feed(source)
        self.pictures = [svg_texts(base64.b64decode(link.partition(",")[2])) for link in self.links]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def page(path):
    return Page(Path(path).read_text(encoding="utf-8"))


def svg_texts(content):
    root = ElementTree.fromstring(content)
    assert not root.findall(".//{*}script")
    return [text.text for text in root.findall(".//{*}text")]


def drawn(drawing):
    figure = Figure(layout="constrained")
    drawing(figure)
    figure.draw_without_rendering()
    return figure.axes[0]


def in_given_order(points, param="coords", metric="euclidean", kind="tour"):
    model = qdsl.parse(ROUTE.format(param, metric, kind), data={param: points})
    return answered(model, [list(model.decisions[0].kind.members)])


def answered(model, values):
    return Result(model, (Sample(float(model.judge(values).objective), 1, values, model),), 1)


def test_odd_names_are_plain_text_everywhere(cli):
    Path("m.qmod").write_text(ROUTE.format("coords", "euclidean", "tour"))
    Path("d.json").write_text(json.dumps({"coords": dict(zip(NAMES, [(0, 0), (4, 1), (5, 5), (1, 4)], strict=True))}))
    run = cli("solve", "m.qmod", "--data", "d.json", *FLAGS, "-o", "a.csv", "--plot", "a.svg", "--report", "a.html")
    report = page("a.html")
    assert run.status == 0 and "script" not in report.tags
    assert all(link.startswith("data:") for link in report.links)
    for shown in (run.out, report.text, report.pictures[0], svg_texts(Path("a.svg").read_bytes())):
        assert all(name in shown for name in NAMES)
    cells = {row["value"] for row in csv.DictReader(Path("a.csv").read_text().splitlines())}
    assert cells == {"'=1+1", *NAMES} - {"=1+1"}


def test_a_notebook_gets_plain_text_too():
    result = in_given_order(dict(zip(NAMES, [(0, 0), (4, 1), (5, 5), (1, 4)], strict=True)))
    cell = Page(result._repr_html_())
    assert "script" not in cell.tags and all(name in cell.text for name in NAMES)
    assert "mathjax_ignore" in result._repr_html_()


def test_a_notebook_shows_the_plan(models):
    plan = qdsl.compile(qdsl.load(models / "vertex_cover.qmod"), depth=1).plan
    cell = Page(plan._repr_html_())
    assert "table" in cell.tags and plan.constraints[0].why in cell.text and f"Qubits{plan.qubits}" in cell.text


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")])
def test_formats(tmp_path, suffix, start):
    in_given_order(dict.fromkeys(NAMES, (1, 1))).plot(tmp_path / f"a.{suffix}")  # all at one place, too
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize(("kind", "walk"), [("tour", [0, 1, 2, 3, 0]), ("permutation", [0, 1, 2, 3])])
def test_the_line_and_its_arrows_follow_the_route(kind, walk):
    points = np.array([(0, 0), (4, 1), (5, 5), (1, 4)])
    axes = drawn(answer_drawing(in_given_order(points, "where", kind=kind)))
    assert (axes.lines[0].get_xydata() == points[walk]).all()
    heads = [np.subtract(note.xy, note.xyann) for note in axes.texts if note.arrow_patch]
    assert np.allclose(np.array(heads) * 100, np.diff(points[walk], axis=0))


def test_a_geographic_square_across_the_date_line_is_drawn_square():
    corners = [(59.5, 179), (59.5, -179), (60.5, -179), (60.5, 179)]  # cos 60° is a half
    axes = drawn(answer_drawing(in_given_order(corners, "lat_lon", "haversine")))
    steps = np.diff(axes.transData.transform(axes.lines[0].get_xydata()), axis=0)
    assert steps[0, 0] > 0 and steps[0, 0] == pytest.approx(steps[1, 1], rel=0.01)


def test_names_never_overlap():
    points = {f"Stop number {n}": point for n, point in enumerate(np.random.default_rng(0).random((70, 2)).tolist())}
    axes = drawn(answer_drawing(in_given_order(points)))
    boxes = [text.get_window_extent() for text in axes.texts if text.get_text()]
    assert len(boxes) > 35 and not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_scaling_recovers_the_plane():
    distances = pdist(np.random.default_rng(0).random((12, 2)))
    assert np.allclose(pdist(classical_scaling(squareform(distances))), distances)


def test_each_trip_has_its_line(models):
    result = qdsl.solve(qdsl.load(models / "cvrp.qmod"), **QUICK)
    coords, trips = np.array(result.model.data["coords"], dtype=float), result.solution["plan"]
    lines = drawn(answer_drawing(result)).lines[: len(trips)]
    assert [line.get_xydata().tolist() for line in lines] == [coords[[0, *trip, 0]].tolist() for trip in trips]
    assert len({line.get_color() for line in lines}) == len(trips) > 1


def test_the_chosen_nodes_are_marked(models):
    result = qdsl.solve(qdsl.load(models / "vertex_cover.qmod"), **QUICK)
    axes = drawn(answer_drawing(result))
    marked = axes.lines[0].get_xydata().tolist()
    assert {text.get_text(): int(list(text.xy) in marked) for text in axes.texts} == result.solution["pick"]


@pytest.mark.parametrize(
    ("text", "values", "marked"),
    [
        ("var x[0..3]: binary\nmaximize c: sum(x[i] != x[j] for (i, j) in edges)", [0, 1, 1, 0], {"01", "02", "23"}),
        (
            "var x[0..3]: onehot(1..3)\nminimize c: sum(x[i, k] * x[j, k] for (i, j) in edges for k in 1..3)",
            [1, 2, 3, 3],
            {"01", "02", "12"},
        ),
        ("var x[0..3]: binary\nvar y[edges]: binary\nminimize c: x[0]", [0, 1, 1, 0, 0, 0, 0, 1], {"23"}),
        ("var x[0..3]: binary\nminimize c: sum(x[i] for i in 0..3)", [0, 1, 1, 0], set()),
    ],
)
def test_cut_edges_are_marked(text, values, marked):
    model = qdsl.parse("param edges\n" + text, data={"edges": [(0, 1), (0, 2), (1, 2), (2, 3)]})
    axes = drawn(answer_drawing(answered(model, values)))
    node_at = {tuple(name.xy): name.get_text() for name in axes.texts}
    segments = [segment for lines in axes.collections[1:] for segment in lines.get_segments()]
    assert {node_at[tuple(a)] + node_at[tuple(b)] for a, b in segments} == marked


@pytest.mark.parametrize("name", ["tsp", "cvrp", "knapsack"])
def test_the_optimum_has_its_bars_on_its_line(models, name):
    result = qdsl.solve(qdsl.load(models / f"{name}.qmod"), shots=5000, seed=1, **QUICK)
    for bars in drawn(costs_drawing(result)).containers:
        middles = [bar.get_center()[0] for bar in bars]
        assert (max if result.model.maximize else min)(middles) == pytest.approx(float(result.exact.optimum))


def test_no_legend_lies_over_its_plot(models):
    result = qdsl.solve(qdsl.load(models / "cvrp.qmod"), **QUICK)
    for drawing in (answer_drawing(result), costs_drawing(result), partial(draw_training, [0, -1, 1, -2])):
        axes = drawn(drawing)
        assert not (axes.get_legend() or axes.figure.legends[0]).get_window_extent().overlaps(axes.bbox)


def test_a_geo_file_has_longitude_across(models, tmp_path):
    (tmp_path / "a.tsp").write_text(
        "DIMENSION: 3\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 50.30 -4.15\n2 52.00 1.45\n3 55.45 -3.00"
    )
    data = qdsl.read_data(tmp_path / "a.tsp")
    axes = drawn(answer_drawing(answered(qdsl.load(models / "tsp.qmod", data=data), [[0, 1, 2]])))
    assert np.allclose(axes.lines[0].get_xydata()[:3], [(-4.25, 50.5), (1.75, 52), (-3, 55.75)])
    assert axes.get_xlabel() == "Longitude" and list(map(float, data["coords"][0])) == [50.30, -4.15]


@pytest.mark.parametrize("count", [9, 320])
def test_a_closed_leg_is_not_drawn_as_no_distance(models, count):
    points = np.random.default_rng(0).random((count, 2))
    dist = squareform(pdist(points))
    dist[0, 4] = dist[4, 0] = dist[1, 5] = dist[2, 6] = dist[6, 2] = np.inf
    result = answered(qdsl.load(models / "tsp.qmod", data={"dist": dist}), [list(range(count))])
    assert np.allclose(pdist(drawn(answer_drawing(result)).lines[0].get_xydata()[:-1]), pdist(points), atol=0.01)


def test_a_trips_length_has_a_cell_apart_from_its_stops(models):
    cell = qdsl.solve(qdsl.load(models / "cvrp.qmod"), **QUICK)._repr_html_()
    assert re.search(r"<td>load \d/4</td><td>length [\d.]+</td><td>0 → ", cell)


def test_guessing_is_brute_force(models):
    model = qdsl.load(models / "knapsack.qmod")
    verdicts = map(model.judge, itertools.product((0, 1), repeat=len(model.decisions)))
    truth = Counter(verdict.objective for verdict in verdicts if verdict.feasible)
    result = qdsl.solve(model, **QUICK)
    counted, sampled = result.guesses, with_guessing(ResultData(model, (), 2000)).guesses
    assert Counter(np.repeat(counted.objectives, np.array(counted.weights, dtype=int)).round().tolist()) == truth
    assert np.mean(sampled.objectives) == pytest.approx(np.mean(list(truth.elements())), rel=0.03)
    for bars in drawn(costs_drawing(result)).containers:
        assert sum(bars.datavalues) == pytest.approx(1)


def test_the_chance_among_feasible_shots(models):
    result = qdsl.solve(qdsl.load(models / "vertex_cover.qmod"), strategy="penalty", **QUICK)
    assert f"or {result.exact.p_optimal / result.exact.p_feasible:.1%} among the feasible shots" in str(result)
    assert "feasible shots" not in str(qdsl.solve(qdsl.load(models / "tsp.qmod"), **QUICK))


def test_a_long_route_wraps_between_stops(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    names = [f"High Street, {n}" for n in range(40)]
    lines = str(in_given_order({name: (n, math.sin(n)) for n, name in enumerate(names)})).split("\nkm")[0].split("\n")
    assert max(map(len, lines)) <= 60
    assert [stop.strip() for line in lines for stop in line[6:].split("→") if stop] == [*names, names[0]]


def test_a_full_report(models, tmp_path):
    result = qdsl.solve(qdsl.load(models / "tsp.qmod"), depth=1, backend="subspace")
    result.report(tmp_path / "a.html")
    report = page(tmp_path / "a.html")
    route, costs, training = report.pictures
    assert any("Not a map" in text for text in route)
    assert "uniformly random" in costs and "best so far" in training
    assert "Two-qubit gates" in report.text and "Before transpiling" in report.text
    assert pickle.loads(pickle.dumps(result)).solution == result.solution  # noqa: S301


@pytest.mark.parametrize(("count", "shown"), [(2, "x[<b>] (q0): ─"), (17, "hx[<b>] (q0)")], ids=["drawn", "listed"])
def test_qubits_carry_their_variables_names(tmp_path, count, shown):
    text = "param S\nvar x[S]: binary\nminimize c: sum(x[s] for s in S)"
    model = qdsl.parse(text, data={"S": ["<b>", *map("s{}".format, range(1, count))]})
    qdsl.solve(model, reduce=False, **QUICK).report(tmp_path / "a.html")
    report = page(tmp_path / "a.html")
    assert shown in report.text.replace("┤", "─") and "x[s1] (q1)" in report.text and "b" not in report.tags


def test_a_receipt_and_a_decoder_keep_the_map(cli, models):
    cli("solve", models / "cvrp.qmod", *FLAGS, "--receipt", "r.json", "--plot", "solved.svg")
    assert cli("fetch", "r.json", "--plot", "fetched.svg").status == 0
    assert Path("solved.svg").read_bytes() == Path("fetched.svg").read_bytes()
    cli("compile", models / "vertex_cover.qmod", "--strategy", "penalty", "--no-reduce", "-o", "c.qpy")
    Path("good.json").write_text('{"111111": 3}')
    assert cli("decode", "c.qdsl.json", "good.json", "--report", "a.html").status == 0
    assert "6 nodes, 7 edges." in page("a.html").pictures[0]
    Path("bad.json").write_text('{"000000": 3}')
    run = cli("decode", "c.qdsl.json", "bad.json", "--report", "b.html", "--plot", "b.png")
    assert run.status == 1 and "b.png was not written" in run.err and "No sample was feasible" in page("b.html").text
    cli("decode", "c.qdsl.json", "bad.json", "--repair", "--plot", "c.svg")
    assert "(repaired)" in Path("c.svg").read_text()


def test_reports_of_decomposed_and_infeasible_models(cli, models):
    cli("solve", models / "tsp.qmod", "--baseline", "annealing", "--report", "a.html")
    assert "this answer" in page("a.html").pictures[1]
    Path("no.qmod").write_text("var x: binary\nminimize c: x\nconstraint never: x >= 2")
    assert cli("solve", "no.qmod", "--report", "b.html").status == 1
    assert "infeasible" in page("b.html").text


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--plot", "a.jpg"), ".png, .svg, .pdf"),
        (("--report", "a.pdf"), ".html"),
        (("--plot", "nowhere/a.png"), "cannot write"),
        (("--plot", "a.png", "--no-wait"), "no answer for --plot"),
        (("--report", "a.html", "--checkpoint", "a.html"), "would overwrite"),
    ],
)
def test_names_are_checked_before_the_work(cli, models, monkeypatch, flags, words):
    monkeypatch.setattr("qdsl.api.solving.solve", lambda *_, **__: pytest.fail("solved"))
    run = cli("solve", models / "tsp.qmod", *flags)
    assert run.status == 2 and words in run.err


def test_a_full_disk_keeps_the_answer_and_the_earlier_files(cli, models, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    for name in ("a.png", "a.html"):
        Path(name).write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    run = cli("solve", models / "tsp.qmod", *FLAGS, "--plot", "a.png", "--report", "a.html")
    assert run.status == 2 and "distance  33" in run.out and run.err.count("No space left") == 2
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"a.png": "earlier", "a.html": "earlier"}


def test_a_spreadsheet_becomes_a_plotted_route(cli):
    from openpyxl import Workbook

    book, names = Workbook(), [f"Stop {n}" for n in range(30)]
    book.active.append(["Name", "Latitude", "Longitude"])
    for n, name in enumerate(names):
        book.active.append([name, 52 + math.sin(n) / 9, 1 + math.cos(n) / 6])
    book.save("stops.xlsx")
    cli("new", "tsp")
    assert cli("solve", "tsp.qmod", "--data", "stops.xlsx", "--refine", 0, "--plot", "route.svg").status == 0
    assert {"Longitude", *names} <= set(svg_texts(Path("route.svg").read_bytes()))
