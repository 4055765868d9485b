"""Weighted set packing: choosing, among overlapping groups, the disjoint ones that leave the fewest states."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from qdsl.compiler.plan.groups import Candidate

# How these values were found was not recorded.
MOST_SEARCH_STEPS = 2_000
MOST_SOLVER_NODES = 200
# The solver's work at its root has no limit but time, which would make the plan depend on the machine.
MOST_SOLVER_CANDIDATES = 500
MOST_EXCHANGES = 10_000
MOST_RIVALS_TRIED = 12  # for each bit that an exchange frees


def pack(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Of equally good choices, one of earlier candidates wins. A `via mixer` outweighs any other."""
    insisted = sum(len(candidate.bits) for candidate in candidates)

    def saving(candidate: Candidate) -> float:
        saved_bits = len(candidate.bits) - math.log2(candidate.register.size)
        return saved_bits + insisted * sum(rule.via == "mixer" for rule in candidate.rules)

    chosen = []
    for cluster in _clusters(candidates):
        settle = _solve if len(cluster) <= MOST_SOLVER_CANDIDATES else _exchange
        chosen += _search(cluster, saving) or settle(cluster, saving)
    return chosen


def pack_greedily(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Those that save the most for each bit go first. It needs no search, for callers that any packing serves."""
    chosen, taken = [], set[int]()
    for candidate in sorted(candidates, key=lambda each: math.log2(each.register.size) / len(each.bits)):
        if taken.isdisjoint(candidate.bits):
            chosen.append(candidate)
            taken |= candidate.bits
    return chosen


def _clusters(candidates: Sequence[Candidate]) -> list[list[Candidate]]:
    holders = defaultdict(list)
    for number, candidate in enumerate(candidates):
        for bit in candidate.bits:
            holders[bit].append(number)
    clusters, seen = [], set()
    for start in range(len(candidates)):
        if start not in seen:
            seen.add(start)
            members = [start]
            for number in members:
                reached = {other for bit in candidates[number].bits for other in holders.pop(bit, ())} - seen
                seen |= reached
                members += reached
            clusters.append([candidates[number] for number in sorted(members)])
    return clusters


def _search(cluster: list[Candidate], saving: Callable[[Candidate], float]) -> list[Candidate] | None:
    """Branch and bound, which settles a route's or a small graph's groups without loading a solver."""
    per_bit = {candidate: saving(candidate) / len(candidate.bits) for candidate in cluster}
    best: tuple[float, list[Candidate]] = 0.0, []
    stack: list[tuple[float, list[Candidate], list[Candidate]]] = [
        (0.0, [], sorted(cluster, key=lambda c: -per_bit[c]))
    ]
    for _ in range(MOST_SEARCH_STEPS * 50 // max(50, len(cluster))):
        if not stack:
            return best[1]
        gained, chosen, remaining = stack.pop()
        if gained > best[0] + 1e-9:
            best = gained, chosen
        prospect = {bit: per_bit[candidate] for candidate in reversed(remaining) for bit in candidate.bits}
        if gained + sum(prospect.values()) > best[0] + 1e-9:
            first, *rest = remaining
            stack.append((gained, chosen, rest))
            stack.append((gained + saving(first), [*chosen, first], [c for c in rest if c.bits.isdisjoint(first.bits)]))
    return None


def _solve(cluster: list[Candidate], saving: Callable[[Candidate], float]) -> list[Candidate]:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    row_of: dict[int, int] = {}
    cells = [(row_of.setdefault(bit, len(row_of)), number) for number, c in enumerate(cluster) for bit in c.bits]
    uses = csr_array((np.ones(len(cells)), tuple(np.array(cells, dtype=np.int32).T)))
    result = milp(
        [-saving(candidate) for candidate in cluster],
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(uses, ub=1),
        options={"node_limit": MOST_SOLVER_NODES, "mip_rel_gap": 0},
    )
    return [] if result.x is None else [c for c, taken in zip(cluster, result.x, strict=True) if taken > 0.5]


def _exchange(cluster: list[Candidate], saving: Callable[[Candidate], float]) -> list[Candidate]:
    """Greedy, the least contested first. Then a candidate ousts others if that gains, once the gaps are refilled."""
    worth = {candidate: saving(candidate) for candidate in cluster}
    contest = Counter(bit for candidate in cluster for bit in candidate.bits)
    ranked = sorted(cluster, key=lambda c: (-round(worth[c] / len(c.bits), 9), sum(map(contest.__getitem__, c.bits))))
    rivals: dict[int, list[Candidate]] = defaultdict(list)
    holder: dict[int, Candidate] = {}
    for candidate in ranked:
        for bit in candidate.bits:
            rivals[bit].append(candidate)
        if holder.keys().isdisjoint(candidate.bits):
            holder |= dict.fromkeys(candidate.bits, candidate)

    def gain_of_entering(candidate: Candidate) -> float:
        ousted = list(dict.fromkeys(holder[bit] for bit in sorted(candidate.bits) if bit in holder))
        freed, entering, taken = {bit for each in ousted for bit in each.bits}, [candidate], set(candidate.bits)
        for other in (other for bit in sorted(freed - taken) for other in rivals[bit][:MOST_RIVALS_TRIED]):
            if taken.isdisjoint(other.bits) and all(bit in freed or bit not in holder for bit in other.bits):
                entering.append(other)
                taken |= other.bits
        gain = sum(worth[each] for each in entering) - sum(worth[each] for each in ousted)
        if gain < -1e-9:  # ties are taken, which moves a gap to where a later exchange can use it
            return 0.0
        for bit in freed:
            del holder[bit]
        holder.update((bit, each) for each in entering for bit in each.bits)
        return gain

    tried = ranked[:MOST_EXCHANGES]
    for _ in range(MOST_EXCHANGES // len(tried)):
        if sum(gain_of_entering(each) for each in tried if holder.get(min(each.bits)) is not each) < 1e-9:
            break
    return [candidate for candidate in cluster if holder.get(min(candidate.bits)) is candidate]
