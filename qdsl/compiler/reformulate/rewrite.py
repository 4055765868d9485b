"""What a pass decides, and the model that follows from it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from itertools import count

from qdsl.compiler.reformulate.parts import Part, substituted
from qdsl.compiler.reformulate.reformulated import Absorbed, Leeway, Reformulated, as_written
from qdsl.model.derived import Derived, with_polys
from qdsl.model.formula import Formula, connect
from qdsl.model.model import Decision, Family, Length, Model
from qdsl.model.polynomial import Poly, variable

Reason = tuple[str, str]  # what enforces a constraint, and why


@dataclass(frozen=True)
class Rewrite:
    """It is over the model's own atoms, and new ones beyond them."""

    images: Mapping[int, Poly]  # of the bits and integers that go, over atoms that stay
    objective: Poly
    parts: Sequence[Part]  # every rule that is left
    reasons: Mapping[tuple[Family, int], Reason]  # for the instances that may have none left
    changes: Sequence[str]
    decisions: Sequence[Decision] = ()  # these and the rest are added
    lengths: Sequence[Length] = ()
    derived: Sequence[Derived] = ()
    families: Sequence[Family] = ()
    leeways: Sequence[Leeway] = ()


def unused_quantities(model: Model) -> Iterator[int]:
    atoms = [
        *(d.first_atom for d in model.decisions),
        *(each.atom for each in (*model.lengths, *model.measures, *model.derived)),
    ]
    return count(min(0, *atoms) - 1, -1)


def applied(model: Model, rewrite: Rewrite) -> Reformulated:
    decisions = [*model.decisions, *rewrite.decisions]
    staying = (number for number, decision in enumerate(decisions) if decision.first_atom not in rewrite.images)
    places = {number: place for place, number in enumerate(staying)}
    renumbered, moves = _renumbered([decisions[number] for number in places])
    images = moves | {atom: image.substitute(moves.get) for atom, image in rewrite.images.items()}

    def changed(poly: Poly) -> Poly:
        return poly.substitute(images.get)

    def source(old: int | Poly) -> int | Poly:
        if isinstance(old, Poly):
            return changed(old)
        return places[old] if old in places else images[decisions[old].first_atom]

    families, absorbed = _families(model, rewrite, images)
    simpler = replace(
        model,
        decisions=renumbered,
        objective=changed(rewrite.objective),
        constraints=families,
        preferences=tuple(
            replace(
                soft, instances=tuple((at, substituted(rule, images), weight) for at, rule, weight in soft.instances)
            )
            for soft in model.preferences
        ),
        lengths=tuple(replace(each, decision=places[each.decision]) for each in (*model.lengths, *rewrite.lengths)),
        measures=tuple(replace(each, decision=places[each.decision]) for each in model.measures),
        derived=_in_order([with_polys(quantity, changed) for quantity in (*model.derived, *rewrite.derived)]),
        columns=(),
    )
    earlier = model if isinstance(model, Reformulated) else None
    return Reformulated.of(
        simpler,
        written=as_written(model),
        sources=tuple(map(source, earlier.sources if earlier else range(len(model.decisions)))),
        absorbed=(*(earlier.absorbed if earlier else ()), *absorbed),
        changes=(*(earlier.changes if earlier else ()), *rewrite.changes),
        leeways=tuple(
            Leeway(atom, direction, least.substitute(moves.get), tuple(each.substitute(moves.get) for each in ceilings))
            for atom, direction, least, ceilings in rewrite.leeways
        ),
    )


def _renumbered(decisions: Sequence[Decision]) -> tuple[tuple[Decision, ...], dict[int, Poly]]:
    """Bits are numbered without gaps. Quantities keep their atoms."""
    placed, moves, first = [], dict[int, Poly](), 0
    for decision in decisions:
        size = decision.kind.atom_count
        if size and decision.first_atom != first:
            moves |= {decision.first_atom + atom: variable(first + atom) for atom in range(size)}
        placed.append(replace(decision, first_atom=first) if size else decision)
        first += size
    return tuple(placed), moves


def _families(model: Model, rewrite: Rewrite, images: Mapping[int, Poly]) -> tuple[tuple[Family, ...], list[Absorbed]]:
    left: dict[tuple[Family, int], list[Formula]] = defaultdict(list)
    for part in rewrite.parts:
        left[part.family, part.instance].append(part.given(images).formula)
    families, absorbed = [], []
    for family in (*model.constraints, *rewrite.families):
        instances, reasons = [], Counter[Reason]()
        for number, (index, _) in enumerate(family.instances):
            formula = connect("and", left.get((family, number), ()))
            if formula is True and (family, number) in rewrite.reasons:
                reasons[rewrite.reasons[family, number]] += 1
            else:
                instances.append((index, formula))
        absorbed += [Absorbed(family.name, number, *reason) for reason, number in reasons.items()]
        if instances or not reasons:
            families.append(replace(family, instances=tuple(instances)))
    return tuple(families), absorbed


def _in_order(derived: Sequence[Derived]) -> tuple[Derived, ...]:
    """Each after those that it rests on."""
    by_atom = {quantity.atom: quantity for quantity in derived}
    needs = {each.atom: sorted({a for poly in each.polys for a in poly.atoms} & by_atom.keys()) for each in derived}
    return tuple(by_atom[atom] for atom in TopologicalSorter(needs).static_order())
