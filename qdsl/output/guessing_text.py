"""How a run compares with guessing, in words."""

import math
from collections.abc import Iterator

from qdsl._support.figures import number
from qdsl.results.guessing import Guessing
from qdsl.results.result_data import ResultData

STANDARD_ERRORS = 2  # that the circuit's mean must lead by, to count as better; the usual 95% level


def guessing_rows(result: ResultData) -> Iterator[tuple[str, str]]:
    model, guessing = result.model, result.guessing
    if model is None or not (model.objective.degree or model.preferences):  # all valid answers are equally good
        return
    if guessing is None:
        if result.why_no_guessing:
            yield "Guessing", f"no baseline: {result.why_no_guessing}"
        return
    figures = f"best {number(guessing.objective)}, mean {guessing.mean_objective:.6g}"
    yield "Guessing", f"{figures} of {guessing.note}"
    if verdict := _verdict(result, guessing, model.sign):
        yield "Compared", verdict


def _verdict(result: ResultData, guessing: Guessing, sign: int) -> str | None:
    subject = "the search" if result.decomposition else "the circuit"
    if result.objective is None:
        return f"{subject} did no better than guessing: it found no valid answer"
    is_tie = math.isclose(result.objective, guessing.objective, rel_tol=1e-13)
    has_better_best = not is_tie and sign * result.objective < sign * guessing.objective
    if result.decomposition:  # it has one answer, and no mean
        return None if has_better_best else "the search did no better than guessing"
    feasible = sum(sample.count for sample in result.samples)
    mean = sum(sample.objective * (sample.count / feasible) for sample in result.samples)
    error = guessing.deviation * math.sqrt(1 / feasible + 1 / max(1, guessing.draws))
    has_better_mean = sign * (guessing.mean_objective - mean) > STANDARD_ERRORS * error + 1e-12 * abs(mean)
    own = f"mean of {mean:.6g}" + " over its feasible shots" * bool(result.invalid_shots)
    if has_better_mean:
        best = "better" if has_better_best else "the same" if is_tie else "worse"
        return f"the circuit's {own} is better, and its best is {best}"
    if has_better_best:
        return f"the circuit's best is better, but with a {own} it did no better than guessing"
    return f"the circuit did no better than guessing, with a {own}"
