import bz2
import gzip
import json
import lzma
import math
from itertools import pairwise, permutations
from pathlib import Path

import openpyxl
import pytest

import qdsl
from qdsl._support.files import csv_text, format_suffix, read_source
from qdsl._support.warning import QdslWarning
from qdsl.api.loading import load_file
from qdsl.formats.data import gather

FILES = Path(__file__).parent / "files"
INF = math.inf
SYMMETRIC = [[0, 4, 9], [4, 0, 3], [9, 3, 0]]
CLOSED = [[0, INF, 9], [4, 0, 3], [9, 3, 0]]


@pytest.fixture
def read(tmp_path):
    def run(file, content, **options):
        (tmp_path / file).write_bytes(content if isinstance(content, bytes) else content.encode())
        return qdsl.read_data(tmp_path / file, **options)

    return run


def rows(matrix):
    return [list(row.values()) for row in matrix.values()] if isinstance(matrix, dict) else matrix


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("XZ", lzma), ("bz2", bz2)])
def test_packed_files(read, tmp_path, suffix, module):
    packed = module.compress(b"1,2,3" + b"\n" * 5000)
    assert format_suffix(f"a.b.CSV.{suffix}") == ".csv"
    assert read(f"a.csv.{suffix}", packed, name="v") == {"v": [1, 2, 3]}
    for damaged in (packed[:-9], b"plain text, and not packed"):
        with pytest.raises(qdsl.QdslError, match=r"cut short|damaged"):
            read(f"a.csv.{suffix}", damaged, name="v")
    (tmp_path / f"m.qmod.{suffix}").write_bytes(packed)
    with pytest.raises(qdsl.QdslError, match="unpacks to"):
        qdsl.load(tmp_path / f"m.qmod.{suffix}", limits={"file_size": 1000})


def test_an_encoding_in_doubt_must_be_named():
    with pytest.raises(qdsl.QdslError, match="--encoding"):
        qdsl.read_data(FILES / "gbk.csv")
    assert "石家庄" in qdsl.read_data(FILES / "gbk.csv", encoding="gbk")["dist"]
    for wrong, cause in (("rot13", "not a known text encoding"), ("utf-8", r"line 2 .* is not utf-8")):
        with pytest.raises(qdsl.QdslError, match=cause):
            read_source(FILES / "gbk.csv", wrong)


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,C\nA,0,4,9\nB,,0,3\nC,,,0",
        "km;A;B;C\r\nA\r\nB;4\r\nC;9;3\r\n",
        "0\n4,0\n9,3,0",
        "A,0,4,9\nB,-,0,3\nC,-,-,0",
        ",A,B,C\n,-,-,-\nA,0,4,9\nB,,0,3\nC,,,0",
        ",A,B,C\n,km,km,km\nA,0,4,9\nB,4,0,3\nC,9,3,0",
    ],
)
def test_a_symmetric_table(read, text):
    assert rows(read("t.csv", text, name="d")["d"]) == SYMMETRIC


def test_a_triangle_without_its_diagonal_is_not_mistaken_for_a_smaller_matrix(read):
    with pytest.raises(qdsl.QdslError, match="is empty"):
        read("t.csv", "4\n9,3\n5,6,7", name="d")


@pytest.mark.parametrize("word", ["inf", "Inf", "+INF", "Infinity", "∞", "NULL", "None"])
def test_closed_legs_in_a_table(read, word):
    for text in ("{0},{0},9\n4,{0},3\n9,3,0", ";A;B;C\nA;0;{0};9\nB;4;0;3\nC;9;3;{0}"):
        assert rows(read("t.csv", text.format(word), name="d")["d"]) == CLOSED


@pytest.mark.parametrize("word", ["null", "Infinity", '"inf"'])
def test_closed_legs_in_json(read, word):
    matrix = f"[[{word}, {word}, 9], [4, 0, 3], [9, 3, 0]]"
    assert read("t.json", f'{{"a": {matrix}, "b": {matrix}}}') == {"a": CLOSED, "b": CLOSED}
    with pytest.raises(qdsl.QdslError, match=r"t\.json:2:10: b\[1\] is empty"):
        read("t.json", f'{{"a": {matrix},\n"b": [1, null]}}')


def test_huge_numbers_keep_their_value(read):
    huge = 2**63 - 1
    head = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
    for file, text in (
        ("t.csv", f"0,{huge}\n1,0"),
        ("t.json", f"[[0,{huge}],[1,0]]"),
        ("t.atsp", f"{head}0 {huge} 1 0"),
    ):
        assert read(file, text, name="dist")["dist"] == [[0, huge], [1, 0]]
    assert float(read("t.csv", "0,1e308\n1,0", name="d")["d"][0][1]) == 1e308


