"""Every vehicle's calls as one table, in CSV or in a workbook."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

from qdsl._support.errors import QdslError, printable
from qdsl._support.files import csv_text, write_files
from qdsl.compiler.reformulate.passes import with_tour
from qdsl.model.model import Model
from qdsl.model.values import label
from qdsl.output.paths import SCHEDULE_SUFFIXES, check_output
from qdsl.output.schedule_text import TIMES, Cell, call_cells, shift_name, unused_names, window_cells
from qdsl.results.restoring import simplified
from qdsl.results.result_data import ResultData, Sample
from qdsl.results.schedules import Schedule, schedules

COLUMNS = ("vehicle", "step", "stop", *TIMES, "load", "status")


def with_routes(model: Model) -> Model:
    """The model itself, unless its only route is a tour that it spells in arcs."""
    return model if any(decision.route for decision in model.decisions) else with_tour(model) or model


def schedules_of(best: Sample) -> list[Schedule]:
    if (model := with_routes(best.model)) is not best.model:
        best = simplified(best, model)
    return schedules(best.model, best.values)


def check_schedule_path(path: Path, model: Model) -> None:
    check_output(path, SCHEDULE_SUFFIXES)
    if not any(decision.route for decision in with_routes(model).decisions):
        cause = "a schedule needs a `routes`, `tour` or `permutation` variable, and this model has none"
        raise QdslError(cause, "write the answer itself, with -o FILE.csv")


def save_schedule(result: ResultData, path: Path) -> None:
    if not result.samples:
        raise QdslError(f"there is no answer, so {path} was not written")
    check_schedule_path(path, result.samples[0].model)
    found = schedules_of(result.samples[0])
    rows = [row for schedule in found for row in _rows(schedule, among_others=len(found) > 1)]
    head = [name for name in COLUMNS if any(name in row for row in rows)]
    write_files({path: (_workbook if path.suffix.lower() == ".xlsx" else _csv)(head, rows)})


def _rows(schedule: Schedule, among_others: bool) -> Iterator[dict[str, Cell]]:
    route = schedule.route
    owner = f"{schedule.decision}, " * (among_others and route.has_trips)
    for shift in schedule.used:
        ends = {len(shift.calls) - 1: "end", 0: "start"} if route.is_closed else {}
        for step, call in enumerate(shift.calls):
            row: dict[str, Cell] = {"vehicle": owner + shift_name(schedule, shift), "step": step}
            yield row | {"stop": label(call.stop), "status": ends.get(step, "served")} | call_cells(schedule, call)
    for vehicle in unused_names(schedule):
        yield {"vehicle": owner + vehicle, "status": "unused"}
    for stop in schedule.skipped:
        row = {"vehicle": str(schedule.decision) if among_others else None, "stop": label(stop), "status": "skipped"}
        yield row | window_cells(schedule, stop)


def _csv(head: Sequence[str], rows: Sequence[dict[str, Cell]]) -> str:
    text = io.StringIO()
    cells = ([csv_text(cell) if isinstance(cell, str) else cell for cell in map(row.get, head)] for row in rows)
    csv.writer(text).writerows([head, *cells])
    return text.getvalue()


def _workbook(head: Sequence[str], rows: Sequence[dict[str, Cell]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = "Schedule", "A2"
    for column, name in enumerate(head, 1):
        title = sheet.cell(1, column, name)
        title.font = Font(bold=True)
        values = [row.get(name) for row in rows]
        longest = max((len(value) for value in values if isinstance(value, str)), default=0)
        sheet.column_dimensions[title.column_letter].width = min(max(longest, 9) + 2, 50)
        for line, value in enumerate(values, 2):
            cell = sheet.cell(line, column)
            if not isinstance(value, str):
                cell.value = value
            elif name in TIMES:
                hours, minutes, *days = map(int, re.findall(r"\d+", value))
                cell.value, cell.number_format = timedelta(sum(days), hours=hours, minutes=minutes), "[hh]:mm"
            else:
                cell.value = printable(value)
                cell.data_type = "s"  # never a formula
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
