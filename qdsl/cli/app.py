"""The `qdsl` command: what every subcommand shares."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from importlib import import_module
from inspect import Parameter
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from qdsl._support import deadline, limits
from qdsl._support.errors import LimitError, QdslError, printable
from qdsl._support.version import __version__
from qdsl.cli import commands, flags, lsp, study, terminal
from qdsl.cli.terminal import INTERRUPTED, Reply, print_error, print_reply, showing_notices, showing_progress


class _Commands(TyperGroup):
    """Under `--json`, a usage error prints JSON too."""

    def make_context(self, info_name: str | None, args: list[str], *others: Any, **extra: Any) -> Any:
        self._wants_json = "--json" in args
        with self._usage_errors():
            return super().make_context(info_name, args, *others, **extra)

    def invoke(self, ctx: Any) -> Any:
        with self._usage_errors():
            return super().invoke(ctx)

    @contextmanager
    def _usage_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the class is click's or typer's private copy of it, by version
            if self._wants_json and hasattr(error, "format_message"):
                terminal.print_error_json(QdslError(error.format_message(), "see `qdsl COMMAND --help`"))
            raise


app = typer.Typer(
    cls=_Commands, add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False
)


@app.callback(invoke_without_command=True)
def _overview(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Compile optimisation models to quantum circuits. Start with `qdsl new tsp`."""
    if version:
        print(f"qdsl {__version__}")
        raise typer.Exit


def _register(command: Callable[..., Reply], *groups: list[Parameter]) -> None:
    @wraps(command)
    def run(*, limit: list[str] | None, as_json: bool, **arguments: Any) -> None:
        with terminal.showing_warnings() as warned:
            try:
                with limits.raised(dict(map(_limit, limit or ()))), showing_progress(), showing_notices():
                    reply = _within_resources(command, arguments)
            except QdslError as error:
                print_error(error, as_json, warned)
                raise typer.Exit(error.exit_status) from None
            except KeyboardInterrupt as interrupt:
                for note in getattr(interrupt, "__notes__", ()):
                    print(printable(note), file=sys.stderr)
                raise typer.Exit(INTERRUPTED) from None
        print_reply(reply, as_json, warned)
        raise typer.Exit(reply.exit_status)

    flags.add_flags(run, [flag for group in groups for flag in group])
    app.command()(run)


def _within_resources(command: Callable[..., Reply], arguments: dict[str, Any]) -> Reply:
    try:
        if arguments.get("time_limit") is not None:
            for module in ("qdsl.api.solving", "numba"):  # start-up is not to use up a short limit
                import_module(module)
        with deadline.within(arguments.get("time_limit")):
            return command(**arguments)
    except MemoryError:
        raise LimitError("the machine ran out of memory", "make the model smaller") from None
    except OSError as error:  # from a library's own temporary files, say
        if error.errno not in terminal.NO_ROOM:
            raise
        raise QdslError(
            f"cannot write {error.filename or 'a file'}: {error.strerror}", "make room on the disk"
        ) from None


def _limit(argument: str) -> tuple[str, int]:
    name, _, value = argument.partition("=")
    try:
        return name.strip().replace("-", "_"), int(float(value))
    except (ValueError, OverflowError):
        raise QdslError(f"--limit takes NAME=N, not `{argument}`", "write, say, --limit states=1e8") from None


_register(commands.new)
_register(commands.check, flags.DATA)
_register(commands.explain, flags.DATA, flags.CIRCUIT, flags.START, flags.FORECAST)
_register(commands.compile, flags.DATA, flags.CIRCUIT, flags.START, flags.TRAINING, flags.LONG_WORK, flags.BUDGET)
_register(
    commands.solve,
    flags.DATA,
    flags.CIRCUIT,
    flags.TRAINING,
    flags.RUNNING,
    flags.START,
    flags.ROUNDS,
    flags.LONG_WORK,
    flags.JOBS,
    flags.BUDGET,
    flags.DECOMPOSITION,
    flags.PARALLEL,
    flags.DECODING,
)
_register(study.study, flags.DATA, study.FLAGS, flags.BUDGET, flags.PARALLEL)
_register(commands.decode, flags.COUNTS, flags.DECODING)
_register(commands.fetch, flags.DECODING)
app.command()(lsp.lsp)


def main() -> None:
    terminal.tolerate_narrow_encodings()
    with terminal.reporting_failed_writes():
        app(prog_name="qdsl")
