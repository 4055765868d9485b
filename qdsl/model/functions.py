"""The language's functions, in one table."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial, reduce
from itertools import chain, count, islice
from typing import Any, Protocol

from qdsl._support import limits
from qdsl._support.errors import QdslError
from qdsl.model import matrices
from qdsl.model.distinct import all_different, unique
from qdsl.model.formula import Compare, Logic, connect
from qdsl.model.indexing import Indexable
from qdsl.model.keys import NumberKey, numeric
from qdsl.model.operators import Algebra, number_repair, truth
from qdsl.model.polynomial import Poly
from qdsl.model.route_functions import MATRIX, ROUTE_FUNCTIONS, Matrix, Route, RouteFunction
from qdsl.model.selection import Selection
from qdsl.model.values import describe, is_mapping, is_number, items
from qdsl.model.variables import Variables
from qdsl.syntax.tree import Node


class Context(Protocol):
    algebra: Algebra
    variables: Variables


def _length(value: Any) -> int:
    return len(value) if isinstance(value, tuple | dict) else 0


def _matrix_work(value: Any) -> int:
    """Matrices are built in bulk. One that is too large is left to the `locations` limit."""
    size = len(value.axes[0]) if isinstance(value, Indexable) and value.route is not None else _length(value)
    return min(size, limits.current()["locations"]) ** 2 // 2


@dataclass(frozen=True)
class Function:
    form: str
    apply: Callable[..., Any]  # takes the context, the argument nodes, then their values
    arity: int = 1
    variadic: bool = False
    streams: bool = False  # takes a comprehension entry by entry, never as a list
    work: Callable[[Any], int] = _length  # of a call, from its first argument
    takes_vehicle: bool = False  # as a last argument, `vehicle = k`
    meaning: str = "A function."  # for editors


def _entries(function: str, node: Node, value: Any) -> Iterable[Any]:
    if isinstance(value, Iterator | tuple):
        return value
    written = " ".join(node.text.split())
    if isinstance(value, Indexable):
        repair = _over_keys(written, value.depth, node)
    elif is_mapping(value):
        repair = _over_keys(written, 1, node)
    elif isinstance(value, Selection):
        raise QdslError(
            f"`{function}` cannot run over {describe(value)}",
            f"take the `{function}` of each row, and index the list of those: [{function}(row) for row in rows][k]",
        )
    else:
        repair = f"[{written}]"
    cause = f"`{function}` takes a list or a comprehension, not {describe(value)}"
    raise QdslError(cause, f"write {function}({repair})")


def _over_keys(written: str, depth: int, node: Node) -> str:
    """A comprehension of all entries, whose loop names hide none that it needs."""
    taken = {part.text for part in node.walk()}
    free = (name for name in chain("ijklmn", map("i{}".format, count())) if name not in taken)
    names = list(islice(free, depth))
    rows = [written + f"[{', '.join(names[:at])}]" * bool(at) for at in range(depth + 1)]
    return " ".join([rows[-1], *(f"for {name} in keys({row})" for name, row in zip(names, rows, strict=False))])


def _fold(name: str, fold: Callable[[Algebra, Iterable[Any]], Any]) -> Function:
    def apply(context: Context, nodes: Sequence[Node], value: Any) -> Any:
        return fold(context.algebra, _entries(name, nodes[0], value))

    return Function(f"{name}(e for i in S)", apply, streams=True)


def _on_data(form: str, function: Callable[..., Any], **options: Any) -> Function:
    return Function(form, lambda context, nodes, *values: function(*values), **options)


def _of_route(name: str, entry: RouteFunction) -> Function:
    matrices = [at for at, argument in enumerate(entry.arguments) if argument == MATRIX]

    def apply(context: Context, nodes: Sequence[Node], route: Any, *values: Any, vehicle: Any = None) -> Any:
        arguments = list(values)
        for at in matrices:
            arguments[at] = Matrix(values[at], nodes[at + 1].text)
        return entry.define(Route(context.variables, name, route, vehicle), *arguments)

    return Function(
        f"{name}({', '.join(['route', *entry.arguments])})",
        apply,
        arity=1 + len(entry.arguments),
        work=_matrix_work if matrices else _length,
        takes_vehicle=entry.takes_vehicle,
        meaning=entry.meaning,
    )


def _keys(value: Any) -> Sequence[Any]:
    if isinstance(value, Indexable):
        return tuple(value.axes[0])
    return items(value) if is_mapping(value) else tuple(range(len(items(value))))


def _len(value: Any) -> int:
    return len(value.axes[0] if isinstance(value, Indexable) else value if is_mapping(value) else items(value))


def _numbers(name: str, values: Iterable[Any]) -> list[Any]:
    numbers = list(values)
    for value in numbers:
        if not is_number(numeric(value)) and not isinstance(value, Poly | Compare | Logic):
            raise QdslError(f"`{name}` takes numbers, not {describe(value)}", number_repair(value))
    return numbers


def _extreme(choose: Callable[..., Any], context: Context, nodes: Sequence[Node], *values: Any) -> Any:
    name, algebra = choose.__name__, context.algebra
    entries = list(_entries(name, nodes[0], values[0]) if len(values) == 1 else values)
    if entries and set(map(type, entries)) <= {int, Fraction}:
        return choose(entries)
    entries = _numbers(name, entries)
    if not entries:
        raise QdslError(f"`{name}` of nothing", f"give it at least one value, as in {name}([0] + [e for i in S])")
    if all(is_number(numeric(entry)) for entry in entries):
        return choose(entries, key=numeric)
    sign = 1 if choose is max else -1
    return algebra.greatest(algebra.number(entry) * sign for entry in entries) * sign


def _absolute(context: Context, nodes: Sequence[Node], value: Any) -> Any:
    number = context.algebra.number(*_numbers("abs", [value]))
    return context.algebra.greatest([number, -number]) if isinstance(number, Poly) else abs(number)


def _all_different(context: Context, nodes: Sequence[Node], *values: Any) -> Any:
    entries = values if len(values) > 1 else _decisions_in(nodes[0], values[0])
    return all_different(context.algebra, entries)


def _decisions_in(node: Node, value: Any) -> Iterable[Any]:
    """A whole array stands for its decisions."""
    if not isinstance(value, Indexable) or value.is_one_hot or value.route is not None:
        return [value] if isinstance(value, Indexable) else _entries("all_different", node, value)
    rows = (_decisions_in(node, entry) if isinstance(entry, Indexable) else [entry] for entry in value.entries())
    return chain.from_iterable(rows)


def _shortest_paths(roads: Any) -> Any:
    """A junction is one place, whether a road names it by a key or by that key's number."""
    triples = [road for road in items(roads) if isinstance(road, tuple) and len(road) == 3]
    keys = {end.number: end for road in triples for end in road[:2] if type(end) is NumberKey}
    if keys and len(triples) == len(roads):
        roads = tuple(
            (*(keys.get(end, end) if is_number(end) else end for end in road[:2]), road[2]) for road in triples
        )
    return matrices.shortest_paths(roads)


