"""From a Model to its RouteTables, and between the route's values and plans."""

import numpy as np

from qdsl.compiler.plan.rules import Origin, contradiction
from qdsl.model.kinds import Order
from qdsl.model.model import Model
from qdsl.model.values import label
from qdsl.search.deliveries import tape as ops
from qdsl.search.deliveries.classification import Classification
from qdsl.search.deliveries.state import plan_of, trips_of
from qdsl.search.deliveries.tables import NEVER, NONE, RouteTables, Stop, Terms, Vehicle
from qdsl.search.deliveries.tape import Reading, Tape
from qdsl.search.neighbourhood import Values
from qdsl.search.routes.extraction import only_route

NEIGHBOURS = 64
# Where the objective is flat in the length, shorter plans still leave more room for a gain. Both were set by hand.
BIAS_TO_SHORT = 0.05  # units for a typical leg
BIAS_OF_LONGEST = 0.7  # of the longest trip's factor, for the mean trip


class Extraction:
    def __init__(self, model: Model) -> None:
        self.model, self.kind = model, only_route(model)
        model.check_demands()
        for family in model.constraints:
            for index, formula in family.instances:
                if formula is False:
                    raise contradiction([Origin(family, index)])
        self.tables = _tables(model, self.kind)

    @property
    def title(self) -> str:
        return repr([self.kind.name, *map(label, self.kind.nodes)])

    def values(self, plan: np.ndarray) -> Values:
        kind = self.kind
        trips = [[kind.members[stop] for stop in trip] for trip in trips_of(self.tables, plan)]
        if kind.has_trips:
            return [kind.from_trips(trips if kind.vehicles else [trip for trip in trips if trip])]
        for step, stop in kind.pinned.items():
            trips[0].insert(len(trips[0]) if step else 0, stop)
        return [trips[0]]

    def plan(self, values: Values) -> np.ndarray | None:
        """None for an attempt that no plan spells: it lacks a stop, or has more trips than there are vehicles."""
        kind, nodes = self.kind, self.tables.nodes
        trips = [[at for stop in trip if nodes["is_stop"][at := kind.position[stop]]] for trip in kind.trips(values[0])]
        trips = trips if kind.vehicles else [trip for trip in trips if trip]
        required = set(np.flatnonzero(nodes["is_stop"] & ~nodes["is_optional"]).tolist())
        if len(trips) > len(self.tables.fleet) or required.difference(*trips):
            return None
        return plan_of(self.tables, trips)


def _tables(model: Model, kind: Order) -> RouteTables:
    classified, none = Classification(model, kind), np.zeros((0, 0))
    travel = classified.matrices[classified.number_of(kind.timing.travel)] if kind.timing else none
    fleet = _fleet(kind, classified)
    legs = _sheets(classified, fleet)
    if classified.metric == NONE and classified.matrices and not legs.any():
        classified.metric = 0
    metrics = [] if classified.metric == NONE else [classified.metric]
    tape = _tape(model, classified, metrics, _typical(travel))
    nodes, links = _nodes(kind, classified)
    nodes["is_watched"][list(tape.watched)] = True
    stops = np.flatnonzero(classified.is_stop).astype(np.int32)
    apart = legs[0] if legs[0].any() or not classified.matrices else classified.matrices[0]
    return RouteTables(
        _terms(kind, classified, nodes, fleet, legs, _typical(travel), tape),
        *(nodes, stops, fleet, _near(apart, classified.closed, stops), legs),
        np.array([classified.matrices[metric] for metric in metrics]) if metrics else np.zeros((0, 0, 0)),
        *(travel, classified.closed if classified.closed.any() else none.astype(np.uint8)),
        *(classified.serving, classified.barred, links, *tape.arrays()),
    )


