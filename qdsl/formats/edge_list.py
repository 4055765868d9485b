"""Edge lists: a row of two nodes, and perhaps a weight, for each edge. As plain text, or as a table."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from qdsl._support.errors import QdslError, Source
from qdsl._support.warning import warn
from qdsl.formats import sheets
from qdsl.formats.cells import Grid, Row, heading, is_numeric, is_word
from qdsl.formats.doubts import NotedList
from qdsl.formats.edges import EDGE_NAMES, Edge, graph_data, spaced_grid
from qdsl.formats.layout import is_header, table_rows

_ENDS = [("from", "to"), ("source", "target"), ("origin", "destination"), ("u", "v"), ("i", "j"), ("1", "2")]
_ENDS += [("src", "dst"), ("src", "dest"), ("source", "destination"), ("tail", "head"), ("nodea", "nodeb")]
_WEIGHTS = ("weight", "weights", "w", "cost", "value")
_MEASURES = re.compile(r"(.*_)?(weight|cost|dist(ance)?|len(gth)?|km|miles|minutes|capacity|strength|count)s?(_.*)?")
_LABELS = re.compile(
    r"(.*_)?((time_?)?stamp|ts|date(_?time)?|year|month|epoch|unix(_?time)?|created|updated|id|key|index|label|type)"
    r"(_(at|on|s|ms|utc))?"
)
_NETWORKX_ATTRIBUTES = re.compile(r" \{(?:'weight': (?:np\.\w+\()?([^\s,(){}]+)\)?)?\}[ \t]*$", re.MULTILINE)
_WHOLE = re.compile(r"(0|[1-9][0-9]{0,17})(?:\.0)?")  # NumPy and pandas write a node beside a weight as 3.0


class NodeNames(NotedList):
    """What an edge list calls the nodes that its `edges` number from 0."""

    file = ""
    numbered: Mapping[str, Any] = {}


def recognises(source: Source) -> bool:
    """It is the format of last resort, so only the first lines are looked at, and errors in others name their line."""
    return any(len(row.cells) in (2, 3) for row in _grid(source).rows[:2])


def read(source: Source) -> dict[str, Any]:
    grid = _grid(source)
    if not grid.rows:
        raise QdslError(f"{source.name} is empty", "write a line of `FROM TO` or `FROM TO WEIGHT` for each edge")
    return from_grid(grid)


def _grid(source: Source) -> Grid:
    text = _NETWORKX_ATTRIBUTES.sub(lambda found: f" {found[1] or ''}", source.text)
    source = replace(source, text=text)
    spaced = spaced_grid(source)
    if not any(re.search("[,;|]", row.cells[0]) or len(row.cells) > 3 for row in spaced.rows[-1:]):
        return spaced
    if not re.search("[,;|\t]", text):
        return spaced
    grid = sheets.from_text(source)
    grid.rows = table_rows(grid)
    return grid


def is_edge_list(rows: list[Row]) -> bool:
    """Whether a table that was given no name holds edges, and neither records nor a matrix."""
    first, body = rows[0].cells, rows[1:]
    if _end_columns(rows[0]):
        return True
    if len(first) not in (2, 3):
        return False
    if is_header(rows[0]):  # it is an edge too if its names are those of nodes
        ends = [{row.cells[column] for row in body} for column in (0, 1)]
        return len(first) == 2 and all(map(is_word, ends[0] | ends[1])) and bool({*first} & (ends[0] | ends[1]))
    if len(first) == len(rows) and all(row.cells[at] in ("0", "0.0", "") for at, row in enumerate(rows)):
        return False
    return all(map(is_word, first[:2])) or all(map(_WHOLE.fullmatch, first[:2]))


def from_grid(grid: Grid) -> dict[str, Any]:
    rows, ends, weight = _columns(grid)
    width = len(grid.rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            cause = f"this line has {len(row.cells)} fields, and line {grid.rows[0].line} has {width}"
            raise grid.error(row, cause, "write each edge alike, and use a .csv file for names with spaces")
        for cell in (grid.text(row, column) for column in ends):
            if not cell or (is_numeric(cell) and not cell.isdecimal() and not _WHOLE.fullmatch(cell)):
                cause = f"`{cell[:40]}` is no node" if cell else "one end of this edge is empty"
                raise grid.error(row, cause, "a node is a name, or a whole number from 0 up")
    labels: list[Any] = [str(row.cells[column]) for row in rows for column in ends]
    if all(map(_WHOLE.fullmatch, labels)):
        labels = [int(label.partition(".")[0]) for label in labels]
    nodes = NodeNames(sorted(set(labels)) if isinstance(labels[0], int) else dict.fromkeys(labels))
    number = {label: at for at, label in enumerate(nodes)}
    listed = [
        Edge(row.line, number[a], number[b], None if weight is None else grid.number(row, weight, "the weight"))
        for row, a, b in zip(rows, labels[::2], labels[1::2], strict=True)
    ]
    nodes.file, nodes.numbered = grid.source.name, graph_data(grid.source, len(nodes), listed)
    return {**nodes.numbered, "nodes": nodes}


def _end_columns(header: Row) -> tuple[int, int] | None:
    if not is_header(header):
        return None
    titles = [heading(cell).replace("_", "") for cell in header.cells]
    if {"source", "target"} <= set(titles):
        return titles.index("source"), titles.index("target")
    start = int(titles[0] == "")  # pandas writes its index first
    written = tuple(titles[start : start + 2])
    bare = tuple(re.sub("node|vertex|id|^[nv](?=[12])", "", title) for title in written)
    return (start, start + 1) if written in _ENDS or bare in _ENDS else None


def _columns(grid: Grid) -> tuple[list[Row], tuple[int, int], int | None]:
    """The rows of edges, the columns of their ends, and that of their weight."""
    first, *body = grid.rows
    ends = _end_columns(first)
    if not ends and not (is_header(first) and body and not is_header(body[0])):
        if len(first.cells) not in (2, 3):
            raise grid.error(first, f"this line has {len(first.cells)} fields", "write `FROM TO` or `FROM TO WEIGHT`")
        return grid.rows, (0, 1), 2 if len(first.cells) == 3 else None
    if not body or len(first.cells) < 2:
        raise grid.error(first, "this header has no edges under it", "name both ends, and add a row for each edge")
    ends = ends or (0, 1)
    others = {column: heading(cell) for column, cell in enumerate(first.cells) if cell and column not in ends}
    named = [column for title in _WEIGHTS for column in others if others[column] == title]
    numeric = [
        c for c in others if others[c] != "id" and any(map(is_numeric, (r.cells[c] for r in body if r.cells[c:])))
    ]
    labels = [column for column in numeric if _LABELS.fullmatch(others[column])]
    numeric = [column for column in numeric if column not in labels]
    if not named and labels and not numeric:
        warn(
            f"the column `{first.cells[labels[0]][:40]}` of {grid.source.name} is not read as weights, "
            "so each edge weighs 1",
            "if it holds the weights, name it `weight`",
        )
    if not named and len(numeric) == 1 and not _MEASURES.fullmatch(others[numeric[0]]):
        warn(
            f"the column `{first.cells[numeric[0]][:40]}` of {grid.source.name} is read as the edges' weights",
            "name it `weight` if it holds them, or else delete it",
        )
    if not named and len(numeric) > 1:
        cause = f"both `{first.cells[numeric[0]][:40]}` and `{first.cells[numeric[1]][:40]}` may be the weight"
        raise grid.error(first, cause, "name one of them `weight`")
    return body, ends, next(iter(named or numeric), None)


def between_names(edges: list[tuple[Any, ...]], nodes: NodeNames) -> list[tuple[Any, ...]]:
    return [(nodes[origin], nodes[target], *weight) for origin, target, *weight in edges]


def for_model(data: Mapping[str, Any], params: Collection[str]) -> Mapping[str, Any]:
    """A model that declares `nodes` gets the edges between their names. Any other knows them by number."""
    nodes = data["nodes"]
    own = [name for name in EDGE_NAMES if data.get(name) == nodes.numbered[name]]
    if not {"nodes", *EDGE_NAMES} & set(params):
        cause = f"{nodes.file} reads as a list of edges, and the model takes neither `edges` nor `weighted_edges`"
        raise QdslError(cause, f"if it holds one value, name it, as in --data dist={nodes.file}")
    if "nodes" in params:
        return {**data, **{name: between_names(data[name], nodes) for name in own}}
    if nodes != list(range(len(nodes))):
        order = "in rising order" if isinstance(nodes[0], int) else "in the order in which they first appear"
        warn(
            f"the nodes of {nodes.file} are not 0..{len(nodes) - 1}, so the answer numbers them from 0, {order}: "
            f"its node 0 is the file's {repr(nodes[0])[:40]}",
            "to keep their labels, declare `param nodes` and use it in place of 0..n-1",
        )
    return data
