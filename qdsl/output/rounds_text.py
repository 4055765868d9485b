"""A warm start and its rounds, in words."""

from collections.abc import Iterator

from qdsl._support.figures import number
from qdsl.results.result_data import ResultData

MOST_SHOWN = 12


def rounds_rows(result: ResultData) -> Iterator[tuple[str, str]]:
    if not (rounds := result.rounds) or not result.model:
        return
    if (start := rounds.start_objective) is not None:
        if result.objective is None or result.model.sign * result.objective > result.model.sign * start:
            verdict = "no sample was as good, so keep the start"
        else:
            verdict = "the best sample is " + ("as good, and no better" if result.objective == start else "better")
        yield "Start", f"{number(start)}; {verdict}"
    if len(rounds.history) > 1 or rounds.stopped_by:
        bests = ["none" if each.objective is None else number(each.objective) for each in rounds.history]
        if len(bests) > MOST_SHOWN:
            bests[MOST_SHOWN // 2 : -MOST_SHOWN // 2] = ["…"]
        yield "Rounds", f"{len(rounds.history)}, whose best samples were {', '.join(bests)}"
    if rounds.stopped_by:
        done = f"after {len(rounds.history)} of {rounds.planned} rounds"
        yield "Stopped", f"by the {rounds.stopped_by} {done}; this is the best sample so far"
