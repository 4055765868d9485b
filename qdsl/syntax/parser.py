"""Parsing a model one statement at a time, so that one mistake does not hide the next."""

import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput

from qdsl._support import limits
from qdsl._support.errors import QdslError, Source, Span
from qdsl._support.files import bundled
from qdsl.syntax.mistakes import KEYWORDS, SKIPPED, explain_mistake
from qdsl.syntax.tree import Node

_LANDMARK = re.compile(rf"{SKIPPED}|\b(?P<keyword>{'|'.join(KEYWORDS)})\b|(?P<open>[(\[{{])|(?P<close>[)\]}}])")
_DECLARATION = re.compile(r"(?:param|set|var)\s+(\w+)")
_CLASSIQ = re.compile(r"^[ \t]*qfunc\s+\w+", re.MULTILINE)


@dataclass(frozen=True)
class ParsedModel:
    statements: tuple[Node, ...]
    errors: tuple[QdslError, ...]
    broken_names: frozenset[str]  # declared by statements that did not parse


def parse_model(source: Source) -> ParsedModel:
    if qfunc := _CLASSIQ.search(source.text):
        raise QdslError(
            "this is a Classiq program: its files also end in .qmod, but the language is another",
            "qdsl reads optimisation models; `qdsl new tsp` writes an example",
            Span(source, qfunc.end() - len(qfunc[0].lstrip()), qfunc.end()),
        )
    statements, errors, broken = [], [], set()
    for piece in _pieces(source):
        try:
            statements.append(_parse(piece, "start"))
        except QdslError as error:
            errors.append(error.at(piece))
            if declared := _DECLARATION.match(piece.text):
                broken.add(declared[1])
    return ParsedModel(tuple(statements), tuple(errors), frozenset(broken))


def parse_expression(source: Source) -> Node:
    return _parse(Span(source, 0, len(source.text)), "expr")


@cache
def _parser() -> Lark:
    grammar = (bundled("grammar") / "qmod.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=["start", "expr"], propagate_positions=True)


def _pieces(source: Source) -> list[Span]:
    cuts, depth, deepest = [0], 0, limits.current()["nesting"]
    for landmark in _LANDMARK.finditer(source.text):
        if landmark.lastgroup == "keyword":
            cuts.append(landmark.start())
            depth = 0
        elif landmark.lastgroup:
            depth += 1 if landmark.lastgroup == "open" else -1
            if depth > deepest:
                _check_nesting(depth, Span(source, *landmark.span()))
    pieces = [Span(source, start, end) for start, end in pairwise([*cuts, len(source.text)])]
    has_preamble = re.sub(r"#.*", "", pieces[0].text).strip()
    return pieces if has_preamble else pieces[1:]


def _check_nesting(depth: int, where: Span) -> None:
    try:
        limits.check("nesting", depth, "this is nested at least {} deep")
    except QdslError as error:
        raise error.at(where) from None


def _parse(piece: Span, start: str) -> Node:
    try:
        tree = _parser().parse(piece.text, start=start)
    except UnexpectedInput as error:
        raise explain_mistake(error, piece) from None
    return _to_nodes(tree, piece)


def _to_nodes(root: Tree[Token] | Token, piece: Span) -> Node:
    source, offset, _ = piece
    built: dict[int, Node] = {}

    def node(child: Any) -> Any:
        if isinstance(child, Token):
            start = offset + (child.start_pos or 0)
            return Node(child.type, (), Span(source, start, start + len(child)))
        return child and built[id(child)]

    deepest = limits.current()["nesting"]
    for tree in root.iter_subtrees() if isinstance(root, Tree) else ():  # leaves first, without recursion
        children = tuple(map(node, tree.children))
        span = Span(source, offset + tree.meta.start_pos, offset + tree.meta.end_pos)
        depth = 1 + max((child.depth for child in children if child), default=0)
        if depth > deepest:
            _check_nesting(depth, span)
        built[id(tree)] = Node(str(tree.data), children, span, depth)
    return node(root)
