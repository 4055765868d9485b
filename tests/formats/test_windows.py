"""Time windows in spreadsheets, and travel times in their unit."""

import json
from datetime import datetime, time, timedelta
from fractions import Fraction
from pathlib import Path

import openpyxl
import pytest

import qdsl
from qdsl.formats.data import gather

pytestmark = pytest.mark.filterwarnings("ignore::qdsl.QdslWarning")

STOPS = """name,x,y,demand,open,close,service
Mill,3,0,1,9:30,10:00,15
Depot,0,0,0,8:00,17:00,
Quay,3,4,1,,9:00,5
"""
FLEET = {"vehicles": 1, "capacity": 9}
TIMED = "param window param service var x: binary"


def read(folder, text, **options):
    (folder / "s.csv").write_text(text, encoding="utf-8")
    return qdsl.read_data(folder / "s.csv", **options)


def table(folder, opens, closes, service="", titles="open,close,service"):
    text = f'name,lat,lon,{titles}\nDepot,52,4,,,\nMill,52.1,4,"{opens}","{closes}","{service}"\n'
    return qdsl.parse(TIMED, read(folder, text))


def timing(model):
    kind = model.decisions[0].route
    return kind.timing, {node: place for place, node in enumerate(kind.nodes)}


@pytest.mark.parametrize(
    ("opens", "closes", "window"),
    [
        ("9:30", "14:15", (570, 855)),
        ("09:30:00", "09:30:30", (570, Fraction(1141, 2))),
        ("9:30 AM", "2:15 PM", (570, 855)),
        ("12 a.m.", "12:15pm", (0, 735)),
        ("9h30", "14.15 Uhr", (570, 855)),
        ("0930", "1415", (570, 855)),
        ("9", "14:15", (540, 855)),
        ("noon", "0:00", (720, 1440)),
        ("22:00", "26:00", (1320, 1560)),
        ("", "14:15", (0, 855)),
        ("9:30", "-", (570, None)),
        ("0.395833", "0.59375", (570, 855)),
        ("47514.395833", "47515.59375", (570, 2295)),
        ("2030-01-31 22:00", "2030-02-01T02:00:00", (1320, 1560)),
        ("31/01/2030 9:30", "31/01/2030 2:15 PM", (570, 855)),
        ("30", "45.5", (30, Fraction(91, 2))),
    ],
)
def test_times_as_people_write_them(tmp_path, opens, closes, window):
    assert table(tmp_path, opens, closes).data["window"] == {"Depot": (0, None), "Mill": window}


@pytest.mark.parametrize(
    ("opens", "closes", "service", "cause"),
    [
        ("9:00", "5:00", "", "(?s)`Mill` closes before it opens.*17:00 for the afternoon, or 29:00"),
        ("9", "17", "", "hour of the day or a count of minutes"),
        ("9.30", "14:00", "", "ambiguous"),
        ("930", "14:00", "", "ambiguous"),
        ("9:75", "14:00", "", "no time"),
        ("13:00 PM", "", "", "no time"),
        ("01/02/2030 9:00", "02/02/2030 9:00", "", "several days"),
        ("2030-01-31T09:00Z", "2030-01-31T12:00+01:00", "", "time zones"),
        ("9:00", "10:00", "15:00", "minutes and seconds"),
        ("9:00", "10:00", "2 PM", "no duration"),
        ("9:00", "10:00", "-5", "negative"),
    ],
)
def test_unclear_times_are_refused_with_their_line(tmp_path, opens, closes, service, cause):
    with pytest.raises(qdsl.QdslError, match=cause) as caught:
        table(tmp_path, opens, closes, service)
    assert caught.value.where.line == 3


