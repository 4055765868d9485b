"""Clustered QAOA: order a few clusters by one subproblem, then solve inside each in the same way."""

from collections import defaultdict
from itertools import count, islice
from typing import Any

import numpy as np

from qdsl._support import progress
from qdsl.search.routes.submodels import Batch, Shape
from qdsl.search.routes.tasks import CLUSTERING, stacked, tasks_for, template_for
from qdsl.search.sampling import Sampler

ROWS_AT_ONCE = 64
Stretch = list[int]  # visits whose order is still open; one alone is settled


class Dissimilarity:
    """How far apart visits are, a row at a time: a second matrix would double the memory of a long route."""

    def __init__(self, legs: np.ndarray) -> None:
        self.legs, self.floor = legs, legs.min()
        cheaper = np.minimum(legs, legs.T)
        cheaper -= self.floor
        self.cap = 4 * np.median(cheaper, overwrite_input=True)

    def __call__(self, visits: Any, others: Any) -> np.ndarray:
        """The mean of both ways, capped, since a road closed one way says nothing about how near its ends are."""
        out, back = self.legs[visits, others], self.legs[others, visits]
        return np.minimum((out + back) / 2 - self.floor, np.minimum(out, back) - self.floor + self.cap)

    def pairs(self, stretch: Stretch) -> np.ndarray:
        """In the order that `linkage` takes."""
        visits, start = np.array(stretch), 0
        found = np.empty(len(visits) * (len(visits) - 1) // 2)
        for place, visit in enumerate(visits, 1):
            found[start : (start := start + len(visits) - place)] = self(visit, visits[place:])
        return found

    def medoid(self, cluster: Stretch) -> int:
        visits = np.array(cluster)
        blocks = (visits[start : start + ROWS_AT_ONCE, None] for start in range(0, len(visits), ROWS_AT_ONCE))
        return cluster[np.concatenate([self(block, visits).sum(axis=1) for block in blocks]).argmin()]


def nearest_first(legs: np.ndarray, stretches: list[Stretch] | None = None) -> np.ndarray:
    """The order that always drives on to the cheapest stop that is left, in one stretch after another."""
    order = [0]
    for stretch in stretches or [list(range(1, len(legs)))]:
        left = np.array(stretch)
        while len(left):
            order.append(left[place := legs[order[-1], left].argmin()])
            left = np.delete(left, place)
    return np.array(order)


def clustered_cycle(legs: np.ndarray, sampler: Sampler) -> np.ndarray:
    """Works level by level, so that each level's circuits can run side by side."""
    dissimilarity = Dissimilarity(legs)
    route: list[Stretch] = [[0], list(range(1, len(legs))), [0]]
    for level in count():
        progress.report("Clustering", sum(len(stretch) == 1 for stretch in route) / len(legs))
        if sampler.is_out_of_time():
            return nearest_first(legs, route[1:-1])
        by_size = defaultdict(list)
        for place, stretch in enumerate(route):
            if len(stretch) > 1:
                clusters = _clusters(dissimilarity, stretch, sampler.settings.max_size - 1)
                by_size[len(clusters)].append((place, clusters))
        if not by_size:
            break
        batches = [
            (
                Shape(size + 1),
                Batch(np.array([_medoid_legs(legs, dissimilarity, route, *problem) for problem in problems])),
            )
            for size, problems in by_size.items()
        ]
        tasks = [tasks_for(sampler, shape, batch, (CLUSTERING, level)) for shape, batch in batches]
        kept, solved = iter(sampler.run(sum(tasks, []))), {}
        for (shape, _), problems, of_shape in zip(batches, by_size.values(), tasks, strict=True):
            sequences = template_for(shape, sampler.settings).sequences
            states = stacked(list(islice(kept, len(of_shape)))).states[:, 0]
            for (place, clusters), state in zip(problems, states, strict=True):
                ordered = [clusters[segment - 1] for segment in sequences[state][1:]]
                solved[place] = _joined(legs, route[place - 1][0], ordered, route[place + 1][0])
        route = [part for place, stretch in enumerate(route) for part in solved.get(place, [stretch])]
    return np.array(sum(route[:-1], []))


def _clusters(dissimilarity: Dissimilarity, stretch: Stretch, most: int) -> list[Stretch]:
    from scipy.cluster.hierarchy import fcluster, linkage

    if len(stretch) <= most:
        return [[visit] for visit in stretch]
    tree = linkage(dissimilarity.pairs(stretch), "ward")
    labels = fcluster(tree, most, "maxclust")
    if np.bincount(labels).max() > 0.9 * len(stretch):  # equal points or far outliers: no split is natural
        labels = np.argsort(np.argsort(dissimilarity(stretch[0], stretch), kind="stable")) * most // len(stretch)
    return [np.array(stretch)[labels == label].tolist() for label in np.unique(labels)]


def _medoid_legs(
    legs: np.ndarray, dissimilarity: Dissimilarity, route: list[Stretch], place: int, clusters: list[Stretch]
) -> np.ndarray:
    """Segment 0 stands for the rest of the route: it is left at the visit before, and entered at the one after."""
    medoids = [dissimilarity.medoid(cluster) for cluster in clusters]
    matrix = legs[np.ix_([*route[place - 1], *medoids], [*route[place + 1], *medoids])] - dissimilarity.floor
    return np.minimum(matrix, 4 * len(matrix) * np.median(matrix) or np.inf)  # huge costs would drown the others


def _joined(legs: np.ndarray, before: int, clusters: list[Stretch], after: int) -> list[Stretch]:
    """Enter and leave each cluster by the cheapest leg between neighbours."""
    parts: list[Stretch] = []
    exits, inner = [before], list[int]()
    for cluster in [*clusters, [after]]:
        row, column = np.unravel_index(legs[np.ix_(exits, cluster)].argmin(), (len(exits), len(cluster)))
        if inner:
            parts += [[visit for visit in inner if visit != exits[row]], [exits[row]]]
        parts.append([cluster[column]])
        inner = [visit for visit in cluster if visit != cluster[column]]
        exits = inner or cluster
    return [part for part in parts[:-1] if part]
