"""One circuit's controls: the same run with no layers, and with nothing that entangles two registers.

Both are product states, so they are sampled here without noise, and send no job.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from qdsl._support import limits, progress
from qdsl._support.warning import warn
from qdsl.compiler.ir.angles import Angles
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.draws import Draws
from qdsl.compiler.ir.warm_start import warm_started
from qdsl.compiler.plan.uncoupling import uncoupled, without_diagrams
from qdsl.results.controls import Control, Controls
from qdsl.results.guessing import Guessing
from qdsl.results.result_data import ResultData
from qdsl.running.compilation import Compilation, Design
from qdsl.running.incumbent import Incumbent
from qdsl.running.warm import WarmCompilation
from qdsl.simulate.product_state import MOST_REGISTER_STATES, ProductState
from qdsl.simulate.simulator import Simulator
from qdsl.train import stopping
from qdsl.train.on_state import train_on_product_state, train_on_state
from qdsl.train.warm import train_warm_start

TRUNCATED = "the cost layer is truncated to its largest terms, so the circuit stands beside its uncoupled control"
_STREAM = 15485863  # apart from the random numbers that sample the circuit


def control_facts(compilation: Compilation, angles: Angles | None) -> dict[str, Any]:
    """The result's field `controls`, where they were asked for or the cost layer is truncated."""
    is_truncated = compilation.ansatz.plan.is_truncated
    if angles is None or not (compilation.options.controls or is_truncated):
        return {}
    ansatz, random = compilation.ansatz, np.random.default_rng([compilation.options.seed, _STREAM])
    is_exact = compilation.simulates(angles.training.train_on if angles.training else "auto")
    with limits.raised(compilation.options.limits):
        uniform = _judged(compilation, Draws(ansatz.plan, random).initial(compilation.shots)).objective
        start = compilation.simulator.evaluate(np.zeros((1, ansatz.slots))).p_optimal if is_exact else None
        if ansatz.plan.feasible_registers:
            compilation = _with_penalties(compilation)
            is_exact = (
                is_exact and compilation.trainer(compilation.ansatz.plan, compilation.options.training) == "state"
            )
        found, chance = _uncoupled_run(compilation, compilation.ansatz, is_exact, random)
    note = TRUNCATED if is_truncated else None
    return {"controls": Controls(Control(uniform, start), Control(found.objective if found else None, chance), note)}


def _with_penalties(circuit: Compilation) -> Compilation:
    """Given angles that are one for each term fit no other plan, so the control then trains its own."""
    ansatz = replace(circuit.ansatz, plan=without_diagrams(circuit.ansatz.plan, circuit.options.plan))
    design = Design(ansatz, None if ansatz.multi_angle else circuit.given_angles)
    return Compilation(circuit.model, circuit.options, design, circuit.backend, circuit.modes)


def controls_in_rounds(first: WarmCompilation, rounds: int, guessing: Guessing | None) -> Controls:
    """`guessing` is the same loop with no layers. The uncoupled loop follows its own samples."""
    incumbent, random = Incumbent.at_start(first), np.random.default_rng([first.options.seed, _STREAM])
    is_exact, sign = (
        first.trainer(warm_started(first.ansatz, None).plan, first.options.training) == "state",
        first.model.sign,
    )
    objectives, chance = [], None
    for _ in range(rounds):
        ansatz = first.ansatz if incumbent.centre is None else warm_started(first.ansatz, incumbent.centre)
        found, chance = _uncoupled_run(first, ansatz, is_exact, random)
        if found is None:
            break
        objectives += [sample.objective for sample in found.samples[:1]]
        incumbent = incumbent.after(first, found)
    best = min(objectives, key=lambda objective: sign * objective, default=None)
    uniform = guessing.objective if guessing else None
    if rounds > 1 or chance is None:
        return Controls(Control(uniform), Control(best))
    start = first.simulator.evaluate(np.zeros((1, first.ansatz.slots))).p_optimal
    return Controls(Control(uniform, start), Control(best, chance))


def _uncoupled_run(
    compilation: Compilation, whole: Ansatz, is_exact: bool, random: np.random.Generator
) -> tuple[ResultData | None, float | None]:
    """Its samples, and the optimum's chance. Given angles stay as they are, and otherwise it trains its own."""
    ansatz = replace(whole, plan=uncoupled(whole.plan))
    if not is_exact and max(register.size for register in ansatz.plan.registers) > MOST_REGISTER_STATES:
        warn("the uncoupled control did not run: a register has too many states to simulate", "use a smaller model")
        return None, None
    progress.report("Running the controls")
    simulator = Simulator(ansatz) if is_exact else None
    if compilation.given_angles:
        angles = _kept_angles(whole, ansatz, compilation.given_angles)
    else:
        angles = _trained(compilation, ansatz, simulator)
    if simulator is None:
        return _judged(compilation, ProductState(ansatz).bits(angles, compilation.shots, random)), None
    counts = simulator.sample(angles, compilation.shots, int(random.integers(2**31)))
    return _decoded(compilation, counts), simulator.evaluate(angles).p_optimal


def _trained(compilation: Compilation, ansatz: Ansatz, simulator: Simulator | None) -> np.ndarray:
    options, seed = compilation.options.training, compilation.options.seed
    if not ansatz.phase_terms:  # a mixer leaves its own initial state alone
        return np.zeros((ansatz.depth, ansatz.slots))
    with progress.following(None, "training"), stopping.watching(compilation.options.work.time_limit) as watch:
        if ansatz.plan.is_warm_started:
            angles = train_warm_start(ansatz, simulator, options, compilation.shots, seed)
        elif simulator:
            angles = train_on_state(simulator, options, seed)
        else:
            angles = train_on_product_state(ansatz, options, seed)
    if watch.stopped_by:
        warn(f"the {watch.stopped_by} cut the uncoupled control's training short, so it may do better than it shows")
    return ansatz.to_matrix(angles)


def _kept_angles(whole: Ansatz, control: Ansatz, angles: Angles) -> np.ndarray:
    matrix = whole.to_matrix(angles)
    if not whole.multi_angle:
        return matrix
    slots = {term: slot for slot, term in enumerate(whole.phase_terms)}
    phases = [slots.get(term, 0) for term in control.phase_terms] or [0]
    return matrix[:, phases + whole.mixer_slots]


def _judged(compilation: Compilation, bits: np.ndarray) -> ResultData:
    characters = np.full((compilation.ansatz.plan.measured, bits.shape[1]), ord("0"), dtype=np.uint8)
    characters[: len(bits)] += bits
    return _decoded(compilation, Counter(row.tobytes().decode() for row in characters[::-1].T))


def _decoded(compilation: Compilation, counts: dict[str, int]) -> ResultData:
    with progress.listening(None):
        return compilation.decoder.decode(counts)
