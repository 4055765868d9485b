"""A device as the search sees it: tables of costs, in units of a typical CX."""

from typing import NamedTuple

import numpy as np
from qiskit.transpiler import Target
from scipy.sparse.csgraph import connected_components, dijkstra

from qdsl.compiler.circuits.calibration import assumed_errors, decay_rate, placement_cost

LEAST_ERROR = 1e-5  # so that gates count on a device with no calibration
FLAT_SHARE = 0.7  # of a CX's cost is the same on every coupler. The search finds less error on smoother distances


class Chip(NamedTuple):
    """Sites are the qubits of the largest connected part."""

    qubits: np.ndarray  # the device's number for each site
    degree: np.ndarray
    near: np.ndarray  # each site's neighbours, then -1
    cx: np.ndarray  # between two sites; 0 without a coupler
    distance: np.ndarray  # the least sum of `cx` along a path
    towards: np.ndarray  # for a goal and a site, the next site on that path
    readout: np.ndarray
    decay: np.ndarray  # while one CX runs elsewhere
    coupling: float  # the gates in one ZZ rotation


def read_chip(target: Target) -> Chip | None:
    """None if the target lists no couplers."""
    assumed, size = assumed_errors(target), target.num_qubits or 0
    names = [name for name, places in target.items() if any(len(qubits or ()) == 2 for qubits in places)]
    if not names:
        return None

    def error(name: str, *qubits: int) -> float:
        return placement_cost(target.get(name, {}).get(qubits), assumed.get(name, 0.0))

    def duration(name: str) -> float:
        return float(np.median([getattr(each, "duration", None) or 0.0 for each in target[name].values()]))

    pulse, errors = [error("sx", qubit) for qubit in range(size)], np.zeros((size, size))
    entanglers = [name for name in names if name != "rzz"] or names
    for name in entanglers:
        for a, b in target[name]:
            own = LEAST_ERROR + error(name, a, b) + pulse[a] + pulse[b]
            errors[a, b] = errors[b, a] = min(errors[a, b] or own, own)
    _, parts = connected_components(errors)
    qubits = np.flatnonzero(parts == np.bincount(parts).argmax())
    errors = errors[np.ix_(qubits, qubits)]
    unit = np.median(errors[errors > 0])
    cx = FLAT_SHARE * (errors > 0) + (1 - FLAT_SHARE) * errors / unit
    degree = np.count_nonzero(cx, axis=1)
    near = np.full((len(qubits), 1 + degree.max()), -1)
    for site, row in enumerate(cx):
        near[site, : degree[site]] = np.flatnonzero(row)
    distance, towards = dijkstra(cx, return_predecessors=True)
    step = duration(entanglers[0]) + (duration("sx") if "sx" in target else 0.0)
    readout = np.array([error("measure", qubit) for qubit in qubits.tolist()]) / unit
    decay = np.array([decay_rate(target, qubit) for qubit in qubits.tolist()]) * step / unit
    coupling = 1.0 if "rzz" in names else 2.0
    return Chip(qubits, degree, near, cx, distance, towards.astype(np.int64), readout, decay, coupling)
