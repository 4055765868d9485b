"""Statements and data to a Model, with every error that can be found on the way."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from qdsl._support import collector
from qdsl._support.errors import InfeasibleError, LimitError, QdslError, Source, raise_all, suggest
from qdsl.model.conversion import CLOSED, from_python
from qdsl.model.declarations import index_bindings, names_its_indices
from qdsl.model.derived import Derived, needed
from qdsl.model.expressions import ExpressionCompiler, Scope, Thunk, placed
from qdsl.model.formula import support
from qdsl.model.keys import numeric
from qdsl.model.kinds import KINDS, Kind
from qdsl.model.matrices import check_square
from qdsl.model.model import Family, Model, Preference, closing
from qdsl.model.numbers import Number
from qdsl.model.operators import Algebra, truth
from qdsl.model.polynomial import Poly, as_poly
from qdsl.model.values import describe, is_number, members, show, whole
from qdsl.model.variables import Variables
from qdsl.syntax.parser import parse_expression, parse_model
from qdsl.syntax.tree import Node

WAYS = ("mixer", "penalty", "oracle")
_DECLARATIONS = ("param", "set", "var")
_OTHER_SPELLINGS = {"True": "true", "False": "false"}


class _AlreadyReported(Exception):
    """Abandons a statement that depends on an error."""


@collector.paused()
def ground(source: Source, data: Mapping[str, Any], optional: Collection[str] = ()) -> Model:
    """Build the model. Names in `optional` came from a standard file, so the model may lack them."""
    parsed = parse_model(source)
    grounder = _Grounder(parsed.statements, parsed.broken_names, data)
    grounder.errors.extend(parsed.errors)
    grounder.check_data_names(source.name, optional)
    return grounder.build(source.name)


def evaluate_literal(source: Source) -> Any:
    grounder = _Grounder((), frozenset(), {})
    value = None
    with grounder.collecting():
        value = grounder.compiler.compile(parse_expression(source), {})()
    raise_all(grounder.errors)
    grounder.compiler.warn_of_comparisons()
    return value


class _Grounder:
    def __init__(self, statements: tuple[Node, ...], broken: frozenset[str], data: Mapping[str, Any]) -> None:
        self.statements = statements
        self.data = data
        self.errors: list[QdslError] = []
        self.variables = Variables({})
        self.algebra = Algebra(self.variables.quantities)
        self.compiler = ExpressionCompiler(self)
        self.failed = set(broken)
        self.values: dict[str, Any] = {}
        self.in_progress: set[str] = set()
        self.declarations = self._by_name(_DECLARATIONS)
        self.decision_names = {name for name, node in self.declarations.items() if node.kind == "var"}
        self.definitions = {name: getattr(self, f"_{node.kind}")(node) for name, node in self.declarations.items()}

    def build(self, name: str) -> Model:
        for each in self._needed_names():
            with self.collecting():
                self._value(each)
        objective, maximize, objective_name = Poly(), False, "objective"
        for position, node in enumerate(node for node in self.statements if node.kind == "objective"):
            with self.collecting():
                if position:
                    raise QdslError("a model has one objective", "add the two, with weights", node.children[0].span)
                sense, label, body = node.children
                objective = self._evaluate(body, {}, lambda value: as_poly(self.algebra.number(value)))()
                maximize, objective_name = sense.text.startswith("max"), label.text if label else objective_name
        families = []
        for node in self._by_name(("constraint", "prefer")).values():
            with self.collecting():
                families.append(self._family(node))
        # A mistake in the model matters more than the infeasibility that it may have caused.
        raise_all(error for error in self.errors if not isinstance(error, InfeasibleError))
        self.compiler.warn_of_comparisons()
        raise_all(self.errors[:1])
        if not self.variables.decisions:
            raise QdslError(
                f"{name} has no decisions", "declare one, as in `var x: binary`; `qdsl new tsp` writes an example"
            )
        if self.variables.closed:
            families.append(closing(self.variables.closed))
        return Model(
            name,
            tuple(self.variables.decisions),
            objective,
            maximize,
            objective_name,
            constraints=tuple(family for family in families if isinstance(family, Family)),
            preferences=tuple(family for family in families if isinstance(family, Preference)),
            lengths=tuple(self.variables.lengths),
            measures=tuple(self.variables.measures.values()),
            derived=self._derived(objective, families),
            data=self._drawable()
            | {k: value for k, value in self.values.items() if self.declarations[k].kind == "param"},
        )

    def _derived(self, objective: Poly, families: list[Family | Preference]) -> tuple[Derived, ...]:
        """Those that are still in use: a relation on an extremum mostly has no need of it."""
        if not (derived := list(self.variables.quantities.derived.values())):
            return ()
        atoms = (atom for family in families for _, formula, *_ in family.instances for atom in support(formula))
        return needed(derived, {*objective.atoms, *atoms})

    def _drawable(self) -> dict[str, Any]:
        """What a picture needs of a file, though the model does not declare it."""
        names = [name for name in ("coords", "lat_lon", "edges") if name in self.data and name not in self.values]
        return {name: from_python(self.data[name], name) for name in names}

    def check_data_names(self, model_name: str, optional: Collection[str]) -> None:
        params = [name for name, node in self.declarations.items() if node.kind == "param"]
        declared = f"it declares {', '.join(params)}" if params else "it declares no `param`"
        for name in self.data:
            if name not in params and name not in optional and name not in self.failed:
                self.errors.append(
                    QdslError(f"{model_name} has no param `{name}`", suggest(str(name), params, declared))
                )
        if optional and not self.failed and not set(optional) & set(params):
            self.errors.append(
                QdslError(f"{model_name} uses none of this data: {', '.join(sorted(optional))}", declared)
            )

    def resolve(self, name: Node, loop_variables: Scope) -> Thunk:
        key, values = name.text, self.values
        if key in self.declarations or key in self.failed:
            return lambda: values[key] if key in values else self._value(key)
        if key == "inf":  # not reserved, so a model's own `inf` comes first
            return lambda: CLOSED
        known = [*loop_variables, *self.declarations, *_OTHER_SPELLINGS.values()]
        repair = suggest(key, known, "declare it with `param`, `set` or `var`")
        return self.report(QdslError(f"unknown name `{key}`", repair, name.span))

    def report(self, error: QdslError) -> Thunk:
        self.errors.append(error)

        def abandon() -> None:
            raise _AlreadyReported

        return abandon

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except QdslError as error:
            self.errors.append(error)
        except RecursionError:
            self.errors.append(QdslError("the model's definitions are nested too deeply", "build on fewer levels"))
        except _AlreadyReported:
            pass

    def _by_name(self, kinds: tuple[str, ...]) -> dict[str, Node]:
        named: dict[str, Node] = {}
        for node in self.statements:
            name = node.children[0]
            if node.kind in kinds and named.setdefault(name.text, node) is not node:
                cause = f"`{name.text}` is already declared on line {named[name.text].span.line}"
                self.errors.append(QdslError(cause, "choose another name", name.span))
        return named

    def _needed_names(self) -> list[str]:
        """Everything but defaults, which wait until they are used, and data that only replaced defaults use."""
        replaced = [node.children[1] for name, node in self.declarations.items() if name in self.data]
        excused = {part.text for default in replaced if default for part in default.walk() if part.kind == "NAME"}
        return [
            name
            for name, node in self.declarations.items()
            if node.kind != "param" or name in self.data or (node.children[1] is None and name not in excused)
        ]

    def _value(self, name: str) -> Any:
        if name in self.failed:
            raise _AlreadyReported
        if name not in self.values:
            where = self.declarations[name].children[0].span
            if name in self.in_progress:
                raise QdslError(f"`{name}` is defined in terms of itself", "define it from other names", where)
            self.in_progress.add(name)
            try:
                self.values[name] = self.definitions[name]()
            except (QdslError, _AlreadyReported) as error:
                self.failed.add(name)
                if isinstance(error, QdslError):
                    error.at(where)
                raise
        return self.values[name]

    def _evaluate(self, node: Node, scope: Scope, convert: Callable[[Any], Any]) -> Thunk:
        run = self.compiler.compile(node, scope)
        return placed(lambda: convert(run()), node)

    def _param(self, node: Node) -> Thunk:
        name, default = node.children[0].text, node.children[1]
        run_default = default and self.compiler.compile(default, {})

        def run() -> Any:
            if name in self.data:
                value = from_python(self.data[name], name)
                if default and _is_distance_table(default) and isinstance(value, tuple):
                    check_square(value, name)
                return value
            if run_default is None:
                raise QdslError(
                    f"no data for `{name}`", f"give it with --data FILE or -D {name}=VALUE, or add a default"
                )
            return run_default()

        return run

    def _set(self, node: Node) -> Thunk:
        return self._evaluate(node.children[1], {}, members)

    def _var(self, node: Node) -> Thunk:
        name, axes, kind = node.children
        if axes and names_its_indices(axes):
            indices, scope = index_bindings(self.compiler, axes)
            each_kind, depth = self._placed_kind(kind, scope), len(axes.children)
            return lambda: self.variables.declare_each(
                name.text, depth, ((i, _kind_at(name.text, i, each_kind)) for i in indices()), name.span
            )
        run_axes = [self._evaluate(axis, {}, members) for axis in (axes.children if axes else ())]
        run_kind = self._placed_kind(kind, {})
        return lambda: self.variables.declare(name.text, [axis() for axis in run_axes], run_kind(), name.span)

    def _placed_kind(self, node: Node, scope: Scope) -> Thunk:
        try:
            return placed(self._kind(node, scope), node)
        except QdslError as error:
            return self.report(error.at(node.span))

    def _kind(self, node: Node, scope: Scope) -> Callable[[], Kind]:
        name, *given = node.present
        if name.text not in KINDS:
            raise QdslError(f"unknown kind `{name.text}`", suggest(name.text, KINDS))
        form = KINDS[name.text]
        slots, arguments = form.required + form.optional, {}
        for position, argument in enumerate(given):
            slot = slots[position] if position < len(slots) else None
            if argument.kind == "keyword":
                slot, argument = argument.children[0].text, argument.children[1]
            if slot not in slots or slot in arguments:
                repair = f"write {form.form}"
                if slot and slot not in slots and form.optional:
                    repair = suggest(slot, slots[1:], f"{repair}; its arguments are {', '.join(slots[1:])}")
                raise QdslError(f"`{name.text}` does not take this argument", repair, given[position].span)
            is_range = slot == "bounds" and argument.kind == "interval"
            arguments[slot] = self._bounds(argument, scope) if is_range else self.compiler.compile(argument, scope)
        if not set(form.required) <= set(arguments):
            raise QdslError(f"`{name.text}` lacks an argument", f"write {form.form}")
        return lambda: form.make(**{slot: argument() for slot, argument in arguments.items()})

    def _bounds(self, interval: Node, scope: Scope) -> Thunk:
        """An integer's range is never listed: it may be vast."""
        low, high = (self._evaluate(end, scope, lambda value: whole(value, "a bound")) for end in interval.children)
        return lambda: range(low(), high() + 1)

    def _family(self, node: Node) -> Family | Preference:
        name, indexing, body, ending = node.children
        bindings, scope = self.compiler.loops(indexing, {}) if indexing else (lambda: iter([None]), {})
        formula = self._evaluate(body, scope, truth)

        def index() -> tuple[Any, ...]:
            return tuple(cell[0] for cell in scope.values())

        if node.kind == "prefer":
            charge = self._evaluate(ending, scope, _not_negative)
            return Preference(name.text, tuple((index(), formula(), charge()) for _ in bindings()))
        via, weight = self._via(ending) if ending else (None, None)
        instances = tuple((index(), formula()) for _ in bindings())
        return Family(name.text, instances, via, weight, name.span)

    def _via(self, node: Node) -> tuple[str, Number | None]:
        way, weight = node.children
        if way.text not in WAYS:
            raise QdslError(f"a constraint cannot go via `{way.text}`", suggest(way.text, WAYS), way.span)
        if weight and way.text != "penalty":
            raise QdslError(f"`via {way.text}` takes no weight", "only `via penalty(W)` does", weight.span)
        return way.text, weight and self._evaluate(weight, {}, _positive)()


