"""Which qubits have to meet, as flat arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qdsl.model.polynomial import Monomial


class Graph(NamedTuple):
    """Links are the couplings, then the bonds: pairs that a mixer needs close together at both ends of the layer."""

    couplings: int
    ends: np.ndarray  # of each link
    first: np.ndarray  # where each qubit's part of `partner` and `link` begins
    partner: np.ndarray
    link: np.ndarray
    between: np.ndarray  # the coupling of two qubits, or -1. The last row and column stand for an empty site


def graph_of(qubits: int, couplings: Sequence[Monomial], bonds: Sequence[Monomial]) -> Graph:
    ends = np.array([*couplings, *bonds], np.int64).reshape(-1, 2)
    order = np.argsort(ends.ravel(), kind="stable")
    first = np.searchsorted(ends.ravel()[order], np.arange(qubits + 1))
    between = np.full((qubits + 1, qubits + 1), -1)
    u, v = ends[: len(couplings)].T
    between[u, v] = between[v, u] = np.arange(len(couplings))
    return Graph(len(couplings), ends, first, ends[:, ::-1].ravel()[order], order // 2, between)
