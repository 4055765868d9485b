"""What was found on a reformulated model, in the terms of the model as it was written."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from qdsl._support import progress
from qdsl.compiler.reformulate.reformulated import Reformulated
from qdsl.model.model import Model
from qdsl.model.numbers import plain
from qdsl.results.result_data import ResultData, Sample

_ResultData = TypeVar("_ResultData", bound=ResultData)


def restored(result_data: _ResultData) -> _ResultData:
    """The written model judges every answer afresh."""
    model, repaired = result_data.model, result_data.repaired
    if not isinstance(model, Reformulated):
        return result_data
    repaired = repaired and replace(repaired, samples=tuple(_judged(model, repaired.samples)))
    return replace(
        result_data, model=model.written, samples=tuple(_judged(model, result_data.samples)), repaired=repaired
    )


def simplified(sample: Sample, model: Model | None) -> Sample:
    """The same answer in the decisions of `model`, if that is a reformulation of the sample's own."""
    if not isinstance(model, Reformulated):
        return sample
    return replace(sample, values=model.simplify(sample.values), model=model)


def _judged(model: Reformulated, samples: Sequence[Sample]) -> Iterable[Sample]:
    for number, sample in enumerate(samples):
        progress.report("Decoding", number / len(samples))
        values = model.restore(sample.values)
        if (verdict := model.written.judge(values)).feasible:
            yield replace(sample, objective=plain(verdict.objective), values=values, model=model.written)
