"""Exact estimators on cubic graphs, beside published fixed angles and beside importing Qiskit.

`python -m benchmarks.estimators [GRAPH]` takes a cubic graph of about 100 nodes from a file, or else makes one.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import process_time

import numpy as np

import qdsl
from benchmarks.compiling import compiled
from benchmarks.report import duration, figure, print_table, timed
from benchmarks.workloads import MODELS
from qdsl.options.stages import TrainingOptions
from qdsl.train.on_estimate import exact_means, train_on_estimate
from tests.support.graphs import CUT, cubic, on_graph

# Gamma and beta for cubic graphs, from Wurtz and Lykov, "The fixed angle conjecture for QAOA on regular MaxCut graphs"
# (arXiv 2107.00677). They maximise the cut where qdsl minimises its negative, so beta changes sign.
FIXED_ANGLES = {
    1: ([0.616], [0.393]),
    2: ([0.488, 0.898], [0.555, 0.293]),
    3: ([0.422, 0.798, 0.937], [0.609, 0.459, 0.235]),
}
TRAIN = """
import json, sys, qdsl
model = qdsl.load(sys.argv[1], data=qdsl.read_data(sys.argv[2]))
estimate = qdsl.compile(model, depth=int(sys.argv[3])).train().training.estimate
print(json.dumps([estimate.method, estimate.mean_objective, estimate.exact]))
"""


def in_new_process(code, *arguments):
    """CPU seconds, peak megabytes, and what it printed."""
    with subprocess.Popen([sys.executable, "-c", code, *map(str, arguments)], stdout=subprocess.PIPE) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), printed


def beside_fixed_angles(graph):
    data = qdsl.read_data(graph)
    model, edges = qdsl.load(MODELS / "max_cut.qmod", data=data), len(data["weighted_edges"])
    unit = np.median([in_new_process("import qiskit")[0] for _ in range(3)])
    for depth, (gamma, beta) in FIXED_ANGLES.items():
        # This also fills Numba's cache.
        fixed = -exact_means(compiled(model, depth=depth).ansatz).values(np.column_stack([gamma, np.negative(beta)]))[0]
        seconds, megabytes, printed = in_new_process(TRAIN, MODELS / "max_cut.qmod", graph, depth)
        method, cut, is_exact = json.loads(printed)
        assert is_exact
        shares = f"{cut / edges:.4f}", f"{fixed / edges:.4f}"
        yield depth, method, *shares, duration(seconds), figure(seconds / unit), f"{megabytes:.0f} MB"


def growth():
    def seconds(nodes, weighted, depth):
        ansatz = compiled(on_graph(CUT, cubic(nodes), weighted), depth=depth).ansatz
        return timed(lambda: train_on_estimate(ansatz, TrainingOptions(), 0), clock=process_time)[0]

    seconds(10, False, 1)  # loads SciPy
    for weighted in (False, True):
        for depth in FIXED_ANGLES:
            small, large = (seconds(nodes, weighted, depth) for nodes in (100, 1000))
            yield "real" if weighted else "equal", depth, duration(small), duration(large), figure(large / small)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        made = Path(folder, "cubic.gset")
        made.write_text("100 150\n" + "".join(f"{u + 1} {v + 1} 1\n" for u, v in cubic(100)))
        header = ["Layers", "Method", "Edges cut", "With fixed angles", "CPU time", "Time / Qiskit's import", "Memory"]
        print_table("A cubic graph, in a new process", header, beside_fixed_angles([made, *sys.argv[1:]][-1]))
    print_table("Training as the graph grows", ["Weights", "Layers", "100 nodes", "1,000 nodes", "Ratio"], growth())
