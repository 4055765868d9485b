"""A graph with the nodes or edges that an answer chose, and the edges that it cuts."""

from collections.abc import Iterable
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from qdsl.model.formula import support
from qdsl.model.kinds import Member
from qdsl.model.maps import edges_of
from qdsl.model.model import Decision, Model
from qdsl.model.values import label
from qdsl.output.pictures.canvas import GREY, INK, ORANGE, Drawing, short
from qdsl.output.pictures.maps import MOST_NAMES, add_note, map_axes, name_points
from qdsl.output.pictures.places import from_edges, given_places
from qdsl.results.result_data import Sample

MOST_NODES = 3000
MOST_COLOURS = 10

Edge = tuple[Member, Member]
Array = dict[Any, tuple[Decision, Any]]  # one variable's decisions and their values, by index
Marked = tuple[str, list[Edge]]  # a legend entry and its edges
Groups = dict[str, tuple[str, list[Member]]]  # by legend entry: a colour and its nodes


def graph_drawing(best: Sample, title: str) -> Drawing | None:
    """None unless the data has edges, and a variable has a value for each node or a bit for each edge."""
    edges = edges_of(best.model.data)
    ends = dict.fromkeys(node for edge in edges for node in edge)
    if not 0 < len(ends) <= MOST_NODES:
        return None
    variables: dict[str, Array] = {}
    for decision, value in zip(best.model.decisions, best.values, strict=True):
        if decision.index and not decision.route:
            index = decision.index[0] if len(decision.index) == 1 else decision.index
            variables.setdefault(decision.name, {})[index] = decision, value
    marked = _chosen_edges(variables.values(), edges)
    for array in variables.values():
        if ends.keys() <= array.keys() and len(array) <= MOST_NODES and (groups := _groups(array)):
            marked = marked or _cut_edges(best.model, array, edges)
            return partial(_draw, best, list(array), edges, groups, marked, title)
    return partial(_draw, best, list(ends), edges, {"node": (GREY, list(ends))}, marked, title) if marked else None


def _chosen_edges(arrays: Iterable[Array], edges: list[Edge]) -> Marked | None:
    for array in arrays:
        by_ends = {index[:2]: cell for index, cell in array.items() if isinstance(index, tuple)}  # less any weight
        is_one_each = len(by_ends) == len(array) and all(edge in by_ends for edge in edges)
        if is_one_each and (decision := by_ends[edges[0]][0]).kind.is_yes_or_no:
            return f"chosen: {short(decision.name)} = 1", [edge for edge in edges if by_ends[edge][1]]
    return None


def _cut_edges(model: Model, array: Array, edges: list[Edge]) -> Marked | None:
    """The edges whose ends differ, if a term of the cost joins the ends of an edge. In a cover they mean nothing."""
    node_of = {atom: node for node, (decision, _) in array.items() for atom in decision.read_atoms}
    soft = (support(formula) for preference in model.preferences for _, formula, _ in preference.instances)
    joined = {frozenset(node_of[atom] for atom in term if atom in node_of) for term in chain(model.objective, soft)}
    if not any(a != b and frozenset((a, b)) in joined for a, b in edges):
        return None
    cut = [(a, b) for a, b in edges if array[a][1] != array[b][1]]
    return f"cut edges: {len(cut):,}", cut


def _groups(array: Array) -> Groups:
    nodes: dict[Any, list[Member]] = {}
    for node, (_, value) in array.items():
        nodes.setdefault(value, []).append(node)
    first, _ = next(iter(array.values()))
    name = short(first.name)
    if first.kind.is_yes_or_no:
        return {f"chosen: {name} = 1": (ORANGE, nodes.get(1, [])), "not chosen": (GREY, nodes.get(0, []))}
    if len(nodes) > MOST_COLOURS:
        return {}
    ordered = enumerate(sorted(nodes, key=label))
    return {f"{name} = {short(label(value))}": (f"C{number}", nodes[value]) for number, value in ordered}


def _draw(
    best: Sample,
    nodes: list[Member],
    edges: list[Edge],
    groups: Groups,
    marked: Marked | None,
    title: str,
    figure: Figure,
) -> None:
    position = {node: number for number, node in enumerate(nodes)}
    pairs = [(position[a], position[b]) for a, b in edges]
    has_points = {"lat_lon", "coords"} & best.model.data.keys()
    places = (has_points and given_places(best.model.data, nodes)) or from_edges(len(nodes), pairs)
    axes, points = map_axes(figure, places, title), places.points
    axes.add_collection(LineCollection(list(points[np.array(pairs)]), colors=GREY, linewidths=0.8, zorder=1))
    handles = []
    if marked:
        name, chosen = marked
        segments = [points[[position[a], position[b]]] for a, b in chosen]
        colour = INK if len(groups) > 1 else ORANGE  # apart from the nodes' colours
        width = 2 if len(edges) <= MOST_NAMES else 1
        handles.append(axes.add_collection(LineCollection(segments, colors=colour, linewidths=width, label=name)))
    for name, (colour, members) in groups.items():
        at = points[[position[node] for node in members]]
        size = 10 if len(nodes) <= MOST_NAMES else 4
        handles += axes.plot(*at.T, "o", color=colour, markersize=size, mec="white", label=name, zorder=3)
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0.2)
    add_note(figure, f"{len(nodes):,} nodes, {len(edges):,} edges. {places.note}")
    name_points(axes, points, list(map(label, nodes)), np.array(pairs), [])
