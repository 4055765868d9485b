"""Which qubits a sub-model leaves free, and the small registers that they form."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import comb, factorial, perm, prod
from typing import Any

import numpy as np

from qdsl.compiler.ir.batches import BatchPoly, Rows
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.registers.injection import Injection
from qdsl.compiler.ir.registers.integer import Integer
from qdsl.compiler.ir.registers.k_hot import KHot
from qdsl.compiler.ir.registers.permutation import MOST_STEPS_FOR_ALL_EXCHANGES, Permutation
from qdsl.compiler.ir.registers.register import Register, ring
from qdsl.model.formula import support
from qdsl.options.stages import MOST_ESTIMATE_STATES

# How these values were found was not recorded.
MOST_INTEGER_BITS = 8  # the highest
MOST_SPARE_VALUES = 2  # of an injection's unused ones, that a piece frees
WIDEST_LOCAL_ORACLE = 16  # qubits; a wider one makes no qubits neighbours

# For each register that it enters, by number, the places that are free: qubits of a k-hot one, steps of a permutation.
Piece = Mapping[int, Sequence[int]]


class _RingPermutation(Permutation):
    """A part of a permutation so long that its mixer exchanges neighbours only."""

    @property
    def moves(self) -> Sequence[Any]:
        return [(*pair, 1) for pair in ring(self.steps)]


class Sites:
    """A site is the least that can be freed: a qubit of a k-hot register, a step of a permutation, or a register."""

    def __init__(self, plan: Plan, rows: Rows, polys: Sequence[BatchPoly]) -> None:
        from scipy.sparse import csr_array, vstack

        self._registers = plan.registers
        self._sites: list[tuple[int, int]] = []
        self._site_of = np.full(rows.ones + 1, -1)
        for number, register in enumerate(plan.registers):
            for place, qubits in enumerate(_sites_of(register)):
                self._site_of[list(qubits)] = len(self._sites)
                self._sites.append((number, place))
        self._owner = np.array([number for number, _ in self._sites])
        self._fits = np.array([_size(register, 1) <= MOST_ESTIMATE_STATES for register in plan.registers])[self._owner]

        def incidence(factors: np.ndarray) -> Any:
            sites = self._site_of[factors]
            terms = np.nonzero(sites >= 0)[0]
            return csr_array((np.ones(len(terms)), (terms, sites[sites >= 0])), (len(factors), len(self._sites)))

        terms = vstack([incidence(factors) for factors in (*(poly.factors for poly in polys), _ties(plan, rows))])
        self._neighbours = csr_array(terms.T @ terms > 0)

    def grow(self, most_states: int, seeds: np.ndarray, random: np.random.Generator) -> Piece:
        """From a register marked in `seeds`, along the couplings, favouring sites with many neighbours inside."""
        piece: dict[int, list[int]] = defaultdict(list)
        is_open, ties = self._fits.copy(), np.zeros(len(self._sites))
        fallback, states = seeds[self._owner], 1
        while is_open.any():
            weights = next(each for each in (ties**2 * is_open, fallback & is_open, is_open) if each.any())
            site = random.choice(len(weights), p=weights / weights.sum())
            number, place = self._sites[site]
            counts = {key: len(places) for key, places in piece.items()} | {number: len(piece.get(number, ())) + 1}
            grown = prod(_size(self._registers[key], count) for key, count in counts.items())
            if grown > (most_states if states > 1 else MOST_ESTIMATE_STATES):
                break
            piece[number].append(place)
            is_open[site], fallback, states = False, self._owner == number, grown
            ends = self._neighbours.indptr[site : site + 2]
            ties[self._neighbours.indices[ends[0] : ends[1]]] += 1
        return {key: sorted(piece[key]) for key in sorted(piece) if _size(self._registers[key], len(piece[key])) > 1}


def freed_qubits(register: Register, places: Sequence[int]) -> list[int]:
    sites = _sites_of(register)
    return [qubit for place in places for qubit in sites[place]]


def shrunk(
    register: Register, places: Sequence[int], state: np.ndarray, centre: np.ndarray, random: np.random.Generator
) -> Register:
    """The small register on these places. Its frozen qubits are made to agree with it.

    They get valid values in `state`, and in `centre` their means over all such values.
    """
    if isinstance(register, KHot):
        free = freed_qubits(register, places)
        count, frozen = _count(register, len(free)), np.setdiff1d(register.qubits, free)
        ones_first = frozen[np.argsort(random.random(len(frozen)) - state[frozen])]
        state[ones_first] = np.arange(len(frozen)) < register.count - count
        state[free] = random.permutation(len(free)) < count if state[free].sum() != count else state[free]
        centre[frozen] = (register.count - count) / max(1, len(frozen))
        return KHot(tuple(free), count)
    if isinstance(register, Permutation):
        grid = np.array(register.rows)
        is_step, is_member = np.isin(np.arange(len(grid)), places), state[grid[list(places)]].any(axis=0)
        centre[grid] = np.outer(~is_step, ~is_member) / max(1, len(grid) - len(places))
        kind = _RingPermutation if register.steps > MOST_STEPS_FOR_ALL_EXCHANGES else Permutation
        return kind(tuple(grid[np.ix_(is_step, is_member)].ravel().tolist()))
    if isinstance(register, Injection):
        grid = np.array(register.rows)
        is_step, is_member = np.isin(np.arange(len(grid)), places), state[grid[list(places)]].any(axis=0)
        is_member[random.permutation(np.flatnonzero(~state[grid].any(axis=0)))[:MOST_SPARE_VALUES]] = True
        centre[grid] = np.outer(~is_step, ~is_member) / max(1, np.count_nonzero(~is_member))
        return Injection(tuple(grid[np.ix_(is_step, is_member)].ravel().tolist()), len(places))
    if isinstance(register, Integer):
        return Integer(register.qubits[-MOST_INTEGER_BITS:], _size(register, 1))
    return register


def _sites_of(register: Register) -> Sequence[Sequence[int]]:
    if isinstance(register, Permutation | Injection):
        return register.rows
    return [(qubit,) for qubit in register.qubits] if isinstance(register, KHot) else [register.qubits]


def _size(register: Register, sites: int) -> int:
    if isinstance(register, KHot):
        return comb(sites, _count(register, sites))
    if isinstance(register, Integer):
        return register.bound >> max(0, len(register.qubits) - MOST_INTEGER_BITS)
    if isinstance(register, Injection):
        return perm(sites + min(MOST_SPARE_VALUES, register.values - register.steps), sites)
    return factorial(sites) if isinstance(register, Permutation) else register.size


def _count(register: KHot, sites: int) -> int:
    """In proportion, but with two 1s and two 0s if possible: it takes two to feel a coupling."""
    ones, zeros = register.count, len(register.qubits) - register.count
    least, most = min(2, ones, sites // 2), sites - min(2, zeros, sites // 2)
    return min(most, max(least, round(ones * sites / len(register.qubits))))


def _ties(plan: Plan, rows: Rows) -> np.ndarray:
    """Groups of rows that are neighbours through a flag, padded like the factors of a polynomial."""
    groups = [[rows.of[atom] for atom in support(oracle.formula)] for oracle in plan.oracles]
    for returns in plan.returns:
        groups += [[choice, step[0]] for choice, step in zip(returns.choices, returns.places[1:], strict=True)]
    padded = [group + [rows.ones] * (WIDEST_LOCAL_ORACLE - len(group)) for group in groups]
    return np.array([each for each in padded if len(each) == WIDEST_LOCAL_ORACLE], int).reshape(-1, WIDEST_LOCAL_ORACLE)
