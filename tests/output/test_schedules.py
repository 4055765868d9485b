"""What a dispatcher takes away. The expected times are worked out from the data here, not by qdsl."""

import csv
import json
import re
from datetime import timedelta
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from openpyxl import load_workbook

import qdsl
from qdsl import Result
from qdsl.formats.starts.reading import read_start
from qdsl.model.clock import ClockWindow
from qdsl.output.colours import SKIPPED_COLOUR, trip_colour
from qdsl.output.pictures.plot import answer_drawing
from qdsl.results.result_data import Sample

FLAGS = ("--gamma", 0.1, "--beta", 0.4, "--backend", "subspace")
ODD = '=<b>&"Ünal"\x07'
PLACES = {"hub": (52, -1.5), "mill": (52.1, -1.4), ODD: (52.2, -1.6), "inn": (51.9, -1.3), "far": (53, 0.00001)}
FLEET = """
param lat_lon  param window  param minutes  param demand  param service
set Stop = [i for i in keys(lat_lon) if i != "hub"]
var plan: routes(Stop, depot = "hub", vehicles = ["red", "idle", "blue"], demand = demand, capacity = 5,
                 optional = ["far"], travel = minutes, window = window, service = service)
minimize time: length(plan, minutes)
"""
TOUR = "param lat_lon\nvar trip: tour(keys(lat_lon))\nminimize km: length(trip, haversine(lat_lon))"


def answered(model, *values):
    verdict = model.judge(values)
    assert verdict.feasible
    return Result(model, (Sample(float(verdict.objective), 1, values, model),), 1)


@pytest.fixture
def fleet():
    windows = [(480, 1600), (570, 600), (0, None), (1430, 1500), (600, 660)]
    data = {
        "lat_lon": PLACES,
        "window": {name: ClockWindow(window) for name, window in zip(PLACES, windows, strict=True)},
        "minutes": {a: {b: Fraction(102, 5) * (a != b) for b in PLACES} for a in PLACES},
        "demand": dict.fromkeys(PLACES, 2) | {"hub": 0},
        "service": dict.fromkeys(PLACES, 10) | {"hub": 0},
    }
    return answered(qdsl.parse(FLEET, data), {"red": ["mill", ODD], "idle": [], "blue": ["inn"]})


def table(path):
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_terminal_has_clock_times_and_names_what_is_left_out(fleet):
    lines = [" ".join(line.split()) for line in str(fleet).splitlines()]
    assert "mill 09:30 10:00 08:20 70 09:30 09:40 2" in lines
    assert {"plan, red, can leave at 09:09 instead of waiting", "plan, unused idle", "plan, skipped far"} <= set(lines)
    assert "\x07" not in str(fleet)


def test_the_schedule_file(fleet, tmp_path):
    fleet.save_schedule(tmp_path / "a.csv")
    rows = [
        [row[name] for name in ("vehicle", "stop", "arrival", "wait", "status")] for row in table(tmp_path / "a.csv")
    ]
    assert rows == [
        ["red", "hub", "08:00", "0", "start"],
        ["red", "mill", "08:20", "70", "served"],
        ["red", "'" + ODD.replace("\x07", r"\x07"), "10:00", "0", "served"],
        ["red", "hub", "10:31", "0", "end"],
        ["blue", "hub", "08:00", "0", "start"],
        ["blue", "inn", "08:20", "930", "served"],
        ["blue", "hub", "00:20 +1d", "0", "end"],
        ["idle", "", "", "", "unused"],
        ["", "far", "", "", "skipped"],
    ]


def test_a_blank_opening_time_stays_blank(cli):
    Path("s.csv").write_text("name,lat,lon,open,close\nhub,52,1,8:00,17:00\nmill,52.1,1,,12:00\ninn,52,1.1,9:00,\n")
    run = cli("solve", "deliveries", "--data", "s.csv", "-D", "speed=30", "--schedule", "a.csv", *FLAGS)
    assert run.status == 0 and "00:00" not in run.out
    windows = {row["stop"]: (row["open"], row["close"]) for row in table("a.csv") if row["stop"]}
    assert windows == {"hub": ("08:00", "17:00"), "mill": ("", "12:00"), "inn": ("09:00", "")}


