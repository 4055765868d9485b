"""The Markdown that describes a name."""

import re

from qdsl._support.errors import printable
from qdsl.editor.analysis import Analysis
from qdsl.editor.arguments import ARGUMENT_MEANINGS, labels_after
from qdsl.editor.outline import Outline, Statement, Symbol, expects_kind, expects_way
from qdsl.model.functions import FUNCTIONS
from qdsl.model.kinds import KINDS

WAY_MEANINGS = {
    "mixer": "The circuit never leaves the states that keep the constraint.",
    "penalty": "A broken constraint adds to the cost. Write penalty(W) to fix its weight.",
    "oracle": "Each layer computes a flag that tells whether the constraint holds.",
}
_ROLES = {
    "param": "Data, which --data or -D can give or replace.",
    "set": "An ordered set.",
    "var": "A decision.",
    "loop": "A loop variable.",
}
_EXCERPT_LINES, _EXCERPT_WIDTH = 6, 120


def describe(outline: Outline, statement: Statement, at: int) -> str | None:
    if symbol := outline.meaning(statement, at):
        return f"{_code(excerpt(outline, symbol))}\n\n{_escaped(_ROLES.get(symbol.role, 'The objective.'))}"
    word, before = statement.tokens[at].text, statement.tokens[:at]
    if expects_kind(before) and word in KINDS:
        return f"{_code(KINDS[word].form)}\n\nA kind of decision."
    if expects_way(before) and word in WAY_MEANINGS:
        return f"{_code('via ' + word)}\n\n{_escaped(WAY_MEANINGS[word])}"
    if word in labels_after(before) and word in ARGUMENT_MEANINGS:
        return f"{_code(word + ' = ...')}\n\n{_escaped(ARGUMENT_MEANINGS[word])}"
    if word not in FUNCTIONS:
        return None
    form = FUNCTIONS[word].form
    forms = form + f"\n{form[:-1]}, vehicle = k)" * FUNCTIONS[word].takes_vehicle
    return f"{_code(forms)}\n\n{_escaped(FUNCTIONS[word].meaning)}"


def describe_rule(outline: Outline, rule: Symbol, analysis: Analysis) -> str:
    rows = [
        f"Enforced by **{_escaped(row.enforced_by)}** ({row.count:,} instance{'s' * (row.count != 1)}): "
        + _escaped(row.why)
        for row in analysis.enforcements
        if row.name == rule.name.text
    ]
    if analysis.unplanned:
        rows = [f"Not planned: {_escaped(analysis.unplanned)}"]
    return "\n\n".join([_code(excerpt(outline, rule)), *(rows or ["There is nothing to enforce."])])


def excerpt(outline: Outline, symbol: Symbol) -> str:
    lines = outline.text[symbol.written].expandtabs(4).split("\n")
    shown = [printable(line[:_EXCERPT_WIDTH]) + "…" * (len(line) > _EXCERPT_WIDTH) for line in lines[:_EXCERPT_LINES]]
    return "\n".join(shown) + " …" * (len(lines) > _EXCERPT_LINES)


def _code(text: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}qmod\n{text}\n{fence}"


def _escaped(text: str) -> str:
    """Plain text, in which only a name or a command between backticks stays code."""
    return re.sub(r"(`[\w -]+`)|[\\`*_\[\]<>&~$|!#@]|:(?=/)", lambda m: m[1] or "\\" + m[0], printable(text))
