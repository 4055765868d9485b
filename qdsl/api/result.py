"""The result that users hold: a run's result data, with ways to show and keep them."""

from copy import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qdsl._support.files import StrPath
from qdsl.api.frames import data_frame
from qdsl.baselines.guessing import with_guessing
from qdsl.results.native import flat_names, flat_values
from qdsl.results.result_data import ResultData
from qdsl.running.compilation import Compilation

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class Result(ResultData):
    """The feasible samples of a run, best first. The answer is the first of them, never a look-up."""

    _compilation: Compilation | None = field(default=None, compare=False)  # for the report's plan and circuit

    def to_dataframe(self) -> "DataFrame":
        """A row for each distinct feasible sample, best first: objective, count and the variables. It needs pandas.

        A variable has a column for each index, such as `x[3]`. One named `count` or `objective` gets `var` in front.
        """
        figures = ["objective", "count"]
        names = [f"var {name}" if name in figures else name for name in (flat_names(self.model) if self.model else ())]
        rows = [[each.objective, each.count, *flat_values(each.model, each.values)] for each in self.samples]
        return data_frame(figures + names, rows)

    def save(self, path: StrPath) -> None:
        """Write the answer as .tour, .sol, .csv or .json, or as a .geojson or .gpx map. Without an answer it raises."""
        from qdsl.output.solution_file import save_solution

        save_solution(self, Path(path))

    def save_schedule(self, path: StrPath) -> None:
        """Write every vehicle's calls, with arrival, wait and load, as .csv or .xlsx."""
        from qdsl.output.schedule_file import save_schedule

        save_schedule(self, Path(path))

    def plot(self, path: StrPath) -> None:
        """Draw the route with its timeline, the graph or else the samples' objectives, as .png, .svg or .pdf."""
        from qdsl.output.pictures.plot import save_plot

        save_plot(self, Path(path))

    def report(self, path: StrPath) -> None:
        """Write one self-contained .html page: the answer, the samples, the training, the plan and the circuit."""
        from qdsl.output.pictures.report import save_report

        save_report(self, self._compilation, Path(path))

    def _repr_html_(self) -> str:
        from qdsl.output.pictures import markup, sections

        return markup.fragment([*sections.answer(self), *sections.timetables(self, plain_too=False)])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_compilation": None}  # it may hold a connection to a device

    def __str__(self) -> str:
        from qdsl.output.text import describe_result

        return describe_result(self)

    def __repr__(self) -> str:
        return f"<Result {self.status}: objective {self.objective}, solution {self.solution}>"


def as_result(result_data: ResultData, compilation: Compilation | None = None) -> Result:
    """Every result that users get passes here, and gains its baseline."""
    spectrum = compilation.simulator.spectrum if compilation and result_data.exact else None
    return Result(**vars(with_guessing(result_data, spectrum)), _compilation=copy(compilation))
