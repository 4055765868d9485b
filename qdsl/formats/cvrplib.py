"""CVRPLIB and VRPLIB files: TSPLIB's layout with demands, depots, a fleet, time windows and prizes."""

import math
import re
from typing import Any

from qdsl._support import limits
from qdsl._support.errors import QdslError, Source
from qdsl._support.warning import warn
from qdsl.formats.rounding import Rounding
from qdsl.formats.route_rules import with_rules
from qdsl.formats.tsplib import read_locations, rounds_distances
from qdsl.formats.tsplib_keywords import KEYWORDS, ROUTE_KEYWORDS, refuse_other_keywords
from qdsl.formats.tsplib_sections import Sections
from qdsl.model.clock import Window

_TYPES = (
    *("CVRP", "ACVRP", "VRP", "DCVRP", "DVRP", "VRPTW", "CVRPTW", "TSPTW", "MDVRP", "MDCVRP", "MDVRPTW"),
    *("PCVRP", "PCCVRP", "PCVRPTW", "PCTSP", "OP"),
)
_STATIONS = "VEHICLES_DEPOT_SECTION"


def read(source: Source, rounding: Rounding | None = None) -> dict[str, Any]:
    file = Sections(source)
    refuse_other_keywords(file, KEYWORDS | ROUTE_KEYWORDS)
    if "TYPE" in file and (kind := file.word("TYPE")) not in _TYPES:
        repair = f"check the file's ending; the kinds of VRPLIB file that qdsl reads are {', '.join(_TYPES)}"
        raise file.error("TYPE", f"this is a {kind} file, not a CVRP one", repair)
    data = read_locations(file, rounding)
    size = data["n"]
    depots = _depots(file, size)
    rules = _rules(file, size, depots)
    if (not rules and len(depots) == 1) or "CAPACITY" in file or "DEMAND_SECTION" in file:
        data |= {"demand": _amounts(file, "DEMAND_SECTION", size, "demand"), "capacity": file.number("CAPACITY")}
    if len(depots) > 1:
        rules["base"] = _bases(file, depots, data, rules)
        rules.pop("vehicles", None)
    else:
        data["depot"] = depots[0]
        if _STATIONS in file:
            _bases(file, depots, data, rules)
    _check_type(file, rules)
    if rounding is None and rounds_distances(file):
        _warn_of_rounding(file)
    if not rules:
        return data
    stated = [*rules, *(name for name in ("demand", "capacity") if name in data)]
    if data.get("depot"):  # a model without it would start at 0
        stated.append("depot")
    data |= rules
    unstated = {name: value for name, value in _no_limits(size, rules).items() if name not in data}
    return with_rules(data | unstated, source.name, stated)


def _warn_of_rounding(file: Sections) -> None:
    """Some benchmarks say EUC_2D, and mean another rule than TSPLIB's."""
    name, comment = (file[key].text.strip('" ') if key in file else "" for key in ("NAME", "COMMENT"))
    rounded = f"the distances of {file.source.name} are rounded to whole numbers"
    if "TIME_WINDOW_SECTION" in file:
        warn(
            f"{rounded}, but time-window benchmarks cut them after one decimal, and by that rule a plan can be late",
            "give --rounding dimacs, or --rounding nearest to keep whole numbers",
        )
    elif re.match(r"CMT\d|Golden_?\d", name, re.IGNORECASE) or re.fullmatch(r"\d+\.\d*[1-9]\d*", comment):
        warn(
            f"{rounded}, but its published cost has decimals",
            "give --rounding none, as CMT and Golden assume, or --rounding nearest to keep whole numbers",
        )


def _check_type(file: Sections, rules: dict[str, Any]) -> None:
    kind = file.word("TYPE") if "TYPE" in file else ""
    if kind.endswith("TW") and "window" not in rules:
        raise file.error("TYPE", f"this {kind} file has no TIME_WINDOW_SECTION", "is the file whole?")
    if kind.startswith(("PC", "OP")) and "prize" not in rules:
        raise file.error("TYPE", f"this {kind} file has no PRIZE_SECTION", "is the file whole?")
    if kind in ("TSPTW", "PCTSP"):
        rules.setdefault("vehicles", 1)


def _no_limits(size: int, rules: dict[str, Any]) -> dict[str, Any]:
    """What stands for the rules that the file lacks, so that a model's example values do not."""
    values: dict[str, Any] = {"demand": [0] * size, "capacity": 1, "service": [0] * size}
    if "service" in rules:
        values["window"] = [Window((0, None))] * size
    return values if "base" in rules else values | {"vehicles": max(size - 1, 1)}


