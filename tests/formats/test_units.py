"""A unit that a table states is converted, and each conversion or assumption is reported."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import qdsl
from qdsl.formats import units
from qdsl.formats.data import gather
from qdsl.formats.model_file import load_file

pytestmark = pytest.mark.filterwarnings("ignore::qdsl.QdslWarning")

PLANE = "name,x,y,open,close\nDepot,0,0,8:00,17:00\nMill,30,0,,\n"
GLOBE = "name,lat,lon,open,close\nDepot,52,4,8:00,17:00\nMill,52.2,4,,\n"
# Three stops by name, with their longitudes, and a reply that was asked for in this order.
EAST = {"Depot": 4.0, "Mill": 4.1, "Quay": 4.3}
SECONDS = [[0, 600, 1200], [660, 0, 900], [1260, 960, 0]]
OSRM = {
    "code": "Ok",
    "durations": SECONDS,
    "distances": [[10 * leg for leg in row] for row in SECONDS],
    "sources": [{"location": [east + 0.0004, 52.0003]} for east in EAST.values()],
}


@pytest.fixture
def load(tmp_path, monkeypatch, models):
    """A bundled model with `-D` literals. `stops` and `reply` are plain files, and others fill their param."""
    monkeypatch.chdir(tmp_path)

    def load(model, *literals, first=None, **files):
        arguments = []
        for name, content in files.items():
            path = Path(f"{name}.csv" if isinstance(content, str) else f"{name}.json")
            path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
            arguments.append(str(path) if name in ("stops", "reply") else f"{name}={path}")
        return load_file(models / f"{model}.qmod", *gather(arguments, literals, first))

    return load


def said(model):
    return " ".join(model.warnings)


def stops(*names, east=EAST):
    return "name,lat,lon,demand,open,close\n" + "".join(
        f"{name},52,{east[name]},{int(name != 'Depot')},8:00,17:00\n" for name in names
    )


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("Load [lbs.]", "lb"),
        ("load_in_kg", "kg"),
        ("Volume (m³)", "m³"),
        ("Speed, miles an hour", "mph"),
        ("speed_km_h", "km/h"),
        ("Speed (m/s)", "m/s"),
        ("Open (seconds after midnight)", "seconds"),
        ("Open (24 hour clock)", None),
        ("Open (h:mm)", None),
        ("Second shift", None),
        ("min_load", None),
    ],
)
def test_titles(title, name):
    unit = units.in_title(title, *units.KINDS)
    assert (unit and unit.name) == name


@pytest.mark.parametrize(
    ("above", "corner", "leg"),
    [
        ("", "hours", 0.5),
        ("", "from/to (s)", 1800),
        ("", "travel_time_sec", 1800),
        ("", "ms", 1_800_000),
        ("Driving times in hours\n\n", "", 0.5),
        ("# unit: seconds\n", "", 1800),
    ],
)
@pytest.mark.parametrize(
    ("model", "name"), [("deliveries", "travel"), ("deliveries", "dist"), ("time_windows", "dist")]
)
def test_a_matrix_of_times(load, above, corner, leg, model, name):
    matrix = f"{above}{corner},Depot,Mill\nDepot,0,{leg}\nMill,{leg},0\n"
    model = load(model, stops=PLANE, **{name: matrix})
    assert model.data.get("travel", model.data["dist"])["Depot"]["Mill"] == 30
    assert "converted to the windows' minutes" in said(model)


def test_a_matrix_that_is_no_minutes(load):
    matrix = "{},Depot,Mill\nDepot,0,0.5\nMill,0.5,0\n"
    with pytest.raises(qdsl.QdslError, match="travel is in miles"):
        load("deliveries", stops=GLOBE, travel=matrix.format("miles"))
    assert "a speed of 2,668" in said(load("deliveries", stops=GLOBE, travel=matrix.format("")))


@pytest.mark.parametrize(
    ("titles", "x", "speed", "minutes", "words"),
    [
        ("x (km),y (km),speed (mph)", 16.09344, 20, 30, "converted to 32.19 km/h"),
        ("x (km),y (km),speed_mph", 16.09344, 20, 30, "converted"),
        ("x (mi),y (mi),Speed km/h", 10, 32.18688, 30, "converted"),
        ("x_m,y_m,speed", 9000, 18, 30, "read as km/h"),
        ("x (km),y (km),speed (m/s)", 9, 5, 30, "converted to 18 km/h"),
        ("x (miles),y (miles),speed", 10, 20, 30, "read as mph"),
        ("x,y,speed (m/s)", 9000, 5, 30, "read as metres"),
        ("x,y,speed (furlongs)", 10, 20, 30, "no unit of speed"),
    ],
)
@pytest.mark.parametrize("is_repeated", [False, True])
def test_speeds(load, titles, x, speed, minutes, words, is_repeated):
    text = f"name,open,{titles}\nDepot,8:00,0,0,{speed}\nMill,,{x},0,{speed if is_repeated else ''}\n"
    model = load("deliveries", stops=text)
    assert model.data["travel"]["Depot"]["Mill"] == minutes
    assert [words in warning for warning in model.warnings] == [True]


def test_a_flag_does_not_take_the_unit_of_the_column_that_it_replaces(load):
    text = "name,open,x (km),y (m),speed (mph)\nDepot,8:00,0,0,20\nMill,,6,8000,\n"
    assert load("deliveries", "speed=30", stops=text).data["travel"]["Depot"]["Mill"] == 20


@pytest.mark.parametrize(
    ("titles", "capacity", "converted"),
    [
        ("demand (t),capacity (kg)", 1500, 1.5),
        ("demand_kg,capacity_t", 1.5, 1500),
        ("Demand in litres,Capacity [m3]", 2, 2000),
        ("demand (kg),capacity (lb)", 100, 45.359237),
        ("demand,capacity\n,,,g,kg", 2, 2000),
    ],
)
def test_loads(load, titles, capacity, converted):
    model = load("cvrp", stops=f"name,x,y,{titles}\nDepot,0,0,0,{capacity}\nMill,1,0,1,\n")
    assert float(model.data["capacity"]) == converted
    assert ["units differ" in warning for warning in model.warnings] == [True]


def test_loads_that_cannot_be_converted(load):
    text = "name,x,y,demand ({}),capacity (kg)\nDepot,0,0,0,9\nMill,1,0,1,\n"
    assert "pallets" in said(load("cvrp", stops=text.format("pallets")))
    with pytest.raises(qdsl.QdslError, match="cannot be converted"):
        load("cvrp", stops=text.format("m³"))


def test_the_room_of_vehicles_in_another_table(load):
    text = "name,x,y,demand (kg)\nDepot,0,0,0\nMill,1,0,700\n"
    literals = 'base={"van": "Depot"}', 'rate={"van": 1}', "old_town=[]"
    assert load("mixed_fleet", *literals, stops=text, room="vehicle,room (t)\nvan,1.2\n").data["room"] == {"van": 1200}


def test_a_range_is_in_the_unit_of_the_distances(load):
    text = "name,lat,lon,prize,range (mi)\nDepot,52,4,0,100\nMill,52.1,4,1,\n"
    assert float(load("prizes", stops=text).data["range"]) == 160.9344


def test_a_model_that_names_the_units_itself_gets_them_as_written(tmp_path):
    (tmp_path / "t.csv").write_text("name,demand_kg,a (kg),b (t)\nAsh,2000,1,2\nElm,3000,1,2\n")
    text = 'param demand_kg param a param b param demand = demand_kg["Ash"] / 1000 var x: integer(0..demand)'
    model = qdsl.parse(text, qdsl.read_data(tmp_path / "t.csv"))
    assert model.data["demand"] == 2
    assert "neither is converted" in said(model)


@pytest.mark.parametrize(
    ("titles", "cells", "window", "words"),
    [
        ("open,close", "850,1750", (850, 1750), "17:50"),
        ("open,close", "1893484800,1893517200", (1893484800, 1893517200), "Unix"),
        ("open,close", "480,1080", (480, 1080), "in minutes"),
        ("open (hhmm),close (hhmm)", "30,1750", (30, 1070), ""),
        ("open_in_hours,close_in_hours", "8.5,17", (510, 1020), ""),
        ("opening hours,notes", "8:30-17:00,", (510, 1020), ""),
    ],
)
def test_windows_in_numbers(load, titles, cells, window, words):
    model = load("deliveries", "speed=30", stops=f"name,lat,lon,{titles}\nDepot,52,4,{cells}\nMill,52.1,4,,\n")
    assert model.data["window"]["Depot"] == window
    assert words in said(model) if words else not model.warnings


@pytest.mark.parametrize(
    ("shift", "cells", "window"),
    [
        ("22:00,6:00", "23:30,0:10", (1410, 1450)),
        ("10 PM,6 AM", "1:00,2:00", (1500, 1560)),
        ("2200,0600", "0030,", (1470, None)),
        ("22:00,30:00", ",3:00", (0, 1620)),
        ("22:00,6:00", "20:00,", (1200, None)),
        ("22:00,6:00", "25:00,26:00", (1500, 1560)),
        ("22:00,6:00", "0:00,24:00", (0, 1800)),
        ("22:00,6:00", "3:00,22:30", (1620, 2790)),
        ("22:00,", "1:00,2:00", (1500, 1560)),
        ("4:00,12:00", "22:00,6:00", (0, 360)),
        ("8:00,17:00", "6:00,7:00", (360, 420)),
        ("8:00,17:00", "6:00,", (360, None)),
        ("20:00,72:00", "9:00,10:00", (540, 600)),
    ],
)
def test_a_window_falls_on_the_day_of_the_shift(tmp_path, shift, cells, window):
    (tmp_path / "s.csv").write_text(f"name,open,close\nMill,{cells}\nDepot,{shift}\n")
    assert qdsl.read_data(tmp_path / "s.csv")["window"]["Mill"] == window


@pytest.mark.parametrize("model", ["deliveries", "cvrp"])
@pytest.mark.parametrize(
    ("names", "first"),
    [(("Quay", "Mill", "Depot"), None), (("Quay", "Depot"), None), (("Quay", "Mill", "Depot"), 2)],
)
def test_a_reply_is_matched_by_its_coordinates(load, model, names, first):
    model = load(model, "capacity=9", first=first, stops=stops(*names), reply=OSRM)
    dist = model.data["dist"]
    assert (dist["Depot"]["Quay"], dist["Quay"]["Depot"], len(dist)) == (12000, 12600, first or len(names))
    assert "matched by their coordinates" in said(model)


def test_a_reply_in_order_needs_no_warning_and_any_other_gets_one(load):
    assert not load("deliveries", stops=stops(*EAST), reply=OSRM).warnings
    reply_first = load("deliveries", reply=OSRM, stops=stops(*reversed(EAST)))
    assert reply_first.data["travel"]["Depot"]["Mill"] == 10
    assert "straight lines" in said(reply_first)
    assert not load("deliveries", stops=stops(*EAST), travel=OSRM).warnings
    assert "`Quay`" in said(load("deliveries", stops=stops(*EAST, east=EAST | {"Quay": 4.5}), reply=OSRM))
    assert "by their order" in said(load("deliveries", stops=stops(*EAST), reply=OSRM | {"sources": None}))
    with pytest.raises(qdsl.QdslError, match="3 places"):
        load("deliveries", stops=stops(*EAST, "Mill"), reply=OSRM)


def test_googles_addresses_are_matched_by_their_words(load):
    addresses = ["1 Yard Rd, Leeds", "The Mill, Leeds", "2 Quay St, Leeds"]
    rows = [{"elements": [{"duration": {"value": leg}, "distance": {"value": leg}} for leg in row]} for row in SECONDS]
    reply = {"origin_addresses": addresses, "destination_addresses": addresses, "rows": rows}
    assert load("deliveries", stops=stops(*reversed(EAST)), reply=reply).data["travel"]["Depot"]["Mill"] == 10


def test_openrouteservice(load):
    reply = {"distances": [[leg / 100 for leg in row] for row in SECONDS], "sources": [None, *OSRM["sources"][1:]]}
    reply["metadata"] = {"query": {"units": "km", "locations": [[east, 52] for east in EAST.values()]}}
    model = load("deliveries", "speed=36", stops=stops(*reversed(EAST)), reply=reply)
    assert (model.data["dist"]["Depot"]["Mill"], model.data["travel"]["Depot"]["Mill"]) == (6, 10)
    with pytest.raises(qdsl.QdslError, match="6004: Too many"):
        load("tsp", reply={"error": {"code": 6004, "message": "Too many"}, "info": {}})


@pytest.mark.parametrize(
    ("leg", "metres"),
    [({}, float("inf")), ({"duration": "40s", "condition": "ROUTE_EXISTS"}, float("inf")), ({"duration": "0s"}, 0)],
)
def test_a_google_leg_is_free_only_if_it_takes_no_time(tmp_path, leg, metres):
    legs = [{}, {"originIndex": 1, "destinationIndex": 1}, {"originIndex": 1, "distanceMeters": 7, "duration": "2s"}]
    (tmp_path / "r.json").write_text(json.dumps([*legs, {"destinationIndex": 1} | leg]))
    assert qdsl.read_data(tmp_path / "r.json")["dist"] == [[0, metres], [7, 0]]


def test_merged_cells_fill_the_data_and_not_the_titles(tmp_path, models):
    book = openpyxl.Workbook()
    for row in (["Monday"], ["name", "x", "y", "window", "capacity"], ["Depot", 0, 0, "8:00-17:00", 9]):
        book.active.append(row)
    for row in (["Mill", 1, 0, "9:00-10:00"], [None, 2, 0]):
        book.active.append(row)
    for cells in ("A1:E1", "A4:A5", "D4:D5", "E3:E5"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "s.xlsx")
    model = qdsl.load(models / "deliveries.qmod", qdsl.read_data(tmp_path / "s.xlsx") | {"speed": 30})
    assert (model.data["window"]["Mill (2)"], model.data["capacity"]) == ((540, 600), 9)
    assert "merged cells" in said(model)


@pytest.mark.parametrize(
    ("model", "columns", "figures"),
    [
        ("fleet", "demand", {"capacity", "vehicles"}),
        ("fleet", "service", {"demand", "capacity", "vehicles"}),
        ("limited_range", "demand", {"service", "range", "capacity", "vehicles"}),
        ("pickup_delivery", "notes", {"parcels", "vehicles"}),
        ("rich_routes", "demand", set()),
    ],
)
def test_no_figure_of_an_example_binds_unsaid(load, model, columns, figures):
    text = f"x,y,{columns}\n" + "".join(f"{x},0,{min(x, 1)}\n" for x in range(5))
    assert {each.split("`")[1] for each in load(model, stops=text).warnings if "was not given" in each} == figures


def test_nor_beside_a_table_of_items(load):
    assert "`capacity` was not given" in said(load("knapsack", stops="name,value,weight\na,1,2\nb,2,3\n"))


def test_an_examples_list_that_cannot_fit_is_named(load):
    with pytest.raises(qdsl.QdslError, match="no `prize` for its 6 stops"):
        load("prizes", stops="x,y\n" + "1,2\n" * 6)


@pytest.mark.parametrize(
    ("model", "text", "words"),
    [
        ("cvrp", "x,y,demand (t)\n0,0,0\n1,0,0.4\n", "read in tonnes like `demand`"),
        ("cvrp", "Loads in tonnes\n\nx,y,demand\n0,0,0\n1,0,0.4\n", "not read as the unit of any column"),
        ("cvrp", "x,y,demand,kind\n0,0,0,\n1,0,1,collection\n2,0,1,\n", "marks as pickups"),
        ("limited_range", "lat,lon,demand,service (min)\n0,0,0,0\n0.01,0,1,5\n", "added to travel in km"),
    ],
)
def test_a_fact_that_is_not_used_is_named(load, model, text, words):
    assert words in said(load(model, "capacity=1000", stops=text))


def test_a_routing_file_frees_the_examples_fleet_but_not_a_users(models):
    data = qdsl.read_data(Path(__file__).parent / "misreads" / "free_fleet.vrp")
    text = (models / "fleet.qmod").read_text()
    assert qdsl.parse(text, data).data["vehicles"] == 4
    own = qdsl.parse(text.replace("vehicles = 2", "vehicles = 5"), data)
    assert (own.data["vehicles"], own.warnings) == (5, ())


def test_rich_routes_binds_only_what_is_given(load):
    model = load("rich_routes", stops="name,x,y,demand\nDepot,0,0,0\nAsh,1,0,7\nElm,2,0,7\nOak,3,0,7\n")
    assert (model.data["vehicles"], model.data["capacity"] >= 21) == (3, True)


def test_and_so_with_data_from_python(models):
    names = ["Depot", "Ash", "Elm"]
    data = {"dist": pd.DataFrame(SECONDS, names, names), "depot": "Depot"}
    assert qdsl.load(models / "rich_routes.qmod", data).data["demand"] == dict.fromkeys(names, 0)
    assert qdsl.load(models / "rich_routes.qmod", {"dist": SECONDS, "demand": iter([0, 8, 9])}).data["capacity"] >= 17


@pytest.mark.parametrize(("title", "weight", "words"), [("created_at", 1, "not read as"), ("score", 7, "is read as")])
def test_an_edges_third_column(load, title, weight, words):
    model = load("max_cut", stops=f"source,target,{title}\n0,1,7\n1,2,7\n")
    assert model.data["weighted_edges"][0][2] == weight
    assert words in said(model)
