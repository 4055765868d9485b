"""From a Model to a RoadNetwork, or the reason why it cannot be decomposed."""

import math
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qdsl._support.errors import Span
from qdsl.compiler.ir.normal import Bound, bit_of, normalise
from qdsl.compiler.plan.rules import Origin, contradiction
from qdsl.model.formula import Formula, conjuncts, support
from qdsl.model.kinds import Order
from qdsl.model.model import Model
from qdsl.model.rows import floats
from qdsl.search.neighbourhood import NotDecomposable
from qdsl.search.routes.closed_legs import slope_closed_legs
from qdsl.search.routes.huge_legs import safe_scale, shrink_huge_legs
from qdsl.search.routes.network import RoadNetwork


def _refusal(reason: str, where: Span | None = None) -> NotDecomposable:
    repair = "decomposition takes one route, with rules on single arcs and steps"
    return NotDecomposable(f"the model cannot be decomposed: {reason}", repair, where)


def only_route(model: Model) -> Order:
    first, *others = sorted(model.decisions, key=lambda decision: decision.route is None)
    if first.route is None:
        raise _refusal("it has no tour, permutation or routes variable")
    if others:
        raise _refusal(f"`{others[0]}` stands beside its route", others[0].span)
    return first.route


def extract(model: Model, as_version_1: bool = False) -> RoadNetwork:
    """A checkpoint of version 1 goes on with the costs that it began with, in which huge legs are as written."""
    kind = only_route(model)
    if model.has_route_rules:
        raise _refusal("its route has rules beyond a capacity")
    model.check_demands()
    size, steps = len(kind.nodes), len(kind.members)
    order = np.array([kind.anchor, *(member for member in range(steps) if member != kind.anchor)])
    legs, places = _costs(model, kind, order)
    forbidden = _forbidden_atoms(model, kind)
    shut, closed = forbidden[: steps**2].reshape(steps, steps), forbidden[kind.read_count :].reshape(size, size)
    closed = np.pad(closed, (0, 1))[np.ix_(order, order)]
    first_step = kind.first_free_step
    shut = shut[first_step:, order[1:]].T  # a row for each stop
    if len(order) > 1 and not kind.has_trips:  # a rule on the first or the last step is one on a leg
        for step, ends in ((0, np.s_[0, 1:]), (-1, np.s_[1:, 0])):
            closed[ends] |= shut[:, step]
    is_barred = shut[:, 1:-1].any(axis=1) | (shut.any(axis=1) & kind.has_trips)
    is_charged = [member in places and bool(places[member][first_step:].any()) for member in order[1:]]
    step_visits = np.flatnonzero(is_barred | np.array(is_charged, dtype=bool))
    step_costs = np.array([places.get(member, np.zeros(steps)) for member in order[step_visits + 1]])
    step_costs = step_costs.reshape(len(step_visits), steps)[:, first_step:]
    step_span = 2 * float(np.abs(step_costs).max(initial=0))
    huge = math.inf
    if not as_version_1:
        huge = shrink_huge_legs(legs, step_span)
        scale = safe_scale(legs, step_costs)
        legs *= scale
        step_costs, step_span, huge = step_costs * scale, 2 * np.abs(step_costs * scale).max(initial=0), huge * scale
    prohibitive = 2 * len(order) * (np.ptp(legs) + step_span) + 1
    step_costs += prohibitive * np.array([_steps_off(row) for row in shut[step_visits]]).reshape(step_costs.shape)
    if not as_version_1:
        huge = min(huge, prohibitive + legs.min())
        slope_closed_legs(legs, closed, prohibitive)
    np.add(legs, prohibitive, out=legs, where=closed)
    np.fill_diagonal(legs, 0)
    stops = tuple(kind.members[member] for member in order[1:])
    network = RoadNetwork(kind, stops, legs, step_visits + 1, step_costs, prohibitive=huge)
    if (loads := kind.whole_loads()) is None:
        return network
    demands, capacity = loads
    return replace(network, demands=np.array([0, *demands], dtype=float), capacity=float(capacity))


def _costs(model: Model, kind: Order, order: np.ndarray) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """What each leg between the nodes in `order` adds to the cost, and each step of the members that have any."""
    size, steps = len(kind.nodes), len(kind.members)
    legs, places = np.zeros((len(order), len(order))), dict[int, np.ndarray]()
    visit = np.argsort(order)[:size]
    matrices = {length.atom: length.matrix for length in model.lengths}
    with np.errstate(over="ignore"):
        for atom, cost in _charges(model):
            if atom in matrices:
                for origin, row in zip(visit, matrices[atom], strict=True):
                    legs[origin, visit] += (cost * floats(row)).clip(-sys.float_info.max, sys.float_info.max)
            elif atom >= kind.read_count:
                origin, destination = kind.arc_ends(atom)
                legs[visit[origin], visit[destination]] += cost
            else:
                step, member = divmod(atom, steps)
                places.setdefault(member, np.zeros(steps))[step] += cost
    return legs.clip(-sys.float_info.max, sys.float_info.max, out=legs), places


def _charges(model: Model) -> Iterator[tuple[int, float]]:
    """Atoms, and what each adds to the cost."""
    if not model.objective.atoms.isdisjoint(quantity.atom for quantity in model.derived):
        raise _refusal("its objective has a `max`, `min` or `abs` of decisions, or indexes data by them")
    if model.objective.degree > 1:
        raise _refusal("its objective multiplies decisions")
    yield from ((atoms[0], float(model.sign * factor)) for atoms, factor in model.objective.items() if atoms)
    for preference in model.preferences:
        for _, formula, weight in preference.instances:
            literals = list(_literals(formula, preference.name, None))
            if len(literals) > 1:
                raise _refusal(f"`{preference.name}` weighs several arcs or steps as one")
            yield from ((bit_of(literal), float(weight if literal < 0 else -weight)) for literal in literals)


def _forbidden_atoms(model: Model, kind: Order) -> np.ndarray:
    """To demand an arc or a place is to forbid its alternatives."""
    forbidden = np.zeros(kind.atom_count, dtype=bool)
    for family in model.constraints:
        for index, formula in family.instances:
            if formula is False:
                raise contradiction([Origin(family, index)])
            for literal in _literals(formula, family.name, family.span):
                forbidden[~literal if literal < 0 else kind.excluded_by(literal)] = True
    return forbidden


def _literals(formula: Formula, name: str, where: Span | None) -> Iterator[int]:
    """The formula as atoms that must be 1, and complements of those that must be 0."""
    refusal = _refusal(f"`{name}` ties several arcs or steps together", where)
    if min(support(formula), default=0) < 0:
        raise refusal
    for part in conjuncts(normalise(formula)):
        if isinstance(part, Bound) and part.is_linear and part.low == part.high and part.low in part.reach:
            at_top = part.low == part.reach[1]
            yield from (atom if (value > 0) == at_top else ~atom for (atom,), value in part.terms)
        elif not isinstance(part, bool):
            raise refusal


def _steps_off(shut: np.ndarray) -> np.ndarray:
    """How far each step is from an open one. A slope leads a stop out of a long closed stretch."""
    steps, allowed = np.arange(len(shut)), np.flatnonzero(~shut)
    return np.abs(steps[:, None] - allowed).min(axis=1, initial=len(shut))
