"""The receipt: a file from which any process can collect and decode a job."""

import logging
import secrets
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qdsl._support import stored
from qdsl._support.errors import QdslError
from qdsl._support.files import StrPath, write_files
from qdsl._support.shell import quote

_log = logging.getLogger("qdsl")
_FIELDS = ("backend", "decoder", "tag", "job_id", "counts")
_SINCE_VERSION_4 = ("qpu_seconds", "round")


def new_tag() -> str:
    # Not from the seed: two runs of one command are two jobs.
    return f"qdsl-{secrets.token_hex(12)}"


def new_receipt_path() -> Path:
    return Path(f"{new_tag()[:13]}.receipt.json")


@dataclass
class Receipt:
    """Written before the job is sent, with the tag that finds it. Its id, then its counts, are added when known."""

    path: Path | None  # None keeps it in memory
    backend: str
    decoder: dict[str, Any] = field(default_factory=dict)
    tag: str = field(default_factory=new_tag)
    job_id: str | None = None
    counts: list[dict[str, int]] | None = None
    qpu_seconds: float | None = None  # as IBM charged them
    round: int | None = None  # of a decomposition, whose checkpoint stands in for a decoder
    copies: int = 1  # of the job, where IBM's client sent it again; not stored
    is_usage_pending: bool = False  # whether IBM may yet give the seconds; not stored

    @property
    def how_to_collect(self) -> str:
        if self.round:
            return "repeat the command, which collects it and goes on"
        if self.path is None:
            return f"look for the tag {self.tag} among your workloads at IBM"
        return f"collect it with: qdsl fetch {quote(str(self.path))}"

    def create(self) -> None:
        if self.path is None:
            return
        try:
            self.path.touch(exist_ok=False)  # of two processes with one name, only one goes on
        except OSError as error:
            check_unused(self.path)
            raise QdslError(f"cannot write {self.path}: {error.strerror}", "choose another --receipt") from None
        try:
            self._write(self.path)
        except BaseException:
            self.path.unlink()
            raise

    def discard(self) -> None:
        """For a job that was not taken, so that the same command can send it again."""
        if self.path:
            with suppress(OSError):
                self.path.unlink()

    def update(self) -> None:
        """A failure to write must not cost the result, and the tag on disk still finds the job."""
        try:
            if self.path:
                self._write(self.path)
        except QdslError as error:
            _log.warning("The receipt was not updated: %s", error.cause)

    def _write(self, path: Path) -> None:
        body = {name: getattr(self, name) for name in _FIELDS}
        body |= {name: value for name in _SINCE_VERSION_4 if (value := getattr(self, name)) is not None}
        write_files({path: stored.dumps("receipt", body)})


def read_receipt(path: StrPath) -> Receipt:
    with stored.opened("receipt", path) as content:
        later: dict[str, Any] = {name: content.get(name) for name in _SINCE_VERSION_4}
        return Receipt(Path(path), **{name: content[name] for name in _FIELDS}, **later)


def receipt_with_tag(path: StrPath | None, backend: str, tag: str) -> Receipt:
    """The file's, unless it was moved, replaced or cut short: the tag alone still finds the job."""
    with suppress(QdslError):
        if path and (receipt := read_receipt(path)).tag == tag:
            return receipt
    return Receipt(None, backend, tag=tag)


def numbered(path: Path, kind: str, number: int) -> Path:
    """`run.json` gives `run.round-1.json`."""
    return path.with_suffix(f".{kind}-{number}{path.suffix}")


def check_unused(path: Path, has_decoder: bool = True) -> None:
    try:
        taken, has_folder = path.exists() or path.is_symlink(), path.parent.is_dir()
    except OSError as error:
        raise QdslError(f"cannot write {path}: {error.strerror}", "choose another --receipt") from None
    if taken:
        fetch = f"collect its job with `qdsl fetch {quote(str(path))}`, or " * has_decoder
        raise QdslError(f"{path} exists already, so nothing was submitted", f"{fetch}choose another --receipt")
    if not has_folder:
        raise QdslError(f"cannot write {path}: there is no folder {path.parent}", "choose another --receipt")
