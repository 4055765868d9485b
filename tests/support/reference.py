"""Makes docs/reference.md from the signatures, docstrings and field comments in the source: `make reference`."""

import ast
import builtins
import inspect
import re
from collections import defaultdict
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace
from typing import is_typeddict

import qdsl
from qdsl.compiler.ir.exact import Exact
from qdsl.results.guessing import Guessing
from qdsl.results.result_data import Sample

PAGE = Path(__file__).parents[2] / "docs/reference.md"
HEAD = """# Python reference

Every name that `import qdsl` gives, and the values that they return. [Python](python.md) shows them in use.
`make reference` writes this page from the source's docstrings."""
OPAQUE = (qdsl.Model,)  # users only pass it on


def page():
    public = [getattr(qdsl, name) for name in qdsl.__all__]
    functions = [each for each in public if inspect.isfunction(each)]
    options = [each for each in public if is_typeddict(each)]
    classes = [each for each in public if inspect.isclass(each) and each not in options] + [Exact, Guessing, Sample]
    parts = [HEAD, "## Functions", *map(_function, functions), "## Keywords", *_keywords(options)]
    parts += ["## Classes", *map(_class, classes)]
    return "\n\n".join(parts) + "\n"


def _parsed(thing):
    source = inspect.getsource(thing)
    return ast.parse(source).body[0], source.splitlines()


def _docstring(node):
    text = ast.get_docstring(node)
    assert text, f"{node.name} is public, so it needs a docstring"
    return text


def _code(node):
    """Without the quotes around types that are imported for type checkers alone."""
    return re.sub(r"'([^']*(?:Circuit|Op|Frame|Program|BackendV2)[^']*)'", r"\1", ast.unparse(node)).replace("'", '"')


def _signature(node):
    arguments = re.sub(r"^self(, )?", "", _code(node.args))
    return f"{node.name}({re.sub(r'(?<=[^ ])=', ' = ', arguments)}) -> {_code(node.returns)}"


def _function(function):
    node, _ = _parsed(function)
    return f"### `{node.name}`\n\n```text\n{_signature(node)}\n```\n\n{_docstring(node)}"


def _class(cls):
    node, _ = _parsed(cls)
    parts = [f"### `{node.name}`", _docstring(node)]
    if issubclass(cls, Exception) and cls.__base__ is not Exception:
        parts.append(f"A subclass of `{cls.__base__.__name__}`.")
    elif cls not in OPAQUE:
        parts.append(_table(_members(cls).values()))
    return "\n\n".join(parts)


def _keywords(options):
    """Each keyword once, under the classes of options that have it."""
    holders, groups = defaultdict(list), defaultdict(list)
    for cls in options:
        for member in _members(cls).values():
            holders[member].append(f"`{cls.__name__}`")
    for (form, meaning), names in holders.items():
        groups[", ".join(names)].append((form.removesuffix(" | None"), meaning))
    intros = [f"`{cls.__name__}`: {_docstring(_parsed(cls)[0])}" for cls in options]
    sections = [f"### {names}\n\n{_table(members)}" for names, members in groups.items()]
    return ["\n".join([*intros, "None stands for a keyword's default."]), *sections]


def _table(members):
    return "\n".join(["| Member | Meaning |", "|---|---|", *(_row(*member) for member in members)])


def _row(form, meaning):
    meaning = " ".join(meaning.split()).removesuffix(".")
    cells = f"`{form}`", meaning[0].upper() + meaning[1:]
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _members(cls):
    """By name, the form and the meaning of each member that has a docstring or a comment, inherited ones first."""
    node, lines = _parsed(cls)
    members, scope = {}, SimpleNamespace(**vars(builtins) | vars(inspect.getmodule(cls)))
    for base in node.bases:  # a TypedDict forgets its bases, so they are read from the source
        parent = attrgetter(ast.unparse(base))(scope)
        members |= _members(parent) if parent.__module__.startswith("qdsl") else {}
    for each in node.body:
        if isinstance(each, ast.AnnAssign):
            comment = lines[each.end_lineno - 1].partition("  # ")[2]
            members[each.target.id] = f"{each.target.id}: {_code(each.annotation)}", comment
        elif isinstance(each, ast.FunctionDef):
            form = f"{each.name}: {_code(each.returns)}" if each.decorator_list else _signature(each)
            members[each.name] = form, ast.get_docstring(each)
    return {name: member for name, member in members.items() if member[1] and not name.startswith("_")}


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