def test_a_workbook_holds_times_and_no_formula(fleet, tmp_path):
    fleet.save_schedule(tmp_path / "a.xlsx")
    columns = {title.value: cells for title, *cells in load_workbook(tmp_path / "a.xlsx").active.columns}
    assert columns["start"][1].value == timedelta(hours=9, minutes=30)
    assert columns["arrival"][6].value == timedelta(days=1, minutes=20)
    assert (columns["stop"][2].data_type, columns["stop"][2].value[:4]) == ("s", "=<b>")


def test_json_keeps_exact_minutes(fleet):
    (plan,) = json.loads(json.dumps(fleet.to_dict()))["schedules"]
    assert (plan["clock"], plan["skipped"], plan["unused"]) == (True, ["far"], ["idle"])
    red = plan["trips"][0]
    assert (red["vehicle"], red["load"], red["capacity"], red["length"]) == ("red", 4, 5, 61.2)
    assert red["calls"][1] == {
        "stop": "mill",
        "arrival": 500.4,
        "wait": 69.6,
        "start": 570,
        "departure": 580,
        "load": 2,
    }


@pytest.mark.parametrize("suffix", [".csv", ".json", ".sol"])
def test_an_answer_with_an_idle_vehicle_is_a_start_again(suffix, tmp_path):
    text = 'var plan: routes(1..3, depot = 0, vehicles = ["a", "b", "c", "d"], optional = true)'
    value = {"a": [], "b": [3], "c": [1], "d": []}
    answered(model := qdsl.parse(text), value).save(tmp_path / f"a{suffix}")
    assert read_start(model, tmp_path / f"a{suffix}") == [value]


def test_only_new_rules_widen_the_answers_csv(fleet, models, tmp_path):
    fleet.save(tmp_path / "a.csv")
    first = table(tmp_path / "a.csv")[0]
    assert [first[name] for name in ("trip", "step", "value", "vehicle", "start")] == ["1", "0", "mill", "red", "09:30"]
    qdsl.solve(qdsl.load(models / "cvrp.qmod"), gamma=[0.1], beta=[0.4], backend="subspace").save(tmp_path / "a.csv")
    assert list(table(tmp_path / "a.csv")[0]) == ["variable", "index", "trip", "step", "value"]


def test_geojson_has_longitude_first(fleet, tmp_path):
    fleet.save(tmp_path / "a.geojson")
    features = {
        each["properties"]["name"]: each for each in json.loads((tmp_path / "a.geojson").read_text())["features"]
    }
    assert features["red"]["geometry"]["coordinates"] == [[-1.5, 52], [-1.4, 52.1], [-1.6, 52.2], [-1.5, 52]]
    assert {name: features[name]["geometry"]["coordinates"][::-1] for name in PLACES} == {
        name: list(place) for name, place in PLACES.items()
    }
    assert [features[name]["properties"]["role"] for name in ("hub", "mill", "far")] == ["depot", "stop", "skipped"]
    assert features["mill"]["properties"]["start"] == "09:30" and "idle" not in features


def test_gpx_is_well_formed_whatever_the_names(fleet, tmp_path):
    fleet.save(tmp_path / "a.gpx")
    root = ElementTree.parse(tmp_path / "a.gpx").getroot()
    assert root.tag == "{http://www.topografix.com/GPX/1/1}gpx"
    points = {each.findtext("{*}name"): (each.get("lat"), each.get("lon")) for each in root.findall("{*}wpt")}
    assert points[ODD.replace("\x07", "\ufffd")] == ("52.2", "-1.6") and points["far"] == ("53", "0.00001")
    assert [name.text for name in root.findall("{*}rte")[1].findall(".//{*}name")] == ["blue", "hub", "inn", "hub"]


