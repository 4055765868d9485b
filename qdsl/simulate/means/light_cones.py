"""Sparse plans at any depth: each term's mean from its own light cone."""

from collections import Counter, defaultdict
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from qdsl._support import progress
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.options.stages import MOST_ESTIMATE_STATES
from qdsl.simulate.means.cone import Cone, Shape, cone_of
from qdsl.simulate.means.contraction import contract
from qdsl.simulate.means.mixers import distinct_mixers
from qdsl.simulate.means.network import TensorNetwork, network_of
from qdsl.simulate.means.terms import Terms, TooMuchWork

# How these values were found was not recorded.
MOST_PLANNING = 1_500_000  # terms gathered into cones and steps of contraction laid out, which take about as long
HEAD_START = 0.2  # the share of a budget that the first cones may use, before any is shared


def light_cones(ansatz: Ansatz, most_work: float) -> "LightCones | None":
    """None if planning, or one evaluation, would be over its budget. That is known before anything is contracted."""
    try:
        return LightCones(ansatz, most_work)
    except TooMuchWork:
        return None


class _Batch(NamedTuple):
    """The distinct cones of one shape."""

    network: TensorNetwork
    sources: np.ndarray
    roots: np.ndarray
    weights: np.ndarray


class LightCones:
    """Its parts are the distinct cones.

    Their leaves come from one pool. It has a row for each layer of the ket, which holds all phases and then all
    mixers; a row of initial probabilities; and the conjugates of those rows, for the bra.
    """

    method = "light cones"

    def __init__(self, ansatz: Ansatz, most_work: float) -> None:
        terms = Terms(ansatz, MOST_PLANNING)
        self._mixers, kinds = distinct_mixers(ansatz.plan)
        counts, networks = _plan(terms, kinds, ansatz.depth, most_work)
        self._constants = terms.constants
        flat = [table.reshape(len(table), -1) for table in terms.tables]
        self._tables = np.hstack([np.zeros((len(terms.constants), 0)), *flat])
        self._starts = np.cumsum([0, *(each.shape[1] for each in flat), *(m.initial.size**2 for m in self._mixers)])
        self._mixer_starts = self._starts[len(flat) : -1]
        by_shape: dict[Shape, list[Cone]] = defaultdict(list)
        for cone in counts:
            by_shape[cone.shape].append(cone)
        self._batches = [self._batch(networks[shape], cones, counts, ansatz.depth) for shape, cones in by_shape.items()]
        norms = np.reshape([np.hypot.reduce(each, 1) / each.shape[1] ** 0.5 for each in flat], (-1, len(self._tables)))
        touches = np.repeat(np.array(terms.table_of, dtype=int), [len(scope) for scope in terms.scopes])
        self.fields = np.hypot.reduce(norms[touches], axis=0) / np.sqrt(len(kinds))
        self.fields[self.fields == 0] = 1
        parts = [cone for cones in by_shape.values() for cone in cones]
        self.work = np.array([networks[cone.shape].work for cone in parts])
        self.sizes = np.array([counts[cone] * norms[cone.root, 0] for cone in parts])
        self._memory = np.empty((2, max((each.starts[-1] for each in networks.values()), default=0)), dtype=complex)
        # Room for the inner run of any step, and for its outer one, which is a small share of its work.
        self._offsets = np.empty((MOST_ESTIMATE_STATES + int(self.work.max(initial=0)) // 16, 3), dtype=np.uint32)

    def weighted(self, weights: np.ndarray) -> Self:
        part, batches, first = copy(self), [], 0
        for network, sources, roots, counts in self._batches:
            own = weights[first : first + len(counts)]
            first += len(counts)
            if (kept := own > 0).any():
                batches.append(_Batch(network, sources[kept], roots[kept], (counts * own)[kept]))
        part._batches = batches  # noqa: SLF001
        part.work, part.sizes = self.work[weights > 0], (self.sizes * weights)[weights > 0]
        return part

    def values(self, angles: np.ndarray) -> np.ndarray:
        return self._contract(self._pool(angles)[0], 0)[0]

    def values_and_slopes(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        pool, by_beta = self._pool(angles)
        means, by_entry = self._contract(pool, len(self._constants))
        by_ket, phases = (by_entry[:, 0] + by_entry[:, 1].conj())[:, :-1], self._tables.shape[1]
        by_phases = (by_ket[..., :phases] * pool[0, :-1, :phases]).imag @ self._tables.T
        return means, np.dstack([by_phases, (by_ket * by_beta).real.sum(axis=2)])

    def _batch(self, network: TensorNetwork, cones: list[Cone], counts: Counter[Cone], depth: int) -> _Batch:
        starts = np.hstack(
            [self._mixer_starts[np.array([c.kinds for c in cones])], self._starts[np.array([c.tables for c in cones])]]
        )
        owners, layers, sides = network.leaves.T
        sources = np.ascontiguousarray(starts[:, owners] + (sides * (depth + 1) + layers) * self._starts[-1])
        roots = self._starts[[cone.root for cone in cones]]
        return _Batch(network, sources, roots, np.array([float(counts[cone]) for cone in cones]))

    def _pool(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pool, and the derivative of the ket's layers by their mixer's angle."""
        ket = np.zeros((len(angles) + 1, self._starts[-1]), dtype=complex)
        by_beta = np.zeros_like(ket[:-1])
        ket[:-1, : self._tables.shape[1]] = np.exp(-1j * (angles[:, :-1] @ self._tables))
        for mixer, start in zip(self._mixers, self._mixer_starts, strict=True):
            ket[-1, start : start + mixer.initial.size] = mixer.initial**2
            for rows, matrices in zip((ket[:-1], by_beta), mixer.matrices(angles[:, -1]), strict=True):
                matrices[0] *= mixer.initial  # the first phase is diagonal, so the amplitudes can wait until here
                rows[:, start : start + matrices[0].size] = matrices.reshape(len(angles), -1)
        return np.array([ket, ket.conj()]), by_beta

    def _contract(self, pool: np.ndarray, slope_rows: int) -> tuple[np.ndarray, np.ndarray]:
        means, slopes = np.zeros(len(self.fields)), np.zeros((slope_rows, pool.size), dtype=complex)
        shared = pool.ravel(), self._tables / self.fields[:, None], means, slopes, self._memory, self._offsets
        for network, sources, roots, weights in self._batches:
            contract(network.starts, network.steps, network.axes, sources, roots, weights, *shared)
        return self._constants + means * self.fields, slopes.reshape(slope_rows, *pool.shape)


def _plan(
    terms: Terms, kinds: list[int], depth: int, most_work: float
) -> tuple[Counter[Cone], dict[Shape, TensorNetwork]]:
    """The terms are taken in a fixed shuffle, so that the first few show when the whole will be over budget."""
    counts: Counter[Cone] = Counter()
    networks: dict[Shape, TensorNetwork] = {}
    planning = work = 0
    for done, root in enumerate(np.random.default_rng(0).permutation(len(terms.scopes)).tolist(), 1):
        cone = cone_of(terms, kinds, root, depth)
        planning += len(cone.tables)
        if cone.shape not in networks:
            networks[cone.shape] = network_of(cone.shape)
            planning += len(networks[cone.shape].steps)
        work += networks[cone.shape].work * (cone not in counts)
        counts[cone] += 1
        share = done / len(terms.scopes)
        if max(planning / MOST_PLANNING, work / most_work) > min(1, HEAD_START + share):
            raise TooMuchWork
        progress.report("Tracing light cones", share)
    return counts, networks
