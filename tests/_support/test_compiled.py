"""The kernels' cache, and the clock that leaves compiling out."""

import errno
import importlib
import logging
import os
import shutil
import sys
import time

import pytest

from qdsl._support import deadline, dispatch

SOURCES = {
    "__init__.py": "",
    "numbers.py": "SCALE, OFFSET = 2, 0\n",
    "inner.py": """
from typing import NamedTuple
from qdsl._support.compiled import inlined, kernel, part
from toy import numbers
from toy.numbers import SCALE

class Pair(NamedTuple):
    left: int
    right: int

@inlined
def scaled(x):
    return SCALE * x + numbers.OFFSET

@part
def raised(x, by=1):
    return scaled(x) + by

@kernel
def negated(x):
    return -x
""",
    "outer.py": """
from qdsl._support.compiled import kernel
from toy.inner import negated, raised

@kernel
def run(pair):
    return negated(raised(pair.left))
""",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    folder = tmp_path / "checkout" / "toy"
    folder.mkdir(parents=True)
    for name, text in SOURCES.items():
        (folder / name).write_text(text)
    return folder


def run(folder):
    """Import the package afresh. Gives the kernel's result, and whether it came from the cache."""
    sys.path.insert(0, str(folder.parent))
    try:
        outer = importlib.import_module("toy.outer")
        return outer.run(sys.modules["toy.inner"].Pair(10, 100)), bool(outer.run.dispatcher.stats.cache_hits)
    finally:
        sys.path.pop(0)
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("inner.py", "+ by", "- by", -19),
        ("inner.py", "SCALE * x", "SCALE + x", -13),
        ("inner.py", "by=1", "by=5", -25),
        ("inner.py", "-x", "+x", 21),
        ("inner.py", "left: int\n    right: int", "right: int\n    left: int", -201),
        ("numbers.py", "2, 0", "3, 0", -31),
        ("numbers.py", "2, 0", "2, 7", -28),
    ],
)
def test_a_change_to_anything_that_a_kernel_uses_compiles_it_again(toy, file, old, new, expected):
    assert run(toy) == (-21, False)
    (toy / file).write_text(SOURCES[file].replace(old, new))
    assert run(toy) == (expected, False)


def test_the_cache_serves_a_copy_at_another_path_with_other_dates_and_comments(toy, tmp_path):
    assert run(toy) == (-21, False)
    copy = shutil.copytree(toy, tmp_path / "elsewhere" / "toy")
    (copy / "inner.py").write_text("# a remark\n" + SOURCES["inner.py"])
    os.utime(copy / "outer.py", (0, 0))
    assert run(copy) == (-21, True)


@pytest.mark.parametrize("damage", [lambda content: content[:100], lambda content: content[:-5000] + bytes(5000)])
def test_a_damaged_file_is_made_again(toy, tmp_path, damage):
    run(toy)
    for path in (tmp_path / "cache").rglob("*.nbc"):
        path.write_bytes(damage(path.read_bytes()))
    assert [run(toy), run(toy)] == [(-21, False), (-21, True)]


def test_kernels_are_cached_where_the_package_cannot_be_written(toy, tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setattr(dispatch, "user_cache_dir", lambda *_, **__: tmp_path / "home")
    (toy / "__pycache__").touch()  # unlike permissions, a file in the way also stops root
    assert [run(toy), run(toy)] == [(-21, False), (-21, True)]
    assert list((tmp_path / "home").glob("run-*.nbc"))


def test_kernels_run_uncached_on_a_full_disk(toy, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert [run(toy), run(toy)] == [(-21, False), (-21, False)]


def test_compiling_is_announced_once_and_does_not_count_against_the_deadline(toy, monkeypatch, caplog):
    now, save = [time.monotonic()], dispatch._DiskCache.save_overload

    def slow_save(*arguments):
        now[0] += 100
        save(*arguments)

    monkeypatch.setattr(deadline, "_paused_seconds", 0.0)
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(dispatch._DiskCache, "save_overload", slow_save)
    dispatch._announce.cache_clear()
    with caplog.at_level(logging.INFO, "qdsl"), deadline.within(5):
        run(toy)
        now[0] += 1
        assert deadline.seconds_left() == pytest.approx(4)
    assert caplog.messages == [dispatch.COMPILING]
