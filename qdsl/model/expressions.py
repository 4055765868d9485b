"""Expression trees to closures. A comprehension runs its body many times, but reads the tree once."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol

from qdsl._support import limits
from qdsl._support.errors import LimitError, QdslError, suggest
from qdsl.model.bulk import FEWEST_BINDINGS, Part, bulk_sum
from qdsl.model.comparisons import Comparer, Sightings
from qdsl.model.doubts import warn_of_comparison, warn_of_hiding
from qdsl.model.formula import connect, negate
from qdsl.model.functions import FUNCTIONS, Context
from qdsl.model.indexing import Indexable, look_up
from qdsl.model.numbers import parse_number
from qdsl.model.operators import data_truth, logic, sized, truth
from qdsl.model.polynomial import Poly, join
from qdsl.model.selection import Selection, has_decision, subscript
from qdsl.model.values import describe, is_mapping, is_member, items, members, show, whole
from qdsl.syntax.tree import Node

Thunk = Callable[[], Any]
Cell = list[Any]  # holds the current value of one loop variable
Scope = Mapping[str, Cell]

_ESCAPES = {"n": "\n", "t": "\t"}
_CONNECTIVES = {"disjunction": "or", "exclusion": "xor", "conjunction": "and"}
_PYTHON_HABITS = {
    "range": "a range is written 0..n-1, and includes both ends",
    "enumerate": "run over the indices, keys(list)",
    "zip": "run over the indices, keys(list)",
    "sqrt": "write a ** 0.5",
    "floor": "write a // 1",
    "ceil": "write -(-a // 1)",
    "round": "write (a + 0.5) // 1",
}
_SMALL = 1 << 200  # products of such numbers need no check against the limit on digits


class Names(Context, Protocol):
    decision_names: set[str]
    declarations: dict[str, Node]

    def resolve(self, name: Node, loop_variables: Scope) -> Thunk: ...

    def report(self, error: QdslError) -> Thunk:
        """Note an error, and go on to find others."""


class ExpressionCompiler:
    def __init__(self, names: Names) -> None:
        self.names = names
        self.algebra = names.algebra
        self.steps = 0
        self._comparer = Comparer(self.algebra)
        self._sightings: dict[Node, list[Sightings]] = {}

    def warn_of_comparisons(self) -> None:
        """Only once every loop has run is it known that a comparison never had a chance."""
        for node, links in self._sightings.items():
            for seen in links:
                warn_of_comparison(node, seen)

    def compile(self, node: Node, scope: Scope) -> Thunk:
        """A closure that computes the node. An error in it gets the place of the innermost node."""
        if node.kind == "NAME":
            cell = scope.get(node.text)
            return self.names.resolve(node, scope) if cell is None else lambda: cell[0]
        try:
            run = getattr(self, "_" + ("logic" if node.kind in _CONNECTIVES else node.kind.lower()))(node, scope)
        except QdslError as error:
            return self.names.report(error.at(node.span))
        return placed(run, node) if node.children else run

    def loops(self, clauses: Node, scope: Scope) -> tuple[Callable[[], Iterator[None]], Scope]:
        """A generator function that yields once for each binding, and the scope of the body."""
        listed = members if clauses.kind == "axes" else _looped
        levels: list[tuple[Callable[[Any], None], Thunk, list[Thunk]]] = []
        for clause in clauses.children:
            source = clause.children[-1]
            run = self.compile(source, scope)
            if clause.kind == "filter":
                levels[-1][2].append(placed(lambda run=run: data_truth(run()), source))  # type: ignore[misc]
            else:
                warn_of_hiding(clause.children[0], scope, self.names.decision_names)
                scope = dict(scope)
                entries = placed(lambda run=run: self._counted(listed(run())), source)  # type: ignore[misc]
                levels.append((_binder(clause.children[0], scope), entries, []))
        limits.check("nesting", len(levels), "these loops are nested {} deep")

        def bindings(depth: int = 0) -> Iterator[None]:
            bind, entries, filters = levels[depth]
            innermost = depth == len(levels) - 1
            for entry in entries():
                bind(entry)
                for passes in filters:
                    if not passes():
                        break
                else:
                    if innermost:
                        yield
                    else:
                        yield from bindings(depth + 1)

        return bindings, scope

    def _counted(self, entries: Any) -> Any:
        self.steps += len(entries)
        limits.check("steps", self.steps, "the model's loops take at least {} steps")
        return entries

    def _all(self, nodes: Any, scope: Scope) -> list[Thunk]:
        return [self.compile(node, scope) for node in nodes if node is not None]

    def _number(self, node: Node, scope: Scope) -> Thunk:
        value = parse_number(node.text)
        return lambda: value

    def _string(self, node: Node, scope: Scope) -> Thunk:
        value = re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), node.text[1:-1])
        return lambda: value

    def _boolean(self, node: Node, scope: Scope) -> Thunk:
        value = node.text == "true"
        return lambda: value

    def _list(self, node: Node, scope: Scope) -> Thunk:
        entries = self._all(node.children, scope)
        if all(child.kind in ("NUMBER", "STRING", "list", "tuple") for child in node.present):
            return lambda: tuple([entry() for entry in entries])
        return lambda: self.algebra.nested(tuple([entry() for entry in entries]))

    _tuple = _list

    def _pair(self, node: Node, scope: Scope) -> Thunk:
        return self._list(node, scope)

    def _mapping(self, node: Node, scope: Scope) -> Thunk:
        pairs = self._list(node, scope)
        return lambda: _to_mapping(pairs())

    def _mapping_comprehension(self, node: Node, scope: Scope) -> Thunk:
        pairs = self._comprehension(node, scope)
        return lambda: _to_mapping(pairs())

    def _stream(self, node: Node, scope: Scope) -> Thunk:
        bindings, inner = self.loops(node.children[1], scope)
        body = self.compile(node.children[0], inner)
        return lambda: (body() for _ in bindings())

    def _comprehension(self, node: Node, scope: Scope) -> Thunk:
        stream = self._stream(node, scope)
        return lambda: self.algebra.nested(tuple(stream()))

    def _interval(self, node: Node, scope: Scope) -> Thunk:
        first, last = self._all(node.children, scope)

        def run() -> tuple[int, ...]:
            low, high = whole(first(), "the start of a range"), whole(last(), "the end of a range")
            limits.check("set_size", high - low + 1, "this range has {} members")
            return tuple(self._counted(range(low, high + 1)))

        return run

    def _conditional(self, node: Node, scope: Scope) -> Thunk:
        chosen, condition, other = self._all(node.children, scope)
        return lambda: chosen() if data_truth(condition()) else other()

    def _logic(self, node: Node, scope: Scope) -> Thunk:
        parts, op = self._all(node.children, scope), _CONNECTIVES[node.kind]
        return lambda: logic(op, parts)

    def _implies(self, node: Node, scope: Scope) -> Thunk:
        premise, conclusion = self._all(node.children, scope)
        return lambda: logic("or", (lambda: negate(truth(premise())), conclusion))

    def _negate(self, node: Node, scope: Scope) -> Thunk:
        operand = self.compile(node.children[0], scope)
        return lambda: negate(truth(operand()))

    def _comparison(self, node: Node, scope: Scope) -> Thunk:
        first, *others = self._all(node.children[::2], scope)
        ops = [op.text if op.kind == "RELATION" else op.kind for op in node.children[1::2]]
        compare = self._comparer.compare
        sightings = self._sightings.setdefault(node, [Sightings() for _ in ops])

        def links() -> Iterator[Any]:
            left = first()
            for op, seen, other in zip(ops, sightings, others, strict=True):
                yield compare(op, seen, left, left := other())

        if len(ops) == 1:
            return lambda: compare(ops[0], sightings[0], first(), others[0]())
        return lambda: connect("and", links())

    def _sum(self, node: Node, scope: Scope) -> Thunk:
        terms = self._all(node.children[::2], scope)
        signed = list(zip(["+", *(op.text for op in node.children[1::2])], terms, strict=True))
        algebra = self.algebra

        def run() -> Any:
            values = [term() if op == "+" else -algebra.number(term()) for op, term in signed]
            if len(values) == 2:
                if type(values[0]) is type(values[1]) is int and -_SMALL < (result := values[0] + values[1]) < _SMALL:
                    return result
                if isinstance(values[0], tuple) and isinstance(values[1], tuple):
                    return tuple(self._counted((*values[0], *values[1])))
            return algebra.total(values)

        return run

    def _sign(self, node: Node, scope: Scope) -> Thunk:
        operand, factor = self.compile(node.children[1], scope), -1 if node.children[0].text == "-" else 1
        return lambda: self.algebra.number(operand()) * factor

    def _product(self, node: Node, scope: Scope) -> Thunk:
        first, *others = self._all(node.children[::2], scope)
        steps = list(zip((op.text for op in node.children[1::2]), others, strict=True))
        algebra = self.algebra

        def run() -> Any:
            value = first()
            for op, other in steps:
                value = algebra.multiply(value, other()) if op == "*" else algebra.divide(op, value, other())
            return value

        def run_multiplication() -> Any:
            # Most products are data times single atoms: those need no general multiplication.
            coefficient: Any = 1
            monomial: tuple[int, ...] = ()
            general = None
            for factor in factors:
                value = factor()
                if type(value) is int:
                    coefficient *= value
                elif type(value) is Poly and len(value) == 1 and () not in value:
                    ((atoms, scale),) = value.items()
                    monomial, coefficient = join(monomial, atoms), coefficient * scale
                else:
                    general = algebra.number(value) if general is None else algebra.multiply(general, value)
            term = (Poly({monomial: coefficient}) if coefficient else Poly()) if monomial else coefficient
            if general is not None:
                return algebra.multiply(general, term)
            return (
                term
                if type(coefficient) is int and -_SMALL < coefficient < _SMALL and len(monomial) < 5
                else sized(term)
            )

        factors = [first, *others]
        return run_multiplication if all(op == "*" for op, _ in steps) else run

    def _exponent(self, node: Node, scope: Scope) -> Thunk:
        base, exponent = self._all(node.children, scope)
        return lambda: self.algebra.power(base(), exponent())

    def _subscript(self, node: Node, scope: Scope) -> Thunk:
        base, *indices = self._all(node.children, scope)
        name = node.children[0].text

        def entry(value: Any, key: tuple[Any, ...]) -> Any:
            if type(value) is Selection or has_decision(key):
                return subscript(self.algebra, value, key, name)
            return look_up(value, key, name)

        def run() -> Any:
            value = found = base()
            key = tuple([index() for index in indices])
            if type(value) is Indexable:
                try:
                    return value.picked[key]
                except KeyError:
                    found = value.picked[key] = entry(value, key)
                    return found
                except TypeError:  # a polynomial has no hash
                    return entry(value, key)
            for position in key:
                if isinstance(found, tuple):
                    is_plain = type(position) is int and 0 <= position < len(found)
                else:
                    is_plain = type(position) in (int, str) and is_mapping(found) and position in found
                if not is_plain:
                    return entry(value, key)
                found = found[position]
            return found

        return run

    def _call(self, node: Node, scope: Scope) -> Thunk:
        name, *given = node.present
        function = FUNCTIONS.get(name.text)
        if function is None:
            raise QdslError(f"unknown function `{name.text}`", self._function_repair(name.text, scope), name.span)
        named = {}
        for keyword in [argument for argument in given if argument.kind == "keyword"]:
            if keyword is not given[-1] or keyword.children[0].text != "vehicle" or not function.takes_vehicle:
                raise _no_such_keyword(name.text, keyword)
            named["vehicle"] = self.compile(given.pop().children[1], scope)
        if len(given) != function.arity and not (function.variadic and given):
            raise QdslError(f"`{name.text}` got {len(given)} arguments", f"write {function.form}")
        arguments = [
            self._stream(argument, scope)
            if function.streams and argument.kind == "comprehension"
            else self.compile(argument, scope)
            for argument in given
        ]

        def run() -> Any:
            values = [argument() for argument in arguments]
            self.algebra.spend(function.work(values[0]))
            if named:
                return function.apply(self.names, given, *values, vehicle=named["vehicle"]())
            return function.apply(self.names, given, *values)

        in_bulk = self._bulk(given[0], scope) if name.text == "sum" and given[0].kind == "comprehension" else None
        return run if in_bulk is None else lambda: run() if (poly := in_bulk()) is None else poly

    def _function_repair(self, name: str, scope: Scope) -> str:
        if name in scope or name in self.names.declarations:
            return f"indices go in square brackets: {name}[...]"
        return _PYTHON_HABITS.get(name) or suggest(name, FUNCTIONS)

    def _bulk(self, node: Node, outer: Scope) -> Callable[[], Poly | None] | None:
        """A faster way to sum a product over loops that do not depend on each other."""
        body, clauses = node.children[0], node.children[1].children
        loops = [clause.children for clause in clauses if clause.kind == "loop"]
        if body.kind != "product" or len(loops) < 2 or any(op.text != "*" for op in body.children[1::2]):
            return None
        if any(part.kind == "comprehension" for child in node.children for part in child.walk()):
            return None  # each level of nesting would be compiled twice
        owners = [(name, number) for number, (target, _) in enumerate(loops) for name in _names_in(target)]
        loop_of = dict(owners)
        if len(loop_of) < len(owners) or not (
            set(outer) | {n for _, source in loops for n in _names_in(source)}
        ).isdisjoint(loop_of):
            return None
        scope = dict(outer)
        binders = [_binder(target, scope) for target, _ in loops]
        sources = self._all([source for _, source in loops], outer)

        def part(expression: Node, convert: Callable[[Any], Any]) -> Part:
            run, used = (
                self.compile(expression, scope),
                {loop_of[name] for name in _names_in(expression) if name in loop_of},
            )
            return Part(lambda: convert(run()), tuple(sorted(used)))

        filters = [part(clause.children[0], data_truth) for clause in clauses if clause.kind == "filter"]
        factors = [part(factor, self.algebra.number) for factor in body.children[::2]]

        def run() -> Poly | None:
            steps = self.steps
            try:
                entries = [_looped(source()) for source in sources]
                if FEWEST_BINDINGS <= (count := math.prod(map(len, entries))) <= limits.current()["steps"] - steps:
                    self.steps += count
                    if (poly := bulk_sum(binders, entries, filters, factors)) is not None:
                        limits.check("terms", len(poly), "this sum has {} terms")
                        return sized(poly)
            except LimitError:
                raise
            except QdslError:
                pass  # the plain way meets the error in order, if it meets it at all
            self.steps = steps
            return None

        return run


def _no_such_keyword(function: str, keyword: Node) -> QdslError:
    entry = FUNCTIONS[function]
    repair = f"write {entry.form}" + f" or {entry.form[:-1]}, vehicle = k)" * entry.takes_vehicle
    cause = f"`{function}` does not take `{keyword.children[0].text} =` here"
    return QdslError(cause, repair + "; to compare, write `==`" * (entry.variadic or entry.streams), keyword.span)


def _looped(source: Any) -> Any:
    if isinstance(source, Indexable):
        raise QdslError(f"a loop cannot run over {describe(source)}", f"run over its indices, keys({source.written()})")
    return items(source)


def _names_in(node: Node) -> set[str]:
    return {part.text for part in node.walk() if part.kind == "NAME"}


def placed(run: Thunk, node: Node) -> Thunk:
    def run_at_node() -> Any:
        try:
            return run()
        except QdslError as error:
            raise error.at(node.span) from None
        except OverflowError:
            raise QdslError("this number is too large to compute with", "scale it down", node.span) from None

    return run_at_node


def _binder(target: Node, scope: dict[str, Cell]) -> Callable[[Any], None]:
    if target.kind == "NAME":
        cell = scope[target.text] = [None]
        return lambda entry: cell.__setitem__(0, entry)
    parts = [_binder(part, scope) for part in target.children]

    def unpack(entry: Any) -> None:
        if not isinstance(entry, tuple) or len(entry) != len(parts):
            raise QdslError(
                f"cannot unpack {describe(entry)} into {len(parts)} names", "give one name for each part", target.span
            )
        for bind, part in zip(parts, entry, strict=True):
            bind(part)

    return unpack


def _to_mapping(pairs: Any) -> dict[Any, Any]:
    mapping = {}
    for key, value in pairs:
        if not is_member(key):
            raise QdslError(f"a key is a number, a string or a tuple, not {describe(key)}", "use data for keys")
        if key in mapping:
            raise QdslError(f"the key {show(key)} stands twice", "keep one of them")
        mapping[key] = value
    return mapping
