"""A simpler model that knows the one it was made from, and how answers pass between the two."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from qdsl._support.errors import QdslError
from qdsl.model.model import Decision, Model
from qdsl.model.polynomial import Poly
from qdsl.model.storage import dump_model, dump_poly, load_model, load_poly


class Absorbed(NamedTuple):
    """Instances of a constraint that the simpler model keeps with no rule of its own."""

    name: str
    instances: int
    enforced_by: str
    why: str


class Leeway(NamedTuple):
    """The values that a written integer could take beside the best, which is `direction` times `least`."""

    atom: int
    direction: int
    least: Poly  # this and the ceilings may use the atoms of later leeways
    ceilings: tuple[Poly, ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reformulated(Model):
    """Each feasible answer restores to one of `written` with the same objective, and the two have one optimum."""

    written: Model
    sources: tuple[int | Poly, ...]  # for each written decision: its place here, or its value over the atoms here
    absorbed: tuple[Absorbed, ...] = ()
    changes: tuple[str, ...] = ()  # for `explain`
    leeways: tuple[Leeway, ...] = ()

    @staticmethod
    def of(simpler: Model, **way_back: Any) -> "Reformulated":
        return Reformulated(**{field.name: getattr(simpler, field.name) for field in fields(Model)}, **way_back)

    def restore(self, values: Sequence[Any]) -> list[Any]:
        """From a feasible answer of this model to a value for each written decision."""
        atoms = self.atom_values(values)
        return [values[each] if isinstance(each, int) else int(each.evaluate(atoms)) for each in self.sources]

    def simplify(self, values: Sequence[Any]) -> list[Any]:
        """From a feasible answer of the written model to one of this, which is at least as good."""
        pairs = list(zip(self.sources, values, strict=True))
        kept = {source: value for source, value in pairs if isinstance(source, int)}
        single = ((source, value) for source, value in pairs if isinstance(source, Poly) and len(source) == 1)
        ones = {
            key[0] for source, value in single for key, factor in source.items() if len(key) == 1 == factor == value
        }
        return [kept[place] if place in kept else _tour(each, ones) for place, each in enumerate(self.decisions)]


def _tour(decision: Decision, ones: set[int]) -> list[Any]:
    tour = decision.route
    assert tour
    arcs = (atom - decision.first_atom for atom in ones)
    following = dict(tour.arc_ends(arc) for arc in arcs if tour.read_count <= arc < tour.atom_count)
    order = [tour.anchor]
    while len(order) < len(tour.members):
        order.append(following.pop(order[-1], tour.anchor))
    if len(set(order)) < len(order) or following.get(order[-1]) != tour.anchor:
        cause = "this answer takes an arc that is closed here, since it costs too much to be in the best"
        raise QdslError(cause, "give a round trip without such arcs, or keep them with --no-reduce")
    return [tour.members[city] for city in order]


def as_written(model: Model) -> Model:
    return model.written if isinstance(model, Reformulated) else model


def dump_way_back(model: Reformulated) -> dict[str, Any]:
    """All but the written model."""
    sources = [source if isinstance(source, int) else dump_poly(source) for source in model.sources]
    return {"model": dump_model(model), "sources": sources}


def load_way_back(content: dict[str, Any], written: Model) -> Reformulated:
    sources = tuple(source if isinstance(source, int) else load_poly(source) for source in content["sources"])
    return Reformulated.of(load_model(content["model"], written.name), written=written, sources=sources)
