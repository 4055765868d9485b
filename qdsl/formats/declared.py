"""What a model's text says about the data that it takes, before it is ground."""

import re
from collections.abc import Sequence

from qdsl.syntax.tree import Node

_ROUTES = ("routes", "tour", "permutation")
_PLACES_LISTED = re.compile(r"keys\(\s*(dist|travel|coords|lat_lon|demand|window)\s*\)")


class Declared:
    """`params` has each param's default, and `arguments` the keyword arguments of the model's routes."""

    def __init__(self, statements: Sequence[Node]) -> None:
        self.params: dict[str, Node | None] = {
            node.children[0].text: node.children[1] for node in statements if node.kind == "param"
        }
        kinds = [node.children[2] for node in statements if node.kind == "var"]
        self.has_route = any(kind.text.startswith(_ROUTES) for kind in kinds)
        calls = (part for node in statements for part in node.walk() if part.kind == "call")
        self.lists_places = any(_PLACES_LISTED.fullmatch(call.text) for call in calls)
        keywords = [argument for kind in kinds for argument in kind.present if argument.kind == "keyword"]
        self.arguments: dict[str, Node] = {each.children[0].text: each.children[1] for each in reversed(keywords)}

    def param_for(self, keyword: str) -> str | None:
        """The param that a route takes as it is, as `room` in `capacity = room`."""
        argument = self.arguments.get(keyword)
        return argument.text if argument and argument.text in self.params else None

    def has_example(self, name: str) -> bool:
        return is_example(self.params.get(name))


def is_example(default: Node | None) -> bool:
    """Whether it is a table that is written out."""
    return default is not None and default.text[0] in "[{" and is_literal(default)


def is_literal(default: Node) -> bool:
    return all(part.kind != "NAME" or part.text == "inf" for part in default.walk())
