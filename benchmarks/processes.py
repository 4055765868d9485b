"""`qdsl solve` in a process of its own, as a user runs it."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from statistics import median
from tempfile import TemporaryFile

import psutil


@dataclass(frozen=True)
class Solved:
    result: dict
    seconds: float
    cpu_seconds: float  # with its workers, as is the memory
    megabytes: float


def import_seconds():
    """The median CPU time of importing Qiskit in a new process: the unit for whole commands."""

    def once():
        before = os.times()
        subprocess.run([sys.executable, "-c", "import qiskit"], check=True)
        return sum(os.times()[2:4]) - sum(before[2:4])

    return median(once() for _ in range(5))


def solve_apart(*arguments, must_run=True):
    command = [sys.executable, "-m", "qdsl", "solve", *map(str, arguments), "--json"]
    with TemporaryFile() as out, TemporaryFile() as err:
        start, peak, cpu = time.perf_counter(), 0, {}
        with psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=out, stderr=err) as process:
            while process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(member.memory_info().rss for member in family))
                    cpu |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
                time.sleep(0.1)
        seconds = time.perf_counter() - start
        out.seek(0)
        err.seek(0)
        result = json.loads(out.read() or "{}")
        if not result or (must_run and result["status"] not in ("feasible", "no_feasible_sample")):
            raise SystemExit(f"{' '.join(command[2:])} failed:\n{err.read().decode() or result}")
    return Solved(result, seconds, sum(cpu.values()), peak / 1e6)
