"""Checking and planning a model's text under an editor's limits. No circuit is built."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qdsl._support import limits
from qdsl._support.errors import LimitError, QdslError, Source, printable
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.plan import Enforcement
from qdsl.compiler.reformulate.passes import reformulate
from qdsl.editor.outline import DECLARATIONS, RULES, Outline
from qdsl.model.grounding import ground
from qdsl.options.stages import DEFAULT_DEPTH, PlanOptions
from qdsl.policy.diagrams import noted, weigh_diagrams
from qdsl.policy.plans import plain_plan
from qdsl.results.explanation import enforcements

# None of these may be one that the planner chooses by, such as `oracle_gates`.
LIMITS = {
    "file_size": 300_000,
    "set_size": 100_000,
    "locations": 300,
    "decisions": 10_000,
    "steps": 300_000,
    "terms": 200_000,
    "qubits": 1_000,
}
MOST_PROBLEMS = 100
TOO_LARGE = "the model is too large to plan in the editor; run `qdsl explain`"


class Problem(NamedTuple):
    message: str
    start: int = 0
    end: int = 0
    is_error: bool = True


@dataclass(frozen=True)
class Analysis:
    problems: Sequence[Problem] = ()
    enforcements: Sequence[Enforcement] = ()
    unplanned: str = ""  # why there are no enforcements


def refusal(cause: str, start: int = 0, end: int = 0) -> Problem:
    return Problem(f"not fully checked in the editor: {cause}\nrun `qdsl check`", start, end, is_error=False)


def analyse(text: str) -> Analysis:
    if not re.sub("#.*", "", text).strip():
        return Analysis()
    enforcements, errors = _plan(text)
    if not errors:
        return Analysis(enforcements=enforcements)
    missing = {error.where.text for error in errors if error.where and _lacks_data(error)}
    errors = [error for error in errors if not _lacks_data(error)]
    if not errors and (rest := _without(missing, text)):
        errors = [error for error in _plan(rest)[1] if error.where and not _lacks_data(error)]
    problems = [_problem(error) for error in errors[:MOST_PROBLEMS]]
    if any(problem.is_error for problem in problems):
        return Analysis(problems, unplanned="the model has errors")
    if problems:
        return Analysis(problems, unplanned=TOO_LARGE)
    return Analysis(unplanned=f"there is no data for {', '.join(sorted(missing))}; run `qdsl explain` with the data")


def _plan(text: str) -> tuple[Sequence[Enforcement], Sequence[QdslError]]:
    try:
        with limits.raised(LIMITS):
            limits.check("file_size", len(text), "the text has {} characters")
            model = ground(Source("the model", text), {})
            model.check_demands()
            plain = Ansatz(plain_plan(reformulate(model), PlanOptions()), DEFAULT_DEPTH)
            weighed = weigh_diagrams(plain, PlanOptions())
            return enforcements(noted(plain, weighed).plan if isinstance(weighed, str) else weighed), ()
    except QdslError as error:
        return (), error.errors


def _lacks_data(error: QdslError) -> bool:
    return error.cause.startswith("no data for `")


def _without(names: set[str], text: str) -> str | None:
    """The text with blanks for all that depends on the names, or None if the decisions or the rules do."""
    names, statements = set(names), Outline(text).statements
    while dependent := [each for each in statements if any(token.text in names for token in each.tokens)]:
        for statement in dependent:
            if statement.keyword in ("var", *RULES):
                return None
            if statement.keyword in DECLARATIONS:
                names.add(statement.tokens[1].text)
            written = statement.written
            text = text[: written.start] + re.sub(".", " ", text[written]) + text[written.stop :]
            statements.remove(statement)
    return text


def _problem(error: QdslError) -> Problem:
    start, end = (error.where.start, error.where.end) if error.where else (0, 0)
    if isinstance(error, LimitError):
        return refusal(printable(error.cause), start, end)
    return Problem("\n".join(printable(part) for part in (error.cause, error.repair) if part), start, end)
