"""An estimator for any plan: the mean loss of a few small stand-ins, at the plan's own angles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.batches import BatchPoly
from qdsl.compiler.ir.columns import all_hold
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.ir.scales import batch_sizes, registers_scale
from qdsl.compiler.ir.states.uniform import uniform
from qdsl.simulate.engines import Engine, HistogramEngine
from qdsl.simulate.levels import Levels
from qdsl.simulate.loss_functions import Loss
from qdsl.simulate.losses import make_emphasis
from qdsl.simulate.spectrum import CostSpectrum
from qdsl.simulate.submodels.conditioning import Conditioned
from qdsl.simulate.submodels.extrapolation import ExtrapolatedLoss, Outlook
from qdsl.simulate.submodels.pieces import Piece
from qdsl.simulate.submodels.whole import Whole
from qdsl.simulate.tables import StateSpace

# How these values were found was not recorded.
RESOLUTION = 2**-30  # of a table's range: values closer than this share a level
# The best of a thousand draws is content if 1% are feasible, and an extrapolated chance is not as sure as that.
MOST_DRAWS = 32


@dataclass(frozen=True, eq=False)
class StandIn:
    engine: Engine
    outlook: Outlook
    states: int
    stretch: np.ndarray  # from the plan's angles to its own, for each slot


@dataclass(frozen=True, eq=False)
class _Tables:
    """An entry for each state."""

    objective: np.ndarray
    gate: np.ndarray
    pinned: np.ndarray
    violation: np.ndarray
    feasible: np.ndarray


class SubModelEstimator:
    """With `shots`, each loss is that of so many fresh samples, shared among the stand-ins."""

    def __init__(
        self, ansatz: Ansatz, whole: Whole, stand_ins: Sequence[StandIn], loss: Loss, shots: int | None = None
    ) -> None:
        self.ansatz, self._stand_ins, self._shots, self._random = ansatz, stand_ins, shots, whole.random
        objective, pinned, violation = whole.objective, whole.pinned, whole.violation
        # One move's change stands in for the deviation: it sets the good angles, however many qubits there are.
        scales = [np.hypot(objective.scale, pinned.scale), violation.scale]
        self.standard_deviations = [2 * float(scale) for scale in scales[: ansatz.phase_slots]]
        self.work = sum(each.engine.work + 8 * len(each.outlook.costs) for each in stand_ins)
        draws = shots and max(1, shots // 10)
        if whole.plan.violation:
            draws = min(draws or MOST_DRAWS, MOST_DRAWS)
        deviation = objective.deviation + pinned.deviation + violation.deviation * loss.is_linear
        unit = len(stand_ins) * (deviation or 1)
        self._losses = [
            ExtrapolatedLoss(each.outlook, loss, make_emphasis(loss, ansatz.depth, each.states, draws), unit)
            for each in stand_ins
        ]

    def loss(self, angles: np.ndarray) -> float:
        total = 0.0
        for each, loss in zip(self._stand_ins, self._losses, strict=True):
            chances = each.engine.level_probabilities(angles * each.stretch)
            if self._shots:
                shots = -(-self._shots // len(self._stand_ins))
                chances = self._random.multinomial(shots, chances / chances.sum()) / shots
            total += loss(chances)[0]
        return total

    def gradient(self, angles: np.ndarray) -> tuple[float, np.ndarray]:
        total, slopes = 0.0, np.zeros_like(angles)
        for each, loss in zip(self._stand_ins, self._losses, strict=True):
            value, own = each.engine.gradient(angles * each.stretch, loss)
            total, slopes = total + value, slopes + own * each.stretch
        return total, slopes


def sub_models(whole: Whole, count: int, most_states: int) -> list[StandIn]:
    """Fewer, or none, where a register is too large even alone."""
    seeds = whole.violation.touches | whole.pinned.touches
    pieces = [
        whole.sites.grow(most_states, seeds if seeds.any() else whole.objective.touches, whole.random)
        for _ in range(count)
    ]
    return [_sub_model(whole, piece) for piece in pieces if piece]


def sampled_levels(whole: Whole, most_states: int) -> StandIn:
    """Under one Grover mixer only the histogram of the costs matters, and random states give that at any width."""
    rows, gate = whole.rows, BatchPoly(whole.plan.gate, whole.rows)
    polys, samples = [whole.objective.poly, gate, whole.pinned.poly, whole.violation.poly], []
    for count in batch_sizes(rows, polys, most_states):
        batch = rows.batch(whole.draws.initial(count))
        feasible = all_hold(whole.rules.all, rows.valuation(batch), count)
        samples.append([*(poly.values(batch) for poly in polys), feasible])
    objective, gates, pinned, violation, verdicts = np.hstack(samples)
    tables = _Tables(objective, gates, pinned, violation, verdicts > 0)
    spectrum, outlook = _by_level(whole, tables, StateSpace([Bit((0,))]), 1.0, 1.0)
    return StandIn(HistogramEngine(spectrum), outlook, len(objective), np.ones(len(spectrum.phases) + 1))


def _sub_model(whole: Whole, piece: Piece) -> StandIn:
    from qdsl.simulate.tensor import TensorEngine  # numba is slow to import

    plan, model = whole.plan, Conditioned(whole, piece)
    feasible, live_rules = model.verdicts()
    gate = model.table(model.frozen(plan.gate))
    tables = _Tables(model.objective(), gate, model.penalty(whole.pinned), model.penalty(whole.violation), feasible)
    copies = 1 / (model.share(whole.objective) or model.share(whole.pinned) or 1)
    spectrum, outlook = _by_level(whole, tables, model.space, copies, max(1, len(whole.rules.all) / (live_rules or 1)))
    small = replace(plan, initial_states=uniform(model.registers), mixers=model.mixers)
    large: list[Register] = [plan.registers[number] for number in piece]
    stretch = np.ones(len(spectrum.phases) + 1)
    stretch[-1] = registers_scale(large, model.mixers) / registers_scale(model.registers, model.mixers)
    return StandIn(TensorEngine(Ansatz(small, 1), spectrum), outlook, small.states, stretch)


def _by_level(
    whole: Whole, tables: _Tables, space: StateSpace, copies: float, rule_copies: float
) -> tuple[CostSpectrum, Outlook]:
    plan, levels, ceiling = whole.plan, Levels(), float(whole.plan.ceiling)
    cost = np.where(tables.gate > 0, tables.objective, ceiling) + tables.pinned
    scored, feasible = tables.objective, tables.feasible
    if plan.pinned:  # the cost is the score, feasible or not
        scored, feasible, rule_copies = cost, np.ones_like(feasible), 1.0
    elif not feasible.any():
        feasible = tables.violation == tables.violation.min()
    for table in (feasible * 1.0, cost, tables.violation, scored - scored.mean()):
        levels.split(table, np.ptp(table) * RESOLUTION)
    verdicts, cost, violation, scored = levels.values
    sizes, feasible = levels.sizes(levels.level), verdicts > 0
    phases = np.array([cost, violation][: len(plan.generators)])
    spectrum = CostSpectrum(space, levels.level, sizes, phases, cost, violation, cost, feasible, 0.0, cost, sizes)
    # Both means may rest on a few rare states, so their ratio is held to what the sizes allow.
    growth = np.clip(whole.violation.mean / (spectrum.uniform @ violation or 1), 0.5, max(copies, rule_copies) ** 2)
    headroom = ceiling - whole.objective.mean
    return spectrum, Outlook(spectrum.uniform, feasible, scored, growth * violation, copies, rule_copies, headroom)