def _kind_at(name: str, index: tuple[Any, ...], kind: Callable[[], Kind]) -> Kind:
    try:
        return kind()
    except LimitError:
        raise
    except QdslError as error:
        cause = f"{error.cause}, for `{name}[{', '.join(map(show, index))}]`"
        repair = f"{error.repair.rstrip('?')}, or leave that index out with `if`"
        raise QdslError(cause, repair, error.where) from None


def _positive(weight: Any) -> Number:
    if not is_number(weight := numeric(weight)) or weight <= 0:
        raise QdslError(f"a weight must be a positive number, not {describe(weight)}", "write, say, via penalty(10)")
    return weight


def _not_negative(weight: Any) -> Number:
    if not is_number(weight := numeric(weight)) or weight < 0:
        raise QdslError(
            f"a preference's weight must be a number, 0 or more, not {describe(weight)}",
            "write, say, weight 2; to favour the opposite, negate the relation with `not`",
        )
    return weight


def _is_distance_table(default: Node) -> bool:
    """Whether a default is written as a square matrix with a zero diagonal: its replacement must be square too."""
    rows = default.present if default.kind == "list" else []
    return len(rows) > 2 and all(
        row.kind == "list" and len(row.present) == len(rows) and row.present[position].text == "0"
        for position, row in enumerate(rows)
    )
