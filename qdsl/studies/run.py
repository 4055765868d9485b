"""Running the cells that are still to do."""

import logging
from collections.abc import Iterator
from pathlib import Path

from qdsl._support import progress
from qdsl._support.errors import QdslError
from qdsl._support.warning import warn
from qdsl._support.workers import Workers
from qdsl.model.model import Model
from qdsl.results.usage import Usage
from qdsl.running.backends.choice import resolve
from qdsl.running.budget import OverBudget, check_budget
from qdsl.studies import formulas
from qdsl.studies.design import Cell, Design
from qdsl.studies.measuring import Measured, Row, assumed_usage, measure, skipped, time_a_shot
from qdsl.studies.record import Record
from qdsl.studies.summary import Study


def run_study(model: Model, design: Design) -> Study:
    """After Ctrl-C, the study holds the cells that were done."""
    options, cells = design.options, design.cells()
    backend = resolve(options.sampling.backend)  # a misspelt name is an error, not a table of skipped rows
    check_budget(options, backend)
    device = resolve(design.device).device
    record = Record(options.work.checkpoint, model, design)
    waiting = [cell for cell in cells if cell.key not in record.rows]
    if record.rows:
        logging.getLogger("qdsl").info(f"Resuming: {len(record.rows)} of {len(cells)} cells are done")
    for cell in cells if backend.device is not None else ():
        if cell.key in record.rows and cell.key not in record.usages:
            record.usages[cell.key] = assumed_usage(model, cell)
    interrupted = False
    try:
        progress.report("Studying", len(record.rows) / len(cells))
        with Workers(options.work.workers, options.work.scheduler) as workers:
            for cell, (rows, usage) in _measured(model, waiting, workers, record):
                record.add(cell.key, rows, usage)
                progress.report("Studying", len(record.rows) / len(cells))
                progress.announce(progress.Step("study", len(record.rows), len(cells)))
        for number, cell in enumerate(cells if device is not None else ()):
            if cell.circuit not in record.timings and not record.rows[cell.key][0]["skipped"]:
                progress.report(f"Transpiling for {design.device}", number / len(cells))
                record.timings[cell.circuit] = time_a_shot(model, cell.options, device)
                record.save_if_due()
    except KeyboardInterrupt:
        interrupted = True
    finally:
        record.save()
    runs = [_timed(row, cell, record) for cell in cells for row in record.rows.get(cell.key, ())]
    return Study(Path(model.name).name, design, runs, interrupted, None if backend.device is None else record.usage)


def _measured(model: Model, cells: list[Cell], workers: Workers, record: Record) -> Iterator[tuple[Cell, Measured]]:
    """Under a budget they run in turn, since each may spend only what the others have left."""
    if not cells or cells[0].options.sampling.qpu_budget is None:
        done = workers.completed(measure, [(model, cell, Usage()) for cell in cells])
        yield from ((cells[number], measured) for number, measured in done)
        return
    if (options := cells[0].options).work.workers != 1:
        options.warn_unused(["workers"], "under a QPU budget, a study runs one circuit at a time")
    for number, cell in enumerate(cells):
        try:
            ((_, measured),) = workers.completed(measure, [(model, cell, record.usage)])
        except OverBudget as error:
            if not record.usage.jobs:
                raise
            warn(f"the QPU budget ends the study with {len(cells) - number:,} of its trainings left", error.repair)
            yield from (
                (left, Measured(skipped(left, QdslError("the QPU budget is spent")))) for left in cells[number:]
            )
            return
        yield cell, measured


def _timed(row: Row, cell: Cell, record: Record) -> Row:
    timing = record.timings.get(cell.circuit)
    if timing is None or row["skipped"]:
        return row
    if timing["untimed"]:
        return row | timing
    step_shots = cell.options.training.train_shots or row["shots_for_mean"] if row["iterations"] else 0
    seconds = formulas.qpu_time(row["iterations"], step_shots, row["shots_for_optimum"], timing["shot_seconds"])
    return row | timing | {"qpu_seconds": seconds}