@pytest.mark.parametrize(
    ("opens", "closes", "words"),
    [("0.375", "0.5", "fractions of a day"), ("9", "14:00", "as hours"), ("900", "1730", "plain numbers")],
)
def test_guesses_come_with_a_warning(tmp_path, opens, closes, words):
    assert any(words in warning for warning in table(tmp_path, opens, closes).warnings)


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Ready time,Due date,Service time", ("9:30", "14:00", "90")),
        ("Earliest,Latest,Duration (h)", ("9:30", "14:00", "1.5")),
        ("tw_start,tw_end,service_seconds", ("9:30", "14:00", "5400")),
        ("From,Until,Unloading", ("9:30", "14:00", "1h 30min")),
        ("Opens (h),Closes (h),Stop time", ("9.5", "14", "1:30")),
        ("Time window,Notes,Service", ("9:30 - 2 pm", "", "01:30:00")),
        ("open,close,service", ("0.395833", "0.583333", "0.0625")),
    ],
)
def test_titles_and_units(tmp_path, titles, cells):
    model = table(tmp_path, *cells, titles=titles)
    assert (model.data["window"]["Mill"], model.data["service"]) == ((570, 840), {"Depot": 0, "Mill": 90})
    assert not any("does not take" in warning for warning in model.warnings)


def test_excels_own_times(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["x", "y", "open", "close", "service"])
    book.active.append([0, 0, time(8), timedelta(hours=25), None])
    book.active.append([1, 0, 9.5 / 24, datetime(2030, 1, 31, 14, 15), time(0, 15)])  # noqa: DTZ001
    book.active.append([2, 0, "2:15 PM", None, timedelta(minutes=5)])
    book.save(tmp_path / "s.xlsx")
    data = qdsl.read_data(tmp_path / "s.xlsx")
    assert (data["window"], data["service"]) == ([(480, 1500), (570, 855), (855, None)], [0, 15, 5])


def test_a_model_without_windows_is_warned_and_not_stopped_by_a_bad_time(tmp_path, models):
    (warning,) = qdsl.load(models / "tsp.qmod", read(tmp_path, STOPS.replace("9:30", "soon"))).warnings
    assert "`open`, `close`" in warning
    assert "deliveries.qmod" in warning


@pytest.mark.parametrize("name", ["time_windows", "deliveries"])
def test_clock_times_with_distances_ask_for_a_speed_and_both_repairs_work(cli, name):
    Path("s.csv").write_text(STOPS)
    Path("minutes.csv").write_text(",Depot,Mill,Quay\nDepot,0,6,10\nMill,6,0,8\nQuay,10,8,0\n")
    command = ("solve", name, "--data", "s.csv", "-D", "vehicles=1", "-D", "capacity=9", "--json")
    refusal = cli(*command)
    assert refusal.status == 2
    assert "-D speed=30" in refusal.out
    assert "--data travel=minutes.csv" in refusal.out
    for repair in (("-D", "speed=30"), ("--data", "travel=minutes.csv")):
        result = cli(*command, *repair).json
        assert result["solution"] == {"plan": [["Quay", "Mill"]]}
        assert result["objective"] == (12 if name == "deliveries" else 24)
        assert bool(result["warnings"]) == (name == "time_windows")


def test_the_fleet_may_stand_in_the_sheet(tmp_path, models):
    text = "name,x,y,open,speed,vehicles,capacity\nDepot,0,0,8:00,45,3,7\nMill,1,0,9:00,,,\nQuay,0,3,,,,\n"
    model = qdsl.load(models / "time_windows.qmod", read(tmp_path, text))
    clock, at = timing(model)
    assert (model.data["vehicles"], model.data["capacity"], clock.is_clock) == (3, 7, True)
    assert (clock.travel[at["Depot"]][at["Mill"]], clock.travel[at["Depot"]][at["Quay"]]) == (Fraction(14, 10), 4)
    assert not any(clock.service)


