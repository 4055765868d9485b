"""A chain: one plan on its annealed way, with the best that it has seen."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from qdsl.search.deliveries.board import board_for, empty_plan
from qdsl.search.deliveries.circuit import Circuit, scratch_for
from qdsl.search.deliveries.network import KINDS_OF_VIOLATION, Network
from qdsl.search.deliveries.slots import blank
from qdsl.search.deliveries.steps import BUILD, GAUGES, ONLY_ACCEPT, ONLY_DRAW, SAMPLE, advance
from qdsl.search.deliveries.tuning import Tuning

_NO_RANK = float(np.finfo(float).max)
FIRST_PLAN_WEIGHT = 1e4  # in units: it breaks a rule only where every slot does


@dataclass(frozen=True)
class Chain:
    plan: np.ndarray
    weights: np.ndarray
    best: np.ndarray
    temperature: float = 0.0  # until the first worse plan gives it a scale
    best_violation: float = _NO_RANK
    best_cost: float = _NO_RANK
    present: float = _NO_RANK  # the plan's cost and weighted violation

    @property
    def rank(self) -> tuple[float, float]:
        return self.best_violation, self.best_cost

    def dump(self) -> dict[str, Any]:
        return {field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)}

    @staticmethod
    def load(saved: dict[str, Any]) -> "Chain":
        plans: dict[str, Any] = {name: np.array(saved[name], np.int32) for name in ("plan", "best")}
        plans["weights"] = np.array(saved["weights"], float)
        return Chain(**saved | plans)


class Advance(NamedTuple):
    chain: Chain
    models: int
    work: float
    qubo: np.ndarray  # of the last small model
    sizes: tuple[int, ...]  # of its registers


@dataclass(frozen=True)
class Stepper:
    """Takes chains forward. It is sent to the workers."""

    network: Network
    circuit: Circuit
    size: int
    shots: int
    tuning: Tuning

    def started(self, plan: np.ndarray) -> Chain:
        return self.weighed(self._chain(plan, self.tuning.first_weight))

    def weighed(self, chain: Chain) -> Chain:
        """With its plan's worth, and with that plan as its best if it is."""
        return self.sampled(chain, 0, 0.0, 0).chain

    def first_plan(self) -> np.ndarray:
        """Each stop takes its cheapest slot: after those that it must follow, by closing time, largest first."""
        nodes = self.network.nodes[self.network.stops]
        keys = -nodes["demand"], nodes["close"], nodes["ties_end"] - nodes["links_end"], nodes["is_optional"]
        order = self.network.stops[np.lexsort(keys)].astype(np.int64)
        return self._advance(
            self._chain(empty_plan(self.network), FIRST_PLAN_WEIGHT), order, 0, 0.0, 0, BUILD
        ).chain.plan

    def sampled(self, chain: Chain, models: int, uphill: float, seed: int) -> Advance:
        return self._advance(chain, np.zeros(self.shots, np.int64), models, uphill, seed, SAMPLE)

    def drawn(self, chain: Chain, seed: int) -> Advance:
        """The one small model of a step, for a backend to sample."""
        return self._advance(chain, np.zeros(0, np.int64), 1, 0.0, seed, ONLY_DRAW)

    def accepted(self, chain: Chain, seed: int, samples: np.ndarray) -> Chain:
        """The same seed draws the same small model again, which then takes these samples, unless they lie uphill."""
        return self._advance(chain, samples, 1, 0.0, seed, ONLY_ACCEPT).chain

    def _chain(self, plan: np.ndarray, weight: float) -> Chain:
        return Chain(plan, np.full(KINDS_OF_VIOLATION, weight * self.network.terms[0]["unit"]), plan)

    def _advance(self, chain: Chain, samples: np.ndarray, models: int, uphill: float, seed: int, mode: int) -> Advance:
        board, small = board_for(self.network, chain.plan, chain.weights, seed), blank(self.network, self.size)
        gauges = np.array([(chain.temperature, *chain.rank, 0, 0, 0)], GAUGES)
        plan, best, scratch = chain.plan.copy(), chain.best.copy(), scratch_for(self.size)
        advance(
            self.network,
            board,
            small,
            gauges,
            plan,
            best,
            self.circuit,
            scratch,
            samples,
            models,
            uphill,
            self.tuning,
            mode,
        )
        *figures, models, registers = gauges[0].tolist()
        later, work = Chain(plan, board.weights, best, *figures), float(board.counts[0]["work"])
        return Advance(later, models, work, small.qubo, tuple(small.sizes[:registers].tolist()))
