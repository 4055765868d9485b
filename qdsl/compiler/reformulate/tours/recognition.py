"""The pass that turns arcs, degrees and a bar on subtours into one `tour` decision."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qdsl.compiler.reformulate.parts import Part, atoms_of, parts_of
from qdsl.compiler.reformulate.rewrite import Reason, Rewrite, unused_quantities
from qdsl.compiler.reformulate.tours.cuts import prove_by_cuts
from qdsl.compiler.reformulate.tours.dear_arcs import are_dominated, dear_arcs
from qdsl.compiler.reformulate.tours.degrees import FEWEST_CITIES, Degrees, find_degrees
from qdsl.compiler.reformulate.tours.domains import Ranges, narrowed
from qdsl.compiler.reformulate.tours.names import subscripts
from qdsl.compiler.reformulate.tours.proof import Proof
from qdsl.compiler.reformulate.tours.ranks import prove_by_ranks
from qdsl.model.formula import Compare, Formula
from qdsl.model.kinds import Tour
from qdsl.model.model import Decision, Family, Length, Model
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly, constant, linear, variable

DEGREE = "mixer", "the arcs form a tour, which enters and leaves each city once"
BY_RANKS = "mixer", "the arcs form a tour, and ranks that count its steps keep this"
BY_CUTS = "mixer", "the arcs form a tour, which has no subtour"
FIXED = "presolve", "it closes a leg of the tour, or holds at the values that are fixed"
CARRIED = "presolve", "it holds on every tour"


def recognise_tour(model: Model, may_close: bool = True) -> Rewrite | None:
    """With `may_close`, it may drop answers that are provably worse than some tour."""
    if not model.constraints or any(family.via for family in model.constraints):
        return None
    written = parts_of(model)
    if sum(len(part.sides) for part in written) < 4 * FEWEST_CITIES:
        return None
    ranges = narrowed(model, written)
    if any(low > high for low, high in ranges.values()):
        return None  # presolve names the rules that clash
    valued = _valued(model)
    fixed = {atom: low for atom, (low, high) in ranges.items() if low == high}
    bits, idle = {atom: value for atom, value in fixed.items() if atom >= 0}, _idle(written, ranges, valued)
    # A fixed integer is a constant, such as the depot's rank, or else the rank of a city whose step is prescribed.
    for values in [fixed, bits] if fixed != bits else [fixed]:
        if rewrite := _recognised(model, written, ranges, valued, values | idle, may_close):
            return rewrite
    return None


def _recognised(
    model: Model, written: list[Part], ranges: Ranges, valued: set[int], fixed: Mapping[int, int], may_close: bool
) -> Rewrite | None:
    # A bit that is fixed at 1 may be an arc that every tour must take, or the depot's rank.
    settled = {atom: constant(value) for atom, value in fixed.items() if atom < 0 or not value}
    parts = [part.given(settled) for part in written]
    decisions = {decision.first_atom: decision for decision in model.decisions}
    for degrees in find_degrees(parts, {atom for atom in ranges if atom >= 0}):
        ones = {atom: constant(1) for atom in fixed.keys() - settled.keys() - degrees.rows_of.keys()}
        rules = [part.given(ones) for part in parts]
        if proof := prove_by_ranks(degrees, rules, ranges, valued) or prove_by_cuts(degrees, rules, decisions):
            return _rewrite(model, rules, degrees, proof, settled | ones, decisions)
        if may_close and (dear := dear_arcs(model, degrees) - fixed.keys()):
            rewrite = _recognised(model, written, ranges, valued, {**fixed, **dict.fromkeys(dear, 0)}, may_close=False)
            if rewrite and are_dominated(dear, model, degrees, ranges, rewrite):
                closing = f"{len(dear):,} arcs are closed, since a tour without them beats every answer that takes one"
                return replace(rewrite, changes=[closing, *rewrite.changes])
    return None


def _valued(model: Model) -> set[int]:
    preferred = (atoms_of(formula) for soft in model.preferences for _, formula, _ in soft.instances)
    return model.objective.atoms.union(*preferred, *(poly.atoms for each in model.derived for poly in each.polys))


def _idle(parts: Sequence[Part], ranges: Ranges, valued: set[int]) -> dict[int, int]:
    """Values for the integers that nothing depends on, such as a rank for the depot that no rule uses."""
    used = valued.union(*(part.atoms for part in parts if len(part.atoms) > 1 or not part.sides))
    return {atom: min(max(0, low), high) for atom, (low, high) in ranges.items() if atom < 0 and atom not in used}


def _rewrite(
    model: Model,
    parts: Sequence[Part],
    degrees: Degrees,
    proof: Proof,
    settled: Mapping[int, Poly],
    decisions: Mapping[int, Decision],
) -> Rewrite:
    cities = _city_names(proof, decisions)
    tour, first = Tour(cities, cities[proof.depot]), model.atom_count
    images = {**settled, **{atom: constant(value) for atom, value in proof.depot_rank.items()}}
    images |= {arc: variable(first + tour.arc(a, b)) if a != b else Poly() for arc, (a, b) in proof.ends.items()}
    places = {
        rank: {proof.first_rank + step - 1: first + tour.place(step, city) for step in range(1, proof.size)}
        for rank, city in proof.ranks.items()
    }
    images |= {rank: linear((atom, value) for value, atom in at.items()) for rank, at in places.items()}
    left, reasons = [], dict[tuple[Family, int], Reason]()
    for part in parts:
        if part.formula is True:
            reasons.setdefault((part.family, part.instance), FIXED)
        elif degrees.imply(part):
            reasons[part.family, part.instance] = DEGREE
        elif part in proof.implied:
            reasons[part.family, part.instance] = BY_RANKS if proof.ranks else BY_CUTS
        elif _bars_only_subtours(part, proof):
            reasons[part.family, part.instance] = BY_CUTS
        else:
            reasons[part.family, part.instance] = CARRIED
            left.append(replace(part, formula=_on_steps(part, places)))
    bounds = [_bounds(decisions[rank], at) for rank, at in places.items()]
    families = [family for family in bounds if family.instances[0][1] is not True]
    left += [Part(family, 0, family.instances[0][1]) for family in families]
    objective, length = _with_length(model, proof)
    arc, name = decisions[min(proof.ends)], "tour"
    while any(decision.name == name for decision in model.decisions):
        name += "_"
    change = (
        f"`{arc.name}`{'' if arc.index else ' and its like'}: {len(proof.ends):,} arcs are a tour of {proof.size:,}"
    )
    change += f" cities{', and the ranks count its steps' * bool(proof.ranks)}"
    added = [Decision(name, (), tour, first, arc.span)]
    return Rewrite(images, objective, left, reasons, [change], added, [length], families=families)


def _on_steps(part: Part, places: Mapping[int, Mapping[int, int]]) -> Formula:
    """A rule on one rank bars some steps, which presolve and decomposition both understand."""
    if len(part.atoms) != 1 or (rank := min(part.atoms)) not in places:
        return part.formula
    return _none_of([atom for value, atom in places[rank].items() if not part.holds_at({rank: value})])


def _bounds(rank: Decision, places: Mapping[int, int]) -> Family:
    barred = _none_of([atom for value, atom in places.items() if rank.kind.read([value]) is None])
    return Family(f"bounds of {rank}", (((), barred),), span=rank.span)


def _none_of(atoms: Sequence[int]) -> Formula:
    return not atoms or Compare(linear((atom, 1) for atom in atoms), "==")


def _with_length(model: Model, proof: Proof) -> tuple[Poly, Length]:
    """The objective with its terms on single arcs as one length, whose closed legs are those with no arc."""
    objective, cities = Poly(model.objective), range(proof.size)
    matrix: list[list[Number]] = [[0] * proof.size for _ in cities]
    for arc, (origin, destination) in proof.ends.items():
        matrix[origin][destination] = objective.pop((arc,), 0) * (origin != destination)
    legs = set(proof.ends.values())
    closed = tuple((a, b) for a in cities for b in cities if a != b and (a, b) not in legs)
    length = Length(next(unused_quantities(model)), len(model.decisions), tuple(map(tuple, matrix)), closed)
    return objective + variable(length.atom), length


def _bars_only_subtours(part: Part, proof: Proof) -> bool:
    """A tour has fewer arcs than cities within any set but the whole. Such cuts are often written beside ranks."""
    if len(part.sides) != 1 or not proof.ends.keys() >= part.atoms:
        return False
    terms, limit = part.sides[0]
    cities = {city for arc in terms for city in proof.ends[arc]}
    return max(terms.values()) <= 1 and len(cities) < proof.size and len(cities) - 1 <= limit


def _city_names(proof: Proof, decisions: Mapping[int, Decision]) -> tuple[Any, ...]:
    """The arcs' own indices where they name the cities. Other names must not be taken for rows of the data."""
    indices = {arc: subscripts(decisions[arc]) for arc in proof.ends}
    for step in (1, -1) if min(map(len, indices.values())) > 1 else ():
        named = {pair for arc, leg in proof.ends.items() for pair in zip(leg, indices[arc][-2:][::step], strict=True)}
        names = tuple(name for _, name in sorted(named, key=lambda pair: pair[0]))
        if all(type(name) in (int, str) for name in names) and len(named) == len(set(names)) == proof.size:
            return names
    return tuple(f"city {number}" for number in range(1, proof.size + 1))
