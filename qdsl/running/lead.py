"""What the next round leans toward, and the same loop with no layers."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from qdsl._support import progress
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.tilt import Centre, centre_of, tilted, tilted_registers
from qdsl.model.numbers import Number, plain
from qdsl.results.counts import ones
from qdsl.results.findings import Findings, Sample
from qdsl.results.guessing import Guessing
from qdsl.running.backends.backend import Counts
from qdsl.running.warm import WarmCompilation

_STREAM = 104729  # apart from the random numbers that sample the circuit


@dataclass(frozen=True)
class Lead:
    """The best answer so far. Until one is feasible, it is the sample with the least violation."""

    centre: Centre | None = None
    cost: float = math.inf
    violation: Number | float = math.inf

    @staticmethod
    def at_start(compilation: WarmCompilation) -> "Lead":
        if (start := compilation.start) is None:
            return Lead()
        model = compilation.model
        return Lead(compilation.warm_plan.centre(start), model.sign * plain(model.judge(start).objective))

    def after(self, compilation: WarmCompilation, found: Findings) -> "Lead":
        """Another answer that is as good takes over, which lets the loop cross a plateau."""
        for sample in found.samples:
            if (cost := compilation.model.sign * sample.objective) > self.cost:
                break
            if (centre := compilation.warm_plan.centre(sample.values)) not in (None, self.centre):
                return Lead(centre, cost)
        if self.cost < math.inf:
            return self
        plan, outcomes = compilation.ansatz.plan, (set(ones(int(bits, 2))) for bits in found.counts or ())
        for violation, qubits in sorted(
            ((_violation(plan, each), each) for each in outcomes), key=lambda pair: pair[0]
        ):
            if violation <= self.violation and (centre := centre_of(plan, qubits)):
                return Lead(centre, violation=violation)
        return self


def _violation(plan: Plan, qubits_at_one: set[int]) -> Number:
    """Where the penalties' weight is pinned, the whole cost."""
    bits = dict.fromkeys(qubits_at_one, 1)
    for source in plan.sources:
        bits.update(zip(source.flags, map(int, source.evaluate(lambda poly: poly.evaluate(bits))), strict=True))
    return plan.generators[-1].evaluate(bits)


def decode_round(compilation: WarmCompilation, counts: Counts) -> Findings:
    with progress.listening(None):  # the rounds report their own progress
        return compilation.decoder.decode(counts)


def guess_in_rounds(compilation: WarmCompilation, rounds: int) -> Guessing | None:
    """The same start, tilt, shots and choice of centre, on the initial state alone. None if no draw is valid."""
    random, lead = np.random.default_rng([compilation.options.seed, _STREAM]), Lead.at_start(compilation)
    samples: list[Sample] = []
    for number in range(rounds):
        progress.report("Guessing, for comparison", number / rounds)
        counts = _drawn(tilted(compilation.ansatz, lead.centre).plan, compilation.shots, random)
        found = decode_round(compilation, counts)
        samples += found.samples
        lead = lead.after(compilation, found)
    if not samples:
        return None
    draws = sum(sample.count for sample in samples)
    mean = sum(sample.objective * (sample.count / draws) for sample in samples)
    deviation = math.hypot(*((sample.objective - mean) * (sample.count / draws) ** 0.5 for sample in samples))
    best = min(samples, key=lambda sample: compilation.model.sign * sample.objective).objective
    return Guessing(best, mean, draws, deviation, f"the same {'rounds' if rounds > 1 else 'tilt'} with no layers")


def _drawn(plan: Plan, shots: int, random: np.random.Generator) -> Counts:
    characters = np.full((plan.measured, shots), ord("0"), dtype=np.uint8)
    for register in tilted_registers(plan):
        states = random.choice(register.size, shots, p=register.chances)
        characters[list(register.qubits)] += register.columns()[:, states]
    return Counter(row.tobytes().decode() for row in characters[::-1].T)
