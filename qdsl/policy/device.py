"""`auto` for a noisy device: the plan and depth with the best expected chance of a good answer."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qdsl._support import progress
from qdsl._support.errors import QdslError
from qdsl.compiler.circuits.calibration import assumed_errors, log_fidelity
from qdsl.compiler.circuits.emit import parameter_matrix
from qdsl.compiler.circuits.layers import build_circuit_ir
from qdsl.compiler.circuits.transpiling import check_width, transpile_ansatz
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.plan.compaction import compacted
from qdsl.compiler.plan.insertion import in_insertion_code
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.options.stages import DEFAULT_DEPTH, PlanOptions
from qdsl.policy.plans import plain_plan
from qdsl.policy.thresholds import LARGEST_BINARY_CODE, LEAST_FIDELITY_SHARE, MOST_STATES_TO_TRY
from qdsl.simulate.estimators import StateEstimator
from qdsl.simulate.loss_functions import best_of
from qdsl.simulate.simulator import Simulator
from qdsl.train.gradient import train
from qdsl.train.trainer import Trainer

DEPTHS = (1, 2, 3, 4, 6, 8)
CODE_DEPTHS = (1, 2, 3)  # with more angles than these have, training does more of the work than the couplings
MOST_GUESSES = 64
TRIAL_EFFORT = 0.15


@dataclass(frozen=True)
class Trial:
    """A plan that was weighed for the device, at its best depth."""

    plan: str
    depth: int
    fidelity: float | None  # None where there was no other to weigh it against
    good_answer: float | None  # the chance that one noisy shot is at least as good as many random valid guesses
    chosen: bool = False


@dataclass(frozen=True)
class _Candidate:
    name: str
    ansatz: Ansatz
    fixed: float  # minus the log of the fidelity of the initial state and the readout
    layer: float  # and of each layer

    def fidelity(self, depth: int) -> float:
        return math.exp(-self.fixed - depth * self.layer)


class _Scored(NamedTuple):
    score: float
    ansatz: Ansatz
    trial: Trial


def adapt(
    ansatz: Ansatz, options: Options, device: Any, others: Sequence[tuple[str, Plan]] = ()
) -> tuple[Ansatz, list[Trial]]:
    """What the user chose stays as chosen. The rest is weighed by fidelity and, where it is quick, by training."""
    plans = [*device_plans(ansatz.plan, options.plan), *others]
    if code := _insertion_code(ansatz, options):
        plans.append(("insertion code", code.plan))
    if len(plans) == 1 and (options.layers.depth or plans[0][1].states > MOST_STATES_TO_TRY):
        return _unrivalled(plans[0][0], replace(ansatz, plan=plans[0][1], depth=1), options, device)
    candidates, refusals = [], []
    for name, plan in plans:
        progress.report(f"Weighing plans for {device.name}")
        try:
            variant = replace(ansatz, plan=plan)
            candidates.append(_Candidate(name, variant, *_error_costs(variant, device, options.seed)))
        except QdslError as error:
            refusals.append(error)
    if not candidates:
        raise refusals[0]
    has_choice = len(candidates) > 1 or not options.layers.depth
    trains = has_choice and all(candidate.ansatz.plan.states <= MOST_STATES_TO_TRY for candidate in candidates)
    entries: list[_Scored] = []
    for candidate in sorted(candidates, key=lambda candidate: -candidate.fidelity(1)):
        entries.append(_best_depth(candidate, options, entries) if trains else _by_fidelity(candidate, options))
    winner = max(entries, key=lambda entry: entry.score)
    return winner.ansatz, [replace(entry.trial, chosen=entry is winner) for entry in entries]


def _unrivalled(name: str, shallow: Ansatz, options: Options, device: Any) -> tuple[Ansatz, list[Trial]]:
    """Transpiling is slow, and at most the depth is open. The circuit itself will give the fidelity."""
    if _drowns_in_noise(shallow, device):
        return replace(shallow, depth=options.layers.depth or 1), []
    check_width(build_circuit_ir(shallow).width, device)
    if not (depth := options.layers.depth):
        circuit = transpile_ansatz(shallow, parameter_matrix(shallow), device, options.seed, tries=1)
        errors = -log_fidelity(circuit, device.target)
        layer = -log_fidelity(circuit.remove_final_measurements(inplace=False), device.target)
        depth = _clean_depth(_Candidate(name, shallow, errors - layer, layer))
    return replace(shallow, depth=depth), [Trial(name, depth, None, None, chosen=True)]


def has_rivals(plain: Ansatz, options: Options) -> bool:
    """Whether any device could get another plan."""
    own = plain.plan.registers, plain.plan.mixers
    plans = (plan for _, plan in device_plans(plain.plan, options.plan))
    is_any = any((plan.registers, plan.mixers) != own for plan in plans)
    return is_any or bool(_insertion_code(plain, options) or (plain.plan.violation and options.plan.strategy == "auto"))


def _best_depth(candidate: _Candidate, options: Options, rivals: Sequence[_Scored]) -> _Scored:
    entries: list[_Scored] = []
    depths = CODE_DEPTHS if candidate.ansatz.plan.is_truncated else DEPTHS
    for depth in [options.layers.depth] if options.layers.depth else depths:
        scores, fidelity = [entry.score for entry in entries], candidate.fidelity(depth)
        leader = max([*rivals, *entries], key=lambda entry: entry.score, default=None)
        is_noisier = leader and fidelity < LEAST_FIDELITY_SHARE * (leader.trial.fidelity or 0)
        if entries and (is_noisier or max(scores) not in scores[-2:]):
            break
        ansatz = replace(candidate.ansatz, depth=depth)
        score, chance = _noisy_figures(ansatz, fidelity, options)
        entries.append(_Scored(score, ansatz, Trial(candidate.name, depth, fidelity, chance)))
    return max(entries, key=lambda entry: entry.score)


def _clean_depth(candidate: _Candidate) -> int:
    """As many layers as leave half the shots clean."""
    return max((depth for depth in range(1, DEFAULT_DEPTH + 1) if candidate.fidelity(depth) > 0.5), default=1)


def _by_fidelity(candidate: _Candidate, options: Options) -> _Scored:
    """Without training: the most clean shots for each state."""
    depth = options.layers.depth or _clean_depth(candidate)
    score = -candidate.fixed - depth * candidate.layer - math.log(candidate.ansatz.plan.states)
    return _Scored(
        score, replace(candidate.ansatz, depth=depth), Trial(candidate.name, depth, candidate.fidelity(depth), None)
    )


def device_plans(first: Plan, options: PlanOptions) -> Iterator[tuple[str, Plan]]:
    seen = set()
    for strategy in ("auto", "mixer", "onehot", "penalty") if options.strategy == "auto" else (options.strategy,):
        plan = first if strategy == options.strategy else _replanned(first.model, replace(options, strategy=strategy))
        if plan is None or (plan.states > MOST_STATES_TO_TRY and plan.states > 16 * first.states):
            continue
        variants = {strategy: plan}
        if options.reduce and all(mixer.is_reflection for mixer in plan.mixers):
            variants[strategy] = compacted(plan, 3)  # the same amplitudes on fewer qubits
        if options.reduce and options.strategy == options.mixer == "auto":
            variants[f"{strategy}, binary code"] = compacted(plan, LARGEST_BINARY_CODE, prefer_exchanges=True)
        for name, variant in variants.items():
            if (key := (variant.registers, variant.mixers, len(variant.oracles))) not in seen:
                seen.add(key)
                yield name, variant


def _insertion_code(ansatz: Ansatz, options: Options) -> Ansatz | None:
    """Only where the plan was left open. With an angle for each qubit, training could spell any tour in it."""
    if options.plan != PlanOptions() or ansatz.multi_angle or options.training.train_on not in ("auto", "state"):
        return None
    plan = in_insertion_code(ansatz.plan)
    return replace(ansatz, plan=plan) if plan else None


def _replanned(model: Model, options: PlanOptions) -> Plan | None:
    try:
        return plain_plan(model, options)
    except QdslError:
        return None


def _drowns_in_noise(shallow: Ansatz, device: Any) -> bool:
    """Whether a circuit too large for trials errs in most shots, even before any swap is added."""
    if shallow.plan.states <= MOST_STATES_TO_TRY:
        return False
    circuit_ir = build_circuit_ir(shallow, parity_networks=True)
    if device.num_qubits is not None and circuit_ir.width > device.num_qubits:
        return False  # weighing it gives the refusal
    errors = assumed_errors(device.target)
    couplers = [name for name, places in device.target.items() if any(len(qubits or ()) == 2 for qubits in places)]
    # One `rzz` may stand for two CX gates.
    return circuit_ir.cx_count / 2 * min((errors[name] for name in couplers), default=0) > math.log(2)


def _error_costs(ansatz: Ansatz, device: Any, seed: int) -> tuple[float, float]:
    """Minus the log of the fidelity: the part that every depth pays, and the part that each layer adds."""
    shallow, deep = replace(ansatz, depth=1), replace(ansatz, depth=3)
    one = -log_fidelity(transpile_ansatz(shallow, parameter_matrix(shallow), device, seed, tries=1), device.target)
    if one > 3:  # too noisy to need a closer look
        return 0.0, one
    three = -log_fidelity(transpile_ansatz(deep, parameter_matrix(deep), device, seed, tries=1), device.target)
    layer = min(max((three - one) / 2, one / 4), three / 3)
    return three - 3 * layer, layer


def _noisy_figures(ansatz: Ansatz, fidelity: float, options: Options) -> tuple[float, float]:
    """The score that chooses, and the chance of a good answer, which is only reported.

    The score is minus the expected cost of the best of some shots, which samples can estimate. A shot that errs counts
    as random bits, and an invalid one as the worst answer.
    """
    simulator = Simulator(ansatz)
    spectrum = simulator.spectrum
    angles = ansatz.to_matrix(
        train(StateEstimator(simulator, Trainer.of(options.training).loss), options.seed, TRIAL_EFFORT)
    )
    noise = spectrum.sizes / 2.0**ansatz.plan.width
    chances = (fidelity * simulator.engine.level_probabilities(angles) + (1 - fidelity) * noise)[spectrum.feasible]
    guesses = spectrum.answers if ansatz.plan.is_truncated else spectrum.sizes  # a tour may have several strings
    costs, sizes = spectrum.ranking[spectrum.feasible], guesses[spectrum.feasible]
    order = np.argsort(costs)
    better = np.concatenate([[0], np.cumsum(sizes[order])])[np.searchsorted(costs[order], costs - spectrum.rounding)]
    draws = min(MOST_GUESSES, max(1, spectrum.answers.sum() / 4))  # with more, any circuit would see the best answer
    at_most = best_of(draws)(np.cumsum(chances[order]))[0]
    expected = costs.max() - at_most[:-1] @ np.diff(costs[order]) if len(costs) else 0.0
    # Where all answers tie, the valid share decides.
    score = -float(expected) if len(costs) and np.ptp(costs) > spectrum.rounding else float(chances.sum())
    return score, float(chances @ (1 - better / max(1, sizes.sum())) ** MOST_GUESSES)
