"""How a run compares with its controls, in words."""

import math
from collections.abc import Iterator

from qdsl._support.figures import number, percent
from qdsl.results.controls import Control
from qdsl.results.result_data import ResultData

# Training stops a few per cent short of its best, so a smaller lead in the optimum's chance shows nothing.
LEAST_LEAD = 1.05


def controls_rows(result: ResultData) -> Iterator[tuple[str, str]]:
    if result.controls is None:
        return
    controls = {"uniform": result.controls.uniform, "uncoupled": result.controls.uncoupled}
    if result.controls.note:
        yield "Truncated", result.controls.note
    yield "Uniform", f"{_figures(controls['uniform'])}, with no layers"
    yield "Uncoupled", f"{_figures(controls['uncoupled'])}, with nothing that entangles two registers"
    if equals := [name for name, control in controls.items() if _does_as_well(control, result)]:
        subject = f"the {equals[0]} control does" if len(equals) == 1 else "both controls do"
        merit = "the layers" if "uniform" in equals else "the couplings"
        yield "Controls", f"{subject} as well, so this result is no merit of {merit}"
    else:
        yield "Controls", "neither does as well in this run"


def _figures(control: Control) -> str:
    best = "no valid answer" if control.objective is None else f"best {number(control.objective)}"
    return best + ("" if control.p_optimal is None else f", the optimum's chance {percent(control.p_optimal)}")


def _does_as_well(control: Control, result: ResultData) -> bool:
    if control.p_optimal is not None and result.exact and not result.decomposition:
        return LEAST_LEAD * control.p_optimal >= result.exact.p_optimal
    if result.objective is None or control.objective is None or result.model is None:
        return result.objective is None
    is_tie = math.isclose(control.objective, result.objective, rel_tol=1e-13)
    return is_tie or result.model.sign * control.objective < result.model.sign * result.objective
