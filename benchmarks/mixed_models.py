"""Seeded models of five kinds, small enough that even the textbook penalties can be simulated."""

from itertools import combinations

import numpy as np

import qdsl
from benchmarks.workloads import model_text, random_distances


def routing(random):
    cities = 5
    a, b, c, d = random.permutation(np.arange(1, cities))
    km = random.integers(1, 6, (cities, cities))
    rules = [
        f"sum(t * v[t, {a}] for t in City) < sum(t * v[t, {b}] for t in City)",
        f"arc(v, {c}, {d}) + arc(v, {a}, {c}) == 0",
        f"v[1, {b}] + v[4, {d}] == 0",
        f"length(v, {km.tolist()}) <= {round(km.mean() * cities)}",
    ]
    chosen = [f"constraint rule{k}: {rules[k]}" for k in random.choice(4, random.integers(1, 3), replace=False)]
    text = "param dist  set City = keys(dist)  var v: tour(City)  minimize length(v, dist)\n" + "\n".join(chosen)
    return text, {"dist": random_distances(cities, random.integers(10**6))}


def knapsack(random):
    items = random.integers(6, 12)
    weight = random.integers(1, 12, items)
    text = model_text("knapsack")
    if random.random() < 0.5:
        a, b, c = random.choice(items, 3, replace=False)
        text += f"constraint needs: take[{a}] implies take[{b}]\nconstraint clash: not (take[{b}] and take[{c}])"
    return text, {
        "weight": weight,
        "value": weight + random.integers(1, 10, items),
        "capacity": int(weight.sum() * random.uniform(0.3, 0.6)),
    }


def cover(random):
    nodes = random.integers(8, 13)
    if random.random() < 0.6:
        edges = [pair for pair in combinations(range(nodes), 2) if random.random() < 0.3]
        return model_text(random.choice(["vertex_cover", "independent_set"])), {"n": nodes, "edges": edges}
    text = """param cost  param needs  var x[keys(cost)]: binary  minimize sum(cost[i] * x[i] for i in keys(cost))
              constraint covered[k in keys(needs)]: any(x[i] for i in needs[k])"""
    needs = [random.choice(nodes, random.integers(2, 5), replace=False) for _ in range(nodes)]
    return text, {"cost": random.integers(1, 10, nodes), "needs": needs}


def assignment(random):
    jobs, workers = random.integers(4, 6), 3
    hours = random.integers(1, 5, jobs)
    text = """param cost  param hours  param shift  set Job = keys(cost)  set Worker = keys(cost[0])
              var who[Job]: onehot(Worker)  minimize sum(cost[j, w] * who[j, w] for j in Job for w in Worker)
              constraint fits[w in Worker]: sum(hours[j] * who[j, w] for j in Job) <= shift"""
    return text, {
        "cost": random.integers(1, 20, (jobs, workers)),
        "hours": hours,
        "shift": max(hours.max(), hours.sum() // workers + 2),
    }


def facility_location(random):
    sites, shops = 3, random.integers(3, 5)
    text = """param rent  param haul  set Site = keys(rent)  set Shop = keys(haul)
              var open[Site]: binary  var source[Shop]: onehot(Site)
              minimize sum(rent[s] * open[s] for s in Site) + sum(haul[k, s] * source[k, s] for k in Shop for s in Site)
              constraint only_open[k in Shop, s in Site]: source[k, s] <= open[s]\n"""
    text += random.choice(
        ["", "constraint few: sum(open[s] for s in Site) <= 2", "constraint two: sum(open[s] for s in Site) == 2"]
    )
    return text, {"rent": random.integers(3, 12, sites), "haul": random.integers(1, 12, (shops, sites))}


KINDS = [routing, knapsack, cover, assignment, facility_location]


def suite(seeds):
    for kind in KINDS:
        for seed in seeds:
            yield (
                kind.__name__.replace("_", " "),
                seed,
                qdsl.parse(*kind(np.random.default_rng([seed, KINDS.index(kind)]))),
            )
