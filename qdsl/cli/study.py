"""`qdsl study`: its flags, and the files that it writes."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from qdsl.cli import flags
from qdsl.cli.commands import _load
from qdsl.cli.terminal import INTERRUPTED, Reply
from qdsl.errors import QdslError, printable
from qdsl.files import write_files

TABLE_SUFFIXES = (".csv", ".json")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
EXIT_STATUSES = {"ok": 0, "all_skipped": 2, "interrupted": INTERRUPTED}

_OWN = [
    flags._flag("depth", str, "LIST", "Layers, such as 1..4,8; 1..4 by default."),
    flags._flag("shots", str, "LIST", "Samples to take; 10,100,1000 by default."),
    flags._flag("strategy", str, "LIST", "Ways to enforce constraints, with commas between."),
    flags._flag("mixer", str, "LIST", "Ways to mix the state, with commas between."),
    flags._flag("seeds", int, "N", "Runs of each row, with seeds from --seed up; 3 by default."),
    flags._flag("train_shots", str, "N", "Train on this many samples a step; `shots` follows --shots."),
    flags._flag("backend", str, "NAME", "What samples: subspace by default, aer, or a noisy fake such as fake_fez."),
    flags._flag("device", str, "NAME", "Estimate the QPU time on a fake such as fake_fez, or on ibm_NAME."),
]
FLAGS = _OWN + [flag for flag in flags.CIRCUIT + flags.TRAINING if all(flag.name != own.name for own in _OWN)]


def study(
    model: flags.ModelFile,
    output: Annotated[
        list[Path] | None, typer.Option("-o", "--output", metavar="FILE", help="A .csv or .json file. May repeat.")
    ] = None,
    plot: Annotated[
        list[Path] | None, typer.Option("--plot", metavar="FILE", help="A .png, .svg or .pdf file. May repeat.")
    ] = None,
    **options: Any,
) -> Reply:
    """Sweep depth, shots, strategy, mixer and seeds."""
    from qdsl.study import tables
    from qdsl.study.design import make_design
    from qdsl.study.run import run_study

    data = [name for given in options["data"] or () for name in (given, given.partition("=")[2])]
    kept = [model, *data, options["checkpoint"] or ""]
    for paths, suffixes in ((output, TABLE_SUFFIXES), (plot, PLOT_SUFFIXES)):
        for path in paths or ():
            _check_output(path, suffixes, kept)
    loaded = _load(model, options)
    done = run_study(loaded, make_design(**options))
    files: dict[Path, str | bytes] = {}
    if done.status == "ok":  # part of a study must not replace a whole one
        for path in output or ():
            files[path] = tables.to_csv(done) if path.suffix.lower() == ".csv" else json.dumps(done.to_dict()) + "\n"
        for path in plot or ():
            from qdsl.study.plots import draw

            files[path] = draw(done, path.suffix.lower())
        write_files(files)
    written = f"\n\nWrote {printable(', '.join(map(str, files)))}" if files else ""
    return Reply(tables.describe(done) + written, done.to_dict(), EXIT_STATUSES[done.status])


def _check_output(path: Path, suffixes: Sequence[str], kept: Sequence[Path | str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise QdslError(f"cannot tell the format of {path} from its name", f"end it in {' or '.join(suffixes)}")
    if os.path.isdir(path) or not (os.path.isdir(path.parent) and os.access(path.parent, os.W_OK)):
        raise QdslError(f"cannot write {path}", "name a file in a folder that exists and is writable")
    if os.path.realpath(path) in map(os.path.realpath, kept):
        raise QdslError(f"{path} is also the study's data or checkpoint", "give the output another name")
