"""The files of `-o`, `--schedule`, `--plot` and `--report`: checked before the work, and written after it."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qdsl._support.errors import QdslError
from qdsl.cli.terminal import INTERRUPTED
from qdsl.output.paths import PLOT_SUFFIXES, REPORT_SUFFIXES, SCHEDULE_SUFFIXES, SOLUTION_SUFFIXES, check_output

if TYPE_CHECKING:
    from qdsl.api.result import Result
    from qdsl.model.model import Model

_SUFFIXES = {
    "-o": SOLUTION_SUFFIXES,
    "--schedule": SCHEDULE_SUFFIXES,
    "--plot": PLOT_SUFFIXES,
    "--report": REPORT_SUFFIXES,
}


def used_files(model: Path, options: dict[str, Any]) -> list[Any]:
    data = [name for argument in options["data"] or () for name in (argument, argument.partition("=")[2])]
    return [model, *data, *map(options.get, ("checkpoint", "receipt", "angles", "start"))]


def check_spares(flag: str, path: Path, used: Sequence[Path | str | None]) -> None:
    for other in filter(None, used):
        if os.path.realpath(other) == os.path.realpath(path):
            raise QdslError(f"{flag} would overwrite {other}, which this run uses", "choose another name")


@dataclass(frozen=True)
class Outputs:
    files: Sequence[tuple[str, Path]]  # each with its flag

    @staticmethod
    def taken_from(options: dict[str, Any]) -> "Outputs":
        files = [("-o", path) for path in dict.fromkeys(options.pop("output") or ())]
        files += [(f"--{name}", path) for name in ("schedule", "plot", "report") if (path := options.pop(name))]
        return Outputs(files)

    def refuse(self, cause: str) -> None:
        for flag, _ in self.files:
            raise QdslError(cause.format(flag), "leave out one of the two options")

    def check(self, used: Sequence[Path | str | None]) -> None:
        for at, (flag, path) in enumerate(self.files):
            check_spares(flag, path, [*used, *(earlier for _, earlier in self.files[:at])])
            check_output(path, _SUFFIXES[flag])

    def check_model(self, model: "Model") -> None:
        """Raise unless each file can hold an answer of this model."""
        from qdsl.output.schedule_file import check_schedule_path
        from qdsl.output.solution_file import check_solution_path

        checks = {"-o": check_solution_path, "--schedule": check_schedule_path}
        for flag, path in self.files:
            if flag in checks:
                checks[flag](path, model)

    def write(self, result: "Result") -> int:
        """The exit status. A full disk or Ctrl-C must not cost the answer on the screen."""
        writers = {
            "-o": result.save,
            "--schedule": result.save_schedule,
            "--plot": result.plot,
            "--report": result.report,
        }
        status = 0
        for flag, path in self.files:
            try:
                writers[flag](path)
            except QdslError as error:
                logging.getLogger("qdsl").warning("%s", error.cause)
                status = error.exit_status
            except OSError as error:  # from a library's own temporary files
                logging.getLogger("qdsl").warning("%s", f"cannot write {path}: {error.strerror}")
                status = QdslError.exit_status
            except (MemoryError, OverflowError):
                logging.getLogger("qdsl").warning("%s", f"the answer is too large for {path}, which was not written")
                status = QdslError.exit_status
            except KeyboardInterrupt:
                return INTERRUPTED
        return status
