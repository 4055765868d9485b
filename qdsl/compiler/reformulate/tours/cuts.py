"""Proving that cuts bar every subtour."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from qdsl.compiler.reformulate.parts import Part
from qdsl.compiler.reformulate.tours.degrees import Degrees
from qdsl.compiler.reformulate.tours.names import subscripts
from qdsl.compiler.reformulate.tours.proof import Proof
from qdsl.model.model import Decision

MOST_CITIES = 20  # the proof visits every subset

Cut = tuple[Part, list[int], int]  # its arcs sum to at most the number, or to at least minus a negative one


def prove_by_cuts(degrees: Degrees, parts: Sequence[Part], decisions: Mapping[int, Decision]) -> Proof | None:
    if len(degrees.leaving) > MOST_CITIES:
        return None
    cuts = [
        (part, list(terms), limit)
        for part in parts
        if len(part.sides) == 1 and degrees.rows_of.keys() >= part.atoms
        for terms, limit in part.sides
        if set(terms.values()) == {1 if limit >= 0 else -1}
    ]
    for pairing in _pairings(degrees, cuts, decisions) if cuts else ():
        ends = degrees.ends(pairing)
        if implied := _covering(ends, len(pairing), cuts):
            return Proof(ends, len(pairing), 0, implied)
    return None


def _pairings(degrees: Degrees, cuts: list[Cut], decisions: Mapping[int, Decision]) -> Iterator[list[int]]:
    """Guesses at which two rows are one city's: from the variables' names, then from the cuts. Each is then proved."""
    names = {arc: subscripts(decisions[arc]) for arc in degrees.rows_of}
    for first, second in ((-2, -1), (-1, -2)) if min(map(len, names.values())) > 1 else ():
        entered = {names[min(row)][second]: number for number, row in enumerate(degrees.entering)}
        pairing = [entered.get(names[min(row)][first], -1) for row in degrees.leaving]
        if sorted(pairing) == list(range(len(pairing))):
            yield pairing
    import numpy as np
    from scipy.optimize import linear_sum_assignment

    votes = np.zeros((len(degrees.leaving),) * 2)
    for rows in degrees.rows_of.values():
        votes[rows] = -0.5
    for _, arcs, limit in cuts:
        origins, destinations = (list({degrees.rows_of[arc][end] for arc in arcs}) for end in (0, 1))
        if limit == -1 or len(origins) == len(destinations) == limit + 1:
            votes[np.ix_(origins, destinations)] += 1 if limit >= 0 else -1
    yield linear_sum_assignment(votes, maximize=True)[1].tolist()


def _covering(ends: dict[int, tuple[int, int]], size: int, cuts: list[Cut]) -> set[Part]:
    """The cuts that every tour keeps, if they bar every subtour. Sets of cities and of arcs are bit masks."""
    masks = {arc: 1 << (origin * size + destination) for arc, (origin, destination) in ends.items()}
    leaving, entering, loops = [0] * size, [0] * size, {}
    for arc, (origin, destination) in ends.items():
        if origin == destination:
            loops[origin] = masks[arc]
        else:
            leaving[origin] |= masks[arc]
            entering[destination] |= masks[arc]
    written = {(sum(masks[arc] for arc in arcs), limit) for _, arcs, limit in cuts}
    if any(written.isdisjoint([(leaving[city], -1), (entering[city], -1)]) for city in loops):
        return set()
    rows: dict[tuple[int, int], list[Part]] = defaultdict(list)
    every_arc = sum(leaving)
    for part, arcs, limit in cuts:
        rows[sum(masks[arc] for arc in arcs) & every_arc, limit].append(part)
    implied: set[Part] = set()
    # A subtour that avoids the last city splits the cities into a set and the rest, with no arc in use between them.
    for cities in range(1, 2 ** (size - 1)):
        members = [city for city in range(size) if cities >> city & 1]
        out_of, into = sum(leaving[city] for city in members), sum(entering[city] for city in members)
        inside, outside, count = out_of & into, every_arc & ~(out_of | into), len(members)
        forms = [(inside, count - 1), (outside, size - count - 1), (out_of ^ inside, -1), (into ^ inside, -1)]
        found = [part for form in [*forms, (out_of ^ into, -2)] for part in rows.get(form, ())]
        within = inside | outside
        if not found and all(arcs & within for arcs in (*leaving, *entering)):
            return set()
        implied.update(found)
    return implied
