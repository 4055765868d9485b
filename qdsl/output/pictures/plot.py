"""The one picture that shows a result best."""

from functools import partial
from pathlib import Path

from qdsl._support.errors import QdslError
from qdsl._support.files import write_files
from qdsl.compiler.reformulate.passes import with_tour
from qdsl.output.paths import PLOT_SUFFIXES, check_output
from qdsl.output.pictures.canvas import Drawing, render, short
from qdsl.output.pictures.charts import draw_decomposed, draw_samples
from qdsl.output.pictures.graph import graph_drawing
from qdsl.output.pictures.route import route_drawing
from qdsl.results.restoring import simplified
from qdsl.results.result_data import ResultData, Sample, of_one_circuit


def save_plot(result: ResultData, path: Path) -> None:
    check_output(path, PLOT_SUFFIXES)
    drawing = answer_drawing(result) or (result.samples and costs_drawing(result, _title(result.samples[0])))
    if not drawing:
        raise QdslError(f"there is no answer, so {path} was not written")
    write_files({path: render(drawing, path.suffix.lower())})


def answer_drawing(result: ResultData, with_timeline: bool = True) -> Drawing | None:
    """The route or the graph. A repaired answer stands in only where no shot was feasible, and says so."""
    for best in (result.samples or (result.repaired.samples if result.repaired else ()))[:1]:
        title = _title(best) + ("" if result.samples else " (repaired)")
        return route_drawing(simplified(best, with_tour(best.model)), title, with_timeline) or graph_drawing(
            best, title
        )
    return None


def costs_drawing(result: ResultData, title: str = "") -> Drawing:
    circuit = of_one_circuit(result)
    if circuit.decomposition or not circuit.samples:
        return partial(draw_decomposed, result, title)
    return partial(draw_samples, result, title)


def _title(best: Sample) -> str:
    value = f"{best.objective:,}" if isinstance(best.objective, int) else f"{best.objective:,.7g}"
    return f"{short(Path(best.model.name).name)}: {short(best.model.objective_name)} {value}"
