"""The time from a model to a one-layer logical circuit, for qdsl and each peer that makes a circuit."""

import argparse
import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec

from benchmarks.compilers import COMPILERS, fast_ising, qiskit_optimization_qubo
from benchmarks.report import duration, figure, print_table, timed
from benchmarks.workloads import MODELS, random_distances

WARM_UP_CITIES = 4
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")


def measure(name: str, cities: int, timeout: float) -> None:
    """Runs in a process of its own, so that no tool inherits another's caches or garbage."""
    build, dist = COMPILERS[name].build, random_distances(cities)
    build(random_distances(WARM_UP_CITIES, seed=1))
    # An unhandled alarm ends the process even inside native code, and imports do not count against it.
    signal.setitimer(signal.ITIMER_REAL, timeout)
    seconds, circuit = timed(lambda: build(dist))
    signal.setitimer(signal.ITIMER_REAL, 0)
    print(json.dumps([seconds, circuit.num_qubits, circuit.size()]))


def rows(cities: int, timeout: float, failed: list[str]) -> Iterator[list[str]]:
    baseline = None
    for name, compiler in COMPILERS.items():
        if not find_spec(compiler.package):
            yield [name, "absent", "", "", ""]
            continue
        arguments = ["--measure", name, "--sizes", str(cities), "--timeout", str(timeout)]
        child = subprocess.run(
            [sys.executable, "-m", "benchmarks.compile_speed", *arguments],
            cwd=MODELS.parent,
            env=os.environ | ONE_THREAD,
            capture_output=True,
            text=True,
        )
        if child.returncode == -signal.SIGALRM:
            yield [name, f"over {duration(timeout)}", f"over {figure(timeout / baseline)}" if baseline else "", "", ""]
        elif child.returncode:
            failed.append(f"{name} at {cities} cities ended with status {child.returncode}:\n{child.stderr}")
            yield [name, "failed", "", "", ""]
        else:
            seconds, qubits, operations = json.loads(child.stdout.splitlines()[-1])
            baseline = seconds if name == "qdsl" else baseline
            ratio = figure(seconds / baseline) if baseline else ""
            yield [name, duration(seconds), ratio, f"{qubits:,}", f"{operations:,}"]


def check_fast_ising() -> None:
    qubo = qiskit_optimization_qubo(random_distances(WARM_UP_CITIES))
    if not fast_ising(qubo).equiv(qubo.to_ising()[0]):
        sys.exit("The fast to_ising does not give qiskit-optimization's operator.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 20, 40], help="numbers of cities")
    parser.add_argument("--timeout", type=float, default=120, help="seconds for one tool at one size")
    parser.add_argument("--measure", choices=COMPILERS, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if min(arguments.sizes) < 3 or not 0 < arguments.timeout < 1e6:
        parser.error("a size is at least 3, and the timeout is between 0 and a million seconds")
    if arguments.measure:
        measure(arguments.measure, arguments.sizes[0], arguments.timeout)
        return
    if find_spec("qiskit_optimization"):
        check_fast_ising()
    failed: list[str] = []
    header = ["Tool", "Time", "Time / qdsl's", "Qubits", "Operations"]
    for cities in arguments.sizes:
        print_table(f"Model to circuit, {cities} cities", header, rows(cities, arguments.timeout, failed))
    if failed:
        sys.exit("\n".join(failed))


if __name__ == "__main__":
    main()