def test_a_line_is_cut_at_the_date_line(tmp_path):
    answered(qdsl.parse(TOUR, {"lat_lon": [(10, 179), (20, 181)]}), [0, 1]).save(tmp_path / "a.geojson")
    line = json.loads((tmp_path / "a.geojson").read_text())["features"][0]["geometry"]
    assert line["coordinates"] == [[[179, 10], [180, 15]], [[-180, 15], [-179, 20], [-180, 15]], [[180, 15], [179, 10]]]


@pytest.mark.parametrize(
    ("model", "flags", "words"),
    [
        ("tsp", ["-o", "a.gpx"], "latitude and longitude"),
        ("cvrp", ["-o", "a.geojson"], "`coords` is not known to be in degrees"),
        ("knapsack", ["-o", "a.gpx"], "holds routes"),
        ("knapsack", ["--schedule", "a.csv"], "a schedule needs"),
        ("tsp", ["--schedule", "a.txt"], ".csv, .xlsx"),
        ("tsp", ["--schedule", "a.csv", "-o", "./a.csv"], "would overwrite"),
        ("tsp", ["--schedule", "a.csv", "--no-wait"], "no answer for --schedule"),
    ],
)
def test_what_cannot_be_written_is_refused_before_solving(model, flags, words, cli, models, monkeypatch):
    monkeypatch.setattr("qdsl.api.solving.solve", lambda *_, **__: pytest.fail("it solved"))
    run = cli("solve", models / f"{model}.qmod", *flags)
    assert run.status == 2 and words in run.err


def test_a_latitude_that_is_a_longitude_is_refused(tmp_path):
    result = answered(qdsl.parse("param lat_lon\nvar t: tour(0..1)", {"lat_lon": [(139, 35), (140, 36)]}), [0, 1])
    with pytest.raises(qdsl.QdslError, match="not on the globe"):
        result.save(tmp_path / "a.gpx")


def test_the_plot_and_its_timeline_share_the_vehicles_colours(fleet):
    figure = Figure(layout="constrained")
    answer_drawing(fleet)(figure)
    on_map, times = (part.axes[0] for part in figure.subfigs)
    lines = {line.get_label(): line for line in on_map.lines}
    assert lines["skipped (1)"].get_xydata()[0] == pytest.approx((0.00001, 53))
    colours = [to_hex(lines[name].get_color()) for name in ("red, load 4/5", "blue, load 2/5")]
    dots = [line for line in times.lines if line.get_marker() == "o"]
    assert [to_hex(line.get_color()) for line in dots] == colours and colours[0] != colours[1]
    assert np.allclose(dots[0].get_xdata(), [480, 570, 600.4, 630.8])
    assert times.get_yticklabels()[-1].get_text() == "far"
    assert len({SKIPPED_COLOUR, *map(trip_colour, range(200))}) == 201


