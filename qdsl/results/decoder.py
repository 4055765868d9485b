"""From measured bits to judged answers."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from qdsl._support import progress
from qdsl._support.warning import collecting
from qdsl.compiler.ir.readout import Readout, read_atoms, read_values
from qdsl.model.model import Model
from qdsl.model.numbers import plain
from qdsl.results.bit_order import check_bit_order
from qdsl.results.counts import ones, tally
from qdsl.results.result_data import Repaired, ResultData, Sample


@dataclass(frozen=True)
class Decoder:
    model: Model
    readout: Readout
    width: int

    def read(self, qubits_at_one: Iterable[int]) -> list[Any] | None:
        """A value for each decision, or None if the bits do not spell one."""
        return read_values(self.model, self.readout, qubits_at_one)

    def decode(self, counts: Any, repair: bool = False, **facts: Any) -> ResultData:
        """Judge every sample, and with `repair` mend the invalid ones apart. `facts` are the result's other fields."""
        return self._judged(tally(counts, self.width), repair, facts)

    def decode_foreign(self, counts: Any, repair: bool, bit_order: str, **facts: Any) -> ResultData:
        """Like `decode`, for counts that were made elsewhere, whose bits may be in either order."""
        with collecting() as warnings:
            outcomes = tally(counts, self.width, bit_order)
            exact = facts.get("exact")
            expected = exact and exact.mean_feasible is not None and self.model.sign * exact.mean_feasible
            if isinstance(counts, Mapping) or bit_order != "qiskit":
                check_bit_order(outcomes, self.width, bit_order, self._cost, expected or None)
            result = self._judged(outcomes, repair, facts)
        return replace(result, warnings=(*self.model.warnings, *warnings))

    def _cost(self, outcome: int) -> float | None:
        values = self.read(ones(outcome))
        if values is None or not (verdict := self.model.judge(values)).feasible:
            return None
        return plain(verdict.objective) * self.model.sign

    def _judged(self, outcomes: Mapping[int, int], repair: bool, facts: Mapping[str, Any]) -> ResultData:
        answers = {}
        for number, outcome in enumerate(sorted(outcomes)):
            progress.report("Decoding", number / len(outcomes))
            answers[outcome] = self.read(ones(outcome))
        samples = self._ranked((values, outcomes[outcome]) for outcome, values in answers.items())
        repaired = None
        if repair:
            valid = {repr(sample.values) for sample in samples}
            invalid = {outcome: outcomes[outcome] for outcome, values in answers.items() if repr(values) not in valid}
            repaired = Repaired(self._ranked(self._mended(invalid)), sum(invalid.values()))
        counts = {f"{outcome:0{self.width}b}": outcomes[outcome] for outcome in answers}
        result_data = ResultData(self.model, samples, sum(outcomes.values()), repaired=repaired, counts=counts, **facts)
        return result_data if samples else replace(result_data, broken_rules=self._best_attempt(answers)[1])

    def best_attempt(self, counts: Any) -> list[Any] | None:
        """The sampled answer that breaks the fewest rules, or None if no shot spells one."""
        return self._best_attempt({each: self.read(ones(each)) for each in sorted(tally(counts, self.width))})[0]

    def _best_attempt(self, answers: Mapping[int, list[Any] | None]) -> tuple[list[Any] | None, tuple[str, ...]]:
        """With the rules that it breaks. A variable whose bits spell no value breaks its own declaration."""
        if judged := [(values, self.model.judge(values)) for values in answers.values() if values is not None]:
            values, verdict = min(judged, key=lambda pair: (len(pair[1].broken), pair[1].objective * self.model.sign))
            return values, verdict.broken
        return None, min(map(self._unspelled, answers), key=len, default=())

    def _unspelled(self, outcome: int) -> tuple[str, ...]:
        pairs = zip(self.model.decisions, read_atoms(self.readout, ones(outcome)), strict=True)
        return tuple(str(decision) for decision, atoms in pairs if decision.kind.read(atoms) is None)

    def _mended(self, outcomes: Mapping[int, int]) -> Iterator[tuple[list[Any] | None, int]]:
        from qdsl.results.repair import Repairer

        repairer = Repairer(self.model)
        for number, (outcome, count) in enumerate(outcomes.items()):
            progress.report("Repairing", number / len(outcomes))
            yield repairer.repair(list(read_atoms(self.readout, ones(outcome))), seed=outcome), count

    def _ranked(self, counted: Iterable[tuple[list[Any] | None, int]]) -> tuple[Sample, ...]:
        """The answers that the model accepts, best first."""
        seen: Counter[str] = Counter()
        answers: dict[str, list[Any]] = {}
        for values, count in counted:
            if values is not None:
                answers.setdefault(key := repr(values), values)  # slack lets several outcomes spell one answer
                seen[key] += count
        judged = [(self.model.judge(values), seen[key], values) for key, values in answers.items()]
        ranked = sorted(
            (entry for entry in judged if entry[0].feasible),
            key=lambda entry: (entry[0].objective * self.model.sign, -entry[1]),
        )
        return tuple(Sample(plain(verdict.objective), count, values, self.model) for verdict, count, values in ranked)
