"""An answer as a TSPLIB tour, a CVRPLIB solution, CSV, JSON or a map."""

import csv
import io
import json
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import Any

from qdsl._support.errors import QdslError, printable
from qdsl._support.files import csv_text, write_files
from qdsl.compiler.reformulate.passes import for_tour_file
from qdsl.formats.numbering import stop_numbers
from qdsl.model.kinds import KINDS
from qdsl.model.model import Model
from qdsl.model.values import label
from qdsl.output import map_file
from qdsl.output.paths import SOLUTION_SUFFIXES, check_output
from qdsl.output.schedule_text import call_cells
from qdsl.results.restoring import simplified
from qdsl.results.result_data import ResultData, Sample
from qdsl.results.schedules import Schedule, schedules

_MAPS = {".geojson": map_file.geojson, ".gpx": map_file.gpx}
_COLUMNS = ("variable", "index", "trip", "step", "value")
_ROUTE_COLUMNS = ("vehicle", "arrival", "wait", "start", "departure", "load")
_ROUTE_FORMATS = {kind.solution_suffix: kind.name for kind in KINDS.values() if kind.solution_suffix}
_ANY_MODEL = "write .csv or .json, which hold any answer"


def check_solution_path(path: Path, model: Model) -> None:
    """Raise unless an answer of this model can go there, so that nobody waits for a run in vain."""
    suffix = path.suffix.lower()
    check_output(path, SOLUTION_SUFFIXES)
    if suffix in _MAPS:
        map_file.positions(model, suffix)
    if suffix in _ROUTE_FORMATS:
        name, model = _ROUTE_FORMATS[suffix], for_tour_file(model)
        if [decision.kind.solution_suffix for decision in model.decisions] != [suffix]:
            raise QdslError(f"a {suffix} file holds one `{name}` variable and nothing else", _ANY_MODEL)
        stop_numbers(model, _ANY_MODEL)


def save_solution(result: ResultData, path: Path) -> None:
    if not result.samples:
        raise QdslError(f"there is no answer, so {path} was not written")
    best = result.samples[0]
    check_solution_path(path, best.model)
    match path.suffix.lower():
        case ".tour":
            text = _tour(simplified(best, for_tour_file(best.model)), path.name)
        case ".sol":
            text = _sol(best)
        case ".csv":
            text = _csv(best)
        case suffix if suffix in _MAPS:
            text = _MAPS[suffix](best)
        case _:
            text = json.dumps(result.to_dict()) + "\n"
    write_files({path: text})


def _tour(best: Sample, name: str) -> str:
    numbers = stop_numbers(best.model, _ANY_MODEL)
    head = [f"NAME : {printable(name)}", f"COMMENT : Objective {best.objective}", "TYPE : TOUR"]
    stops = (str(numbers[stop]) for stop in best.values[0])
    return "\n".join([*head, f"DIMENSION : {len(best.values[0])}", "TOUR_SECTION", *stops, "-1", "EOF", ""])


def _sol(best: Sample) -> str:
    numbers = stop_numbers(best.model, _ANY_MODEL)
    (schedule,) = schedules(best.model, best.values)
    trips = (" ".join(str(numbers[stop]) for stop in shift.stops) for shift in schedule.shifts)
    return "".join(f"Route #{count}: {trip}\n" for count, trip in enumerate(trips, 1)) + f"Cost {best.objective}\n"


def _csv(best: Sample) -> str:
    """Plain routes, and every other kind, keep to the first five columns."""
    rows = list(_rows(best))
    text = io.StringIO()
    head = [*_COLUMNS, *(name for name in _ROUTE_COLUMNS if any(name in row for row in rows))]
    csv.writer(text).writerows([head, *(map(row.get, head) for row in rows)])
    return text.getvalue()


def _rows(best: Sample) -> Iterator[dict[str, Any]]:
    routes = iter(schedules(best.model, best.values))
    for decision, value in zip(best.model.decisions, best.values, strict=True):
        index = _cell(decision.index[0] if len(decision.index) == 1 else ", ".join(map(label, decision.index)))
        rows = _stop_rows(next(routes)) if decision.route else [{"value": _cell(value)}]
        yield from ({"variable": decision.name, "index": index} | row for row in rows)


def _stop_rows(schedule: Schedule) -> Iterator[dict[str, Any]]:
    route = schedule.route
    for shift in schedule.used:
        named = {} if shift.vehicle is None else {"vehicle": _cell(shift.vehicle)}
        for step, (stop, call) in enumerate(zip(shift.stops, shift.calls[route.has_trips :], strict=False)):
            figures = {} if route.is_plain else call_cells(schedule, call)
            yield {"trip": shift.number, "step": step, "value": _cell(stop), **named, **figures}


def _cell(value: Any) -> str:
    return label(value) if isinstance(value, Real) else csv_text(label(value))
