"""Errors that a user can cause: each says where, why and what to do."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

EXCERPT_WIDTH = 100
MOST_LISTED_NAMES = 60


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    text: str

    def line(self, number: int) -> "Span":
        """The whole of a line, counted from 1."""
        lines = self.text.split("\n", number)[:number]
        start = sum(len(line) + 1 for line in lines[:-1])
        return Span(self, start, start + len(lines[-1]))


class Span(NamedTuple):
    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    def excerpt(self) -> str:
        """The source line, with a mark under the span."""
        indent = min(self.column - 1, EXCERPT_WIDTH * 2 // 3)
        shown = self.source.text[self.start - indent :][:EXCERPT_WIDTH].partition("\n")[0].replace("\t", " ")
        mark = "^" * max(1, min(self.end - self.start, len(shown) - indent))
        margin = " " * len(str(self.line))
        return f"  {self.line} | {printable(shown)}\n  {margin} | {' ' * indent}{mark}"


class QdslError(Exception):
    """Bad input, or input over a limit."""

    cause: str  # what is wrong
    repair: str  # what to do about it
    exit_status = 2

    def __init__(self, cause: str, repair: str = "", where: Span | None = None) -> None:
        super().__init__(cause, repair, where)
        self.cause = cause
        self.repair = repair
        self.where = where

    @property
    def errors(self) -> Sequence["QdslError"]:
        """Every error that was found, of which this is the first."""
        return (self,)

    def at(self, where: Span | None) -> Self:
        self.where = self.where or where  # a place that it has already is more exact
        return self

    def to_dict(self) -> dict[str, Any]:
        """The file, line, column, message and repair."""
        where = self.where
        return {
            "file": where and where.source.name,
            "line": where and where.line,
            "column": where and where.column,
            "message": self.cause,
            "repair": self.repair,
        }

    def __str__(self) -> str:
        lines = [printable(self.cause)]
        if where := self.where:
            lines = [f"{printable(where.source.name)}:{where.line}:{where.column}: {lines[0]}", where.excerpt()]
        if self.repair:
            lines.append(f"  {printable(self.repair)}")
        return "\n".join(lines)


class InfeasibleError(QdslError):
    """The model is proved to have no feasible answer."""

    exit_status = 1


class BackendError(QdslError):
    """A simulator, a device or its service failed."""

    exit_status = 3


class LimitError(QdslError):
    """The work asked for is over a limit."""


class SeveralErrors(QdslError):
    def __init__(self, errors: Sequence[QdslError]) -> None:
        super().__init__(errors[0].cause, errors[0].repair, errors[0].where)
        self.args = (errors,)

    @property
    def errors(self) -> Sequence[QdslError]:
        return self.args[0]

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.errors))


def raise_all(errors: Iterable[QdslError]) -> None:
    """Raise the errors as one, in source order, if there are any."""
    distinct = {str(error): error for error in errors}.values()
    ordered = sorted(distinct, key=lambda error: error.where.start if error.where else -1)
    if ordered:
        raise ordered[0] if len(ordered) == 1 else SeveralErrors(ordered)


def suggest(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """A repair for a misspelt name."""
    by_lowercase = {candidate.lower(): candidate for candidate in known}
    typed = name.lower()[:100]
    nearest = [each for each in difflib.get_close_matches(typed, by_lowercase, n=3) if _is_slip(typed, each)]
    if nearest:
        return f"did you mean `{by_lowercase[nearest[0]]}`?"
    names = list(by_lowercase.values())
    rest = f", and {len(names) - MOST_LISTED_NAMES:,} more" * (len(names) > MOST_LISTED_NAMES)
    return otherwise or "choose from " + ", ".join(names[:MOST_LISTED_NAMES]) + rest


def _is_slip(typed: str, known: str) -> bool:
    """Whether one is a part of the other, or a few keys away. Sharing scattered letters is not enough."""
    if typed in known or known in typed or sorted(typed) == sorted(known):
        return True
    changes = difflib.SequenceMatcher(None, typed, known).get_opcodes()
    keys = sum(max(end - start, last - first) for kind, start, end, first, last in changes if kind != "equal")
    return keys <= max(2, 0.4 * max(len(typed), len(known)))


def printable(text: str) -> str:
    """Users' text without the control characters that would steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "\ufffd" for c in text)
