"""From a Model to a Network, and between the route's values and plans."""

import numpy as np

from qdsl.compiler.plan.rules import Origin, contradiction
from qdsl.model.kinds import Order
from qdsl.model.model import Model
from qdsl.model.values import label
from qdsl.search.decomposer import Values
from qdsl.search.deliveries import program as ops
from qdsl.search.deliveries.board import plan_of, trips_of
from qdsl.search.deliveries.demands import Demands
from qdsl.search.deliveries.network import NEVER, NODE, NONE, TERMS, VEHICLE, Network
from qdsl.search.deliveries.program import Program, Reading
from qdsl.search.routes.extraction import only_route

NEIGHBOURS = 64
# Where the objective is flat in the length, shorter plans still leave more room for a gain.
LEAN_TO_SHORT = 0.05  # units for a typical leg
LEAN_OF_LONGEST = 0.7  # of the longest trip's factor, for the mean trip


class Extraction:
    def __init__(self, model: Model) -> None:
        self.model, self.kind = model, only_route(model)
        model.check_demands()
        for family in model.constraints:
            for index, formula in family.instances:
                if formula is False:
                    raise contradiction([Origin(family, index)])
        self.network = _network(model, self.kind)

    @property
    def title(self) -> str:
        return repr([self.kind.name, *map(label, self.kind.nodes)])

    def values(self, plan: np.ndarray) -> Values:
        kind = self.kind
        trips = [[kind.members[stop] for stop in trip] for trip in trips_of(self.network, plan)]
        if kind.has_trips:
            return [kind.from_trips(trips if kind.vehicles else [trip for trip in trips if trip])]
        for step, stop in kind.pinned.items():
            trips[0].insert(len(trips[0]) if step else 0, stop)
        return [trips[0]]

    def plan(self, values: Values) -> np.ndarray | None:
        """None for an attempt that no plan spells: it lacks a stop, or has more trips than there are vehicles."""
        kind, nodes = self.kind, self.network.nodes
        trips = [[at for stop in trip if nodes["is_stop"][at := kind.position[stop]]] for trip in kind.trips(values[0])]
        trips = trips if kind.vehicles else [trip for trip in trips if trip]
        required = set(np.flatnonzero(nodes["is_stop"] & ~nodes["is_optional"]).tolist())
        if len(trips) > len(self.network.fleet) or required.difference(*trips):
            return None
        return plan_of(self.network, trips)


def _network(model: Model, kind: Order) -> Network:
    demands, none = Demands(model, kind), np.zeros((0, 0))
    travel = demands.matrices[demands.number_of(kind.timing.travel)] if kind.timing else none
    fleet = _fleet(kind, demands)
    legs = _sheets(demands, fleet)
    if demands.gauge == NONE and demands.matrices and not legs.any():
        demands.gauge = 0
    gauges = [] if demands.gauge == NONE else [demands.gauge]
    program = _program(model, demands, gauges, _typical(travel))
    nodes, links = _nodes(kind, demands)
    nodes["is_watched"][list(program.watched)] = True
    stops = np.flatnonzero(demands.is_stop).astype(np.int32)
    apart = legs[0] if legs[0].any() or not demands.matrices else demands.matrices[0]
    return Network(
        _terms(kind, demands, nodes, fleet, legs, _typical(travel), program),
        *(nodes, stops, fleet, _near(apart, demands.closed, stops), legs),
        np.array([demands.matrices[gauge] for gauge in gauges]) if gauges else np.zeros((0, 0, 0)),
        *(travel, demands.closed if demands.closed.any() else none.astype(np.uint8)),
        *(demands.serving, demands.barred, links, *program.arrays()),
    )


def _terms(
    kind: Order, demands: Demands, nodes: np.ndarray, fleet: np.ndarray, legs: np.ndarray, time: float, program: Program
) -> np.ndarray:
    """The unit is what a small change of the plan typically costs."""
    terms, is_gauged = np.zeros(1, TERMS), demands.gauge != NONE
    length = (_typical(demands.matrices[demands.gauge]) if is_gauged else 0) or 1.0
    driving = float(np.mean(np.array([_typical(sheet) for sheet in legs])[fleet["sheet"]] * fleet["rate"]))
    unit = driving + _middle(demands.serving) + demands.longest * length + program.cost_stride
    terms["unit"] = unit = unit or abs(demands.trip_cost) or 1.0
    terms["typical_load"], terms["typical_time"] = _middle(nodes["demand"]) or 1.0, time or 1.0
    terms["typical_length"], terms["most_length"], terms["longest"] = length, demands.most_length, demands.longest
    if not driving:
        terms["lean"] = max(LEAN_TO_SHORT * unit / length, LEAN_OF_LONGEST * demands.longest / len(fleet))
    terms["trip_cost"], terms["pairs"] = demands.trip_cost, (nodes["links_end"] - nodes["links"]).sum()
    terms["is_named"], terms["is_gauged"] = bool(kind.vehicles), is_gauged
    terms["is_led"], terms["is_fixed"] = 0 in kind.pinned, bool(kind.pinned)
    return terms


