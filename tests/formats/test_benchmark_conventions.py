"""What routing benchmarks leave unsaid: their layout, their rounding and how solutions number stops."""

import gzip
import math

import pytest

import qdsl
from qdsl.formats.starts.reading import read_start

COORDS = "EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 10 4\n3 0 7\n"
TSP = f"NAME: three\nTYPE: TSP\nDIMENSION: 3\n{COORDS}"
CVRP = (
    f"NAME: three\nTYPE: CVRP\nDIMENSION: 3\nCAPACITY: 9\n{COORDS}DEMAND_SECTION\n1 0\n2 5\n3 6\nDEPOT_SECTION\n1\n-1\n"
)
WINDOWS = CVRP + "TIME_WINDOW_SECTION\n1 0 99\n2 0 99\n3 0 99\n"
LISTED = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
LISTED += f"0 {math.sqrt(116)} 7\ninf 0 1\n1 {10**20 + 1} 0\n"
SOLOMON = "NUMBER CAPACITY\n2 9\n0 0 0 0 0 99 0\n1 10 4 5 0 99 0\n2 0 7 6 0 99 0\n"
SOP = f"TYPE: SOP\n{LISTED}".replace("inf", "-1")


def written(folder, name, text):
    (folder / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return folder / name


@pytest.mark.parametrize("name", ["a.txt", "a.vrptw", "a.dat", "X-n3-k2", "a.txt.gz"])
@pytest.mark.parametrize(
    ("text", "usual"),
    [(CVRP, "a.vrp"), (CVRP.replace("TYPE: CVRP\n", ""), "a.vrp"), (TSP, "a.tsp"), (SOP, "a.sop"), (SOLOMON, "a.vrp")],
)
def test_a_routing_file_is_told_by_its_content(tmp_path, name, text, usual):
    assert qdsl.read_data(written(tmp_path, name, text)) == qdsl.read_data(written(tmp_path, usual, text))


def test_other_content_needs_a_known_ending(tmp_path):
    with pytest.raises(qdsl.QdslError, match="cannot tell the format"):
        qdsl.read_data(written(tmp_path, "a.dat", "1 2\n2 3\n"))


@pytest.mark.parametrize(
    ("old", "new", "says", "is_slip"),
    [
        ("DEPOT_SECTION", "RELEASE_TIME_SECTION\n1 0\nDEPOT_SECTION", "RELEASE_TIME_SECTION (release times)", False),
        ("DEPOT_SECTION", "CAPACITY_SECTION\n1 9\nDEPOT_SECTION", "CAPACITY_SECTION (a capacity for", False),
        ("DEPOT_SECTION", "VEHICLES_SPEED_SECTION\n1 9\nDEPOT_SECTION", "VEHICLES_SPEED_SECTION", False),
        ("EUC_2D", "CEIL_3D", "does not compute CEIL_3D", False),
        ("EUC_2D", "EUC2D", "`EUC_2D`", True),
        ("DEMAND_SECTION", "DEMANDS_SECTION", "`DEMAND_SECTION`", True),
        ("CAPACITY", "CAPACTY", "`CAPACITY`", True),
    ],
)
def test_only_a_slip_is_called_a_misspelling(tmp_path, old, new, says, is_slip):
    with pytest.raises(qdsl.QdslError) as caught:
        qdsl.read_data(written(tmp_path, "a.vrp", CVRP.replace(old, new)))
    assert says in str(caught.value)
    assert ("did you mean" in str(caught.value)) == is_slip


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("rounding", "leg"), [("nearest", 11), ("dimacs", 10.7), ("none", math.sqrt(116))])
@pytest.mark.parametrize("text", [TSP, CVRP, WINDOWS, LISTED, SOLOMON, SOP, TSP.replace("EUC", "FLOOR")])
def test_rounding(tmp_path, text, rounding, leg):
    assert qdsl.read_data(written(tmp_path, "a.txt", text), rounding=rounding)["dist"][0] == [0, leg, 7]


def test_rounding_keeps_closed_and_huge_legs(tmp_path):
    dist = qdsl.read_data(written(tmp_path, "a.atsp", LISTED), rounding="dimacs")["dist"]
    assert (dist[1][0], dist[2][1]) == (math.inf, 10**20 + 1)


@pytest.mark.parametrize(
    ("text", "advised"),
    [(WINDOWS, "dimacs"), (CVRP.replace("three", "CMT1"), "none"), ("COMMENT: 524.61\n" + CVRP, "none")],
)
def test_a_benchmark_with_another_rounding_warns(tmp_path, text, advised):
    with pytest.warns(qdsl.QdslWarning, match=f"--rounding {advised}"):
        assert qdsl.read_data(written(tmp_path, "a.vrp", text))["dist"][0][1] == 11


def test_the_rounding_flag_is_used_or_refused(cli, tmp_path):
    path = written(tmp_path, "a.vrp", CVRP)
    assert cli("solve", "cvrp", "--data", path, "--rounding", "dimacs", "--json").json["objective"] == 35.4
    table = written(tmp_path, "a.csv", "x,y\n0,0\n1,2\n3,1\n")
    for arguments in (
        ["--rounding", "none"],
        ["--data", table, "--rounding", "none"],
        ["--data", path, "--rounding", "up"],
    ):
        run = cli("check", "tsp", *arguments)
        assert (run.status, "rounding" in run.err) == (2, True)


def two_depots(first, second, optional="false"):
    return qdsl.parse(f"""
        param at = [0, 100, 10, 90, 95]
        set Customer = [i for i in 0..4 if i not in [{first}, {second}]]
        var plan: routes(Customer, vehicles = 0..1, depot = [{first}, {second}], optional = {optional})
        minimize length(plan, [[abs(a - b) for a in at] for b in at])""")


def test_with_several_depots_a_solution_numbers_its_stops_by_node(tmp_path):
    result = qdsl.solve(two_depots(0, 1), backend="subspace")
    result.save(tmp_path / "a.sol")
    first, second, cost = (tmp_path / "a.sol").read_text().splitlines()
    assert (first, sorted(second.split()[2:]), cost) == ("Route #1: 2", ["3", "4"], "Cost 40")


@pytest.mark.parametrize(
    ("model", "text", "plan"),
    [
        ((0, 1), "Route #1: 2\nRoute #2: 3 4", {0: [2], 1: [3, 4]}),
        ((0, 1), "Route #1: 1\nRoute #2: 2 3\nCost 40", {0: [2], 1: [3, 4]}),
        ((0, 1), "Route #2: 2 3 4", {0: [], 1: [2, 3, 4]}),
        ((3, 4), "Route #1: 0 2\nRoute #2: 1", {0: [0, 2], 1: [1]}),
        ((3, 4), "Route #1: 1 3\nRoute #2: 2", {0: [0, 2], 1: [1]}),
        ((0, 1, "true"), "Route #1: 2\nRoute #2: 3\nCost 40", {0: [2], 1: [3]}),
        ((0, 1, "true"), "Route #1: 2\nRoute #2: 3\nCost 190", {0: [3], 1: [4]}),
        ((0, 1, "true"), "Route #1: 2\nRoute #2: 3", {0: [2], 1: [3]}),
    ],
)
def test_a_start_may_be_numbered_by_node_or_from_one(tmp_path, model, text, plan):
    assert read_start(two_depots(*model), written(tmp_path, "a.sol", text)) == [plan]
