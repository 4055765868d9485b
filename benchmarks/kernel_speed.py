"""The simulator on large states: beside a plain copy, beside Aer and qokit, and on two threads."""

import argparse
import ctypes
import importlib.machinery
import math
import sys
import sysconfig
import tracemalloc
from functools import partial
from pathlib import Path
from time import perf_counter, process_time

import numpy as np

import qdsl
from benchmarks.compiling import compiled
from benchmarks.report import duration, figure, print_table, timed
from benchmarks.simulator_speed import ANGLES, aer_energy
from benchmarks.workloads import random_tour
from qdsl.simulate.estimators import StateEstimator
from qdsl.simulate.loss_functions import LOSSES
from qdsl.simulate.losses import make_loss

REPEATS = 5
PORTFOLIO = """
param risk  set Asset = keys(risk)  var hold[Asset]: binary
minimize sum(risk[i, j] * hold[i] * hold[j] for i in Asset for j in Asset if i <= j)
constraint half: sum(hold[i] for i in Asset) == len(Asset) // 2
"""


def one_hot_program():
    return compiled(random_tour(8, 0, "tsp_binary"), strategy="onehot", reduce=False, depth=1)


def dense_program(qubits, coefficients):
    """Integers give few distinct costs, and qdsl works out one phase for each. Reals give every state its own."""
    random = np.random.default_rng(0)
    risk = (random.integers if coefficients == "integer" else random.uniform)(-50, 50, (qubits, qubits))
    return compiled(qdsl.parse(PORTFOLIO, {"risk": risk}), strategy="penalty", depth=1)


def energy_seconds(program, threads=1, clock=perf_counter):
    program.simulator.engine.threads = threads
    program.evaluate(ANGLES)
    return timed(lambda: program.evaluate(ANGLES), REPEATS, clock)[0]


def one_hot_rows(program):
    compiled(random_tour(3, 0, "tsp_binary"), strategy="onehot", reduce=False, depth=1).evaluate(ANGLES)  # loads numba
    tracemalloc.start()
    program.evaluate(ANGLES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    source, target = np.ones((2, 8**8), dtype=complex)
    copy, energy = timed(lambda: np.copyto(target, source), REPEATS)[0], energy_seconds(program)
    yield "One layer and its energy", duration(energy), f"{figure(energy / copy)} copies of the state"
    yield "Peak memory, with building the tables", f"{peak / 1e6:.0f} MB", f"{figure(peak / source.nbytes)} states"
    engine, loss = program.simulator.engine, make_loss(LOSSES["mean"], program.ansatz, program.simulator.spectrum)
    for depth in (1, 3, 8):
        angles = np.tile(program.ansatz.to_matrix(ANGLES), (depth, 1))
        forward = timed(lambda angles=angles: engine.level_probabilities(angles), 3)[0]
        both = timed(lambda angles=angles: engine.gradient(angles, loss), 3)[0]
        yield f"A gradient at depth {depth}", duration(both), f"{figure(both / forward)} energies"


def qokit_energy(program):
    """Seconds and energy from qokit's C kernel. Its package pins an older Qiskit, so the kernel is called directly."""
    folder = Path(sysconfig.get_paths()["platlib"])
    path = folder / f"simulator{importlib.machinery.EXTENSION_SUFFIXES[0]}"
    if not (path.exists() and (folder / "qokit").is_dir()):
        return None
    spectrum, qubits = program.simulator.spectrum, program.ansatz.plan.width
    phases = 2 * (ANGLES.gamma[0] * spectrum.cost + ANGLES.mu[0] * spectrum.violation)[spectrum.level]
    energies, kernel = program.simulator.energies[spectrum.level], ctypes.CDLL(str(path)).apply_qaoa_furx

    def energy():
        real, imaginary = np.full(2**qubits, 2 ** (-qubits / 2)), np.zeros(2**qubits)
        arrays = real, imaginary, np.ones(1), np.array(ANGLES.beta), phases
        pointers = (array.ctypes.data_as(ctypes.c_void_p) for array in arrays)
        kernel(*pointers, ctypes.c_uint(qubits), ctypes.c_size_t(2**qubits), ctypes.c_size_t(1))
        return float((real**2 + imaginary**2) @ energies)

    return timed(energy, 3, process_time)


PEERS = {"aer": aer_energy, "qokit": qokit_energy}


def dense_row(qubits, coefficients, peers):
    program = dense_program(qubits, coefficients)
    ours, expected = energy_seconds(program, clock=process_time), program.evaluate(ANGLES).energy
    cells = []
    for peer in (PEERS[name](program) for name in peers):
        if peer and not math.isclose(peer[1], expected, rel_tol=1e-8):
            sys.exit(f"The energies differ: qdsl gives {expected} and a peer {peer[1]}.")
        cells.append(f"{duration(peer[0])}, {figure(peer[0] / ours)} times" if peer else "absent")
    return qubits, coefficients, f"{len(program.simulator.energies):,}", duration(ours), *cells


def training_row(qubits, coefficients):
    """What a user waits for around the energy, under the default loss."""
    program = dense_program(qubits, coefficients)
    angles = np.tile(program.ansatz.to_matrix(ANGLES), (3, 1))
    tracemalloc.start()
    tables, estimator = timed(lambda: StateEstimator(program.simulator, LOSSES["auto"]), 1, process_time)
    estimator.gradient(angles)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    loss, both = (timed(partial(work, angles), 3, process_time)[0] for work in (estimator.loss, estimator.gradient))
    return qubits, coefficients, *map(duration, (tables, loss, both)), f"{peak / 2**qubits:.0f} bytes"


def thread_row(name, program):
    one, two = (energy_seconds(program, threads) for threads in (1, 2))
    return name, duration(one), duration(two), figure(one / two)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--qubits", type=int, nargs="+", default=[22, 25])
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    parser.add_argument("--dense-only", action="store_true", help="only the tables for dense objectives")
    options = parser.parse_args()
    if not options.dense_only:
        one_hot, widest = one_hot_program(), max(options.qubits)
        print_table("8⁸ one-hot states", ["Work", "Cost", "That is"], one_hot_rows(one_hot))
        cases = {"8⁸ one-hot states": one_hot, f"{widest} free bits": dense_program(widest, "integer")}
        header = ["One energy of", "One thread", "Two", "Speed-up"]
        print_table("Threads", header, (thread_row(*case) for case in cases.items()))
    rows = (dense_row(qubits, kind, options.peers) for qubits in options.qubits for kind in ("integer", "real"))
    print_table("Every state reached, in CPU time", ["Qubits", "Coefficients", "Levels", "qdsl", *options.peers], rows)
    header = ["Qubits", "Coefficients", "Tables and loss, once", "A loss", "With its gradient", "Peak memory a state"]
    rows = (training_row(min(options.qubits), kind) for kind in ("integer", "real"))
    print_table("Training three layers, in CPU time", header, rows)


if __name__ == "__main__":
    main()
