"""Whole commands in a new process, with warm caches, beside importing Qiskit."""

import subprocess
import sys

from benchmarks.report import duration, figure, print_table, timed
from benchmarks.workloads import MODELS

COMMANDS = {
    '`python -c "import qiskit"`': ["-c", "import qiskit"],
    **{f"`qdsl {name} models/tsp.qmod`": ["-m", "qdsl", name, MODELS / "tsp.qmod"] for name in ("check", "solve")},
}


def seconds(arguments):
    def run():
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    run()
    return timed(run, 7)[0]


if __name__ == "__main__":
    times = {name: seconds(arguments) for name, arguments in COMMANDS.items()}
    unit = next(iter(times.values()))
    rows = ((name, duration(time), figure(time / unit)) for name, time in times.items())
    print_table("Start-up", ["Command", "Time", "Time / the import's"], rows)