def _terms(
    kind: Order,
    classified: Classification,
    nodes: np.ndarray,
    fleet: np.ndarray,
    legs: np.ndarray,
    time: float,
    tape: Tape,
) -> np.ndarray:
    """The unit is what a small change of the plan typically costs."""
    terms, has_metric = np.zeros(1, Terms.dtype), classified.metric != NONE
    length = (_typical(classified.matrices[classified.metric]) if has_metric else 0) or 1.0
    driving = float(np.mean(np.array([_typical(sheet) for sheet in legs])[fleet["sheet"]] * fleet["rate"]))
    unit = driving + _middle(classified.serving) + classified.longest * length + tape.cost_stride
    terms["unit"] = unit = unit or abs(classified.trip_cost) or 1.0
    terms["typical_load"], terms["typical_time"] = _middle(nodes["demand"]) or 1.0, time or 1.0
    terms["typical_length"], terms["most_length"], terms["longest"] = length, classified.most_length, classified.longest
    if not driving:
        terms["length_bias"] = max(BIAS_TO_SHORT * unit / length, BIAS_OF_LONGEST * classified.longest / len(fleet))
    terms["trip_cost"], terms["pairs"] = classified.trip_cost, (nodes["links_end"] - nodes["links"]).sum()
    terms["is_named"], terms["has_metric"] = bool(kind.vehicles), has_metric
    terms["is_led"], terms["is_fixed"] = 0 in kind.pinned, bool(kind.pinned)
    return terms


def _middle(numbers: np.ndarray) -> float:
    return float(np.median(np.abs(numbers[numbers != 0]))) if numbers.any() else 0.0


def _typical(matrix: np.ndarray) -> float:
    """Of the legs that a good plan chooses among."""
    rows = np.abs(matrix[:: 1 + len(matrix) // 100])
    return _middle(np.sort(rows, axis=1)[:, :8]) or _middle(matrix)


def _fleet(kind: Order, classified: Classification) -> np.ndarray:
    fleet = np.zeros(len(kind.vehicles or range(min(classified.most_trips, len(kind.members)))), Vehicle.dtype)
    if kind.vehicles:
        fleet["first"] = fleet["last"] = [vehicle.depot for vehicle in kind.vehicles]
        fleet["column"], rooms = np.arange(len(fleet)), [vehicle.capacity for vehicle in kind.vehicles]
    else:
        ends = [len(kind.nodes) if stop is None else kind.position[stop] for stop in kind.path_ends]
        fleet["first"], fleet["last"] = [kind.anchor] * 2 if kind.is_closed else ends
        rooms = [getattr(kind, "capacity", None)]
    fleet["capacity"] = [NEVER if room is None else float(room) for room in rooms]
    fleet["most_length"] = classified.most_lengths
    return fleet


def _sheets(classified: Classification, fleet: np.ndarray) -> np.ndarray:
    """Vehicles whose costs are in proportion share a sheet. Fills in their `sheet` and `rate`."""
    size, numbers = len(classified.is_stop), dict[frozenset[tuple[int | tuple[int, int], float]], int]()
    for column in range(classified.serving.shape[1]):
        costs = dict(classified.leg_costs[NONE])
        costs |= {part: costs.get(part, 0) + factor for part, factor in classified.leg_costs[column].items()}
        rate = max(map(abs, costs.values()), default=0) or 1.0
        key, drives = frozenset((part, factor / rate) for part, factor in costs.items()), fleet["column"] == column
        fleet["sheet"][drives], fleet["rate"][drives] = numbers.setdefault(key, len(numbers)), rate
    sheets = np.zeros((len(numbers), size, size))
    for sheet, parts in zip(sheets, numbers, strict=True):
        for part, factor in sorted(parts, key=repr):
            if isinstance(part, tuple):
                sheet[part] += factor
            else:
                sheet += factor * classified.matrices[part]
    return sheets


def _nodes(kind: Order, classified: Classification) -> tuple[np.ndarray, np.ndarray]:
    """And their links. Precedences are closed under chaining, so that they hold while a middle stop is out."""
    nodes, ahead = np.zeros(len(classified.is_stop), Stop.dtype), classified.ahead.copy()
    nodes["close"], nodes["is_stop"], nodes["is_optional"] = NEVER, classified.is_stop, classified.is_optional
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


def _tape(model: Model, classified: Classification, metrics: list[int], typical_time: float) -> Tape:
    """The matrices that it reads join `metrics`."""

    def read(atom: int) -> tuple[Reading, float]:
        reading = classified.reading(atom)
        assert reading
        if reading.metric == NONE:
            return reading, (typical_time if reading.operation == ops.ARRIVAL else 0) or 1.0
        if reading.metric not in metrics:
            metrics.append(reading.metric)
        return reading._replace(metric=metrics.index(reading.metric)), _typical(
            classified.matrices[reading.metric]
        ) or 1.0

    tape = Tape(read, model.derived)
    tape.charge(classified.other_costs)
    for formula, weight in classified.other_wishes:
        tape.prefer(formula, weight)
    for formula in classified.other_rules:
        tape.require(formula)
    return tape
