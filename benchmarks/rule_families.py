"""Seeded families of models whose rules no fixed register keeps."""

import itertools

import numpy as np

import qdsl
from benchmarks.workloads import MODELS


def _bundled(name, **data):
    return qdsl.load(MODELS / f"{name}.qmod", data)


def _edges(random, nodes, count):
    pairs = list(itertools.combinations(range(nodes), 2))
    return [pairs[at] for at in sorted(random.choice(len(pairs), count, replace=False))]


def _numbers(random, *shape, most=20):
    return random.integers(1, most + 1, shape).tolist()


def partition(random, nodes):
    edges = [(u, v, int(random.integers(1, 21))) for u, v in _edges(random, nodes, 2 * nodes - 3)]
    return _bundled(
        "partition", n=nodes, size=[len(range(block, nodes, 3)) for block in range(3)], weighted_edges=edges
    )


def independent_set(random, nodes):
    return _bundled("independent_set", n=nodes, edges=_edges(random, nodes, 2 * nodes))


def knapsack(random, items):
    text = "param w param v param room var x[keys(w)]: binary maximize sum(v[i] * x[i] for i in keys(w))"
    text += " constraint fits: sum(w[i] * x[i] for i in keys(w)) <= room"
    weights = _numbers(random, items)
    return qdsl.parse(text, {"w": weights, "v": _numbers(random, items, most=30), "room": sum(weights) // 3})


def exact_fill(random, items):
    text = "param w param v param room var x[keys(w)]: binary minimize sum(v[i] * x[i] for i in keys(w))"
    text += " constraint fills: sum(w[i] * x[i] for i in keys(w)) == room"
    weights = _numbers(random, items)
    return qdsl.parse(text, {"w": weights, "v": _numbers(random, items, most=30), "room": sum(weights[::2])})


def facility(random, sites):
    return _bundled("facility", rent=_numbers(random, sites), haul=_numbers(random, sites, sites))


def precedences(random, stops):
    pairs = [(u + 1, v + 1) for u, v in _edges(random, stops - 2, stops // 2)]
    return _bundled("ordered_path", dist=_numbers(random, stops, stops, most=99), precedes=pairs)


def colouring(random, nodes):
    text = "param n param edges param price var paint[0..n-1]: onehot(0..2)"
    text += " minimize sum(price[v, c] * paint[v, c] for v in 0..n-1 for c in 0..2)"
    text += " constraint differ[(u, v) in edges]: paint[u] != paint[v]"
    edges = [(u, v) for u, v in _edges(random, nodes, 2 * nodes) if (u - v) % 3]  # so that three colours do
    return qdsl.parse(text, {"n": nodes, "edges": edges, "price": _numbers(random, nodes, 3)})


def set_cover(random, sets):
    text = "param price param covers var x[keys(price)]: binary minimize sum(price[s] * x[s] for s in keys(price))"
    text += " constraint covered[e in keys(covers)]: sum(x[s] for s in covers[e]) >= 1"
    covers = [sorted(random.choice(sets, 3, replace=False).tolist()) for _ in range(sets)]
    return qdsl.parse(text, {"price": _numbers(random, sets), "covers": covers})


def assignment(random, tasks):
    text = "param cost param size param room var to[keys(size)]: onehot(0..2)"
    text += " minimize sum(cost[t, m] * to[t, m] for t in keys(size) for m in 0..2)"
    text += " constraint fits[m in 0..2]: sum(size[t] * to[t, m] for t in keys(size)) <= room"
    sizes = _numbers(random, tasks, most=9)
    return qdsl.parse(text, {"cost": _numbers(random, tasks, 3), "size": sizes, "room": max(9, sum(sizes) * 4 // 9)})


def exact_cover(random, sets):
    text = "param price param covers var x[keys(price)]: binary minimize sum(price[s] * x[s] for s in keys(price))"
    text += " constraint once[e in keys(covers)]: sum(x[s] for s in covers[e]) == 1"
    elements = sets // 3 + 1  # the first sets hold one element each, so a cover exists
    held = [{each} for each in range(elements)]
    held += [set(random.choice(elements, 2, replace=False).tolist()) for _ in range(sets - elements)]
    covers = [[number for number, each in enumerate(held) if element in each] for element in range(elements)]
    return qdsl.parse(text, {"price": _numbers(random, sets), "covers": [each for each in covers if each]})


# Each with a size at which every strategy trains in seconds, also at the depth that equal gates give it.
FAMILIES = {
    "Partition": (partition, 6),
    "Independent set": (independent_set, 12),
    "Knapsack": (knapsack, 11),
    "Exact fill": (exact_fill, 12),
    "Facility location": (facility, 3),
    "Precedences": (precedences, 8),
    "Colouring": (colouring, 6),
    "Set cover": (set_cover, 11),
    "Assignment with capacities": (assignment, 6),
    "Exact cover": (exact_cover, 13),
}


def instance(make, size, seed):
    return make(np.random.default_rng([seed, size]), size)
