"""The keywords of TSPLIB and of its extensions by CVRPLIB, LKH and PyVRP: those that qdsl reads, and those it lacks."""

import difflib
from collections.abc import Collection

from qdsl.formats.tsplib_sections import Sections

KEYWORDS = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION"),
    *("NODE_COORD_TYPE", "NODE_COORD_SECTION", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION"),
}
ROUTE_KEYWORDS = {
    *("CAPACITY", "DEMAND_SECTION", "DEPOT_SECTION", "VEHICLES", "VEHICLES_DEPOT_SECTION", "DISTANCE"),
    *("SERVICE_TIME", "SERVICE_TIME_SECTION", "TIME_WINDOW_SECTION", "PRIZE_SECTION"),
}
_LACKING = {
    "release times": ("RELEASE_TIME_SECTION",),
    "a capacity for each vehicle": ("CAPACITY_SECTION",),
    "pickups": ("BACKHAUL_SECTION", "LINEHAUL_SECTION", "PICKUP_SECTION", "PICKUP_AND_DELIVERY_SECTION"),
    "several kinds of load": ("DEMAND_DIMENSION",),
    "draught limits": ("DRAFT_LIMIT_SECTION",),
    "edges that a tour must use": ("FIXED_EDGES_SECTION",),
    "a list of the edges that exist": ("EDGE_DATA_FORMAT", "EDGE_DATA_SECTION"),
    "a solution": ("TOUR_SECTION",),
    "groups of stops": ("MUTUALLY_EXCLUSIVE_GROUP_SECTION", "GTSP_SETS", "GTSP_SET_SECTION", "CTSP_SET_SECTION"),
    "the stops that must be served": ("REQUIRED_NODES_SECTION",),
    "the stops that a vehicle may serve": ("VEHICLES_ALLOWED_CLIENTS_SECTION",),
    "a limit on each vehicle's distance": ("VEHICLES_MAX_DISTANCE", "VEHICLES_MAX_DISTANCE_SECTION"),
    "a limit on each vehicle's time": ("VEHICLES_MAX_DURATION", "VEHICLES_MAX_DURATION_SECTION"),
    "reloading": ("VEHICLES_RELOAD_DEPOT_SECTION", "VEHICLES_MAX_RELOADS", "VEHICLES_MAX_RELOADS_SECTION"),
    "a cost for using a vehicle": ("VEHICLES_FIXED_COST", "VEHICLES_FIXED_COST_SECTION"),
    "each vehicle's cost of driving": ("VEHICLES_UNIT_DISTANCE_COST", "VEHICLES_UNIT_DISTANCE_COST_SECTION"),
    "a number of salesmen": ("SALESMEN",),
    "a factor on the distances": ("SCALE",),
    "a limit on risk": ("RISK_THRESHOLD",),
    "a limit on a tour's cost": ("COST_LIMIT",),
    "scores of stops": ("NODE_SCORE_SECTION",),
    "charging": ("STATIONS", "STATIONS_COORD_SECTION", "ENERGY_CAPACITY", "ENERGY_CONSUMPTION"),
}
_MEANINGS = {keyword: meaning for meaning, keywords in _LACKING.items() for keyword in keywords}
_SLIP = 0.85  # a letter or two; keywords that differ in a whole word are less alike
_REMOVE = "remove it, and write the rule as a constraint in the model"


def refuse_other_keywords(file: Sections, honoured: Collection[str]) -> None:
    for key in file.entries:
        if key in honoured:
            continue
        stated, repair = key, _REMOVE
        if key in ROUTE_KEYWORDS:
            repair = "end the file's name in .vrp, where it is read"
        elif key in _MEANINGS:
            stated = f"{key} ({_MEANINGS[key]})"
        elif (meant := misspelt(key, [*KEYWORDS, *ROUTE_KEYWORDS, *_MEANINGS])) in honoured:
            repair = f"did you mean `{meant}`?"
        raise file.error(key, f"qdsl does not honour {stated}, and will not ignore it", repair)


def misspelt(word: str, known: Collection[str]) -> str:
    """The known word that it is a slip for, if any."""
    return next(iter(difflib.get_close_matches(word[:100], known, n=1, cutoff=_SLIP)), "")