@pytest.mark.parametrize("name", ["time_windows", "deliveries"])
@pytest.mark.parametrize("service", ["osrm", "google"])
def test_a_services_seconds_become_minutes(tmp_path, models, name, service):
    seconds = [[0, 360, 481], [300, 0, 600], [480, 660, 0]]
    reply = {"code": "Ok", "durations": seconds, "distances": [[10 * leg for leg in row] for row in seconds]}
    if service == "google":
        legs = [[{"duration": {"value": leg}, "distance": {"value": 10 * leg}} for leg in row] for row in seconds]
        reply = {"rows": [{"elements": row} for row in legs]}
        reply["origin_addresses"] = reply["destination_addresses"] = ["1 High St", "2 Low St", "3 Dock Rd"]
    (tmp_path / "r.json").write_text(json.dumps(reply))
    data = read(tmp_path, STOPS) | qdsl.read_data(tmp_path / "r.json") | FLEET
    clock, at = timing(qdsl.load(models / f"{name}.qmod", data))
    assert (clock.travel[at["Depot"]][at["Mill"]], clock.travel[at["Mill"]][at["Quay"]]) == (5, Fraction(81, 10))


def test_a_models_own_travel(tmp_path):
    text = """param coords param dist param window param speed = 20
        var trip: tour(keys(dist), window = window, travel = TRAVEL)"""
    own = text.replace("TRAVEL", "{i: {j: 60 * dist[i, j] / speed for j in keys(dist)} for i in keys(dist)}")
    clock, at = timing(qdsl.parse(own, read(tmp_path, STOPS) | {"speed": 10}))
    assert clock.travel[at["Depot"]][at["Mill"]] == 18
    with pytest.raises(qdsl.QdslError, match="times of day, but travel is in"):
        qdsl.parse(text.replace("TRAVEL", "euclidean(coords)"), read(tmp_path, STOPS))


@pytest.mark.parametrize("speed", [0, -3, "fast", [30]])
def test_bad_speeds(tmp_path, models, speed):
    with pytest.raises(qdsl.QdslError, match="one positive number"):
        qdsl.load(models / "deliveries.qmod", read(tmp_path, STOPS) | {"speed": speed})


def test_first_keeps_a_late_depot_in_step_with_a_plain_matrix(cli, tmp_path):
    Path("s.csv").write_text("name,x,y,open\nA,1,0,9:00\nB,2,0,\nDepot,0,0,8:00\n")
    Path("t.csv").write_text("0,1,2\n3,0,4\n5,6,0\n")
    data, _ = gather(["s.csv", "travel=t.csv"], [], 2)
    assert (list(data["window"]), data["travel"]) == (["Depot", "A"], [[0, 5], [2, 0]])


@pytest.mark.parametrize(
    ("model", "text", "cause"),
    [
        ("max_cut", "source,weight\n0,2\n1,3\n2,1", "no column for the other end"),
        ("max_cut", "to,cost\na,2\nb,3", "no column for the other end"),
        ("max_cut", "source,taget,weight\n0,1,2\n1,2,3", "no column for the other end"),
        ("vertex_cover", "first,,weight\n0,,2\n1,,3", "has no edges"),
        ("tsp", "name,x\na,1\nb,2\nc,3", "neither places nor distances"),
        ("deliveries", "name,x,y,von,bis\na,0,0,8:00,9:00\nb,1,1,8:00,9:00", "no time windows"),
        ("deliveries", "name,open,close\na,8:00,9:00\nb,8:00,9:00", "neither places nor travel times"),
    ],
)
def test_a_table_that_lacks_a_column_does_not_leave_the_model_its_example(tmp_path, models, model, text, cause):
    with pytest.raises(qdsl.QdslError, match=cause):
        qdsl.load(models / f"{model}.qmod", read(tmp_path, text))


def test_a_column_named_source_is_still_a_record(tmp_path):
    model = qdsl.parse("param cost var x[keys(cost)]: binary", read(tmp_path, "source,cost\nwind,2\ncoal,3"))
    assert model.data["cost"] == {"wind": 2, "coal": 3}


def test_columns_that_only_look_like_times_keep_their_meaning(tmp_path):
    jobs = read(tmp_path, "name,start,end,duration\na,1,5,2\nb,2,9,3")
    model = qdsl.parse("param duration param window = 3 param service = 1 var x: integer(service..window)", jobs)
    assert (model.data["window"], model.data["service"]) == (3, 1)
    trains = read(tmp_path, "fare,start,end\n3,Ash,Elm\n4,Oak,Elm")
    assert (trains["fare"], "window" in trains) == ({"Ash": 3, "Oak": 4}, False)