@pytest.mark.parametrize(
    ("cell", "repair"),
    [
        ("", "fill in"),
        ("12 kg", "unit"),
        ("8:30", "minutes"),
        ("#REF!", "formula"),
        ("3-Mar", "date"),
        ("inf", "finite"),
    ],
)
def test_a_repair_fits_its_cause(read, cell, repair):
    with pytest.raises(qdsl.QdslError) as caught:
        read("t.csv", f"name,load\na,1\nb,{cell}\nc,2", name="load")
    assert repair in caught.value.repair


@pytest.mark.parametrize(
    ("file", "name", "says"),
    [
        ("zero_half.csv", "dist", "lower triangle"),
        ("unit_square.tsp", None, "rounds"),
        ("same_address.csv", None, r"Quay \(2\)"),
        ("unused_windows.csv", None, "`open`, `close`"),
    ],
)
def test_a_model_keeps_the_warnings_about_its_data(models, file, name, says):
    with pytest.warns(QdslWarning, match=says) as caught:
        model = qdsl.load(models / "tsp.qmod", {**qdsl.read_data(FILES / file, name=name, first=3)})
    assert model.warnings == tuple(str(each.message) for each in caught)
    with pytest.warns(QdslWarning, match=says):
        gathered = gather([f"{name}={FILES / file}" if name else str(FILES / file)], [], 3)
        assert load_file(models / "tsp.qmod", *gathered).warnings == model.warnings


@pytest.mark.parametrize(
    "file", ["units_row.csv", "stops.gpx", "stops.geojson", "osrm_table.json", "google_matrix.json"]
)
def test_sound_files_load_without_a_warning(models, file):
    assert qdsl.load(models / "tsp.qmod", qdsl.read_data(FILES / file)).warnings == ()


@pytest.mark.parametrize(
    ("text", "depot"),
    [
        ("name,x,y,demand\nMill,0,0,4\nDEPOT,1,1,\nFarm,2,0,3", "DEPOT"),
        ("name,x,y,demand\nMill,0,0,4\nFarm,2,0,3\nMain warehouse,1,1,0", "Main warehouse"),
        ("name,x,y,demand\nYard,0,0,0\nHome Depot,1,1,2", "Yard"),
        ("name,x,y,demand\nBus depot,0,0,3\nCentral depot,1,1,0", "Central depot"),
        ("name,x,y,demand\nMill,0,0,0\nDepot Leeds,1,1,0", "Depot Leeds"),
        ("id,notes,x,y,demand\n7,,0,0,4\n3,depot,1,1,0", 3),
        ("name,type,x,y,demand\nMill,shop,0,0,4\nYard,Depot,1,1,0", "Yard"),
        ("name,depot,x,y,demand\nDepot,0,0,0,4\nYard,1,1,1,", "Yard"),
    ],
)
def test_the_depot_may_stand_in_any_row(read, text, depot):
    data = read("t.csv", text)
    assert (data["depot"], next(iter(data["dist"])), data["demand"][depot]) == (depot, depot, 0)


def test_a_matrix_names_its_depot(read, models):
    data = read("t.csv", ",A,Depot,C\nA,0,4,9\nDepot,4,0,3\nC,9,3,0", name="dist")
    model = qdsl.load(models / "cvrp.qmod", data | {"demand": {"A": 3, "Depot": 0, "C": 3}})
    assert model.judge([[["A"], ["C"]]]).objective == 14


