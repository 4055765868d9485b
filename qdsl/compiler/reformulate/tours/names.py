"""What an arc's name says of its cities. It guides guesses and labels, and proves nothing."""

import re
from typing import Any

from qdsl.model.model import Decision


def subscripts(arc: Decision) -> tuple[Any, ...]:
    """Those of `x[1, 2]`, also where the pair is one member, and of an LP file's `x_1_2` or `x(1,2)`."""
    if arc.index:
        return tuple(each for member in arc.index for each in (member if isinstance(member, tuple) else [member]))
    words = re.findall(r"[^\W_]+", arc.name)
    return tuple(int(word) if re.fullmatch("[0-9]{1,9}", word) else word for word in words)
