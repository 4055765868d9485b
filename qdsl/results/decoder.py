"""From measured bits to judged answers."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from qdsl import progress
from qdsl.model.model import Model
from qdsl.model.numbers import plain
from qdsl.model.polynomial import Poly
from qdsl.results.counts import ones, tally
from qdsl.results.result import Result, Sample


@dataclass(frozen=True)
class Decoder:
    model: Model
    readout: Sequence[Sequence[Poly]]  # for each decision, its atoms in terms of the measured bits
    width: int

    def read(self, qubits_at_one: Iterable[int]) -> list[Any] | None:
        """A value for each decision, or None if the bits do not spell one."""
        bits = dict.fromkeys(qubits_at_one, 1)
        values = []
        for decision, atoms in zip(self.model.decisions, self.readout, strict=True):
            value = decision.kind.read([int(atom.evaluate(bits)) for atom in atoms])
            if value is None:
                return None
            values.append(value)
        return values

    def decode(self, counts: Any, **facts: Any) -> Result:
        """Judge every sample. `facts` are the other fields of the result."""
        outcomes = tally(counts, self.width)
        seen: Counter[str] = Counter()
        answers: dict[str, list[Any]] = {}
        for number, (outcome, count) in enumerate(sorted(outcomes.items())):
            progress.report("Decoding", number / len(outcomes))
            if (values := self.read(ones(outcome))) is not None:
                answers.setdefault(key := repr(values), values)  # slack lets several outcomes spell one answer
                seen[key] += count
        judged = [(self.model.judge(values), seen[key], values) for key, values in answers.items()]
        ranked = sorted(
            (entry for entry in judged if entry[0].feasible),
            key=lambda entry: (entry[0].objective * self.model.sign, -entry[1]),
        )
        samples = tuple(
            Sample(plain(verdict.objective), count, values, self.model) for verdict, count, values in ranked
        )
        return Result(self.model, samples, sum(outcomes.values()), **facts)
