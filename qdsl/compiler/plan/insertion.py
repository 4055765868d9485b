"""A tour's plan for a noisy device: no error makes a shot invalid, and a few couplings hold most of the cost."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import permutations

from qdsl.compiler.ir.mixers.x import XMixer
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.states.uniform import uniform
from qdsl.compiler.ir.subspace import Subspace
from qdsl.compiler.plan.insertion_code import arcs_in_bits, places, width
from qdsl.compiler.plan.truncation import Truncation, best_truncation
from qdsl.model.kinds.tour import Tour
from qdsl.model.model import Model
from qdsl.model.polynomial import Poly, constant, linear, variable

# With fewer stops a circuit holds the whole cost. With more, the readout's polynomials are too long to store.
STOPS = (6, 7)


def in_insertion_code(plan: Plan) -> Plan | None:
    """None unless the model is one tour with no rules, whose cost is a sum over its arcs."""
    model = plan.model
    if (tour := _lone_tour(model)) is None or plan.outliers:
        return None
    decision, stops = model.decisions[0], len(tour.members)
    atoms = {ends: decision.first_atom + tour.arc(*ends) for ends in permutations(range(stops), 2)}
    lengths = {
        length.atom: linear((atom, length.matrix[i][j]) for (i, j), atom in atoms.items()) for length in model.lengths
    }
    images = {decision.first_atom + tour.arc(stop, stop): Poly() for stop in range(stops)}
    cost = (model.objective * model.sign).substitute((lengths | images).get)
    if cost.degree != 1 or not cost.atoms <= set(atoms.values()):
        return None
    legs = {ends: cost.get((atom,), 0) for ends, atom in atoms.items()}
    if (truncation := best_truncation(legs, stops)) is None:
        return None
    images |= {decision.first_atom + atom: image for atom, image in _images(tour, truncation)}
    images |= {atom: length.substitute(images.get) for atom, length in lengths.items()}
    registers = tuple(Bit((qubit,)) for qubit in range(width(stops)))
    kept, couplings = truncation.cost(legs) + cost.offset, sum(len(term) == 2 for term in truncation.terms)
    count = sum(row.count for row in plan.enforcements)
    return replace(
        plan,
        initial_states=uniform(registers),
        mixers=(XMixer(),) * len(registers),
        cost=kept,
        objective=kept,
        whole_cost=cost.substitute(images.get),
        violation=Poly(),
        pinned=False,
        gate=constant(1),
        pinned_penalties=Poly(),
        express=partial(_expressed, images),
        enforcements=tuple(
            replace(row, count=count, enforced_by="mixer", why="in insertion code every bit string is a tour")
            for row in plan.enforcements[:1]
        ),
        subspace=Subspace(registers),
        reductions=(
            "the tour in insertion code, which no error can make invalid",
            f"the cost layer keeps {couplings} couplings, and {truncation.share:.0%} of the cost's variance",
        ),
        oracles=(),
        identities={decision: list(map(variable, atoms.values()))},
    )


def _lone_tour(model: Model) -> Tour | None:
    if len(model.decisions) != 1 or not isinstance(tour := model.decisions[0].kind, Tour):
        return None
    rules = [*(each.instances for each in model.constraints), *(each.instances for each in model.preferences)]
    has_rules = any(rules) or not tour.is_plain
    return None if len(tour.members) not in STOPS or has_rules or model.derived or model.measures else tour


def _images(tour: Tour, truncation: Truncation) -> Iterator[tuple[int, Poly]]:
    """The tour's arcs and places, over qubits."""
    stops = truncation.stops
    for ends, arc in arcs_in_bits(len(stops)).items():
        yield tour.arc(*truncation.leg(*ends)), arc
    for step, visits in enumerate(places(len(stops), stops.index(tour.anchor))):
        for stop, visit in zip(stops, visits, strict=True):
            yield tour.place(-step % len(stops) if truncation.is_reversed else step, stop), visit


def _expressed(images: Mapping[int, Poly], poly: Poly) -> Poly:
    return poly.substitute(images.get)