def quarter_hour_away(folder, models, titles, cells, source):
    """The clock of a stop that is 15 minutes from its depot, by a speed or by a routing service's seconds."""
    data = read(folder, f"name,x,y,{titles}\nDepot,0,0,,,\nMill,5,0,{cells}\n")
    (folder / "r.json").write_text(json.dumps({"code": "Ok", "durations": [[0, 900], [900, 0]]}))
    data |= {"speed": 20} if source == "speed" else qdsl.read_data(folder / "r.json")
    clock, at = timing(qdsl.load(models / "deliveries.qmod", data))
    return clock.windows[at["Mill"]], clock.service[at["Mill"]], clock.travel[at["Depot"]][at["Mill"]]


@pytest.mark.parametrize("source", ["speed", "service"])
@pytest.mark.parametrize(
    ("titles", "cells", "in_a_minute"),
    [
        ("open (s),close (s),service", "1800,3600,150", 60),
        ("open (s),close (s),service (min)", "1800,3600,2.5", 60),
        ("open (s),close,service", "1800,3600,2m 30s", 60),
        ("open (min),close (min),service (s)", "30,60,150", 1),
        ("open (s),close (min),service", "1800,60,2.5", 1),
        ("open,close,service (mm:ss)", "0:30,1:00,02:30", 1),
        ("open,close,service (mm:ss)", "0:30,1:00,00:02:30", 1),
    ],
)
def test_windows_service_and_travel_share_one_unit(tmp_path, models, titles, cells, in_a_minute, source):
    expected = (30 * in_a_minute, 60 * in_a_minute), 2.5 * in_a_minute, 15 * in_a_minute
    assert quarter_hour_away(tmp_path, models, titles, cells, source) == expected


@pytest.mark.parametrize(
    ("titles", "cells", "source", "cause"),
    [
        ("open,close,service (s)", "30,60,150", "speed", "in seconds and travel is in minutes"),
        ("open,close,service", "30,6000,5 min", "service", "in minutes and travel is in seconds"),
        ("open,close,service (min)", "9:00,10:00,2:30", "speed", "or minutes and seconds"),
        ("window,note,service", "9-12,,5", "speed", "write 9:00-12:30"),
    ],
)
def test_units_that_may_differ_are_refused(tmp_path, models, titles, cells, source, cause):
    with pytest.raises(qdsl.QdslError, match=cause):
        quarter_hour_away(tmp_path, models, titles, cells, source)


def test_excels_times_under_a_title_of_minutes_and_seconds(tmp_path):
    book = openpyxl.Workbook()
    for row in (["close", "service (mm:ss)"], [time(9), time(0, 2)], [time(9), timedelta(seconds=90)]):
        book.active.append(row)
    book.save(tmp_path / "s.xlsx")
    assert qdsl.read_data(tmp_path / "s.xlsx")["service"] == [2, 1.5]


def test_a_capacity_without_demands_is_warned_of(tmp_path, models):
    for text, count in ((STOPS, 0), (STOPS.replace("demand", "weight"), 1)):
        model = qdsl.load(models / "deliveries.qmod", read(tmp_path, text) | FLEET | {"speed": 30})
        assert sum("limits nothing" in warning for warning in model.warnings) == count


@pytest.mark.parametrize(
    ("text", "name", "written"),
    [
        ("name,x,y,open (h),service (h)\na,0,0,1,3\nb,1,1,2,1\nc,2,2,3,4", "service", {"a": 3, "b": 1}),
        ("x,y,due (min),service (s)\n0,0,1,30\n1,1,2,90\n2,2,3,5", "service", (30, 90)),
        ("name,x,y,window\na,0,0,9:00-10:00\nb,1,1,late\nc,2,2,late", "window", {"a": "9:00-10:00", "b": "late"}),
    ],
)
def test_a_model_with_no_clock_gets_its_column_as_written(tmp_path, text, name, written):
    assert qdsl.parse(f"param {name} var v: binary", read(tmp_path, text, first=2)).data[name] == written
