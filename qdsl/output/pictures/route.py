"""A tour, an open path or a fleet's trips, on a map."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure, SubFigure

from qdsl.model.kinds import Member, Order
from qdsl.model.model import Model
from qdsl.model.rows import stored
from qdsl.model.values import label
from qdsl.output.colours import SKIPPED_COLOUR, trip_colour
from qdsl.output.pictures import timeline
from qdsl.output.pictures.canvas import INK, ORANGE, Drawing, short
from qdsl.output.pictures.maps import MOST_NAMES, add_note, map_axes, map_size, name_points
from qdsl.output.pictures.places import Places, from_distances, given_places
from qdsl.output.schedule_text import left_out, load_facts, shift_name
from qdsl.results.result_data import Sample
from qdsl.results.schedules import Schedule, distances, schedules

MOST_ARROWS = 80
MOST_LISTED_TRIPS = 25
TALLEST_STACK = 11  # inches; beyond it the timeline goes beside the map


@dataclass(frozen=True)
class _Line:
    name: str
    nodes: list[int]  # by position
    colour: str


def route_drawing(best: Sample, title: str, with_timeline: bool = True) -> Drawing | None:
    """None unless the answer has a route whose stops can be placed. Routes over the same stops share the map."""
    found = schedules(best.model, best.values)
    for kind in dict.fromkeys(schedule.route for schedule in found):
        if (places := _places(best.model, kind)) is None:
            continue
        shared = [schedule for schedule in found if set(schedule.route.nodes) == set(kind.nodes)]
        draw_map = partial(_draw, kind, shared, places, title)
        timed = [schedule for schedule in shared if schedule.route.timing and with_timeline]
        return partial(_draw_both, draw_map, map_size(places), timed) if timed else draw_map
    return None


def _places(model: Model, kind: Order) -> Places | None:
    if places := given_places(model.data, kind.nodes):
        return places
    decision = [each.kind for each in model.decisions].index(kind)
    if (matrix := distances(model, decision) or (kind.timing.travel if kind.timing else None)) is None:
        return None
    closed = [(a, b) for a, b in model.closed_legs(decision) if not matrix[a][b]]
    return from_distances(np.array([stored(row) for row in matrix], dtype=float), closed)


def _lines(kind: Order, shared: Sequence[Schedule]) -> list[_Line]:
    trips = [(schedule, shift) for schedule in shared for shift in schedule.used]
    return [
        _Line(
            ", ".join([short(shift_name(schedule, shift)), *load_facts(shift)]),
            [kind.position[call.stop] for call in shift.calls],
            trip_colour(count if shared[1:] else shift.number - 1),
        )
        for count, (schedule, shift) in enumerate(trips)
    ]


def _landmarks(schedule: Schedule) -> dict[str, Sequence[Member]]:
    """The nodes that a map points out, by their role."""
    route = schedule.route
    if route.has_trips:
        return {"depot": route.nodes[len(route.members) :]}
    ends = {"start": 0} if route.is_closed else {"start": 0, "end": -1}
    return {role: [shift.stops[at]] for shift in schedule.used for role, at in ends.items()}


def _draw_both(draw_map: Any, size: tuple[float, float], timed: Sequence[Schedule], figure: Figure) -> None:
    (width, height), rows = size, timeline.timeline_height(timed)
    height = min(height, 2 + rows)  # a few stops need no tall map
    if height + rows <= TALLEST_STACK:
        figure.set_size_inches(width, height + rows)
        grid = figure.add_gridspec(2, 1, height_ratios=[height, rows])
    else:
        width = 1.5 + width * np.clip(rows / height, 1, 1.4)  # a legend, and a map that fills more of the height
        figure.set_size_inches(width + timeline.WIDTH, max(height, rows))
        grid = figure.add_gridspec(1, 2, width_ratios=[width, timeline.WIDTH])
    for_map, for_times = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    timeline.fill_timeline(timed, for_times)
    draw_map(for_map)  # last, since its names are placed on the finished layout


def _draw(kind: Order, shared: Sequence[Schedule], places: Places, title: str, figure: Figure | SubFigure) -> None:
    axes, points, lines = map_axes(figure, places, title), places.points, _lines(kind, shared)
    is_dense = len(points) > MOST_NAMES
    legs = np.array([leg for line in lines for leg in pairwise(line.nodes)], dtype=int).reshape(-1, 2)
    handles = []
    for line in lines:
        style = {"linewidth": 0.9, "markersize": 2} if is_dense else {"linewidth": 1.6, "markersize": 5}
        handles += axes.plot(*points[line.nodes].T, "o-", color=line.colour, label=line.name, **style)
        _arrows(axes, places, line.nodes, line.colour, max(1, MOST_ARROWS // len(lines)), 10 if is_dense else 14)
    if len(lines) > MOST_LISTED_TRIPS or (len(lines) == 1 and not kind.vehicles):
        handles = []
    served = {node for line in lines for node in line.nodes}
    if skipped := [node for node in range(len(kind.members)) if node not in served]:
        style = {"markersize": 3 if is_dense else 6, "markeredgewidth": 0.8 if is_dense else 1.6}
        handles += axes.plot(
            *points[skipped].T, "x", color=SKIPPED_COLOUR, label=f"skipped ({len(skipped):,})", **style
        )
    marked = []
    for role, stops in _landmarks(shared[0]).items():
        nodes = [kind.position[stop] for stop in stops]
        shape, colour = "D" if role == "end" else "s", ORANGE if len(lines) == 1 and not kind.vehicles else INK
        handles += axes.plot(*points[nodes].T, shape, color=colour, markersize=9, mec="white", label=role, zorder=5)
        marked += nodes
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0.2)
    note = f"{len(lines)} trips. " * (len(lines) > MOST_LISTED_TRIPS)
    if unused := dict(left_out(shared[0])).get("unused"):
        note += f"Unused: {short(unused)}. "
    note += "\n" * bool(note and places.note) + places.note
    add_note(figure, f"{len(points):,} stops. {note}")
    unnamed = name_points(axes, points, list(map(label, kind.nodes)), legs, marked)
    if unnamed and not is_dense:
        add_note(figure, f"{len(points):,} stops, {unnamed} with no room for a name. {note}")


def _arrows(axes: Any, places: Places, nodes: list[int], colour: Any, most: int, size: float) -> None:
    """Heads halfway along the legs that are long enough for one."""
    starts, steps = places.points[nodes[:-1]], np.diff(places.points[nodes], axis=0)
    lengths = np.hypot(steps[:, 0], steps[:, 1] * places.aspect)
    room = 0.003 * size * (np.ptp(places.points, axis=0) * (1, places.aspect)).max()
    long = np.flatnonzero((lengths > 0) & (lengths >= min(room, lengths.max(initial=0))))
    head = {"arrowstyle": "-|>", "color": colour, "mutation_scale": size, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0}
    for leg in long[:: len(long) // most + 1]:
        tip, tail = (starts[leg] + share * steps[leg] for share in (0.6, 0.59))
        axes.annotate("", tip, tail, arrowprops=head, in_layout=False)