def _middle(numbers: np.ndarray) -> float:
    return float(np.median(np.abs(numbers[numbers != 0]))) if numbers.any() else 0.0


def _typical(matrix: np.ndarray) -> float:
    """Of the legs that a good plan chooses among."""
    rows = np.abs(matrix[:: 1 + len(matrix) // 100])
    return _middle(np.sort(rows, axis=1)[:, :8]) or _middle(matrix)


def _fleet(kind: Order, demands: Demands) -> np.ndarray:
    fleet = np.zeros(len(kind.vehicles or range(min(demands.most_trips, len(kind.members)))), VEHICLE)
    if kind.vehicles:
        fleet["first"] = fleet["last"] = [vehicle.depot for vehicle in kind.vehicles]
        fleet["column"], rooms = np.arange(len(fleet)), [vehicle.capacity for vehicle in kind.vehicles]
    else:
        ends = [len(kind.nodes) if stop is None else kind.position[stop] for stop in kind.path_ends]
        fleet["first"], fleet["last"] = [kind.anchor] * 2 if kind.is_closed else ends
        rooms = [getattr(kind, "capacity", None)]
    fleet["capacity"] = [NEVER if room is None else float(room) for room in rooms]
    fleet["most_length"] = demands.most_lengths
    return fleet


def _sheets(demands: Demands, fleet: np.ndarray) -> np.ndarray:
    """Vehicles whose costs are in proportion share a sheet. Fills in their `sheet` and `rate`."""
    size, numbers = len(demands.is_stop), dict[frozenset[tuple[int | tuple[int, int], float]], int]()
    for column in range(demands.serving.shape[1]):
        costs = dict(demands.leg_costs[NONE])
        costs |= {part: costs.get(part, 0) + factor for part, factor in demands.leg_costs[column].items()}
        rate = max(map(abs, costs.values()), default=0) or 1.0
        key, drives = frozenset((part, factor / rate) for part, factor in costs.items()), fleet["column"] == column
        fleet["sheet"][drives], fleet["rate"][drives] = numbers.setdefault(key, len(numbers)), rate
    sheets = np.zeros((len(numbers), size, size))
    for sheet, parts in zip(sheets, numbers, strict=True):
        for part, factor in sorted(parts, key=repr):
            if isinstance(part, tuple):
                sheet[part] += factor
            else:
                sheet += factor * demands.matrices[part]
    return sheets


def _nodes(kind: Order, demands: Demands) -> tuple[np.ndarray, np.ndarray]:
    """And their links. Precedences are closed under chaining, so that they hold while a middle stop is out."""
    nodes, ahead = np.zeros(len(demands.is_stop), NODE), demands.ahead.copy()
    nodes["close"], nodes["is_stop"], nodes["is_optional"] = NEVER, demands.is_stop, demands.is_optional
    nodes["demand"][: len(kind.members)] = list(map(float, kind.demands or [0]))
    if timing := kind.timing:
        nodes["open"][:-1] = [float(opening) for opening, _ in timing.windows]
        nodes["close"][:-1] = [NEVER if closing is None else float(closing) for _, closing in timing.windows]
        nodes["service"][:-1], nodes["open"][-1] = list(map(float, timing.service)), nodes["open"].min()
    for middle in np.flatnonzero(ahead.any(axis=0) & ahead.any(axis=1)):
        ahead[ahead[:, middle]] |= ahead[middle]
    np.fill_diagonal(ahead, False)
    nodes["ties_end"] = np.cumsum(ahead.sum(axis=0) + ahead.sum(axis=1))
    nodes["links_end"] = nodes["ties_end"] - ahead.sum(axis=0)
    nodes["links"] = nodes["links_end"] - ahead.sum(axis=1)
    return nodes, (np.nonzero(np.hstack([ahead, ahead.T]))[1] % len(nodes)).astype(np.int32)


def _near(apart: np.ndarray, closed: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """By the leg from each. A stop is its own nearest, and ties fall at random."""
    near, random = np.zeros((len(apart), min(NEIGHBOURS, len(stops))), np.int32), np.random.default_rng(0)
    for stop in stops:
        others = random.permutation(stops)
        gaps = np.where(others == stop, -np.inf, np.where(closed[stop, others], NEVER, apart[stop, others]))
        near[stop] = others[np.argsort(gaps.clip(-1e38, 1e38).astype(np.float32), kind="stable")[: near.shape[1]]]
    return near


def _program(model: Model, demands: Demands, gauges: list[int], typical_time: float) -> Program:
    """The matrices that it reads join `gauges`."""

    def read(atom: int) -> tuple[Reading, float]:
        reading = demands.reading(atom)
        assert reading
        if reading.gauge == NONE:
            return reading, (typical_time if reading.operation == ops.ARRIVAL else 0) or 1.0
        if reading.gauge not in gauges:
            gauges.append(reading.gauge)
        return reading._replace(gauge=gauges.index(reading.gauge)), _typical(demands.matrices[reading.gauge]) or 1.0

    program = Program(read, model.derived)
    program.charge(demands.other_costs)
    for formula, weight in demands.other_wishes:
        program.prefer(formula, weight)
    for formula in demands.other_rules:
        program.require(formula)
    return program
