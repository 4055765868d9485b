"""A chain: one answer on its annealed way, with the best that it has seen."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from qdsl.search.general.circuit import Circuit, guessing, scratch_for
from qdsl.search.general.moves import Moves, no_moves
from qdsl.search.general.network import FIRST_CELL, NONE, Network
from qdsl.search.general.steps import (
    GAUGES,
    LEAST_WEIGHT,
    ONLY_ACCEPT,
    ONLY_DRAW,
    SAMPLE,
    Record,
    advance,
)
from qdsl.search.general.trials import empty_board
from qdsl.search.general.tuning import Tuning

_NO_RANK = float(np.finfo(float).max)


@dataclass(frozen=True)
class Chain:
    cells: np.ndarray
    weights: np.ndarray
    best: np.ndarray
    best_violation: float = _NO_RANK
    best_cost: float = _NO_RANK
    temperature: float = 0.0  # until the first sample that lies uphill gives it a scale

    @property
    def rank(self) -> tuple[float, float]:
        return self.best_violation, self.best_cost

    def dump(self) -> dict[str, Any]:
        return {field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)}

    @staticmethod
    def load(saved: dict[str, Any]) -> "Chain":
        parts: dict[str, Any] = {k: np.array(v, float) if isinstance(v, list) else v for k, v in saved.items()}
        return Chain(**parts)


@dataclass(frozen=True)
class SmallModel:
    moves: Moves
    qubo: np.ndarray
    focus: int  # the broken rule that it is about


class _Advance(NamedTuple):
    chain: Chain
    models: int
    focus: int
    work: int


@dataclass(frozen=True)
class Stepper:
    """Takes chains forward. It is sent to the workers."""

    network: Network
    circuit: Circuit
    size: int
    shots: int
    tuning: Tuning

    def started(self, cells: np.ndarray, weight: float) -> Chain:
        chain = Chain(cells, np.full(len(self.network.rules), weight), cells)
        return self.sampled(chain, np.zeros(0), np.random.default_rng(0))[0]

    def sampled(self, chain: Chain, uphill: np.ndarray, random: np.random.Generator) -> tuple[Chain, int]:
        """After a simulated small model for each share in `uphill`, and how many of them had a move."""
        return self._advance(chain, self._blank(), np.zeros(self.shots, np.int64), uphill, random, SAMPLE)[:2]

    def worked(self, chain: Chain, uphill: np.ndarray, random: np.random.Generator) -> tuple[Chain, int]:
        """As `sampled`, with a count of the edges walked."""
        done = self._advance(chain, self._blank(), np.zeros(self.shots, np.int64), uphill, random, SAMPLE)
        return done.chain, done.work

    def drawn(self, chain: Chain, random: np.random.Generator) -> SmallModel:
        blank = self._blank()
        focus = self._advance(chain, blank, np.zeros(0, np.int64), np.zeros(1), random, ONLY_DRAW).focus
        size = np.count_nonzero(blank.moves.lengths)
        return SmallModel(blank.moves, blank.qubo[:size, :size].copy(), focus)

    def accepted(
        self, chain: Chain, small: SmallModel, samples: np.ndarray, uphill: float, random: np.random.Generator
    ) -> Chain:
        """After the samples that a backend gave. They are judged against the chain as it is by now."""
        return self._advance(chain, small, samples, np.array([uphill]), random, ONLY_ACCEPT).chain

    def _blank(self) -> SmallModel:
        return SmallModel(no_moves(self.network, self.size), np.zeros((self.size, self.size)), NONE)

    def _advance(
        self,
        chain: Chain,
        small: SmallModel,
        samples: np.ndarray,
        uphill: np.ndarray,
        random: np.random.Generator,
        mode: int,
    ) -> _Advance:
        network, count = self.network, self.network.cell_count
        board, gauges = empty_board(network, chain.weights, int(random.integers(2**63))), np.zeros(1, GAUGES)
        gauges[0] = (chain.temperature, 1, *chain.rank, count, 0)
        record = Record(gauges, chain.best.copy(), np.arange(count), np.ones(count, bool))
        circuit = guessing() if mode == ONLY_ACCEPT else self.circuit
        scratch = scratch_for(self.size if mode == SAMPLE else 0)
        focus = advance(
            *(network, board, record, chain.cells, small.moves, small.qubo, circuit, scratch, samples, uphill),
            *(self.tuning, mode, small.focus),
        )
        temperature, pressure, violation, cost, _, models = gauges[0].tolist()
        cells = board.slots["value"][FIRST_CELL : FIRST_CELL + count].copy()
        weights = np.maximum(board.weights * pressure, LEAST_WEIGHT)
        later = Chain(cells, weights, record.best, violation, cost, temperature)
        return _Advance(later, models, focus, int(board.counts[0]["work"]))
