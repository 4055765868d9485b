import itertools
import json

import pytest

import qdsl

MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
POINTS = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\nEOF\n"


def read(folder, text):
    (folder / "a.tsp").write_text(text)
    return qdsl.read_data(folder / "a.tsp")


def test_published_tours_have_their_published_lengths(shared):
    optima = json.loads((shared / "optima.json").read_text())
    tours = sorted((shared / "tsplib").glob("*.opt.tour"))
    assert tours
    for path in tours:
        name = f"tsplib/{path.name.removesuffix('.opt.tour')}.tsp"
        words = path.read_text().partition("TOUR_SECTION")[2].split()
        tour = [int(word) - 1 for word in words if word.isdigit()]
        data = qdsl.read_data(shared / name)
        assert sorted(tour) == list(range(data["n"]))
        assert sum(data["dist"][a][b] for a, b in itertools.pairwise([*tour, tour[0]])) == optima[name], name


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "9 1 2 3 1 9 4 5\n2 4 9 6 3 5 6 9"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_layouts(tmp_path, layout, weights):
    text = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{weights}"
    assert read(tmp_path, text) == {"n": 4, "dist": MATRIX}


@pytest.mark.parametrize(
    ("metric", "point", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),  # a half rounds up, not to even
        ("EUC_3D", "1 2 2", 3),
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "3 -4", 7),
        ("MAX_2D", "3 -4", 4),
        ("ATT", "10 0", 4),
        ("GEO", "0.30 0", 56),  # thirty minutes of arc
    ],
)
def test_metrics(tmp_path, metric, point, distance):
    origin = " 0" * len(point.split())
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {metric}\nNODE_COORD_SECTION\n1{origin}\n2 {point}"
    assert read(tmp_path, text)["dist"] == [[0, distance], [distance, 0]]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("EUC_2D", "EUC2D", 2, "did you mean `EUC_2D`"),
        ("2 3 4\n", "", 3, "DIMENSION is 2"),
        ("2 3 4", "1 3 4", 5, "repeated"),
        ("2 3 4", "2 3,5 4", 5, "with a point"),
        ("2 3 4", "2 nan 4", 5, "not a usable number"),
        ("EOF", "FIXED_EDGES_SECTION\n1 2\n-1", 6, "will not ignore"),
    ],
)
def test_bad_files(tmp_path, old, new, line, cause):
    with pytest.raises(qdsl.QdslError, match=cause) as caught:
        read(tmp_path, POINTS.replace(old, new))
    assert caught.value.where.line == line


def test_a_value_that_the_file_lacks_is_not_replaced_by_another(tmp_path):
    (tmp_path / "a.tsp").write_text(POINTS)
    assert qdsl.read_data(tmp_path / "a.tsp", name="cost") == {"cost": [[0, 5], [5, 0]]}
    with pytest.raises(qdsl.QdslError, match="gives no `edges`"):
        qdsl.read_data(tmp_path / "a.tsp", name="edges")
