"""Arcs that are barred by their cost alone, as when 9999 on the diagonal keeps a city from looping to itself.

They may be closed once some tour without them is known to beat every answer that takes one.
"""

from collections.abc import Iterator
from itertools import islice

from qdsl.compiler.reformulate.rewrite import Rewrite, applied
from qdsl.compiler.reformulate.tours.degrees import Degrees
from qdsl.compiler.reformulate.tours.domains import Ranges
from qdsl.model.derived import interval_of
from qdsl.model.model import Length, Model
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly

# How these values were found was not recorded.
# A search that gives up only leaves the model as written.
MOST_TOURS_JUDGED = 20
MOST_STEPS_PER_CITY = 50


def dear_arcs(model: Model, degrees: Degrees) -> set[int]:
    """The dearest arcs, down to the cost at which every city but one has some, if the others cost under half that."""
    costs = _costs(model, degrees)
    least = sorted(max(map(costs.__getitem__, row)) for row in degrees.leaving)[1]
    others = [max(cost, -cost) for cost in costs.values() if cost < least]
    return {arc for arc, cost in costs.items() if cost >= least} if others and 2 * max(others) < least else set()


def are_dominated(dear: set[int], model: Model, degrees: Degrees, ranges: Ranges, rewrite: Rewrite) -> bool:
    """Whether a feasible answer of the rewritten model, which lacks the dear arcs, beats every answer that has one."""
    sign, costs, as_tour = _sign(model), _costs(model, degrees), applied(model, rewrite)
    rest = Poly({key: sign * value for key, value in model.objective.items() if len(key) != 1 or key[0] not in costs})
    if len(as_tour.decisions) > 1 or any(atom < 0 and atom not in ranges for atom in rest.atoms):
        return False
    cheapest = [min(map(costs.__getitem__, row)) for row in degrees.leaving]
    surcharge = min(costs[arc] - cheapest[degrees.rows_of[arc][0]] for arc in dear)
    floor = interval_of(rest, ranges)[0] + sum(cheapest) + surcharge  # preferences can only add to it
    verdicts = (as_tour.judge([tour]) for tour in islice(_cheap_tours(as_tour, *rewrite.lengths), MOST_TOURS_JUDGED))
    return any(not verdict.broken and sign * verdict.objective < floor for verdict in verdicts)


def _sign(model: Model) -> int:
    return -1 if model.maximize else 1


def _costs(model: Model, degrees: Degrees) -> dict[int, Number]:
    return {arc: _sign(model) * model.objective.get((arc,), 0) for arc in degrees.rows_of}


def _cheap_tours(model: Model, length: Length) -> Iterator[list[object]]:
    """Nearest neighbour, with backtracking at closed legs."""
    tour, sign = model.decisions[0].route, _sign(model)
    assert tour
    closed, size = set(length.closed), len(tour.members)
    paths = [[tour.anchor]]
    for _ in range(MOST_STEPS_PER_CITY * size):
        if not paths:
            return
        path = paths.pop()
        if len(path) == size and (path[-1], path[0]) not in closed:
            yield [tour.members[city] for city in path]
        onward = [city for city in sorted(set(range(size)) - set(path)) if (path[-1], city) not in closed]
        onward.sort(key=lambda city: -sign * length.matrix[path[-1]][city])
        paths += ([*path, city] for city in onward)