def test_an_unsaved_formula_matters_where_it_is_needed(tmp_path):
    with pytest.raises(qdsl.QdslError, match=r"formula .* has no saved value"):
        qdsl.read_data(FILES / "unsaved_formulas.xlsx")
    book = openpyxl.Workbook()
    for row in (["name", "kg", "twice"], ["a", 1, "=2*B2"], ["b", 2, "=2*B3"]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert qdsl.read_data(tmp_path / "t.xlsx", name="kg") == {"kg": {"a": 1, "b": 2}}
    with pytest.raises(qdsl.QdslError, match=r"t\.xlsx:2:1: the formula"):
        qdsl.read_data(tmp_path / "t.xlsx", name="twice")


def test_replies_of_routing_services(read):
    osrm = read("t.json", '{"code": "Ok", "distances": [[0, null], [7, 0]], "durations": [[0, null], [2, 0]]}')
    assert osrm == {"n": 2, "dist": [[0, INF], [7, 0]], "travel": [[0, INF], [2, 0]]}
    legs = [
        {"originIndex": 1, "distanceMeters": 7, "duration": "2s"},
        {"destinationIndex": 1, "condition": "ROUTE_NOT_FOUND"},
        {"originIndex": 1, "destinationIndex": 1, "duration": "0s"},
        {"duration": "0s"},
    ]
    assert read("t.json", json.dumps(legs)) == osrm
    stay, go = ({"status": "OK", "distance": {"value": m}, "duration": {"value": s}} for m, s in ((0, 0), (7, 2)))
    table = [{"elements": [{"status": "ZERO_RESULTS"}, stay]}, {"elements": [stay, go]}]
    google = {"origin_addresses": ["A", "B"], "destination_addresses": ["B", "A"], "rows": table}
    assert read("t.json", json.dumps(google))["dist"] == {"A": {"A": 0, "B": INF}, "B": {"A": 7, "B": 0}}
    with pytest.raises(qdsl.QdslError, match="TooBig"):
        read("t.json", '{"code": "TooBig", "message": "Too many table coordinates"}')


def test_maps(read):
    gpx = '<?xml version="1.0" encoding="windows-1251"?>\r\n<gpx><rte><name>r</name><rtept lat="0" lon="1">'
    gpx += '<name><![CDATA[Тверь]]></name></rtept><rtept lon="2" lat="0"/></rte></gpx>'
    data = read("t.GPX", gpx.encode("cp1251"))
    assert data["dist"]["Тверь"]["point 2"] == pytest.approx(math.radians(6371.0088))
    features = [
        {"properties": {"Name": name, "demand": x}, "geometry": {"type": "Point", "coordinates": [x, 52.125, 9]}}
        for x, name in enumerate("ab")
    ]
    data = read("t.json", json.dumps({"type": "FeatureCollection", "features": features}))
    assert (data["lat_lon"]["b"], data["demand"]) == ((52.125, 1), {"a": 0, "b": 1})


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        ("t.gpx", '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "entities"),
        ("t.gpx", '<gpx>\n<wpt lat="1"', "2:1: this is not valid XML"),
        ("t.gpx", '<gpx>\n<wpt lat="1"/></gpx>', "2:1: `lon` is empty"),
        ("t.geojson", '{"type": "MultiPoint", "coordinates": [[NaN, 1]]}', "`lon` is `nan`"),
        ("t.gpx", "<gpx/>", "no points"),
        ("t.geojson", "[]", "not valid GeoJSON"),
        ("t.geojson", '{"crs": {"properties": {"name": "EPSG:3857"}}}', "not in degrees"),
    ],
)
def test_bad_maps(read, file, text, cause):
    with pytest.raises(qdsl.QdslError, match=cause):
        read(file, text)


def test_control_characters_are_spelt_out_in_csv():
    assert csv_text("Bä\x1b[2J\n\u202e") == r"Bä\x1b[2J\n\u202e"
    assert csv_text("\t=1") == r"'\t=1"


ANSWERS = json.loads((FILES / "answers.json").read_text(encoding="utf-8"))
TOURS = "inf_legs.csv blank_half.csv same_address.csv osrm_table.json google_matrix.json stops.geojson stops.gpx"


@pytest.mark.filterwarnings("ignore:.*repeats a name")
@pytest.mark.parametrize("case", [*TOURS.split(), "units_row.csv", "gbk.csv, named"])
def test_the_shortest_tour_of_the_matrix_read_is_the_known_one(case):
    _, argument, *flag = ANSWERS[case]["args"]
    name, _, file = argument.rpartition("=")
    dist = rows(qdsl.read_data(FILES / file, name=name or None, encoding=flag[1] if flag else None)["dist"])
    tours = ([0, *order, 0] for order in permutations(range(1, len(dist))))
    shortest = min(sum(dist[a][b] for a, b in pairwise(tour)) for tour in tours)
    assert float(shortest) == pytest.approx(ANSWERS[case]["optimum"], rel=ANSWERS[case].get("tolerance", 1e-9))


