"""The incumbent, at which the next round is warm-started, and the same rounds with no layers."""

import math
from dataclasses import dataclass

import numpy as np

from qdsl._support import progress
from qdsl.baselines.registers import warm_start_counts
from qdsl.baselines.summary import summarised
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.warm_start import Centre, centre_of, warm_started
from qdsl.model.numbers import Number, plain
from qdsl.results.counts import ones
from qdsl.results.guessing import Guessing
from qdsl.results.result_data import ResultData, Sample
from qdsl.running.backends.backend import Counts
from qdsl.running.warm import WarmCompilation

_STREAM = 104729  # apart from the random numbers that sample the circuit


@dataclass(frozen=True)
class Incumbent:
    """The best answer so far. Until one is feasible, it is the sample with the least violation."""

    centre: Centre | None = None
    cost: float = math.inf
    violation: Number | float = math.inf

    @staticmethod
    def at_start(compilation: WarmCompilation) -> "Incumbent":
        if (start := compilation.start) is None:
            return Incumbent()
        model = compilation.model
        return Incumbent(compilation.warm_plan.centre(start), model.sign * plain(model.judge(start).objective))

    def after(self, compilation: WarmCompilation, found: ResultData) -> "Incumbent":
        """Another answer that is as good takes over, which lets the loop cross a plateau."""
        for sample in found.samples:
            if (cost := compilation.model.sign * sample.objective) > self.cost:
                break
            if (centre := compilation.warm_plan.centre(sample.values)) not in (None, self.centre):
                return Incumbent(centre, cost)
        if self.cost < math.inf:
            return self
        plan, outcomes = compilation.ansatz.plan, (set(ones(int(bits, 2))) for bits in found.counts or ())
        for violation, qubits in sorted(
            ((_violation(plan, each), each) for each in outcomes), key=lambda pair: pair[0]
        ):
            if violation <= self.violation and (centre := centre_of(plan, qubits)):
                return Incumbent(centre, violation=violation)
        return self


def _violation(plan: Plan, qubits_at_one: set[int]) -> Number:
    """Where the penalties' weight is pinned, the whole cost."""
    bits = dict.fromkeys(qubits_at_one, 1)
    for source in plan.sources:
        bits.update(zip(source.flags, map(int, source.evaluate(lambda poly: poly.evaluate(bits))), strict=True))
    return plan.generators[-1].evaluate(bits)


def decode_round(compilation: WarmCompilation, counts: Counts) -> ResultData:
    with progress.listening(None):  # the rounds report their own progress
        return compilation.decoder.decode(counts)


def guess_in_rounds(compilation: WarmCompilation, rounds: int) -> Guessing | None:
    """The same start, tilt, shots and choice of centre, on the initial state alone. None if no draw is valid."""
    random, incumbent = np.random.default_rng([compilation.options.seed, _STREAM]), Incumbent.at_start(compilation)
    samples: list[Sample] = []
    for number in range(rounds):
        progress.report("Guessing, for comparison", number / rounds)
        counts = warm_start_counts(warm_started(compilation.ansatz, incumbent.centre).plan, compilation.shots, random)
        found = decode_round(compilation, counts)
        samples += found.samples
        incumbent = incumbent.after(compilation, found)
    if not samples:
        return None
    caveat = f"the same {'rounds' if rounds > 1 else 'tilt'} with no layers"
    objectives, draws = [sample.objective for sample in samples], [sample.count for sample in samples]
    return summarised(objectives, draws, compilation.model.sign, caveat)
