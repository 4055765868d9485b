"""Whether a model is solved as one circuit or as many, and by which decomposer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qdsl._support.errors import QdslError
from qdsl.model.model import Model
from qdsl.options.stages import DecompositionOptions
from qdsl.search.decomposer import Decomposer, NotDecomposable
from qdsl.search.routes.size import has_large_route

Saved = Mapping[str, Any] | None  # the search that a checkpoint holds


@dataclass(frozen=True)
class Method:
    is_needed: Callable[[Model, DecompositionOptions], bool]  # every `solve` asks, so it imports nothing slow
    prepare: Callable[[Model, Saved], Decomposer]  # or raises NotDecomposable


def _routes(model: Model, saved: Saved) -> Decomposer:
    from qdsl.search.routes.decomposer import RouteDecomposer

    return RouteDecomposer(model, saved)


def _deliveries(model: Model, saved: Saved) -> Decomposer:
    from qdsl.search.deliveries.decomposer import DeliveryDecomposer

    return DeliveryDecomposer(model)


def _general(model: Model, saved: Saved) -> Decomposer:
    from qdsl.search.general.decomposer import GeneralDecomposer

    return GeneralDecomposer(model)


# The most specific first. The last takes any model.
METHODS: tuple[Method, ...] = (
    Method(has_large_route, _routes),
    Method(lambda model, options: model.has_route_rules and has_large_route(model, options), _deliveries),
    Method(lambda model, options: False, _general),
)


def needed_methods(model: Model, options: DecompositionOptions) -> list[Method]:
    """Those that beat one circuit on this model, even where the backend would hold it."""
    return [method for method in METHODS if method.is_needed(model, options)]


def decomposer_for(model: Model, saved: Saved = None, methods: Sequence[Method] | None = None) -> Decomposer:
    """The first that takes the model. If none does, the error is the last one's."""
    *first, last = methods or METHODS
    for method in first:
        try:
            return method.prepare(model, saved)
        except NotDecomposable:
            continue
    return last.prepare(model, saved)


def can_decompose(model: Model) -> bool:
    try:
        decomposer_for(model)
    except QdslError:
        return False
    return True
