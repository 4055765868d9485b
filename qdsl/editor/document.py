"""A text as the checker reads it, and its positions as the editor counts them."""

import re
from bisect import bisect_right
from functools import cached_property

from lsprotocol.types import Position, Range

from qdsl.editor.analysis import LIMITS
from qdsl.editor.outline import Outline

_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class Document:
    """pygls's own positions also end a line at a form feed or U+2028, which editors do not."""

    def __init__(self, text: str, encoding: str = "utf-16") -> None:
        # Each replacement keeps every line and column where it was.
        self.text = re.sub("[\ud800-\udfff]", "\ufffd", re.sub(r"\r\n?", "\n", text))
        self.checked_text = re.sub("^\ufeff", " ", self.text)
        self._codec, self._unit = _CODECS[encoding]

    @cached_property
    def outline(self) -> Outline:
        return Outline(self.checked_text if len(self.text) <= LIMITS["file_size"] else "")

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def offset(self, position: Position) -> int:
        if position.line >= len(self._line_starts):
            return len(self.text)
        start = self._line_starts[position.line]
        line = self.text[start : start + position.character].partition("\n")[0]
        return start + len(line.encode(self._codec)[: position.character * self._unit].decode(self._codec, "ignore"))

    def range(self, start: int, end: int) -> Range:
        return Range(self._position(start), self._position(end))

    def _position(self, offset: int) -> Position:
        line = bisect_right(self._line_starts, min(offset, len(self.text))) - 1
        return Position(line, len(self.text[self._line_starts[line] : offset].encode(self._codec)) // self._unit)