def stops_named(names):
    return "name,x,y\n" + "".join(f"{name},{x},0\n" for x, name in enumerate(names.split()))


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("A店 B店", "gbk"),
        ("トヨタ ホンダ", "cp932"),
        ("서울 부산", "cp949"),
        ("Уфа Ош", "cp1251"),
        ("Łódź Ełk", "cp1250"),
    ],
)
def test_a_few_foreign_names_are_refused_until_their_encoding_is_named(read, names, encoding):
    content = stops_named(names).encode(encoding)
    with pytest.raises(qdsl.QdslError, match="--encoding"):
        read("t.csv", content)
    assert list(read("t.csv", content, encoding=encoding)["dist"]) == names.split()


def test_many_foreign_names_settle_their_encoding(read):
    names = "Москва Новосибирск Екатеринбург Казань Челябинск Самара Омск Красноярск Воронеж Пермь Волгоград "
    names += "Краснодар Саратов Тюмень Тольятти Ижевск Санкт-Петербург Нижний Новгород"
    with pytest.warns(QdslWarning, match="read as cp1251"):
        assert list(read("t.csv", stops_named(names).encode("cp1251"))["dist"]) == names.split()


@pytest.mark.parametrize(("names", "encoding"), [("Poznań Kraków", "cp1250"), ("Eskişehir Muğla", "cp1254")])
def test_names_that_only_look_western_get_a_warning(read, names, encoding):
    with pytest.warns(QdslWarning, match="--encoding"):
        read("t.csv", stops_named(names).encode(encoding))


@pytest.mark.filterwarnings("error")
def test_western_names_are_read_without_a_word(read):
    names = "Gießen Nîmes Conceição Camões Logroño Tromsø Þórshöfn Äänekoski Forlì «Été» 5°C €€€€ CÓRDOBA"
    assert list(read("t.csv", stops_named(names).encode("cp1252"))["dist"]) == names.split()


def test_a_closed_diagonal_is_not_free_where_the_diagonal_is_data(read):
    for file, text in (("t.json", "[[null, 2], [3, 4]]"), ("t.csv", ",a,b\na,inf,2\nb,3,4"), ("t.csv", "inf,2\n3,4")):
        assert rows(read(file, text, name="cost")["cost"]) == [[INF, 2], [3, 4]]


def test_closed_legs_in_tsplib(read):
    head = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
    assert read("t.atsp", head + "Infinity inf 9\n4 INF 3\n9 3 0")["dist"] == CLOSED


def test_units_stand_beside_remarks_but_a_stop_without_a_place_is_no_row_of_units(read):
    assert read("t.csv", "name,x,y,notes\n,km,km,checked\na,0,0,ok\nb,3,4,ok")["dist"]["a"]["b"] == 5
    assert read("t.csv", "name,lat,lon\ntext,decimal degrees,decimal degrees\na,0,0\nb,3,4")["n"] == 2
    with pytest.raises(qdsl.QdslError, match=r"t\.csv:2:1"):
        read("t.csv", "name,x,y,notes\n,,,to find\na,0,0,ok\nb,3,4,ok")


def test_first_keeps_a_depot_from_a_later_row():
    data = qdsl.read_data(FILES / "depot_last.csv", first=3)
    assert list(data["dist"]) == list(data["demand"]) == ["Depot", "Mill", "Farm"]


def test_a_first_row_with_a_demand_is_doubted_as_the_depot(read, models):
    data = read("t.csv", "name,x,y,demand\nMill,0,0,2\nFarm,2,0,3\nYard,1,1,0")
    with pytest.warns(QdslWarning, match="the depot is `Mill`"):
        qdsl.load(models / "cvrp.qmod", data)
    assert qdsl.load(models / "cvrp.qmod", data | {"depot": "Yard", "capacity": 4}).warnings == ()


@pytest.mark.parametrize(
    ("file", "text", "says"),
    [
        ("t.csv", "999,1,2\n0,999,3\n0,0,999", "lower triangle"),
        ("t.json", "[[0,null,null],[1,0,null],[2,3,0]]", "upper triangle"),
        ("t.tsp", "DIMENSION:3\nEDGE_WEIGHT_TYPE:EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 0.9 0\n3 0 1.4", "rounds"),
    ],
)
def test_doubtful_matrices(read, file, text, says):
    with pytest.warns(QdslWarning, match=says):
        read(file, text, name="dist")


@pytest.mark.filterwarnings("error")
def test_a_triangular_qubo_or_a_sparse_graph_is_not_doubted(read):
    for matrix in ([[-1, 1, 2], [0, -1, 3], [0, 0, -1]], [[0, 1, 0], [0, 0, 0], [0, 0, 0]]):
        assert read("t.json", json.dumps(matrix), name="q") == {"q": matrix}