def test_the_report_has_a_table_for_each_vehicle(fleet, tmp_path):
    fleet.report(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert re.findall(r"<h3>plan, (\w+)", page) == ["red", "blue"]
    assert "<td>08:20</td><td>70</td><td>09:30</td>" in page and "Skipped: far" in page and "<b>" not in page


def test_a_plan_that_visits_nothing_is_written_everywhere(tmp_path):
    text = "param lat_lon\nvar p: permutation(keys(lat_lon), optional = true, travel = haversine(lat_lon))"
    result = answered(qdsl.parse(text, {"lat_lon": PLACES}), [])
    for name in ("a.csv", "a.gpx", "a.geojson"):
        result.save(tmp_path / name)
    result.save_schedule(tmp_path / "b.csv")
    result.plot(tmp_path / "a.svg")
    assert read_start(result.model, tmp_path / "a.csv") == [[]]
    assert "no stop is visited" in str(result)
    assert [row["status"] for row in table(tmp_path / "b.csv")] == ["skipped"] * len(PLACES)


def test_solve_fetch_and_decode_write_the_same_files(cli, models):
    Path("stops.csv").write_text(
        "name,lat,lon,demand,open,close,service\nhub,52,-1.5,0,8:00,18:00,0\n"
        "mill,52.1,-1.4,1,9:30,2:15 PM,10\ninn,51.9,-1.3,1,8:00,17:00,5\n"
    )
    given = models / "deliveries.qmod", "--data", "stops.csv", "-D", "speed=30", "-D", "vehicles=2", "-D", "capacity=2"

    def written(stem, *command):
        names = [f"{stem}.{suffix}" for suffix in ("geojson", "gpx", "csv", "svg")]
        run = cli(*command, "-o", names[0], "-o", names[1], "--schedule", names[2], "--plot", names[3])
        assert run.status == 0, run.err
        return [Path(name).read_text(encoding="utf-8") for name in names]

    solved = written("solved", "solve", *given, *FLAGS, "--receipt", "r.json")
    assert "09:30,14:15" in solved[2] and written("fetched", "fetch", "r.json") == solved
    assert cli("compile", *given, *FLAGS[:4], "-o", "c.qpy").status == 0
    Path("counts.json").write_text(json.dumps(qdsl.fetch("r.json").counts))
    assert written("decoded", "decode", "c.qdsl.json", "counts.json") == solved


@pytest.mark.parametrize(
    "rest", [")\nminimize c: longest(plan, d)", ')\nminimize c: length(plan, d, vehicle = "a")', ", travel = d)"]
)
def test_a_closed_leg_is_no_distance_of_zero_on_the_plot(rest):
    d = [[0, 3, None, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]]  # a rectangle
    model = qdsl.parse(f'param d\nvar plan: routes(1..3, depot = 0, vehicles = ["a", "b"]{rest}', {"d": d})
    figure = Figure(layout="constrained")
    answer_drawing(answered(model, {"a": [1, 2, 3], "b": []}), with_timeline=False)(figure)
    corners = figure.axes[0].lines[0].get_xydata()
    assert np.hypot(*(corners[2] - corners[0])) == pytest.approx(5)


def test_vehicles_without_names_are_counted(tmp_path):
    result = answered(qdsl.parse("var plan: routes(1..2, depot = 0, vehicles = 6)"), [[1, 2]])
    result.save_schedule(tmp_path / "a.csv")
    assert [row["vehicle"] for row in table(tmp_path / "a.csv") if row["status"] == "unused"] == ["5 of 6 vehicles"]
    assert "5 of 6 vehicles" in str(result) and result.schedules[0]["vehicles"] == 6


def test_a_failed_search_says_which_stop_its_best_attempt_missed():
    model = qdsl.parse("""param t = [[0, 5, 5], [5, 0, 9], [5, 9, 0]]
        var plan: routes(1..2, 0, vehicles = 1, travel = t, window = [(0, 99), (0, 6), (0, 6)])""")
    result = Result(model, (), 16, "subspace", 0, broken_rules=model.judge([[[1, 2]]]).broken)
    assert "\n  plan reaches 2 at 14, and it closes at 6\n" in str(result)
    assert json.loads(json.dumps(result.to_dict()))["broken_rules"] == ["plan"]


def test_wide_letters_keep_a_schedules_columns_in_line():
    model = qdsl.parse("""param load = {"東京": 1, "mill": 2}
        var plan: routes(keys(load), "hub", load, 5, ["貨車", "bike"])""")
    text = str(answered(model, {"貨車": ["東京"], "bike": ["mill"]}))
    for line in ("  東京     1\n", "  mill     2\n", "plan, 貨車  load 1/5", "plan, bike  load 2/5"):
        assert line in text
