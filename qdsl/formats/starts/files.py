"""The layouts of solution files, told apart by their content: `.sol` alone stands for half a dozen."""

import csv
import html
import io
import math
import re
from collections.abc import Callable, Iterator
from typing import Any

from qdsl._support.errors import QdslError, Source, Span
from qdsl.formats.numbering import counted_from_one, stop_numbers
from qdsl.formats.starts.entries import Entry, Listing
from qdsl.formats.starts.values import value_of
from qdsl.model.model import Model

_OWN_HEADER = ["variable", "index", "trip", "step", "value"]
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_SPARSE_HEAD = re.compile(r"solution status:|objective value:|=obj=|.* - objective value ", re.IGNORECASE)
_CBC_LINE = re.compile(rf"(?:\*\* +)?\d+\s+(\S+)\s+({_NUMBER})\s+{_NUMBER}")
_NAMED_VALUE = re.compile(r"(.*[^\s,;=])[\s,;=]+([^\s,;=\])]+)")
_TRIP = re.compile(r"route *#? *(\d{1,9}) *:(.*)", re.IGNORECASE)
_COST = re.compile(rf"cost[\s:]+({_NUMBER})", re.IGNORECASE)
_NO_ANSWER = re.compile(r"no solution available|=infeas=|(integer )?infeasible - ", re.IGNORECASE)


def read_listing(source: Source, model: Model) -> Listing:
    lines = list(_lines(source))
    texts = [line.text for line in lines]
    if not lines:
        raise QdslError(f"{source.name} is empty", "give a solution, such as the file of `qdsl solve -o`")
    if failure := next((line for line in lines[:3] if _NO_ANSWER.match(line.text)), None):
        raise QdslError("the solver that wrote this file found no solution", "give a feasible one", failure)
    if texts[0].startswith("<"):
        return _cplex(source)
    if section := next((at + 1 for at, text in enumerate(texts) if text.rstrip(" :") == "TOUR_SECTION"), None):
        return _tour(lines[section:], model)
    if any(map(_TRIP.fullmatch, texts)):
        return _trips(lines, model)
    if re.findall(r"\w+", texts[0].lower())[: len(_OWN_HEADER)] == _OWN_HEADER:
        return _own_table(source, model)
    if "# Primal solution values" in texts:
        return _highs(lines[texts.index("# Primal solution values") :])
    if texts[0] == "Columns" and texts[1:] and texts[1].endswith("Name"):
        raise QdslError(f"{source.name} is HiGHS's table for reading", "write it with write_solution_style = 0")
    return _named_values(lines)


def _lines(source: Source) -> Iterator[Span]:
    return (Span(source, *found.span()) for found in re.finditer(r"\S(?:.*\S)?", source.text))


def _named_values(lines: list[Span]) -> Listing:
    """Gurobi, SCIP, CBC, MIPLIB, and a table of names and values."""
    body = [line for line in lines if not line.text.startswith("#") and not _SPARSE_HEAD.match(line.text)]
    if body and re.fullmatch(r"\W*(name|variable|var|column)\W+value\W*", body[0].text, re.IGNORECASE):
        body = body[1:]
    is_cbc = " - objective value " in lines[0].text
    entries = [_entry(line, _CBC_LINE if is_cbc else _NAMED_VALUE) for line in body]
    return Listing(entries, omits_zeros=any(_SPARSE_HEAD.match(line.text) for line in lines[:3]))


def _entry(line: Span, pattern: re.Pattern[str]) -> Entry:
    found = pattern.fullmatch(line.text.partition("(obj:")[0].rstrip())
    if not found:
        raise QdslError("cannot read this line of the start", "write a variable's name and then its value", line)
    return Entry(found[1].strip('"'), found[2].strip('"'), line)


def _highs(lines: list[Span]) -> Listing:
    """A negative count announces the sparse style, whose lines end in the column's number."""
    for at, line in enumerate(lines):
        if found := re.fullmatch(r"# Columns (-?)(\d{1,9})(?: .*)?", line.text):
            pattern = re.compile(r"(.*\S) +(\S+) +\d+") if found[1] else _NAMED_VALUE
            listed = lines[at + 1 : at + 1 + int(found[2])]
            if len(listed) < int(found[2]):
                raise QdslError(f"the file ends after {len(listed)} of these columns", "write it again", line)
            return Listing([_entry(each, pattern) for each in listed], omits_zeros=bool(found[1]))
    raise QdslError("the solver that wrote this file found no solution", "give a feasible one", lines[0])


def _cplex(source: Source) -> Listing:
    """The first solution of a pool. No XML parser is needed, so no entity is ever expanded."""
    entries = []
    for tag in re.finditer(r"<variable\s[^<>]*>", source.text.partition("</CPLEXSolution>")[0]):
        where = Span(source, *tag.span())
        fields = {key: html.unescape(text) for key, _, text in re.findall(r"""\b(\w+)\s*=\s*(["'])(.*?)\2""", tag[0])}
        if not {"name", "value"} <= fields.keys():
            raise QdslError("this variable needs a name and a value", "write the file again", where)
        entries.append(Entry(fields["name"], fields["value"], where))
    if not entries:
        raise QdslError(f"{source.name} holds no <variable>", "give a solution as CPLEX writes it")
    return Listing(entries)


