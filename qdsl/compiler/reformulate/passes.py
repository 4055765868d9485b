"""The passes, in order."""

from collections.abc import Callable

from qdsl._support import collector
from qdsl.compiler.reformulate.derivation import derive
from qdsl.compiler.reformulate.reformulated import Reformulated
from qdsl.compiler.reformulate.rewrite import Rewrite, applied
from qdsl.compiler.reformulate.tours.recognition import recognise_tour
from qdsl.model.model import Model

PASSES: tuple[Callable[[Model], Rewrite | None], ...] = (recognise_tour, derive)  # ranks must not be derived first


@collector.paused()
def reformulate(model: Model) -> Model:
    """A `Reformulated`, or the model itself if no pass applies."""
    for find_rewrite in PASSES:
        if rewrite := find_rewrite(model):
            model = applied(model, rewrite)
    return model


@collector.paused()
def with_tour(model: Model) -> Reformulated | None:
    """The model with its arcs as a tour, if they are one: for maps and tour files, however it was solved."""
    rewrite = recognise_tour(model, may_close=False)
    return applied(model, rewrite) if rewrite else None


def for_tour_file(model: Model) -> Model:
    """The model whose one decision a tour file can hold, where arcs between numbered cities are a tour."""
    simpler = with_tour(model)
    tour = simpler.decisions[0].route if simpler and len(simpler.decisions) == 1 else None
    return simpler if simpler and tour and all(type(city) is int for city in tour.members) else model
