"""The table of searches, and the first that takes a model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qdsl._support.checkpoint import peek
from qdsl._support.errors import QdslError
from qdsl.model.model import Model
from qdsl.search.neighbourhood import Neighbourhood, NotDecomposable

Saved = Mapping[str, Any] | None  # the search that a checkpoint holds


@dataclass(frozen=True)
class Method:
    name: str
    suits_a_route: Callable[[Model], bool]  # better than one circuit, where the route is long
    prepare: Callable[[Model, Saved], Neighbourhood]  # or raises NotDecomposable


def _routes(model: Model, saved: Saved) -> Neighbourhood:
    from qdsl.search.routes.neighbourhood import TourNeighbourhood

    return TourNeighbourhood(model, saved)


def _deliveries(model: Model, saved: Saved) -> Neighbourhood:
    from qdsl.search.deliveries.neighbourhood import DeliveryNeighbourhood

    return DeliveryNeighbourhood(model)


def _general(model: Model, saved: Saved) -> Neighbourhood:
    from qdsl.search.general.neighbourhood import GeneralNeighbourhood

    return GeneralNeighbourhood(model)


# The most specific first. The last takes any model.
METHODS: tuple[Method, ...] = (
    Method("tours", lambda model: True, _routes),
    Method("routes with rules", lambda model: model.has_route_rules, _deliveries),
    Method("any model", lambda model: False, _general),
)


def method_for(model: Model, checkpoint: Path | None, methods: Sequence[Method] = METHODS) -> Method | NotDecomposable:
    """The first that takes the model, with its preparing done; or else the last one's refusal."""
    saved = peek("checkpoint", checkpoint, lambda content: dict(content["state"]))
    for method in methods:
        try:
            neighbourhood = method.prepare(model, saved)
        except NotDecomposable as error:
            refusal = error
        else:
            return replace(method, prepare=lambda *_, ready=neighbourhood: ready)
    return refusal


def neighbourhood_for(
    model: Model, checkpoint: Path | None = None, methods: Sequence[Method] | None = None
) -> Neighbourhood:
    if not isinstance(method := method_for(model, checkpoint, methods or METHODS), Method):
        raise method
    return method.prepare(model, None)


def can_decompose(model: Model) -> bool:
    """For advice in an error, so it raises no other."""
    try:
        return isinstance(method_for(model, None), Method)
    except QdslError:
        return False
