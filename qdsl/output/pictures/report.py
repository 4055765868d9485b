"""A result as one page that needs no network and runs no script."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from qdsl._support.errors import QdslError
from qdsl._support.files import write_files
from qdsl._support.version import __version__
from qdsl.compiler.ir.labels import qubit_labels
from qdsl.output.paths import REPORT_SUFFIXES, check_output
from qdsl.output.pictures import sections
from qdsl.output.pictures.canvas import render
from qdsl.output.pictures.charts import draw_training
from qdsl.output.pictures.markup import element, fragment, image, table
from qdsl.output.pictures.plot import costs_drawing
from qdsl.policy.alternatives import explanation_of
from qdsl.results.result_data import ResultData, parts_alone
from qdsl.running.compilation import Compilation

MOST_LISTED_ANGLES = 12

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #22262b; background: white; max-width: 56em; margin: 2em auto;
  padding: 0 1em }
h1 { overflow-wrap: anywhere }
h2 { margin-top: 1.6em; font-size: 1.25em }
h3 { margin: 1.4em 0 0; font-size: 1em; break-after: avoid }
footer { margin-top: 3em; color: #666; font-size: small }
</style>"""


def save_report(result: ResultData, compilation: Compilation | None, path: Path) -> None:
    check_output(path, REPORT_SUFFIXES)
    name = Path(result.model.name).name if result.model else "No feasible answer"
    body = fragment(
        [element("h1", name), *_sections(result, compilation), element("footer", f"Written by qdsl {__version__}.")]
    )
    write_files({path: f"{_HEAD}\n{element('title', name)}</head>\n<body>{body}</body></html>\n"})


def _sections(result: ResultData, compilation: Compilation | None) -> Iterator[str]:
    yield element("h2", "Answer")
    yield from sections.answer(result)
    if result.proof:
        return
    if timetables := list(sections.timetables(result)):
        yield from [element("h2", "Schedule"), *timetables]
    parts = parts_alone(result)
    if result.samples and parts and not result.guessing and parts.random_objective is None:
        yield from [element("h2", "Against guessing"), element("p", "There is no random valid answer to compare with.")]
    elif result.samples:
        yield element("h2", "Against guessing")
        yield image(render(costs_drawing(result), ".svg"), "The objectives that were found, and those of guessing")
    if parts:
        if not parts.baseline:
            yield element("p", "The answer came from many small circuits, so there is no one plan or training curve.")
        return
    yield from _training(result)
    yield element("h2", "Plan")
    if compilation is None:
        yield element("p", "Decoded counts come without their plan and circuit. `qdsl explain` shows the plan.")
        return
    try:
        yield from sections.plan(explanation_of(compilation))
        yield element("h2", "Circuit")
        gates = compilation.logical_circuit
        yield from sections.circuit(gates, qubit_labels(compilation.ansatz.plan, gates.num_qubits))
    except QdslError as error:  # a limit that the run itself did not meet
        yield element("p", f"Left out: {error.cause}.")


def _training(result: ResultData) -> Iterator[str]:
    if not result.angles:
        return
    yield element("h2", "Training")
    if result.angles.training and result.angles.training.losses:
        yield image(render(partial(draw_training, result.angles.training.losses), ".svg"), "The loss during training")
    else:
        yield element("p", "This run trained nothing: its angles were fixed before.")
    yield table(
        (name, ", ".join(f"{angle:.4g}" for angle in angles[:MOST_LISTED_ANGLES]) + _rest(len(angles)))
        for name, angles in result.angles.to_dict().items()
    )


def _rest(count: int) -> str:
    return f", and {count - MOST_LISTED_ANGLES:,} more" if count > MOST_LISTED_ANGLES else ""