def _stops(
    model: Model, has_trips: bool, numbering: Callable[[Model, str], dict[Any, int]] = stop_numbers
) -> dict[str, Any]:
    """Each stop by its number in the file."""
    route, repair = model.decisions[0].route, "give the start as .json or .csv"
    if len(model.decisions) > 1 or not route or route.has_trips != has_trips:
        kind = "`routes`" if has_trips else "`tour` or `permutation`"
        raise QdslError(f"this start is for a model with one {kind} variable and nothing else", repair)
    return {str(number): stop for stop, number in numbering(model, repair).items()}


def _numbered(words: list[str], stops: dict[str, Any], line: Span) -> list[Any]:
    for word in words:
        if word not in stops:
            numbers = sorted(map(int, stops))
            cause = f"the model has no stop number {word[:40]}: its stops count from {numbers[0]} to {numbers[-1]}"
            raise QdslError(cause, "give a solution of this model and its data", line)
    return [stops[word] for word in words]


def _tour(lines: list[Span], model: Model) -> Listing:
    stops, order = _stops(model, has_trips=False), []
    for line in lines:
        listed, *ended = re.split(r"-1\b|EOF", line.text, maxsplit=1)
        order += _numbered(listed.split(), stops, line)
        if ended:
            break
    return Listing([Entry(str(model.decisions[0]), order)])


def _trips(lines: list[Span], model: Model) -> Listing:
    """Files with several depots number their stops by node, but qdsl's first release counted them from 1.

    Where stops may be left out both can fit, and then the stated cost tells which is meant.
    """
    by_node, counted = _stops(model, has_trips=True), _stops(model, has_trips=True, numbering=counted_from_one)
    words = {word for line in lines if (found := _TRIP.fullmatch(line.text)) for word in found[2].split()}
    fitting = [_read_trips(lines, model, stops) for stops in (by_node, counted) if words <= stops.keys()]
    if len(fitting) > 1 and by_node != counted:
        cost = next((float(found[1]) for line in lines if (found := _COST.fullmatch(line.text))), None)
        fitting.sort(key=lambda trips: not _is_plan_of_cost(model, trips, cost))
    trips = fitting[0] if fitting else _read_trips(lines, model, by_node)
    return Listing([Entry(str(model.decisions[0]), trips)])


def _read_trips(lines: list[Span], model: Model, stops: dict[str, Any]) -> list[list[Any]]:
    """Where vehicles are named, a route's number is its vehicle's, so unused ones need no line."""
    matches = [(found, line) for line in lines if (found := _TRIP.fullmatch(line.text))]
    trips = [_numbered(found[2].split(), stops, line) for found, line in matches]
    by_number = {int(found[1]): trip for (found, _), trip in zip(matches, trips, strict=True)}
    route = model.decisions[0].route
    fleet = range(1, len(route.vehicles or ()) + 1 if route else 0)
    if len(by_number) == len(trips) and all(number in fleet for number in by_number):
        return [by_number.get(number, []) for number in fleet]
    return trips


def _is_plan_of_cost(model: Model, trips: list[list[Any]], cost: float | None) -> bool:
    try:
        verdict = model.judge([value_of(model.decisions[0], trips)])
    except QdslError:
        return False
    return cost is not None and not verdict.broken and math.isclose(verdict.objective, cost)


def _own_table(source: Source, model: Model) -> Listing:
    """A row for each decision, or for each step of a route. Later columns, such as times, follow from these."""
    head = source.text.lstrip().partition("\n")[0]
    reader = csv.reader(io.StringIO(source.text), delimiter=next((mark for mark in ";\t" if mark in head), ","))
    try:
        (_, titles), *rows = [(reader.line_num, [*map(str.strip, row)]) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise QdslError(f"cannot read this row: {error}", "", source.line(reader.line_num)) from None
    spans = [Span(source, *found.span()) for found in re.finditer(r"^.*", source.text, re.MULTILINE)]
    entries, routes = [], dict[str, dict[int, dict[int, str]]]()
    for number, row in rows:
        where = spans[number - 1]
        if len(row) != max(len(titles), len(_OWN_HEADER)):
            raise QdslError(f"this row has {len(row)} cells", f"give {', '.join(titles)}", where)
        variable, index, trip, step, value, *_ = (re.sub(r"^'(?=\s*[=+\-@])", "", cell) for cell in row)
        name = f"{variable}[{index}]" if index else variable
        if not (trip or step):
            entries.append(Entry(name, value, where))
            continue
        if not re.fullmatch(r"[0-9]{1,9} [0-9]{1,9}", f"{trip} {step}"):
            raise QdslError("a trip and a step are whole numbers", "or leave both empty, if this is no route", where)
        steps = routes.setdefault(name, {}).setdefault(int(trip), {})
        if int(step) in steps:
            raise QdslError(f"`{name}` has this step twice", "give each step once", where)
        steps[int(step)] = value
    with_trips = {str(decision) for decision in model.decisions if decision.route and decision.route.has_trips}
    for each in model.decisions:
        if each.route and each.route.skippable:  # one that visits nothing has no row
            routes.setdefault(str(each), {1: {}})
    fleets = {str(each): each.route.vehicles for each in model.decisions if each.route and each.route.vehicles}
    for name, numbered in routes.items():
        numbered = {
            trip: dict[int, str]() for trip in range(1, len(fleets.get(name, ())) + 1)
        } | numbered  # some stay at home
        trips = [[steps[step] for step in sorted(steps)] for _, steps in sorted(numbered.items())]
        entries.append(Entry(name, trips if name in with_trips or trips[1:] else trips[0]))
    return Listing(entries)