def _rules(file: Sections, size: int, depots: list[int]) -> dict[str, Any]:
    rules: dict[str, Any] = {}
    if "TIME_WINDOW_SECTION" in file:
        rules["window"] = list(map(tuple, file.by_node("TIME_WINDOW_SECTION", size, 2)))
        for line, (node, opens, closes) in file["TIME_WINDOW_SECTION"].rows:
            if closes < opens:
                cause = f"the window of node {node:g} closes before it opens"
                raise QdslError(cause, "write NODE OPEN CLOSE", file.source.line(line))
    if "SERVICE_TIME_SECTION" in file:
        if "SERVICE_TIME" in file:
            raise file.error("SERVICE_TIME", "the file has SERVICE_TIME and SERVICE_TIME_SECTION", "keep one")
        rules["service"] = _amounts(file, "SERVICE_TIME_SECTION", size, "service time")
    elif "SERVICE_TIME" in file:
        each = _amount(file, "SERVICE_TIME")
        rules["service"] = [0 if node in depots else each for node in range(size)]
    if "VEHICLES" in file:
        rules["vehicles"] = file.number("VEHICLES")
        if not isinstance(rules["vehicles"], int) or rules["vehicles"] < 1:
            raise file.error("VEHICLES", "VEHICLES must be a positive whole number", "delete it for a free fleet")
    if "DISTANCE" in file and (most := _amount(file, "DISTANCE")):  # 0 is written for no limit
        rules["range"] = most
    if "PRIZE_SECTION" in file:
        rules["prize"] = _amounts(file, "PRIZE_SECTION", size, "prize")
    return rules


def _amount(file: Sections, key: str) -> float:
    if (amount := file.number(key)) < 0:
        raise file.error(key, f"{key} is negative", "give 0 or more")
    return amount


def _amounts(file: Sections, key: str, size: int, what: str) -> list[float]:
    amounts = [amount for (amount,) in file.by_node(key, size, 1)]
    if min(amounts) < 0:
        line = next(line for line, (_, amount) in file[key].rows if amount < 0)
        raise file.error(key, f"the {what} on line {line} is negative", f"give {what}s of 0 or more")
    return amounts


def _first_node(file: Sections) -> int:
    """Most files number their nodes from 1, and some from 0."""
    keys = ("DEMAND_SECTION", "NODE_COORD_SECTION", "TIME_WINDOW_SECTION", "PRIZE_SECTION", "SERVICE_TIME_SECTION")
    rows = next((file[key].rows for key in keys if key in file), [])
    return 0 if any(row[0] == 0 for _, row in rows) else 1


def _depots(file: Sections, size: int) -> list[int]:
    first = _first_node(file)
    depots = [node - first for node in file.flat("DEPOT_SECTION") if node != -1]
    if not depots:
        raise file.error("DEPOT_SECTION", "DEPOT_SECTION lists 0 depots", "give the depot's node number")
    if not all(depot in range(size) for depot in depots):
        raise file.error("DEPOT_SECTION", "the depot is no node of this file", "give its node number")
    if len(set(depots)) < len(depots):
        raise file.error("DEPOT_SECTION", "DEPOT_SECTION lists a depot twice", "keep one")
    return list(map(int, depots))


def _bases(file: Sections, depots: list[int], data: dict[str, Any], rules: dict[str, Any]) -> dict[str, int]:
    """Each vehicle's depot."""
    if _STATIONS in file:
        count = rules.setdefault("vehicles", len(file[_STATIONS].rows))
        if not 0 < count == len(file[_STATIONS].rows):
            raise file.error(_STATIONS, f"{_STATIONS} needs a line for each vehicle", "make it agree with VEHICLES")
        first = _first_node(file)
        homes = [node - first for (node,) in file.by_node(_STATIONS, count, 1)]
        if not set(homes) <= set(depots):
            raise file.error(_STATIONS, "a vehicle starts at a node that is no depot", "list it in DEPOT_SECTION")
    else:
        count = rules.get("vehicles") or len(depots) * _enough_vehicles(data, rules, data["n"] - len(depots))
        limits.check("vehicles", count, f"{file.source.name} has {{}} vehicles")
        homes = [depots[vehicle % len(depots)] for vehicle in range(count)]
        warn(
            f"{file.source.name} does not say where its vehicles start, so {count} are shared evenly among its "
            f"{len(depots)} depots",
            f"to choose, add a {_STATIONS} with a line of VEHICLE DEPOT for each",
        )
    if idle := set(depots) - set(homes):  # a model would take it for a customer
        cause = f"no vehicle starts at the depot {min(idle) + _first_node(file)}"
        raise file.error("DEPOT_SECTION", cause, "give it a vehicle, or delete that node")
    return {f"vehicle {number}": int(home) for number, home in enumerate(homes, 1)}


def _enough_vehicles(data: dict[str, Any], rules: dict[str, Any], customers: int) -> int:
    """For one depot. Where only loads bind, two trips that are at most half full can be joined."""
    if rules.keys() & {"window", "range"} or data.get("capacity", 0) <= 0:
        return max(customers, 1)
    return max(math.ceil(min(customers, 2 * sum(data["demand"]) / data["capacity"])), 1)