FUNCTIONS = {
    "sum": _fold("sum", Algebra.total),
    "prod": _fold("prod", lambda algebra, entries: reduce(algebra.multiply, entries, 1)),
    "any": _fold("any", lambda algebra, entries: connect("or", map(truth, entries))),
    "all": _fold("all", lambda algebra, entries: connect("and", map(truth, entries))),
    "len": _on_data("len(list)", _len, work=lambda value: 1),
    "keys": _on_data("keys(list or mapping)", _keys),
    "min": Function("min(list) or min(a, b)", partial(_extreme, min), variadic=True),
    "max": Function("max(list) or max(a, b)", partial(_extreme, max), variadic=True),
    "abs": Function("abs(number)", _absolute),
    "all_different": Function("all_different(e for i in S) or all_different(a, b)", _all_different, variadic=True),
    "unique": _fold("unique", lambda algebra, entries: unique(entries)),
    "euclidean": _on_data("euclidean(coords)", matrices.euclidean, work=_matrix_work),
    "haversine": _on_data("haversine(lat_lon)", matrices.haversine, work=_matrix_work),
    "shortest_paths": _on_data("shortest_paths(roads)", _shortest_paths, work=_matrix_work),
    **{name: _of_route(name, entry) for name, entry in ROUTE_FUNCTIONS.items()},
}
